"""Which folders are tables with a log, whose files must not be read as plain Parquet."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from dbmine.errors import DbmineError, InputError
from dbmine.stores import Location

Place = Path | Location

DELTA, ICEBERG, HUDI = "Delta", "Iceberg", "Hudi"
METADATA_ENDINGS = (".metadata.json", ".metadata.json.gz")
# For each format, the folder in a table's own that shows it, and the endings of the files there.
SIGNS = {
    DELTA: ("_delta_log", (".json", ".parquet")),
    ICEBERG: ("metadata", METADATA_ENDINGS),
    HUDI: (".hoodie", ("hoodie.properties",)),
}


def names_in(folder: Place) -> list[str]:
    """The names of the files in a folder; none if there is no such folder."""
    if isinstance(folder, Location):
        return [each.location.name for each in folder.objects(recursive=False)]
    # Unlike Path's, it survives a name that is too long.
    return os.listdir(folder) if os.path.isdir(folder) else []  # noqa: PTH112, PTH208


def format_of(place: Place) -> str | None:
    """The format of the table that a folder, or an Iceberg metadata file, stands for."""
    if place.name.endswith(METADATA_ENDINGS):
        return ICEBERG
    for format, (folder, endings) in SIGNS.items():
        if any(name.endswith(endings) for name in names_in(place / folder)):
            return format
    return None


def refuse_parts(name: str, files: Iterable[Place]) -> None:
    """Refuse the files of a folder or glob, if they are a table's or lie in one's folders."""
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
                raise part_of(name, format, folder)
            folder = folder.parent


def part_of(name: str, format: str, table: object) -> InputError:
    """The error for a source that has files of a table."""
    cure = "Mine it from Spark's catalog." if format == HUDI else "Name that folder as the source."
    return InputError(
        f"{name} has files of the {format} table {table}, and as plain Parquet they would include "
        f"deleted rows. {cure}"
    )
