"""What dbmine asks of a database that counts."""

import enum
import itertools
import secrets
import sys
from abc import abstractmethod
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from dbmine.engines.database import Database
from dbmine.engines.templates import template
from dbmine.errors import DbmineError, UsageError

# A stream that holds a cursor or a file until it is used up or closed.
Batches = Generator[pa.RecordBatch, None, None]


class Kind(enum.Enum):
    """As much of a column's type as reading it depends on."""

    BOOLEAN = "boolean"
    INTEGER = "integer"
    NUMBER = "number"
    TEXT = "text"
    LIST = "list"
    OTHER = "other"


@dataclass(frozen=True)
class Speeds:
    """An engine's rough costs in seconds, from which the planner picks SQL shapes."""

    # For each row that a join yields, or that is grouped.
    row: float
    # For each 64-bit word that is read and counted.
    word: float
    # For each statement, however small.
    statement: float


class Engine(Database):
    """A connection, and the work tables that dbmine made on it."""

    # The name in summaries, and of the folder in `sql/`.
    name: str
    speeds: Speeds
    # The most lines to join at a time, where the engine does not split a join well by itself.
    shard_lines = sys.maxsize

    def __init__(self) -> None:
        self._prefix = f"dbmine_{secrets.token_hex(4)}"
        self._serial = itertools.count()
        self._work_tables: list[str] = []

    def render(self, query: str, /, **parts: object) -> str:
        """Fill in a query or fragment from `sql/`."""
        return template(self.name, query).format(**parts)

    def parts(self, rows: int) -> int:
        """Into how many queries to split one that a table of so many rows drives."""
        return 1

    def looked_up(self, table: str) -> str:
        """A work table, as a join should name it to look up many more rows than it has."""
        return table

    def scratch_bytes(self, lines: int) -> int:
        """What `--temp-dir` must hold of the engine's tables, with so many more lines staged."""
        return 0

    def expect_lines(self, lines: int) -> None:
        """Make room for what the engine must remember about so many lines, wherever they lie."""

    def shards_for(self, lines: int) -> int:
        """In how many parts to join so many lines."""
        return max(1, -(-lines // self.shard_lines))

    def split(self, rows: str, keys: Sequence[str], count: int) -> list[str]:
        """The rows in `count` parts, read once. Equal keys of one type go to the same part."""
        return [rows] if count == 1 else self._split(rows, keys, count)

    def counting(self, *, dense: bool = False) -> AbstractContextManager[None]:
        """Around queries whose joins are written in their best order, the streamed table first.

        `dense` says that most of their counters will be hit.
        """
        return nullcontext()

    def tabulating(self) -> AbstractContextManager[None]:
        """Around thousands of small GROUP BYs of one table, which take longer to plan than run."""
        return nullcontext()

    def fetch(self, purpose: str, sql: str) -> pa.Table:
        """Run a query and return its rows."""
        with self.gate(purpose, sql):
            return self._fetch(sql)

    def create(self, purpose: str, sql: str) -> str:
        """Store a query's rows in a new work table, and return its name."""
        name = self._new_table(purpose)
        with self.gate(purpose, sql):
            self._create(name, sql)
        return name

    def copy_source(self, sql: str) -> str:
        """Store the rows that a run will mine, as `create` does."""
        return self.create("source", sql)

    def upload(self, purpose: str, rows: pa.Table) -> str:
        """Send integer and text columns to a new work table, and return its name."""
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
        """One run: all its queries see one snapshot, and its work tables go when it ends."""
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

    def is_steady(self, table: str) -> bool:
        """Whether all the queries of a run see the same rows there. A view may draw at random."""
        return False

    def exact(self, relation: str, columns: Mapping[str, Kind]) -> dict[str, tuple[str, Kind]]:
        """SQL and a kind for each column whose values are not equal exactly if their texts are."""
        return {}

    def view(self, frame: Any) -> str:
        """A name for a frame of this engine's kind, good until the engine is closed."""
        raise UsageError(f"{self.name} cannot read a {type(frame).__name__}.")

    def stream(self, relation: str, columns: Mapping[str, Kind]) -> Batches:
        """Some columns of a relation, a batch at a time. Arrays come as JSON, or as lists."""
        raise UsageError(f"Rows cannot be streamed from {self.name}.")

    @abstractmethod
    def columns(self, relation: str) -> dict[str, Kind]:
        """The columns of a table or parenthesised query, in order."""

    def _split(self, rows: str, keys: Sequence[str], count: int) -> list[str]:
        raise NotImplementedError("An engine that sets `shard_lines` must split rows.")

    def _new_table(self, purpose: str) -> str:
        name = f"{self._prefix}_{next(self._serial)}_{purpose.replace(' ', '_')}"
        self._work_tables.append(name)
        return name

    def _drop_since(self, kept: int, *, quietly: bool) -> None:
        for name in reversed(self._work_tables[kept:]):
            try:
                self.drop(name)
            except DbmineError:
                if not quietly:
                    raise

    @abstractmethod
    def _fetch(self, sql: str) -> pa.Table: ...

    @abstractmethod
    def _create(self, name: str, sql: str) -> None: ...

    @abstractmethod
    def _upload(self, name: str, rows: pa.Table) -> None: ...

    @abstractmethod
    def _drop(self, name: str) -> None: ...
