"""Undirected graphs on items, with look-ups and walks over whole arrays."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dbmine.errors import RunError
from dbmine.miners.shared.batching import expand, slices_by_size
from dbmine.resources import Resources, format_size

NO_EDGE = -1
# `strength` is the φ that the pair was judged by: the adjusted one where tests are stratified.
EDGE = np.dtype([("a", "i4"), ("b", "i4"), ("n_ab", "i8"), ("strength", "f8"), ("chi2", "f8")])
# An edge's record, key and two adjacency entries.
_BYTES_PER_EDGE = 80


class PairGraph:
    """A graph whose edges are EDGE records (a, b) with a < b, numbered in that order."""

    def __init__(self, edges: np.ndarray, item_count: int, resources: Resources) -> None:
        keys = edges["a"].astype(np.int64) * item_count + edges["b"]
        if (keys[1:] < keys[:-1]).any():
            order = np.argsort(keys)
            keys, edges = keys[order], edges[order]
        self._keys = keys
        self.item_count = item_count
        self.edges = edges
        self.a, self.b, self.n_ab = edges["a"], edges["b"], edges["n_ab"]
        self.strength = edges["strength"]
        self._has_room = item_count**2 * 4 <= min(resources.store_bytes, 2**26)
        self._searches = 0

    @classmethod
    def gather(
        cls,
        blocks: Iterable[np.ndarray],
        item_count: int,
        resources: Resources,
        advice: str,
        searching_bytes: int = 0,
    ) -> "PairGraph":
        """Make a graph from blocks of edges. If too many, the error advises raising `advice`.

        `searching_bytes` is what the search will keep for each edge, beside the graph.
        """
        held, count, each = [np.empty(0, EDGE)], 0, _BYTES_PER_EDGE + searching_bytes
        for block in blocks:
            resources.make_room(block.nbytes)
            held.append(block)
            count += len(block)
            if count * each > resources.standing_bytes:
                raise RunError(
                    f"Over {count:,} linked pairs are too many to search within "
                    f"{format_size(resources.memory)}. Raise {advice} or --memory."
                )
        resources.make_room(count * each)
        edges = np.concatenate(held)
        held.clear()
        return cls(edges, item_count, resources)

    def __len__(self) -> int:
        return len(self.edges)

    def find(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return the number of the edge between each a and b, in either order, or NO_EDGE."""
        self._searches += len(a)
        # A matrix answers many times faster than a search, and pays once it is asked enough.
        if self._has_room and self._searches > self.item_count**2 // 16:
            return self._matrix.take(a.astype(np.intp) * self.item_count + b)
        if not len(self):
            return np.full(len(a), NO_EDGE)
        keys = np.minimum(a, b).astype(np.int64) * self.item_count + np.maximum(a, b)
        place = np.minimum(np.searchsorted(self._keys, keys), len(self) - 1)
        return np.where(self._keys[place] == keys, place, NO_EDGE)

    def touching(self, items: np.ndarray) -> np.ndarray:
        """Return a mask of the edges that have an end in the mask `items`."""
        return items[self.a] | items[self.b]

    def around(self, items: np.ndarray) -> np.ndarray:
        """Return the mask `items` with their neighbours added."""
        near, touching = items.copy(), self.touching(items)
        near[self.a[touching]] = near[self.b[touching]] = True
        return near

    def neighbours(self, edges: np.ndarray | None = None) -> "Neighbours":
        """Return the adjacency lists of the edges in the mask `edges`, or of all edges."""
        return self._all_neighbours if edges is None else self._neighbours(np.flatnonzero(edges))

    @cached_property
    def _matrix(self) -> np.ndarray:
        matrix = np.full((self.item_count, self.item_count), NO_EDGE, np.int32)
        matrix[self.a, self.b] = matrix[self.b, self.a] = np.arange(len(self))
        return matrix.ravel()

    @cached_property
    def _all_neighbours(self) -> "Neighbours":
        return self._neighbours(np.arange(len(self)))

    def _neighbours(self, edges: np.ndarray) -> "Neighbours":
        a, b = self.a[edges], self.b[edges]
        ends, others = np.concatenate([a, b]), np.concatenate([b, a])
        edges = np.tile(edges.astype(np.int32), 2)
        # Halved, so that each item's keys stay clear of the next item's.
        keys = ends + (1 - np.abs(self.strength[edges])) / 2
        order = np.argsort(keys)
        degree = np.bincount(ends, minlength=self.item_count)
        return Neighbours(
            np.cumsum(degree) - degree, degree, others[order], edges[order], keys[order]
        )


@dataclass(frozen=True)
class Neighbours:
    """Adjacency lists: item i's are at `start[i]` in `other` and `edge`, the strongest first."""

    start: np.ndarray
    degree: np.ndarray
    other: np.ndarray
    edge: np.ndarray
    _keys: np.ndarray

    def count(self, items: np.ndarray, least_strength: np.ndarray | float = 0) -> np.ndarray:
        """Count each item's neighbours with |φ| ≥ `least_strength`. Rounding may add a few."""
        if not np.any(least_strength):
            return self.degree[items]
        limit = items + (1 - np.clip(least_strength, 0, 1)) / 2 + 1e-8
        return np.searchsorted(self._keys, limit, side="right") - self.start[items]

    def walks(self, items: np.ndarray, counts: np.ndarray) -> Iterator["Walk"]:
        """Yield, in blocks, the steps from each of `items` to its first `counts` neighbours."""
        for rows in slices_by_size(counts):
            yield Walk(self, rows.start, self.start[items[rows]], counts[rows])


@dataclass(frozen=True)
class Walk:
    """A block of steps from items to their neighbours, left for a thread to expand."""

    neighbours: Neighbours
    first_row: int
    starts: np.ndarray
    counts: np.ndarray

    def steps(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return three arrays by step: the place of its item, the neighbour, and the edge."""
        row, place = expand(self.starts, self.counts)
        return row + self.first_row, self.neighbours.other[place], self.neighbours.edge[place]
