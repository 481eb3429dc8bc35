"""Weka's ARFF, dense or sparse: a table whose columns are declared above its rows."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbmine.errors import InputError
from dbmine.sources.files.parsing.decoding import TextFile
from dbmine.sources.files.spooling.file_rows import FileRows, in_batches
from dbmine.sources.files.spooling.spool import column_names, require_few_columns, trimmed
from dbmine.sources.spelling.list_text import QUOTED, unescaped

_TOKEN = re.compile(rf"""{QUOTED}|%.*|[{{}},]|[^\s{{}},%'"][^\s{{}},%]*|\S""")
_IRREGULAR = re.compile(r"""['"%{}\s]""")
_BATCH_CELLS = 2**20
# Weka writes baskets with these values, and they mean what true and false do.
_FLAGS = {"t": "true", "f": "false"}

# The values of a row: all of them in order, or by place where the row is sparse.
_Row = list[str | None] | dict[int, str | None]


@dataclass(frozen=True)
class _Attribute:
    name: str
    # What a sparse row means by leaving it out.
    default: str | None
    is_flag: bool = False


def is_arff(lines: list[str]) -> bool:
    """Tell whether a file's first lines are those of ARFF."""
    first = next((line for line in map(str.strip, lines) if line and line[0] != "%"), "")
    return bool(re.match(r"(?i)@relation\b", first))


def read_arff(file: FileRows, text: TextFile) -> None:
    """Add the rows of an ARFF file to `file`, with a column for each attribute."""
    stripped = enumerate(map(str.strip, text.lines()), 1)
    lines = ((number, line) for number, line in stripped if line and line[0] != "%")
    attributes = list(_attributes(file, lines))
    require_few_columns(file.path, len(attributes))
    names = column_names([each.name for each in attributes], file.path, file.journal)
    rows = (_row(file, number, line, len(attributes)) for number, line in lines)
    for batch in in_batches(rows, lambda row: len(row) + len(attributes) // 8, _BATCH_CELLS):
        for kind, alike in itertools.groupby(batch, type):
            found = (_sparse if kind is dict else _dense)(list(alike), attributes)
            file.add(dict(zip(names, map(_spelled, found, attributes), strict=True)))


def _attributes(file: FileRows, lines: Iterator[tuple[int, str]]) -> Iterator[_Attribute]:
    for number, line in lines:
        keyword, *rest = _tokens(line)
        if keyword.lower() == "@data":
            return
        if keyword.lower() == "@relation":
            continue
        if keyword.lower() != "@attribute" or len(rest) < 2:
            _refuse(file, number, "is neither @attribute NAME TYPE nor @data. Mend that line")
        name, kind = (_value(rest[0]) or rest[0]).strip(), rest[1].lower()
        if kind == "relational":
            _refuse(file, number, "has a relational attribute. Flatten it, and export it again")
        if kind != "{":
            yield _Attribute(name, None if kind in ("string", "date") else "0")
            continue
        values = [_value(token) for token in rest[2:] if token not in (",", "}")]
        is_flag = "t" in values and set(values) <= _FLAGS.keys()
        # A lone value says nothing if every row has it, so there, left out means absent.
        yield _Attribute(name, values[0] if len(values) > 1 else None, is_flag)
    raise InputError(f"{file.path} has no @data line: it is truncated. Export it again.")


def _row(file: FileRows, number: int, line: str, width: int) -> _Row:
    if not _IRREGULAR.search(line):
        return _whole(file, number, [None if x == "?" else x for x in line.split(",")], width)
    tokens = [token for token in _tokens(line) if token != ","]
    if "'" in tokens or '"' in tokens:
        _refuse(file, number, "opens a quote that is never closed. Mend that line")
    if len(tokens) > 3 and (tokens[-3], tokens[-1]) == ("{", "}"):
        if not re.fullmatch(r"1(\.0*)?", tokens[-2]):
            _refuse(file, number, "has a weight. Make it an attribute, and name that with --weight")
        del tokens[-3:]
    if tokens[:1] != ["{"]:
        return _whole(file, number, list(map(_value, tokens)), width)
    places, values = tokens[1:-1:2], tokens[2:-1:2]
    paired = tokens[-1] == "}" and len(places) == len(values)
    if not paired or not all(x.isdecimal() and int(x) < width for x in places):
        _refuse(
            file, number, f"is not {{PLACE VALUE, ...}} with places below {width}. Mend that line"
        )
    return dict(zip(map(int, places), map(_value, values), strict=True))


def _whole(file: FileRows, number: int, values: list[str | None], width: int) -> _Row:
    if len(values) != width:
        _refuse(
            file,
            number,
            f"has {len(values)} values for {width} attributes: the file is truncated, or a value "
            "with a space or comma is not quoted. Mend that line",
        )
    return values


def _dense(rows: list[_Row], attributes: list[_Attribute]) -> Iterator[pa.Array]:
    return (pa.array(column, pa.string()) for column in zip(*rows, strict=True))


def _sparse(rows: list[_Row], attributes: list[_Attribute]) -> Iterator[pa.Array]:
    given: list[dict[int, str | None]] = [{} for _ in attributes]
    for number, row in enumerate(rows):
        for place in row:
            assert isinstance(place, int)
            given[place][number] = row[place]
    for attribute, values in zip(attributes, given, strict=True):
        chosen = np.zeros(len(rows), np.int32)
        chosen[list(values)] = np.arange(1, len(values) + 1)
        yield pa.array([attribute.default, *values.values()], pa.string()).take(chosen)


def _spelled(values: pa.Array, attribute: _Attribute) -> pa.Array:
    for letter, flag in _FLAGS.items() if attribute.is_flag else ():
        values = pc.if_else(pc.equal(values, letter), flag, values)
    return trimmed(values)


def _tokens(line: str) -> list[str]:
    return [token for token in _TOKEN.findall(line) if token[0] != "%"]


def _value(token: str) -> str | None:
    if token[0] in "'\"":
        return unescaped(token[1:-1])
    return None if token == "?" else token


def _refuse(file: FileRows, number: int, problem: str) -> NoReturn:
    raise InputError(f"{file.path}, line {number:,}, {problem}.")
