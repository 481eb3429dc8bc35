"""Reads JSON Lines or one JSON array, in which each row is an object or an array."""

import json
import shlex
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import pyarrow as pa

from dbmine.errors import InputError
from dbmine.options import Options
from dbmine.sources.files.formats import is_json_array
from dbmine.sources.files.parsing.decoding import decode
from dbmine.sources.files.parsing.json_values import Located, array_elements, line_value
from dbmine.sources.files.parsing.records import Record
from dbmine.sources.files.parsing.subheaders import FIGURE
from dbmine.sources.files.readers.delimited import is_undecided, settle_table
from dbmine.sources.files.spooling.file_rows import FileRows, in_batches
from dbmine.sources.files.spooling.spool import LIST, require_few_columns, trimmed
from dbmine.sources.files.spooling.table_rows import TableRows
from dbmine.sources.source import LINE_ITEMS, fold

# Parsed objects take many times the room of their text.
_BATCH_CHARACTERS = 2**21
_SAMPLE_ROWS = 1000
# In fewer rows, items may keep to one place by chance.
_TELLING_ROWS = 20


def read_json(file: FileRows, options: Options, *, is_alone: bool) -> None:
    """Add a row to `file` for each line or element. `is_alone` says that it is the only file."""
    is_array = is_json_array(file.path)
    values = _values(file, options.encoding, is_array=is_array)
    first = next(in_batches(islice(values, _SAMPLE_ROWS), lambda x: x[1], _BATCH_CHARACTERS), [])
    first += islice(values, 1)
    top, values = [value for *_, value in first], chain(first, values)
    if is_alone and not (is_array or options.query) and len(top) == 1 and isinstance(top[0], dict):
        _refuse_wrapped(file, top[0])
    if top and _is_table(file, top, options, is_array=is_array):
        _read_table(file, values, len(top), options)
    else:
        if options.no_header and not options.lines:
            file.journal.note("--no-header has no effect on JSON objects.")
        _read_rows(file, values, is_array=is_array)


def _read_table(file: FileRows, values: Iterator[Located], sampled: int, options: Options) -> None:
    if is_undecided(options):
        file.journal.note("Reading the arrays as a table's rows; --lines reads each as a basket.")
    records = (_as_record(file, i, value) for i, (*_, value) in enumerate(values, 1))
    first = list(islice(records, sampled))
    sample = [record for record in first if any(record[1])] or [(1, [""])]
    try:
        TableRows(file, settle_table(file, sample, options)).add_records(chain(first, records))
    except UnicodeEncodeError:
        raise InputError(f"{file.path} has half of a surrogate pair.") from None


def _read_rows(file: FileRows, values: Iterator[Located], *, is_array: bool) -> None:
    """Add objects, in any of which a key may first appear, or arrays of items."""
    rows = (_as_row(file, *each) for each in values)
    for batch in in_batches(rows, lambda each: each[0], _BATCH_CHARACTERS):
        spellings: dict[str, list[str]] = {}
        for key in dict.fromkeys(key for _, row in batch for key in row):
            spellings.setdefault(fold(key), []).append(key)
        require_few_columns(file.path, len(spellings))
        columns = {}
        for keys in spellings.values():
            cells = [next((row[key] for key in keys if key in row), None) for _, row in batch]
            if any(cell is not None for cell in cells):
                columns[keys[0].strip()] = _column(file, keys[0], cells)
        if columns:
            file.add(columns)
        else:
            file.dropped["blank"] += len(batch)
    file.spool.reader_sql = "read_json({files})"
    if file.spool.is_lines:
        format = "array" if is_array else "newline_delimited"
        arrays = f"read_json({{files}}, format = '{format}', records = false)"
        file.spool.reader_sql = f"(SELECT json AS {LINE_ITEMS} FROM {arrays})"


