"""Zhou et al.'s four searches for triples in which c may reverse the link of a and b."""

from collections.abc import Iterator

import numpy as np

from dbmine.miners.reversals.strong_pairs import ROUNDING
from dbmine.miners.shared.batching import batches, records, slices
from dbmine.miners.shared.graph import NO_EDGE, PairGraph, Walk
from dbmine.miners.shared.run import Run
from dbmine.miners.shared.triangles import triangles
from dbmine.stats import bounds
from dbmine.stats.association import partial_phi

REVERSAL = np.dtype(
    [*[(item, "i4") for item in ("a", "b", "c")], *[(n, "i8") for n in ("n_ab", "n_ac", "n_bc")]]
)


def reverses(phi_ab: np.ndarray, partial: np.ndarray, theta: float) -> np.ndarray:
    """Mask the strong pairs that reverse: their `partial` φ reaches θ with the other sign."""
    return -np.sign(phi_ab) * partial >= theta - ROUNDING


def search(run: Run, graph: PairGraph, links: np.ndarray, theta: float) -> Iterator[np.ndarray]:
    """Yield blocks of REVERSAL records, in which an item c reverses an edge in the mask `links`."""
    algorithm = run.options.algorithm
    if algorithm == "brute-force":
        return _brute_force(run, graph, links, theta)
    if algorithm == "save-and-lookup":
        blocks = triangles(run, graph, links)
    elif algorithm == "confound":
        blocks = (_compatible_signs(graph, block) for block in triangles(run, graph, links))
    else:
        blocks = _strong_leg_first(run, graph, links, theta)
    return _reversing(run, graph, blocks, theta)


def _reversing(
    run: Run, graph: PairGraph, blocks: Iterator[tuple[np.ndarray, ...]], theta: float
) -> Iterator[np.ndarray]:
    """Yield the reversals among blocks of triangles (ab, c, ac, bc), judged by their pairs."""

    def judge(block: tuple[np.ndarray, ...]) -> tuple[int, np.ndarray]:
        ab, _, ac, bc = block
        partial = partial_phi(graph.strength[ab], graph.strength[ac], graph.strength[bc])
        ab, c, ac, bc = (each[reverses(graph.strength[ab], partial, theta)] for each in block)
        counts = {"n_ab": graph.n_ab[ab], "n_ac": graph.n_ab[ac], "n_bc": graph.n_ab[bc]}
        return len(partial), records(REVERSAL, a=graph.a[ab], b=graph.b[ab], c=c, **counts)

    for count, found in run.map(judge, blocks):
        run.triple_candidates += count
        yield found


def _compatible_signs(graph: PairGraph, block: tuple[np.ndarray, ...]) -> tuple[np.ndarray, ...]:
    """Keep the triangles whose three φ have a positive product, as a reversal needs."""
    ab, _, ac, bc = block
    compatible = graph.strength[ab] * graph.strength[ac] * graph.strength[bc] > 0
    return tuple(column[compatible] for column in block)


def _strong_leg_first(
    run: Run, graph: PairGraph, links: np.ndarray, theta: float
) -> Iterator[tuple[np.ndarray, ...]]:
    """Yield CONFOUND+'s triangles: one leg of at least δ, the other no weaker than the link."""
    size = np.abs(graph.strength)
    # A leg of ±1 leaves the partial correlation undefined.
    neighbours = graph.neighbours((size >= bounds.least_stronger_leg(theta, theta)) & (size < 1))

    def walks() -> Iterator[tuple[Walk, np.ndarray, bool]]:
        for rows in slices(len(graph)):
            edges = rows.start + np.flatnonzero(links[rows])
            delta = bounds.least_stronger_leg(size[edges], theta)
            for from_a, near in ((True, graph.a[edges]), (False, graph.b[edges])):
                for walk in neighbours.walks(near, neighbours.count(near, delta)):
                    yield walk, edges, from_a

    def close(task: tuple[Walk, np.ndarray, bool]) -> tuple[np.ndarray, ...]:
        walk, edges, from_a = task
        row, c, strong = walk.steps()
        ab = edges[row]
        weak = graph.find(graph.b[ab] if from_a else graph.a[ab], c)
        # Legs of equal strength are met from both ends; the walk from a takes them.
        weaker = size[weak] <= size[strong] if from_a else size[weak] < size[strong]
        keep = (weak != NO_EDGE) & weaker & (size[weak] >= size[ab])
        legs = (strong, weak) if from_a else (weak, strong)
        return _compatible_signs(graph, tuple(column[keep] for column in (ab, c, *legs)))

    return run.map(close, walks())


def _brute_force(
    run: Run, graph: PairGraph, links: np.ndarray, theta: float
) -> Iterator[np.ndarray]:
    """Try each strong pair against every item, asking for the legs' counts each time."""
    items = run.items
    others = np.flatnonzero(~items.majority[: len(items)])
    edges = np.flatnonzero(links)

    def triples() -> Iterator[np.ndarray]:
        for rows in slices(len(edges), max(1, len(others))):
            ab = graph.edges[edges[rows].repeat(len(others))]
            a, b, c = ab["a"], ab["b"], np.tile(others, rows.stop - rows.start)
            apart = (c != a) & (c != b) & items.related(a, c) & items.related(b, c)
            yield records(REVERSAL, a=a, b=b, c=c, n_ab=ab["n_ab"])[apart]

    run.counter.forget()
    for found in batches(triples(), run.batch_rows(2, by_class=False)):
        run.triple_candidates += len(found)
        a, b, c = found["a"], found["b"], found["c"]
        legs = np.column_stack([np.concatenate([a, b]), np.tile(c, 2)])
        found["n_ac"], found["n_bc"] = run.counter.count(legs).reshape(2, -1)
        phi_ab = run.phi(a, b, found["n_ab"], ever=True)
        partial = partial_phi(
            phi_ab, run.phi(a, c, found["n_ac"], ever=True), run.phi(b, c, found["n_bc"], ever=True)
        )
        yield found[reverses(phi_ab, partial, theta)]
