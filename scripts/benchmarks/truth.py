"""Seeded data whose true arrows are known: Bayesian networks and planted shops."""

import gzip
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
import pyarrow as pa

Arrow = tuple[str, str]


@dataclass(frozen=True)
class Sample:
    """A table, the options that read it, and the graph that made it."""

    table: pa.Table
    options: dict[str, object]
    # Each variable's direct causes, hidden variables included.
    parents: dict[str, list[str]]
    hidden: frozenset[str] = frozenset()

    def score(self, arrows: Iterable[Arrow]) -> tuple[float, float]:
        """Precision (the cause is a true ancestor) and recall (of the observed true edges)."""
        ancestors: dict[str, set[str]] = {}
        for node in TopologicalSorter(self.parents).static_order():
            ancestors[node] = {a for p in self.parents[node] for a in (p, *ancestors[p])}
        found, edges = set(arrows), self.edges()
        right = sum(cause in ancestors[effect] for cause, effect in found)
        precision = right / len(found) if found else float("nan")
        return precision, len(found & edges) / len(edges) if edges else float("nan")

    def edges(self) -> set[Arrow]:
        """The true edges between observed variables."""
        every = ((p, child) for child, parents in self.parents.items() for p in parents)
        return {edge for edge in every if self.hidden.isdisjoint(edge)}


@dataclass(frozen=True)
class Network:
    """A Bayesian network. A table has an axis for each parent, then one for the variable."""

    states: dict[str, list[str]]
    parents: dict[str, list[str]]
    tables: dict[str, np.ndarray]
    hidden: frozenset[str] = frozenset()

    def sample(self, rows: int, seed: int, *, flags: bool = False) -> Sample:
        """A wide table of state names; with `flags`, of whether each variable is in state 1."""
        random = np.random.default_rng(seed)
        drawn: dict[str, np.ndarray] = {}
        for node in TopologicalSorter(self.parents).static_order():
            limits = self.tables[node].cumsum(axis=-1)[..., :-1]
            limits = limits[tuple(drawn[parent] for parent in self.parents[node])]
            drawn[node] = (random.random((rows, 1)) >= limits).sum(axis=1).astype(np.int8)
        columns = {
            node: drawn[node] == 1 if flags else pa.DictionaryArray.from_arrays(drawn[node], states)
            for node, states in self.states.items()
            if node not in self.hidden
        }
        return Sample(pa.table(columns), {"wide": True}, self.parents, self.hidden)


def read_network(path: Path) -> Network:
    """A network from a gzipped BIF file."""
    text = gzip.decompress(path.read_bytes()).decode()
    variables = re.findall(r"variable (\S+) \{\s*type discrete \[ \d+ \] \{ (.*?) \}", text)
    states = {name: listed.split(", ") for name, listed in variables}
    parents, tables = {}, {}
    for node, given, body in re.findall(r"probability \( (\S+)(?: \| (.*?))? \) \{([^}]*)", text):
        parents[node] = given.split(", ") if given else []
        tables[node] = np.zeros([len(states[each]) for each in (*parents[node], node)])
        for values, chances in re.findall(r"(?:table|\((.*?)\)) (.*?);", body):
            named = zip(parents[node], values.split(", "), strict=False)
            cell = tuple(states[parent].index(value) for parent, value in named)
            tables[node][cell] = [float(chance) for chance in chances.split(",")]
    return Network(states, parents, tables)


def random_network(seed: int, variables: int = 80, hidden: int = 0) -> Network:
    """A logistic network with up to three parents a variable. Hidden ones are common causes."""
    random = np.random.default_rng(seed)
    names = [f"v{i:03}" for i in range(variables)]
    parents, tables = {}, {}
    for i, node in enumerate(names):
        count = min(i, random.choice(4, p=[0.3, 0.2, 0.3, 0.2]))
        parents[node] = [names[j] for j in random.choice(i or 1, count, replace=False)]
        effects = random.uniform(1, 3, count) * random.choice([1, -1], count, p=[0.75, 0.25])
        logit = random.uniform(-2.5, 0) + np.tensordot(effects, np.indices([2] * count), 1)
        chance = 1 / (1 + np.exp(-logit))
        tables[node] = np.stack([1 - chance, chance], axis=-1)
    common = [name for name in names if sum(name in each for each in parents.values()) > 1]
    unseen = frozenset(random.choice(common, hidden, replace=False).tolist())
    return Network({name: ["off", "on"] for name in names}, parents, tables, unseen)


# Ways to draw so many appetites with mean 1. `sigma` sets how much they differ.
APPETITES: dict[str, Callable[[np.random.Generator, float, int], np.ndarray]] = {
    "log-normal": lambda random, sigma, n: random.lognormal(-(sigma**2) / 2, sigma, n),
    "gamma": lambda random, sigma, n: random.gamma(sigma**-2, sigma**2, n),
    # One basket in five is a weekly shop.
    "two-kind": lambda random, sigma, n: np.where(
        random.random(n) < 0.2, 1 + 3 * sigma, 1 - 0.75 * sigma
    ),
}


def planted_shop(
    seed: int,
    baskets: int = 200_000,
    *,
    sigma: float = 0.8,
    effects: int = 20,
    stores: int = 1,
    items: int = 120,
    appetites: str = "log-normal",
    highest_rate: float = 0.08,
) -> Sample:
    """Sales lines in which the last `effects` items each have two causes.

    A basket has an appetite λ with mean 1, and holds an item of base rate p with
    probability 1 − exp(−λp). Each store has its own base rates. Empty baskets go unrecorded.
    """
    random = np.random.default_rng(seed)
    names = [f"item{i:03}" for i in range(items)]
    rates = random.uniform(0.01, highest_rate, items)
    local = rates * (random.lognormal(-0.5, 1, (stores, items)) if stores > 1 else np.ones((1, 1)))
    store = random.integers(stores, size=baskets)
    appetite = APPETITES[appetites](random, sigma, baskets)
    held = np.empty((items, baskets), bool)
    parents: dict[str, list[str]] = {name: [] for name in names}
    for item in range(items):
        held[item] = random.random(baskets) < -np.expm1(-appetite * local[store, item])
        if item >= items - effects:
            for cause in random.choice(items - effects, 2, replace=False):
                held[item] |= held[cause] & (random.random(baskets) < random.uniform(0.25, 0.5))
                parents[names[item]].append(names[cause])
    basket, item_of_line = np.nonzero(held.T)
    lines = {"basket": basket, "item": pa.array(names).take(item_of_line), "store": store[basket]}
    options: dict[str, object] = {"basket": "basket", "item": "item"}
    return Sample(
        pa.table(lines), options | ({"adjust_for": "store"} if stores > 1 else {}), parents
    )
