"""The links that `--require` asks for, which are listed whatever the tests say."""

import numpy as np

from dbmine.miners.shared.batching import records
from dbmine.miners.shared.graph import EDGE, NO_EDGE, PairGraph
from dbmine.miners.shared.links import ARROWHEAD, NO_WITNESS, REQUIRE
from dbmine.miners.shared.run import Run
from dbmine.output.wording import joined, quoted


def with_required(run: Run, links: PairGraph, heads: np.ndarray) -> tuple[PairGraph, np.ndarray]:
    """Add the required links that are missing, and point all required ones as declared.

    `heads` are the ARROWHEAD records of `links` by [edge, end]. Both come back extended.
    """
    cause, effect = np.array(sorted(run.knowledge.required)).T
    # A column's name stands for all its values, also those that no finding names.
    listed = (np.maximum(cause, effect) < len(run.items)) & run.items.primary(cause, effect)
    listed &= run.items.related(cause, effect)
    cause, effect = cause[listed], effect[listed]
    missing = links.find(cause, effect) == NO_EDGE
    old, pairs = links, np.sort(np.column_stack([cause, effect])[missing], axis=1)
    if len(pairs):
        test, n_ab = run.test(pairs).sums, run.counter.count(pairs)[:, 0]
        a, b = pairs.T
        added = records(EDGE, a=a, b=b, n_ab=n_ab, strength=test.phi, chi2=test.chi2)
        links = PairGraph(np.concatenate([old.edges, added]), old.item_count, run.resources)
        labels = (run.labels(x[missing]).to_pylist() for x in (cause, effect))
        shown = [f"{quoted(x)} → {quoted(y)}" for x, y in zip(*labels, strict=True)]
        run.journal.warn(
            f"The data show no direct link for {joined(shown)}. It is listed as --require asks, "
            "so check its odds ratio before you rely on it."
        )
    extended = np.zeros((len(links), 2), ARROWHEAD)
    extended[links.find(old.a, old.b)] = heads
    declared = records(ARROWHEAD, evidence=REQUIRE, witness=NO_WITNESS, stability=1.0)
    extended[links.find(cause, effect), (cause > effect).astype(np.intp)] = declared
    return links, extended
