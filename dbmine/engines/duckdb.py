"""DuckDB: a private in-memory database, a file opened read-only, or a borrowed connection."""

import glob
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from dbmine.engines import duckdb_copy, duckdb_publish, duckdb_split, duckdb_text
from dbmine.engines.base import Engine, Kind, Speeds
from dbmine.engines.database import ResultTable
from dbmine.engines.duckdb_signals import cancelled_by_signals
from dbmine.errors import DbmineError, InputError, RunError
from dbmine.masking import scrub
from dbmine.resources import Resources, full_temp_dir

_INTEGER_TYPES = {"tinyint", "smallint", "integer", "bigint", "utinyint", "usmallint", "uinteger"}
_KINDS = {
    "boolean": Kind.BOOLEAN,
    **dict.fromkeys(_INTEGER_TYPES, Kind.INTEGER),
    **dict.fromkeys(("float", "double", "decimal", "ubigint", "hugeint"), Kind.NUMBER),
    **dict.fromkeys(("varchar", "enum"), Kind.TEXT),
    **dict.fromkeys(("list", "array"), Kind.LIST),
}
# Every DuckDB from this version on can open the files that dbmine creates.
_STORAGE_VERSION = "v1.2.0"
# For a file that cannot have the name that DuckDB would give it.
_ATTACHED = "dbmine_file"
_ROW_GROUP = 122_880
_MOST_PARTS = 8
_BYTES_PER_LINE = 140
_SPILLED_BYTES_PER_LINE = 12
# The records of row groups, in work tables and in Parquet footers, are outside DuckDB's own limit.
_LINES_PER_UNCOUNTED_BYTE = 8
_MOST_KEPT_BYTES = 2**28
_SMALL_ARRAY_BITS, _TABLE_ARRAY_BITS = 19, 16


