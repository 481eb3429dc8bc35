"""JSON Lines: an object on each line, or an array of items. Numbers keep their spelling."""

import json
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from dbmine.errors import InputError
from dbmine.sources.files.parsing.decoding import decode
from dbmine.sources.files.spooling.file_rows import FileRows, in_batches
from dbmine.sources.files.spooling.spool import LIST, require_few_columns, trimmed
from dbmine.sources.source import LINE_ITEMS, fold

_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda _: None)
# Parsed objects take many times the room of their text.
_BATCH_CHARACTERS = 2**21


def read_json_lines(file: FileRows, encoding: str | None) -> None:
    """Add a row to `file` for each line. A key may first appear on any of them."""
    for batch in in_batches(_objects(file, encoding), lambda each: each[0], _BATCH_CHARACTERS):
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
        arrays = "read_json({files}, format = 'newline_delimited', records = false)"
        file.spool.reader_sql = f"(SELECT json AS {LINE_ITEMS} FROM {arrays})"


def _objects(file: FileRows, encoding: str | None) -> Iterator[tuple[int, dict[str, Any]]]:
    for number, line in enumerate(decode(file.path, encoding, file.journal).lines(), 1):
        if not line.strip():
            file.dropped["blank"] += 1
            continue
        try:
            row = _DECODER.decode(line)
        except (ValueError, RecursionError) as error:
            reason = getattr(error, "msg", "nested too deeply")
            raise InputError(
                f"{file.path}, line {number:,}, is not valid JSON ({reason}): the file is "
                "truncated, or is not JSON Lines, which has one whole value on each line."
            ) from None
        if isinstance(row, list) and not any(isinstance(each, dict | list) for each in row):
            file.spool.is_lines = True
            row = {LINE_ITEMS: row}
        if not isinstance(row, dict):
            raise InputError(
                f"{file.path}, line {number:,}, is neither an object nor an array of items. "
                "Write JSON Lines, with one row on each line."
            )
        yield len(line), row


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
