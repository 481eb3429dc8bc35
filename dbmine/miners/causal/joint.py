"""Links that no single item explains, but a few items do together."""

from itertools import combinations

import numpy as np

from dbmine.counting.items.item_test import Block
from dbmine.counting.requests.itemsets import NO_ITEM
from dbmine.journal import progress
from dbmine.miners.causal import ccc, checks
from dbmine.miners.shared.batching import places_in_runs, slices
from dbmine.miners.shared.graph import NO_EDGE, PairGraph
from dbmine.miners.shared.run import Run
from dbmine.miners.shared.triangles import triangles
from dbmine.stats import replication, tuning
from dbmine.stats.chi2 import critical_value
from dbmine.stats.selection import forward_selection


def explainers(run: Run, graph: PairGraph, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Look for a few items that together explain each edge in the mask `links`.

    Returns those items by [edge, place], padded with NO_ITEM; and by edge, the standard errors by
    which it escapes its best explanation.
    """
    progress("Looking for links that several items explain")
    given, left = _best_explainers(run, graph, links)
    found = np.full_like(given, NO_ITEM)
    # A link that is not counted with its explainers gets the margin that the pairs predict.
    kept = graph.edges["chi2"] * left.astype(np.float64) ** 2
    margins = replication.margin(kept, critical_value(run.cutoffs.alpha_conditional, 1))
    edges = np.flatnonzero(left <= tuning.MOST_LEFT_BY_EXPLAINERS)
    items = tuning.EXPLAINERS + 2
    step = run.batch_rows(2**items, by_class=True, items=items)
    for start in range(0, len(edges), step):
        batch = edges[start : start + step]

        def work(rows: slice, tests: Block, batch: np.ndarray = batch) -> None:
            chosen = batch[rows]
            enough, margin = _smallest_explanation(run, graph.edges[chosen], given[chosen], tests)
            found[chosen] = np.where(enough, given[chosen], NO_ITEM)
            margins[chosen] = margin

        sets = np.column_stack([graph.a[batch], graph.b[batch], given[batch]])
        for _ in run.test.by_block(work, sets, [(0,), *_subsets()]):
            pass
    return found, margins


def _subsets() -> list[tuple[int, ...]]:
    """List every choice of two or more places among the explainers, the smallest first."""
    places = range(tuning.EXPLAINERS)
    return [x for size in range(2, len(places) + 1) for x in combinations(places, size)]


def _best_explainers(
    run: Run, graph: PairGraph, links: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Choose the explainers of each link from pair counts alone.

    Returns them by [edge, place], and by edge the share of its φ that they leave.
    """
    best = np.full((len(graph), tuning.EXPLAINERS), NO_ITEM, np.int32)
    left = np.ones(len(graph), np.float32)

    def choose(block: tuple[np.ndarray, ...]) -> None:
        ac, b, ab, bc = block
        share = ccc.share(graph, ab, bc, graph.strength[ac])
        order = np.flatnonzero(share >= tuning.LEAST_SHORTLISTED_SHARE)
        order = order[np.lexsort((b[order], -share[order], ac[order]))]
        place = places_in_runs(ac[order])
        order, place = order[place < tuning.SHORTLIST], place[place < tuning.SHORTLIST]
        edges, row = np.unique(ac[order], return_inverse=True)
        items = np.full((len(edges), tuning.SHORTLIST + 2), NO_ITEM)
        items[:, 0], items[:, 1], items[row, place + 2] = graph.a[edges], graph.b[edges], b[order]
        # Each edge takes a whole matrix, so a block of them at once would fill the memory.
        for rows in slices(len(edges), 4 * items.shape[1]):
            own, matrices = edges[rows], _correlations(run, graph, items[rows])
            places, left[own] = forward_selection(matrices, tuning.EXPLAINERS)
            best[own] = np.where(places >= 0, np.take_along_axis(items[rows], places, 1), NO_ITEM)

    for _ in run.map(choose, triangles(run, graph, links, tuning.LEAST_SHORTLISTED_SHARE)):
        pass
    return best, left


def _correlations(run: Run, graph: PairGraph, items: np.ndarray) -> np.ndarray:
    """Return the matrix of φ for each row of `items`. A pair that is no C-edge gets 0."""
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
    run: Run, links: np.ndarray, given: np.ndarray, tests: Block
) -> tuple[np.ndarray, np.ndarray]:
    """Find the smallest subset of its `given` items that makes each link vanish.

    Returns that subset as a mask by [link, place], and each link's least margin in any test.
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
