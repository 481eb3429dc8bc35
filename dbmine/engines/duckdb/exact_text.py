"""DuckDB's columns that hold text in disguise: as plain bytes, or under a collation."""

from collections.abc import Mapping

from dbmine.engines.base import Kind
from dbmine.engines.duckdb.statements import DuckDBConnection

_SAMPLE_ROWS = 20_000


def exact(
    engine: DuckDBConnection, relation: str, columns: Mapping[str, Kind]
) -> dict[str, tuple[str, Kind]]:
    """Return an expression and a kind for each column that has a collation, or text as bytes.

    Under that expression, two values are equal exactly if their texts are.
    """
    types = {name: str(kind) for name, kind in engine.types(relation).items() if name in columns}
    texts = [name for name, kind in types.items() if kind.partition("[")[0].startswith("VARCHAR")]
    blobs = [name for name, kind in types.items() if kind in ("BLOB", "BLOB[]")]

    def values(names: list[str]) -> dict[str, str]:
        return {x: engine.quote(x) + "[1]" * (columns[x] is Kind.LIST) for x in names}

    found = {}
    for name in _collated(engine, relation, values(texts)):
        column = engine.quote(name)
        found[name] = f'{column} COLLATE "C"', Kind.TEXT
        if columns[name] is Kind.LIST:
            found[name] = f"list_transform({column}, lambda x: decode(encode(x)))", Kind.LIST
    for name in _decodable(engine, relation, values(blobs)):
        column = engine.quote(name)
        found[name] = _decoded(column), Kind.TEXT
        if columns[name] is Kind.LIST:
            # `try` cannot see a lambda's argument, so it takes the whole list.
            decoded = f"try(list_transform({column}, lambda x: decode(x)))"
            found[name] = f"coalesce({decoded}, CAST({column} AS TEXT[]))", Kind.LIST
    return found


def _collated(engine: DuckDBConnection, relation: str, values: Mapping[str, str]) -> list[str]:
    """Return the names of the text columns that have a collation. `values` has SQL for each.

    The type does not show a collation, but a NULL of that type passes it on to a constant.
    """
    checks = {
        name: f"coalesce({x}, 'a') < 'B' OR coalesce({x}, 'é') < 'f'" for name, x in values.items()
    }
    no_row = f"(SELECT 1) LEFT JOIN (FROM {relation} AS source LIMIT 0) ON true"
    return _passing(engine, "look for collations", checks, no_row)


def _decodable(engine: DuckDBConnection, relation: str, values: Mapping[str, str]) -> list[str]:
    """Return the names of the BLOB columns whose first values are all UTF-8 text.

    Impala and older Hive write strings as plain bytes. Hashes and UUIDs must stay bytes.
    """
    checks = {
        name: f"count({x}) = count(*) FILTER (NOT contains(try(decode({x})), chr(0)))"
        for name, x in values.items()
    }
    sample = f"(FROM {relation} AS source LIMIT {_SAMPLE_ROWS})"
    return _passing(engine, "look for text in bytes", checks, sample)


def _decoded(value: str) -> str:
    return f"coalesce(try(decode({value})), CAST({value} AS TEXT))"


def _passing(
    engine: DuckDBConnection, purpose: str, checks: Mapping[str, str], rows: str
) -> list[str]:
    """Evaluate conditions on `rows` in one query, and return the names of those that hold."""
    if not checks:
        return []
    row = engine.fetch(purpose, f"SELECT {', '.join(checks.values())} FROM {rows}")
    return [name for name, passed in zip(checks, row.columns, strict=True) if passed[0].as_py()]
