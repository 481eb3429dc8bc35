"""Shops in which people take one of a few sides with a main item, so that no side is a cause."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from dbmine.output.wording import STABLE
from scripts.benchmarks.sales import Link, links_of, target_row
from scripts.benchmarks.truth import Sample


def shop_of_sides(
    seed: int,
    baskets: int = 200_000,
    *,
    hidden_meals: bool = False,
    mains: int = 25,
    second: float = 0.15,
    sigma: float = 0.8,
    scale: float = 1.0,
) -> Sample:
    """Sales lines in which each main item makes a shopper want one of its own 2 or 3 sides.

    A main item has a rate of 0.02 to 0.06, and brings a side with a chance of 0.2 to 0.5. Sides are
    also wanted for their own sake, at 0.01 to 0.04. `scale` multiplies those rates. The shopper
    picks one, and another with a chance of up to `second`. With `hidden_meals`, a meal that is not
    in the data brings both the main item and the side. Appetites are as in `planted_shop`.
    """
    random = np.random.default_rng(seed)
    appetite = random.lognormal(-(sigma**2) / 2, sigma, baskets)

    def by_appetite(low: float, high: float) -> np.ndarray:
        return random.random(baskets) < -np.expm1(-appetite * scale * random.uniform(low, high))

    def by_chance(low: float, high: float) -> np.ndarray:
        return random.random(baskets) < random.uniform(low, high)

    held: dict[str, np.ndarray] = {}
    parents: dict[str, list[str]] = {}
    for i in range(mains):
        main = cause = f"main{i:02}"
        held[main] = meal = by_appetite(0.02, 0.06)
        parents[main] = []
        if hidden_meals:
            cause = f"meal{i:02}"
            held[main] = (meal & by_chance(0.5, 0.9)) | by_appetite(0.005, 0.02)
            parents |= {cause: [], main: [cause]}
        wanted = (meal & by_chance(0.2, 0.5)) | by_appetite(0.01, 0.04)
        count = random.integers(2, 4)
        first = random.choice(count, baskets, p=random.dirichlet([4] * count))
        another = (first + random.integers(1, count, baskets)) % count
        another[~by_chance(0, second)] = -1
        for side in range(count):
            held[f"side{i:02}{'abc'[side]}"] = wanted & ((first == side) | (another == side))
            parents[f"side{i:02}{'abc'[side]}"] = [cause]
    basket, item = np.nonzero(np.column_stack(list(held.values())))
    table = pa.table({"basket": basket, "item": pa.array(list(held)).take(item)})
    hidden = frozenset(parents.keys() - held.keys())
    return Sample(table, {"basket": "basket", "item": "item"}, parents, hidden)


def from_sides(links: Iterable[Link]) -> list[float]:
    """The stability of each arrow that leaves a side, the two-way ones included."""
    ends = {"a->b": "a", "b->a": "b", "two-way": "ab", None: ""}
    return [x["stability"] for x in links for end in ends[x["direction"]] if "side" in x[end]]


def rows(seeds: Sequence[int]) -> Iterator[list[str]]:
    """The benchmark's rows. A link is false if it joins the items of two different meals."""
    shops: dict[str, dict[str, Any]] = {
        "the shop of sides": {},
        "its twin with hidden meals": {"hidden_meals": True},
        "the shop of sides, with a third as many second sides": {"second": 0.05},
    }
    for name, recipe in shops.items():
        samples = (shop_of_sides(seed, **recipe) for seed in seeds)
        found = [links_of(x.table, x.options) for x in samples]
        arrows = list(map(from_sides, found))
        yield target_row(name, "arrows from a side", list(map(len, arrows)), most=2)
        yield target_row(
            "", "of them stable", [sum(x >= STABLE for x in y) for y in arrows], most=0
        )
        false = [sum(x["a"][4:6] != x["b"][4:6] for x in links) for links in found]
        yield target_row("", "false links", false, most=2)
