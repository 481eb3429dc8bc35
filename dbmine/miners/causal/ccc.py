"""The search for CCC triples, in which b accounts for the link of a and c, and their table."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from dbmine.journal import progress
from dbmine.miners.causal import checks, edge_paths, path_baselines, published
from dbmine.miners.causal.edges import Edges
from dbmine.miners.shared.batching import Store
from dbmine.miners.shared.graph import PairGraph
from dbmine.miners.shared.run import Run, p_columns
from dbmine.miners.shared.triangles import triangles
from dbmine.options import ALGORITHMS
from dbmine.output.rows import Rows
from dbmine.stats import tuning
from dbmine.stats.association import Association

UNKNOWN, FROM_A, FROM_B, FROM_C = range(4)
STARTS = (FROM_A, FROM_B, FROM_C)
_STRUCTURES = ("unknown", "a->b->c", "a<-b->c", "a<-b<-c")


def share(graph: PairGraph, ab: np.ndarray, bc: np.ndarray, strength_ac: np.ndarray) -> np.ndarray:
    """Return the share of the φ of a – c that a chain along the edges ab and bc would give."""
    return graph.strength[ab] * graph.strength[bc] / strength_ac


def find(run: Run, edges: Edges, targets: np.ndarray | None) -> Store:
    """Return the CCC triples as PATH records: all, or those with an item in the mask `targets`."""
    progress("Looking for links that a third item explains")
    graph = edges.graph
    if run.options.algorithm in ALGORITHMS["ccc"]:
        met = path_baselines.candidates(run, edges, "ccc", targets)
        found: Iterable[np.ndarray] = (
            x[_may_explain(run, graph, x["ab"], x["bc"], x["strength_ac"])] for x in met
        )
    else:
        found = _candidates(run, graph, targets)

    def passes(block: np.ndarray, test: Association) -> np.ndarray:
        n = run.margins(block["a"], block["c"])[0]
        holds = published.ccc(run.cutoffs, n, test)
        if run.cutoffs.strict:
            links = graph.edges[graph.find(block["a"][holds], block["c"][holds])]
            holds[holds] = checks.has_power(run, links, block["variance"][holds])
        return holds

    return Store(run.resources, edge_paths.tested(run, graph, found, passes))


def _may_explain(
    run: Run, graph: PairGraph, ab: np.ndarray, bc: np.ndarray, strength_ac: np.ndarray
) -> np.ndarray:
    """Mask the triangles worth a test. An unadjusted run keeps all, for a χ² bound to prune."""
    if not run.adjusted:
        return np.ones(len(ab), bool)
    return share(graph, ab, bc, strength_ac) >= tuning.LEAST_EXPLAINED_SHARE


def _candidates(run: Run, graph: PairGraph, targets: np.ndarray | None) -> Iterator[np.ndarray]:
    """Yield, as blocks of PATH records, the triangles that pair counts cannot rule out."""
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
        count, likely = len(ac), _may_explain(run, graph, ab, bc, graph.strength[ac])
        ac, b, ab, bc = ac[likely], b[likely], ab[likely], bc[likely]
        found = edge_paths.uncounted(graph.a[ac], b, graph.b[ac], ab, bc, graph.edges[ac])
        if run.bounded:
            found = found[edge_paths.margins(run.items, graph, found).least_chi2() <= ceiling]
        return count, found

    least_share = run.adjusted * tuning.LEAST_EXPLAINED_SHARE
    for count, found in run.map(sift, triangles(run, graph, links, least_share)):
        run.triple_candidates += count
        yield found


def structure(roots: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Say where each chain starts, if exactly one of its items is in the mask `roots`."""
    a, b, c = (roots[found[item]].astype(np.int8) for item in ("a", "b", "c"))
    return np.where(a + b + c == 1, a * FROM_A + b * FROM_B + c * FROM_C, UNKNOWN)


def rows(run: Run, graph: PairGraph, triples: Iterable[np.ndarray]) -> Rows:
    """Return the table `ccc`, from blocks of CCC triples."""
    table = run.rows("ccc")
    for block in edge_paths.counted(run, triples):
        found = edge_paths.in_label_order(run.items, block[run.across(block["a"], block["c"])])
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
            "structure": pa.array(_STRUCTURES).take(structure(run.knowledge.roots, found)),
            "adjusted_phi_ab": run.if_adjusted(graph.strength[found["ab"]]),
            "adjusted_phi_bc": run.if_adjusted(graph.strength[found["bc"]]),
            "adjusted_phi_ac": run.if_adjusted(found["strength_ac"]),
            **p_columns(found["chi2"], found["df"]),
        }
        table.add(columns)
    return table
