"""Opening a table of the lake or an Arrow dataset, by its place or as an object."""

import importlib
from types import ModuleType
from typing import Any

from dbmine.engines.duckdb import DuckDBEngine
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
    return _module(format.reader).open_place(engine, name, place, journal)


def read_object(engine: DuckDBEngine, given: Any, journal: Journal) -> Source | None:
    """Return a source for a DeltaTable, a PyIceberg table or a PyArrow dataset, or else None."""
    classes = {(x.__module__.partition(".")[0], x.__name__) for x in type(given).__mro__}
    for format in folders.FORMATS:
        if format.reader and format.python_class in classes:
            return _module(format.reader).open_object(engine, given, journal)
    if ("pyarrow", "Dataset") in classes:
        return Source.fed_by(DatasetFeed(engine, given), "the Arrow dataset", "source")
    return None


def _module(reader: str) -> ModuleType:
    with extra(reader):
        return importlib.import_module(f"dbmine.sources.lake.{reader}")
