"""Parquet in an object store, which DuckDB reads through Python and so needs no extension."""

import glob
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from fsspec import AbstractFileSystem

from dbmine.engines.base import Kind
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import DbmineError
from dbmine.journal import Journal
from dbmine.sources.feeds import Feed
from dbmine.sources.files.locating import partitions_in
from dbmine.sources.files.parquet import scan_parquet
from dbmine.sources.lake.objects import require_unchanged
from dbmine.sources.source import Source
from dbmine.stores import Location, StoredObject

# Not the store's own, for which DuckDB would look for an extension.
_PROTOCOL = "dbmine"


def read_stored_parquet(
    engine: DuckDBEngine,
    name: str,
    root: Location,
    objects: Sequence[StoredObject],
    journal: Journal,
) -> Source:
    """Return a source for Parquet objects. A run fetches the columns that it needs, once."""
    below = [each.location.below(root) for each in objects]
    files = {f"{_PROTOCOL}://objects/{x}": each for x, each in zip(below, objects, strict=True)}
    feed = _ObjectFeed(engine, root, _Objects(files))
    partitions = partitions_in(path.parent.parts for path in below)
    as_given = f"{root}/**/*{below[0].suffix}" if name.rstrip("/") == str(root) else name
    with feed.explained():
        source = scan_parquet(engine, name, [*files], partitions, engine.literal(as_given), journal)
    own_table = source.own_table.replace(f"{_PROTOCOL}://objects", str(root))
    return replace(source, feed=feed, own_table=own_table)


class _Objects(AbstractFileSystem):  # type: ignore[misc]
    """A file system of the listed objects alone, so DuckDB's questions cost no request."""

    protocol = _PROTOCOL
    cachable = False

    def __init__(self, files: dict[str, StoredObject]) -> None:
        super().__init__()
        self.objects = {self._strip_protocol(name): each for name, each in files.items()}
        self._by_pattern = {glob.escape(name): name for name in self.objects}
        # DuckDB passes on only the text of an error.
        self.failure: DbmineError | None = None

    def glob(self, path: str, *_: Any, **__: Any) -> list[str]:
        return [self._by_pattern[self._strip_protocol(path)]]

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        if (stored := self.objects.get(self._strip_protocol(path))) is None:
            raise FileNotFoundError(path)
        return {"name": path, "size": stored.size, "type": "file"}

    def modified(self, path: str) -> Any:
        return self.objects[self._strip_protocol(path)].modified

    def _open(self, path: str, *_: Any, **__: Any) -> "_SharedFile":
        return _SharedFile(self, self.objects[path].location)


class _SharedFile:
    """An open object that keeps an offset for each thread: DuckDB's threads seek, and then read."""

    def __init__(self, objects: _Objects, location: Location) -> None:
        self._objects, self._location = objects, location
        self._file: Any = None
        self._opening = threading.Lock()
        # Not a `threading.local`, which Python forgets between the calls of a foreign thread.
        self._offsets: dict[int, int] = {}

    def seek(self, offset: int) -> None:
        self._offsets[threading.get_ident()] = offset

    def tell(self) -> int:
        return self._offsets.get(threading.get_ident(), 0)

    def read(self, count: int) -> bytes:
        try:
            with self._location.explained("read"):
                with self._opening:
                    if self._file is None:
                        self._file = self._location.open()
                data = self._file.read_at(count, self.tell())
        except DbmineError as error:
            self._objects.failure = error
            raise
        self.seek(self.tell() + len(data))
        return data

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


class _ObjectFeed(Feed):
    """Copies columns from the objects, and fails if one of them changed meanwhile."""

    def __init__(self, engine: DuckDBEngine, root: Location, objects: _Objects) -> None:
        self._engine, self._root, self._objects = engine, root, objects
        engine.connection.register_filesystem(objects)
        # Each byte is read once, so a cache would only take memory.
        engine.execute("start", "SET enable_external_file_cache = false")

    def preview(self, relation: str) -> None:
        """Do nothing, as DuckDB can read any of the rows already."""

    def copy(self, relation: str, columns: Sequence[str]) -> tuple[str, list[Kind]]:
        names = ", ".join(map(self._engine.quote, columns))
        with self.explained():
            table = self._engine.create("source", f"SELECT {names} FROM {relation} AS source")
        self._require_unchanged()
        return table, list(self._engine.columns(table).values())

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Raise the store's own failure, where that is what made DuckDB fail inside the block."""
        self._objects.failure = None
        try:
            yield
        except DbmineError:
            if self._objects.failure:
                raise self._objects.failure from None
            self._require_unchanged()
            raise

    def _require_unchanged(self) -> None:
        require_unchanged(self._root, list(self._objects.objects.values()))
