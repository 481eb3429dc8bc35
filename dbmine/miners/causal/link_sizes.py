"""The sizes of the links between items, for the tables `links` and `arrows`."""

from collections.abc import Mapping

import numpy as np

from dbmine.counting.items.item_test import odds_ratios
from dbmine.miners.causal.item_links import ItemGraph
from dbmine.miners.shared.link_rows import add_link_rows, arrow_rows, odds_columns
from dbmine.miners.shared.run import Run
from dbmine.output.rows import Rows


def item_link_rows(run: Run, found: ItemGraph, adjusted: Mapping[tuple[int, int], str]) -> Rows:
    """Count the odds ratios of the links that the user wants, and return the table `links`.

    `adjusted` has the column `like_for_like` by (cause, effect).
    """
    wanted, groups = np.flatnonzero(run.wanted(found.links.a, found.links.b)), run.items.groups
    table, step = run.rows("links"), run.batch_rows(8, by_class=True)
    for start in range(0, len(wanted), step):
        numbers = wanted[start : start + step]
        batch, edges = found.links[numbers], found.measured.edges[numbers]
        odds, extra = odds_ratios(run.counter, np.column_stack([edges["b"], edges["a"]]))
        n, n_a, n_b = run.margins(batch.a, batch.b)
        sizes = {
            "strength": np.abs(edges["strength"]),
            "n": n,
            "n_a": n_a,
            "n_b": n_b,
            "n_ab": edges["n_ab"],
            "group_a": groups and groups.take(batch.a),
            "group_b": groups and groups.take(batch.b),
            "chi2": edges["chi2"],
            "like_for_like": [
                adjusted.get(pair) or adjusted.get(pair[::-1])
                for pair in zip(batch.a.tolist(), batch.b.tolist(), strict=True)
            ],
            "df": np.ones(len(batch), np.int64),
            "alternative_a": run.labels(found.alternatives[numbers, 0]),
            "alternative_b": run.labels(found.alternatives[numbers, 1]),
            **odds_columns(odds, extra, edges["strength"] > 0),
        }
        add_link_rows(table, batch, run.items.labels, sizes)
    return table


def item_arrow_rows(run: Run, found: ItemGraph, adjusted: Mapping[tuple[int, int], str]) -> Rows:
    """Return the table `arrows`: a row for each arrowhead of the links that the user wants."""
    links, graph = found.links[run.wanted(found.links.a, found.links.b)], found.measured
    _, cause, effect, heads = arrows = links.arrows()
    edges = graph.edges[graph.find(cause, effect)]
    figures = [*map(adjusted.get, zip(cause.tolist(), effect.tolist(), strict=True))]
    return arrow_rows(run, links, arrows, edges, run.labels(heads["witness"]), figures)
