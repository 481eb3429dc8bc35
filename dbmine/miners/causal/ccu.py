"""The CCU rule: a and c are independent, and become dependent given their common effect b."""

from collections.abc import Iterable, Iterator

import numpy as np

from dbmine.journal import progress
from dbmine.miners.causal import paths
from dbmine.miners.causal.edges import Edges
from dbmine.miners.shared.blocks import BLOCK, batches
from dbmine.miners.shared.graph import NO_EDGE, Graph, Walk
from dbmine.miners.shared.run import Run, p_columns
from dbmine.output.rows import Rows
from dbmine.stats.association import Association
from dbmine.stats.chi2 import critical_value

# Were b a link in a chain, a and c would have a φ of about the product of the legs. So their own φ
# must be within this many standard errors of zero, or else a small share of that product.
_INSIGNIFICANT_Z = 2.0
_CHAIN_SHARE = 0.1
# Adjusting for basket size leaves a little φ between any two items.
_CHAIN_SHARE_BY_SIZE = 0.4
# Stratified tests have no bound from pair counts, and weak legs are what adjusting leaves behind.
# There the product must be this many standard errors from zero.
_POWERFUL_Z = 3.0


def telling_phi(run: Run) -> float:
    """The product of the legs from which a chain would plainly show in its ends."""
    return _POWERFUL_Z / run.items.n**0.5


def least_chain_phi(run: Run) -> float:
    """The least product of the legs for a path to count."""
    return telling_phi(run) if run.cutoffs.strict and run.adjusted else 0.0


def chain_share(run: Run) -> float:
    """The share of a chain's φ that its ends may have, and yet count as independent."""
    return _CHAIN_SHARE_BY_SIZE if run.counter.by_size else _CHAIN_SHARE


def candidates(run: Run, edges: Edges, links: np.ndarray | None) -> Iterator[np.ndarray]:
    """The paths closed by a U-edge that pair counts cannot rule out, with a leg in `links`."""
    graph = edges.graph
    neighbours = graph.neighbours(links)
    least_product = least_chain_phi(run)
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
        count = len(row)
        likely = _informative(run, graph, b, ab, bc, closing["strength"][row])
        row, b, ab, bc = row[likely], b[likely], ab[likely], bc[likely]
        found = paths.paths(near[row], b, far[row], ab, bc, closing[row])
        if run.bounded:
            found = found[paths.margins(run, graph, found).most_chi2() >= floor]
        return count, found

    for count, found in run.map(close, walks()):
        run.triple_candidates += count
        yield found


def judge(run: Run, edges: Edges, found: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """The candidate paths in which a and c are dependent given b."""
    progress("Looking for common effects")
    graph, level = edges.graph, edges.level

    def passes(block: np.ndarray, test: Association) -> np.ndarray:
        informative = _informative(
            run, graph, block["b"], block["ab"], block["bc"], block["strength_ac"]
        )
        return informative & run.cutoffs.dependent_given(test, level)

    # With a fixed order of the ends, sums over strata round alike however a path was found.
    ordered = (paths.in_label_order(run, block) for block in found)
    return paths.tested(run, graph, ordered, passes)


def _informative(
    run: Run, graph: Graph, b: np.ndarray, ab: np.ndarray, bc: np.ndarray, strength_ac: np.ndarray
) -> np.ndarray:
    """Whether b may be an effect, and the ends' independence can tell that from a chain."""
    a, c = graph.a[ab] + graph.b[ab] - b, graph.a[bc] + graph.b[bc] - b
    allowed = ~run.knowledge.forbids(a, b) & ~run.knowledge.forbids(c, b)
    if not run.cutoffs.strict:
        return allowed
    chain = np.abs(graph.strength[ab] * graph.strength[bc])
    most = np.maximum(chain_share(run) * chain, _INSIGNIFICANT_Z / run.margins(a, c)[0] ** 0.5)
    return allowed & (chain >= least_chain_phi(run)) & (np.abs(strength_ac) < most)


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
