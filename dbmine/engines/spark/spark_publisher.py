"""Publishing into a schema of Spark's catalog, which has no transaction over several tables."""

from contextlib import AbstractContextManager
from functools import reduce
from typing import Any

import pyarrow as pa

from dbmine.engines.base import Engine
from dbmine.engines.database import Tables
from dbmine.engines.publishing import LABELS, SQL_TYPES, Publisher
from dbmine.engines.spark.sessions import setting

_SPARK_TYPES = {pa.float64(): "double", pa.string(): "string", LABELS: "array<string>"}


class SparkPublisher(Publisher[Engine]):
    """Overwrites one table at a time, as Spark's own tables allow no DELETE."""

    types = SQL_TYPES | _SPARK_TYPES

    def __init__(self, engine: Engine, session: Any, schema: str) -> None:
        super().__init__(engine, schema)
        self._session = session
        self.place = ".".join(map(engine.quote, schema.split(".")))
        # Without USING, some sessions make a Hive text table, in which a line end splits a label.
        if provider := setting(session, "spark.sql.sources.default"):
            self.table_options = f" USING {provider}"

    def _transaction(self) -> AbstractContextManager[None]:
        return self.database.run()

    def _stored_columns(self, name: str) -> list[str]:
        with self.database.gate("check the destination", f"-- is there {self._table(name)}?"):
            exists = self._session.catalog.tableExists(self._table(name))
        return list(self.database.columns(self._table(name))) if exists else []

    def _replace(self, tables: Tables) -> None:
        # Reading the rows may fail, so all are read before a table is touched.
        held = {name: result.rows.read_all() for name, result in tables.items()}
        marker = list(held)[-1]
        for name, rows in [(marker, held[marker].schema.empty_table()), *held.items()]:
            self._append(name, rows.to_reader(), overwrite=True)

    def _append(self, name: str, rows: pa.RecordBatchReader, *, overwrite: bool = False) -> None:
        # By position, with NULL in any column that the user or a later format has added.
        stored = self.database.columns(self._table(name))
        values = [self.database.quote(x) if x in rows.schema.names else "NULL" for x in stored]
        with self.database.gate("publish", f"-- rows written to {self._table(name)}"):
            parts = [pa.Table.from_batches([batch]) for batch in rows]
            frames = map(self._session.createDataFrame, parts or [rows.schema.empty_table()])
            frame = reduce(lambda one, other: one.union(other), frames)
            frame.selectExpr(*values).write.insertInto(self._table(name), overwrite)
