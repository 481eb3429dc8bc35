"""One snapshot of an Iceberg table as a source."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyiceberg.expressions import AlwaysTrue
from pyiceberg.io.pyarrow import ArrowScan
from pyiceberg.manifest import FileFormat
from pyiceberg.schema import Schema
from pyiceberg.table import FileScanTask, Table
from pyiceberg.types import ListType

from dbmine.engines.base import Batches
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import InputError
from dbmine.journal import Journal
from dbmine.masking import mask
from dbmine.sources.feeds import StreamFeed
from dbmine.sources.lake.failures import explained
from dbmine.sources.lake.folders import Place
from dbmine.sources.lake.iceberg_files import open_table
from dbmine.sources.source import Source

_BUFFER_BYTES = 2**22


def open_place(engine: DuckDBEngine, name: str, place: Place, journal: Journal) -> Source:
    """Return a source for the current snapshot of a table's folder, or of a metadata file."""
    with explained(name, place):
        feed = IcebergFeed(engine, name, open_table(name, place), place)
    return _source(feed, f"iceberg_scan({engine.literal(feed.snapshot['metadata'])})", journal)


def open_object(engine: DuckDBEngine, table: Table, journal: Journal) -> Source:
    """Return a source for the snapshot of an Iceberg table that the caller has loaded."""
    name = f"the Iceberg table {'.'.join(table.name())}"
    return _source(IcebergFeed(engine, name, table), "source", journal)


def _source(feed: "IcebergFeed", own_table: str, journal: Journal) -> Source:
    journal.note(f"Reading the snapshot {feed.snapshot['id']} of the Iceberg table.")
    return Source.fed_by(feed, feed.name, own_table, snapshot=feed.snapshot)


class IcebergFeed(StreamFeed):
    """Streams the data files of an Iceberg snapshot, which PyIceberg lists.

    PyIceberg's own reader holds all of a file's rows at once. So it reads only the files that need
    its rules: those that lack a column, or have nested columns or deletion vectors.
    """

    def __init__(
        self, engine: DuckDBEngine, name: str, table: Table, place: Place | None = None
    ) -> None:
        self.name, self._place = name, place
        self._metadata: Any = table.metadata
        self._io, self._schema = table.io, table.schema()
        # The snapshot that added each data file, once it is needed.
        self._added_in: dict[str, int] = {}
        if (current := table.current_snapshot()) is None:
            raise InputError(f"{name} has no rows yet. Check the job that fills it.")
        # The id is text, because JavaScript would round it.
        self.snapshot: dict[str, Any] = {"format": "iceberg", "id": str(current.snapshot_id)}
        self.snapshot["metadata"] = mask(table.metadata_location)
        with explained(name, place):
            self._tasks = list(table.scan().plan_files())
            super().__init__(engine, self._schema.as_arrow())

    def batches(self, names: Sequence[str], limit: int | None) -> Batches:
        by_name = {field.name: field for field in self._schema.fields}
        wanted = Schema(*(by_name[name] for name in names))
        with explained(self.name, self._place):
            types = wanted.as_arrow()
            for task in self._tasks:
                for batch in self._read(task, wanted):
                    # A column may have been widened since the file was written.
                    columns = [x.cast(y) for x, y in zip(batch.columns, types.types, strict=True)]
                    yield pa.record_batch(columns, list(names))

    def _read(self, task: FileScanTask, wanted: Schema) -> Batches:
        metadata = self._metadata
        if task.file.file_format == FileFormat.PARQUET:
            with self._io.new_input(task.file.file_path).open() as stream:
                file = pq.ParquetFile(stream, buffer_size=_BUFFER_BYTES, pre_buffer=False)
                by_id = {(x.metadata or {}).get(b"PARQUET:field_id"): x for x in file.schema_arrow}
                ids = [str(field.field_id).encode() for field in wanted.fields]
                plain = all(x.file_format == FileFormat.PARQUET for x in task.delete_files)
                if plain and _is_flat(wanted) and all(each in by_id for each in ids):
                    yield from self._streamed(task, file, [by_id[each].name for each in ids])
                    return
                if None in by_id:
                    metadata = self._with_names_of(task.file.file_path, file.schema_arrow.names)
        yield from ArrowScan(metadata, self._io, wanted, AlwaysTrue()).to_record_batches([task])

    def _with_names_of(self, path: str, names: list[str]) -> Any:
        """Return the table's metadata, with the name mapping by which to read an imported file.

        Such a file has no field ids. The table's own mapping gives a name to the column that has it
        now, which is wrong if another had it when the file was added.
        """
        ids: dict[str, set[int]] = {name: set() for name in names}
        for field in (x for schema in self._metadata.schemas for x in schema.fields):
            ids.get(field.name, set()).add(field.field_id)
        if not (reused := [name for name in names if len(ids[name]) > 1]):
            return self._metadata
        if not self._added_in:
            for manifest in self._metadata.current_snapshot().manifests(self._io):
                entries = manifest.fetch_manifest_entry(self._io)
                self._added_in |= {x.data_file.file_path: x.snapshot_id for x in entries}
        snapshot = self._metadata.snapshot_by_id(self._added_in[path])
        if not (schema := snapshot and self._metadata.schema_by_id(snapshot.schema_id)):
            raise InputError(
                f"More than one column of {self.name} has had the name {reused[0]!r}, and nothing "
                f"tells which of them the imported file {mask(path)} holds. Rewrite the data files."
            )
        mapping = {"schema.name-mapping.default": schema.name_mapping.model_dump_json()}
        return self._metadata.model_copy(update={"properties": self._metadata.properties | mapping})

    def _streamed(self, task: FileScanTask, file: pq.ParquetFile, names: list[str]) -> Batches:
        """Yield the named columns of a data file, without its deleted rows."""
        deleted, start = self._deleted(task), 0
        for batch in file.iter_batches(columns=names, use_threads=False):
            low, high = np.searchsorted(deleted, [start, start + len(batch)])
            kept = np.ones(len(batch), bool)
            kept[deleted[low:high] - start] = False
            start += len(batch)
            yield (batch.filter(kept) if high > low else batch).select(names)

    def _deleted(self, task: FileScanTask) -> np.ndarray:
        """Return the positions of a data file's deleted rows, sorted."""
        places = [np.empty(0, np.int64)]
        for deletes in task.delete_files:
            with self._io.new_input(deletes.file_path).open() as stream:
                for batch in pq.ParquetFile(stream).iter_batches(columns=["file_path", "pos"]):
                    own = pc.equal(batch["file_path"], task.file.file_path)
                    places.append(batch["pos"].filter(own).to_numpy())
        return np.sort(np.concatenate(places))


def _is_flat(schema: Schema) -> bool:
    types = (field.field_type for field in schema.fields)
    return all((x.element_type if isinstance(x, ListType) else x).is_primitive for x in types)
