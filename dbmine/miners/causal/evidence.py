"""The evidence for each direction of each edge. Edge e has the arrows 2e and 2e + 1."""

import numpy as np

from dbmine.counting.requests.itemsets import NO_ITEM
from dbmine.miners.shared.graph import PairGraph
from dbmine.miners.shared.links import NONE


class Evidence:
    """By arrow: its best evidence, and the probability that a new sample would have some."""

    def __init__(self, graph: PairGraph, rank: np.ndarray) -> None:
        """`rank` is each item's place in label order."""
        self._graph, self._rank = graph, rank
        count = 2 * len(graph)
        self.cause = np.column_stack([graph.a, graph.b]).ravel()
        self.effect = np.column_stack([graph.b, graph.a]).ravel()
        self.back = np.arange(count) ^ 1
        self.kind = np.zeros(count, np.int8)
        self.witness = np.full(count, NO_ITEM, np.int32)
        self.witnesses = np.zeros(count, np.int64)
        self.score = np.zeros(count)
        self.chance = np.zeros(count)

    @property
    def found(self) -> np.ndarray:
        """A mask of the arrows with any evidence."""
        return self.kind != NONE

    def arrow(self, edge: np.ndarray, cause: np.ndarray) -> np.ndarray:
        """Return the number of the arrow that leaves each `cause` along its `edge`."""
        return 2 * edge + (self._graph.a[edge] != cause)

    def add(
        self,
        kind: int,
        arrows: np.ndarray,
        witness: np.ndarray,
        score: np.ndarray,
        chance: np.ndarray,
    ) -> None:
        """Record a `witness` for each of `arrows`. An arrow keeps its best by kind, then score."""
        np.add.at(self.witnesses, arrows, 1)
        np.maximum.at(self.chance, arrows, chance)
        order = np.lexsort((self._rank[witness], -score, arrows))
        first = order[np.unique(arrows[order], return_index=True)[1]]
        arrows, witness, score = arrows[first], witness[first], score[first]
        old_score, old_rank = self.score[arrows], self._rank[self.witness[arrows]]
        better = (score > old_score) | ((score == old_score) & (self._rank[witness] < old_rank))
        better = (kind > self.kind[arrows]) | ((kind == self.kind[arrows]) & better)
        arrows = arrows[better]
        self.kind[arrows], self.witness[arrows] = kind, witness[better]
        self.score[arrows] = score[better]

    def forget(self, arrows: np.ndarray) -> None:
        """Drop the evidence for a mask of arrows."""
        self.kind[arrows], self.witness[arrows], self.witnesses[arrows] = NONE, NO_ITEM, 0
        self.score[arrows] = self.chance[arrows] = 0
