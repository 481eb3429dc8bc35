"""A driver's Python values as Arrow columns. DB-API promises no types, and SQLite mixes them."""

import array
import json
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

NUMBERS = {int, float, Decimal}
_NATIVE = {bool, int, float, str, bytes, date, datetime, time, timedelta, list}
_NOT_PLAIN: tuple[type[Any], ...] = (np.ndarray, np.generic, array.array, set, frozenset)
_MOST_SCALE = 38


def as_arrow(values: Sequence[Any], scale: object = None) -> tuple[pa.Array, set[type]]:
    """Return one column's values as an Arrow array, and the Python types that they had.

    The array is text unless the values are of one plain type. `scale` is the number of decimals
    that the driver gives for the column.
    """
    types = set(map(type, values)) - {type(None)}
    if any(issubclass(each, _NOT_PLAIN) for each in types):
        return as_arrow([*map(_plain, values)], scale)
    if len(types) <= 1 and types <= _NATIVE:
        with suppress(pa.ArrowException, OverflowError):
            return pa.array(values), types
    fixed = isinstance(scale, int) and 0 < scale <= _MOST_SCALE
    if types == {list}:
        return pa.array([x and [_text(y, fixed) for y in x] for x in values]), types
    if types <= {bytes, bytearray, memoryview}:
        return pa.array([None if x is None else bytes(x) for x in values], pa.binary()), types
    return pa.array([_text(value, fixed) for value in values], pa.string()), types


def from_literal(literal: str) -> Any:
    """Return the value for which SQLite's `quote` function wrote this literal."""
    if literal == "NULL":
        return None
    if literal[0] == "'":
        return literal[1:-1].replace("''", "'")
    if literal[0] == "X":
        return bytes.fromhex(literal[2:-1])
    return int(literal) if literal.lstrip("-").isdecimal() else float(literal)


def _plain(value: Any) -> Any:
    """Return an array or a set as a list, and a NumPy scalar as Python's own."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.ndim == 1:
        # On their way through pandas, integers with a NULL among them became floats and NaN.
        return [None if x != x else int(x) if x.is_integer() else x for x in value.tolist()]
    if isinstance(value, np.generic):
        # Python's datetime has no nanoseconds, so NumPy would give such a time as an integer.
        return (value.astype("M8[us]") if isinstance(value, np.datetime64) else value).item()
    return [*map(_plain, value)] if isinstance(value, _NOT_PLAIN) else value


def _text(value: Any, fixed_scale: bool) -> str | None:
    """Return a value as text, in such a way that equal numbers get the same text."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, float):
        return repr(value + 0.0).removesuffix(".0")
    if isinstance(value, Decimal):
        text = f"{value:f}"
        return text if fixed_scale or "." not in text else text.rstrip("0").removesuffix(".")
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)
