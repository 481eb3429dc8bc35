"""DuckDB: a private in-memory database, a file opened read-only, or a borrowed connection."""

import shutil
import sys
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from dbmine.engines.base import Kind, Speeds
from dbmine.engines.database import Tables
from dbmine.engines.duckdb import batch_loading, exact_text, splitting
from dbmine.engines.duckdb.duckdb_publisher import DuckDBPublisher
from dbmine.engines.duckdb.memory_limit import MemoryLimit
from dbmine.engines.duckdb.statements import DuckDBConnection
from dbmine.errors import DbmineError, RunError
from dbmine.resources import Resources

# Every DuckDB from this version on can open the files that dbmine creates.
_STORAGE_VERSION = "v1.2.0"
# For a file that cannot have the name that DuckDB would give it.
_ATTACHED = "dbmine_file"
# What follows the name of a work table that has a database file to itself.
_IN_FILE = ".main.cells"
_ROW_GROUP = 122_880
_MOST_PARTS = 8
_BYTES_PER_LINE = 140
_SPILLED_BYTES_PER_LINE = 12
_BYTES_PER_CELL = 2
# Each thread takes this for the hash table of a GROUP BY, however few its groups are.
_BYTES_PER_GROUPING = 2**22
_MOST_KEPT_BYTES = 2**28
_SMALL_ARRAY_BITS, _TABLE_ARRAY_BITS = 19, 16


