"""Rows as CSV and JSON, a batch at a time."""

import json
import re
from collections.abc import Callable, Iterator

import pyarrow as pa
import pyarrow.compute as pc

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
# Quotes keep a label in one cell also where a spreadsheet splits at semicolons or tabs.
_NEEDS_QUOTES = re.compile('[",;\t\r\n]')
# A row takes ten times the memory as a Python dictionary, so few are made at a time.
_ROWS_AS_OBJECTS = 2**11


def csv_chunks(rows: pa.RecordBatchReader, *, escape_formulas: bool) -> Iterator[bytes]:
    """Yield rows as CSV with a header, in pieces of UTF-8.

    A list is written as a JSON array, and NULL as an empty field. With `escape_formulas`, a label
    that a spreadsheet would run as a formula gets a leading quote.
    """

    def field(label: str) -> str:
        if escape_formulas and label.startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(label):
            label = "'" + label
        return '"' + label.replace('"', '""') + '"' if _NEEDS_QUOTES.search(label) else label

    def texts(column: pa.Array) -> pa.Array:
        if pa.types.is_list(column.type):
            labels = _each_label(column.flatten(), lambda x: json.dumps(x, ensure_ascii=False))
            offsets = pc.subtract(column.offsets, column.offsets[0])
            inner = pc.binary_join(pa.ListArray.from_arrays(offsets, labels), ", ")
            return pc.binary_join_element_wise(
                '"[', pc.replace_substring(inner, '"', '""'), ']"', ""
            )
        if pa.types.is_string(column.type):
            return _each_label(column, field)
        return column.cast(pa.string())

    yield (",".join(rows.schema.names) + "\n").encode()
    for batch in rows:
        lines = pc.binary_join_element_wise(
            *map(texts, batch.columns), ",", null_handling="replace"
        )
        whole = pa.ListArray.from_arrays([0, len(lines)], lines)
        yield pc.binary_join(whole, "\n")[0].as_buffer().to_pybytes() + b"\n"


def json_lines_chunks(rows: pa.RecordBatchReader, **extra: str) -> Iterator[bytes]:
    """Yield rows as JSON Lines, in pieces of UTF-8. Each object starts with the `extra` keys."""
    encode = json.JSONEncoder(ensure_ascii=False).encode
    for batch in rows:
        for start in range(0, len(batch), _ROWS_AS_OBJECTS):
            objects = batch.slice(start, _ROWS_AS_OBJECTS).to_pylist()
            yield "".join(encode(extra | row) + "\n" for row in objects).encode()


def json_chunks(rows: pa.RecordBatchReader) -> Iterator[bytes]:
    """Yield rows as one JSON array of objects, in pieces of UTF-8."""
    yield b"["
    for place, chunk in enumerate(json_lines_chunks(rows)):
        yield b"," * bool(place) + b"\n" + chunk[:-1].replace(b"\n", b",\n")
    yield b"\n]\n"


def _each_label(labels: pa.Array, change: Callable[[str], str]) -> pa.Array:
    """Return the labels with `change` applied, calling it only once for each different one."""
    encoded = labels.dictionary_encode()
    changed = pa.array(map(change, encoded.dictionary.to_pylist()), pa.string())
    return changed.take(encoded.indices)
