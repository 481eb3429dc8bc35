"""Rows that lie outside any engine. Each run copies the columns that it needs into DuckDB, once."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import closing

import pyarrow as pa

from dbmine.engines.base import Batches, Kind
from dbmine.engines.database import Database
from dbmine.engines.duckdb import DuckDBEngine

_PREVIEW_ROWS = 20_000
_PREVIEW_VALUES = 2_000_000
_VIEW, _NO_ROWS, _SAMPLE = "dbmine_feed", "dbmine_no_rows", "dbmine_sample"


def distinct_names(names: Iterable[str]) -> dict[str, str]:
    """Return a new name for each column that differs from an earlier one only by case.

    DuckDB could not tell such columns apart.
    """
    first: dict[str, str] = {}
    return {
        name: f"{name} (dbmine {place})"
        for place, name in enumerate(names)
        if first.setdefault(name.lower(), name) != name
    }


class Feed(ABC):
    """Brings outside rows into a relation of a private DuckDB, when they are needed.

    The `relation` that its methods take is the feed's own, or a `--query` on it.
    """

    # Where results can be published.
    database: Database | None = None

    @abstractmethod
    def preview(self, relation: str) -> None:
        """Make the relation give at least its first rows, from which to guess a layout."""

    @abstractmethod
    def copy(self, relation: str, columns: Sequence[str]) -> tuple[str, list[Kind]]:
        """Copy some columns of all the relation's rows, to be kept until the run ends.

        Returns the relation of the copy, and the kind of each column.
        """


class StreamFeed(Feed):
    """A feed whose rows come as Arrow batches. A subclass supplies `batches`."""

    def __init__(self, engine: DuckDBEngine, schema: pa.Schema) -> None:
        self.engine = engine
        self.names: list[str] = schema.names
        self.aliases = distinct_names(self.names)
        self._shown = [self.aliases.get(name, name) for name in self.names]
        self._everything = range(len(self.names))
        self._has_sample = False
        # Columns go by number, so that they are easy to find in a query's plan.
        self.relation = self._named(self._everything, _VIEW)
        empty = pa.record_batch([pa.nulls(0, each.type) for each in schema], self.names)
        with engine.gate("read the columns", f"-- the columns are known as {_NO_ROWS}"):
            rows = pa.Table.from_batches([_numbered(empty, self._everything)])
            engine.connection.register(_NO_ROWS, rows)
        self._show(_NO_ROWS)

    @abstractmethod
    def batches(self, names: Sequence[str], limit: int | None) -> Batches:
        """Yield the named columns, in that order. `limit` promises that no more rows are read."""

    def kind(self, name: str, stored: Kind) -> Kind:
        """Return the kind of a column that has been read, and that DuckDB holds as `stored`."""
        return stored

    def kinds(self, relation: str) -> dict[str, Kind]:
        """Return the kind of each of the relation's columns, by its name in the source."""
        stored = self.engine.columns(relation)
        names = dict(zip(self._shown, self.names, strict=True))
        return {names[x]: self.kind(names[x], kind) for x, kind in stored.items()}

    def preview(self, relation: str) -> None:
        if not self._has_sample:
            rows = _NO_ROWS
            if first := self._first_batches(relation):
                rows = self.engine.load("sample", first)
            # A work table would go when the run ends.
            self.engine.execute("sample", f"CREATE TEMP TABLE {_SAMPLE} AS FROM {rows}")
            self._has_sample = True
        self._show(_SAMPLE)

    def copy(self, relation: str, columns: Sequence[str]) -> tuple[str, list[Kind]]:
        if relation == self.relation:
            places = [self._shown.index(name) for name in columns]
            copied = self._named(places, self._load(places))
            return copied, list(self.kinds(copied).values())
        sql = f"SELECT {', '.join(map(self.engine.quote, columns))} FROM {relation} AS source"
        self._show(_NO_ROWS)
        plan = self.engine.fetch("plan the query", f"EXPLAIN (FORMAT json) {sql}")[1][0].as_py()
        loaded = self._load(sorted({*map(int, re.findall(r"dbmine_(\d+)_column", plan))}) or [0])
        self._show(f"(FROM {loaded} UNION ALL BY NAME FROM {_NO_ROWS})")
        table = self.engine.create("source", sql)
        self._show(_NO_ROWS)
        self.engine.drop(loaded)
        return table, list(self.engine.columns(table).values())

    def _load(self, places: Sequence[int]) -> str:
        with closing(self.batches([self.names[place] for place in places], None)) as batches:
            return self.engine.load("source", (_numbered(batch, places) for batch in batches))

    def _first_batches(self, relation: str) -> list[pa.RecordBatch]:
        """Read enough rows to guess a layout from, skipping batches of which a query keeps none."""
        wanted = min(_PREVIEW_ROWS, _PREVIEW_VALUES // len(self.names))
        queried = relation != self.relation
        kept: list[pa.RecordBatch] = []
        with closing(self.batches(self.names, None if queried else wanted)) as batches:
            for batch in (_numbered(each, self._everything) for each in batches):
                if not queried or self._gives_rows(relation, batch):
                    kept.append(batch)
                if sum(map(len, kept)) >= wanted:
                    break
        return kept

    def _gives_rows(self, relation: str, batch: pa.RecordBatch) -> bool:
        with self.engine.registered(pa.Table.from_batches([batch])) as rows:
            self._show(rows)
            return bool(self.engine.fetch("sample", f"SELECT 1 FROM {relation} LIMIT 1"))

    def _show(self, rows: str) -> None:
        """Point the view behind the feed's relation at other rows."""
        sql = f"CREATE OR REPLACE TEMP VIEW {_VIEW} AS FROM {rows}"
        self.engine.execute("read the source", sql)

    def _named(self, places: Iterable[int], rows: str) -> str:
        """Return a query that gives the numbered columns of `rows` their names back."""
        named = (f"dbmine_{x}_column AS {self.engine.quote(self._shown[x])}" for x in places)
        return f"(SELECT {', '.join(named)} FROM {rows})"


def _numbered(batch: pa.RecordBatch, places: Iterable[int]) -> pa.RecordBatch:
    """Return the batch with its columns named by their `places`, in types that DuckDB has."""
    columns = [
        column.cast(pa.string())
        if pa.types.is_decimal256(column.type) or pa.types.is_float16(column.type)
        else column
        for column in batch.columns
    ]
    return pa.record_batch(columns, [f"dbmine_{place}_column" for place in places])
