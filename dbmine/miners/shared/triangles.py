"""The triangles of a graph, a block at a time."""

from collections.abc import Iterator

import numpy as np

from dbmine.miners.shared.graph import NO_EDGE, PairGraph, Walk
from dbmine.miners.shared.run import Run


def triangles(
    run: Run, graph: PairGraph, links: np.ndarray, least_share: float = 0
) -> Iterator[tuple[np.ndarray, ...]]:
    """Yield the triangles on the edges in the mask `links`, as blocks of arrays (ac, b, ab, bc).

    b is an item and the others are edge numbers. All triangles of one edge ac come in one block.
    Legs too weak to make up `least_share` of its φ are skipped.
    """
    neighbours = graph.neighbours()
    edges = np.flatnonzero(links)
    a, c = graph.a[edges], graph.b[edges]
    least = least_share * np.abs(graph.strength[edges])
    count_a, count_c = neighbours.count(a, least), neighbours.count(c, least)
    from_a = count_a <= count_c
    near, far = np.where(from_a, a, c), np.where(from_a, c, a)

    def close(walk: Walk) -> tuple[np.ndarray, ...]:
        row, b, near_leg = walk.steps()
        far_leg = graph.find(far[row], b)
        closed = np.flatnonzero(far_leg != NO_EDGE)
        row, b, near_leg, far_leg = row[closed], b[closed], near_leg[closed], far_leg[closed]
        legs = np.where(from_a[row], (near_leg, far_leg), (far_leg, near_leg))
        return edges[row], b, *legs

    return run.map(close, neighbours.walks(near, np.minimum(count_a, count_c)))
