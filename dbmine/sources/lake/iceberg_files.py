"""Finding an Iceberg table's current metadata without a catalog, and opening its files."""

import gzip
import re
from pathlib import Path
from typing import Any

from pyarrow.fs import LocalFileSystem
from pyiceberg.catalog.noop import NoopCatalog
from pyiceberg.io.pyarrow import PyArrowFile, PyArrowFileIO
from pyiceberg.table import StaticTable
from pyiceberg.table.metadata import TableMetadataUtil

from dbmine.errors import InputError, UsageError, listing
from dbmine.sources.lake.folders import METADATA_ENDINGS, Place, names_in
from dbmine.stores import Location, is_address, located

# A writer names a file by a bare UUID until it commits, and a UUID may start with eight digits.
_VERSION = re.compile(r"(?!\w{8}(?:-\w{4}){3}-\w{12}\.)v?(\d+)[-.]")
_GZIP = b"\x1f\x8b"


def open_table(name: str, place: Place) -> StaticTable:
    """Open the table of a metadata file, or of the latest such file in a table's folder."""
    files = _Files()
    if isinstance(place, Path):
        place = place.resolve()
    file = place if place.name.endswith(METADATA_ENDINGS) else _latest(name, place, files)
    if not (file.is_file() if isinstance(file, Path) else file.found()):
        raise InputError(f"There is no file {name}. Check the path.")
    metadata = files.metadata(file)
    # Paths in the metadata are absolute, so a copy of a table would read the original's files.
    if (snapshot := metadata.current_snapshot()) and file.parent.name == "metadata":
        home = metadata.location.rstrip("/")
        listed = snapshot.manifest_list.removeprefix(f"{home}/metadata/")
        if listed in names_in(file.parent):
            files.moved = (f"{home}/", f"{file.parent.parent}/")
    return StaticTable(("static", name), metadata, str(file), files, NoopCatalog("static"))


def _latest(name: str, folder: Place, files: "_Files") -> Place:
    """Return the metadata file of the highest version, or raise if no single one is the latest.

    A `version-hint.text` is not used: it may lag behind, and few writers keep one.
    """
    versions: dict[int, list[str]] = {}
    for file in sorted(names_in(folder / "metadata")):
        if file.endswith(METADATA_ENDINGS) and (match := _VERSION.match(file)):
            versions.setdefault(int(match[1]), []).append(file)
    latest = versions[max(versions)] if versions else []
    if len(latest) == 1:
        # A table that was dropped and made again starts from zero, among the old one's files.
        first = versions[min(versions)]
        ids = {files.metadata(folder / "metadata" / x).table_uuid for x in {*first, *latest}}
        if len(ids) == 1:
            return folder / "metadata" / latest[0]
        latest = [*latest, *first]
    raise InputError(
        f"Only its catalog knows the current state of the Iceberg table {name}, which has "
        f"{listing(latest) or 'no numbered versions'}. Name its current metadata.json."
    )


class _Files(PyArrowFileIO):
    """Opens files through dbmine's own clients, so that one set of variables serves all."""

    def __init__(self) -> None:
        super().__init__()
        self.moved = ("", "")
        self._buckets: dict[str, Location] = {}

    def metadata(self, file: Place) -> Any:
        """Parse a metadata file. PyIceberg knows only one of the two names for a gzipped one."""
        text = file.read_bytes()
        text = gzip.decompress(text) if text.startswith(_GZIP) else text
        return TableMetadataUtil.parse_raw(text.decode())

    def new_input(self, location: str) -> PyArrowFile:
        old, new = self.moved
        address = new + location.removeprefix(old) if location.startswith(old) else location
        if is_address(address):
            scheme, _, bucket, key = address.split("/", 3)
            root = f"{scheme}//{bucket}"
            if root not in self._buckets:
                self._buckets[root] = located(root)
            stored = self._buckets[root] / key
            return PyArrowFile(location, stored.path, stored.client.filesystem)
        if not address.startswith("file:") and "://" in address:
            raise UsageError(f"dbmine cannot reach {address}. Pass a PyIceberg table from Python.")
        return PyArrowFile(location, re.sub("^file:(//)?", "", address), LocalFileSystem())
