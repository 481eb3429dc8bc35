"""Rows of the table `pairs`, which lists either C- and U-edges or strong pairs."""

import numpy as np
import pyarrow as pa

from dbmine.miners.shared.run import Run, p_columns
from dbmine.output.rows import Rows
from dbmine.stats import association


def add_pair_rows(run: Run, rows: Rows, edges: np.ndarray, edge: pa.Array | None) -> None:
    """Add EDGE records to the table `pairs`. `edge` is their column of C and U, if any."""
    a, b = run.items.in_label_order(edges["a"], edges["b"])
    (n, n_a, n_b), n_ab = run.margins(a, b), edges["n_ab"]
    columns = {
        "a": run.labels(a),
        "b": run.labels(b),
        "edge": edge,
        "n": n,
        "n_a": n_a,
        "n_b": n_b,
        "n_ab": n_ab,
        "phi": run.phi(a, b, n_ab),
        "lift": association.lift(n, n_a, n_b, n_ab),
        "adjusted_phi": run.if_adjusted(edges["strength"]),
        **p_columns(edges["chi2"], 1),
    }
    rows.add(columns)
