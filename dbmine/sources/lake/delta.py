"""One version of a Delta table."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
from deltalake import DeltaTable

from dbmine.engines.base import Batches
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.sources.feeds import StreamFeed
from dbmine.sources.lake.failures import explained
from dbmine.sources.lake.folders import Place


class DeltaFeed(StreamFeed):
    """Only the library's `scan` honours deletion vectors and renamed columns."""

    def __init__(
        self, engine: DuckDBEngine, name: str, table: DeltaTable, place: Place | None = None
    ) -> None:
        self.name, self._table, self._place = name, table, place
        with explained(name, place):
            schema = pa.schema(table.schema().to_arrow())
            self.snapshot: dict[str, Any] = {"format": "delta", "version": table.version()}
            self.snapshot["table_id"] = table.metadata().id
        super().__init__(engine, schema)

    @classmethod
    def at(cls, engine: DuckDBEngine, name: str, place: Place) -> "DeltaFeed":
        """The latest version of the table in a folder."""
        with explained(name, place):
            if isinstance(place, Path):
                table = DeltaTable(place.resolve().as_uri())
            else:
                table = DeltaTable(str(place), storage_options=place.client.delta_options)
        return cls(engine, name, table, place)

    def batches(self, names: Sequence[str], limit: int | None) -> Batches:
        with explained(self.name, self._place):
            # A caller may have moved their object on, and the summary must say what was read.
            self.snapshot["version"] = self._table.version()
            for batch in self._table.scan(columns=list(names)):
                yield pa.record_batch(batch).select(names)