class DuckDBEngine(Engine):
    """Counts in this process, and spills to a scratch folder of its own."""

    name = "duckdb"
    speeds = Speeds(row=12e-9, word=3e-9, statement=0.003)
    # A join that spills to disk is several times slower than the same join in parts that do not.
    shard_lines = 16_000_000

    def __init__(self, connection: duckdb.DuckDBPyConnection, scratch: Path | None = None) -> None:
        """Borrow `connection`, or own it and the folder `scratch`."""
        super().__init__()
        self.connection = connection
        self.scratch = scratch
        self._path: Path | None = None
        self._catalog: str | None = None
        self._stem = ""
        # Up to two to this power of counters fit in a plain array, one for each thread.
        self._array_bits = 0
        self._memory = 0
        if scratch:
            self._remove_scratch = weakref.finalize(self, shutil.rmtree, scratch, True)

    @classmethod
    def start(cls, resources: Resources) -> "DuckDBEngine":
        """A private database within `resources`."""
        try:
            scratch = Path(tempfile.mkdtemp(prefix="dbmine-", dir=resources.temp_dir))
        except OSError as error:
            raise RunError(
                f"Cannot write to {resources.temp_dir}: {error}. Set --temp-dir."
            ) from error
        kept = min(resources.engine_bytes // 16, _MOST_KEPT_BYTES)
        settings: dict[str, Any] = {
            # Freed memory that the allocator keeps counts against --memory too.
            "allocator_flush_threshold": f"{kept}B",
            "allocator_bulk_deallocation_flush_threshold": f"{2 * kept}B",
            "threads": resources.threads,
            "temp_directory": str(scratch / "spill"),
            "preserve_insertion_order": False,
            "autoinstall_known_extensions": False,
            "python_enable_replacements": False,
            "storage_compatibility_version": _STORAGE_VERSION,
        }
        engine = cls(duckdb.connect(config=settings), scratch)
        engine._array_bits = min(
            24, (resources.engine_bytes // resources.threads // 64).bit_length()
        )
        engine.show_sql = resources.show_sql
        engine.limit_memory(resources.engine_bytes)
        engine.execute("start", "SET enable_progress_bar = false")
        return engine

    def limit_memory(self, size: int) -> None:
        """Keep a private database within so many bytes."""
        self._memory = size
        self.expect_lines(0)

    def expect_lines(self, lines: int) -> None:
        if self._memory:
            size = self._memory - min(lines // _LINES_PER_UNCOUNTED_BYTE, self._memory // 3)
            self.execute("limit memory", f"SET memory_limit = '{size}B'")
            self.shard_lines = min(self.shard_lines, size // _BYTES_PER_LINE)

    def attach(self, path: Path, *, writable: bool = False) -> None:
        """Make a database file the current one, in place of any other."""
        self._stem = next(filter(None, path.name.split(".")), _ATTACHED)
        self._attach(path, _ATTACHED, writable)
        if self._needs_its_name():
            self._attach(path, self._stem, writable)
        self._path = None if writable else path

    def execute(self, purpose: str, sql: str) -> None:
        """Run a statement that returns no rows."""
        with self.gate(purpose, sql):
            self.connection.sql(sql)

    def parts(self, rows: int) -> int:
        # Each thread takes whole row groups, so a small table would leave all but one idle.
        return min(self._threads, _MOST_PARTS) if rows < _ROW_GROUP * self._threads else 1

    def scratch_bytes(self, lines: int) -> int:
        if self.scratch is None:
            return 0
        held = sum(path.stat().st_size for path in self.scratch.rglob("*") if path.is_file())
        return held + lines * _SPILLED_BYTES_PER_LINE * (lines > self.shard_lines)

    def counting(self, *, dense: bool = False) -> AbstractContextManager[None]:
        # An array is faster than a hash table, unless it is large and stays mostly empty.
        bits = self._array_bits if dense else _SMALL_ARRAY_BITS
        return self._tuned(["join_order", "build_side_probe_side"], bits)

    def tabulating(self) -> AbstractContextManager[None]:
        every = self.fetch("tune", "SELECT name FROM duckdb_optimizers()")[0].to_pylist()
        needed = ("statistics_propagation", "unused_columns")
        return self._tuned([name for name in every if name not in needed], _TABLE_ARRAY_BITS)

    @contextmanager
    def _tuned(self, disabled: Sequence[str], array_bits: int) -> Iterator[None]:
        if self.scratch is None:
            yield
            return
        self.execute(
            "tune",
            f"SET disabled_optimizers = '{','.join(disabled)}'; "
            f"SET perfect_ht_threshold = {min(array_bits, self._array_bits)}",
        )
        try:
            yield
        finally:
            with suppress(DbmineError):
                self.execute("tune", "RESET disabled_optimizers; RESET perfect_ht_threshold")

    @cached_property
    def _threads(self) -> int:
        return self.fetch("count threads", "SELECT current_setting('threads')")[0][0].as_py()

    def literal(self, text: str) -> str:
        quoted = super().literal(text)
        return "(" + quoted.replace("\0", "' || chr(0) || '") + ")" if "\0" in text else quoted

    def paths(self, files: Sequence[Path | str]) -> str:
        """The paths as SQL, with nothing in them left for DuckDB to take as a pattern."""
        names = (x if isinstance(x, str) else str(x.absolute()) for x in files)
        literals = [self.literal(glob.escape(name)) for name in names]
        return literals[0] if len(files) == 1 else f"[{', '.join(literals)}]"

    @contextmanager
    def run(self) -> Iterator[None]:
        # Nobody else can write to a private database, and a caller's transaction is a snapshot.
        if self.scratch or self._in_transaction():
            with super().run():
                yield
            return
        self.execute("begin", "BEGIN")
        try:
            with super().run():
                yield
        finally:
            with suppress(DbmineError):
                self.execute("end", "ROLLBACK")

    @contextmanager
    def gate(self, purpose: str, sql: str) -> Iterator[None]:
        with cancelled_by_signals(self.connection), super().gate(purpose, sql):
            yield

    def view(self, frame: Any) -> str:
        name = f"{self._prefix}_frame"
        with self.gate("read the frame", f"-- an Arrow table is known as {name}"):
            self.connection.register(name, frame)
        return name

    @contextmanager
    def registered(self, rows: pa.Table) -> Iterator[str]:
        """A name for the rows, good inside the block."""
        name = f"{self._prefix}_arrow"
        with self.gate("upload", f"-- {len(rows):,} rows are known as {name}"):
            self.connection.register(name, rows)
        try:
            yield name
        finally:
            with suppress(duckdb.Error):
                self.connection.unregister(name)

    def load(self, purpose: str, batches: Iterable[pa.RecordBatch]) -> str:
        """Copy batches into a work table, in their order."""
        return duckdb_copy.load(self, purpose, batches)

    def columns(self, relation: str) -> dict[str, Kind]:
        return {name: _KINDS.get(x.id, Kind.OTHER) for name, x in self.types(relation).items()}

    def types(self, relation: str) -> dict[str, Any]:
        """The columns with DuckDB's own types."""
        sql = f"SELECT * FROM {relation} AS source"
        with self.gate("read the columns", sql):
            rows = self.connection.sql(sql)
            return dict(zip(rows.columns, rows.types, strict=True))

    def is_steady(self, table: str) -> bool:
        return table in map(self._qualified, self._tables("table_type <> 'VIEW'"))

    def exact(self, relation: str, columns: Mapping[str, Kind]) -> dict[str, tuple[str, Kind]]:
        return duckdb_text.exact(self, relation, columns)

    def check_publishing(self, schema: str, tables: Mapping[str, ResultTable]) -> None:
        duckdb_publish.check(self, schema, tables)

    def publish(self, schema: str, tables: Mapping[str, ResultTable]) -> None:
        source = self._path
        try:
            if source:
                self.attach(source, writable=True)
            if self._in_transaction():
                duckdb_publish.replace(self, schema, tables)
                return
            self.execute("publish", "BEGIN")
            try:
                duckdb_publish.replace(self, schema, tables)
                self.execute("publish", "COMMIT")
            except BaseException:
                with suppress(DbmineError):
                    self.execute("publish", "ROLLBACK")
                raise
        finally:
            if source:
                with suppress(DbmineError):
                    self.attach(source)

    def close(self) -> None:
        if self.scratch is None:
            self._drop_since(0, quietly=True)
            return
        self.connection.close()
        self._remove_scratch()

    def _attach(self, path: Path, catalog: str, writable: bool) -> None:
        if self._catalog:
            detach = f"USE memory.main; DETACH DATABASE IF EXISTS {self.quote(self._catalog)}"
            self.execute("close the database", detach)
        self._catalog, name = catalog, self.quote(catalog)
        settings = "TYPE duckdb" if writable else "TYPE duckdb, READ_ONLY"
        sql = f"ATTACH {self.literal(str(path.absolute()))} AS {name} ({settings})"
        self.execute(f"open {path}", f"{sql}; USE {name}.main")

    def _needs_its_name(self) -> bool:
        """Views and queries may name the file's catalog. But a schema of the same name is then
        ambiguous, so such a file gets its name only if a view needs it."""
        if self._stem.lower() in ("memory", "system", "temp", "main"):
            return False
        three_parts = rf'(?i)(^|\W)\Q{self._stem}\E"?\.("[^"]+"|\w+)\.'
        return self.fetch(
            "list schemas",
            "SELECT NOT EXISTS (FROM duckdb_schemas() WHERE lower(schema_name) = "
            f"lower({self.literal(self._stem)})) OR EXISTS (FROM duckdb_views() WHERE NOT internal "
            f"AND regexp_matches(sql, {self.literal(three_parts)}))",
        )[0][0].as_py()

    def _in_transaction(self) -> bool:
        # A failed BEGIN would abort the caller's transaction, so it cannot serve as the test.
        first, second = (self.fetch("begin", "SELECT txid_current()") for _ in range(2))
        return bool(first.equals(second))

    def _tables(self, condition: str = "true") -> Sequence[tuple[str, ...]]:
        listed = self.fetch(
            "list tables",
            "SELECT table_catalog, table_schema, table_name FROM information_schema.tables "
            f"WHERE {condition} ORDER BY table_catalog <> 'temp', "
            "table_catalog <> current_database(), table_schema <> current_schema(), 2, 3",
        )
        tables = zip(*listed.to_pydict().values(), strict=True)
        return [(self._stem, *x[1:]) if x[0] == self._catalog else x for x in tables]

    def _qualified(self, parts: Sequence[str]) -> str:
        implied = parts[0] == self._stem and parts[1].lower() != str(self._catalog).lower()
        return super()._qualified(parts[implied:])

    def _fetch(self, sql: str) -> pa.Table:
        return self.connection.sql(sql).to_arrow_table()

    def _create(self, name: str, sql: str) -> None:
        self.connection.sql(f"CREATE TEMP TABLE {name} AS {sql}")

    def _upload(self, name: str, rows: pa.Table) -> None:
        # A real table has statistics, which the optimiser needs to pick its joins.
        with self.registered(rows) as registered:
            self._create(name, f"SELECT * FROM {registered}")

    def _drop(self, name: str) -> None:
        self.connection.sql(f"DROP TABLE IF EXISTS temp.{name}")
        if self.scratch:
            shutil.rmtree(self.scratch / name, ignore_errors=True)

    def _split(self, rows: str, keys: Sequence[str], count: int) -> list[str]:
        if self.scratch is None:
            return duckdb_split.in_table(self, rows, keys, count)
        folder = self.scratch / self._new_table("parts")
        return duckdb_split.in_files(self, rows, keys, count, folder)

    def _explain(self, error: Exception, purpose: str) -> BaseException:
        reason = scrub(str(error).split("\n")[0])
        if isinstance(error, duckdb.InterruptException) or reason == "Query interrupted":
            return KeyboardInterrupt()
        is_full = "No space left" in reason or "File too large" in reason
        # DuckDB stops spilling when the disk is nearly full, and calls that a lack of memory too.
        if "max_temp_directory_size" in str(error) or (is_full and str(self.scratch) in reason):
            if self.scratch:
                return full_temp_dir(self.scratch.parent, purpose)
            return RunError(
                f"DuckDB has no room to spill ({purpose}). Free space in this connection's "
                "temp_directory, or raise its max_temp_directory_size."
            )
        if is_full:
            return RunError(f"The disk is full ({purpose}). Free space there. {reason}")
        if isinstance(error, duckdb.OutOfMemoryException):
            cure = "Raise --memory, or lower --threads"
            if not self.scratch:
                cure = "Raise this connection's memory_limit, or lower its threads"
            return RunError(f"DuckDB has too little memory ({purpose}). {cure}. {reason}")
        if "lock" in reason.lower().split() or "file handle conflict" in reason:
            return RunError(
                f"Cannot {purpose}: another connection has it locked. Close that one, or wait "
                f"for it, and run again. {reason}"
            )
        unreadable = purpose.startswith("open") or type(error) is duckdb.Error
        if purpose != "publish" and (
            unreadable or isinstance(error, duckdb.ProgrammingError | duckdb.DataError)
        ):
            return InputError(f"DuckDB could not read the source ({purpose}): {reason}")
        return RunError(f"DuckDB failed ({purpose}): {reason}")
