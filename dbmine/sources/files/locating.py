"""Finds the files that a path, glob or folder means, and the partitions that they lie in."""

import glob
import os
import re
import shutil
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PurePath
from typing import TypeVar
from urllib.parse import unquote

from dbmine.engines.base import Engine
from dbmine.errors import InputError, listing, near_matches
from dbmine.journal import Journal
from dbmine.resources import writing_scratch
from dbmine.sources.files.formats import PARQUET, named_format
from dbmine.stores import is_address

Name = TypeVar("Name", bound=PurePath)

# The folder in the scratch space that stands for a folder in an object store.
DOWNLOADS = "dbmine-objects"
PARQUET_START = b"PAR1"
_HADOOP_PART = re.compile(r"(\d{6}_\d+(_copy_\d+)?|part-([mr]-)?\d{5}[\w-]*)(\.gz)?")


def find_files(source: str, scratch: Path) -> list[Path]:
    """Return the data files that `source` names, or raise InputError if there are none.

    A pipe, or `-` for standard input, is copied to `scratch`, so that it can be read twice.
    """
    path = Path(source).expanduser()
    if source == "-" or (os.path.exists(path) and not path.is_dir() and not path.is_file()):  # noqa: PTH110
        copy = scratch / "input"
        with (
            writing_scratch(scratch.parent, "copy the input"),
            copy.open("wb") as kept,
            sys.stdin.buffer if source == "-" else path.open("rb") as pipe,
        ):
            shutil.copyfileobj(pipe, kept)
        return [copy]
    if os.path.isfile(path):  # noqa: PTH113 - unlike Path's, it survives a name that is too long
        return [path]
    if os.path.isdir(path):  # noqa: PTH112
        files = _files_in(path)
    else:
        matches = map(Path, sorted(glob.glob(str(path), recursive=True)))  # noqa: PTH207
        shown = [each for each in matches if not hidden_from(each, path)]
        folders = {each for each in shown if each.is_dir()}
        # `**` matches the folders in a folder too, and reading the outermost reads them all.
        outermost = [each for each in folders if folders.isdisjoint(each.parents)]
        found = [file for each in outermost for file in _files_in(each)]
        found += [each for each in shown if each not in folders]
        files = _once_each(found, Path(*path.parts[: fixed_parts(path)]))
    if files:
        return files
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"The folder {source} has no Parquet, CSV, JSON Lines or xlsx files.")
    if glob.has_magic(source) or not os.path.isdir(path.parent):  # noqa: PTH112
        raise InputError(f"No file matches {source}. Check the path.")
    beside = sorted(each.name for each in path.parent.iterdir() if not _is_hidden(each.name))
    raise InputError(f"There is no file {source}. {near_matches(path.name, beside)}")


def partitions(files: list[Path], source: str) -> list[dict[str, str | None]]:
    """Return, for each file, the values of its `column=value` folders below `source`."""
    depth = fixed_parts(Path(source).expanduser())
    if is_address(source):
        depth = files[0].parts.index(DOWNLOADS) + 1
    return partitions_in([file.parent.parts[depth:] for file in files])


def partitions_in(folders: Iterable[Sequence[str]]) -> list[dict[str, str | None]]:
    """Return, for each list of folder names, the values of those named `column=value`."""
    pairs = ([part.partition("=") for part in parts] for parts in folders)
    return [
        {
            unquote(name): None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
            for name, equals, value in parts
            if equals
        }
        for parts in pairs
    ]


def fixed_parts(pattern: PurePath) -> int:
    """Return how many parts of a glob come before its first wildcard."""
    parts = pattern.parts
    return next((i for i, part in enumerate(parts) if glob.has_magic(part)), len(parts))


def hidden_from(path: PurePath, pattern: PurePath) -> bool:
    """Tell whether a glob's match has a hidden part, like `_temporary`, that the glob lacks."""
    start = fixed_parts(pattern)
    asked = [part for part in pattern.parts[start:] if _is_hidden(part)]
    return any(
        _is_hidden(part) and not any(fnmatchcase(part, each) for each in asked)
        for part in path.parts[start:]
    )


