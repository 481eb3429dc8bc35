"""The sizes of the links between items, for the tables `links` and `arrows`."""

from collections.abc import Mapping

import numpy as np

from dbmine.counting.items.item_test import odds_ratios
from dbmine.miners.shared.graph import PairGraph
from dbmine.miners.shared.link_rows import add_link_rows, arrow_rows, odds_columns
from dbmine.miners.shared.links import Links
from dbmine.miners.shared.run import Run
from dbmine.output.rows import Rows


def item_link_rows(
    run: Run, graph: PairGraph, links: Links, adjusted: Mapping[tuple[int, int], str]
) -> Rows:
    """Count the odds ratios of the links that the user wants, and return the table `links`.

    `adjusted` has the column `like_for_like` by (cause, effect).
    """
    links, groups = links[run.wanted(links.a, links.b)], run.items.groups
    table, step = run.rows("links"), run.batch_rows(8, by_class=True)
    for start in range(0, len(links), step):
        batch = links[start : start + step]
        edges = graph.edges[graph.find(batch.a, batch.b)]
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
            **odds_columns(odds, extra, edges["strength"] > 0),
        }
        add_link_rows(table, batch, run.items.labels, sizes)
    return table


def item_arrow_rows(
    run: Run, graph: PairGraph, links: Links, adjusted: Mapping[tuple[int, int], str]
) -> Rows:
    """Return the table `arrows`: a row for each arrowhead of the links that the user wants."""
    links = links[run.wanted(links.a, links.b)]
    _, cause, effect, heads = arrows = links.arrows()
    edges = graph.edges[graph.find(cause, effect)]
    figures = [*map(adjusted.get, zip(cause.tolist(), effect.tolist(), strict=True))]
    return arrow_rows(run, links, arrows, edges, run.labels(heads["witness"]), figures)
