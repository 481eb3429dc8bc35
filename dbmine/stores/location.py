"""A place in an object store, and what can be done there."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Any, Self

from dbmine.errors import DbmineError, InputError, RunError, UsageError
from dbmine.masking import mask, scrub
from dbmine.resources import writing_scratch
from dbmine.stores import clients

_STORES = {
    **dict.fromkeys(("s3", "s3a", "s3n"), "s3"),
    **dict.fromkeys(("gs", "gcs"), "gs"),
    **dict.fromkeys(("az", "abfs", "abfss", "wasbs"), "az"),
}
_ADDRESS = re.compile(rf"(?s)({'|'.join(_STORES)})://([^/]*)/?(.*)")
# The clients raise one type of error, so only their words tell the causes apart.
_REFUSED = re.compile(
    r"(?i)access.?denied|signature.?does.?not|invalid.?access.?key|permission.?denied|forbidden|"
    r"unauthenticated|authenticat\w+ ?failed|authorization|expired.?token|status:? 40[13]\b"
)
_NO_BUCKET = re.compile(r"(?i)no.?such.?bucket|container.?not.?found")
_CHUNK_BYTES = 2**23


@dataclass(frozen=True)
class Location:
    """An object, a folder or a glob in a bucket, with the client that reaches it."""

    store: str
    bucket: str
    key: str
    client: clients.Client = field(repr=False, compare=False)
    # The Azure account's host, where the address names it.
    host: str = ""

    def __str__(self) -> str:
        if self.host:
            return f"abfss://{self.bucket}@{self.host}/{self.key}".rstrip("/")
        return f"{self.store}://{self.path}"

    def __truediv__(self, name: object) -> Self:
        return replace(self, key=f"{self.key}/{name}".lstrip("/"))

    @property
    def path(self) -> str:
        """The bucket and key, as Arrow's file system takes them."""
        return f"{self.bucket}/{self.key}".rstrip("/")

    @property
    def name(self) -> str:
        """The last part of the key, or the bucket's name if there is no key."""
        return self.path.rpartition("/")[2]

    @property
    def parent(self) -> Self:
        """The folder that holds this place. A bucket is its own parent."""
        return replace(self, key=self.key.rpartition("/")[0])

    @property
    def parents(self) -> list[Self]:
        """The folders around this place, from the nearest to the bucket."""
        return [self.parent, *self.parent.parents] if self.key else []

    @property
    def identity(self) -> Path:
        """The path that stands for this place among a run's inputs, which no result may replace."""
        return Path(f"{self.store}://{self.client.account}/{self.path}")

    def found(self) -> "StoredObject | None":
        """Ask the store for the object of exactly this name, and return None if there is none."""
        with self.explained("read"):
            info = self.client.filesystem.get_file_info(self.path)
        return StoredObject(self, info.size, info.mtime) if info.is_file else None

    def objects(self, *, recursive: bool = True) -> list["StoredObject"]:
        """List the objects in this folder, sorted by name. A missing folder has none."""
        from pyarrow.fs import FileSelector

        with self.explained("list"):
            try:
                selector = FileSelector(self.path, allow_not_found=True, recursive=recursive)
                infos = self.client.filesystem.get_file_info(selector)
            except (FileNotFoundError, NotADirectoryError):
                return []
        return [
            StoredObject(replace(self, key=info.path.partition("/")[2]), info.size, info.mtime)
            for info in sorted(infos, key=lambda info: info.path)
            if info.is_file
        ]

    def require_bucket(self) -> None:
        """Raise if the bucket is missing, which a listing does not tell from an empty folder."""
        with self.explained("read"):
            kind = self.client.filesystem.get_file_info(self.bucket).type
        if kind.name == "NotFound":
            raise self._no_bucket()

    def below(self, folder: "Location") -> PurePosixPath:
        """Return the path of this place relative to a folder that holds it."""
        return PurePosixPath(self.key[len(folder.key) :].lstrip("/"))

    def open(self) -> Any:
        """Open the object for reading, as a file in which one can seek."""
        return self.client.filesystem.open_input_file(self.path)

    def start(self, count: int) -> bytes:
        """Return the first `count` bytes of the object."""
        with self.explained("read"), self.open() as stored:
            return stored.read(count)

    def read_bytes(self) -> bytes:
        """Return the whole object."""
        with self.explained("read"), self.open() as stored:
            return stored.read()

    def download(self, file: Path) -> None:
        """Copy the object to a file in the scratch space."""
        file.parent.mkdir(parents=True, exist_ok=True)
        with (
            self.explained("read"),
            self.open() as stored,
            writing_scratch(file.parent, f"download {self}"),
            file.open("wb") as local,
        ):
            shutil.copyfileobj(stored, local, _CHUNK_BYTES)

    def upload(self, file: Path) -> None:
        """Copy a local file to the object. If that is cut short, the object may hold a part."""
        with (
            file.open("rb") as local,
            self.client.filesystem.open_output_stream(self.path, compression=None) as stored,
        ):
            shutil.copyfileobj(local, stored, _CHUNK_BYTES)

    @contextmanager
    def explained(self, action: str) -> Iterator[None]:
        """Turn a client's errors in the block into dbmine's. `action` is read, list or write."""
        try:
            yield
        except DbmineError:
            raise
        except Exception as error:
            # Not chained, because the client's error may quote a key or the endpoint.
            raise self.explain(error, action) from None

    def explain(self, error: Exception, action: str) -> DbmineError:
        """Return the error to raise for a client's `error`: it names the cause and the cure."""
        reason = scrub(" ".join(str(error).split()))
        kind = RunError if action == "write" else InputError
        if _NO_BUCKET.search(reason):
            return self._no_bucket()
        if _REFUSED.search(reason):
            return kind(
                f"The store refuses to {action} {self}. Check {self.client.keys}, and what "
                "those keys may do."
            )
        if isinstance(error, FileNotFoundError) and action != "write":
            return RunError(f"{self} vanished while it was being read. Run again.")
        return RunError(
            f"Cannot {action} {self}. Check the network and the endpoint, and run again. {reason}"
        )

    def _no_bucket(self) -> InputError:
        return InputError(f"There is no bucket {replace(self, key='')}. Check its name.")


@dataclass(frozen=True)
class StoredObject:
    """An object, with the size and time that it had when it was listed."""

    location: Location
    size: int
    modified: datetime


def is_address(given: object) -> bool:
    """Tell whether `given` is the address of a place in an object store."""
    return isinstance(given, str) and bool(_ADDRESS.match(given))


def located(address: str) -> Location:
    """Return the place that an address names, with a client for it."""
    match = _ADDRESS.fullmatch(address)
    assert match
    store, (bucket, _, host) = _STORES[match[1]], match[2].partition("@")
    if not bucket or ":" in match[2] or (host and store != "az"):
        raise UsageError(
            f"Write the address as {store}://BUCKET/PATH. Keys and endpoint come from the "
            "environment."
        )
    try:
        if store == "az":
            client = clients.azure(host)
        else:
            client = clients.s3(bucket) if store == "s3" else clients.gcs()
    except DbmineError:
        raise
    except (OSError, ImportError, ValueError) as error:
        raise RunError(f"Cannot reach {mask(address)}: {scrub(str(error))}") from None
    return Location(store, bucket, match[3].strip("/"), client, host)
