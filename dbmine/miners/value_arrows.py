"""A wide table's `arrows`: the dependent pairs of values whose columns' link has a direction."""

from collections.abc import Iterator, Sequence

import numpy as np

from dbmine.counting.requests.itemsets import NO_ITEM
from dbmine.miners.causal.arrow_rows import arrow_columns
from dbmine.miners.columns.directions import Direction
from dbmine.miners.columns.discovery import ColumnGraph
from dbmine.miners.columns.links import Link
from dbmine.miners.shared.graph import Graph
from dbmine.miners.shared.run import Run
from dbmine.output.rows import Rows


def rows(run: Run, graph: Graph, columns: ColumnGraph) -> Rows:
    """The table, from the graph of C-edges."""
    readings = columns.counter.readings
    column = np.repeat(np.arange(len(readings)), [len(each.labels) for each in readings])
    column = column[run.items.codes[: len(run.items)]]
    heads = dict(_heads(columns.links))
    edges = np.tile(graph.edges, 2)
    cause, effect = np.concatenate([graph.a, graph.b]), np.concatenate([graph.b, graph.a])
    keys = [x * len(readings) + y for x, y in heads]
    kept = np.isin(column[cause] * len(readings) + column[effect], keys) & run.wanted(cause, effect)
    edges, cause, effect = edges[kept], cause[kept], effect[kept]
    pairs = list(zip(column[cause].tolist(), column[effect].tolist(), strict=True))
    found = [heads[pair] for pair in pairs]
    neighbours = graph.neighbours()

    def witness(head: Direction, cause: int, effect: int) -> str | None:
        """Of the witness's values, the one most strongly linked with the middle of the triple."""
        if head.witness is None:
            return None
        middle = effect if head.evidence == "ccu" else cause
        near = neighbours.other[neighbours.start[middle] :][: neighbours.degree[middle]]
        value = next(iter(near[column[near] == head.witness]), NO_ITEM)
        return columns.counter.names[head.witness] if value == NO_ITEM else labels[value]

    labels = run.items.labels.to_pylist()
    own = {
        "kind": ["two-way" if pair[::-1] in heads else "one-way" for pair in pairs],
        "evidence": [head.evidence for head in found],
        "witness": list(map(witness, found, cause, effect)),
        "witnesses": [head.witnesses for head in found],
        "stability": [
            min(x.stability, heads.get(y[::-1], x).stability)
            for x, y in zip(found, pairs, strict=True)
        ],
    }
    table = run.rows("arrows")
    table.add(arrow_columns(run, edges, cause, effect) | own)
    return table


def _heads(links: Sequence[Link]) -> Iterator[tuple[tuple[int, int], Direction]]:
    for link in links:
        for ends, head in (((link.a, link.b), link.forward), ((link.b, link.a), link.backward)):
            if head:
                yield ends, head
