"""Spark, classic or through Spark Connect. Work tables are temporary views."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
from pyspark.errors import AnalysisException
from pyspark.sql.types import StringType, StructType

from dbmine.engines.base import Batches, Engine, Kind, Speeds
from dbmine.engines.database import Tables
from dbmine.engines.spark import sessions
from dbmine.engines.spark.spark_publisher import SparkPublisher
from dbmine.engines.spark.work_tables import WorkTables
from dbmine.errors import DbmineError, InputError, RunError, UsageError
from dbmine.resources import Resources

_KINDS = {
    "boolean": Kind.BOOLEAN,
    **dict.fromkeys(("byte", "short", "integer", "long"), Kind.INTEGER),
    **dict.fromkeys(("float", "double", "decimal"), Kind.NUMBER),
    **dict.fromkeys(("string", "varchar", "char"), Kind.TEXT),
    "array": Kind.LIST,
}
_COLLATION = re.compile(r" collate \w+")
_ROWS_IN_STREAMED_PART = 1_000_000
_ROWS_IN_PARTITION = 200_000
_MOST_BROADCAST_VALUES = 8_000_000
# Spark's own default, for a session that says `auto` or will not tell.
_MOST_PARTITIONS = 200


def connect(given: Any, resources: Resources) -> "SparkEngine":
    """Borrow a session or a frame's, or start one for `sc://`, `spark:MASTER` or `spark://`."""
    if isinstance(given, str):
        session, owned = sessions.start(given, resources)
        return SparkEngine(session, owned=owned)
    return SparkEngine(given.sparkSession if type(given).__name__ == "DataFrame" else given)


