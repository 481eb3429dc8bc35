"""Publishing into a schema of Spark's catalog, which has no transaction over several tables."""

from contextlib import AbstractContextManager
from typing import Any

import pyarrow as pa

from dbmine.engines.base import Engine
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

    def _is_atomic(self) -> bool:
        return False

    def _transaction(self) -> AbstractContextManager[None]:
        return self.database.run()

    def _stored_columns(self, name: str) -> list[str]:
        with self.database.gate("check the destination", f"-- is there {self._table(name)}?"):
            exists = self._session.catalog.tableExists(self._table(name))
        return list(self.database.columns(self._table(name))) if exists else []

    def _table_names(self) -> list[str]:
        with self.database.gate("list tables", f"-- the tables of {self.place}"):
            if not self._session.catalog.databaseExists(self.place):
                return []
            return [
                x.tableName for x in self._session.sql(f"SHOW TABLES IN {self.place}").collect()
            ]

    def _overwrite(self, name: str, insertion: str) -> None:
        self._execute(f"INSERT OVERWRITE TABLE {insertion}")

    def _append(self, name: str, rows: pa.RecordBatchReader) -> None:
        # Only drafts are appended to, so the columns are in the rows' own order.
        with self.database.gate("publish", f"-- rows written to {self._table(name)}"):
            for batch in rows:
                frame = self._session.createDataFrame(pa.Table.from_batches([batch]))
                frame.write.insertInto(self._table(name))
