"""Precision and recall of one-way arrows on data whose truth is known.

The cut-offs were tuned on seeds below 100. These seeds played no part in that.
"""

import sys
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import dbmine
from scripts.benchmarks import columns, data, defaults, effects, mixed, sales, shops, sides
from scripts.benchmarks.measure import print_table
from scripts.benchmarks.rivals import arrows_of_peer, shown
from scripts.benchmarks.truth import Arrow, Sample, planted_shop, random_network, read_network

_SEEDS = (101, 102, 103)


def _published(name: str, rows: int, flags: bool = False) -> Callable[[int], Sample]:
    path = f"networks/{name}.bif.gz"
    return lambda seed: read_network(data.public(path)).sample(rows, seed, flags=flags)


def _random(rows: int, hidden: int = 0) -> Callable[[int], Sample]:
    return lambda seed: random_network(seed, hidden=hidden).sample(rows, seed)


_CASES = {
    "asia, 200,000": _published("asia", 200_000),
    "alarm, 200,000": _published("alarm", 200_000),
    "win95pts, 20,000": _published("win95pts", 20_000),
    "win95pts, 200,000": _published("win95pts", 200_000),
    "andes, 20,000": _published("andes", 20_000),
    "andes, 200,000": _published("andes", 200_000),
    "andes, 2,000,000": _published("andes", 2_000_000, flags=True),
    "random, 20,000": _random(20_000),
    "random, 200,000": _random(200_000),
    "random with 8 hidden causes, 20,000": _random(20_000, hidden=8),
    "shop, σ = 0": lambda seed: planted_shop(seed, sigma=0),
    "shop, σ = 0.8": planted_shop,
}


def _variables(rows: pa.Table, *columns: str) -> list[Arrow]:
    """Pairs of items as pairs of the variables that they are values of."""
    first, second = ([x.split("=")[0] for x in rows[column].to_pylist()] for column in columns)
    return list(zip(first, second, strict=True))


def _one_way(arrows: pa.Table) -> list[Arrow]:
    return _variables(arrows.filter(pc.equal(arrows["kind"], "one-way")), "cause", "effect")


def _scores(sample: Sample) -> list[tuple[float, float]]:
    """Those of strict, of paper, and of as many of the strongest pairs as there are true edges."""
    with dbmine.open(sample.table, **sample.options) as baskets:
        strict, paper = (_one_way(baskets.arrows(tests=tests)) for tests in ("strict", "paper"))
        strongest = list(dict.fromkeys(_variables(baskets.pairs(theta=0.01), "a", "b")))
    ranked = strongest[: len(sample.edges())]
    # A ranking has no direction, so it gets what a coin would give it.
    by_coin = np.mean([sample.score(ranked), sample.score(x[::-1] for x in ranked)], axis=0)
    return [sample.score(strict), sample.score(paper), tuple(by_coin)]


def _pc(sample: Sample, name: str) -> str:
    if "wide" not in sample.options:
        return "not run"
    found = arrows_of_peer("pc", sample, f"{name}-{_SEEDS[0]}")
    if isinstance(found, str):
        return found
    return shown(sample.score(arrow for arrow in found if arrow[::-1] not in found))


def _rows(names: Sequence[str]) -> Iterator[list[str]]:
    too_slow: dict[str, str] = {}
    for name, draw in _CASES.items():
        if names and not name.startswith(tuple(names)):
            continue
        try:
            scores = np.array([_scores(draw(seed)) for seed in _SEEDS])
        except data.MissingData as reason:
            yield [name, f"skipped: {reason}", "", "", "", ""]
            continue
        # More rows only make PC slower and larger.
        network = name.split(",")[0]
        peer = too_slow.get(network) or _pc(draw(_SEEDS[0]), name)
        if peer.startswith(("over", "out of")):
            too_slow[network] = peer
        strict, *others = map(shown, scores.mean(axis=0))
        yield [name, strict, shown(scores[:, 0].min(axis=0)), *others, peer]


def main(names: Sequence[str]) -> None:
    """Print the tables, for the cases whose names start with one of `names`, or for all."""
    print_table(
        ("data", "`strict`", "its worst seed", "`paper`", "top \\|φ\\|", "PC"), _rows(names)
    )
    if not names or "shops" in names:
        shops.main(_SEEDS)
    if not names or "sides" in names:
        print_table(("data", "what", "found, by seed", "target"), sides.rows(_SEEDS))
    if not names or "defaults" in names:
        print_table(("data", "what", "found", "target"), defaults.rows(_SEEDS[0]))
    if not names or "sales" in names:
        sales.main(_SEEDS)
    if not names or "columns" in names:
        columns.accuracy(_SEEDS)
    if not names or "effects" in names:
        effects.accuracy(names)
    if not names or "mixed" in names:
        mixed.accuracy(_SEEDS)


if __name__ == "__main__":
    main(sys.argv[1:])
