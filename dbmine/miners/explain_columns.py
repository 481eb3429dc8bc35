"""What the graph of a wide table's columns says about two of them."""

from collections.abc import Callable
from typing import Any

from dbmine.miners.columns.discovery import ColumnGraph
from dbmine.miners.columns.links import link_rows
from dbmine.miners.columns.naming import find_column
from dbmine.miners.columns.verdicts import column_verdict
from dbmine.options import MiningOptions
from dbmine.output.crosstable import CrossTable
from dbmine.output.explanation import Explanation
from dbmine.resources import Resources

_OBSTACLES = {
    "dummies": "they are dummies of one variable, so they exclude each other by construction.",
    "untestable": "too few rows fall in the cells of their table for a test to mean anything. "
    "Mine more rows, or group their values.",
}


def explain_columns(
    search: ColumnGraph,
    first: str,
    second: str,
    recount: Callable[[int, int], str],
    options: MiningOptions,
    resources: Resources,
) -> Explanation:
    """Explain two columns, in a search whose target is the first of them."""
    found = column_verdict(search, first, second)
    table, alone = CrossTable(**found.cells), len(found.explained_by) == 1
    return Explanation(
        a=found.a,
        b=found.b,
        verdict="untestable" if found.verdict in _OBSTACLES else found.verdict,
        obstacle=_OBSTACLES.get(found.verdict),
        n=found.n,
        n_all=search.counter.n,
        n_a=None,
        n_b=None,
        n_ab=None,
        phi=None,
        sql=recount(*(find_column(search.counter.readings, x) for x in (first, second))),
        unit="rows",
        adjusted_for=list(options.adjust_for),
        p=found.p if found.df else None,
        explainers=found.explained_by if alone else [],
        joint_explainers=[] if alone else found.explained_by,
        link=link_row(search, found.a, found.b, options, resources),
        table=table,
        carriers=table.carriers(),
        cramers_v=found.strength if found.df else None,
    )


def link_row(
    search: ColumnGraph, a: str, b: str, options: MiningOptions, resources: Resources
) -> dict[str, Any] | None:
    """The row of `links` for two columns, if they have one."""
    rows = link_rows(search.counter, search.links, options, resources).table().to_pylist()
    return next((row for row in rows if {row["a"], row["b"]} == {a, b}), None)
