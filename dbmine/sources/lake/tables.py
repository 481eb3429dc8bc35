"""Opening a Delta or Iceberg table or an Arrow dataset, by its place or as an object."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dbmine.engines.duckdb import DuckDBEngine
from dbmine.extras import extra
from dbmine.journal import Journal
from dbmine.sources.feeds import StreamFeed
from dbmine.sources.lake import folders
from dbmine.sources.source import Source


def read_table(
    engine: DuckDBEngine, name: str, place: folders.Place, format: str, journal: Journal
) -> Source:
    """The current snapshot of the table at a place."""
    if format == folders.DELTA:
        with extra("delta"):
            from dbmine.sources.lake.delta import DeltaFeed

        delta = DeltaFeed.at(engine, name, place)
        return _source(delta, name, f"delta_scan({engine.literal(name)})", delta.snapshot, journal)
    if format == folders.ICEBERG:
        with extra("iceberg"):
            from dbmine.sources.lake.iceberg import IcebergFeed

        iceberg = IcebergFeed.at(engine, name, place)
        own_table = f"iceberg_scan({engine.literal(iceberg.snapshot['metadata'])})"
        return _source(iceberg, name, own_table, iceberg.snapshot, journal)
    raise folders.part_of(name, format, place)


def read_object(engine: DuckDBEngine, given: Any, journal: Journal) -> Source | None:
    """A `DeltaTable`, a PyIceberg table or a PyArrow dataset; None for anything else."""
    classes = {(x.__module__.partition(".")[0], x.__name__) for x in type(given).__mro__}
    if ("deltalake", "DeltaTable") in classes:
        from dbmine.sources.lake.delta import DeltaFeed

        delta = DeltaFeed(engine, "the Delta table", given)
        return _source(delta, delta.name, "source", delta.snapshot, journal)
    if ("pyiceberg", "Table") in classes:
        from dbmine.sources.lake.iceberg import IcebergFeed

        iceberg = IcebergFeed(engine, f"the Iceberg table {'.'.join(given.name())}", given)
        return _source(iceberg, iceberg.name, "source", iceberg.snapshot, journal)
    if ("pyarrow", "Dataset") in classes:
        from dbmine.sources.lake.datasets import DatasetFeed

        return _source(DatasetFeed(engine, given), "the Arrow dataset", "source", {}, journal)
    return None


def _source(
    feed: StreamFeed, name: str, own_table: str, snapshot: Mapping[str, Any], journal: Journal
) -> Source:
    if "version" in snapshot:
        journal.note(f"Reading version {snapshot['version']} of the Delta table.")
    elif snapshot:
        journal.note(f"Reading the snapshot {snapshot['id']} of the Iceberg table.")
    columns = feed.kinds(feed.relation)
    source = Source(feed.engine, feed.relation, columns, name, own_table)
    return replace(source, feed=feed, aliases=feed.aliases, snapshot=snapshot)
