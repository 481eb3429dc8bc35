"""Reads a text file: a delimited table, a basket on each line, or a mining tool's format."""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from dbmine.errors import InputError, UsageError
from dbmine.option_specs import flag
from dbmine.options import Options
from dbmine.sources.files.parsing import plain_sql, records, shape
from dbmine.sources.files.parsing.decoding import TextFile, decode
from dbmine.sources.files.parsing.records import DELIMITERS, SPACES, Record
from dbmine.sources.files.parsing.shape import Shape
from dbmine.sources.files.parsing.subtotals import find_subtotals
from dbmine.sources.files.readers import arff, arrow_csv, line_formats
from dbmine.sources.files.spooling.file_rows import FileRows, in_batches
from dbmine.sources.files.spooling.spool import require_few_columns
from dbmine.sources.files.spooling.table_rows import TableRows
from dbmine.sources.source import fold

_SAMPLE_LINES = 1000
_SAMPLE_CHARACTERS = 2**19
_EXCEL_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_MARKUP = re.compile(r"\s*<(!doctype|html|\?xml)", re.IGNORECASE)
_NESTED_LISTS = re.compile(r"""\s*\[\s*(\[|\{\s*["'])""")


def read_delimited(file: FileRows, options: Options) -> None:
    """Add a text file's rows to `file`, having judged its format from its first lines."""
    text = decode(file.path, options.encoding, file.journal)
    lines = _first_lines(text)
    if arff.is_arff(lines):
        if options.lines:
            raise UsageError(f"{file.path} is ARFF, a table. Use --wide in place of --lines.")
        for name in sorted(options.changed().keys() & {"delimiter", "no_header"}):
            file.journal.note(f"{flag(name)} has no effect on ARFF.")
        arff.read_arff(file, text)
        return
    may_be_lines = options.lines or is_undecided(options)
    if (
        may_be_lines
        and options.delimiter in (None, ",", " ", "comma", "space")
        and (format := line_formats.find_line_format(file.path, lines, asked=options.lines))
    ):
        line_formats.read_line_format(file, text, format)
        return
    top = _Top(text, lines, options.delimiter)
    if text.has_backslash_quotes and records.escapes_quotes(text.lines(), top.delimiters):
        file.journal.note('Reading \\" as a quote inside a value, and \\\\ as one backslash.')
        text = replace(text, escapes_quotes=True)
        top = _Top(text, _first_lines(text), options.delimiter)
    top.require_delimited()
    samples = top.samples
    one_column = not options.lines and not options.delimiter and _is_one_column(samples, options)
    # The files of one glob are all of the first one's kind.
    baskets = file.spool.is_lines
    if is_undecided(options) and not file.spool.rows and not one_column:
        baskets = _holds_baskets(samples)
    if options.lines or baskets:
        _read_lines(file, top)
    elif one_column:
        _read_table(file, top, records.NO_DELIMITER, options)
    else:
        _read_table(file, top, shape.table_delimiter(samples, options.named_columns), options)


def _first_lines(text: TextFile) -> list[str]:
    first = itertools.islice(text.lines(), _SAMPLE_LINES)
    return next(in_batches(first, len, _SAMPLE_CHARACTERS), [""])


