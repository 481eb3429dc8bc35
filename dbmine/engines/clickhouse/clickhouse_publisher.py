"""Publishing into a ClickHouse database, which has no transactions."""

from contextlib import AbstractContextManager, nullcontext

import pyarrow as pa

from dbmine.engines.base import Engine
from dbmine.engines.clickhouse.session import Session
from dbmine.engines.database import Tables
from dbmine.engines.publishing import LABELS, Publisher
from dbmine.errors import RunError

_SCALARS = {pa.int64(): "Int64", pa.float64(): "Float64", pa.bool_(): "Bool", pa.string(): "String"}


class ClickHousePublisher(Publisher[Engine]):
    """Empties and refills each table from its draft. A schema is a database here."""

    types = {x: f"Nullable({name})" for x, name in _SCALARS.items()} | {LABELS: "Array(String)"}
    table_options = " ENGINE = MergeTree ORDER BY tuple()"
    schema_word = "DATABASE"

    def __init__(self, engine: Engine, session: Session, schema: str) -> None:
        super().__init__(engine, schema)
        self._session = session

    def check(self, tables: Tables) -> None:
        if self._session.own.get("readonly", "0") != "0":
            raise RunError(
                "This ClickHouse user is read-only, so --into cannot work. Write the results with "
                "-o, or connect as a user who may write."
            )
        super().check(tables)

    def _is_atomic(self) -> bool:
        return False

    def _transaction(self) -> AbstractContextManager[None]:
        return nullcontext()

    def _has_schema(self) -> bool:
        name = self.database.literal(self.schema)
        return bool(self._execute(f"SELECT 1 FROM system.databases WHERE name = {name}"))

    def _stored_columns(self, name: str) -> list[str]:
        schema, table = map(self.database.literal, (self.schema, name))
        sql = f"SELECT name FROM system.columns WHERE database = {schema} AND table = {table}"
        return [column for (column,) in self._execute(sql)]

    def _overwrite(self, name: str, insertion: str) -> None:
        self._execute(f"TRUNCATE TABLE {self._table(name)}")
        self._execute(f"INSERT INTO {insertion}")

    def _append(self, name: str, rows: pa.RecordBatchReader) -> None:
        with self.database.gate("publish", f"-- rows written to {self._table(name)}"):
            for batch in rows:
                self._session.insert(self._table(name), pa.Table.from_batches([batch]))
