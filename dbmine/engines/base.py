"""`Engine`: what dbmine asks of a database that counts."""

import enum
import itertools
import secrets
import sys
from abc import abstractmethod
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from dbmine.engines.database import Database
from dbmine.engines.templates import template
from dbmine.errors import DbmineError, UsageError

# A stream that holds a cursor or a file until it is used up or closed.
Batches = Generator[pa.RecordBatch, None, None]


class Kind(enum.Enum):
    """A column's type, as far as the way to read the column depends on it."""

    BOOLEAN = "boolean"
    INTEGER = "integer"
    NUMBER = "number"
    TEXT = "text"
    LIST = "list"
    OTHER = "other"


@dataclass(frozen=True)
class Speeds:
    """An engine's rough costs in seconds, from which the planner picks the shape of a query."""

    # For each row that a join yields, or that is grouped.
    row: float
    # For each 64-bit word that is read and counted.
    word: float
    # For each statement, however small.
    statement: float


class Engine(Database):
    """A connection to a database that counts, and the work tables that dbmine made on it.

    A new engine is a folder of this package, with a line in `sources/connecting.py`. It supplies:

    - `connect(given, resources)`, a function that opens an address or borrows a connection;
    - `name` and `speeds`;
    - `columns`, `_fetch`, `_create`, `_upload` and `_drop`, for the source and the work tables;
    - `execute`, `_tables`, `_explain` and `_close`, as any `Database` does, and `quote` and
      `literal` if it does not write names and text as the standard does;
    - `check_publishing` and `publish`, which hand over to its subclass of `Publisher`;
    - in `sql/<name>/`, its own spelling of each file of `sql/common/` that it cannot run.

    To count rightly it overrides `run` and `is_steady` if it has snapshots, `exact` if it has
    collations or types that compare unlike their text, `as_source` if it sends settings of its own,
    and `stream` to allow `--engine duckdb`. The other public methods are hints for speed, whose
    defaults are always right. The four methods from `_fetch` to `_drop` are called inside `gate`,
    so they let the driver's errors pass.
    """

    # The name in summaries, and of the folder in `sql/`.
    name: str
    speeds: Speeds
    # The most lines to join at a time, where the engine does not split a join well by itself.
    shard_lines = sys.maxsize
    # The most GROUP BYs or grouping sets whose hash tables one statement has the memory for.
    most_groupings = sys.maxsize
    # The most counters to give one GROUP BY, where it is faster while they fit the CPU's cache.
    cached_counters = sys.maxsize

    def __init__(self) -> None:
        super().__init__()
        self._prefix = f"dbmine_{secrets.token_hex(4)}"
        self._serial = itertools.count()
        self._work_tables: list[str] = []

    def render(self, query: str, /, **parts: object) -> str:
        """Fill in a query or fragment from `sql/`."""
        return template(self.name, query).format(**parts)

    def parts(self, rows: int) -> int:
        """Return into how many queries to split a join that streams a table of `rows` rows.

        Override it where one query over a small table would leave threads idle.
        """
        return 1

    def looked_up(self, table: str) -> str:
        """Return SQL for a work table in a join that looks up many more rows than the table has.

        Override it to add a hint, where the optimiser would not hash that table by itself.
        """
        return table

    def scratch_bytes(self, lines: int) -> int:
        """Estimate the bytes that the engine needs in `--temp-dir` once `lines` more are staged."""
        return 0

    def expect_lines(self, lines: int) -> None:
        """Tell the engine how many lines the source has, so that it can choose where they go."""

    def shards_for(self, lines: int) -> int:
        """Return the number of shards in which to join `lines` lines, by `shard_lines`."""
        return max(1, -(-lines // self.shard_lines))

    def split(self, rows: str, keys: Sequence[str], count: int) -> list[str]:
        """Split the relation `rows` by a hash of the `keys` expressions into `count` relations.

        The rows are read once. Equal keys of one type go to the same relation.
        """
        return [rows] if count == 1 else self._split(rows, keys, count)

    def key_ranges(self, rows: str, key: str, count: int) -> list[str]:
        """Cut the relation `rows`, of `count` rows, into shards by ranges of the integer `key`.

        Override it to do so where the rows are stored in the key's order, so that a range is read
        without the rest and needs no copy. The default leaves them whole, for `split`.
        """
        return [rows]

    def counting(self, *, dense: bool = False) -> AbstractContextManager[None]:
        """Tune the engine, inside the block, for queries whose joins are already in the best order.

        Such queries name the streamed table first. `dense` says that most of their counters will be
        hit.
        """
        return nullcontext()

    def tabulating(self) -> AbstractContextManager[None]:
        """Tune the engine, inside the block, for thousands of small GROUP BYs of one table."""
        return nullcontext()

    def fetch(self, purpose: str, sql: str) -> pa.Table:
        """Run a query and return its rows."""
        with self.gate(purpose, sql):
            return self._fetch(sql)

    def create(self, purpose: str, sql: str) -> str:
        """Store a query's rows in a new work table, and return the table's name."""
        name = self._new_table(purpose)
        with self.gate(purpose, f"-- stored as {name}\n{sql}"):
            self._create(name, sql)
        return name

    def create_wide(self, purpose: str, sql: str, *, cells: int) -> str:
        """Store about so many `cells` of small integers, to be read often. Return the table's name.

        Override it where a table that exceeds the memory needs another storage than `create`'s.
        """
        self.expect_lines(cells)
        return self.create(purpose, sql)

    def copy_source(self, sql: str) -> str:
        """Store the source's rows in a work table, so that the run reads one state of them.

        Returns the table's name. Override it where the copy needs more care than `create` gives.
        """
        return self.create("source", sql)

    def upload(self, purpose: str, rows: pa.Table) -> str:
        """Send rows of integers and text to a new work table, and return the table's name."""
        name = self._new_table(purpose)
        with self.gate(purpose, f"-- {rows.num_rows:,} rows uploaded to {name}"):
            self._upload(name, rows)
        return name

    def drop(self, name: str) -> None:
        """Remove a work table before its run ends."""
        self._work_tables.remove(name)
        with self.gate("clean up", f"-- {name} dropped"):
            self._drop(name)

    @contextmanager
    def run(self) -> Iterator[None]:
        """Hold one run: the work tables made inside the block go when it ends, however it ends.

        An engine that has snapshots overrides this, so that all queries in the block see one.
        """
        kept = len(self._work_tables)
        try:
            yield
        except BaseException:
            # The first error is the one to report, and it may have broken the connection.
            self._drop_since(kept, quietly=True)
            raise
        self._drop_since(kept, quietly=False)

    def read_table(self, table: str) -> pa.Table:
        return self.fetch("read results", f"SELECT * FROM {table}")

    def as_source(self, relation: str) -> str:
        """Return the user's table or parenthesised query in the form in which dbmine reads it.

        Override it where dbmine's own settings would change what a query or a view means.
        """
        return relation

    def is_steady(self, table: str) -> bool:
        """Tell whether all queries of a run see the same rows in the user's table or view.

        If not, the run first copies the columns that it needs. A view may draw its rows at random.
        """
        return False

    def exact(self, relation: str, columns: Mapping[str, Kind]) -> dict[str, tuple[str, Kind]]:
        """Find the columns whose values may be equal while their texts differ, or the reverse.

        A case-blind collation is the usual cause. Returns, by the name of each such column, an
        expression that compares as its text does, and the kind of that expression.
        """
        return {}

    def view(self, frame: Any) -> str:
        """Give a data frame of this engine's library a name in SQL, until the engine is closed."""
        raise UsageError(f"{self.name} cannot read a {type(frame).__name__}.")

    def stream(self, relation: str, columns: Mapping[str, Kind]) -> Batches:
        """Yield some columns of a relation in batches, for `--engine duckdb` to count elsewhere.

        An array may come as a list or as JSON text.
        """
        raise UsageError(f"Rows cannot be streamed from {self.name}.")

    @abstractmethod
    def columns(self, relation: str) -> dict[str, Kind]:
        """Return the kinds of the columns of a table or parenthesised query, by name, in order."""

    def _split(self, rows: str, keys: Sequence[str], count: int) -> list[str]:
        """Do the work of `split`, for a `count` above one."""
        raise NotImplementedError("An engine that sets `shard_lines` must split rows.")

    def _new_table(self, purpose: str) -> str:
        name = f"{self._prefix}_{next(self._serial)}_{purpose.replace(' ', '_')}"
        self._work_tables.append(name)
        return name

    def _drop_since(self, kept: int, *, quietly: bool) -> None:
        """Drop all work tables but the first `kept`. With `quietly`, a failure is ignored."""
        for name in reversed(self._work_tables[kept:]):
            with suppress(DbmineError) if quietly else nullcontext():
                self.drop(name)

    @abstractmethod
    def _fetch(self, sql: str) -> pa.Table:
        """Run a query, and return all its rows. Integers must arrive as such, and NULL as null."""

    @abstractmethod
    def _create(self, name: str, sql: str) -> None:
        """Store a query's rows under the unquoted `name`, which later queries use as it is.

        The rows must be computed once, as they may be numbered in an arbitrary order.
        """

    @abstractmethod
    def _upload(self, name: str, rows: pa.Table) -> None:
        """Store rows of 32-bit and 64-bit integers and text under the unquoted `name`."""

    @abstractmethod
    def _drop(self, name: str) -> None:
        """Remove a table of `_create` or `_upload`, which a failure may have left unmade."""
