"""The one procedure by which results replace earlier ones in a schema of any database."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager
from typing import Generic, TypeVar

import pyarrow as pa

from dbmine.engines.database import Database, Tables

ADatabase = TypeVar("ADatabase", bound=Database)

LABELS = pa.list_(pa.string())
# The types of dbmine's own columns, as DuckDB and PostgreSQL spell them.
SQL_TYPES = {
    pa.int32(): "integer",
    pa.int64(): "bigint",
    pa.float64(): "double precision",
    pa.bool_(): "boolean",
    pa.string(): "text",
    LABELS: "text[]",
}


class Publisher(ABC, Generic[ADatabase]):
    """Writes result tables into one schema. A subclass supplies what its database does its own way.

    Tables are kept and their rows replaced, so that the user's views, grants and added columns
    survive. The last of the tables is the marker: it is emptied first and filled last, so a row in
    it shows that all the others are whole.
    """

    types: Mapping[pa.DataType, str] = SQL_TYPES
    # What follows the list of columns in CREATE TABLE.
    table_options = ""

    def __init__(self, database: ADatabase, schema: str) -> None:
        self.database, self.schema = database, schema
        # The schema as SQL names it.
        self.place = database.quote(schema)

    def check(self, tables: Tables) -> None:
        """Raise if publishing these tables is sure to fail. Nothing is changed."""
        self._preparations(tables)

    def publish(self, tables: Tables) -> None:
        """Create the tables and columns that are missing, and replace the rows."""
        with self._transaction():
            self._prepare(self._preparations(tables))
            self._replace(tables)

    def _preparations(self, tables: Tables) -> list[str]:
        """Return the statements that create the missing schema, tables and columns.

        Raises RunError for a table that has a result's name but is not a result.
        """
        statements = []
        for name, result in tables.items():
            table = self._table(name)
            if stored := self._stored_columns(name):
                added = map(self._definition, result.lacking(table, stored))
                statements += [f"ALTER TABLE {table} ADD COLUMN {column}" for column in added]
            else:
                columns = ", ".join(map(self._definition, result.rows.schema))
                statements.append(f"CREATE TABLE {table} ({columns}){self.table_options}")
        if statements and not self._has_schema():
            statements.insert(0, f"CREATE SCHEMA IF NOT EXISTS {self.place}")
        return statements

    def _prepare(self, statements: list[str]) -> None:
        for statement in statements:
            self.database.execute("publish", statement)

    def _replace(self, tables: Tables) -> None:
        for name in reversed(list(tables)):
            # BigQuery refuses a DELETE without a condition.
            self.database.execute("publish", f"DELETE FROM {self._table(name)} WHERE 1 = 1")
        for name, result in tables.items():
            self._append(name, result.rows)

    def _table(self, name: str) -> str:
        return f"{self.place}.{name}"

    def _definition(self, column: pa.Field) -> str:
        return f"{self.database.quote(column.name)} {self.types[column.type]}"

    def _has_schema(self) -> bool:
        """Tell whether the schema is known to exist, which saves the privilege to create it."""
        return False

    @abstractmethod
    def _transaction(self) -> AbstractContextManager[None]:
        """Commit what the block does if it succeeds, and undo it otherwise."""

    @abstractmethod
    def _stored_columns(self, name: str) -> Collection[str]:
        """Return the column names of the schema's table `name`, or none if it does not exist."""

    @abstractmethod
    def _append(self, name: str, rows: pa.RecordBatchReader) -> None:
        """Insert the rows into the schema's table `name`, matching the columns by name."""
