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

        A value is an array, or None for a column of NULL. NaN and infinity become NULL.
        """
        if not len(columns[self.spec.labels[0]]):
            return
        arrays = self._arrays(columns)
        plain = ((arrays.get(f"adjusted_{name}"), arrays[name]) for name in self.spec.strengths)
        sizes = [
            pc.abs(x if adjusted is None else pc.coalesce(adjusted, x)) for adjusted, x in plain
        ]
        weakness = pc.negate(pc.min_element_wise(*sizes).cast(pa.float64(), safe=False))
        self._hold(pa.table({**arrays, _WEAKNESS: weakness}))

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
        for table in self._merged():
            for batch in table.slice(0, left).drop_columns(_WEAKNESS).to_batches(_BATCH_ROWS):
                left -= len(batch)
                yield batch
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
        self._held = [table.take(self._order(table)[: self._top])]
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
            # Small batches, because the merge holds one of every run.
            writer.write_table(run, max_chunksize=max(1, len(run) // 256))
        self._runs.append(path)
        self._held, self._held_bytes = [], 0

    def _merged(self) -> Iterator[pa.Table]:
        """Yield all rows in order, in pieces, by merging the spilled runs and the held rows.

        A row is final once every run has been read past it.
        """
        runs = [iter(pa.ipc.open_stream(pa.OSFile(str(path)))) for path in self._runs]
        if self._held and not runs:
            yield self._sort_held()
            return
        if self._held:
            runs.append(iter(self._sort_held().to_batches(_BATCH_ROWS)))
        waiting: list[pa.Table] = []
        origins = np.empty(0, np.int64)
        unread = set(range(len(runs)))
        while unread:
            # Topping up every short run, not only the empty one, makes each round yield more.
            stock = np.bincount(origins, minlength=len(runs))
            for run in [run for run in unread if stock[run] <= stock.mean()]:
                if (batch := next(runs[run], None)) is None:
                    unread.remove(run)
                    continue
                waiting.append(pa.Table.from_batches([batch]))
                origins = np.concatenate([origins, np.full(len(batch), run)])
            table = pa.concat_tables(waiting).combine_chunks()
            order = self._order(table)
            table, origins = table.take(order), origins[order]
            last_of_run = np.full(len(runs), -1)
            last_of_run[origins] = np.arange(len(origins))
            final = min((last_of_run[run] + 1 for run in unread), default=len(table))
            yield table.slice(0, final)
            waiting, origins = [table.slice(final)], origins[final:]


class PackedRows(Rows):
    """Rows that are kept and sorted as a few integers, for tables of many millions of rules.

    `unpack` turns a batch of those integers into the table's columns, as the rows are read.
    """

    def __init__(
        self,
        spec: TableSpec,
        resources: Resources,
        top: int | None,
        unpack: Callable[[pa.RecordBatch], Mapping[str, Any]],
    ) -> None:
        super().__init__(spec, resources, top)
        self._unpack = unpack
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

    def _order(self, table: pa.Table) -> np.ndarray:
        weakness = table[_WEAKNESS].to_numpy()
        order = np.argsort(weakness)
        weakness = weakness[order]
        tied_run = np.cumsum(np.insert(weakness[1:] != weakness[:-1], 0, False))
        keys = sort_keys([tied_run, *(table[name].to_numpy()[order] for name in self._ranks)])
        # The keys are nearly in order, which this sort makes use of.
        return order[np.argsort(keys, kind="stable")]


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
