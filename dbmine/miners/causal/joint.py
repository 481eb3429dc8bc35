"""Links that no single item explains, but a few items do together."""

from itertools import combinations

import numpy as np

from dbmine.counting.items.associations import Associations, Tests
from dbmine.counting.requests.itemsets import NO_ITEM
from dbmine.journal import progress
from dbmine.miners.causal import ccc, checks
from dbmine.miners.shared.blocks import places_in_runs
from dbmine.miners.shared.graph import NO_EDGE, Graph
from dbmine.miners.shared.run import Run
from dbmine.miners.shared.triangles import triangles
from dbmine.stats import replication, tuning
from dbmine.stats.chi2 import critical_value
from dbmine.stats.selection import forward_selection

# Most common neighbours have legs that make up less of a link than this, and only cost time.
_LEAST_SHARE = 0.01


def explainers(run: Run, graph: Graph, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By [edge, place]: the items that together explain a link in the mask, else NO_ITEM.

    And by edge: the standard errors by which it escapes its best explanation.
    """
    progress("Looking for links that several items explain")
    given, left = _best_explainers(run, graph, links)
    found = np.full(given.shape, NO_ITEM)
    # What the pairs suggest stands for the links that are not counted.
    kept = graph.edges["chi2"] * left.astype(np.float64) ** 2
    margins = replication.margin(kept, critical_value(run.cutoffs.alpha_conditional, 1))
    edges = np.flatnonzero(left <= tuning.MOST_LEFT_BY_EXPLAINERS)
    step = run.batch_rows(2 ** (tuning.EXPLAINERS + 2), by_class=True)
    for start in range(0, len(edges), step):
        batch = edges[start : start + step]

        def work(rows: slice, tests: Tests, batch: np.ndarray = batch) -> None:
            chosen = batch[rows]
            enough, margin = _smallest_explanation(run, graph.edges[chosen], given[chosen], tests)
            found[chosen] = np.where(enough, given[chosen], NO_ITEM)
            margins[chosen] = margin

        sets = np.column_stack([graph.a[batch], graph.b[batch], given[batch]])
        for _ in run.map_tests(work, Associations(run.counter, sets, [(0,), *_subsets()])):
            pass
    return found, margins


def _subsets() -> list[tuple[int, ...]]:
    """The choices of two or more explainers, the smallest first."""
    places = range(tuning.EXPLAINERS)
    return [x for size in range(2, len(places) + 1) for x in combinations(places, size)]


def _best_explainers(run: Run, graph: Graph, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By [edge, place]: the items that account for most of a link; by edge, the share left."""
    best = np.full((len(graph), tuning.EXPLAINERS), NO_ITEM, np.int32)
    left = np.ones(len(graph), np.float32)

    def choose(block: tuple[np.ndarray, ...]) -> None:
        ac, b, ab, bc = block
        share = ccc.share(graph, ab, bc, graph.strength[ac])
        order = np.flatnonzero(share >= _LEAST_SHARE)
        order = order[np.lexsort((b[order], -share[order], ac[order]))]
        place = places_in_runs(ac[order])
        order, place = order[place < tuning.SHORTLIST], place[place < tuning.SHORTLIST]
        edges, row = np.unique(ac[order], return_inverse=True)
        items = np.full((len(edges), tuning.SHORTLIST + 2), NO_ITEM)
        items[:, 0], items[:, 1], items[row, place + 2] = graph.a[edges], graph.b[edges], b[order]
        places, left[edges] = forward_selection(_correlations(run, graph, items), tuning.EXPLAINERS)
        best[edges] = np.where(places >= 0, np.take_along_axis(items, places, axis=1), NO_ITEM)

    for _ in run.map(choose, triangles(run, graph, links, _LEAST_SHARE)):
        pass
    return best, left


def _correlations(run: Run, graph: Graph, items: np.ndarray) -> np.ndarray:
    """A matrix for each row of items. A pair that is no C-edge counts as uncorrelated."""
    width = items.shape[1]
    first, second = np.triu_indices(width, 1)
    row, pair = np.nonzero(items[:, second] != NO_ITEM)
    first, second = first[pair], second[pair]
    a, b = items[row, first], items[row, second]
    edge = graph.find(a, b)
    matrix = np.tile(np.eye(width), (len(items), 1, 1))
    strength = np.where(edge == NO_EDGE, 0, graph.strength[edge])
    exclusive = ~run.items.related(a, b)
    strength[exclusive] = run.phi(a[exclusive], b[exclusive], np.zeros(exclusive.sum()))
    matrix[row, first, second] = matrix[row, second, first] = strength
    return matrix


def _smallest_explanation(
    run: Run, links: np.ndarray, given: np.ndarray, tests: Tests
) -> tuple[np.ndarray, np.ndarray]:
    """By [link, place]: whether the item is in the first set given which the link vanishes.

    And by link: its least margin in any of the tests.
    """
    n, cutoffs, alone = run.margins(links["a"], links["b"])[0], run.cutoffs, tests.given((0,))
    powerful = checks.has_power(run, links, alone.variance.sum(axis=1))
    margins = np.where(powerful, cutoffs.direct_margin(n, alone), np.inf)
    enough = np.zeros(given.shape, bool)
    for places in _subsets():
        open_ = np.flatnonzero(~enough.any(axis=1) & (given[:, places[-1]] != NO_ITEM))
        test = tests.given(places, open_).with_thin_pooled(cutoffs.min_expected)
        powerful = checks.has_power(run, links[open_], test.variance.sum(axis=1))
        enough[np.ix_(open_[powerful & cutoffs.independent_given(n[open_], test)], places)] = True
        margin = np.where(powerful, cutoffs.direct_margin(n[open_], test), np.inf)
        margins[open_] = np.minimum(margins[open_], margin)
    return enough, margins
