"""Common effects of two items that are too rare together for a U-edge.

Their own table is too thin to show independence. But it can rule out a chain through the effect,
which would fill that table well.
"""

from collections.abc import Iterator

import numpy as np

from dbmine.counting.associations import Associations, Tests
from dbmine.miners.causal import paths
from dbmine.miners.shared.blocks import batches, records
from dbmine.miners.shared.graph import EDGE, Graph, Walk
from dbmine.miners.shared.run import Run
from dbmine.stats.association import least_expected
from dbmine.stats.chi2 import critical_value

# As shares of --min-expected: the least that chance must give, and that a chain would add.
_LEAST_BY_CHANCE = 0.2
_LEAST_BY_CHAIN = 10


def colliders(run: Run, graph: Graph, links: np.ndarray, level: float) -> Iterator[np.ndarray]:
    """The paths along two of `links` whose thin ends are independent, but not given the middle."""
    cutoffs = run.cutoffs
    for batch in batches(_candidates(run, graph, links), run.batch_rows(4, by_stratum=True)):

        def work(rows: slice, tests: Tests, batch: np.ndarray = batch) -> np.ndarray:
            alone, given = tests.given(()), tests.given((0,))
            found = batch[rows].copy()
            found["chi2"] = given.chi2
            apart = (alone.df > 0) & (alone.chi2 < critical_value(cutoffs.alpha_conditional, 1))
            return found[apart & cutoffs.dependent_given(given, level)]

        run.triple_candidates += len(batch)
        sets = np.column_stack([batch["a"], batch["c"], batch["b"]])
        yield from run.map_tests(work, Associations(run.counter, sets, [(), (0,)]))


def _candidates(run: Run, graph: Graph, links: np.ndarray) -> Iterator[np.ndarray]:
    n, counts, least = run.items.n, run.items.counts, run.cutoffs.min_expected
    neighbours = graph.neighbours(links)
    edges = np.flatnonzero(links)
    first_legs = np.tile(edges, 2)
    ends = np.concatenate([graph.a[edges], graph.b[edges]])
    middles = np.concatenate([graph.b[edges], graph.a[edges]])
    # A chain adds at most φ·φ·√(n · expected) baskets, which bounds the second leg.
    weakest = _LEAST_BY_CHAIN * (least / n) ** 0.5 / np.abs(graph.strength[first_legs])

    def close(walk: Walk) -> np.ndarray:
        row, c, bc = walk.steps()
        a, b, ab = ends[row], middles[row], first_legs[row]
        by_chance = least_expected(n, counts[a], counts[c])
        by_chain = np.abs(graph.strength[ab] * graph.strength[bc]) * np.sqrt(n * by_chance)
        keep = (by_chance < least) & (by_chance >= _LEAST_BY_CHANCE * least)
        keep &= (by_chain >= _LEAST_BY_CHAIN * least) & (a < c)
        keep &= run.items.related(a, c) & ~run.roots[b]
        closing = records(EDGE, a=a[keep], b=c[keep])
        return paths.paths(a[keep], b[keep], c[keep], ab[keep], bc[keep], closing)

    return run.map(close, neighbours.walks(middles, neighbours.count(middles, weakest)))
