"""Spark, classic or through Spark Connect. Work tables are cached temporary views."""

import logging
import os
import re
import shutil
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import reduce
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyspark.errors import AnalysisException
from pyspark.sql import SparkSession

from dbmine.engines.base import Engine, Kind, ResultTable, Speeds
from dbmine.errors import DbmineError, InputError, RunError, UsageError
from dbmine.masking import mask, scrub
from dbmine.resources import Resources

_KINDS = {
    "boolean": Kind.BOOLEAN,
    **dict.fromkeys(("byte", "short", "integer", "long"), Kind.INTEGER),
    **dict.fromkeys(("float", "double", "decimal"), Kind.NUMBER),
    **dict.fromkeys(("string", "varchar", "char"), Kind.TEXT),
    "array": Kind.LIST,
}
# Staged tables are partitioned by basket, so that their joins move no rows.
_BY_BASKET = ("_lines", "_words")
_ROWS_IN_STREAMED_PART = 1_000_000
_ROWS_IN_PARTITION = 200_000
_SMALLEST_HEAP = 512 * 2**20


class SparkEngine(Engine):
    """Counts in a session. A borrowed one is neither reconfigured nor stopped."""

    name = "spark"
    speeds = Speeds(row=60e-9, word=6e-9, statement=0.4)
    has_snapshots = False

    def __init__(self, session: Any, *, owned: bool = False) -> None:
        super().__init__()
        if not hasattr(session, "createDataFrame"):
            raise UsageError(f"Pass a Spark session or frame, not a {type(session).__name__}.")
        self.session = session
        self._owned = owned
        self._views: list[str] = []
        # Set by the size of the source, which each run caches first.
        self._partitions = 1

    @classmethod
    def start(cls, address: str, resources: Resources) -> "SparkEngine":
        """A session for `sc://...`, `spark:MASTER` or a standalone master's `spark://...`."""
        builder = SparkSession.builder
        # dbmine reports a failed statement itself, in one line.
        logging.getLogger("SQLQueryContextLogger").disabled = True
        warnings.filterwarnings("ignore", "PySpark does not yet fully support|.RETRIES_EXCEEDED")
        try:
            if address.startswith("sc://"):
                return cls(_connect(address), owned=True)
            if active := SparkSession.getActiveSession():
                return cls(active)
            if not (shutil.which("java") or os.environ.get("JAVA_HOME")):
                raise RunError("Spark needs Java 17 or later, and there is no `java` on the PATH.")
            master = address if address.startswith("spark://") else address.removeprefix("spark:")
            settings = _settings(master, resources)
            session = builder.master(master).appName("dbmine").config(map=settings).getOrCreate()
            cores = session.sparkContext.defaultParallelism
            if master.startswith("local"):
                session.conf.set("spark.sql.shuffle.partitions", cores)
            return cls(session, owned=True)
        except DbmineError:
            raise
        except Exception as error:
            raise RunError(f"Cannot start Spark at {mask(address)}: {_reason(error)}") from None

    def quote(self, name: str) -> str:
        return "`" + name.replace("`", "``") + "`"

    def literal(self, text: str) -> str:
        # Spark would replace ${name} with a variable's value, even inside quotes.
        escaped = text.replace("\\", "\\\\").replace("'", "\\'").replace("${", "\\u0024{")
        return f"'{escaped}'"

    @contextmanager
    def run(self) -> Iterator[None]:
        self.session.addTag(self._prefix)
        try:
            with super().run():
                try:
                    yield
                except KeyboardInterrupt:
                    with suppress(Exception):
                        self.session.interruptTag(self._prefix)
                    raise
        finally:
            with suppress(Exception):
                self.session.removeTag(self._prefix)

    def table(self, name: str) -> str:
        """A catalog table, or Parquet files if the name is a path."""
        if "/" in name or name.endswith(".parquet"):
            path = str(Path(name).absolute()) if Path(name).exists() else name
            return f"parquet.{self.quote(path)}"
        with suppress(AnalysisException):
            if self.session.catalog.tableExists(name):
                return name
        return super().table(name)

    def view(self, frame: Any) -> str:
        self._views.append(f"{self._prefix}_frame")
        with self.gate("read the frame", f"-- the frame is known as {self._views[-1]}"):
            frame.createTempView(self._views[-1])
        return self._views[-1]

    def columns(self, relation: str) -> dict[str, Kind]:
        sql = f"SELECT * FROM {relation} AS source"
        with self.gate("read the columns", sql):
            fields = self.session.sql(sql).schema.fields
            return {x.name: _KINDS.get(x.dataType.typeName(), Kind.OTHER) for x in fields}

    def stream(self, relation: str, columns: Mapping[str, Kind]) -> Iterator[pa.RecordBatch]:
        names = ", ".join(map(self.quote, columns))
        with self.run():
            table = self.create("source", f"SELECT {names} FROM {relation} AS source")
            rows = self.fetch("count rows", f"SELECT count(*) FROM {table}")[0][0].as_py()
            parts = rows // _ROWS_IN_STREAMED_PART + 1
            for part in range(parts):
                sql = f"SELECT * FROM {table} WHERE pmod(xxhash64({names}), {parts}) = {part}"
                yield from self.fetch("stream the rows", sql).combine_chunks().to_batches()

    def check_publishing(self, schema: str) -> None:
        with self.gate("check the destination", "-- the kind of catalog"):
            kind = self.session.conf.get("spark.sql.catalogImplementation")
        ours = self._owned and "connect" not in type(self.session).__module__
        if ours and kind == "in-memory" and "." not in schema:
            raise UsageError(
                "This Spark session has no catalog that outlives the run, so --into would be lost. "
                "Write with -o, or set spark.sql.catalogImplementation=hive in spark-defaults.conf."
            )

    def publish(self, schema: str, tables: Mapping[str, ResultTable]) -> None:
        """Spark has no transaction over several tables. The last one is emptied first and filled
        last, so a row in it shows that all the others are whole."""
        place = ".".join(map(self.quote, schema.split(".")))
        with self.run(), self.gate("publish", f"-- into {place}"):
            results = {f"{place}.{name}": result for name, result in tables.items()}
            frames = {table: self._frame(result.rows) for table, result in results.items()}
            self.session.sql(f"CREATE SCHEMA IF NOT EXISTS {place}")
            lacking = {
                table: result.lacking(table, self.columns(table)).names
                for table, result in results.items()
                if self.session.catalog.tableExists(table)
            }
            for table, frame in frames.items():
                if table not in lacking:
                    frame.limit(0).write.saveAsTable(table)
                elif lacking[table]:
                    added = ", ".join(
                        f"{self.quote(x)} {frame.schema[x].dataType.simpleString()}"
                        for x in lacking[table]
                    )
                    self.session.sql(f"ALTER TABLE {table} ADD COLUMNS ({added})")
            marker, last = list(frames.items())[-1]
            for table, frame in [(marker, last.limit(0)), *frames.items()]:
                # By place, and NULL in any column that the user or a later format has added.
                values = (
                    self.quote(x) if x in frame.columns else "NULL" for x in self.columns(table)
                )
                frame.selectExpr(*values).write.insertInto(table, True)

    def close(self) -> None:
        with suppress(Exception):
            self._drop_since(0, quietly=True)
            for view in self._views:
                self._drop(view)
        if self._owned:
            with suppress(Exception):
                self.session.stop()

    def _frame(self, reader: pa.RecordBatchReader) -> Any:
        parts = [pa.Table.from_batches([batch]) for batch in reader]
        frames = map(self.session.createDataFrame, parts or [reader.schema.empty_table()])
        return reduce(lambda one, other: one.union(other), frames)

    def _tables(self) -> Sequence[tuple[str, ...]]:
        listed = self.fetch("list tables", "SHOW TABLES").to_pylist()
        return [tuple(filter(None, (row["namespace"], row["tableName"]))) for row in listed]

    def _fetch(self, sql: str) -> pa.Table:
        return self.session.sql(sql).toArrow()

    def _create(self, name: str, sql: str) -> None:
        frame = self.session.sql(sql)
        is_source = name.endswith("_source")
        if name.endswith(_BY_BASKET):
            frame = frame.repartition(self._partitions, "basket")
        elif not is_source:
            frame = frame.coalesce(self._partitions)
        frame.createTempView(name)
        self.session.sql(f"CACHE TABLE {name}")
        if is_source:
            # A cached table keeps its partitions, and hundreds of tiny ones slow every query.
            most = int(self.session.conf.get("spark.sql.shuffle.partitions"))
            self._partitions = min(most, 2 + self.session.table(name).count() // _ROWS_IN_PARTITION)

    def _upload(self, name: str, rows: pa.Table) -> None:
        self.session.createDataFrame(rows).hint("broadcast").createTempView(name)

    def _drop(self, name: str) -> None:
        self.session.catalog.dropTempView(name)

    def _explain(self, error: Exception, purpose: str) -> DbmineError:
        reason = _reason(error)
        if isinstance(error, AnalysisException) and purpose != "publish":
            return InputError(f"Spark could not read the source ({purpose}): {reason}")
        if isinstance(error, ConnectionError) or "Network" in type(error).__name__:
            return RunError(f"Lost the connection to Spark ({purpose}): {reason}. Run again.")
        return RunError(f"Spark failed ({purpose}): {reason}")


def _connect(address: str) -> Any:
    from pyspark.sql.connect.client.retries import DefaultPolicy

    session = SparkSession.builder.remote(address).create()
    # The default keeps trying a server that is gone for over ten minutes.
    session.client.set_retry_policies([DefaultPolicy(max_retries=4)])
    session.conf.get("spark.sql.shuffle.partitions")
    return session


def _settings(master: str, resources: Resources) -> dict[str, Any]:
    settings = {
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "OFF",
        "spark.sql.join.preferSortMergeJoin": "false",
    }
    if master.startswith("local"):
        heap = max(resources.engine_bytes, _SMALLEST_HEAP)
        settings |= {
            "spark.ui.enabled": "false",
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.driver.memory": f"{heap // 2**20}m",
            "spark.local.dir": str(resources.temp_dir),
        }
    return settings


def _reason(error: Exception) -> str:
    if details := re.search(r'details = "(.*)"', str(error)):
        return scrub(details[1])
    lines = [line.strip(": ") for line in str(error).split("\n") if line.strip()] or [repr(error)]
    # Py4J's first line only says which method was called.
    return scrub(lines[lines[0].startswith("An error occurred while calling") and len(lines) > 1])
