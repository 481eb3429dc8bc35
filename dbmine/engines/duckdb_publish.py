"""Replacing result tables in DuckDB's current catalog."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pyarrow as pa

from dbmine.engines.database import ResultTable
from dbmine.errors import DbmineError, RunError

if TYPE_CHECKING:
    from dbmine.engines.duckdb import DuckDBEngine


def check(engine: "DuckDBEngine", schema: str, tables: Mapping[str, ResultTable]) -> None:
    """Refuse a table that has a result's name but is none."""
    stored = engine.fetch(
        "check the destination",
        "SELECT lower(table_name), list(column_name) FROM duckdb_columns() WHERE database_name = "
        f"current_database() AND lower(schema_name) = lower({engine.literal(schema)}) GROUP BY 1",
    )
    for name, columns in zip(*stored.to_pydict().values(), strict=True):
        if name in tables:
            tables[name].lacking(f"{schema}.{name}", columns)


def replace(engine: "DuckDBEngine", schema: str, tables: Mapping[str, ResultTable]) -> None:
    """Replace the rows. Call it inside a transaction."""
    check(engine, schema, tables)
    catalog = engine.fetch("publish", "SELECT current_database()")[0][0].as_py()
    place = f"{engine.quote(catalog)}.{engine.quote(schema)}"
    engine.execute("publish", f"CREATE SCHEMA IF NOT EXISTS {place}")
    additions = []
    for name, result in tables.items():
        table = f"{place}.{name}"
        with engine.registered(result.rows.schema.empty_table()) as empty:
            engine.execute("publish", f"CREATE TABLE IF NOT EXISTS {table} AS FROM {empty}")
            types = engine.types(empty)
        additions += [
            f"ALTER TABLE {table} ADD COLUMN {engine.quote(column)} {types[column]}"
            for column in result.lacking(table, engine.columns(table)).names
        ]
    if additions:
        _add_columns(engine, additions)
    for name, result in tables.items():
        engine.execute("publish", f"DELETE FROM {place}.{name}")
        # A batch at a time: one thread reads each, so the rows keep their order.
        for batch in result.rows:
            with engine.registered(pa.Table.from_batches([batch])) as rows:
                engine.execute("publish", f"INSERT INTO {place}.{name} BY NAME FROM {rows}")


def _add_columns(engine: "DuckDBEngine", statements: Sequence[str]) -> None:
    """DuckDB expands a view's `*` at each use, so a new column can break a UNION in one."""
    listed = engine.fetch(
        "publish",
        "SELECT database_name, schema_name, view_name FROM duckdb_views() "
        "WHERE database_name = current_database() AND NOT internal AND sql ILIKE '%dbmine_%'",
    )
    views = (".".join(map(engine.quote, row.values())) for row in listed.to_pylist())
    working = [view for view in views if _binds(engine, view)]
    engine.execute("publish", "; ".join(statements))
    if broken := [view for view in working if not _binds(engine, view)]:
        raise RunError(
            f"The result tables gain columns, which would break the view {broken[0]}. Name its "
            "columns in place of *, or use UNION ALL BY NAME. Nothing was changed."
        )


def _binds(engine: "DuckDBEngine", view: str) -> bool:
    try:
        engine.columns(view)
    except DbmineError:
        return False
    return True
