"""What ClickHouse's types mean for reading a column, so that its values are those of DuckDB."""

import re
from dataclasses import dataclass
from typing import Self

import pyarrow as pa

from dbmine.engines.base import Kind
from dbmine.engines.templates import template

# These wrappers change how values are stored, not what they are.
_WRAPPER = re.compile(r"(?:(?:Nullable|LowCardinality)\(|SimpleAggregateFunction\(\w+, )(.*)\)")
_KINDS = {
    "Bool": Kind.BOOLEAN,
    r"U?Int(8|16|32)|Int64": Kind.INTEGER,
    r"U?Int\d+|B?Float\d+|Decimal.*": Kind.NUMBER,
    r"UUID|Date.*": Kind.OTHER,
}
# The types that compare as their text does, and whose text is DuckDB's.
_READ_AS_STORED = re.compile(r"Bool|U?Int(8|16|32|64)|Float\d+|String|UUID|Date.*")
_ESCAPED_BYTES = re.compile(rb"""[^ -~]|[\\'"]""")


@dataclass(frozen=True)
class ColumnType:
    """The type of a ClickHouse column. For an array, `name` is that of its elements' type."""

    name: str
    is_array: bool

    @classmethod
    def parse(cls, written: str) -> Self:
        """Read a type as DESCRIBE writes it."""
        array = re.fullmatch(r"Array\((.*)\)", name := _unwrapped(" ".join(written.split())))
        return cls(_unwrapped(array[1]) if array else name, bool(array))

    @property
    def kind(self) -> Kind:
        """The kind by which dbmine reads a column of this type."""
        kinds = (kind for pattern, kind in _KINDS.items() if re.fullmatch(pattern, self.name))
        return Kind.LIST if self.is_array else next(kinds, Kind.TEXT)

    def invalid_sql(self, column: str) -> str | None:
        """Return the condition that a cell is not valid UTF-8, or None if the type rules it out."""
        if not re.match("(Fixed)?String", self.name):
            return None
        if self.is_array:
            return f"arrayExists(x -> NOT isValidUTF8(x), {column})"
        return f"NOT isValidUTF8({column})"

    def exact(self, column: str, *, invalid: bool) -> str | None:
        """Return SQL for the column in the form in which it is counted, or None if that is its own.

        `invalid` says that some of its text is not UTF-8.
        """
        if _READ_AS_STORED.fullmatch(self.name) and not invalid:
            return None
        value = "x" if self.is_array else column
        # A decimal's own text drops the zeros at its end.
        scale = re.fullmatch(r"Decimal\(\d+, (\d+)\)", self.name)
        value = f"toDecimalString({value}, {scale[1]})" if scale else f"toString({value})"
        if invalid:
            value = template("clickhouse", "valid_text").format(text=value)
        return self._each(value, column)

    def streamed(self, column: str) -> str:
        """Return SQL for a column that `exact` has made plain, in a form that Arrow can carry."""
        value = "x" if self.is_array else column
        if self.kind is Kind.OTHER and self.name != "UUID":
            # A time is as the column's own zone shows it.
            is_time = self.name.startswith("DateTime")
            return f"toDateTime64(toString({value}), 6, 'UTC')" if is_time else f"toDate32({value})"
        return (
            self._each(f"toString({value})", column) if re.match("UUID|Date", self.name) else column
        )

    def _each(self, value: str, column: str) -> str:
        return f"arrayMap(x -> {value}, {column})" if self.is_array else value


def plain(rows: pa.Table) -> pa.Table:
    """Return a query's rows with signed integers, and with text that is valid UTF-8."""
    return pa.table([*map(_plain, rows.columns)], names=rows.column_names)


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray | pa.Array:
    try:
        if pa.types.is_integer(column.type) and column.type != pa.int32():
            return column.cast(pa.int64())
        if pa.types.is_string(column.type):
            column.validate(full=True)
    except pa.ArrowInvalid:
        if pa.types.is_string(column.type):
            return pa.array(map(_text, column.cast(pa.binary()).to_pylist()), pa.string())
    return column


def _text(stored: bytes | None) -> str | None:
    """Decode text as sql/clickhouse/valid_text.sql does."""
    if stored is None:
        return None
    try:
        return stored.decode()
    except UnicodeDecodeError:
        return _ESCAPED_BYTES.sub(lambda x: b"\\x%02X" % x[0][0], stored).decode()


def _unwrapped(name: str) -> str:
    while wrapped := _WRAPPER.fullmatch(name):
        name = wrapped[1]
    return name
