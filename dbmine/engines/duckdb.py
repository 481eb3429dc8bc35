"""DuckDB: a private in-memory database, a file opened read-only, or a borrowed connection."""

import shutil
import tempfile
from pathlib import Path

import duckdb
import pyarrow as pa

from dbmine.engines.base import Engine, Kind, Speeds
from dbmine.errors import InputError, RunError, near_matches
from dbmine.resources import Resources

_INTEGER_TYPES = {"tinyint", "smallint", "integer", "bigint", "utinyint", "usmallint", "uinteger"}
_KINDS = {
    "boolean": Kind.BOOLEAN,
    **dict.fromkeys(_INTEGER_TYPES, Kind.INTEGER),
    **dict.fromkeys(("float", "double", "decimal", "ubigint", "hugeint"), Kind.NUMBER),
    **dict.fromkeys(("varchar", "enum"), Kind.TEXT),
    **dict.fromkeys(("list", "array"), Kind.LIST),
}


class DuckDBEngine(Engine):
    """Counts in this process, and spills to a scratch folder of its own."""

    name = "duckdb"
    speeds = Speeds(row=12e-9, word=3e-9, statement=0.003)

    def __init__(self, connection: duckdb.DuckDBPyConnection, scratch: Path | None = None) -> None:
        """Borrow `connection`, or own it and the folder `scratch`."""
        super().__init__()
        self.connection = connection
        self.scratch = scratch

    @classmethod
    def start(cls, resources: Resources, path: Path | None = None) -> "DuckDBEngine":
        """A private database within `resources`, with the file at `path` attached read-only."""
        scratch = Path(tempfile.mkdtemp(prefix="dbmine-", dir=resources.temp_dir))
        settings: dict[str, str | bool | int | float | list[str]] = {
            "memory_limit": f"{resources.engine_bytes}B",
            "threads": resources.threads,
            "temp_directory": str(scratch / "spill"),
            "preserve_insertion_order": False,
            "autoinstall_known_extensions": False,
            "python_enable_replacements": False,
        }
        engine = cls(duckdb.connect(config=settings), scratch)
        try:
            engine.execute("start", "SET enable_progress_bar = false")
            if path:
                attach = f"ATTACH {engine.literal(str(path))} AS source (READ_ONLY); USE source"
                engine.execute(f"open {path}", attach)
        except BaseException:
            engine.close()
            raise
        return engine

    def execute(self, purpose: str, sql: str) -> None:
        """Run a statement that returns no rows."""
        with self.gate(purpose, sql):
            self.connection.sql(sql)

    def table(self, name: str) -> str:
        listed = self.fetch(
            "list tables",
            "SELECT table_catalog, table_schema, table_name FROM information_schema.tables "
            "ORDER BY table_schema <> current_schema(), table_catalog <> current_database()",
        )
        tables = list(zip(*listed.to_pydict().values(), strict=True))
        for parts in tables:
            spellings = {".".join(parts[start:]).casefold() for start in range(3)}
            if name.casefold() in spellings:
                return ".".join(map(self.quote, parts))
        known = [parts[2] for parts in tables]
        raise InputError(f"There is no table {name!r}. {near_matches(name, known)}")

    def columns(self, relation: str) -> dict[str, Kind]:
        sql = f"SELECT * FROM {relation} AS source"
        with self.gate("read the columns", sql):
            rows = self.connection.sql(sql)
            kinds = [_KINDS.get(each.id, Kind.OTHER) for each in rows.types]
            return dict(zip(rows.columns, kinds, strict=True))

    def close(self) -> None:
        if self.scratch is None:
            self._drop_since(0, quietly=True)
            return
        self.connection.close()
        shutil.rmtree(self.scratch, ignore_errors=True)

    def _fetch(self, sql: str) -> pa.Table:
        return self.connection.sql(sql).to_arrow_table()

    def _create(self, name: str, sql: str) -> None:
        self.connection.sql(f"CREATE TEMP TABLE {name} AS {sql}")

    def _upload(self, name: str, rows: pa.Table) -> None:
        # A real table has statistics, which the optimiser needs to pick its joins.
        self.connection.register(f"{name}_arrow", rows)
        try:
            self._create(name, f"SELECT * FROM {name}_arrow")
        finally:
            self.connection.unregister(f"{name}_arrow")

    def _drop(self, name: str) -> None:
        self.connection.sql(f"DROP TABLE IF EXISTS temp.{name}")

    def _explain(self, error: Exception, purpose: str) -> BaseException:
        reason = str(error).split("\n")[0]
        if isinstance(error, duckdb.OutOfMemoryException):
            return RunError(f"DuckDB ran out of memory ({purpose}). Raise --memory. {reason}")
        if isinstance(error, duckdb.ProgrammingError | duckdb.DataError):
            return InputError(f"DuckDB could not read the source ({purpose}): {reason}")
        return RunError(f"DuckDB failed ({purpose}): {reason}")
