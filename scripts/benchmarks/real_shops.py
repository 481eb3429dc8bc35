"""Seeded shops whose truth is known, made from real sales; and a café."""

from dataclasses import dataclass
from functools import cache

import duckdb
import numpy as np
import pyarrow as pa

from scripts.benchmarks import data
from scripts.benchmarks.truth import Sample

BY_HOUSEHOLD = {"basket": "basket", "item": "item", "adjust_for": "household"}
# In each round every line is offered one swap. The pairs' counts settle after about ten.
_ROUNDS = 30
_LINES = """
SELECT DISTINCT basket_id, household_id, product_category || ' / ' || product_type AS label
FROM read_parquet($sales) WHERE label IS NOT NULL ORDER BY ALL
"""


@dataclass(frozen=True)
class _Lines:
    basket: np.ndarray
    item: np.ndarray
    household_of_basket: np.ndarray
    labels: list[str]

    def sample(self, parents: dict[str, list[str]]) -> Sample:
        columns = {
            "basket": self.basket,
            "item": pa.array(self.labels).take(self.item),
            "household": self.household_of_basket[self.basket],
        }
        return Sample(pa.table(columns), BY_HOUSEHOLD, {x: [] for x in self.labels} | parents)


def shuffled_shop(seed: int) -> Sample:
    """The Complete Journey with its items swapped between the baskets of each household.

    Every basket keeps its size and every household its habits, but no item affects another.
    """
    return _shuffled(seed).sample({})


def planted_real_shop(seed: int, draw: int = 0) -> Sample:
    """The shuffled shop, in which 25 items get two causes each from 50 others.

    Another `draw` has the same causes and strengths in a fresh sample.
    """
    real, plan = _real(), np.random.default_rng(seed)
    support = np.bincount(real.item) / len(real.household_of_basket)
    chosen = plan.choice(np.flatnonzero((support >= 0.008) & (support <= 0.08)), 75, replace=False)
    lines, random = _shuffled(seed + 1000 * draw), np.random.default_rng([seed, draw])
    baskets, items, parents = [lines.basket], [lines.item], {}
    for effect, *causes in chosen.reshape(25, 3):
        parents[lines.labels[effect]] = [lines.labels[cause] for cause in causes]
        for cause in causes:
            held = lines.basket[lines.item == cause]
            baskets.append(held[random.random(len(held)) < plan.uniform(0.2, 0.4)])
            items.append(np.full(len(baskets[-1]), effect))
    every = (np.concatenate(baskets), np.concatenate(items))
    return _Lines(*every, lines.household_of_basket, lines.labels).sample(parents)


def cafe(seed: int, visits: int = 100_000, items: int = 40) -> Sample:
    """Independent items, the k-th with a chance of 0.35 / k^1.1. Empty visits go unrecorded."""
    chances = 0.35 / np.arange(1, items + 1) ** 1.1
    basket, item = np.nonzero(np.random.default_rng(seed).random((visits, items)) < chances)
    names = [f"item{i:02}" for i in range(items)]
    table = pa.table({"basket": basket, "item": pa.array(names).take(item)})
    return Sample(table, {"basket": "basket", "item": "item"}, {name: [] for name in names})


@cache
def _real() -> _Lines:
    rows = duckdb.sql(_LINES, params={"sales": str(data.complete_journey())}).to_arrow_table()
    _, first, basket = np.unique(rows[0].to_numpy(), return_index=True, return_inverse=True)
    labels = rows[2].combine_chunks().dictionary_encode()
    item = labels.indices.to_numpy().astype(np.int64)
    return _Lines(basket, item, rows[1].to_numpy()[first], labels.dictionary.to_pylist())


@cache
def _shuffled(seed: int) -> _Lines:
    real, random = _real(), np.random.default_rng(seed)
    household = real.household_of_basket[real.basket].astype(np.int64)
    item, start = real.item.copy(), real.basket * len(real.labels)
    held = np.zeros(len(real.household_of_basket) * len(real.labels), bool)
    held[start + item] = True
    for _ in range(_ROUNDS):
        order = np.argsort(household << 32 | random.integers(2**32, size=len(item)))
        order = order[random.integers(2) :]
        pairs = order[: len(order) // 2 * 2].reshape(-1, 2)
        pairs = pairs[household[pairs[:, 0]] == household[pairs[:, 1]]]
        pairs = pairs[~held[start[pairs] + item[pairs[:, ::-1]]].any(axis=1)]
        gained = start[pairs] + item[pairs[:, ::-1]]
        # Two swaps of one round may bring the same item to a basket.
        ordered = np.sort(gained, axis=None)
        twice = np.isin(gained, ordered[1:][ordered[1:] == ordered[:-1]]).any(axis=1)
        pairs, gained = pairs[~twice], gained[~twice]
        held[start[pairs] + item[pairs]], held[gained] = False, True
        item[pairs] = item[pairs[:, ::-1]]
    return _Lines(real.basket, item, real.household_of_basket, real.labels)