class DuckDBEngine(DuckDBConnection):
    """Counts in this process. A private database spills to a scratch folder of its own."""

    speeds = Speeds(row=12e-9, word=3e-9, statement=0.003)
    # A join that spills to disk is several times slower than the same join in parts that do not.
    shard_lines = 16_000_000
    cached_counters = 2**20
    # A wide work table with more cells than this goes to a file.
    most_cells = sys.maxsize

    def __init__(self, connection: duckdb.DuckDBPyConnection, scratch: Path | None = None) -> None:
        super().__init__(connection, scratch)
        self._path: Path | None = None
        self._catalog: str | None = None
        self._stem = ""
        # Up to two to this power of counters fit in a plain array, one for each thread.
        self._array_bits = 0
        self._threads = 0
        self._limit: MemoryLimit | None = None
        self._in_files: set[str] = set()
        if scratch:
            self._remove_scratch = weakref.finalize(self, shutil.rmtree, scratch, True)

    @classmethod
    def start(cls, resources: Resources) -> "DuckDBEngine":
        """Start a private in-memory database within the memory and threads of `resources`."""
        try:
            scratch = Path(tempfile.mkdtemp(prefix="dbmine-", dir=resources.temp_dir))
        except OSError as error:
            message = f"Cannot write to {resources.temp_dir}: {error}. Set --temp-dir."
            raise RunError(message) from error
        kept = min(resources.engine_bytes // 16, _MOST_KEPT_BYTES)
        settings: dict[str, Any] = {
            # Freed memory that the allocator keeps counts against --memory too.
            "allocator_flush_threshold": f"{kept}B",
            "allocator_bulk_deallocation_flush_threshold": f"{2 * kept}B",
            "memory_limit": f"{resources.engine_bytes}B",
            "threads": resources.threads,
            "temp_directory": str(scratch / "spill"),
            "preserve_insertion_order": False,
            "autoinstall_known_extensions": False,
            "python_enable_replacements": False,
            "storage_compatibility_version": _STORAGE_VERSION,
        }
        engine = cls(duckdb.connect(config=settings), scratch)
        bytes_of_thread = resources.engine_bytes // resources.threads
        engine._array_bits = min(24, (bytes_of_thread // 64).bit_length())
        engine.show_sql = resources.show_sql
        engine.shard_lines = min(cls.shard_lines, resources.engine_bytes // _BYTES_PER_LINE)
        engine.most_cells = resources.least_engine_bytes // _BYTES_PER_CELL
        groupings = resources.least_engine_bytes // (resources.threads * _BYTES_PER_GROUPING)
        engine.most_groupings = max(1, groupings)
        engine._limit = MemoryLimit(engine.connection, resources)
        engine.execute("start", "SET enable_progress_bar = false")
        return engine

    @contextmanager
    def gate(self, purpose: str, sql: str) -> Iterator[None]:
        if self._limit:
            self._limit.fit()
        with super().gate(purpose, sql):
            yield

    def attach(self, path: Path, *, writable: bool = False) -> None:
        """Make a database file the current catalog, in place of any file attached before."""
        self._stem = next(filter(None, path.name.split(".")), _ATTACHED)
        self._attach(path, _ATTACHED, writable)
        if self._needs_its_name():
            self._attach(path, self._stem, writable)
        self._path = None if writable else path

    def parts(self, rows: int) -> int:
        if not self._threads:
            ((self._threads,),) = self.execute("count threads", "SELECT current_setting('threads')")
        # Each thread takes whole row groups, so a small table would leave all but one idle.
        return min(self._threads, _MOST_PARTS) if rows < _ROW_GROUP * self._threads else 1

    def scratch_bytes(self, lines: int) -> int:
        if self.scratch is None:
            return 0
        held = sum(path.stat().st_size for path in self.scratch.rglob("*") if path.is_file())
        return held + lines * _SPILLED_BYTES_PER_LINE * (lines > self.shard_lines)

    def key_ranges(self, rows: str, key: str, count: int) -> list[str]:
        return splitting.by_ranges(self, rows, key, count)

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
        """Switch optimisers off inside the block, unless the connection is borrowed.

        A GROUP BY with up to 2 ** `array_bits` possible keys then counts in a plain array.
        """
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

    @contextmanager
    def run(self) -> Iterator[None]:
        # Nobody else can write to a private database, so it needs no snapshot.
        snapshot = nullcontext() if self.scratch else self.transaction("begin", commit=False)
        with snapshot, super().run():
            yield

    def create_wide(self, purpose: str, sql: str, *, cells: int) -> str:
        # A temporary table beyond the memory is written out again after each read, which makes a
        # scan about ten times slower. A database file is written once.
        if self.scratch is None or cells <= self.most_cells:
            return self.create(purpose, sql)
        name = self._new_table(purpose)
        self._in_files.add(name)
        with self.gate(purpose, f"-- stored as {name}{_IN_FILE}\n{sql}"):
            (self.scratch / name).mkdir()
            path = self.literal(str(self.scratch / name / "cells.duckdb"))
            self.connection.sql(f"ATTACH {path} AS {name}; CREATE TABLE {name}{_IN_FILE} AS {sql}")
        return name + _IN_FILE

    def drop(self, name: str) -> None:
        super().drop(name.removesuffix(_IN_FILE))

    def load(self, purpose: str, batches: Iterable[pa.RecordBatch]) -> str:
        """Copy batches into a new work table, in their order, and return the table's name."""
        return batch_loading.load(self, purpose, batches)

    def is_steady(self, table: str) -> bool:
        return table in map(self._qualified, self._tables(views=False))

    def exact(self, relation: str, columns: Mapping[str, Kind]) -> dict[str, tuple[str, Kind]]:
        return exact_text.exact(self, relation, columns)

    def check_publishing(self, schema: str, tables: Tables) -> None:
        DuckDBPublisher(self, schema).check(tables)

    def publish(self, schema: str, tables: Tables) -> None:
        source = self._path
        try:
            if source:
                self.attach(source, writable=True)
            DuckDBPublisher(self, schema).publish(tables)
        finally:
            if source:
                with suppress(DbmineError):
                    self.attach(source)

    def _drop(self, name: str) -> None:
        if name in self._in_files:
            self.connection.sql(f"DETACH DATABASE IF EXISTS {name}")
        super()._drop(name)

    def _close(self) -> None:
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
        """Tell whether to attach the file under the catalog name that DuckDB would give it.

        Views and queries may use that name. But a schema of the same name is then ambiguous, so a
        file with such a schema gets the name only if a view needs it.
        """
        if self._stem.lower() in ("memory", "system", "temp", "main"):
            return False
        use = self.literal(rf'(?i)(^|\W)\Q{self._stem}\E"?\.("[^"]+"|\w+)\.')
        sql = self.render("may_name_catalog", name=self.literal(self._stem), use=use)
        return self.execute("list schemas", sql)[0][0]

    def _tables(self, *, views: bool = True) -> Sequence[tuple[str, ...]]:
        tables = self.execute("list tables", self.render("list_tables", views=views))
        return [(self._stem, *x[1:]) if x[0] == self._catalog else x for x in tables]

    def _qualified(self, parts: Sequence[str]) -> str:
        implied = parts[0] == self._stem and parts[1].lower() != str(self._catalog).lower()
        return super()._qualified(parts[implied:])

    def _split(self, rows: str, keys: Sequence[str], count: int) -> list[str]:
        if self.scratch is None:
            return splitting.in_table(self, rows, keys, count)
        folder = self.scratch / self._new_table("parts")
        return splitting.in_files(self, rows, keys, count, folder)
