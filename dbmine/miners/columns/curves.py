"""The column `curve` of `links`: for a link with a number or a date, the other end along it."""

from typing import NamedTuple

import numpy as np

from dbmine.miners.columns.discovery import ColumnGraph
from dbmine.miners.columns.protocols import Edge
from dbmine.miners.shared.links import DIRECTIONS, Links
from dbmine.output.link_curves import CALENDAR_PARTS, Axis, Curve, curves_json
from dbmine.stats.binning import capped_means

# A curve runs along the end whose scale comes first here; of two alike, along the cause or else a.
_ALONG = (*CALENDAR_PARTS, "date", "clock", "number", "share")


class _End(NamedTuple):
    """One end of a curve: its column in the counter, the codes that count, and their meaning."""

    column: int
    codes: list[int]
    axis: Axis


def link_curves(graph: ColumnGraph, links: Links) -> list[str | None]:
    """Return each link's curves as JSON, one for each part of a date that carries it, or None."""
    wanted = [
        _ends_of_curves(graph, (a, b), is_turned=DIRECTIONS[direction] == "b->a")
        for a, b, direction in zip(links.a.tolist(), links.b.tolist(), links.direction, strict=True)
    ]
    pairs = dict.fromkeys((x.column, y.column) for own in wanted for x, y in own)
    tables = dict(graph.counter.pooled().answered_tables([*pairs]))

    def curve(x: _End, y: _End) -> Curve | None:
        counts = tables[x.column, y.column][0][np.ix_(x.codes, y.codes)]
        return Curve.of_table(x.axis, y.axis, counts)

    return [curves_json([*filter(None, (curve(x, y) for x, y in own))]) for own in wanted]


def _ends_of_curves(graph: ColumnGraph, pair: Edge, *, is_turned: bool) -> list[tuple[_End, _End]]:
    """List the (x, y) of a link's curves. Two categories have none, nor do two parts of dates."""
    source, found = graph.sources[pair], []
    for edge in source.edges if source.kind == "link" else ():
        ends = [_end(graph, *each) for each in zip(pair, edge, strict=True)]
        x, y = sorted(ends[::-1] if is_turned else ends, key=lambda x: _ALONG.index(x.axis.scale))
        if x.axis.scale != "share" and y.axis.scale not in CALENDAR_PARTS:
            found.append((x, y))
    return found


def _end(graph: ColumnGraph, column: int, variable: int) -> _End:
    """Describe one of the table's columns, as the `variable` that has the link shows it."""
    counter, variables = graph.counter, graph.variables
    name, reading = counter.names[column], counter.readings[column]
    if (part := variables.calendar.get(variable)) in CALENDAR_PARTS:
        codes = [*range(len(counter.values[variable]))]
        return _End(variable, codes, Axis(name, part, codes))
    # A value that says "does not apply" is left out, as it is of the link.
    skipped = variables.inapplicable.get(column) or variables.zeros.get(column)
    counted = min(counter.parts_of(column).values())
    codes = [x for x in range(len(counter.values[counted])) if not (skipped and x == skipped.value)]
    if column in counter.parts:
        means = capped_means(reading.fine)[codes].tolist()
        return _End(counted, codes, Axis(name, reading.scale, means))
    labels = [name] if reading.kind == "flag" else [counter.values[column][x] for x in codes]
    return _End(column, codes, Axis(name, "share", labels))
