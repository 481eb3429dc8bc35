"""A pair is dependent only if it is so however basket size is allowed for."""

import numpy as np
import pytest

import dbmine
from dbmine.counting.items.census import Census
from dbmine.stats import tuning
from scripts.benchmarks.shops import as_flags, tally
from scripts.benchmarks.truth import APPETITES, planted_shop
from tests.reference import as_long, random_baskets, rows_of


def excess_and_variance(baskets, contexts, a, b, left_out):
    """Mantel and Haenszel's sums, in strata of one context and one size less some items."""
    strata = {}
    for basket, context in zip(baskets, contexts, strict=True):
        strata.setdefault((context, len(set(basket) - left_out)), []).append(basket)
    excess = variance = 0
    for held in strata.values():
        n, n_a, n_b = len(held), sum(a in x for x in held), sum(b in x for x in held)
        excess += sum(a in x and b in x for x in held) - n_a * n_b / n
        variance += n_a * (n - n_a) * n_b * (n - n_b) / (n * n * max(n - 1, 1))
    return excess, variance


@pytest.mark.parametrize("most_classes", [3, 2000])
def test_a_pair_gets_the_weakest_of_the_three_tests(most_classes, monkeypatch):
    monkeypatch.setattr(Census, "MOST_CLASSES", most_classes)
    # Each size is then a range of its own.
    monkeypatch.setattr(tuning, "SIZE_RATIO", 1.0001)
    monkeypatch.setattr(tuning, "LAST_RANGE_SHARE", 1e-9)
    baskets = random_baskets(2, count=3000, awkward=False)
    stores = [k % 5 for k in range(len(baskets))]
    options = {"basket": "basket", "item": "item", "adjust_for": "store", "adjust_size": "on"}
    with dbmine.open(as_long(baskets, store=stores), **options) as opened:
        pairs = opened.pairs().to_pylist()
    for row in pairs:
        a, b = row["a"], row["b"]
        sums = [excess_and_variance(baskets, stores, a, b, x) for x in ({a, b}, {a}, {b})]
        z = [excess / variance**0.5 for excess, variance in sums]
        weakest = 0 if min(z) < 0 < max(z) else min(map(abs, z))
        assert row["chi2"] == pytest.approx(weakest**2, abs=1e-4)
    assert {(row["edge"], row["chi2"] > 0) for row in pairs} >= {("C", True), ("U", False)}


@pytest.mark.parametrize("appetites", APPETITES)
def test_a_small_shop_has_its_planted_links_and_hardly_any_other(appetites):
    empty, planted = (
        tally(planted_shop(7, 100_000, items=30, effects=x, appetites=appetites)) for x in (0, 5)
    )
    assert empty.false <= 1 and planted.false <= 2
    assert planted.true == planted.planted == 10


def test_baskets_that_hold_much_of_the_catalogue_make_no_link():
    shop = planted_shop(7, 150_000, items=30, effects=0, sigma=2.4, highest_rate=0.5)
    assert tally(shop).false <= 1


@pytest.mark.parametrize(("items", "highest_rate"), [(3, 0.2), (6, 0.2), (7, 0.6)])
def test_a_handful_of_items_do_not_avoid_each_other(items, highest_rate):
    shop = planted_shop(7, 30_000, items=items, effects=0, highest_rate=highest_rate)
    with dbmine.open(shop.table, **shop.options) as baskets:
        found = baskets.run("links")
        assert len(baskets.links(adjust_size="off")) >= 3
    assert len(found.links) == 0
    assert f"With only {items} items" in found.summary["warnings"][0]


@pytest.fixture(scope="module")
def flags():
    """A shop as 16 flags; and the same with an unrelated category."""
    shop = planted_shop(7, 30_000, items=16, effects=3, highest_rate=0.2)
    region = np.random.default_rng(0).choice(["north", "south", "west"], 30_000)
    return as_flags(shop).table, as_flags(shop, region=region).table


def test_an_unrelated_category_leaves_the_links_of_flags_as_they_were(flags):
    with dbmine.open(flags[0], wide=True) as alone, dbmine.open(flags[1], wide=True) as mixed:
        expected, found = alone.mine(), mixed.mine()
        assert 6 <= len(expected.links) <= 8 and len(expected.arrows)
        assert found.links.equals(expected.links) and found.arrows.equals(expected.arrows)
        assert found.summary["adjusted_for"] == ["basket size"]
        assert mixed.links(top=2, root="region").equals(expected.links[:2])
        assert mixed.arrows().equals(expected.arrows)
        first = expected.links.to_pylist()[0]
        assert mixed.explain(first["a"], first["b"]).link == first
        assert len(mixed.links(adjust_size="off")) > 12


def test_a_category_keeps_its_own_links_and_explains_those_of_flags(flags, tmp_path):
    random, north = np.random.default_rng(1), np.array(flags[1]["region"]) == "north"
    table = flags[1]
    for name in ("hat", "scarf"):
        table = table.append_column(name, [random.random(len(north)) < 0.05 + 0.3 * north])
    with dbmine.open(table, wide=True) as mixed:
        found = mixed.mine()
    added = {x for x in rows_of(found.links, "a", "b") if not x[0][:4] == x[1][:4] == "item"}
    assert {("hat", "region"), ("region", "scarf")} <= added and ("hat", "scarf") not in added
    assert "“hat”" in str(found) and "“item0" in str(found)
    found.report(tmp_path / "report.html")


def test_an_item_that_only_marks_large_baskets_leads_no_reversal():
    random = np.random.default_rng(0)
    held = random.random((20_000, 40)) < np.where(np.arange(20_000) < 1000, 0.5, 0.03)[:, None]
    baskets = [[f"i{x}" for x in np.flatnonzero(row)] for row in held]
    baskets = [basket + ["postage"] * (k < 1000) for k, basket in enumerate(baskets)]
    with dbmine.open(baskets) as opened:
        found = opened.mine()
    assert "postage" in found.confounders["confounder"].to_pylist()
    assert "split by “postage”" not in str(found)
