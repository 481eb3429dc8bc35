"""Seeded tables in which the effect of setting a column is known."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pyarrow as pa
from scipy.special import expit

from scripts.benchmarks.truth import Network

COMMON_CAUSES = ("age", "income", "region")
_TRUTH_ROWS = 4_000_000


@dataclass(frozen=True)
class Campaign:
    """Customers of whom some `got_offer`, with an outcome `result`.

    Their age, skewed income and region bear on both, along curves. The offer works in part through
    `visits`, and more on the old. `contacted` is a common effect of offer and result. The noise is
    larger with the offer.
    """

    rows: int = 5000
    flag: bool = False
    # The sizes of the offer's effect and of the confounding, against the usual ones.
    effect: float = 1.0
    confounding: float = 1.0
    # The log-odds of an offer for a typical customer.
    offers: float = -0.5

    def sample(self, seed: int, offer: bool | None = None) -> pa.Table:
        """Draw a table; with `offer`, one in which everyone is given it or nobody is."""
        draw, n = np.random.default_rng(seed), self.rows
        age, wealth, region = draw.normal(size=n), draw.normal(size=n), draw.integers(4, size=n)
        leaning = 0.7 * np.tanh(1.5 * age) + 0.4 * np.abs(age) + 0.6 * wealth - 0.3
        leaning += np.array([-0.5, 0, 0.1, 0.4])[region]
        offered = draw.random(n) < expit(self.offers + self.confounding * leaning)
        offered = offered if offer is None else np.full(n, offer)
        visits = self.effect * 0.9 * offered + draw.normal(size=n)
        usual = np.sin(1.5 * age) + 0.3 * age**2 + 0.5 * np.exp(0.6 * wealth) + 0.3 * wealth
        usual += np.array([-0.6, 0.3, 0, 0.5])[region] - 1.3
        mean = usual + 0.6 * visits + self.effect * offered * (0.5 + 0.2 * np.tanh(age))
        result = mean + draw.normal(size=n) * (0.8 + 0.5 * offered)
        if self.flag:
            result = draw.random(n) < expit(mean)
        contacted = offered + result * (1.2 if self.flag else 0.5) + draw.normal(size=n)
        return pa.table(
            {
                "age": 45 + 10 * age,
                "contacted": contacted,
                "got_offer": offered,
                "income": 30_000 * np.exp(0.6 * wealth),
                "region": np.array(["east", "north", "south", "west"])[region],
                "result": result,
                "visits": visits,
            }
        )

    def truth(self) -> float:
        """Return the offer's mean effect on all customers."""
        return (
            _truth(replace(self, rows=_TRUTH_ROWS, confounding=0, offers=0)) if self.effect else 0
        )


@cache
def _truth(campaign: Campaign) -> float:
    means = (campaign.sample(0, x)["result"].to_numpy().mean() for x in (True, False))
    return float(np.subtract(*means))


def chances_when_set(network: Network, cause: str, outcome: str) -> np.ndarray:
    """Return P(outcome | do(cause)) by [state of cause, state of outcome], from the tables."""
    needed, unseen = {outcome}, [outcome]
    while unseen:
        found = set(network.parents[unseen.pop()]) - needed
        needed |= found
        unseen += found - {cause}
    factors = [((cause,), np.ones(len(network.states[cause])))]
    factors += [((*network.parents[x], x), network.tables[x]) for x in sorted(needed - {cause})]

    def product(parts: list, kept: tuple[str, ...]) -> np.ndarray:
        number = {x: i for i, x in enumerate({x for names, _ in parts for x in names})}
        operands = (x for names, table in parts for x in (table, [number[y] for y in names]))
        return np.einsum(*operands, [number[x] for x in kept], optimize="greedy")

    def scope(node: str) -> tuple[str, ...]:
        return tuple({x for names, _ in factors if node in names for x in names} - {node})

    # Variable elimination, the smallest table first.
    left = needed - {cause, outcome}
    while left:
        node = min(sorted(left), key=lambda x: np.prod([len(network.states[y]) for y in scope(x)]))
        kept, with_node = scope(node), [x for x in factors if node in x[0]]
        factors = [*(x for x in factors if node not in x[0]), (kept, product(with_node, kept))]
        left.remove(node)
    return product(factors, (cause, outcome))
