"""What PostgreSQL's types mean for reading a column."""

from dataclasses import dataclass

from dbmine.engines.base import Kind

_KINDS = {
    "bool": Kind.BOOLEAN,
    **dict.fromkeys(("int2", "int4", "int8"), Kind.INTEGER),
    **dict.fromkeys(("float4", "float8", "numeric"), Kind.NUMBER),
    **dict.fromkeys(("text", "varchar", "bpchar", "name", "citext"), Kind.TEXT),
}


@dataclass(frozen=True)
class ColumnType:
    """The type of a PostgreSQL column. For an array, `name` is that of its elements' type."""

    # Whether a `numeric` was declared with a fixed number of decimals.
    has_scale: bool
    name: str
    is_array: bool

    @property
    def kind(self) -> Kind:
        """The kind by which dbmine reads a column of this type."""
        return Kind.LIST if self.is_array else _KINDS.get(self.name, Kind.OTHER)

    def exact(self, column: str, *, collate: bool) -> str | None:
        """Return SQL under which the column's values are equal exactly if their texts are.

        Returns None if that holds already. `collate` says that the database has a collation under
        which different texts can be equal.
        """
        if self.name == "numeric" and not self.has_scale:
            if self.is_array:
                return f"ARRAY(SELECT trim_scale(x) FROM unnest({column}) AS x)"
            return f"trim_scale({column})"
        if self.name == "citext" or (collate and _KINDS.get(self.name) is Kind.TEXT):
            return f'CAST({column} AS text{"[]" * self.is_array}) COLLATE "default"'
        return None
