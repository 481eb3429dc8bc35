"""A result table's rows: gathered in any order, read strongest first, spilled when large.

The external merge sort is our own, because it works within one table's share of `--memory`, which
is 11 MB at the least. DuckDB gives the same order in about the same time, but needs a database of
its own beside any engine, and runs out of memory at four times that share.
"""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbmine.output.schemas import TableSpec
from dbmine.parallel import in_parallel
from dbmine.resources import Resources, writing_scratch
from dbmine.stats.keys import sort_keys

_BATCH_ROWS = 2**16
# A run's batches are small, because the merge holds one of every run.
_BATCHES_IN_RUN = 256
# With fewer rows of each run at hand, a round of the merge yields next to none.
_LEAST_AHEAD = 16
# A row's numbers and offsets, without the text of its labels.
_BYTES_OF_NUMBERS = 128
# The first sort key: a row's strength negated, so that every key ascends.
_WEAKNESS = "_weakness"
# Joins a list's labels for sorting. It is below every other character, so a prefix comes first.
_LIST_SEPARATOR = "\0"


class Rows:
    """The rows of one result table, of which only the `top` strongest are kept, if that is set.

    Rows are held in memory up to `resources.store_bytes`. Beyond that they are sorted and written
    to a scratch file as a run, and each reading merges the runs. The files go with this object.
    """

    def __init__(self, spec: TableSpec, resources: Resources, top: int | None = None) -> None:
        self.spec = spec
        # How many rows there were before `top` cut them.
        self.found = 0
        self._resources = resources
        self._top = top
        self._held: list[pa.Table] = []
        self._held_bytes = 0
        self._sorted = False
        self._runs: list[Path] = []
        self._rows_in_run_batch = 1
        self._folder: Path | None = None

    @classmethod
    def of(cls, spec: TableSpec, table: pa.Table, resources: Resources) -> "Rows":
        """Return the rows of a stored table, sorted again, as a database returns any order."""
        rows = cls(spec, resources)
        rows.add({name: table[name] for name in spec.schema.names})
        return rows

    def __len__(self) -> int:
        return min(self.found, self._top or self.found)

    def add(self, columns: Mapping[str, Any]) -> None:
        """Add rows, given as a value for each column of the schema, by its name.

        A value is an array, or None for a column of NULL. NaN and infinity become NULL. Labels in a
        dictionary array are spelt out a batch at a time, so long ones cannot fill the memory.
        """
        coded = (x.dictionary for x in columns.values() if isinstance(x, pa.DictionaryArray))
        step = self._rows_in_batch(_BYTES_OF_NUMBERS + sum(map(longest, coded)))
        for start in range(0, len(columns[self.spec.labels[0]]), step):
            part = slice(start, start + step)
            self._add({name: x if x is None else x[part] for name, x in columns.items()})

    def with_column(self, name: str, values: list[Any]) -> "Rows":
        """Return the same rows with other `values` in one column, given strongest row first."""
        rows, table = Rows(self.spec, self._resources, self._top), self.table()
        rows.add({x: table[x] for x in table.column_names} | {name: values})
        rows.found = self.found
        return rows

    def table(self) -> pa.Table:
        """Return all the rows as one table in memory, strongest first."""
        return pa.Table.from_batches(self._batches(), self.spec.schema)

    def reader(self) -> pa.RecordBatchReader:
        """Return a reader of all the rows, strongest first, that holds a batch at a time."""
        return pa.RecordBatchReader.from_batches(self.spec.schema, self._batches())

    def head(self, count: int) -> pa.Table:
        """Return the `count` strongest rows as a table."""
        return pa.Table.from_batches(self._batches(count), self.spec.schema)

    def _add(self, columns: Mapping[str, Any]) -> None:
        arrays = self._arrays(columns)
        plain = ((arrays.get(f"adjusted_{name}"), arrays[name]) for name in self.spec.strengths)
        sizes = [
            pc.abs(x if adjusted is None else pc.coalesce(adjusted, x)) for adjusted, x in plain
        ]
        weakness = pc.negate(pc.min_element_wise(*sizes).cast(pa.float64(), safe=False))
        self._hold(pa.table({**arrays, _WEAKNESS: weakness}))

    def _rows_in_batch(self, row_bytes: int) -> int:
        return max(1, min(_BATCH_ROWS, self._resources.batch_bytes // row_bytes))

    def _read_bytes(self, held: pa.Table) -> int:
        """Return the bytes that one of some `held` rows takes once it is read."""
        return held.nbytes // len(held)

    def _arrays(self, columns: Mapping[str, Any]) -> dict[str, pa.Array | pa.ChunkedArray]:
        count = len(columns[self.spec.labels[0]])
        return {x.name: _as_arrow(columns[x.name], x.type, count) for x in self.spec.schema}

    def _hold(self, rows: pa.Table) -> None:
        self._held.append(rows)
        self._held_bytes += rows.nbytes
        self.found += len(rows)
        self._sorted = False
        if self._held_bytes > self._resources.store_bytes:
            self._make_room()

    def _batches(self, limit: int | None = None) -> Iterator[pa.RecordBatch]:
        left = len(self) if limit is None else min(limit, len(self))
        waiting: list[pa.Table] = []
        for table in filter(len, self._merged()):
            waiting.append(table)
            # A merge yields small pieces, and a writer pays for each with a record in memory.
            step = self._rows_in_batch(self._read_bytes(table))
            if sum(map(len, waiting)) >= min(step // 2, left):
                rows = pa.concat_tables(waiting).slice(0, left).drop_columns(_WEAKNESS)
                waiting, left = [], left - len(rows)
                yield from rows.combine_chunks().to_batches(step)
            if not left:
                return

    def _order(self, table: pa.Table) -> np.ndarray:
        """Return the indices that sort a table by strength, and ties by their labels."""
        keys = {name: table[name] for name in (_WEAKNESS, *self.spec.labels)}
        for name, column in keys.items():
            if pa.types.is_list(column.type):
                keys[name] = pc.binary_join(column, _LIST_SEPARATOR)
        return pc.sort_indices(pa.table(keys), [(name, "ascending") for name in keys]).to_numpy()

    def _sort_held(self) -> pa.Table:
        if self._sorted:
            return self._held[0]
        self._sorted = True
        table = pa.concat_tables(self._held).combine_chunks()
        self._held = [table]
        order = pa.array(self._order(table)[: self._top])
        columns = in_parallel(lambda x: x.take(order), table.columns, self._resources.threads)
        self._held = [pa.table(list(columns), schema=table.schema)]
        self._held_bytes = self._held[0].nbytes
        return self._held[0]

    def _make_room(self) -> None:
        """Sort the held rows and cut them to `top`. Spill them unless that freed half the room."""
        run = self._sort_held()
        if self._held_bytes <= self._resources.store_bytes // 2:
            return
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="dbmine-", dir=self._resources.temp_dir))
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        path = self._folder / f"{len(self._runs)}.arrow"
        packed = pa.ipc.IpcWriteOptions(compression="lz4")
        with (
            writing_scratch(self._resources.temp_dir, "spill result rows"),
            path.open("wb") as file,
            pa.ipc.new_stream(file, run.schema, options=packed) as writer,
        ):
            self._rows_in_run_batch = max(1, len(run) // _BATCHES_IN_RUN)
            writer.write_table(run, max_chunksize=self._rows_in_run_batch)
        self._runs.append(path)
        self._held, self._held_bytes = [], 0

    def _merged(self) -> Iterator[pa.Table]:
        """Yield all rows in order, in pieces, by merging the spilled runs and the held rows.

        A row is final once every run has been read past it. The rows that are read and not yet
        final take about half a store's memory, and a batch of each run.
        """
        if not self._runs:
            yield from [self._sort_held()] if self._held else []
            return
        runs = [iter(pa.ipc.open_stream(pa.OSFile(str(path)))) for path in self._runs]
        if self._held:
            runs.append(iter(self._sort_held().to_batches(self._rows_in_run_batch)))
        ahead = max(_LEAST_AHEAD, self._rows_in_run_batch * _BATCHES_IN_RUN // (2 * len(runs)))
        cursors = [_Cursor(run, ahead) for run in runs]
        while cursors := [x for x in cursors if x.fill()]:
            # NaN, which stands for no strength, sorts last here as NULL does in the runs.
            horizon = np.sort([np.nan, *(x.weakness[-1] for x in cursors if x.has_more)])[0]
            counts = np.array([x.weakness.searchsorted(horizon, "right") for x in cursors])
            parts = (x.rows.slice(0, n) for x, n in zip(cursors, counts, strict=True) if n)
            table = pa.concat_tables(parts).combine_chunks()
            order = self._order(table)
            # Among rows that tie with the horizon, a run's next rows may still come first.
            is_limit = np.zeros(len(table), bool)
            for cursor, count, end in zip(cursors, counts, np.cumsum(counts), strict=True):
                is_limit[end - 1] |= cursor.has_more and count == len(cursor.rows)
            if is_limit.any():
                order = order[: is_limit[order].argmax() + 1]
            origins = np.repeat(np.arange(len(cursors)), counts)[order]
            for cursor, count in zip(cursors, np.bincount(origins), strict=False):
                cursor.skip(count)
            yield table.take(order)


class _Cursor:
    """The next rows of one sorted run, of which about `ahead` are read in advance."""

    rows: pa.Table

    def __init__(self, batches: Iterator[pa.RecordBatch], ahead: int) -> None:
        self._batches, self._ahead = batches, ahead
        self.weakness = np.empty(0)
        self.has_more = True

    def fill(self) -> bool:
        """Read on if few rows are left, and tell whether there are any."""
        count = len(self.weakness)
        if self.has_more and count <= self._ahead // 2:
            batches = self.rows.to_batches() if count else []
            while self.has_more and count < self._ahead:
                if (batch := next(self._batches, None)) is None:
                    self.has_more = False
                else:
                    batches.append(batch)
                    count += len(batch)
            if count:
                self.rows = pa.Table.from_batches(batches)
                self.weakness = self.rows[_WEAKNESS].to_numpy()
        return count > 0

    def skip(self, count: int) -> None:
        """Drop the first `count` rows."""
        if count:
            self.rows, self.weakness = self.rows.slice(count), self.weakness[count:]


class PackedRows(Rows):
    """Rows that are kept and sorted as a few integers, for tables of many millions of rules.

    `unpack` turns a batch of those integers into the table's columns, as the rows are read. The
    labels of one row then take at most `label_bytes`.
    """

    def __init__(
        self,
        spec: TableSpec,
        resources: Resources,
        top: int | None,
        unpack: Callable[[pa.RecordBatch], Mapping[str, Any]],
        label_bytes: int,
    ) -> None:
        super().__init__(spec, resources, top)
        self._unpack, self._label_bytes = unpack, label_bytes
        self._ranks: list[str] = []

    def add_packed(
        self, strength: np.ndarray, ranks: Mapping[str, np.ndarray], rest: Mapping[str, np.ndarray]
    ) -> None:
        """Add rows, each with a strength and an integer in every array of `ranks` and `rest`.

        Ties in strength go by `ranks`, which stand for the labels in order and are −1 or more.
        `unpack` later gets the arrays of both mappings under the same names.
        """
        self._ranks = list(ranks)
        if len(strength):
            weakness = np.where(np.isfinite(strength), -strength, np.inf)
            self._hold(pa.table({_WEAKNESS: weakness, **ranks, **rest}))

    def _batches(self, limit: int | None = None) -> Iterator[pa.RecordBatch]:
        def unpacked(packed: pa.RecordBatch) -> pa.RecordBatch:
            return pa.record_batch(self._arrays(self._unpack(packed)), self.spec.schema)

        return in_parallel(unpacked, super()._batches(limit), self._resources.threads)

    def _read_bytes(self, held: pa.Table) -> int:
        return _BYTES_OF_NUMBERS + self._label_bytes

    def _order(self, table: pa.Table) -> np.ndarray:
        weakness = table[_WEAKNESS].to_numpy()
        order = np.argsort(weakness)
        weakness = weakness[order]
        tied_run = np.cumsum(np.insert(weakness[1:] != weakness[:-1], 0, False))
        keys = sort_keys([tied_run, *(table[name].to_numpy()[order] for name in self._ranks)])
        # The keys are nearly in order, which this sort makes use of.
        return order[np.argsort(keys, kind="stable")]


def longest(labels: pa.Array) -> int:
    """Return the bytes of the longest label."""
    return pc.max(pc.binary_length(labels)).as_py() or 0


def _as_arrow(values: Any, kind: pa.DataType, count: int) -> pa.Array | pa.ChunkedArray:
    if values is None:
        return pa.nulls(count, kind)
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        undefined = ~np.isfinite(values)
        # Adding zero turns -0.0 into 0.0.
        values = pa.array(values + 0.0, mask=undefined if undefined.any() else None)
    elif not isinstance(values, pa.Array | pa.ChunkedArray):
        values = pa.array(values, kind)
    return values.cast(kind)
