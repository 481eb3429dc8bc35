"""The ablation's cases for `effects`: questions whose right answer is known."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.special import expit

from scripts.benchmarks import data
from scripts.benchmarks.effects import effects_of, figure_of
from scripts.benchmarks.known_effects import COMMON_CAUSES, Campaign

_DRAWS = 10
_OFFER = {"outcome": "result", "cause": "got_offer"}
_REAL: dict[str, dict[str, Any]] = {
    "telco.csv": {"outcome": "Churn"},
    "diamonds.csv": {"outcome": "price"},
    "lalonde-cps.csv": {"outcome": "re78", "cause": "treat"},
}


@dataclass(frozen=True)
class Question:
    """A run of `effects`, with the effect of `got_offer` and the other columns that bear on it."""

    table: pa.Table
    options: Mapping[str, Any]
    truth: float
    columns: Sequence[str]

    def tally(self) -> list[int]:
        """Intervals that hold and that miss the truth; right and wrong columns held fixed."""
        rows = [x for x in effects_of(self.table, **self.options) if x["cause"] == "got_offer"]
        holds = [figure_of(x).holds(self.truth) for x in rows if x["effect"] is not None]
        held = {name for row in rows for name in row["adjusted_for"]}
        right = held.intersection(self.columns)
        return [holds.count(True), holds.count(False), len(right), len(held - right)]


def _curves(seed: int) -> Question:
    campaign = Campaign(rows=50_000, confounding=2, flag=seed % 2 == 0)
    asked = _OFFER | {"given": COMMON_CAUSES}
    return Question(campaign.sample(seed), asked, campaign.truth(), COMMON_CAUSES)


def _zeros(seed: int) -> Question:
    """Those who earned nothing are unlike those who earned little, and most so if they are old."""
    draw, n = np.random.default_rng(seed), 5000
    idle, age = draw.random(n) < 0.06, draw.normal(size=n)
    earned = np.where(idle, 0, draw.lognormal(size=n))
    offer = draw.random(n) < expit(3 * idle + 0.5 * age - 1.5)
    result = offer + idle * (12 + 4 * age) + np.log1p(earned) + age + draw.normal(size=n)
    table = pa.table({"age": age, "earned": earned, "got_offer": offer, "result": result})
    return Question(table, _OFFER | {"given": ["age", "earned"]}, 1, ["age", "earned"])


def _threshold(seed: int) -> Question:
    """The offer goes by a score, with few exceptions or none. The result jumps at the threshold."""
    draw, n = np.random.default_rng(seed), 5000
    score, blur = draw.normal(size=n), (0.01, 0.3)[seed % 2]
    offer = score + blur * draw.normal(size=n) > 0.4
    result = offer + 3 * np.tanh(4 * (score - 0.4)) + draw.normal(size=n)
    table = pa.table({"score": score, "got_offer": offer, "result": result})
    return Question(table, _OFFER, 1, ["score"])


def _strong_drivers(seed: int) -> Question:
    """Size nearly fixes the result, and goes closely with weight. Neither is a leak or a copy."""
    draw, n = np.random.default_rng(seed), 5000
    size = draw.normal(size=n)
    weight, offer = size + 0.6 * draw.normal(size=n), draw.random(n) < expit(size)
    chance = expit(2 * size + weight) * 0.8 + 0.1 * offer
    result = draw.random(n) < chance if seed % 2 else chance + 0.1 * draw.normal(size=n)
    table = pa.table({"size": size, "weight": weight, "got_offer": offer, "result": result})
    return Question(table, {"outcome": "result"}, 0.1, ["size", "weight"])


def _drawn(make: Callable[[int], Question]) -> Callable[[int], list[Question]]:
    return lambda seed: [make(seed * _DRAWS + i) for i in range(_DRAWS)]


CASES = {
    "curved confounding": _drawn(_curves),
    "many zeros": _drawn(_zeros),
    "little overlap": _drawn(_threshold),
    "strong drivers": _drawn(_strong_drivers),
}


def real_effects() -> Iterator[tuple[str, ...]]:
    """Yield the effects in public tables, each to two digits and with the share it speaks for."""
    for name, options in _REAL.items():
        for row in effects_of(data.public(f"tables/{name}"), **options):
            figures = f"{figure_of(row).effect:.2g} for {row['population']:.0%}"
            yield name, row["cause"], row["value"], figures
