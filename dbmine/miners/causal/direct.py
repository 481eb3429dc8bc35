"""Which C-edges are direct links: those that no other items explain, alone or together."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dbmine.counting.requests.itemsets import NO_ITEM
from dbmine.miners.causal import joint
from dbmine.miners.causal.edges import Edges
from dbmine.miners.shared.run import Run
from dbmine.stats import replication, tuning


@dataclass(frozen=True)
class DirectLinks:
    """By edge of the graph of C-edges."""

    mask: np.ndarray
    # By [edge, place]: the items that explain it only together, else NO_ITEM.
    joint_explainers: np.ndarray
    # The chance that a like sample would have it as a link.
    chance: np.ndarray

    @classmethod
    def published(cls, edges: Edges, chains: Iterable[np.ndarray]) -> "DirectLinks":
        """By the CCC rule alone, given its triples."""
        graph = edges.graph
        mask = np.ones(len(graph), bool)
        for block in chains:
            mask[graph.find(block["a"], block["c"])] = False
        nobody = np.full((len(graph), tuning.EXPLAINERS), NO_ITEM)
        return cls(mask, nobody, replication.exceeds_again(edges.margins(graph.edges)))

    @classmethod
    def strict(cls, run: Run, edges: Edges, chains: Iterable[np.ndarray]) -> "DirectLinks":
        """Less those that a few items explain together."""
        single = cls.published(edges, chains)
        explainers, margins = joint.explainers(run, edges.graph, single.mask)
        mask = single.mask & (explainers == NO_ITEM).all(axis=1)
        return cls(mask, explainers, np.minimum(single.chance, replication.exceeds_again(margins)))
