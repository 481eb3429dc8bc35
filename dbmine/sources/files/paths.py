"""Which files a path, glob or folder means, and what format each has."""

import glob
import gzip
import os
import shutil
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast
from urllib.parse import unquote

from dbmine.errors import InputError, near_matches

PARQUET, DUCKDB, WORKBOOK, JSON_LINES, TEXT = "Parquet", "DuckDB", "xlsx", "JSON Lines", "text"
_SUFFIXES = {
    **dict.fromkeys((".parquet", ".parq", ".pq"), PARQUET),
    **dict.fromkeys((".xlsx", ".xlsm"), WORKBOOK),
    **dict.fromkeys((".jsonl", ".ndjson", ".json"), JSON_LINES),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".dat", ".data"), TEXT),
    ".duckdb": DUCKDB,
}
_GZIP = b"\x1f\x8b"
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as xlsx or CSV",
    b"SQLite format 3": "a SQLite database. Export the table as CSV or Parquet",
    b"%PDF-": "a PDF document. Export the table as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
}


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


def format_of(path: Path) -> str:
    """The format that the file's first bytes, or else its name, give it."""
    with open_bytes(path) as file:
        start = file.read(16)
    if not start:
        raise InputError(f"{path} is empty. Check the export that wrote it.")
    for magic, advice in _UNREADABLE.items():
        if start.startswith(magic):
            raise InputError(f"{path} is {advice}.")
    if start.startswith(b"PAR1\x15"):
        return PARQUET
    if start[8:12] == b"DUCK" and b"\0" in start:
        return DUCKDB
    if start.startswith(b"PK\x03\x04"):
        return WORKBOOK
    named = _named_format(path) or TEXT
    if named in (DUCKDB, WORKBOOK):
        raise InputError(f"{path} is corrupt, or is not the {named} file that its name says.")
    return named


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """The file's content, unpacked if it is gzipped."""
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(_GZIP)
            yield cast(IO[bytes], gzip.GzipFile(fileobj=file)) if packed else file
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is truncated or corrupt ({error}). Copy it again.") from error
    except PermissionError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error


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


def _named_format(path: Path) -> str | None:
    return _SUFFIXES.get(Path(path.name.lower().removesuffix(".gz")).suffix)


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [] if _is_hidden(path.name) else [path]
    found = [
        file
        for file in path.rglob("*")
        if _named_format(file)
        and file.is_file()
        and not any(map(_is_hidden, file.relative_to(path).parts))
    ]
    # Beside Parquet files, any text is a manifest or a read-me.
    return [file for file in found if _named_format(file) == PARQUET] or found


def _is_hidden(name: str) -> bool:
    """Markers and lock files, such as `_SUCCESS`, `.part.crc` and `~$sales.xlsx`."""
    return name.startswith((".", "~$")) or (name.startswith("_") and "=" not in name)
