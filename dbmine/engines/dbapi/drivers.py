"""What some drivers can do beyond DB-API."""

import os
import sqlite3
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from dbmine.engines.base import Batches
from dbmine.engines.database import Tables
from dbmine.engines.dbapi import conversion
from dbmine.engines.dbapi.connection import Connection
from dbmine.engines.dbapi.dbapi_publisher import DbapiPublisher
from dbmine.engines.dbapi.mysql import MySql
from dbmine.engines.dbapi.vendors import MYSQL, SQLITE, UNKNOWN, vendor_of
from dbmine.errors import InputError, RunError

_LOCK_SECONDS = 20


def borrow(connection: Any) -> Connection:
    """Wrap a caller's ADBC or DB-API connection in the class that suits its driver."""
    vendor = vendor_of(connection, Driver(connection, UNKNOWN).ask)
    if hasattr(connection, "adbc_get_info"):
        return (AdbcSqlite if vendor is SQLITE else Adbc)(connection, vendor)
    if isinstance(connection, sqlite3.Connection):
        return Sqlite(connection, vendor)
    if hasattr(connection, "get_transaction_status"):
        return Psycopg2(connection, vendor)
    if vendor is MYSQL:
        return MySql(connection, vendor)
    return Driver(connection, vendor)


class Driver(Connection):
    """A connection through any DB-API driver, which publishes in the plain way."""

    def check_publishing(self, schema: str, tables: Tables) -> None:
        with self.run():
            DbapiPublisher(self, schema).check(tables)

    def publish(self, schema: str, tables: Tables) -> None:
        DbapiPublisher(self, schema).publish(tables)


class Sqlite(Driver):
    """A connection of Python's own `sqlite3`."""

    def is_idle(self) -> bool:
        with self.gate("begin", "-- is a transaction open?"):
            return not self.connection.in_transaction


class SqliteFile(Sqlite):
    """A SQLite file, opened read-only, and for writing only while results are published."""

    def __init__(self, path: Path) -> None:
        self._path = path
        super().__init__(self._connect("ro"), SQLITE)

    def check_publishing(self, schema: str, tables: Tables) -> None:
        super().check_publishing(schema, tables)
        if not all(os.access(each, os.W_OK) for each in (self._path, self._path.parent)):
            raise RunError(f"Cannot write {self._path}: permission denied. Use -o.")

    def publish(self, schema: str, tables: Tables) -> None:
        reading, self.connection = self.connection, self._connect("rw")
        try:
            super().publish(schema, tables)
        finally:
            self.connection.close()
            self.connection = reading

    def _close(self) -> None:
        self.connection.close()

    def _connect(self, mode: str) -> sqlite3.Connection:
        address = f"{self._path.absolute().as_uri()}?mode={mode}"
        try:
            return sqlite3.connect(address, _LOCK_SECONDS, uri=True, check_same_thread=False)
        except sqlite3.Error as error:
            raise InputError(f"Cannot open {self._path}: {error}. Check the path.") from error


class Psycopg2(Driver):
    """A connection of psycopg2, which fetches a whole result at once unless a cursor has a name."""

    def is_idle(self) -> bool:
        return not self.connection.get_transaction_status()

    def _new_cursor(self, streaming: bool) -> Any:
        named = {"name": "dbmine", "withhold": self.connection.autocommit}
        return self.connection.cursor(**named if streaming else {})


class Adbc(Driver):
    """An ADBC connection, through which rows come and go as Arrow."""

    def insert(self, table: Sequence[str], rows: pa.RecordBatch) -> None:
        *place, name = table
        levels = ["catalog_name"] if self.vendor is SQLITE else ["db_schema_name", "catalog_name"]
        named = dict(zip(levels, reversed(place), strict=False))
        with self.gate("publish", f"-- {len(rows):,} rows into {name}"), self.cursor() as cursor:
            cursor.adbc_ingest(name, rows, mode="append", **named)

    def require_inserting(self) -> None:
        """Do nothing, as ADBC takes rows without parameters."""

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
    """SQLite through ADBC, from which every value is selected as an SQL literal.

    That driver takes a column's type from its first rows, and fails on a later value of another.
    """

    def _described(self, cursor: Any) -> pa.Schema:
        return pa.schema([(name, pa.null()) for name in super()._described(cursor).names])

    def _selected(self, column: str) -> str:
        return f"quote({column})"

    def _batches(self, cursor: Any, names: Sequence[str]) -> Batches:
        for batch in cursor.fetch_record_batch():
            columns = [[*map(conversion.from_literal, each.to_pylist())] for each in batch.columns]
            yield self._batch(columns, names, [None] * len(names))
