"""Links, directions and their stability on real sales, and on shops made from them."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any

import dbmine
from dbmine.output.wording import STABLE
from scripts.benchmarks import data
from scripts.benchmarks.measure import print_table
from scripts.benchmarks.real_shops import cafe, planted_real_shop, shuffled_shop
from scripts.benchmarks.truth import Arrow, Sample

Link = dict[str, Any]

_CATEGORIES = {"basket": "basket_id", "item": "product_type", "group": "product_category"}
_OTHER_VIEWS: dict[str, dict[str, str]] = {
    **{f"by {x}": {"adjust_for": x} for x in ("store_id", "week", "household_id")},
    **{
        f"in the {name} households": {"query": f"SELECT * FROM source WHERE household_id % 2 = {i}"}
        for i, name in enumerate(("even", "odd"))
    },
}
_BANDS = ((STABLE, 1.0), (0.5, STABLE), (0.0, 0.5))


def links_of(source: object, options: dict[str, Any]) -> list[Link]:
    """The rows of `links`."""
    with dbmine.open(source, **options) as baskets:
        return baskets.links().to_pylist()


def one_way(links: Iterable[Link]) -> dict[Arrow, float]:
    """The stability of each (cause, effect)."""
    return {
        (row[row["direction"][0]], row[row["direction"][-1]]): row["stability"]
        for row in links
        if row["direction"] in ("a->b", "b->a")
    }


@cache
def _planted(seed: int, draw: int) -> tuple[set[Arrow], list[Link]]:
    shop = planted_real_shop(seed, draw)
    return shop.edges(), links_of(shop.table, shop.options)


def _listed(counts: Iterable[int]) -> str:
    return ", ".join(map(str, counts))


def target_row(
    data: str, what: str, counts: Sequence[int], least: int = 0, most: int = -1
) -> list[str]:
    """A table's row of counts by seed, which says whether they all meet the target."""
    met = min(counts) >= least and (most < 0 or max(counts) <= most)
    target = f"at most {most}" if most >= 0 else f"at least {least}"
    return [data, what, _listed(counts), target if met else f"MISSED: {target}"]


def _shuffled_rows(seeds: Sequence[int]) -> Iterator[list[str]]:
    found = [links_of(shop.table, shop.options) for shop in map(shuffled_shop, seeds)]
    name = "the shuffled shop, by household"
    yield target_row(name, "links", [len(links) for links in found], most=5)
    yield target_row(
        "", "directions", [sum(bool(x["direction"]) for x in y) for y in found], most=0
    )


def _planted_rows(seeds: Sequence[int]) -> Iterator[list[str]]:
    counts = []
    for truth, links in (_planted(seed, 0) for seed in seeds):
        true = sum(not truth.isdisjoint([(x["a"], x["b"]), (x["b"], x["a"])]) for x in links)
        right = len(truth & one_way(links).keys())
        counts.append(
            (true, len(links) - true, right, sum(bool(x["direction"]) for x in links) - right)
        )
    true, others, right, wrong = zip(*counts, strict=True)
    yield target_row("the planted real shop, by household", "of its 50 links", true, least=48)
    yield target_row("", "other links", others, most=5)
    yield target_row("", "of its 50 directions", right, least=34)
    yield target_row("", "other directions", wrong, most=2)


def _cafe_rows(seeds: Sequence[int]) -> Iterator[list[str]]:
    def counts(shop: Sample) -> tuple[int, int]:
        with dbmine.open(shop.table, **shop.options) as baskets:
            results = baskets.mine()
        return results.pairs["edge"].to_pylist().count("C"), len(results.arrows)

    pairs, arrows = zip(*(counts(cafe(seed)) for seed in seeds), strict=True)
    yield target_row("the café", "dependent pairs", pairs, most=1)
    yield target_row("", "arrows", arrows, most=0)


def _journey_rows() -> Iterator[list[str]]:
    source = data.complete_journey()
    stable = {x for x, chance in one_way(links_of(source, _CATEGORIES)).items() if chance >= STABLE}
    yield target_row("the Complete Journey", "stable directions", [len(stable)], least=3)
    for name, options in _OTHER_VIEWS.items():
        found = one_way(links_of(source, _CATEGORIES | options))
        what = f"of them reversed {name} ({len(stable & found.keys())} come back)"
        yield target_row("", what, [sum(arrow[::-1] in found for arrow in stable)], most=0)


def calibration(draws: Iterable[Sequence[dict[Arrow, float]]]) -> Iterator[list[str]]:
    """By band of stability, how many directions of a first sample are in a fresh one."""
    outcomes = [(chance, x in fresh) for first, fresh in draws for x, chance in first.items()]
    for low, high in _BANDS:
        back = [again for chance, again in outcomes if low <= chance < high or chance == high == 1]
        if not back:
            continue
        share = f"{sum(back) / len(back):.0%}"
        missed = low == STABLE and sum(back) < STABLE * len(back)
        yield [f"{low:g} to {high:g}", str(len(back)), "MISSED: " * missed + share]


def main(seeds: Sequence[int]) -> None:
    """Print the tables."""
    parts = (_shuffled_rows(seeds), _planted_rows(seeds), _cafe_rows(seeds), _journey_rows())
    print_table(("data", "what", "found, by seed", "target"), (x for part in parts for x in part))
    header = ("stability in the planted real shop", "directions", "found in a fresh sample")
    draws = ([one_way(_planted(seed, draw)[1]) for draw in (0, 1)] for seed in seeds)
    print_table(header, calibration(draws))
