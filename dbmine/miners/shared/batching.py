"""Working through large arrays a block at a time, in bounded memory."""

import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from dbmine.resources import Resources, writing_scratch

# Large enough to hide Python's overhead, small enough to stay in the processor's cache.
BLOCK = 2**16


def slices(count: int, words_each: int = 1) -> Iterator[slice]:
    """Cut `count` rows, of `words_each` words, into slices of about one block each."""
    step = max(1, BLOCK // words_each)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def slices_by_size(sizes: np.ndarray) -> Iterator[slice]:
    """Cut rows into slices, in each of which the rows' `sizes` add up to about one block."""
    ends = np.cumsum(sizes)
    start = 0
    while start < len(sizes):
        stop = int(np.searchsorted(ends, ends[start] - sizes[start] + BLOCK, side="left")) + 1
        yield slice(start, min(stop, len(sizes)))
        start = stop


def expand(starts: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List every position in some ranges. Returns each one's range number, and the position."""
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(sizes) + sizes)[owner]


def places_in_runs(keys: np.ndarray) -> np.ndarray:
    """Return, for each of the sorted `keys`, how many equal keys come before it."""
    return np.arange(len(keys)) - np.searchsorted(keys, keys)


def batches(blocks: Iterable[np.ndarray], rows: int) -> Iterator[np.ndarray]:
    """Regroup blocks of rows, in order, so that every batch but the last has `rows` rows."""
    waiting: list[np.ndarray] = []
    count = 0
    for block in blocks:
        waiting.append(block)
        count += len(block)
        if count >= rows:
            joined = np.concatenate(waiting)
            count %= rows
            yield from np.split(joined[: len(joined) - count], len(joined) // rows)
            waiting = [joined[len(joined) - count :].copy()]
    if count:
        yield np.concatenate(waiting)


def records(dtype: np.dtype, **fields: np.ndarray | float) -> np.ndarray:
    """Make a structured array from its fields. The first sets the length; the rest are 0."""
    rows = np.zeros(np.size(next(iter(fields.values()))), dtype)
    for name, values in fields.items():
        rows[name] = values
    return rows


class Store:
    """Blocks of records to go through more than once. What memory cannot hold goes to a file."""

    def __init__(self, resources: Resources, blocks: Iterable[np.ndarray] = ()) -> None:
        self._resources = resources
        self._held: list[np.ndarray] = []
        self._held_bytes = 0
        self._file: IO[bytes] | None = None
        self._spilled: list[tuple[int, int, np.dtype]] = []
        for block in blocks:
            self.add(block)

    def add(self, block: np.ndarray) -> None:
        """Keep a block in memory, or in the file once the store's share of memory is full."""
        if not len(block):
            return
        if self._held_bytes + block.nbytes <= self._resources.store_bytes:
            self._held.append(block)
            self._held_bytes += block.nbytes
            return
        folder = self._resources.temp_dir
        with writing_scratch(folder, "spill findings"):
            if self._file is None:
                self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._spilled.append((self._file.seek(0, 2), block.nbytes, block.dtype))
            self._file.write(block.tobytes())
            self._file.flush()

    def __iter__(self) -> Iterator[np.ndarray]:
        yield from self._held
        for offset, size, dtype in self._spilled:
            assert self._file is not None
            self._file.seek(offset)
            yield np.frombuffer(self._file.read(size), dtype)
