"""What some drivers can do beyond DB-API."""

import os
import sqlite3
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from dbmine.engines.base import Batches
from dbmine.engines.database import ResultTable
from dbmine.engines.dbapi import values
from dbmine.engines.dbapi.connection import Connection
from dbmine.engines.dbapi.dialects import MYSQL, SQLITE, dialect_of
from dbmine.errors import InputError, RunError

_LOCK_SECONDS = 20


def borrow(connection: Any) -> Connection:
    """The class that suits a caller's connection."""
    dialect = dialect_of(connection)
    if hasattr(connection, "adbc_get_info"):
        return (AdbcSqlite if dialect is SQLITE else Adbc)(connection, dialect)
    if isinstance(connection, sqlite3.Connection):
        return Sqlite(connection, dialect)
    if hasattr(connection, "get_transaction_status"):
        return Psycopg2(connection, dialect)
    if dialect is MYSQL:
        from dbmine.engines.dbapi.mysql import MySql

        return MySql(connection, dialect)
    return Connection(connection, dialect)


class Sqlite(Connection):
    """Python's own driver."""

    def _is_idle(self) -> bool:
        with self.gate("begin", "-- is a transaction open?"):
            return not self.connection.in_transaction


class SqliteFile(Sqlite):
    """A file, opened read-only, and for writing only while results are published."""

    def __init__(self, path: Path) -> None:
        self._path = path
        super().__init__(self._connect("ro"), SQLITE)

    def check_publishing(self, schema: str, tables: Mapping[str, ResultTable]) -> None:
        super().check_publishing(schema, tables)
        if not all(os.access(each, os.W_OK) for each in (self._path, self._path.parent)):
            raise RunError(f"Cannot write {self._path}: permission denied. Use -o.")

    def publish(self, schema: str, tables: Mapping[str, ResultTable]) -> None:
        reading, self.connection = self.connection, self._connect("rw")
        try:
            super().publish(schema, tables)
        finally:
            self.connection.close()
            self.connection = reading

    def close(self) -> None:
        self.connection.close()

    def _connect(self, mode: str) -> sqlite3.Connection:
        address = f"{self._path.absolute().as_uri()}?mode={mode}"
        try:
            return sqlite3.connect(address, _LOCK_SECONDS, uri=True, check_same_thread=False)
        except sqlite3.Error as error:
            raise InputError(f"Cannot open {self._path}: {error}. Check the path.") from error


class Psycopg2(Connection):
    """It fetches a whole result at once, unless the cursor has a name."""

    def _is_idle(self) -> bool:
        return not self.connection.get_transaction_status()

    def _new_cursor(self, streaming: bool) -> Any:
        if streaming:
            return self.connection.cursor("dbmine", withhold=self.connection.autocommit)
        return self.connection.cursor()


class Adbc(Connection):
    """Rows come and go as Arrow."""

    def insert(self, schema: str, name: str, rows: pa.RecordBatch) -> None:
        place = {"catalog_name" if self.dialect is SQLITE else "db_schema_name": schema}
        with self.gate("publish", f"-- {len(rows):,} rows into {name}"), self._cursor() as cursor:
            cursor.adbc_ingest(name, rows, mode="append", **place)

    def _described(self, cursor: Any) -> pa.Schema:
        schema = cursor.fetch_arrow_table().schema
        return pa.schema([(x.name, getattr(x.type, "storage_type", x.type)) for x in schema])

    def _batches(self, cursor: Any, names: Sequence[str]) -> Batches:
        for batch in cursor.fetch_record_batch():
            yield pa.record_batch([*map(self._plain, names, batch.columns)], list(names))

    def _plain(self, name: str, column: pa.Array) -> pa.Array:
        if not isinstance(column, pa.ExtensionArray):
            return column
        if getattr(column.type, "type_name", None) != "numeric":
            return column.storage
        # PostgreSQL's numbers come as text, in which 1 and 1.0 differ.
        self.types_seen[name] = {Decimal}
        return pc.replace_substring_regex(column.storage, r"\.0+$|(\.\d*[1-9])0+$", r"\1")


class AdbcSqlite(Adbc):
    """The driver takes a column's type from its first rows, and fails on a later value of another.
    So every value comes as an SQL literal."""

    def _described(self, cursor: Any) -> pa.Schema:
        return pa.schema([(name, pa.null()) for name in super()._described(cursor).names])

    def _selected(self, column: str) -> str:
        return f"quote({column})"

    def _batches(self, cursor: Any, names: Sequence[str]) -> Batches:
        for batch in cursor.fetch_record_batch():
            columns = [[*map(values.from_literal, each.to_pylist())] for each in batch.columns]
            yield self._batch(columns, names, [None] * len(names))
