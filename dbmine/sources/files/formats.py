"""The format of a file, from its first bytes or its name."""

import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from dbmine.errors import InputError
from dbmine.sources.files import foreign

PARQUET, DUCKDB, WORKBOOK, JSON, TEXT = "Parquet", "DuckDB", "xlsx", "JSON", "text"
SQLITE = "SQLite"
_SUFFIXES = {
    **dict.fromkeys((".parquet", ".parq", ".pq"), PARQUET),
    **dict.fromkeys((".xlsx", ".xlsm"), WORKBOOK),
    **dict.fromkeys((".jsonl", ".ndjson", ".json"), JSON),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".dat", ".data"), TEXT),
    ".duckdb": DUCKDB,
}
_GZIP = b"\x1f\x8b"
_ARRAY_OF_ROWS = re.compile(rb"\s*\[\s*[\[{]")
# Python's lists start in the same way, but with single quotes.
_SURELY_JSON = re.compile(rb'\s*\[\s*[\[{]\s*"')


def format_of(path: Path) -> str:
    """Return the format that a file's first bytes, or else its name, give it.

    Raises InputError for an empty file, and for a format that dbmine does not read.
    """
    with open_bytes(path) as file:
        start = file.read(foreign.START_BYTES)
        if start.startswith(b"PK\x03\x04"):
            foreign.refuse_foreign_zip(path, file)
            return WORKBOOK
    if not start:
        raise InputError(f"{path} is empty. Check the export that wrote it.")
    foreign.refuse_foreign(path, start)
    if start.startswith(b"PAR1\x15"):
        return PARQUET
    if start[8:12] == b"DUCK" and b"\0" in start[:16]:
        return DUCKDB
    if start.startswith(b"SQLite format 3\0"):
        return SQLITE
    if _SURELY_JSON.match(_as_ascii(start)):
        return JSON
    named = named_format(path) or TEXT
    if named in (DUCKDB, WORKBOOK):
        raise InputError(f"{path} is corrupt, or is not the {named} file that its name says.")
    return named


def is_json_array(path: Path) -> bool:
    """Tell whether a JSON file is one array of rows, and not a row on each line."""
    with open_bytes(path) as file:
        return bool(_ARRAY_OF_ROWS.match(_as_ascii(file.read(foreign.START_BYTES))))


def _as_ascii(start: bytes) -> bytes:
    """Return a file's start less the byte-order mark and the zeros of any Unicode encoding."""
    return start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """Open a file for reading its bytes, unpacked if it is gzipped."""
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(_GZIP)
            yield cast(IO[bytes], gzip.GzipFile(fileobj=file)) if packed else file
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is truncated or corrupt ({error}). Copy it again.") from error
    except PermissionError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error


def named_format(path: Path) -> str | None:
    """Return the format that a file's suffix stands for, or None for an unknown suffix."""
    return _SUFFIXES.get(Path(path.name.lower().removesuffix(".gz")).suffix)
