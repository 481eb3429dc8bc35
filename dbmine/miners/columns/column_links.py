"""The links between a wide table's columns: the search as the options ask for it, and its rows."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from dbmine.counting.tables.column_counter import MOST_CELLS, ColumnCounter
from dbmine.counting.tables.exact_numbers import ExactNumbers
from dbmine.errors import InputError, UsageError, listing
from dbmine.journal import Journal
from dbmine.miners.columns.additive_test import AdditiveTest
from dbmine.miners.columns.curves import link_curves
from dbmine.miners.columns.discovery import ColumnGraph, find_graph
from dbmine.miners.columns.naming import find_column, select_columns
from dbmine.miners.columns.protocols import Edge
from dbmine.miners.shared.cutoffs import Cutoffs
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.miners.shared.link_rows import add_link_rows, odds_columns
from dbmine.miners.shared.links import Links
from dbmine.options import MiningOptions
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.output.wording import quoted
from dbmine.resources import Resources
from dbmine.stats.binning import capped_means
from dbmine.stats.contingency import Crosstab
from dbmine.stats.odds import odds_ratio

_MOST_STORED_CELLS = 2500


@dataclass(frozen=True)
class WideTable:
    """A wide table, staged for the search among its columns."""

    counter: ColumnCounter
    exact: ExactNumbers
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
    graph = find_graph(wide.counter, wide.exact, wide.dummies, knowledge, cutoffs, journal)
    _note_outliers(graph, journal)
    if not options.min_phi:
        return graph
    strengths = np.array([each["strength"] for each in _measured(graph, graph.links)])
    return replace(graph, links=graph.links[~(strengths < options.min_phi)])


def column_link_rows(graph: ColumnGraph, options: MiningOptions, resources: Resources) -> Rows:
    """Return the table `links`, or its rows that have a `--target`."""
    counter, links = graph.counter, graph.links
    if options.target:
        targets = select_columns(counter.readings, options.target)
        links = links[targets[links.a] | targets[links.b]]
    table, sizes = Rows(TABLES["links"], resources, options.top), _measured(graph, links)
    columns = {name: [_defined(x.get(name)) for x in sizes] for name in table.spec.schema.names}
    columns["curve"] = link_curves(graph, links)
    add_link_rows(table, links, pa.array(counter.names), columns)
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


def marginal_test(graph: ColumnGraph, x: int, y: int) -> dict[str, Any]:
    """Return `strength`, `chi2` and `df` of two variables of which one has many numbers, else {}.

    The strength is their first canonical correlation, so that it does not depend on `--bins`.
    """
    numbers = graph.counter.numbers.intersection((x, y))
    readings = [graph.counter.readings[graph.variables.members(each)[0]] for each in numbers]
    if not isinstance(graph.test, AdditiveTest) or all(each.cuts is None for each in readings):
        return {}
    # A set of dummies has a strength that is not that of each of its flags.
    single = all(len(graph.variables.members(each)) == 1 for each in (x, y))
    if not (single and (fit := graph.test.fit((x, y), noise=1e-9))):
        return {}
    _, chi2, df = fit.outcome
    return {"strength": round(min(fit.found.first, 1), 8), "chi2": round(chi2, 4), "df": round(df)}


def _note_outliers(graph: ColumnGraph, journal: Journal) -> None:
    """Say which linked numbers have values that the links' averages do not take as they are."""
    linked = {x for pair, source in graph.sources.items() if source.kind == "link" for x in pair}
    readings = (graph.counter.readings[x] for x in sorted(linked.intersection(graph.counter.parts)))
    if capped := [
        x.column for x in readings if (capped_means(x.fine) != [y.mean for y in x.fine]).any()
    ]:
        journal.note(
            f"A few values of {listing(capped)} lie far beyond the rest. The averages that are "
            "given for links cap them, and so can differ from those of a GROUP BY."
        )


def _measured(graph: ColumnGraph, links: Links) -> list[dict[str, Any]]:
    """Return for each link the columns of its row that are measured."""
    counter, variables = graph.counter, graph.variables
    pairs = list(zip(links.a.tolist(), links.b.tolist(), strict=True))
    # A date is shown by the part of its calendar that carries the link.
    cyclic = {x for x, part in variables.calendar.items() if part != "trend"}
    shown = [
        tuple(
            x if x in cyclic else own
            for x, own in zip(graph.sources[pair].edges[0], pair, strict=True)
        )
        for pair in pairs
    ]
    identities = graph.structure.identities(lambda x: quoted(counter.names[x]), counter.numbers)
    tables, found = dict(counter.answered_tables(shown)), []
    for pair, (a, b) in zip(pairs, shown, strict=True):
        source = graph.sources[pair]
        table, values = tables[a, b], [counter.values[a], counter.values[b]]
        for axis, column in enumerate((a, b)):
            if source.kind == "link" and (skipped := variables.inapplicable.get(column)):
                table = np.delete(table, skipped.value, axis + 1)
                values[axis] = [x for i, x in enumerate(values[axis]) if i != skipped.value]
        parts = (variables.calendar.get(x) for edge in source.edges for x in edge)
        part = ", ".join(dict.fromkeys(filter(None, parts))) or None
        sizes = _sizes(counter, (a, b), table, values) | marginal_test(graph, *source.edges[0])
        if source.kind == "identity":
            sizes["identity"] = identities.get(source.edges[0]) or identities[source.edges[0][::-1]]
        found.append(sizes | {"kind": source.kind, "part": part})
    return found


def _sizes(
    counter: ColumnCounter, columns: Edge, table: np.ndarray, values: Sequence[list[str]]
) -> dict[str, Any]:
    """Measure one link from its counts by [context, value of a, value of b] of these `values`."""
    pair = Crosstab.of(table)
    n = int(pair.observed.sum())
    sizes: dict[str, Any] = {"strength": pair.cramers_v, "chi2": pair.chi2, "df": pair.df, "n": n}
    if pair.observed.size <= _MOST_STORED_CELLS:
        cells = {"a": values[0], "b": values[1], "n": pair.observed.astype(np.int64).tolist()}
        sizes["cells"] = json.dumps(cells, ensure_ascii=False)
    if pair.observed.shape != (2, 2):
        return sizes
    i, j = (_subject(counter, x, own) for x, own in zip(columns, values, strict=True))
    odds = odds_ratio(table[:, [1 - i, i, 1 - i, i], [1 - j, 1 - j, j, j]].T[None])
    extra = np.array([pair.observed[i, j] - pair.expected[i, j]])
    return sizes | {
        **{name: x.item() for name, x in odds_columns(odds, extra, extra >= 0).items()},
        "n_a": int(pair.observed[i].sum()),
        "n_b": int(pair.observed[:, j].sum()),
        "n_ab": int(pair.observed[i, j]),
    }


def _subject(counter: ColumnCounter, column: int, values: list[str]) -> int:
    """Return which of two `values` a row is about: a flag's yes, or else the rarer."""
    if column >= len(counter.readings) or len(counter.readings[column].labels) == 1:
        return 0
    # Without its "does not apply", a column may be a flag after all.
    if sorted(answers := [x.lower() for x in values]) == ["no", "yes"]:
        return answers.index("yes")
    counts = counter.table((column,)).sum(axis=0)
    first, second = (counts[counter.values[column].index(x)] for x in values)
    return int(second <= first)


def _defined(value: Any) -> Any:
    return None if isinstance(value, float) and not np.isfinite(value) else value
