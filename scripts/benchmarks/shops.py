"""True and false links, and directions, in generated shops of many kinds."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from scripts.benchmarks.measure import print_table
from scripts.benchmarks.sales import links_of, one_way
from scripts.benchmarks.truth import APPETITES, Sample, planted_shop

_ITEMS = (15, 30, 60, 120)
_BASKETS = (200_000, 2_000_000)
_DAYS = 365
_HEADER = ("shop", "true links", "false links", "most", "true directions", "wrong", "target")

Draw = Callable[[int], Sample]


class Tally(NamedTuple):
    """A shop's planted links, and how many of the links and directions found are true or not."""

    planted: int
    true: int
    false: int
    right: int
    wrong: int


def tally(shop: Sample) -> Tally:
    """Find a shop's links, and score them."""
    links, edges = links_of(shop.table, shop.options), shop.edges()
    true = sum(not edges.isdisjoint([(x["a"], x["b"]), (x["b"], x["a"])]) for x in links)
    right = len(edges & one_way(links).keys())
    directed = sum(bool(x["direction"]) for x in links)
    return Tally(len(edges), true, len(links) - true, right, directed - right)


def changing_shop(seed: int, baskets: int = 200_000, items: int = 70) -> Sample:
    """A year's sales to customers with habits, 50 baskets each. Five items have two causes each.

    Half of the items are on sale for only 100 to 220 days. An item and its causes share at least
    60 days, as a link between items that never meet cannot be seen.
    """
    random = np.random.default_rng(seed)
    names, customers = [f"item{i:03}" for i in range(items)], baskets // 50
    length = np.where(random.permutation(items) % 2, random.integers(100, 221, items), _DAYS)
    first = random.integers(_DAYS - length + 1)
    customer, day = random.integers(customers, size=baskets), random.integers(_DAYS, size=baskets)
    tastes = random.uniform(0.01, 0.08, items) * random.lognormal(-0.32, 0.8, (customers, items))
    appetite = APPETITES["log-normal"](random, 0.8, baskets)
    held = np.empty((items, baskets), bool)
    parents: dict[str, list[str]] = {name: [] for name in names}
    for item in range(items):
        held[item] = random.random(baskets) < -np.expm1(-appetite * tastes[customer, item])
        if item >= items - 5:
            shared = np.minimum(first + length, first[item] + length[item])
            shared -= np.maximum(first, first[item])
            for cause in random.choice(np.flatnonzero(shared[:-5] >= 60), 2, replace=False):
                held[item] |= held[cause] & (random.random(baskets) < random.uniform(0.25, 0.5))
                parents[names[item]].append(names[cause])
        held[item] &= (day >= first[item]) & (day < first[item] + length[item])
    basket, item_of_line = np.nonzero(held.T)
    lines = {
        "basket": basket,
        "item": pa.array(names).take(item_of_line),
        "customer": customer[basket],
        "date": np.datetime64("2025-01-01") + day[basket],
    }
    options = {"basket": "basket", "item": "item", "adjust_for": "customer", "time": "date"}
    return Sample(pa.table(lines), dict(options), parents)


def as_flags(shop: Sample, **columns: np.ndarray) -> Sample:
    """A shop as a wide table with a flag for each item. `columns` have a value for each basket."""
    basket, item = shop.table["basket"].to_numpy(), shop.table["item"].combine_chunks()
    rows, coded = np.unique(basket, return_inverse=True), item.dictionary_encode()
    held = np.zeros((len(coded.dictionary), len(rows[0])), bool)
    held[coded.indices.to_numpy(), rows[1]] = True
    flags = dict(sorted(zip(coded.dictionary.to_pylist(), held, strict=True), key=lambda x: x[0]))
    table = pa.table(flags | {name: values[rows[0]] for name, values in columns.items()})
    return Sample(table, {"wide": True}, shop.parents)


def _row(name: str, draws: Sequence[Draw], seeds: Sequence[int], most: int) -> list[str]:
    """The means over all shops and seeds. All links must be found, and at most `most` false."""
    tallies = np.array([tally(draw(seed)) for draw in draws for seed in seeds])
    planted, true, false, right, wrong = tallies.mean(axis=0)
    target = "all, and " * bool(planted) + f"at most {most} false"
    return [
        name,
        f"{true:.3g} of {planted:.3g}" * bool(planted),
        f"{false:.1f}",
        str(tallies[:, 2].max()),
        f"{right / planted:.2f}" if planted else "",
        f"{wrong:.1f}",
        "MISSED: " * bool(true < planted or false > most) + target,
    ]


def _rows(seeds: Sequence[int]) -> Iterator[list[str]]:
    for planted, baskets, items in product((False, True), _BASKETS, _ITEMS):
        shop = partial(planted_shop, baskets=baskets, items=items, effects=planted * items // 6)
        name = f"{'planted' if planted else 'no links'}, {items} items, {baskets:,}"
        yield _row(name, [partial(shop, appetites=x) for x in APPETITES], seeds, 1 + planted)
    stores = partial(planted_shop, effects=0, stores=8)
    yield _row("no links, 8 stores that differ, by store", [stores], seeds, 1)
    yield _row("the changing shop, by customer and `--time`", [changing_shop], seeds, 5)


def main(seeds: Sequence[int]) -> None:
    """Print the table."""
    print_table(_HEADER, _rows(seeds))
