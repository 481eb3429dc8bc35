"""The links between a wide table's columns: the search as the options ask for it, and its rows."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from dbmine.counting.tables.column_counter import MOST_CELLS, ColumnCounter
from dbmine.errors import InputError, UsageError
from dbmine.journal import Journal
from dbmine.miners.columns.discovery import ColumnGraph, find_graph
from dbmine.miners.columns.naming import find_column, select_columns
from dbmine.miners.shared.cutoffs import Cutoffs
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.miners.shared.link_rows import add_link_rows, odds_columns
from dbmine.options import MiningOptions
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.resources import Resources
from dbmine.stats.contingency import Crosstab
from dbmine.stats.odds import odds_ratio

_MOST_STORED_CELLS = 2500


@dataclass(frozen=True)
class WideTable:
    """A wide table, staged for the search among its columns."""

    counter: ColumnCounter
    # The sets of flags that encode one variable each.
    dummies: list[list[int]]


def link_columns(wide: WideTable, options: MiningOptions, journal: Journal) -> ColumnGraph:
    """Find the graph of all the columns, with the user's knowledge and cut-offs."""
    select = partial(select_columns, wide.counter.readings)
    knowledge = Knowledge.of(options, select)
    # A misspelt name is refused before the work, not after it.
    select(options.target)
    # The papers have no graph of columns, so their preset has no say in it.
    cutoffs = Cutoffs.of(options, preset="strict")
    return find_graph(wide.counter, wide.dummies, knowledge, cutoffs, journal)


def column_link_rows(graph: ColumnGraph, options: MiningOptions, resources: Resources) -> Rows:
    """Return the table `links`: those of any `--target` whose Cramér's V reaches `--min-phi`."""
    counter, links = graph.counter, graph.links
    if options.target:
        targets = select_columns(counter.readings, options.target)
        links = links[targets[links.a] | targets[links.b]]
    pairs = list(zip(links.a.tolist(), links.b.tolist(), strict=True))
    by_pair = {(a, b): _sizes(counter, a, b, x) for (a, b), x in counter.answered_tables(pairs)}
    kept = np.array([not by_pair[x]["strength"] < (options.min_phi or 0) for x in pairs], bool)
    sizes = [by_pair[pair] for pair, keep in zip(pairs, kept, strict=True) if keep]
    table = Rows(TABLES["links"], resources, options.top)
    columns = {name: [_defined(x.get(name)) for x in sizes] for name in table.spec.schema.names}
    add_link_rows(table, links[kept], pa.array(counter.names), columns)
    return table


def column_pair(counter: ColumnCounter, names: Sequence[str]) -> tuple[int, int]:
    """Return the two columns that the user asks about, or refuse a pair that cannot be judged."""
    first, second = names
    a, b = (find_column(counter.readings, name) for name in names)
    if a == b:
        raise UsageError(f"{first!r} and {second!r} are one column. Name two.")
    if counter.size((a, b)) > MOST_CELLS:
        raise InputError(
            f"The table of {first!r} and {second!r} has {counter.size((a, b)):,} cells, too "
            "many to judge. Group their values with --query, or use a coarser --adjust-for."
        )
    return a, b


def labelled_cells(counter: ColumnCounter, a: int, b: int, counts: np.ndarray) -> dict[str, Any]:
    """Return the `counts` of two columns with their values' labels, as `links.cells` has them."""
    return {"a": counter.values[a], "b": counter.values[b], "n": counts.astype(np.int64).tolist()}


def _sizes(counter: ColumnCounter, a: int, b: int, table: np.ndarray) -> dict[str, Any]:
    """Measure one link from its counts by [context, value of a, value of b]."""
    pair = Crosstab.of(table)
    n = int(pair.observed.sum())
    sizes: dict[str, Any] = {"strength": pair.cramers_v, "chi2": pair.chi2, "df": pair.df, "n": n}
    if pair.observed.size <= _MOST_STORED_CELLS:
        cells = labelled_cells(counter, a, b, pair.observed)
        sizes["cells"] = json.dumps(cells, ensure_ascii=False)
    if pair.observed.shape != (2, 2):
        return sizes
    i, j = _subject(counter, a), _subject(counter, b)
    odds = odds_ratio(table[:, [1 - i, i, 1 - i, i], [1 - j, 1 - j, j, j]].T[None])
    extra = np.array([pair.observed[i, j] - pair.expected[i, j]])
    return sizes | {
        **{name: x.item() for name, x in odds_columns(odds, extra, extra >= 0).items()},
        "n_a": int(pair.observed[i].sum()),
        "n_b": int(pair.observed[:, j].sum()),
        "n_ab": int(pair.observed[i, j]),
    }


def _subject(counter: ColumnCounter, column: int) -> int:
    """Return which of a column's two values a row is about: a flag's yes, or else the rarer."""
    if len(counter.readings[column].labels) == 1:
        return 0
    first, second = counter.table((column,)).sum(axis=0)[:2]
    return int(second <= first)


def _defined(value: Any) -> Any:
    return None if isinstance(value, float) and not np.isfinite(value) else value