def _refuse_wrapped(file: FileRows, value: dict[str, Any]) -> None:
    """Raise InputError if a source's only object holds a table, and is not a row of one."""
    for key, held in value.items():
        if isinstance(held, list) and held and all(isinstance(x, dict | list) for x in held):
            program = f".{key if key.isascii() and key.isidentifier() else json.dumps(key)}"
            raise InputError(
                f"{file.path} is one object, whose {key!r} holds the rows. Take those out first, "
                f"as with: jq {shlex.quote(program)} {shlex.quote(str(file.path))} > rows.json"
            )
    if len(value) > 1 and all(isinstance(x, dict | list) for x in value.values()):
        raise InputError(
            f"{file.path} is one object of objects or arrays. Write an array of rows, as pandas "
            "does with to_json(orient='records')."
        )


def _is_table(file: FileRows, rows: list[Any], options: Options, *, is_array: bool) -> bool:
    """Tell whether rows that are arrays have a column at each place, and are not baskets."""
    if not all(map(_is_flat, rows)) or file.spool.is_lines or options.lines:
        return False
    if options.item or options.no_header or options.layout == "wide":
        return True
    if not is_undecided(options) or len(set(map(len, rows))) > 1 or len(rows[0]) < 2:
        return False
    # The files of one glob are all of the first one's kind.
    if file.spool.rows:
        return True
    # The first row may be a header.
    columns = [[*filter(None, map(_text, x))] for x in zip(*rows[1:], strict=True)]
    if len({all(map(FIGURE.fullmatch, x)) for x in columns if x}) > 1 and len(rows) > 3:
        return True
    if not is_array or len(rows) < _TELLING_ROWS:
        return False
    # A basket has no item twice, and its items take any place.
    repeating = sum(len({*row} - {None}) < len(row) - row.count(None) for row in rows)
    at_one_place: Counter[str] = Counter()
    for column in columns:
        at_one_place |= Counter(column)
    return 2 * repeating > len(rows) or at_one_place.total() > 0.8 * sum(map(len, columns))


def _is_flat(value: Any) -> bool:
    return isinstance(value, list) and not any(isinstance(each, dict | list) for each in value)


def _as_record(file: FileRows, number: int, value: Any) -> Record:
    if not _is_flat(value):
        raise InputError(f"In {file.path}, row {number:,} is not an array of plain values.")
    return number, [(_text(each) or "").strip() for each in value]


def _values(file: FileRows, encoding: str | None, *, is_array: bool) -> Iterator[Located]:
    # An array is often written on one line, however long.
    text = decode(file.path, encoding, file.journal, limit_lines=not is_array)
    if is_array:
        with text.open() as stream:
            yield from array_elements(file.path, stream)
        return
    for number, line in enumerate(text.lines(), 1):
        if (
            line.strip() == "[]"
            and number == 1
            and not any(map(str.strip, islice(text.lines(), 1, None)))
        ):
            # The whole file is an array with no rows, and not a line with an empty basket.
            return
        if line.strip():
            yield line_value(file.path, number, line)
        else:
            file.dropped["blank"] += 1


def _as_row(file: FileRows, line: int, length: int, value: Any) -> tuple[int, dict[str, Any]]:
    if _is_flat(value):
        file.spool.is_lines = True
        value = {LINE_ITEMS: value}
    if not isinstance(value, dict):
        raise InputError(
            f"{file.path}, line {line:,}, is neither an object nor an array of items. "
            "Write each row as one of those."
        )
    return length, value


def _column(file: FileRows, key: str, values: list[Any]) -> pa.Array:
    try:
        if not any(isinstance(value, list) for value in values):
            return trimmed(pa.array(map(_text, values), pa.string()))
        lists = (each if isinstance(each, list) else [each] for each in values)
        return pa.array([list(map(_text, each)) for each in lists], LIST)
    except UnicodeError:
        raise InputError(f"In {file.path}, {key!r} has half of a surrogate pair.") from None


def _text(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value
    return json.dumps(value, ensure_ascii=False)
