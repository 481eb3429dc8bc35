"""One version of a Delta table as a source."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
from deltalake import DeltaTable

from dbmine.engines.base import Batches
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.journal import Journal
from dbmine.sources.feeds import StreamFeed
from dbmine.sources.lake.failures import explained
from dbmine.sources.lake.folders import Place
from dbmine.sources.source import Source


def open_place(engine: DuckDBEngine, name: str, place: Place, journal: Journal) -> Source:
    """Return a source for the latest version of the Delta table in a folder."""
    with explained(name, place):
        if isinstance(place, Path):
            table = DeltaTable(place.resolve().as_uri())
        else:
            table = DeltaTable(str(place), storage_options=place.client.delta_options)
    own_table = f"delta_scan({engine.literal(name)})"
    return _source(DeltaFeed(engine, name, table, place), own_table, journal)


def open_object(engine: DuckDBEngine, table: DeltaTable, journal: Journal) -> Source:
    """Return a source for the version of a Delta table that the caller has loaded."""
    return _source(DeltaFeed(engine, "the Delta table", table), "source", journal)


def _source(feed: "DeltaFeed", own_table: str, journal: Journal) -> Source:
    journal.note(f"Reading version {feed.snapshot['version']} of the Delta table.")
    return Source.fed_by(feed, feed.name, own_table, snapshot=feed.snapshot)


class DeltaFeed(StreamFeed):
    """Reads a Delta table by `scan`, which alone honours deletion vectors and renamed columns."""

    def __init__(
        self, engine: DuckDBEngine, name: str, table: DeltaTable, place: Place | None = None
    ) -> None:
        self.name, self._table, self._place = name, table, place
        with explained(name, place):
            schema = pa.schema(table.schema().to_arrow())
            self.snapshot: dict[str, Any] = {"format": "delta", "version": table.version()}
            self.snapshot["table_id"] = table.metadata().id
        super().__init__(engine, schema)

    def batches(self, names: Sequence[str], limit: int | None) -> Batches:
        with explained(self.name, self._place):
            # A caller may have moved their object on, and the summary must say what was read.
            self.snapshot["version"] = self._table.version()
            for batch in self._table.scan(columns=list(names)):
                yield pa.record_batch(batch).select(names)
