"""`Database`: what dbmine asks of any database, whether it counts there or only copies rows."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from dbmine.errors import DbmineError, InputError, RunError, listing, near_matches
from dbmine.journal import sql_log
from dbmine.masking import mask


@dataclass(frozen=True)
class ResultTable:
    """The rows of one result table, ready to publish."""

    rows: pa.RecordBatchReader
    # A stored table without one of these is someone else's. It gains any other that it lacks.
    required: Sequence[str]

    def lacking(self, table: str, stored: Collection[str]) -> pa.Schema:
        """Return the result's columns that are missing from `table`, whose columns are `stored`.

        Raises RunError if `table` lacks a required column, and so is not a dbmine result.
        """
        if missing := sorted(set(self.required) - set(stored)):
            raise RunError(
                f"{table} exists but is not a dbmine result: it lacks {listing(missing)}. "
                "Rename it, or write elsewhere. Nothing was changed."
            )
        return pa.schema([each for each in self.rows.schema if each.name not in stored])


# Result tables by their names. The last is the run's summary, which marks the others as whole.
Tables = Mapping[str, ResultTable]


class Database(ABC):
    """A connection that lists and reads tables, and takes results.

    Every statement passes `gate`. A borrowed connection is never closed or reconfigured.
    """

    show_sql = False

    def __init__(self) -> None:
        # What else to release on closing, such as a connection taken from a pool.
        self.held = ExitStack()

    def quote(self, name: str) -> str:
        """Return the name of a column, table or schema as a quoted identifier."""
        return '"' + name.replace('"', '""') + '"'

    def literal(self, text: str) -> str:
        """Return any text as an SQL constant."""
        return "'" + text.replace("'", "''") + "'"

    @contextmanager
    def gate(self, purpose: str, sql: str) -> Iterator[None]:
        """Log and time the statement that the block runs, and turn driver errors into dbmine's.

        `purpose` is a few words that name the step in the log and in an error.
        """
        # Python prints warnings with no logging set up, which is what `show_sql` asks for.
        level = logging.WARNING if self.show_sql else logging.DEBUG
        if sql_log.isEnabledFor(level):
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
        """Return the unqualified names of the user's tables and views."""
        return [parts[-1] for parts in self._tables()]

    def table(self, name: str) -> str:
        """Return the quoted name, to follow FROM, of the table or view that the user calls `name`.

        The name may be qualified or quoted, and an exact match wins over one in another case.
        Raises InputError if there is no such table.
        """
        tables = self._tables()
        for spell in (str, str.casefold):
            for parts in tables:
                ends = (parts[start:] for start in range(len(parts)))
                spellings = (".".join(x) for end in ends for x in (end, map(self.quote, end)))
                if spell(name) in map(spell, spellings):
                    return self._qualified(parts)
        raise InputError(f"There is no table {name!r}. {near_matches(name, self.tables())}")

    @abstractmethod
    def execute(self, purpose: str, sql: str) -> list[tuple[Any, ...]]:
        """Run any statement through the gate, and return its few rows, if any, as tuples."""

    @abstractmethod
    def run(self) -> AbstractContextManager[None]:
        """Make the reads inside the block see one snapshot, where the database has snapshots."""

    @abstractmethod
    def read_table(self, table: str) -> pa.Table:
        """Return all rows of a stored result table. An array may come as a list or as JSON text."""

    @abstractmethod
    def check_publishing(self, schema: str, tables: Tables) -> None:
        """Raise now if `publish` is sure to fail, so that no mining is wasted."""

    @abstractmethod
    def publish(self, schema: str, tables: Tables) -> None:
        """Replace the rows of these tables in `schema`, creating any missing table or column."""

    def close(self) -> None:
        """Remove what dbmine made, and release the connection. A borrowed one stays open."""
        with self.held:
            self._close()

    @abstractmethod
    def _close(self) -> None:
        """Drop any work tables and views that are left, and close a connection of dbmine's own."""

    def _qualified(self, parts: Sequence[str]) -> str:
        return ".".join(map(self.quote, parts))

    @abstractmethod
    def _tables(self) -> Sequence[tuple[str, ...]]:
        """Return the parts of each table's qualified name, in the order a bare name is sought."""

    @abstractmethod
    def _explain(self, error: Exception, purpose: str) -> BaseException:
        """Return the error to raise for a driver's `error`, in the step named `purpose`.

        It is an InputError if the user's table or query is at fault, and else a RunError. Its
        message names the cure, and shows the driver's words only through `scrub`.
        """
