"""Association rules, body ⇒ head, from the frequent sets."""

from itertools import combinations

import numpy as np
import pyarrow as pa

from dbmine.miners.rules.frequent import FrequentSets
from dbmine.miners.shared.blocks import slices
from dbmine.miners.shared.run import Run, p_columns
from dbmine.output.rows import Rows
from dbmine.stats.association import lift, phi, ratio


def rows(run: Run, frequent: FrequentSets) -> Rows:
    """The table `rules`."""
    frequent.grow(run.options.max_body + 1)
    heads = run.targets(rarer=False)
    table = run.rows("rules")
    for level in frequent.levels[1:]:
        size = level.sets.shape[1]
        for part in slices(len(level.sets)):
            for place in range(size):
                sets, count = level.sets[part], level.counts[part]
                n_body = _counts(frequent, np.delete(sets, place, axis=1))
                keep = count / n_body >= run.options.min_confidence
                for other in {*range(size)} - {place}:
                    keep &= run.across(sets[:, other], sets[:, place])
                if heads is not None:
                    keep &= heads[sets[:, place]]
                if not run.options.keep_redundant:
                    keep[keep] = ~_redundant(frequent, sets[keep], place, (count / n_body)[keep])
                body = np.delete(sets[keep], place, axis=1)
                _add(run, table, body, sets[keep, place], n_body[keep], count[keep])
    return table


def _counts(frequent: FrequentSets, sets: np.ndarray) -> np.ndarray:
    return frequent.levels[sets.shape[1] - 1].counts[frequent.find(sets)]


def _redundant(
    frequent: FrequentSets, sets: np.ndarray, head: int, confidence: np.ndarray
) -> np.ndarray:
    """Whether a part of the body predicts the item at place `head` at least as well."""
    body = [place for place in range(sets.shape[1]) if place != head]
    redundant = np.zeros(len(sets), bool)
    for size in range(1, len(body)):
        for part in combinations(body, size):
            together = _counts(frequent, sets[:, sorted([*part, head])])
            redundant |= together / _counts(frequent, sets[:, part]) >= confidence
    return redundant


def _add(
    run: Run, table: Rows, body: np.ndarray, head: np.ndarray, n_body: np.ndarray, count: np.ndarray
) -> None:
    n = run.items.n
    strength = phi(n, n_body, run.items.counts[head], count)
    if run.options.min_chi2_norm or run.options.min_lift:
        keep = lift(n, n_body, run.items.counts[head], count) >= run.options.min_lift
        if run.options.min_chi2_norm:
            keep &= strength**2 >= run.options.min_chi2_norm
        body, head, n_body, count, strength = (
            x[keep] for x in (body, head, n_body, count, strength)
        )
    n_head = run.items.counts[head]
    body = np.take_along_axis(body, np.argsort(run.items.rank[body], axis=1), axis=1)
    offsets = np.arange(len(body) + 1, dtype=np.int32) * body.shape[1]
    columns = {
        "body": pa.ListArray.from_arrays(offsets, run.labels(body.ravel())),
        "head": run.labels(head),
        "count": count,
        "support": count / n,
        "confidence": count / n_body,
        "lift": lift(n, n_body, n_head, count),
        "leverage": count / n - (n_body / n) * (n_head / n),
        "conviction": ratio(n_body * ((n - n_head) / n), n_body - count),
        "phi": strength,
        "chi2_norm": strength**2,
        **p_columns(n * strength**2, 1),
    }
    table.add(columns)
