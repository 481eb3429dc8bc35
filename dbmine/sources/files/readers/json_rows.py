"""Reads JSON Lines or one JSON array, in which each row is an object or an array of items."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import Any

import pyarrow as pa

from dbmine.errors import InputError
from dbmine.sources.files.formats import is_json_array
from dbmine.sources.files.parsing.decoding import decode
from dbmine.sources.files.parsing.json_values import Located, array_elements, line_value
from dbmine.sources.files.spooling.file_rows import FileRows, in_batches
from dbmine.sources.files.spooling.spool import LIST, require_few_columns, trimmed
from dbmine.sources.source import LINE_ITEMS, fold

# Parsed objects take many times the room of their text.
_BATCH_CHARACTERS = 2**21


def read_json(file: FileRows, encoding: str | None) -> None:
    """Add a row to `file` for each line or element. A key may first appear in any of them."""
    is_array = is_json_array(file.path)
    rows = (_as_row(file, *each) for each in _values(file, encoding, is_array=is_array))
    for batch in in_batches(rows, lambda each: each[0], _BATCH_CHARACTERS):
        spellings: dict[str, list[str]] = {}
        for key in dict.fromkeys(key for _, row in batch for key in row):
            spellings.setdefault(fold(key), []).append(key)
        require_few_columns(file.path, len(spellings))
        columns = {}
        for keys in spellings.values():
            values = [next((row[key] for key in keys if key in row), None) for _, row in batch]
            if any(value is not None for value in values):
                columns[keys[0].strip()] = _column(file, keys[0], values)
        if columns:
            file.add(columns)
        else:
            file.dropped["blank"] += len(batch)
    file.spool.reader_sql = "read_json({files})"
    if file.spool.is_lines:
        format = "array" if is_array else "newline_delimited"
        arrays = f"read_json({{files}}, format = '{format}', records = false)"
        file.spool.reader_sql = f"(SELECT json AS {LINE_ITEMS} FROM {arrays})"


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
    if isinstance(value, list) and not any(isinstance(each, dict | list) for each in value):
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
