"""The folders of Spark's streaming file sink, in which only the files that its log lists count."""

import json
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar
from urllib.parse import unquote

from dbmine.errors import DbmineError, InputError
from dbmine.journal import Journal
from dbmine.sources.lake.folders import Place, names_in
from dbmine.stores import Location

APlace = TypeVar("APlace", Path, Location)

LOG = "_spark_metadata"
_BATCH = re.compile(r"(\d+)(\.compact)?")


def committed(
    name: str, files: Sequence[APlace], folders: Iterable[APlace], journal: Journal
) -> list[APlace]:
    """Return the files of the source `name`, less those that a sink around them has not committed.

    `folders` are those around the files that may be a sink's. A failed or running batch leaves its
    files beside the others, and the batch that replaces it writes the same rows again.
    """
    kept = list(files)
    for folder in folders:
        if (listed := _listed(folder / LOG)) is not None:
            kept = [x for x in kept if x.name in listed or folder not in _parents(x)]
    if not kept:
        raise InputError(f"The stream that writes {name} has committed none of its files yet.")
    if len(kept) < len(files):
        journal.warn(
            f"Left out {len(files) - len(kept):,} of the {len(files):,} files of {name}, which "
            f"the stream that writes there has not committed in {LOG}."
        )
    return kept


def folders_around(files: Iterable[Path]) -> set[Path]:
    """Return every folder that holds one of the local files, however deep."""
    return {
        folder for x in {file.parent for file in files} for folder in (x.resolve() / "_").parents
    }


def _parents(file: Place) -> Sequence[Place]:
    return (file if isinstance(file, Location) else file.parent.resolve() / file.name).parents


def _listed(log: Place) -> set[str] | None:
    """Return the names of the files that a sink's log lists, or None if there is no such log.

    A name has its task's UUID, so it tells a file even after the folder has been moved.
    """
    names: list[str] = []
    # The user may have no right to look above the source.
    with suppress(DbmineError, OSError):
        names = names_in(log)
        if not (names or (isinstance(log, Path) and log.is_dir())):
            return None
        batches = {x[0]: (int(x[1]), bool(x[2])) for x in map(_BATCH.fullmatch, names) if x}
        # A compacted batch repeats all that is left of the earlier ones.
        first = max((number for number, is_compact in batches.values() if is_compact), default=0)
        return {x for file in batches if batches[file][0] >= first for x in _entries(log / file)}
    if names:
        raise InputError(f"Cannot read the log {log}, which says what the stream has committed.")
    return None


def _entries(file: Place) -> Iterable[str]:
    """Yield the name of each file that a batch adds. Its first line is the format's version."""
    text = file.read_bytes()
    try:
        for entry in map(json.loads, text.splitlines()[1:]):
            if entry["action"] == "add":
                yield unquote(entry["path"].rpartition("/")[2])
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{file} is not a batch of a stream's log.") from error
