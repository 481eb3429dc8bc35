"""The search for CCU triples, in which b is a common effect of a and c, and their table."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from dbmine.journal import progress
from dbmine.miners.causal import paths, published
from dbmine.miners.causal.edges import Edges
from dbmine.miners.shared.blocks import BLOCK, batches
from dbmine.miners.shared.graph import NO_EDGE, Graph, Walk
from dbmine.miners.shared.run import Run, p_columns
from dbmine.output.rows import Rows
from dbmine.stats.chi2 import critical_value


def candidates(
    run: Run,
    edges: Edges,
    links: np.ndarray | None,
    wanted: Callable[[np.ndarray], np.ndarray],
    least_product: float,
) -> Iterator[np.ndarray]:
    """The paths closed by a U-edge that pair counts cannot rule out, with a leg in `links`.

    `wanted` masks them further, and wants none whose legs' φ multiply to under `least_product`.
    """
    graph = edges.graph
    neighbours = graph.neighbours(links)
    floor = critical_value(edges.level, 1)
    strongest = np.zeros(graph.item_count)
    for end in (graph.a, graph.b):
        np.maximum.at(strongest, end, np.abs(graph.strength))

    def walks() -> Iterator[tuple[Walk, np.ndarray, np.ndarray, np.ndarray]]:
        for closing in batches(edges.independent(), BLOCK):
            closing = closing[(strongest[closing["a"]] > 0) & (strongest[closing["b"]] > 0)]
            a, c = closing["a"], closing["b"]
            count_a = neighbours.count(a, least_product / strongest[c])
            count_c = neighbours.count(c, least_product / strongest[a])
            if links is None:
                # Either end finds every path, so start from the one with fewer C-edges.
                from_a = count_a <= count_c
                sides = [
                    (np.where(from_a, a, c), np.where(from_a, c, a), np.minimum(count_a, count_c))
                ]
            else:
                sides = [(a, c, count_a), (c, a, count_c)]
            for near, far, counts in sides:
                yield from ((walk, closing, near, far) for walk in neighbours.walks(near, counts))

    def close(task: tuple[Walk, np.ndarray, np.ndarray, np.ndarray]) -> tuple[int, np.ndarray]:
        walk, closing, near, far = task
        row, b, ab = walk.steps()
        bc = graph.find(far[row], b)
        closed = bc != NO_EDGE
        if links is not None:
            # A path with both legs in `links` is met from both ends.
            closed &= ~links[bc] | (near[row] < far[row])
        row, b, ab, bc = row[closed], b[closed], ab[closed], bc[closed]
        found = paths.paths(near[row], b, far[row], ab, bc, closing[row])
        found = found[wanted(found)]
        if run.bounded:
            found = found[paths.margins(run, graph, found).most_chi2() >= floor]
        return len(row), found

    for count, found in run.map(close, walks()):
        run.triple_candidates += count
        yield found


def judge(run: Run, edges: Edges, found: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """The candidate paths in which a and c are dependent given b."""
    progress("Looking for common effects")
    graph, level = edges.graph, edges.level
    # With a fixed order of the ends, sums over strata round alike however a path was found.
    ordered = (paths.in_label_order(run, block) for block in found)
    return paths.tested(
        run, graph, ordered, lambda _, test: published.ccu(run.cutoffs, level, test)
    )


def rows(run: Run, graph: Graph, triples: Iterable[np.ndarray]) -> Rows:
    """The table `ccu`, which calls the ends a and b, and the middle the effect."""
    table = run.rows("ccu")
    for found in paths.counted(run, triples):
        found = found[run.across(found["a"], found["b"]) & run.across(found["c"], found["b"])]
        a, effect, b = found["a"], found["b"], found["c"]
        strength_a, strength_b = graph.strength[found["ab"]], graph.strength[found["bc"]]
        columns = {
            "a": run.labels(a),
            "b": run.labels(b),
            "effect": run.labels(effect),
            "phi_a": run.phi(a, effect, graph.n_ab[found["ab"]]),
            "phi_b": run.phi(b, effect, graph.n_ab[found["bc"]]),
            "chi2_ab": found["chi2_ac"],
            "n_abc": found["n_abc"],
            "df": found["df"],
            "adjusted_phi_a": run.if_adjusted(strength_a),
            "adjusted_phi_b": run.if_adjusted(strength_b),
            **p_columns(found["chi2"], found["df"]),
        }
        table.add(columns)
    return table
