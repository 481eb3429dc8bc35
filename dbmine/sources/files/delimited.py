"""Delimited text: a table, or a basket on each line."""

import itertools
import re
from collections.abc import Iterator, Mapping

from dbmine.errors import InputError
from dbmine.options import Options
from dbmine.sources.files import arff, blocks, dialects, plain_sql, records, shape
from dbmine.sources.files.decoding import decode
from dbmine.sources.files.records import DELIMITERS, SPACES, Record
from dbmine.sources.files.rows import FileRows, TableRows, in_batches
from dbmine.sources.files.shape import Shape
from dbmine.sources.files.spool import require_few_columns
from dbmine.sources.source import fold

_SAMPLE_LINES = 1000
_SAMPLE_CHARACTERS = 2**19
_EXCEL_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)


def read_delimited(file: FileRows, options: Options) -> None:
    """Add a text file's rows."""
    text = decode(file.path, options.encoding, file.journal)
    top = itertools.islice(text.lines(), _SAMPLE_LINES)
    lines = next(in_batches(top, len, _SAMPLE_CHARACTERS), [""])
    if arff.is_arff(lines):
        arff.read_arff(file, text, options)
        return
    undecided = is_undecided(options)
    if (
        (options.lines or undecided)
        and options.delimiter in (None, ",", " ", "comma", "space")
        and (dialect := dialects.find_dialect(file.path, lines, asked=options.lines))
    ):
        dialects.read_dialect(file, text, dialect)
        file.spool.reader_sql = plain_sql.lines_sql(dialect.sql, kept=dialect.kept_sql)
        return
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
    if re.match(r"""\s*\[\s*(\[|\{\s*["'])""", "".join(lines[:2])):
        raise InputError(
            f"{file.path} has nested lists, as in JSON or Python. Write one basket or row on each "
            "line, or load it in Python and pass the list of lists to dbmine.open."
        )

    delimiter = shape.lines_delimiter(samples)
    one_column = not options.lines and not options.delimiter and _is_one_column(samples, options)
    # The files of one glob are all of the first one's kind.
    baskets = file.spool.is_lines
    if undecided and not file.spool.rows and not one_column:
        other = shape.table_delimiter(samples, ())
        # Values with commas in them make a regular table of semicolons look ragged.
        regular = other not in (delimiter, SPACES) and shape.is_regular(samples[other])
        baskets = not regular and shape.holds_baskets(samples[delimiter], delimiter)
    if options.lines or baskets:
        _say_delimiter(file, delimiter, options)
        found = shape.lines_shape(samples[delimiter], delimiter)
        file.add_lines(every_record(delimiter), found)
        above = sum(bool(line.strip()) for line in lines[: found.first_line - 1])
        file.spool.reader_sql = plain_sql.delimited_lines_sql(delimiter, found, above)
        return

    delimiter = shape.table_delimiter(samples, options.named_columns)
    if one_column:
        delimiter = records.NO_DELIMITER
        samples[delimiter] = records.sample(lines[skipped:], delimiter, file.path, 1 + skipped)
    found = settle_table(file, samples[delimiter], options)
    if found.width > 1:
        _say_delimiter(file, delimiter, options)
    rows = TableRows(file, found, options.item)
    if not blocks.added_quickly(rows, text, delimiter):
        rows.add_records(every_record(delimiter), whole=text.ends_in_newline)
    ragged = any(len(x) < found.width for line, x in samples[delimiter] if line >= found.first_line)
    file.spool.reader_sql = plain_sql.table_sql(delimiter, found, ragged=ragged)


def is_undecided(options: Options) -> bool:
    """Whether the options leave it open if the file is a table or has a basket on each line."""
    return not (options.layout or options.query or options.named_columns or options.split)


def _is_one_column(samples: Mapping[str, list[Record]], options: Options) -> bool:
    """Whether the file is one column of joined items, which are not to be cut into fields."""
    rows = [fields for _, fields in samples.get(",", ())]
    if not rows:
        return False
    if options.items:
        return len(rows[0]) == 1 and fold(rows[0][0]) == fold(options.items)
    if options.layout or options.named_columns or max(map(len, rows)) > 1:
        return False
    # A comma inside a field was quoted, so the file was written as a table.
    others = (each for delimiter, each in samples.items() if delimiter not in (",", SPACES))
    quoted = any("," in row[0] for row in rows)
    return (quoted or bool(options.split)) and all(len(each[0][1]) == 1 for each in others)


def settle_table(file: FileRows, sample: list[Record], options: Options) -> Shape:
    """Find a table's header, and say what lies above it."""
    require_few_columns(file.path, max(len(fields) for _, fields in sample))
    found = shape.table_shape(sample, options)
    above = sum(line < found.first_line for line, _ in sample) - bool(found.header)
    file.dropped["above the header"] += above - len(found.subheaders)
    file.dropped["an extra header row"] += len(found.subheaders)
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
