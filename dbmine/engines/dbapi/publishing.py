"""Result tables in a database that may have neither arrays nor transactions."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING

import pyarrow as pa

from dbmine.engines.database import ResultTable
from dbmine.engines.dbapi.dialects import MYSQL, Dialect

if TYPE_CHECKING:
    from dbmine.engines.dbapi.connection import Connection

_ROWS_IN_INSERT = 5000


def preparations(
    database: "Connection", schema: str, tables: Mapping[str, ResultTable]
) -> list[str]:
    """The statements that make the missing tables and columns. Raises for a stranger's table."""
    quote, dialect = database.quote, database.dialect
    statements = []
    for name, result in tables.items():
        table = f"{quote(schema)}.{quote(name)}"
        typed = {x.name: f"{quote(x.name)} {_type(x.type, dialect)}" for x in result.rows.schema}
        if database.exists(table):
            lacking = result.lacking(table, database.schema(table).names)
            statements += [f"ALTER TABLE {table} ADD COLUMN {typed[x]}" for x in lacking.names]
        else:
            # MySQL's other kinds of table have no transactions.
            kind = " ENGINE = InnoDB" * (dialect is MYSQL)
            statements.append(f"CREATE TABLE {table} ({', '.join(typed.values())}){kind}")
    if statements and not database.has_schema(schema):
        statements.insert(0, f"CREATE SCHEMA IF NOT EXISTS {quote(schema)}")
    return statements


def replace_rows(database: "Connection", schema: str, tables: Mapping[str, ResultTable]) -> None:
    """The last table is emptied first and filled last, so that even without a transaction a row
    in it shows that all the others are whole."""
    for name in reversed(list(tables)):
        # BigQuery refuses a DELETE without a condition.
        table = f"{database.quote(schema)}.{database.quote(name)}"
        database.execute("publish", f"DELETE FROM {table} WHERE 1 = 1")
    for name, result in tables.items():
        for batch in result.rows:
            for start in range(0, len(batch), _ROWS_IN_INSERT):
                columns = map(_flat, batch.slice(start, _ROWS_IN_INSERT).columns)
                database.insert(schema, name, pa.record_batch([*columns], batch.schema.names))


def _type(kind: pa.DataType, dialect: Dialect) -> str:
    plain = {pa.int64(): dialect.integer, pa.float64(): dialect.real, pa.bool_(): dialect.boolean}
    return plain.get(kind, dialect.text)


def _flat(column: pa.Array) -> pa.Array:
    """A list becomes a JSON array."""
    if not pa.types.is_list(column.type):
        return column
    return pa.array([json.dumps(x, ensure_ascii=False) for x in column.to_pylist()], pa.string())
