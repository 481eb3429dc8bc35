"""Paths a – b – c of two C-edges: what the CCC and CCU rules both test, by a and c given b."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from dbmine.counting.items.associations import Associations, Tests
from dbmine.miners.shared.blocks import batches
from dbmine.miners.shared.graph import Graph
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


def paths(
    a: np.ndarray, b: np.ndarray, c: np.ndarray, ab: np.ndarray, bc: np.ndarray, ac: np.ndarray
) -> np.ndarray:
    """Uncounted paths, from their items, their legs' numbers, and their closing edges' records."""
    found = np.zeros(len(a), PATH)
    found["a"], found["b"], found["c"], found["ab"], found["bc"] = a, b, c, ab, bc
    found["n_ac"], found["strength_ac"], found["chi2_ac"] = ac["n_ab"], ac["strength"], ac["chi2"]
    found["n_abc"] = UNCOUNTED
    return found


def margins(run: Run, graph: Graph, found: np.ndarray) -> TripleMargins:
    """What the pair counts fix of each path's unadjusted test."""
    singles = tuple(run.items.counts[found[item]] for item in ("a", "b", "c"))
    pairs = (graph.n_ab[found["ab"]], graph.n_ab[found["bc"]], found["n_ac"])
    return TripleMargins.of(run.items.n, singles, pairs)


def in_label_order(run: Run, found: np.ndarray) -> np.ndarray:
    """The same paths, turned so that a's label comes before c's."""
    swap = run.items.rank[found["a"]] > run.items.rank[found["c"]]
    turned = found.copy()
    for one, other in (("a", "c"), ("c", "a"), ("ab", "bc"), ("bc", "ab")):
        turned[one] = np.where(swap, found[other], found[one])
    return turned


def tested(
    run: Run,
    graph: Graph,
    candidates: Iterable[np.ndarray],
    passes: Callable[[np.ndarray, Association], np.ndarray],
) -> Iterator[np.ndarray]:
    """Count the candidates in batches, and yield those whose conditional test `passes`."""
    for batch in batches(candidates, run.batch_rows(4, by_class=True)):
        # Subsets as Crosstabs numbers them: a is 1, c is 2 and b is 4.
        known = {3: batch["n_ac"], 5: graph.n_ab[batch["ab"]], 6: graph.n_ab[batch["bc"]]}
        if (batch["n_abc"] != UNCOUNTED).all():
            known[7] = batch["n_abc"]

        def work(rows: slice, tests: Tests, batch: np.ndarray = batch) -> np.ndarray:
            test, found = tests.given((0,)), batch[rows].copy()
            found["chi2"], found["df"] = test.chi2, test.df
            found["variance"] = test.variance.sum(axis=1)
            if (n_abc := tests.with_all()) is not None:
                found["n_abc"] = n_abc
            return found[passes(found, test)]

        sets = np.column_stack([batch["a"], batch["c"], batch["b"]])
        yield from run.map_tests(work, Associations(run.counter, sets, [(0,)], known))


def counted(run: Run, triples: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """The same paths, with n_abc counted where their tests did without it."""
    for batch in batches(triples, run.batch_rows(4, by_class=False)):
        if (missing := batch["n_abc"] == UNCOUNTED).any():
            sets = np.column_stack([batch[item][missing] for item in ("a", "b", "c")])
            batch["n_abc"][missing] = run.counter.count(sets)[:, 0]
        yield batch
