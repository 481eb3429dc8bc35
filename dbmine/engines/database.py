"""A database that has tables and takes results, and the one gate that every statement passes."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

import pyarrow as pa

from dbmine.errors import DbmineError, InputError, RunError, listing, near_matches
from dbmine.journal import sql_log
from dbmine.masking import mask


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


class Database(ABC):
    """A connection."""

    show_sql = False

    def quote(self, name: str) -> str:
        """A name, as an identifier."""
        return '"' + name.replace('"', '""') + '"'

    def literal(self, text: str) -> str:
        """Text, as a constant."""
        return "'" + text.replace("'", "''") + "'"

    @contextmanager
    def gate(self, purpose: str, sql: str) -> Iterator[None]:
        """Log and time a statement, and turn the driver's errors into ours."""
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
                    return self._qualified(parts)
        raise InputError(f"There is no table {name!r}. {near_matches(name, self.tables())}")

    @abstractmethod
    def run(self) -> AbstractContextManager[None]:
        """Around reads that must see one snapshot."""

    @abstractmethod
    def read_table(self, table: str) -> pa.Table:
        """All the rows of a result table. Arrays come as JSON, or as lists."""

    @abstractmethod
    def check_publishing(self, schema: str, tables: Mapping[str, ResultTable]) -> None:
        """Raise now if `publish` is sure to fail, so that no mining is wasted."""

    @abstractmethod
    def publish(self, schema: str, tables: Mapping[str, ResultTable]) -> None:
        """Replace the rows of these tables, creating any table or column that is missing."""

    @abstractmethod
    def close(self) -> None:
        """Remove what dbmine made. A borrowed connection stays open."""

    def _qualified(self, parts: Sequence[str]) -> str:
        return ".".join(map(self.quote, parts))

    @abstractmethod
    def _tables(self) -> Sequence[tuple[str, ...]]:
        """Each table's qualified name, those that a bare name would find coming first."""

    @abstractmethod
    def _explain(self, error: Exception, purpose: str) -> BaseException:
        """Our error for one of the driver's."""