def data_files(names: Iterable[Name], start: Callable[[Name], bytes]) -> list[Name]:
    """Return those of a folder's files that hold its rows, in order.

    `start` gives a file's first four bytes, which tell the format of one without a suffix.
    """
    parquet: list[Name] = []
    parts: list[Name] = []
    others: list[Name] = []
    for name in names:
        if any(map(_is_hidden, name.parts)):
            continue
        if named := named_format(Path(name.name)):
            (parquet if named == PARQUET else others).append(name)
        elif "." not in name.name.removesuffix(".gz") and (first := start(name)):
            # Hive and Trino give their files no suffix.
            if first == PARQUET_START:
                parquet.append(name)
            elif _HADOOP_PART.fullmatch(name.name):
                parts.append(name)
    # Beside Parquet files, any other text is a manifest or a read-me.
    return sorted((parquet or others) + parts)


def _files_in(folder: Path) -> list[Path]:
    def start(name: Path) -> bytes:
        with (folder / name).open("rb") as file:
            return file.read(4)

    try:
        return [folder / name for name in data_files(_walk(folder), start)]
    except OSError as error:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}.") from error


def _walk(root: Path) -> Iterator[Path]:
    """Yield the files below a folder, relative to it. A folder with links to it is read once."""
    seen: set[Path] = set()
    waiting = deque([root])
    while waiting:
        folder = waiting.popleft()
        if (real := folder.resolve()) in seen:
            continue
        seen.add(real)
        for path in sorted(folder.iterdir()):
            if _is_hidden(path.name):
                continue
            if path.is_dir():
                # A link waits until every folder has been reached by its own name.
                if not path.is_symlink():
                    waiting.appendleft(path)
                elif path.resolve() not in root.resolve().parents:
                    waiting.append(path)
            elif path.is_file():
                yield path.relative_to(root)
            elif path.is_symlink() and ("=" in path.name or named_format(path)):
                raise InputError(f"{path} is a link to nothing. Mend or remove it.")


def _once_each(files: Iterable[Path], root: Path) -> list[Path]:
    """Return the files in order, without those that a link to a folder shows a second time."""
    real_root, by_place = root.resolve(), {}

    def is_direct(file: Path) -> bool:
        return file.parent.resolve() == real_root / file.parent.relative_to(root)

    for file in sorted(files, key=lambda file: (is_direct(file), -len(file.parts), file)):
        by_place[file.parent.resolve(), file.name] = file
    return sorted(by_place.values())


def _is_hidden(name: str) -> bool:
    """Tell whether a name is a marker's or a lock file's, as `_SUCCESS` and `~$sales.xlsx` are."""
    return name.startswith((".", "~$")) or (name.startswith("_") and "=" not in name)


def warn_of_gaps(journal: Journal, name: str, columns: list[str]) -> None:
    """Warn that only some files of the source `name` have these columns, if there are any."""
    if columns:
        journal.warn(f"Some files of {name} lack {listing(columns)}; there it is read as missing.")


def as_given(engine: Engine, name: str, files: list[Path]) -> str:
    """Return SQL that names the files as a user would: a path, a glob or else a list."""
    if files == [Path(name)]:
        return engine.literal(glob.escape(name))
    if Path(name).is_dir():
        pattern = f"{glob.escape(name.rstrip('/'))}/**/*{files[0].suffix}"
    elif is_address(name) or not glob.has_magic(name):
        return engine.literal(name)
    else:
        pattern = name
    # DuckDB's own glob would take hidden files, miss those of another suffix, and skip links.
    matches = map(Path, glob.glob(pattern, recursive=True))  # noqa: PTH207
    linked = any(folder.is_symlink() for folder in {x for file in files for x in file.parents})
    if linked or sorted(matches) != files:
        return f"[{', '.join(engine.literal(glob.escape(str(file))) for file in files)}]"
    return engine.literal(pattern)
