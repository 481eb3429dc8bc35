"""Files in an object store. Parquet is read in place, and any other format is downloaded."""

import glob
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from dbmine.errors import InputError, RunError
from dbmine.journal import Journal, progress
from dbmine.sources.files import formats, locating
from dbmine.sources.lake import folders, sinks
from dbmine.stores import Location, StoredObject


def table_format(location: Location) -> folders.TableFormat | None:
    """Return the format of the table that an address names, or None if it names plain files.

    An object is looked for before any listing, which the keys may not allow.
    """
    is_object = location.key and not location.name.endswith(folders.METADATA_ENDINGS)
    if glob.has_magic(location.key) or (is_object and location.found()):
        return None
    return folders.format_of(location)


def find_objects(
    name: str, location: Location, journal: Journal
) -> tuple[Location, list[StoredObject]]:
    """Return the folder in which partitions begin, and the objects that an address names."""
    if location.key and not name.endswith("/") and (single := location.found()):
        return location.parent, [single]
    pattern = PurePosixPath(location.key)
    fixed = locating.fixed_parts(pattern)
    root = replace(location, key="/".join(pattern.parts[:fixed]))
    listed = {each.location.below(root): each for each in root.objects()}
    wild = pattern.parts[fixed:]
    matched, in_folders = [], []
    for path in listed:
        if locating.hidden_from(root.key / path, pattern):
            continue
        if wild and _matches(path.parts, wild):
            matched.append(path)
        elif _matches(path.parts, (*wild, "**")):
            in_folders.append(path)
    chosen = matched + locating.data_files(in_folders, lambda path: _start(listed[path]))
    if not chosen:
        location.require_bucket()
        if listed and not wild:
            raise InputError(f"The folder {name} has no Parquet, CSV, JSON Lines or xlsx files.")
        raise InputError(f"No object matches {name}. Check the path.")
    _refuse_tables(name, root, list(listed), chosen)
    # The listing shows the logs below the root, so only the folders above it cost requests.
    logs = {x.location.parent.parent for path, x in listed.items() if path.parent.name == sinks.LOG}
    found = {listed[path].location: listed[path] for path in sorted(chosen)}
    kept = sinks.committed(name, list(found), {*logs, *root.parents}, journal)
    return root, [found[each] for each in kept]


def are_parquet(objects: Sequence[StoredObject]) -> bool:
    """Tell whether all the objects are Parquet, by their names or the first bytes of one."""
    named = [formats.named_format(Path(each.location.name)) for each in objects]
    if set(named) - {formats.PARQUET, None}:
        return False
    return None not in named or _start(objects[named.index(None)]) == locating.PARQUET_START


def download(root: Location, objects: Sequence[StoredObject], scratch: Path) -> list[Path]:
    """Copy objects to the scratch space, keeping their paths below `root`. Return the files."""
    files = []
    for done, each in enumerate(objects):
        progress("Downloading", done, len(objects))
        path = each.location.below(root)
        if ".." in path.parts:
            raise InputError(f"dbmine does not read an object named {each.location}. Rename it.")
        files.append(scratch / locating.DOWNLOADS / path)
        each.location.download(files[-1])
    require_unchanged(root, objects)
    return files


def require_unchanged(root: Location, objects: Sequence[StoredObject]) -> None:
    """Raise if an object is not as it was listed, as parts of two versions may have been read."""
    now = {objects[0].location.found()} if len(objects) == 1 else set(root.objects())
    # A listing may give the time more finely than a look at one object does.
    stamps = {(x.location, x.size, x.modified.replace(microsecond=0)) for x in now if x}
    for each in objects:
        if (each.location, each.size, each.modified.replace(microsecond=0)) not in stamps:
            still = any(x and x.location == each.location for x in now)
            fate = "was replaced" if still else "vanished"
            raise RunError(f"{each.location} {fate} while it was being read. Run again.")


def _start(stored: StoredObject) -> bytes:
    return stored.location.start(4) if stored.size else b""


def _matches(parts: Sequence[str], pattern: Sequence[str]) -> bool:
    """Tell whether the parts of a path match those of a glob, in which `**` is any depth."""
    if not pattern or not parts:
        return not parts and set(pattern) <= {"**"}
    if pattern[0] == "**":
        return _matches(parts, pattern[1:]) or _matches(parts[1:], pattern)
    return fnmatchcase(parts[0], pattern[0]) and _matches(parts[1:], pattern[1:])


def _refuse_tables(
    name: str, root: Location, listed: Sequence[PurePosixPath], chosen: Sequence[PurePosixPath]
) -> None:
    """Raise if a chosen object lies in the folder of a Delta, Iceberg or Hudi table.

    The listing shows the tables below the root, so only the folders above it cost requests.
    """
    around = {folder for path in chosen for folder in path.parents}
    for path in listed:
        table = path.parent.parent
        for format in folders.FORMATS if table in around else ():
            if path.parent.name == format.sign and path.name.endswith(format.endings):
                raise folders.part_of(name, format, root / table if table.parts else root)
    folders.refuse_parts(name, [root])