class SparkEngine(Engine):
    """Counts in a Spark session. A borrowed session is neither reconfigured nor stopped."""

    name = "spark"
    speeds = Speeds(row=60e-9, word=30e-9, statement=0.4)

    def __init__(self, session: Any, *, owned: bool = False) -> None:
        super().__init__()
        if not hasattr(session, "createDataFrame"):
            raise UsageError(f"Pass a Spark session or frame, not a {type(session).__name__}.")
        self.session = session
        self._owned = owned
        self._views: list[str] = []
        self._kept = WorkTables(session)
        # Set by the size of the source, which each run copies first.
        self._partitions = 1

    def render(self, query: str, /, **parts: object) -> str:
        return super().render(query, partitions=self._partitions, **parts)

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

    def execute(self, purpose: str, sql: str) -> list[tuple[Any, ...]]:
        with self.gate(purpose, sql):
            return list(map(tuple, self.session.sql(sql).collect()))

    def looked_up(self, table: str) -> str:
        # Spark's own choice is to sort both sides, of which the other is far the larger.
        with self.gate("size a table", f"-- {table}"):
            values = self._kept.count_rows(table) * len(self.session.table(table).columns)
        hint = "BROADCAST" if values <= _MOST_BROADCAST_VALUES else "SHUFFLE_HASH"
        return f"(SELECT /*+ {hint}({table}) */ * FROM {table})"

    def copy_source(self, sql: str) -> str:
        name = self._new_table("source")
        with self.gate("source", sql):
            # The user's view may hide a WITH.
            self._kept.checkpoint(name, self.session.sql(sql))
            # A work table keeps its partitions, and hundreds of tiny ones slow every query.
            setting = sessions.setting(self.session, "spark.sql.shuffle.partitions")
            most = int(setting) if setting.isdecimal() else _MOST_PARTITIONS
            self._partitions = min(most, 2 + self._kept.count_rows(name) // _ROWS_IN_PARTITION)
        return name

    def table(self, name: str) -> str:
        """Return SQL for a table of the catalog, or for Parquet files if the name is a path."""
        if is_path(name):
            return f"parquet.{self.quote(_located(name))}"
        with suppress(AnalysisException):
            if self.session.catalog.tableExists(name):
                return name
        return super().table(name)

    def files(self, path: str) -> str:
        """Return the name of a view of Parquet files, in which partition columns are text.

        Left to itself, Spark would read the partitions `007` and `7` as one number.
        """
        with self.gate("read the files", f"-- {path}"):
            frame = self.session.read.parquet(_located(path))
            folders = unquote(next(iter(frame.inputFiles()), "")).split("/")[:-1]
            names = {unquote(x.partition("=")[0]) for x in folders if "=" in x}
            fields = list(frame.schema.fields)
            # Partitions come last.
            for field in takewhile(lambda x: x.name in names, reversed(fields)):
                if field.name not in self.session.read.parquet(frame.inputFiles()[0]).columns:
                    field.dataType = StringType()
            return self.view(self.session.read.schema(StructType(fields)).parquet(_located(path)))

    def holds(self, path: str, pattern: str) -> bool:
        """Tell whether the workers see any file that matches the glob `pattern` in a folder."""
        # Spark lists no file of a stream's log, but it does fail on a glob that matches nothing.
        return self._listed(f"{path}/{pattern}") is not None

    def partition_depth(self, path: str) -> int:
        """Return the most `column=value` folders in a row that lie above any file of a path."""
        tails = (re.search(r"(/[^/]*=[^/]*)*(?=/[^/]*$)", x) for x in self._listed(path) or ())
        return max((tail[0].count("/") for tail in tails if tail), default=0)

    def _listed(self, path: str) -> list[str] | None:
        # A folder above the source may be closed to the user. The source's own errors come later.
        with suppress(DbmineError), self.gate("look at the files", f"-- {path}"):
            files = self.session.read.format("binaryFile").option("recursiveFileLookup", True)
            # For a single glob, Spark would log a stack trace as it looks for a stream's log.
            return files.load([_located(path)] * 2).inputFiles()
        return None

    def view(self, frame: Any) -> str:
        name = f"{self._prefix}_frame"
        self._views.append(name)
        with self.gate("read the frame", f"-- the frame is known as {name}"):
            _distinct_plan(frame, name).createTempView(name)
        return name

    def exact(self, relation: str, columns: Mapping[str, Kind]) -> dict[str, tuple[str, Kind]]:
        types = {name: kind.simpleString() for name, kind in self._types(relation).items()}
        return {
            name: (f"CAST({self.quote(name)} AS {_COLLATION.sub('', types[name])})", kind)
            for name, kind in columns.items()
            if kind in (Kind.TEXT, Kind.LIST) and _COLLATION.search(types[name])
        }

    def columns(self, relation: str) -> dict[str, Kind]:
        types = {
            x: _COLLATION.sub("", kind.typeName()) for x, kind in self._types(relation).items()
        }
        return {name: _KINDS.get(kind, Kind.OTHER) for name, kind in types.items()}

    def _types(self, relation: str) -> dict[str, Any]:
        sql = f"SELECT * FROM {relation} AS source"
        with self.gate("read the columns", sql):
            return {field.name: field.dataType for field in self.session.sql(sql).schema}

    def stream(self, relation: str, columns: Mapping[str, Kind]) -> Batches:
        names = ", ".join(map(self.quote, columns))
        with self.run():
            table = self.copy_source(f"SELECT {names} FROM {relation} AS source")
            rows = self.fetch("count rows", f"SELECT count(*) FROM {table}")[0][0].as_py()
            parts = rows // _ROWS_IN_STREAMED_PART + 1
            for part in range(parts):
                sql = f"SELECT * FROM {table} WHERE pmod(xxhash64({names}), {parts}) = {part}"
                yield from self.fetch("stream the rows", sql).combine_chunks().to_batches()

    def check_publishing(self, schema: str, tables: Tables) -> None:
        SparkPublisher(self, self.session, schema).check(tables)
        kind = sessions.setting(self.session, "spark.sql.catalogImplementation")
        ours = self._owned and "connect" not in type(self.session).__module__
        if ours and kind == "in-memory" and "." not in schema:
            raise UsageError(
                "This Spark session has no catalog that outlives the run, so --into would be lost. "
                "Write with -o, or set spark.sql.catalogImplementation=hive in spark-defaults.conf."
            )

    def publish(self, schema: str, tables: Tables) -> None:
        SparkPublisher(self, self.session, schema).publish(tables)

    def _close(self) -> None:
        with suppress(Exception):
            self._drop_since(0, quietly=True)
            for view in self._views:
                self._drop(view)
        if self._owned:
            with suppress(Exception):
                self.session.stop()

    def _tables(self) -> Sequence[tuple[str, ...]]:
        listed = self.fetch("list tables", "SHOW TABLES").to_pylist()
        return [tuple(filter(None, (row["namespace"], row["tableName"]))) for row in listed]

    def _fetch(self, sql: str) -> pa.Table:
        return self.session.sql(sql).toArrow()

    def _create(self, name: str, sql: str) -> None:
        frame = self.session.sql(sql)
        if re.search(r"\bWITH\b", sql):
            self._kept.checkpoint(name, frame.coalesce(self._partitions))
        elif "basket" in frame.columns:
            # Such tables are joined on it, and so their joins neither move nor sort rows.
            if f"REPARTITION({self._partitions}, basket)" not in sql:
                frame = frame.repartition(self._partitions, "basket")
            self._kept.cache(name, frame.sortWithinPartitions("basket"))
        else:
            self._kept.cache(name, frame.coalesce(self._partitions))

    def _upload(self, name: str, rows: pa.Table) -> None:
        self.session.createDataFrame(rows).hint("broadcast").createTempView(name)

    def _drop(self, name: str) -> None:
        self._kept.drop(name)

    def _explain(self, error: Exception, purpose: str) -> DbmineError:
        reason = sessions.reason_of(error)
        if isinstance(error, AnalysisException) and purpose != "publish":
            return InputError(f"Spark could not read the source ({purpose}): {reason}")
        if isinstance(error, ConnectionError) or "Network" in type(error).__name__:
            return RunError(f"Lost the connection to Spark ({purpose}): {reason}. Run again.")
        return RunError(f"Spark failed ({purpose}): {reason}")


def is_path(table: str) -> bool:
    """Tell whether the value of `--table` names files, and not a table of the catalog."""
    return "/" in table or table.endswith(".parquet")


def _located(path: str) -> str:
    """Return a path as Spark must get it: absolute, if it exists on this machine."""
    return str(Path(path).absolute()) if Path(path).exists() else path


def _distinct_plan(frame: Any, name: str) -> Any:
    """Return a frame of the same rows whose plan equals no other.

    Spark keys its cache by plan, so dropping a view would uncache a user's equal frame.
    """
    return frame.where(f"'{name}' <> ''")
