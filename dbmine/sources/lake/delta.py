"""One version of a Delta table as a source."""

import os
import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import pyarrow as pa
import pyarrow.parquet as pq
from deltalake import DeltaTable
from deltalake.fs import DeltaStorageHandler

from dbmine.engines.base import Batches
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import InputError
from dbmine.journal import Journal
from dbmine.sources.feeds import StreamFeed
from dbmine.sources.files.locating import DOWNLOADS
from dbmine.sources.lake import objects
from dbmine.sources.lake.failures import explained
from dbmine.sources.lake.folders import DELTA, Place
from dbmine.sources.source import Source

# The library decodes a table's path once too often, and takes a backslash for a slash.
_MISREAD = re.compile(r"%[0-9A-Fa-f]{2}" + r"|\\" * (os.sep == "/"))
_FOOTERS_AT_ONCE = 8


def open_place(engine: DuckDBEngine, name: str, place: Place, journal: Journal) -> Source:
    """Return a source for the latest version of the Delta table in a folder."""
    with explained(name, place):
        if _MISREAD.search(str(place.resolve() if isinstance(place, Path) else place.key)):
            assert engine.scratch
            table = _under_plain_name(place, engine.scratch, journal)
        elif isinstance(place, Path):
            table = DeltaTable(place.resolve().as_uri())
        else:
            address = f"{place.store}://{quote(place.path)}"
            table = DeltaTable(address, storage_options=place.client.delta_options)
    own_table = f"delta_scan({engine.literal(name)})"
    return _source(DeltaFeed(engine, name, table, place), own_table, journal)


def open_object(engine: DuckDBEngine, table: DeltaTable, journal: Journal) -> Source:
    """Return a source for the version of a Delta table that the caller has loaded."""
    return _source(DeltaFeed(engine, "the Delta table", table), "source", journal)


def _under_plain_name(place: Place, scratch: Path, journal: Journal) -> DeltaTable:
    """Open a table from the scratch folder, through links to its files or else copies of them."""
    folder = scratch / DOWNLOADS
    if not isinstance(place, Path):
        journal.note(f"Downloading all of {place}, as the Delta library misreads that name.")
        objects.download(place, place.objects(), scratch)
        return DeltaTable(folder)
    # The library would resolve a link to the folder itself.
    folder.mkdir()
    (folder / DELTA.sign).symlink_to(place.resolve() / DELTA.sign)
    table = DeltaTable(folder)
    # Only now is every file of that version sure to be there.
    for each in place.resolve().iterdir():
        if each.name != DELTA.sign:
            (folder / each.name).symlink_to(each)
    return table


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
            settings = table.metadata().configuration
        # The other formats whose metadata the table's writers keep up to date (UniForm).
        self.copied_to = settings.get("delta.universalFormat.enabledFormats", "").lower()
        self._maps_columns = settings.get("delta.columnMapping.mode", "none") != "none"
        super().__init__(engine, schema)

    def batches(self, names: Sequence[str], limit: int | None) -> Batches:
        with explained(self.name, self._place):
            # A caller may have moved their object on, and the summary must say what was read.
            self.snapshot["version"] = self._table.version()
            # A preview may skip the check, as the copy that is mined does not.
            checked = self._maps_columns or limit is not None
            for batch in map(pa.record_batch, self._table.scan(columns=list(names))):
                if not checked and any(column.null_count for column in batch.columns):
                    self._refuse_other_case(names)
                    checked = True
                yield batch.select(names)

    def _refuse_other_case(self, names: Sequence[str]) -> None:
        """Raise if a data file has one of these columns under a name in another case.

        Delta's names ignore case, but the library reads such a column as NULL.
        """
        files = DeltaStorageHandler.from_table(self._table._table, self._table._storage_options)
        wanted = {name.lower(): name for name in names}

        def check(path: str) -> None:
            stored = pq.read_schema(files.open_input_file(unquote(path))).names
            for name in stored:
                if (own := wanted.get(name.lower())) and own not in stored:
                    raise InputError(
                        f"The file {path} of {self.name} has {name!r} for the column {own!r}, "
                        "and the Delta library would lose its values. Rewrite the table's files "
                        "with Spark, or mine it from Spark's catalog."
                    )

        with ThreadPoolExecutor(_FOOTERS_AT_ONCE) as pool:
            list(pool.map(check, pa.table(self._table.get_add_actions())["path"].to_pylist()))
