"""Publishing through DB-API, into a database that may have neither arrays nor transactions."""

import json
from contextlib import AbstractContextManager, suppress

import pyarrow as pa

from dbmine.engines.database import Tables
from dbmine.engines.dbapi.connection import Connection
from dbmine.engines.dbapi.vendors import SQLITE
from dbmine.engines.publishing import LABELS, Publisher
from dbmine.errors import RunError, UsageError

_ROWS_IN_INSERT = 5000


class DbapiPublisher(Publisher[Connection]):
    """Stores lists as JSON text, and relies on a transaction only where it is sure to get one."""

    def __init__(self, database: Connection, schema: str) -> None:
        super().__init__(database, schema)
        vendor = database.vendor
        # A warehouse's schema may be named with its catalog.
        self._parts = [schema] if vendor.folder else [*map(vendor.folded, schema.split("."))]
        self.place = ".".join(map(database.quote, self._parts))
        self.types = {
            pa.int64(): vendor.integer,
            pa.float64(): vendor.real,
            pa.bool_(): vendor.boolean,
            **dict.fromkeys((pa.string(), LABELS), vendor.text),
        }

    def check(self, tables: Tables) -> None:
        self.database.require_inserting()
        super().check(tables)

    def _is_atomic(self) -> bool:
        if self.database.vendor is not SQLITE:
            return bool(self.database.vendor.has_transactions)
        with self.database.run():
            self._has_schema()
            # Without a journal, SQLite cannot roll back.
            ((journal,),) = self._execute(f"PRAGMA {self.place}.journal_mode")
        return journal != "off" and self.database.is_idle() is not None

    def _transaction(self) -> AbstractContextManager[None]:
        return self.database.transaction(commit=True)

    def _committed(self) -> AbstractContextManager[None]:
        return self.database.transaction(commit=True, begin=False)

    def _table(self, name: str) -> str:
        return f"{self.place}.{self._quoted(name)}"

    def _quoted(self, name: str) -> str:
        return self.database.quote(self.database.vendor.folded(name))

    def _has_schema(self) -> bool:
        if self.database.vendor is SQLITE:
            if self.schema not in (row[1] for row in self._execute("PRAGMA database_list")):
                raise UsageError(f"SQLite has no schemas such as {self.schema!r}. Use --into main.")
            return True
        with suppress(RunError):
            listed = self._execute("SELECT schema_name FROM information_schema.schemata")
            return tuple(self._parts) in listed
        return False

    def _prepare(self, statements: list[str]) -> None:
        for statement in statements:
            # A warehouse's schema may be there unlisted. If it is not, CREATE TABLE will say so.
            unsure = statement.startswith("CREATE SCHEMA") and not self.database.vendor.folder
            with suppress(*[RunError] * unsure):
                self._execute(statement)

    def _stored_columns(self, name: str) -> list[str]:
        table = self._table(name)
        stored = self.database.schema(table).names if self.database.exists(table) else []
        return self.database.unfolded(stored)

    def _append(self, name: str, rows: pa.RecordBatchReader) -> None:
        folded = self.database.vendor.folded
        names = [*map(folded, rows.schema.names)]
        for batch in rows:
            for start in range(0, len(batch), _ROWS_IN_INSERT):
                columns = [*map(_flat, batch.slice(start, _ROWS_IN_INSERT).columns)]
                self.database.insert([*self._parts, folded(name)], pa.record_batch(columns, names))


def _flat(column: pa.Array) -> pa.Array:
    """Return a column of lists as JSON arrays, and any other column as it is."""
    if not pa.types.is_list(column.type):
        return column
    return pa.array([json.dumps(x, ensure_ascii=False) for x in column.to_pylist()], pa.string())
