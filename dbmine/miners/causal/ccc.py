"""The search for CCC triples, in which b accounts for the link of a and c, and their table."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from dbmine.journal import progress
from dbmine.miners.causal import paths, published
from dbmine.miners.shared.graph import Graph
from dbmine.miners.shared.run import Run, p_columns
from dbmine.miners.shared.triangles import triangles
from dbmine.output.rows import Rows
from dbmine.stats import tuning
from dbmine.stats.association import Association

UNKNOWN, FROM_A, FROM_B, FROM_C = range(4)
STARTS = (FROM_A, FROM_B, FROM_C)
_STRUCTURES = ("unknown", "a->b->c", "a<-b->c", "a<-b<-c")


def share(graph: Graph, ab: np.ndarray, bc: np.ndarray, strength_ac: np.ndarray) -> np.ndarray:
    """How much of a link would come about through the two legs alone."""
    return graph.strength[ab] * graph.strength[bc] / strength_ac


def may_explain(
    run: Run, graph: Graph, ab: np.ndarray, bc: np.ndarray, strength_ac: np.ndarray
) -> np.ndarray:
    """Which triangles to try in an adjusted run, where pair counts bound nothing. Else all."""
    if not run.adjusted:
        return np.ones(len(ab), bool)
    return share(graph, ab, bc, strength_ac) >= tuning.LEAST_EXPLAINED_SHARE


def candidates(run: Run, graph: Graph, targets: np.ndarray | None) -> Iterator[np.ndarray]:
    """The triangles that pair counts cannot rule out."""
    links = np.ones(len(graph), bool)
    if targets is not None:
        # A link between two neighbours of a target may be explained by that target.
        near = graph.around(targets)
        links = near[graph.a] & near[graph.b]
    ceiling = run.cutoffs.most_independent_chi2(run.items.n)

    def sift(block: tuple[np.ndarray, ...]) -> tuple[int, np.ndarray]:
        ac, b, ab, bc = block
        if targets is not None:
            wanted = targets[b] | targets[graph.a[ac]] | targets[graph.b[ac]]
            ac, b, ab, bc = (column[wanted] for column in block)
        count, likely = len(ac), may_explain(run, graph, ab, bc, graph.strength[ac])
        ac, b, ab, bc = ac[likely], b[likely], ab[likely], bc[likely]
        found = paths.paths(graph.a[ac], b, graph.b[ac], ab, bc, graph.edges[ac])
        if run.bounded:
            found = found[paths.margins(run, graph, found).least_chi2() <= ceiling]
        return count, found

    least_share = run.adjusted * tuning.LEAST_EXPLAINED_SHARE
    for count, found in run.map(sift, triangles(run, graph, links, least_share)):
        run.triple_candidates += count
        yield found


def judge(run: Run, graph: Graph, found: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """The candidate triangles in which a and c are independent given b."""
    progress("Looking for links that a third item explains")

    def passes(block: np.ndarray, test: Association) -> np.ndarray:
        return published.ccc(run.cutoffs, run.margins(block["a"], block["c"])[0], test)

    return paths.tested(run, graph, found, passes)


def structure(run: Run, found: np.ndarray) -> np.ndarray:
    """Where each chain starts, if exactly one of its items is known to have no cause."""
    a, b, c = (run.knowledge.roots[found[item]].astype(np.int8) for item in ("a", "b", "c"))
    return np.where(a + b + c == 1, a * FROM_A + b * FROM_B + c * FROM_C, UNKNOWN)


def rows(run: Run, graph: Graph, triples: Iterable[np.ndarray]) -> Rows:
    """The table `ccc`."""
    table = run.rows("ccc")
    for block in paths.counted(run, triples):
        found = paths.in_label_order(run, block[run.across(block["a"], block["c"])])
        a, b, c = found["a"], found["b"], found["c"]
        columns = {
            "a": run.labels(a),
            "b": run.labels(b),
            "c": run.labels(c),
            "phi_ab": run.phi(a, b, graph.n_ab[found["ab"]]),
            "phi_bc": run.phi(b, c, graph.n_ab[found["bc"]]),
            "phi_ac": run.phi(a, c, found["n_ac"]),
            "n_abc": found["n_abc"],
            "df": found["df"],
            "structure": pa.array(_STRUCTURES).take(structure(run, found)),
            "adjusted_phi_ab": run.if_adjusted(graph.strength[found["ab"]]),
            "adjusted_phi_bc": run.if_adjusted(graph.strength[found["bc"]]),
            "adjusted_phi_ac": run.if_adjusted(found["strength_ac"]),
            **p_columns(found["chi2"], found["df"]),
        }
        table.add(columns)
    return table
