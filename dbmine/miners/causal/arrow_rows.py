"""Rows of the table `arrows`."""

import numpy as np
import pyarrow as pa

from dbmine.miners.causal.arrows import Arrows
from dbmine.miners.causal.evidence import KINDS
from dbmine.miners.shared.graph import Graph
from dbmine.miners.shared.run import Run, p_columns
from dbmine.output.rows import Rows


def rows(run: Run, graph: Graph, arrows: Arrows) -> Rows:
    """The table, between items."""
    evidence = arrows.evidence
    found = np.flatnonzero(arrows.found & run.wanted(evidence.cause, evidence.effect))
    own = {
        "kind": pa.array(["one-way", "two-way"]).take(arrows.found[found ^ 1].astype(np.int8)),
        "evidence": pa.array(KINDS).take(evidence.kind[found]),
        "witness": run.labels(evidence.witness[found]),
        "witnesses": evidence.witnesses[found],
        "stability": arrows.stability[found],
    }
    edges, table = graph.edges[found // 2], run.rows("arrows")
    table.add(arrow_columns(run, edges, evidence.cause[found], evidence.effect[found]) | own)
    return table


def arrow_columns(
    run: Run, edges: np.ndarray, cause: np.ndarray, effect: np.ndarray
) -> dict[str, object]:
    """The columns that come from the C-edges, whatever oriented them."""
    n, n_cause, n_effect = run.margins(cause, effect)
    return {
        "cause": run.labels(cause),
        "effect": run.labels(effect),
        "phi": run.phi(cause, effect, edges["n_ab"]),
        "adjusted_phi": run.if_adjusted(edges["strength"]),
        "n": n,
        "n_cause": n_cause,
        "n_effect": n_effect,
        "n_both": edges["n_ab"],
        **p_columns(edges["chi2"], 1),
    }
