"""What PostgreSQL's types mean for reading a column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import psycopg

from dbmine.engines.base import Kind

_KINDS = {
    "bool": Kind.BOOLEAN,
    **dict.fromkeys(("int2", "int4", "int8"), Kind.INTEGER),
    **dict.fromkeys(("float4", "float8", "numeric"), Kind.NUMBER),
    **dict.fromkeys(("text", "varchar", "bpchar", "name", "citext"), Kind.TEXT),
}


@dataclass(frozen=True)
class ColumnType:
    """A type, or an array of it."""

    name: str
    is_array: bool
    has_scale: bool

    @property
    def kind(self) -> Kind:
        """As much of it as reading depends on."""
        return Kind.LIST if self.is_array else _KINDS.get(self.name, Kind.OTHER)

    def exact(self, column: str, *, collate: bool) -> str | None:
        """SQL for the column, if its values can be equal while their texts differ.

        `collate` says that the database has a collation under which that happens.
        """
        if self.name == "numeric" and not self.has_scale:
            if self.is_array:
                return f"ARRAY(SELECT trim_scale(x) FROM unnest({column}) AS x)"
            return f"trim_scale({column})"
        if self.name == "citext" or (collate and _KINDS.get(self.name) is Kind.TEXT):
            return f'CAST({column} AS text{"[]" * self.is_array}) COLLATE "default"'
        return None


def column_types(
    execute: Callable[[str], list[tuple[Any, ...]]], columns: Sequence[psycopg.Column]
) -> dict[str, ColumnType]:
    """The types by column. Only the catalog knows those that users define, such as enums."""
    oids = ", ".join({"0", *(str(each.type_code) for each in columns)})
    listed = execute(
        "SELECT own.oid, coalesce(element.typname, own.typname), element.oid IS NOT NULL "
        "FROM pg_type AS own LEFT JOIN pg_type AS element ON element.typarray = own.oid "
        f"WHERE own.oid IN ({oids})"
    )
    known = {oid: (name, is_array) for oid, name, is_array in listed}
    return {x.name: ColumnType(*known[x.type_code], x.precision is not None) for x in columns}
