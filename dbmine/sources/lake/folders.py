"""Which folders are tables with a log, whose files must not be read as plain Parquet."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from dbmine.errors import DbmineError, InputError
from dbmine.stores import Location

Place = Path | Location

METADATA_ENDINGS = (".metadata.json", ".metadata.json.gz")


class TableFormat(NamedTuple):
    """How to recognise the folder of a table format, and which module reads it."""

    name: str
    # The folder in a table's own that shows it, and the endings of the files there.
    sign: str
    endings: tuple[str, ...]
    # A module of this package with `open_place` and `open_object`, and the extra that it needs.
    reader: str | None = None
    # The package and name of the class that stands for a table in Python.
    python_class: tuple[str, str] | None = None


DELTA, ICEBERG, _ = FORMATS = (
    TableFormat("Delta", "_delta_log", (".json", ".parquet"), "delta", ("deltalake", "DeltaTable")),
    TableFormat("Iceberg", "metadata", METADATA_ENDINGS, "iceberg", ("pyiceberg", "Table")),
    TableFormat("Hudi", ".hoodie", ("hoodie.properties",)),
)


def names_in(folder: Place) -> list[str]:
    """Return the names of the files in a folder, or none if there is no such folder."""
    if isinstance(folder, Location):
        return [each.location.name for each in folder.objects(recursive=False)]
    # Unlike Path's, it survives a name that is too long.
    return os.listdir(folder) if os.path.isdir(folder) else []  # noqa: PTH112, PTH208


def formats_in(folder: Place) -> list[TableFormat]:
    """Return the formats that have a log in this folder. A migration leaves more than one."""
    return [x for x in FORMATS if any(y.endswith(x.endings) for y in names_in(folder / x.sign))]


def format_of(place: Place) -> TableFormat | None:
    """Return the format of the table that a place stands for, if any.

    The place is a table's folder, a Delta table's log, or an Iceberg metadata file.
    """
    if place.name.endswith(METADATA_ENDINGS):
        return ICEBERG
    return DELTA if place.name == DELTA.sign else next(iter(formats_in(place)), None)


def refuse_parts(name: str, files: Iterable[Place]) -> None:
    """Raise if any of the files of the source `name` lies in or below a table's folder."""
    if found := table_around(files):
        raise part_of(name, *found)


def table_around(files: Iterable[Place]) -> tuple[TableFormat, Place] | None:
    """Return the format and folder of a table that any of the files lies in or below."""
    seen: set[Place] = set()
    for file in files:
        folder = file.parent if isinstance(file, Location) else file.parent.resolve()
        while folder not in seen:
            seen.add(folder)
            format = None
            # The user may have no right to look above the source.
            with suppress(DbmineError, OSError):
                format = format_of(folder)
            if format:
                return format, folder
            folder = folder.parent
    return None


def part_of(name: str, format: TableFormat, table: object) -> InputError:
    """Return the error for a source `name` that has files of the table in the folder `table`."""
    cure = "Name that folder as the source." if format.reader else "Mine it from Spark's catalog."
    return InputError(
        f"{name} has files of the {format.name} table {table}, and as plain Parquet they would "
        f"include deleted rows. {cure}"
    )
