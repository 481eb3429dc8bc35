"""Why two columns go together."""

from dataclasses import dataclass, replace
from typing import Any

from dbmine.counting.tables.column_counter import MOST_CELLS
from dbmine.errors import InputError, UsageError
from dbmine.miners.columns.discovery import ColumnGraph
from dbmine.miners.columns.links import labelled_cells
from dbmine.miners.columns.naming import find_column
from dbmine.miners.columns.separation import why_unlinked
from dbmine.stats.chi2 import p_value


@dataclass(frozen=True)
class ColumnVerdict:
    """What the graph says of two columns, in the order that they were asked about."""

    a: str
    b: str
    # `a->b`, `b->a`, `two-way`, `linked`, `explained`, `independent`, `undecided`, `untestable`
    # or `dummies`.
    verdict: str
    explained_by: list[str]
    n: int
    df: int
    p: float
    strength: float
    # {"a": labels, "b": labels, "n": counts by [a, b]}.
    cells: dict[str, Any]


def column_verdict(graph: ColumnGraph, first: str, second: str) -> ColumnVerdict:
    """Say why the two columns with these names go together, or that they do not."""
    counter = graph.counter
    a, b = (find_column(counter.readings, name) for name in (first, second))
    if a == b:
        raise UsageError(f"{first!r} and {second!r} are one column. Name two.")
    if counter.size((a, b)) > MOST_CELLS:
        raise InputError(
            f"The table of {first!r} and {second!r} has {counter.size((a, b)):,} cells, too "
            "many to judge. Group their values with --query, or use a coarser --adjust-for."
        )
    pair = counter.crosstab(a, b)
    given: list[int] = []
    if link := next((x for x in graph.links if {x.a, x.b} == {a, b}), None):
        turned = replace(link, forward=link.backward, backward=link.forward)
        verdict = (link if link.a == a else turned).direction or "linked"
    else:
        verdict, given = why_unlinked(graph, a, b)
    return ColumnVerdict(
        a=counter.names[a],
        b=counter.names[b],
        verdict=verdict,
        explained_by=[counter.names[x] for x in given],
        n=int(pair.observed.sum()),
        df=pair.df,
        p=float(p_value(pair.chi2, pair.df)),
        strength=pair.cramers_v,
        cells=labelled_cells(counter, a, b, pair.observed),
    )
