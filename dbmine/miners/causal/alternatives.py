"""Alternatives are not two causes.

People who want a side with a main item pick one of a few. That rivalry can cancel what the sides
have in common, so that they pass for two independent causes of the main item. But causes add up,
and alternatives do not.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from dbmine.counting.items.crosstabs import Crosstabs
from dbmine.counting.requests.itemsets import NO_ITEM
from dbmine.miners.causal import colliders
from dbmine.miners.causal.evidence import Evidence
from dbmine.miners.shared.batching import Store, batches
from dbmine.miners.shared.graph import PairGraph
from dbmine.miners.shared.links import CCU
from dbmine.miners.shared.run import Run
from dbmine.stats import tuning
from dbmine.stats.adding_up import lead_of_causes


def tested(run: Run, graph: PairGraph, paths: Iterable[np.ndarray]) -> Store:
    """Return COLLIDER records again, with the lead by which their ends add up as causes do."""
    measured = Store(run.resources, _measured(run, graph, paths))
    return Store(run.resources, _less_the_worst(graph, measured))


def clearest(graph: PairGraph, rank: np.ndarray, paths: Iterable[np.ndarray]) -> np.ndarray:
    """Return by [edge, end] the item that people take in place of that end, with the other end.

    It is NO_ITEM where there is none. `paths` are tested COLLIDER records, and `rank` is each
    item's place in label order.
    """
    evidence = Evidence(graph, rank)
    for block in paths:
        sure = colliders.has_pattern(block) & (block["lead"] <= -tuning.LEAD_OF_ALTERNATIVES)
        found = block[sure & (graph.strength[block["ab"]] > 0)]
        for arrows, other in zip(_arrows(graph, found), (found["c"], found["a"]), strict=True):
            evidence.add(CCU, arrows, other, -found["lead"], np.zeros(len(found)))
    return np.where(evidence.found, evidence.witness, NO_ITEM).reshape(-1, 2)


def _measured(run: Run, graph: PairGraph, paths: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Count the three items of each path whose legs have one sign, and yield it with its lead."""
    for batch in batches(paths, run.batch_rows(8, by_class=False)):
        # An item that makes the middle more likely is no alternative to one that makes it less so.
        together = graph.strength[batch["ab"]] > 0
        alike = np.flatnonzero(together == (graph.strength[batch["bc"]] > 0))
        if len(alike):
            sets = np.column_stack([batch[item][alike] for item in ("a", "c", "b")])
            cells = Crosstabs(run.counter, sets, False).tables(slice(None)).reshape(-1, 2, 4)
            # Two items that make the middle less likely are causes of its absence.
            cells = np.where(together[alike, None, None], cells, cells[:, ::-1])
            batch["lead"][alike], batch["lead_error"][alike] = lead_of_causes(*cells.swapaxes(0, 1))
        yield batch


def _less_the_worst(graph: PairGraph, paths: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Lower each positive lead, at most to 0, by the worst that either end has with that middle.

    Of three sides, two may add up by luck. What they show with the third then counts against it.
    """
    worst = np.zeros(2 * len(graph))
    for block in paths:
        for arrows in _arrows(graph, block):
            np.minimum.at(worst, arrows, block["lead"])
    for block in map(np.copy, paths):
        lead, against = block["lead"], worst[_arrows(graph, block)].min(axis=0)
        block["lead"] = np.where(lead > 0, np.maximum(lead + against, 0), lead)
        yield block


def _arrows(graph: PairGraph, paths: np.ndarray) -> np.ndarray:
    """Number the arrows from a and c to the middle, by [end, path], as `Evidence` does."""
    legs, ends = np.stack([paths["ab"], paths["bc"]]), np.stack([paths["a"], paths["c"]])
    return 2 * legs + (graph.a[legs] != ends)
