"""The rows of the tables `links` and `arrows`, whichever search found the links."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from dbmine.miners.shared.links import DIRECTIONS, EVIDENCE, Links
from dbmine.miners.shared.run import Run, p_columns
from dbmine.output.rows import Rows
from dbmine.stats.odds import OddsRatio


def add_link_rows(table: Rows, links: Links, names: pa.Array, sizes: Mapping[str, Any]) -> None:
    """Add links to the table `links`. `names` are by item or column number.

    `sizes` has the measured columns by link, `chi2` and `df` among them. Any others are NULL.
    """
    found = {
        "a": pa.DictionaryArray.from_arrays(links.a, names),
        "b": pa.DictionaryArray.from_arrays(links.b, names),
        "direction": pa.array(DIRECTIONS).take(links.direction),
        "stability": links.stability,
        **p_columns(np.asarray(sizes["chi2"]), np.asarray(sizes["df"])),
    }
    plain = {"kind": pa.repeat("link", len(links))}
    table.add({**dict.fromkeys(table.spec.schema.names), **plain, **sizes, **found})


def odds_columns(odds: OddsRatio, extra: np.ndarray, together: np.ndarray) -> dict[str, np.ndarray]:
    """Return the columns of `links` that only a 2 × 2 table has. `extra` counts baskets."""
    return {
        "relation": np.where(together, "together", "apart"),
        "odds_ratio": odds.estimate,
        "odds_ratio_low": odds.low,
        "odds_ratio_high": odds.high,
        "extra_baskets": extra,
    }


def arrow_rows(
    run: Run,
    links: Links,
    arrows: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    edges: np.ndarray,
    witnesses: pa.Array | list[str | None],
    like_for_like: list[str | None] | None = None,
) -> Rows:
    """Return the table `arrows`, for `arrows` between items in the form of `Links.arrows`.

    `edges` has each arrow's C-edge, and `witnesses` the label of its witness.
    """
    link, cause, effect, heads = arrows
    n, n_cause, n_effect = run.margins(cause, effect)
    two_way = links.direction[link] == DIRECTIONS.index("two-way")
    columns = {
        "cause": run.labels(cause),
        "effect": run.labels(effect),
        "kind": pa.array(["one-way", "two-way"]).take(two_way.astype(np.int8)),
        "evidence": pa.array(EVIDENCE).take(heads["evidence"]),
        "witness": witnesses,
        "witnesses": heads["witnesses"],
        "stability": links.stability[link],
        "phi": run.phi(cause, effect, edges["n_ab"]),
        "adjusted_phi": run.if_adjusted(edges["strength"]),
        "n": n,
        "n_cause": n_cause,
        "n_effect": n_effect,
        "n_both": edges["n_ab"],
        "like_for_like": like_for_like,
        **p_columns(edges["chi2"], 1),
    }
    table = run.rows("arrows")
    table.add(columns)
    return table
