"""The search for CCU triples, in which b is a common effect of a and c, and their table."""

from collections.abc import Iterable, Iterator

import numpy as np

from dbmine.journal import progress
from dbmine.miners.causal import checks, edge_paths, path_baselines, published
from dbmine.miners.causal.edges import Edges
from dbmine.miners.shared.batching import BLOCK, Store, batches
from dbmine.miners.shared.graph import NO_EDGE, PairGraph, Walk
from dbmine.miners.shared.run import Run, p_columns
from dbmine.options import ALGORITHMS
from dbmine.output.rows import Rows
from dbmine.stats.chi2 import critical_value


def find(run: Run, edges: Edges, targets: np.ndarray | None) -> Store:
    """Return the CCU triples as PATH records: all, or those with an item in the mask `targets`."""
    if run.options.algorithm in ALGORITHMS["ccu"]:
        met = path_baselines.candidates(run, edges, "ccu", targets)
        found = _tested(run, edges, (x[_may_collide(run, edges.graph, x)] for x in met))
    else:
        found = on_links(run, edges, None if targets is None else edges.graph.touching(targets))
    return Store(run.resources, found)


def on_links(run: Run, edges: Edges, links: np.ndarray | None) -> Iterator[np.ndarray]:
    """Yield blocks of the CCU triples that have a leg in the mask `links`, or of all."""
    return _tested(run, edges, _candidates(run, edges, links))


def _may_collide(run: Run, graph: PairGraph, paths: np.ndarray) -> np.ndarray:
    """Mask the paths whose arrows the user allows, and that `strict` can tell from a chain."""
    forbids = run.knowledge.forbids
    allowed = ~forbids(paths["a"], paths["b"]) & ~forbids(paths["c"], paths["b"])
    return allowed & checks.unlike_a_chain(run, graph, paths) if run.cutoffs.strict else allowed


def _candidates(run: Run, edges: Edges, links: np.ndarray | None) -> Iterator[np.ndarray]:
    """Yield the paths closed by a U-edge, with a leg in `links`, that pair counts allow."""
    graph, least_product = edges.graph, checks.least_chain_phi(run) * run.cutoffs.strict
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
        found = edge_paths.uncounted(near[row], b, far[row], ab, bc, closing[row])
        found = found[_may_collide(run, graph, found)]
        if run.bounded:
            found = found[edge_paths.margins(run.items, graph, found).most_chi2() >= floor]
        return len(row), found

    for count, found in run.map(close, walks()):
        run.triple_candidates += count
        yield found


def _tested(run: Run, edges: Edges, found: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Yield the candidate paths in which a and c are dependent given b."""
    progress("Looking for common effects")
    graph, level = edges.graph, edges.level
    # With a fixed order of the ends, sums over strata round alike however a path was found.
    ordered = (edge_paths.in_label_order(run.items, block) for block in found)
    return edge_paths.tested(
        run, graph, ordered, lambda _, test: published.ccu(run.cutoffs, level, test)
    )


def rows(run: Run, graph: PairGraph, triples: Iterable[np.ndarray]) -> Rows:
    """Return the table `ccu` of some triples. It calls the ends a and b, the middle the effect."""
    table = run.rows("ccu")
    for found in edge_paths.counted(run, triples):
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
