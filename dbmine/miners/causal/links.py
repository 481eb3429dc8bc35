"""The table `links` between items: the direct links, with their size and any direction."""

import numpy as np
import pyarrow as pa

from dbmine.counting.items.associations import odds_ratios
from dbmine.miners.causal.arrows import Arrows
from dbmine.miners.causal.direct import DirectLinks
from dbmine.miners.shared.graph import Graph
from dbmine.miners.shared.run import Run, p_columns
from dbmine.output.rows import Rows

_DIRECTIONS = pa.array([None, "a->b", "b->a", "two-way"])


def rows(run: Run, graph: Graph, direct: DirectLinks, arrows: Arrows) -> Rows:
    """The published rules also orient an edge that a third item explains, so that one is in."""
    linked = direct.mask | arrows.found.reshape(-1, 2).any(axis=1)
    edges = np.flatnonzero(linked & run.wanted(graph.a, graph.b))
    table, step = run.rows("links"), run.batch_rows(8, by_class=True)
    for start in range(0, len(edges), step):
        table.add(_columns(run, graph, arrows, edges[start : start + step]))
    return table


def _columns(run: Run, graph: Graph, arrows: Arrows, numbers: np.ndarray) -> dict[str, object]:
    edges = graph.edges[numbers]
    a, b = run.items.in_label_order(edges["a"], edges["b"])
    forward = arrows.evidence.arrow(numbers, a)
    direction = arrows.found[forward] + 2 * arrows.found[forward ^ 1]
    stability = arrows.stability[np.where(direction == 2, forward ^ 1, forward)]
    odds, extra = odds_ratios(run.counter, np.column_stack([edges["b"], edges["a"]]))
    n, n_a, n_b = run.margins(a, b)
    groups = run.items.groups
    return {
        "a": run.labels(a),
        "b": run.labels(b),
        "relation": pa.array(["apart", "together"]).take((edges["strength"] > 0).astype(np.int8)),
        "direction": _DIRECTIONS.take(direction),
        "stability": np.where(direction > 0, stability, np.nan),
        "strength": np.abs(edges["strength"]),
        "odds_ratio": odds.estimate,
        "odds_ratio_low": odds.low,
        "odds_ratio_high": odds.high,
        "extra_baskets": extra,
        "n": n,
        "n_a": n_a,
        "n_b": n_b,
        "n_ab": edges["n_ab"],
        "group_a": groups and groups.take(a),
        "group_b": groups and groups.take(b),
        "df": np.ones(len(a), np.int64),
        "cells": None,
        **p_columns(edges["chi2"], 1),
    }
