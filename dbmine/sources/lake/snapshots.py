"""Opening a table of the lake or an Arrow dataset, by its place or as an object."""

import importlib
from pathlib import Path
from types import ModuleType
from typing import Any

from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import InputError
from dbmine.extras import extra
from dbmine.journal import Journal
from dbmine.sources.lake import folders
from dbmine.sources.lake.datasets import DatasetFeed
from dbmine.sources.source import Source


def read_table(
    engine: DuckDBEngine,
    name: str,
    place: folders.Place,
    format: folders.TableFormat,
    journal: Journal,
) -> Source:
    """Return a source for the current snapshot of the table of this format at `place`."""
    if not format.reader:
        raise folders.part_of(name, format, place)
    folder = place.parent if place.name == folders.DELTA.sign else place
    source = _module(format.reader).open_place(engine, name, folder, journal)
    if folder is place and not place.name.endswith(folders.METADATA_ENDINGS):
        # A Delta table may keep the other formats' metadata as copies of its own log.
        copies = getattr(source.feed, "copied_to", "")
        if others := [x for x in folders.formats_in(place)[1:] if x.name.lower() not in copies]:
            raise InputError(
                f"{name} has both {format.name} and {others[0].name} metadata, and one of them may "
                "be frozen since a migration. Name the one that is current: a Delta table's "
                "_delta_log folder, or an Iceberg table's latest metadata.json."
            )
    return source


def read_object(engine: DuckDBEngine, given: Any, journal: Journal) -> Source | None:
    """Return a source for a DeltaTable, a PyIceberg table or a PyArrow dataset, or else None."""
    classes = {(x.__module__.partition(".")[0], x.__name__) for x in type(given).__mro__}
    for format in folders.FORMATS:
        if format.reader and format.python_class in classes:
            return _module(format.reader).open_object(engine, given, journal)
    if ("pyarrow", "Dataset") in classes:
        _warn_of_table_files(given, journal)
        return Source.fed_by(DatasetFeed(engine, given), "the Arrow dataset", "source")
    return None


def _warn_of_table_files(dataset: Any, journal: Journal) -> None:
    """Warn if a dataset's files are a local table's. The user may have listed the current ones."""
    if getattr(getattr(dataset, "filesystem", None), "type_name", None) != "local":
        return
    if found := folders.table_around(map(Path, dataset.files)):
        format, folder = found
        journal.warn(
            f"The Arrow dataset has files of the {format.name} table {folder}, and as plain "
            "Parquet they may include deleted rows. Name that folder as the source."
        )


def _module(reader: str) -> ModuleType:
    with extra(reader):
        return importlib.import_module(f"dbmine.sources.lake.{reader}")
