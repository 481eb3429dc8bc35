"""What dbmine asks of a database, and the one gate that every statement passes."""

import enum
import itertools
import logging
import secrets
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from dbmine.engines.templates import template
from dbmine.errors import DbmineError, InputError, RunError, UsageError, listing, near_matches
from dbmine.journal import sql_log
from dbmine.masking import mask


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


@dataclass(frozen=True)
class ResultTable:
    """Rows to publish."""

    rows: pa.RecordBatchReader
    # A stored table without one of these is someone else's. It gains any other that it lacks.
    required: Sequence[str]

    def lacking(self, table: str, stored: Collection[str]) -> pa.Schema:
        """The columns to add to `table`, which has those in `stored`. Raises if it is no result."""
        if missing := sorted(set(self.required) - set(stored)):
            raise RunError(
                f"{table} exists but is not a dbmine result: it lacks {listing(missing)}. "
                "Rename it, or write elsewhere. Nothing was changed."
            )
        return pa.schema([each for each in self.rows.schema if each.name not in stored])


class Engine(ABC):
    """A connection, and the work tables that dbmine made on it."""

    # The name in summaries, and of the folder in `sql/`.
    name: str
    speeds: Speeds
    # Whether all the queries of a run see the same rows of a table.
    has_snapshots = True
    # The most lines to join at a time, where the engine does not split a join well by itself.
    shard_lines = sys.maxsize

    def __init__(self) -> None:
        self.show_sql = False
        self._prefix = f"dbmine_{secrets.token_hex(4)}"
        self._serial = itertools.count()
        self._work_tables: list[str] = []

    def render(self, query: str, /, **parts: object) -> str:
        """Fill in a query or fragment from `sql/`."""
        return template(self.name, query).format(**parts)

    def quote(self, name: str) -> str:
        """A name, as an identifier."""
        return '"' + name.replace('"', '""') + '"'

    def literal(self, text: str) -> str:
        """Text, as a constant."""
        return "'" + text.replace("'", "''") + "'"

    def parts(self, rows: int) -> int:
        """Into how many queries to split one that a table of so many rows drives."""
        return 1

    @contextmanager
    def counting(self, *, dense: bool = False) -> Iterator[None]:
        """Around queries whose joins are written in their best order, the streamed table first.

        `dense` says that most of their counters will be hit.
        """
        yield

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

    @contextmanager
    def gate(self, purpose: str, sql: str) -> Iterator[None]:
        """Log and time a statement, and turn the driver's errors into ours."""
        # Python prints warnings with no logging set up, which is what `show_sql` asks for.
        level = logging.WARNING if self.show_sql else logging.DEBUG
        sql_log.log(level, "-- %s\n%s", purpose, mask(sql))
        start = time.perf_counter()
        try:
            yield
        except DbmineError:
            raise
        except Exception as error:
            raise self._explain(error, purpose) from error
        sql_log.log(level, "-- %s took %.3f s", purpose, time.perf_counter() - start)

    def tables(self) -> list[str]:
        """The names of the user's tables and views."""
        return [parts[-1] for parts in self._tables()]

    def table(self, name: str) -> str:
        """A user's table or view, as it may follow FROM. Raises InputError if there is none."""
        tables = self._tables()
        for spell in (str, str.casefold):
            for parts in tables:
                ends = (parts[start:] for start in range(len(parts)))
                spellings = (".".join(x) for end in ends for x in (end, map(self.quote, end)))
                if spell(name) in map(spell, spellings):
                    return ".".join(map(self.quote, parts))
        raise InputError(f"There is no table {name!r}. {near_matches(name, self.tables())}")

    def read_table(self, table: str) -> pa.Table:
        """All the rows of a result table."""
        return self.fetch("read results", f"SELECT * FROM {table}")

    def view(self, frame: Any) -> str:
        """A name for a frame of this engine's kind, good until the engine is closed."""
        raise UsageError(f"{self.name} cannot read a {type(frame).__name__}.")

    def stream(self, relation: str, columns: Mapping[str, Kind]) -> Iterator[pa.RecordBatch]:
        """Some columns of a relation, a batch at a time. Arrays come as JSON, or as lists."""
        raise UsageError(f"Rows cannot be streamed from {self.name}.")

    def check_publishing(self, schema: str) -> None:  # noqa: B027
        """Raise now if `publish` is sure to fail, so that no mining is wasted."""

    @abstractmethod
    def publish(self, schema: str, tables: Mapping[str, ResultTable]) -> None:
        """Replace the rows of these tables, creating any table or column that is missing."""

    @abstractmethod
    def columns(self, relation: str) -> dict[str, Kind]:
        """The columns of a table or parenthesised query, in order."""

    @abstractmethod
    def close(self) -> None:
        """Remove what dbmine made. A borrowed connection stays open."""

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
    def _tables(self) -> Sequence[tuple[str, ...]]:
        """Each table's qualified name, those that a bare name would find coming first."""

    @abstractmethod
    def _fetch(self, sql: str) -> pa.Table: ...

    @abstractmethod
    def _create(self, name: str, sql: str) -> None: ...

    @abstractmethod
    def _upload(self, name: str, rows: pa.Table) -> None: ...

    @abstractmethod
    def _drop(self, name: str) -> None: ...

    @abstractmethod
    def _explain(self, error: Exception, purpose: str) -> BaseException:
        """Our error for one of the driver's."""
