"""Paths a – b – c along two C-edges. The CCC and CCU rules both test a and c given b."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from dbmine.counting.items.catalogue import Items
from dbmine.miners.shared.batching import batches
from dbmine.miners.shared.graph import PairGraph
from dbmine.miners.shared.run import Run
from dbmine.stats.association import Association
from dbmine.stats.bounds import TripleMargins

PATH = np.dtype(
    [
        *[(item, "i4") for item in ("a", "b", "c")],
        # The numbers of the legs in the graph of C-edges.
        *[(leg, "i4") for leg in ("ab", "bc")],
        # The pair that closes the path, which need not be a C-edge.
        ("n_ac", "i8"),
        ("strength_ac", "f8"),
        ("chi2_ac", "f8"),
        # The conditional test. n_abc is UNCOUNTED until it is counted.
        ("n_abc", "i8"),
        ("chi2", "f8"),
        ("df", "i1"),
        ("variance", "f8"),
    ]
)
UNCOUNTED = -1


def uncounted(
    a: np.ndarray, b: np.ndarray, c: np.ndarray, ab: np.ndarray, bc: np.ndarray, ac: np.ndarray
) -> np.ndarray:
    """Make PATH records from their items, their legs' numbers and the EDGE records of a – c."""
    found = np.zeros(len(a), PATH)
    found["a"], found["b"], found["c"], found["ab"], found["bc"] = a, b, c, ab, bc
    found["n_ac"], found["strength_ac"], found["chi2_ac"] = ac["n_ab"], ac["strength"], ac["chi2"]
    found["n_abc"] = UNCOUNTED
    return found


def margins(items: Items, graph: PairGraph, found: np.ndarray) -> TripleMargins:
    """Return the cells of each path's table that its pair counts fix, which bound its test."""
    singles = tuple(items.counts[found[item]] for item in ("a", "b", "c"))
    pairs = (graph.n_ab[found["ab"]], graph.n_ab[found["bc"]], found["n_ac"])
    return TripleMargins.of(items.n, singles, pairs)


def in_label_order(items: Items, found: np.ndarray) -> np.ndarray:
    """Return the paths, each turned so that a's label comes before c's."""
    swap = items.rank[found["a"]] > items.rank[found["c"]]
    turned = found.copy()
    for one, other in (("a", "c"), ("c", "a"), ("ab", "bc"), ("bc", "ab")):
        turned[one] = np.where(swap, found[other], found[one])
    return turned


def tested(
    run: Run,
    graph: PairGraph,
    candidates: Iterable[np.ndarray],
    passes: Callable[[np.ndarray, Association], np.ndarray],
) -> Iterator[np.ndarray]:
    """Test a and c given b for blocks of paths. Yields those that `passes` masks, with χ²."""
    for batch in batches(candidates, run.batch_rows(4, by_class=True)):
        # Subsets as Crosstabs numbers them: a is 1, c is 2 and b is 4.
        known = {3: batch["n_ac"], 5: graph.n_ab[batch["ab"]], 6: graph.n_ab[batch["bc"]]}
        if (batch["n_abc"] != UNCOUNTED).all():
            known[7] = batch["n_abc"]
        outcomes = run.test(np.column_stack([batch["a"], batch["c"], batch["b"]]), known)
        batch["chi2"], batch["df"] = outcomes.statistic, outcomes.df
        batch["variance"] = outcomes.sums.variance.sum(axis=1)
        if outcomes.with_all is not None:
            batch["n_abc"] = outcomes.with_all
        yield batch[passes(batch, outcomes.sums)]


def counted(run: Run, triples: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Yield the paths again, with n_abc counted where the engine returned only sums."""
    for batch in batches(triples, run.batch_rows(4, by_class=False)):
        if (missing := batch["n_abc"] == UNCOUNTED).any():
            sets = np.column_stack([batch[item][missing] for item in ("a", "b", "c")])
            batch["n_abc"][missing] = run.counter.count(sets)[:, 0]
        yield batch
