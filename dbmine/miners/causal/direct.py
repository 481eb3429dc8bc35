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
    """Which C-edges are direct links. Each array is by the edge's number in the graph."""

    mask: np.ndarray
    # By [edge, place]: the items that explain it only together, else NO_ITEM.
    joint_explainers: np.ndarray
    # The probability that it would be a link in a new sample of the same size.
    chance: np.ndarray

    @classmethod
    def published(cls, edges: Edges, chains: Iterable[np.ndarray]) -> "DirectLinks":
        """Take as direct every C-edge that no CCC triple in `chains` explains."""
        graph = edges.graph
        mask = np.ones(len(graph), bool)
        for block in chains:
            mask[graph.find(block["a"], block["c"])] = False
        nobody = np.broadcast_to(NO_ITEM, (len(graph), tuning.EXPLAINERS))
        return cls(mask, nobody, edges.chance)

    @classmethod
    def strict(cls, run: Run, edges: Edges, chains: Iterable[np.ndarray]) -> "DirectLinks":
        """Take as direct those that neither a CCC triple nor a few items together explain."""
        single = cls.published(edges, chains)
        explainers, margins = joint.explainers(run, edges.graph, single.mask)
        mask = single.mask & (explainers == NO_ITEM).all(axis=1)
        return cls(mask, explainers, np.minimum(single.chance, replication.exceeds_again(margins)))
