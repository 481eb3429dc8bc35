"""Which files a path, glob or folder means."""

import glob
import os
import shutil
import sys
from pathlib import Path
from urllib.parse import unquote

from dbmine.engines.base import Engine
from dbmine.errors import InputError, listing, near_matches
from dbmine.journal import Journal
from dbmine.sources.files.formats import PARQUET, named_format


def find_files(source: str, scratch: Path) -> list[Path]:
    """The files that `source` names. A pipe is copied to `scratch`, to be read more than once."""
    path = Path(source).expanduser()
    if source == "-" or (os.path.exists(path) and not path.is_dir() and not path.is_file()):  # noqa: PTH110
        copy = scratch / "input"
        with (
            copy.open("wb") as kept,
            sys.stdin.buffer if source == "-" else path.open("rb") as pipe,
        ):
            shutil.copyfileobj(pipe, kept)
        return [copy]
    if os.path.isfile(path):  # noqa: PTH113 - unlike Path's, it survives a name that is too long
        return [path]
    matches = [path] if os.path.isdir(path) else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH112, PTH207
    files = sorted({file for each in matches for file in _files_in(each)})
    if files:
        return files
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"The folder {source} has no Parquet, CSV, JSON Lines or xlsx files.")
    if glob.has_magic(source) or not os.path.isdir(path.parent):  # noqa: PTH112
        raise InputError(f"No file matches {source}. Check the path.")
    beside = sorted(each.name for each in path.parent.iterdir() if not _is_hidden(each.name))
    raise InputError(f"There is no file {source}. {near_matches(path.name, beside)}")


def partitions(files: list[Path], source: str) -> list[dict[str, str | None]]:
    """For each file, the `column=value` folders of Hive's layout that lie below `source`."""
    given = Path(source).expanduser().parts
    fixed = next((i for i, part in enumerate(given) if glob.has_magic(part)), len(given))
    pairs = ([part.partition("=") for part in file.parent.parts[fixed:]] for file in files)
    return [
        {
            unquote(name): None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
            for name, equals, value in parts
            if equals
        }
        for parts in pairs
    ]


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [] if _is_hidden(path.name) else [path]
    found = [
        file
        for file in path.rglob("*")
        if named_format(file)
        and file.is_file()
        and not any(map(_is_hidden, file.relative_to(path).parts))
    ]
    # Beside Parquet files, any text is a manifest or a read-me.
    return [file for file in found if named_format(file) == PARQUET] or found


def _is_hidden(name: str) -> bool:
    """Markers and lock files, such as `_SUCCESS`, `.part.crc` and `~$sales.xlsx`."""
    return name.startswith((".", "~$")) or (name.startswith("_") and "=" not in name)


def warn_of_gaps(journal: Journal, name: str, columns: list[str]) -> None:
    """Say which columns only some of the files have."""
    if columns:
        journal.warn(f"Some files of {name} lack {listing(columns)}; there it is read as missing.")


def as_given(engine: Engine, name: str, files: list[Path]) -> str:
    """The files as a user would name them in SQL."""
    if files == [Path(name)]:
        return engine.literal(glob.escape(name))
    if Path(name).is_dir():
        return engine.literal(f"{glob.escape(name.rstrip('/'))}/**/*{files[0].suffix}")
    return engine.literal(name)
