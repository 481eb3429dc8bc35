"""Publishing through DB-API, into a database that may have neither arrays nor transactions."""

import json
from contextlib import AbstractContextManager, suppress

import pyarrow as pa

from dbmine.engines.dbapi.connection import Connection
from dbmine.engines.dbapi.vendors import SQLITE
from dbmine.engines.publishing import LABELS, Publisher
from dbmine.errors import RunError, UsageError

_ROWS_IN_INSERT = 5000


class DbapiPublisher(Publisher[Connection]):
    """Stores lists as JSON text, and uses a transaction where the connection has them."""

    def __init__(self, database: Connection, schema: str) -> None:
        super().__init__(database, schema)
        vendor = database.vendor
        self.types = {
            pa.int64(): vendor.integer,
            pa.float64(): vendor.real,
            pa.bool_(): vendor.boolean,
            **dict.fromkeys((pa.string(), LABELS), vendor.text),
        }

    def _transaction(self) -> AbstractContextManager[None]:
        return self.database.transaction(commit=True)

    def _table(self, name: str) -> str:
        return f"{self.place}.{self.database.quote(name)}"

    def _has_schema(self) -> bool:
        execute = self.database.execute
        if self.database.vendor is SQLITE:
            if self.schema not in (row[1] for row in execute("publish", "PRAGMA database_list")):
                raise UsageError(f"SQLite has no schemas such as {self.schema!r}. Use --into main.")
            return True
        with suppress(RunError):
            sql = "SELECT schema_name FROM information_schema.schemata"
            return (self.schema,) in execute("publish", sql)
        return False

    def _stored_columns(self, name: str) -> list[str]:
        table = self._table(name)
        return self.database.schema(table).names if self.database.exists(table) else []

    def _append(self, name: str, rows: pa.RecordBatchReader) -> None:
        for batch in rows:
            for start in range(0, len(batch), _ROWS_IN_INSERT):
                columns = [*map(_flat, batch.slice(start, _ROWS_IN_INSERT).columns)]
                self.database.insert(self.schema, name, pa.record_batch(columns, rows.schema.names))


def _flat(column: pa.Array) -> pa.Array:
    """Return a column of lists as JSON arrays, and any other column as it is."""
    if not pa.types.is_list(column.type):
        return column
    return pa.array([json.dumps(x, ensure_ascii=False) for x in column.to_pylist()], pa.string())
