"""Association rules, body ⇒ head, from the frequent sets."""

from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pyarrow as pa

from dbmine.counting.requests.itemsets import canonical
from dbmine.miners.rules.frequent import FrequentSets
from dbmine.miners.shared.batching import slices
from dbmine.miners.shared.run import Run, p_columns
from dbmine.output.rows import PackedRows, Rows, longest
from dbmine.output.schemas import TABLES
from dbmine.stats.association import lift, phi, ratio

# In a packed row, it fills the places that a short body leaves. It sorts before every rank.
_NO_RANK = -1


def rows(run: Run, frequent: FrequentSets) -> Rows:
    """Return the table `rules`. It may have millions, so each is held as a few integers."""
    items, options = run.items, run.options
    order = np.argsort(items.rank)
    rank = np.argsort(order).astype(np.int32)
    places = min(options.max_body, len(items))
    unpack = _Unpacker(items.n, items.labels.take(order), items.counts[order], places)
    label_bytes = (places + 1) * longest(items.labels)
    table = PackedRows(TABLES["rules"], run.resources, options.top, unpack, label_bytes)
    work = partial(_packed, run, frequent, run.targets(rarer=False), rank, places)
    for block in frequent.grow(options.max_body + 1):
        for found in run.map(work, (block[part] for part in slices(len(block)))):
            for packed in found:
                table.add_packed(*packed)
    return table


def _packed(
    run: Run,
    frequent: FrequentSets,
    heads: np.ndarray | None,
    rank: np.ndarray,
    places: int,
    counted: np.ndarray,
) -> list[tuple[np.ndarray, dict[str, np.ndarray], dict[str, np.ndarray]]]:
    """Make the rules of some `counted` sets, trying each place in a set as the head.

    Returns the arguments of `PackedRows.add_packed` for each place. `rank` is each item's place in
    label order, and `places` the length of the longest body.
    """
    n, options, size = run.items.n, run.options, counted.shape[1] - 1
    found = []
    for place in range(size):
        sets, count = counted[:, :-1], counted[:, -1]
        n_body = _counts(frequent, np.delete(sets, place, axis=1))
        keep = count / n_body >= options.min_confidence
        for other in {*range(size)} - {place}:
            keep &= run.across(sets[:, other], sets[:, place])
        if heads is not None:
            keep &= heads[sets[:, place]]
        sets, count, n_body = sets[keep], count[keep], n_body[keep]
        n_head = run.items.counts[sets[:, place]]
        strength = phi(n, n_body, n_head, count) ** 2
        keep = lift(n, n_body, n_head, count) >= options.min_lift
        if options.min_chi2_norm:
            keep &= strength >= options.min_chi2_norm
        if not options.keep_redundant:
            keep &= ~_redundant(frequent, sets, place, count / n_body)
        ranks = rank[sets[keep]]
        body = np.full((places, len(ranks)), _NO_RANK, np.int32)
        body[: size - 1] = canonical(np.delete(ranks, place, axis=1)).T[::-1]
        labels = {f"body{i}": column for i, column in enumerate(body)} | {"head": ranks[:, place]}
        found.append((strength[keep], labels, {"n_body": n_body[keep], "count": count[keep]}))
    return found


def _counts(frequent: FrequentSets, sets: np.ndarray) -> np.ndarray:
    return frequent.levels[sets.shape[1] - 1].counts[frequent.find(sets)]


def _redundant(
    frequent: FrequentSets, sets: np.ndarray, head: int, confidence: np.ndarray
) -> np.ndarray:
    """Mask the rules in which a part of the body predicts the item at place `head` as well."""
    body = [place for place in range(sets.shape[1]) if place != head]
    redundant = np.zeros(len(sets), bool)
    for size in range(1, len(body)):
        for part in combinations(body, size):
            together = _counts(frequent, sets[:, sorted([*part, head])])
            redundant |= together / _counts(frequent, sets[:, part]) >= confidence
    return redundant


@dataclass(frozen=True)
class _Unpacker:
    """Gives packed rules their labels and measures. Items are in the order of their labels."""

    n: int
    labels: pa.Array
    counts: np.ndarray
    places: int

    def __call__(self, packed: pa.RecordBatch) -> dict[str, Any]:
        body = np.column_stack([packed[f"body{i}"].to_numpy() for i in range(self.places)])
        head, n_body, count = (packed[x].to_numpy() for x in ("head", "n_body", "count"))
        n, n_head, held = self.n, self.counts[head], body != _NO_RANK
        strength = phi(n, n_body, n_head, count)
        ends = np.cumsum(held.ravel(), dtype=np.int32)[self.places - 1 :: self.places]
        return {
            "body": pa.ListArray.from_arrays(np.insert(ends, 0, 0), self.labels.take(body[held])),
            "head": self.labels.take(head),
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
