"""A wide table's `arrows`: the dependent pairs of values whose columns' link has a direction."""

from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbmine.miners.columns.discovery import ColumnGraph
from dbmine.miners.shared.graph import PairGraph
from dbmine.miners.shared.link_rows import arrow_rows
from dbmine.miners.shared.links import CCU, NO_WITNESS
from dbmine.miners.shared.run import Run
from dbmine.output.rows import Rows

# Gives `like_for_like` for arrows whose ends are each a column and the place of one of its values.
Adjuster = Callable[[Sequence[tuple[tuple[int, int], tuple[int, int]]]], list[str | None]]


def value_arrow_rows(run: Run, graph: PairGraph, columns: ColumnGraph, adjust: Adjuster) -> Rows:
    """Return the table `arrows`: each C-edge of `graph` points as its columns' link does."""
    readings, labels = columns.counter.readings, run.items.labels.to_pylist()
    column = np.repeat(np.arange(len(readings)), [len(each.labels) for each in readings])
    codes = run.items.codes[: len(run.items)]
    column, place = column[codes], codes - np.searchsorted(column, column[codes])
    link, from_column, to_column, heads = columns.links.arrows()
    cause, effect = np.concatenate([graph.a, graph.b]), np.concatenate([graph.b, graph.a])
    oriented = pa.array(from_column * len(readings) + to_column)
    arrow = pc.index_in(column[cause] * len(readings) + column[effect], oriented)
    kept = np.asarray(arrow.is_valid()) & run.wanted(cause, effect)
    # A value that says "does not apply" makes no finding, and nor does what decides it.
    for x, each in columns.variables.inapplicable.items():
        repeats = np.array([label == readings[x].labels[each.value] for label in labels], bool)
        kept &= ~repeats[cause] & ~repeats[effect]
        kept &= (column[cause] != each.decider) | (column[effect] != x)
    arrow, cause, effect = arrow.filter(kept).to_numpy(), cause[kept], effect[kept]
    neighbours = graph.neighbours()

    def witness(head: np.void, cause: int, effect: int) -> str | None:
        """Name the witness column's value that is most strongly linked with the triple's middle."""
        if head["witness"] == NO_WITNESS:
            return None
        middle = effect if head["evidence"] == CCU else cause
        near = neighbours.other[neighbours.start[middle] :][: neighbours.degree[middle]]
        values = near[column[near] == head["witness"]]
        return str(labels[values[0]] if len(values) else columns.counter.names[head["witness"]])

    arrows = link[arrow], cause, effect, heads[arrow]
    witnesses = list(map(witness, heads[arrow], cause, effect))
    value = list(zip(column.tolist(), place.tolist(), strict=True))
    ends = [(value[x], value[y]) for x, y in zip(cause, effect, strict=True)]
    edges = np.tile(graph.edges, 2)[kept]
    return arrow_rows(run, columns.links, arrows, edges, witnesses, adjust(ends))
