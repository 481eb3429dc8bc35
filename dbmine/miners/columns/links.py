"""A link between two columns, and its row in the table `links`."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dbmine.counting.tables.column_counter import ColumnCounter
from dbmine.miners.columns.directions import Direction
from dbmine.miners.columns.naming import select_columns
from dbmine.options import MiningOptions
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.resources import Resources
from dbmine.stats.chi2 import log10_p_value, p_value
from dbmine.stats.contingency import Crosstab
from dbmine.stats.odds import odds_ratio

_MOST_STORED_CELLS = 2500


@dataclass(frozen=True)
class Link:
    """Two columns, their names in code-point order, and the arrowheads at b and at a."""

    a: int
    b: int
    forward: Direction | None
    backward: Direction | None

    @property
    def direction(self) -> str | None:
        """`a->b`, `b->a`, `two-way` or None."""
        if self.forward and self.backward:
            return "two-way"
        return "a->b" if self.forward else "b->a" if self.backward else None

    @property
    def stability(self) -> float | None:
        """That of the direction; of two arrowheads, the lower."""
        return min((x.stability for x in (self.forward, self.backward) if x), default=None)


def labelled_cells(counter: ColumnCounter, a: int, b: int, counts: np.ndarray) -> dict[str, Any]:
    """A pair's table of counts with the labels of its values."""
    return {"a": counter.values[a], "b": counter.values[b], "n": counts.astype(np.int64).tolist()}


def link_rows(
    counter: ColumnCounter, links: Sequence[Link], options: MiningOptions, resources: Resources
) -> Rows:
    """Return the table `links`, for the links with a target whose Cramér's V reaches --min-phi."""
    targets = select_columns(counter.readings, options.target)
    wanted = targets if options.target else ~targets
    by_pair = {(x.a, x.b): x for x in links if wanted[x.a] or wanted[x.b]}
    found = [
        _row(counter, by_pair[a, b], table)
        for (a, b), table in counter.answered_tables(list(by_pair))
    ]
    kept = [row for row in found if not row["strength"] < (options.min_phi or 0.0)]
    rows = Rows(TABLES["links"], resources, options.top)
    rows.add({name: [_defined(row.get(name)) for row in kept] for name in rows.spec.schema.names})
    return rows


def _row(counter: ColumnCounter, link: Link, table: np.ndarray) -> dict[str, Any]:
    pair = Crosstab.of(table)
    row = {
        "a": counter.names[link.a],
        "b": counter.names[link.b],
        "direction": link.direction,
        "stability": link.stability,
        "strength": pair.cramers_v,
        "chi2": pair.chi2,
        "df": pair.df,
        "p": float(p_value(pair.chi2, pair.df)),
        "log10_p": float(log10_p_value(pair.chi2, pair.df)),
        "n": int(pair.observed.sum()),
    }
    if pair.observed.size <= _MOST_STORED_CELLS:
        cells = labelled_cells(counter, link.a, link.b, pair.observed)
        row["cells"] = json.dumps(cells, ensure_ascii=False)
    if pair.observed.shape != (2, 2):
        return row
    i, j = (_subject(counter, x) for x in (link.a, link.b))
    cells_by_context = table[:, [1 - i, i, 1 - i, i], [1 - j, 1 - j, j, j]]
    odds = odds_ratio(cells_by_context.T[None])
    extra = float(pair.observed[i, j] - pair.expected[i, j])
    return row | {
        "relation": "together" if extra >= 0 else "apart",
        "odds_ratio": float(odds.estimate[0]),
        "odds_ratio_low": float(odds.low[0]),
        "odds_ratio_high": float(odds.high[0]),
        "extra_baskets": extra,
        "n_a": int(pair.observed[i].sum()),
        "n_b": int(pair.observed[:, j].sum()),
        "n_ab": int(pair.observed[i, j]),
    }


def _subject(counter: ColumnCounter, column: int) -> int:
    """Of two values, the one that a row is about: a flag's yes, or else the rarer."""
    if len(counter.readings[column].labels) == 1:
        return 0
    first, second = counter.table((column,)).sum(axis=0)[:2]
    return int(second <= first)


def _defined(value: Any) -> Any:
    return None if isinstance(value, float) and not np.isfinite(value) else value