class _Top:
    """The first lines of a file, and the records that each possible delimiter makes of them."""

    def __init__(self, text: TextFile, lines: list[str], named: str | None) -> None:
        """`named` is the value of `--delimiter`."""
        declared = _EXCEL_DELIMITER.fullmatch(lines[0])
        self.text, self.lines, self.is_named = text, lines, bool(named)
        self.delimiters = [declared[1]] if declared else list(DELIMITERS)
        if named:
            self.delimiters = [records.named_delimiter(named)]
        elif not declared and (odd := records.odd_delimiter(lines)):
            self.delimiters = [odd]
        elif not declared and (odd := records.odd_separator(lines)):
            self.delimiters.append(odd)
        # Excel's `sep=` line is no record.
        self.skipped = 1 if declared else 0
        self.samples = {each: sample for each in self.delimiters if (sample := self._sample(each))}

    def sample(self, delimiter: str) -> list[Record]:
        return self.samples.get(delimiter) or self._sample(delimiter)

    def every_record(self, delimiter: str) -> Iterator[Record]:
        rest = itertools.islice(self.text.lines(), self.skipped, None)
        return records.split(rest, delimiter, self.text.path, 1 + self.skipped)

    def require_delimited(self) -> None:
        path, lines = self.text.path, self.lines
        if not self.samples:
            rows = (fields for _, fields in self.every_record(self.delimiters[0]))
            if any(any(map(str.strip, fields)) for fields in rows):
                raise InputError(f"{path} starts with {len(lines):,} blank lines. Remove them.")
            raise InputError(f"{path} is empty. Check the export that wrote it.")
        if _MARKUP.match(lines[0]):
            raise InputError(f"{path} is a web page or XML, not a table. Export it as CSV.")
        if _NESTED_LISTS.match("".join(lines[:2])):
            raise InputError(
                f"{path} has nested lists, as in Python. Write JSON, or one basket or row on each "
                "line, or load it in Python and pass the list of lists to dbmine.open."
            )

    def _sample(self, delimiter: str) -> list[Record]:
        lines = self.lines[self.skipped :]
        return records.sample(lines, delimiter, self.text.path, 1 + self.skipped)


def _holds_baskets(samples: Mapping[str, list[Record]]) -> bool:
    delimiter, other = shape.lines_delimiter(samples), shape.table_delimiter(samples, ())
    # Values with commas in them make a regular table of semicolons look ragged.
    regular = other not in (delimiter, SPACES) and shape.is_regular(samples[other])
    return not regular and shape.holds_baskets(samples[delimiter], delimiter)


def _read_lines(file: FileRows, top: _Top) -> None:
    delimiter = shape.lines_delimiter(top.samples)
    _say_delimiter(file, top, delimiter)
    found = shape.lines_shape(top.sample(delimiter), delimiter)
    file.add_lines(top.every_record(delimiter), found)
    above = sum(bool(line.strip()) for line in top.lines[: found.first_line - 1])
    file.spool.reader_sql = plain_sql.delimited_lines_sql(delimiter, found, above)


def _read_table(file: FileRows, top: _Top, delimiter: str, options: Options) -> None:
    sample = top.sample(delimiter)
    found = settle_table(file, sample, options)
    if found.width > 1:
        _say_delimiter(file, top, delimiter)
    rows = TableRows(file, found, options.item)
    if not arrow_csv.added_quickly(rows, top.text, delimiter):
        rows.add_records(top.every_record(delimiter), whole=top.text.ends_in_newline)
    ragged = any(len(x) < found.width for line, x in sample if line >= found.first_line)
    file.spool.reader_sql = plain_sql.table_sql(
        delimiter, found, ragged=ragged, escapes=top.text.escapes_quotes
    )


def is_undecided(options: Options) -> bool:
    """Tell whether the options leave open if the file is a table or has a basket on each line."""
    return not (options.layout or options.query or options.named_columns or options.split)


def _is_one_column(samples: Mapping[str, list[Record]], options: Options) -> bool:
    """Tell whether the file is one column of joined items, which must not be cut into fields."""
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
    """Return the shape of the table in `sample`, and count its title rows as dropped."""
    require_few_columns(file.path, max(len(fields) for _, fields in sample))
    found = shape.table_shape(
        sample, options.named_columns, options.exclude, no_header=options.no_header
    )
    above = sum(line < found.first_line for line, _ in sample) - bool(found.header)
    file.dropped["above the header"] += above - len(found.subheaders)
    file.dropped["an extra header row"] += len(found.subheaders)
    if not found.header and not options.no_header:
        file.journal.warn(
            f"{file.path} seems to have no header, so its columns are column0, column1, ... "
            "--no-header confirms that; naming a column with --column overrules it."
        )
    rows = [fields for line, fields in sample if line >= found.first_line]
    return replace(found, subtotals=find_subtotals(rows))


def _say_delimiter(file: FileRows, top: _Top, delimiter: str) -> None:
    if delimiter != "," and not top.is_named:
        name = DELIMITERS.get(delimiter, repr(delimiter))
        file.journal.note(f"Reading values separated by {name}; --delimiter overrides that.")
