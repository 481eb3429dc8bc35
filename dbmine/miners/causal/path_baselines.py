"""Silverstein et al.'s searches, as published: each counts every path that it meets."""

from collections.abc import Iterator

import numpy as np

from dbmine.miners.causal import edge_paths
from dbmine.miners.causal.edges import Edges
from dbmine.miners.shared.batching import batches, expand, slices_by_size
from dbmine.miners.shared.graph import NO_EDGE, PairGraph
from dbmine.miners.shared.run import Run


def candidates(
    run: Run, edges: Edges, rule: str, targets: np.ndarray | None
) -> Iterator[np.ndarray]:
    """Yield the paths that `--algorithm` finds for the `rule` ccc or ccu, with n_abc counted."""
    graph = closing = edges.graph
    if rule == "ccu":
        closing = PairGraph.gather(
            edges.independent(), graph.item_count, run.resources, "--min-support"
        )
    algorithm = run.options.algorithm
    if algorithm == "naive":
        triples = _every_triple(np.flatnonzero(~run.items.majority[: len(run.items)]))
    elif algorithm == "cc-path":
        triples = _cc_paths(graph)
    else:
        triples = _cu_paths(graph, closing, heuristic=algorithm == "cu-path-heuristic")
    if targets is not None:
        triples = (block[targets[block].any(axis=1)] for block in triples)
    for batch in batches(triples, run.batch_rows(1, by_class=False)):
        run.triple_candidates += len(batch)
        n_abc = run.counter.count(batch)[:, 0]
        a, b, c = batch.T
        ab, bc, ac = graph.find(a, b), graph.find(b, c), closing.find(a, c)
        keep = (ab != NO_EDGE) & (bc != NO_EDGE) & (ac != NO_EDGE) & (a < c)
        found = edge_paths.uncounted(
            a[keep], b[keep], c[keep], ab[keep], bc[keep], closing.edges[ac[keep]]
        )
        found["n_abc"] = n_abc[keep]
        yield found


def _pairs_among(items: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    later = np.arange(len(items))[::-1]
    for rows in slices_by_size(later):
        first, second = expand(np.arange(rows.start, rows.stop) + 1, later[rows])
        yield items[first + rows.start], items[second]


def _every_triple(items: np.ndarray) -> Iterator[np.ndarray]:
    """Yield each triple three times, once with each item in the middle, to share one count."""
    for place, x in enumerate(items):
        for y, z in _pairs_among(items[place + 1 :]):
            triples = np.column_stack([np.full(len(y), x), y, z])
            yield triples[:, [[0, 1, 2], [1, 0, 2], [0, 2, 1]]].reshape(-1, 3)


def _cc_paths(graph: PairGraph) -> Iterator[np.ndarray]:
    """Yield rows (a, b, c) for each item b and every two of its neighbours by C-edges."""
    neighbours = graph.neighbours()
    for b, (start, degree) in enumerate(zip(neighbours.start, neighbours.degree, strict=True)):
        for a, c in _pairs_among(np.sort(neighbours.other[start : start + degree])):
            yield np.column_stack([a, np.full(len(a), b), c])


def _cu_paths(graph: PairGraph, closing: PairGraph, *, heuristic: bool) -> Iterator[np.ndarray]:
    """Yield rows (a, b, c) for each U-edge a – c of `closing` and each C-edge a – b.

    Both ends take the place of a in turn; with `heuristic`, only the one with fewer C-edges.
    """
    neighbours = graph.neighbours()
    near, far = np.concatenate([closing.a, closing.b]), np.concatenate([closing.b, closing.a])
    if heuristic:
        from_a = neighbours.degree[closing.a] <= neighbours.degree[closing.b]
        chosen = np.concatenate([from_a, ~from_a])
        near, far = near[chosen], far[chosen]
    for walk in neighbours.walks(near, neighbours.degree[near]):
        row, b, _ = walk.steps()
        a, c = near[row], far[row]
        # Without the heuristic a path is met twice, and is reported from its first end.
        yield np.column_stack([np.minimum(a, c), b, np.maximum(a, c)] if heuristic else [a, b, c])
