"""Delimited text: a table, or a basket on each line."""

import itertools
import re
from collections.abc import Iterator
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from dbmine.errors import InputError
from dbmine.options import Options
from dbmine.sources.files import records, shape
from dbmine.sources.files.decoding import TextFile, decode
from dbmine.sources.files.records import DELIMITERS, SPACES, Record
from dbmine.sources.files.rows import FileRows, TableRows, in_batches
from dbmine.sources.files.shape import Shape
from dbmine.sources.files.spool import require_few_columns
from dbmine.sources.source import LINE_ITEMS

_SAMPLE_LINES = 1000
_SAMPLE_CHARACTERS = 2**19
# Below this size the careful reader is quick enough.
_LEAST_FAST_BYTES = 2**18
_BLOCK_BYTES = 2**22
_EXCEL_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)


def read_delimited(file: FileRows, options: Options) -> None:
    """Add a text file's rows."""
    text = decode(file.path, options.encoding, file.journal)
    top = itertools.islice(text.lines(), _SAMPLE_LINES)
    lines = next(in_batches(top, len, _SAMPLE_CHARACTERS), [""])
    declared = _EXCEL_DELIMITER.fullmatch(lines[0])
    skipped = 1 if declared else 0
    delimiters = [declared[1]] if declared else list(DELIMITERS)
    if options.delimiter:
        delimiters = [records.named_delimiter(options.delimiter)]
    samples = {
        each: sample
        for each in delimiters
        if (sample := records.sample(lines[skipped:], each, file.path, 1 + skipped))
    }

    def every_record(delimiter: str) -> Iterator[Record]:
        rest = itertools.islice(text.lines(), skipped, None)
        return records.split(rest, delimiter, file.path, 1 + skipped)

    if not samples:
        if any(any(map(str.strip, fields)) for _, fields in every_record(delimiters[0])):
            raise InputError(f"{file.path} starts with {len(lines):,} blank lines. Remove them.")
        raise InputError(f"{file.path} is empty. Check the export that wrote it.")
    if re.match(r"(?i)\s*<(!doctype|html|\?xml)", lines[0]):
        raise InputError(f"{file.path} is a web page or XML, not a table. Export it as CSV.")

    delimiter = shape.lines_delimiter(samples)
    undecided = options.layout is None and not options.query and not options.named_columns
    # The files of one glob are all of the first one's kind.
    baskets = file.spool.is_lines
    if undecided and not file.spool.rows:
        other = shape.table_delimiter(samples, ())
        # Values with commas in them make a regular table of semicolons look ragged.
        regular = other not in (delimiter, SPACES) and shape.is_regular(samples[other])
        baskets = not regular and shape.holds_baskets(samples[delimiter], delimiter)
    if options.lines or baskets:
        _say_delimiter(file, delimiter, options)
        file.add_lines(every_record(delimiter), shape.lines_shape(samples[delimiter], delimiter))
        file.spool.reader_sql = _lines_sql(delimiter)
        return

    delimiter = shape.table_delimiter(samples, options.named_columns)
    found = settle_table(file, samples[delimiter], options)
    if found.width > 1:
        _say_delimiter(file, delimiter, options)
    if not _added_quickly(file, text, found, delimiter):
        TableRows(file, found).add_records(every_record(delimiter), whole=text.ends_in_newline)
    file.spool.reader_sql = _table_sql(delimiter, found)


def settle_table(file: FileRows, sample: list[Record], options: Options) -> Shape:
    """Find a table's header, and say what lies above it."""
    require_few_columns(file.path, max(len(fields) for _, fields in sample))
    found = shape.table_shape(sample, options.named_columns, no_header=options.no_header)
    above = sum(line < found.first_line for line, _ in sample) - bool(found.header)
    file.dropped["above the header"] += above
    if not found.header and not options.no_header:
        file.journal.warn(
            f"{file.path} seems to have no header, so its columns are column0, column1, ... "
            "--no-header confirms that; naming a column with --column overrules it."
        )
    return found


def _say_delimiter(file: FileRows, delimiter: str, options: Options) -> None:
    if delimiter != "," and not options.delimiter:
        name = DELIMITERS.get(delimiter, repr(delimiter))
        file.journal.note(f"Reading values separated by {name}; --delimiter overrides that.")


def _added_quickly(file: FileRows, text: TextFile, found: Shape, delimiter: str) -> bool:
    """Read with Arrow's parser, which is far faster, unless the file has anything irregular."""
    odd = text.quotes % 2 or text.pads_quotes or delimiter == SPACES or not delimiter.isascii()
    if odd or found.width < 2 or file.path.stat().st_size < _LEAST_FAST_BYTES:
        return False
    mark, dropped = file.spool.mark(), file.dropped.copy()
    with suppress(pa.ArrowInvalid):
        TableRows(file, found).add_batches(_arrow_batches(text, found, delimiter))
        return True
    file.spool.back_to(mark)
    file.dropped = dropped
    return False


def _arrow_batches(text: TextFile, found: Shape, delimiter: str) -> Iterator[list[pa.Array]]:
    names = [str(place) for place in range(found.width)]
    with text.open() as stream:
        for _ in range(found.first_line - 1):
            stream.readline()
        while block := stream.read(_BLOCK_BYTES) + stream.readline():
            if "\ufeff" in block or "\x1a" in block or block.startswith("# ") or "\n# " in block:
                raise pa.ArrowInvalid("marks or comments")
            data = block.encode()
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(column_names=names, block_size=len(data) + 1),
                pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
            # Arrow lets a stray quote swallow lines, so those that span lines are checked.
            if text.quotes and any(pc.any(pc.match_substring(x, "\n")).as_py() for x in table):
                raise pa.ArrowInvalid("a field spans lines")
            yield [column.combine_chunks() for column in table]


def _table_sql(delimiter: str, found: Shape) -> str:
    skip = found.first_line - 1 - bool(found.header)
    settings = [f"delim = {_quoted(delimiter)}"] * (delimiter != ",") + [f"skip = {skip}"] * (
        skip > 0
    )
    settings += [f"header = {str(bool(found.header)).lower()}", "all_varchar = true"]
    if not found.header:
        settings.append(f"names = {[f'column{place}' for place in range(found.width)]}")
    return f"read_csv({{files}}, {', '.join(settings)}, union_by_name = true)"


def _lines_sql(delimiter: str) -> str:
    return (
        f"(SELECT string_split(replace(line, '\"', ''), {_quoted(delimiter)}) AS {LINE_ITEMS} FROM "
        "(SELECT unnest(regexp_extract_all(content, '[^\\r\\n]*\\S[^\\r\\n]*')) AS line "
        "FROM read_text({files})))"
    )


def _quoted(delimiter: str) -> str:
    return "'" + delimiter.replace("'", "''") + "'"
