"""Strata that the engine sums: the same tests as by stratum, and as by brute force."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from statsmodels.stats.contingency_tables import StratifiedTable

import dbmine
from dbmine.counting.items.census import Census
from scripts.benchmarks.real_shops import cafe
from tests.reference import Reference, as_long, random_baskets, rows_of

LONG = {"basket": "basket", "item": "item", "adjust_for": "customer"}
# An item and its mirror explain a link equally well, so rounding would choose between them.
BASKETS = [[x for x in held if x != "mirror"] for held in random_baskets(3, count=6000)]
RANDOM = np.random.default_rng(0)
# One customer has a third, another hundreds of baskets, and the others have a few each.
CUSTOMERS = [
    "walk-in" if x < 1000 else "often" if x < 1300 else f"c{x % 400}"
    for x in RANDOM.integers(3000, size=len(BASKETS))
]
LINES = as_long(BASKETS, customer=CUSTOMERS, times=RANDOM.integers(3, size=len(BASKETS)).tolist())


@pytest.fixture
def in_sql(monkeypatch):
    monkeypatch.setattr(Census, "MOST_CLASSES", 3)


def assert_close(one, other):
    for name in one.rows:
        rows, others = (
            sorted(x[name].to_pylist(), key=lambda row: str([*row.values()][:3]))
            for x in (one, other)
        )
        assert len(rows) == len(others), name
        for row, expected in zip(rows, others, strict=True):
            numbers = {
                x: pytest.approx(y, rel=1e-6, abs=1e-7)
                for x, y in expected.items()
                if isinstance(y, float)
            }
            assert row == expected | numbers, name


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"adjust_size": "on"},
        {"adjust_size": "on", "weight": "times", "tests": "paper", "alpha_independent": 0.05},
    ],
    ids=str,
)
def test_sums_equal_counts_by_stratum(options, monkeypatch):
    with dbmine.open(LINES, **LONG, max_body=1, **options) as baskets:
        monkeypatch.setattr(Census, "MOST_CLASSES", 10**6)
        by_stratum = baskets.mine()
        monkeypatch.setattr(Census, "MOST_CLASSES", 3)
        summed = baskets.mine()
        assert "groups" in [count.shape for count in baskets.plan().counts]
    assert_close(summed, by_stratum)
    assert len(summed.ccu) and len(summed.arrows)
    assert summed.summary["largest_pass_words"] < by_stratum.summary["largest_pass_words"] / 20


def test_tests_and_odds_ratios_are_mantel_and_haenszels(in_sql):
    with dbmine.open(LINES, **LONG) as baskets:
        links = baskets.links().to_pylist()
    reference, place = Reference(BASKETS), {x: i for i, x in enumerate(set(CUSTOMERS))}
    finite = [row for row in links if row["odds_ratio"]]
    assert len(finite) >= 5
    for row in finite:
        tables = np.zeros((2, 2, len(place)))
        for basket, customer in zip(BASKETS, CUSTOMERS, strict=True):
            tables[int(row["a"] in basket), int(row["b"] in basket), place[customer]] += 1
        pooled = StratifiedTable(tables)
        expected = (tables[1].sum(0) * tables[:, 1].sum(0) / tables.sum((0, 1))).sum()
        chi2 = reference.mantel_haenszel(row["a"], row["b"], lambda k, _: place[CUSTOMERS[k]])
        assert [row[x] for x in ("odds_ratio", "odds_ratio_low", "odds_ratio_high")] == (
            pytest.approx([pooled.oddsratio_pooled, *pooled.oddsratio_pooled_confint()])
        )
        assert (row["chi2"], row["extra_baskets"]) == pytest.approx((chi2, row["n_ab"] - expected))


@pytest.mark.slow
def test_any_order_budget_and_sharding_gives_the_very_same_rows(in_sql, monkeypatch):
    options = {**LONG, "adjust_size": "on", "max_body": 1}
    with dbmine.open(LINES, threads=1, **options) as baskets:
        expected = baskets.mine()
    with dbmine.open(LINES.take(RANDOM.permutation(len(LINES))), **options) as baskets:
        tight = baskets.mine(budget_words=1000)
        monkeypatch.setattr(baskets.source.engine, "shard_lines", len(LINES) // 2 + 1)
        sharded = baskets.mine()
    assert tight.summary["largest_pass_words"] <= 1000
    for name in expected.rows:
        assert tight[name].equals(expected[name]) and sharded[name].equals(expected[name]), name


def test_the_habits_of_thousands_of_customers_make_no_link():
    random = np.random.default_rng(1)
    customer = random.integers(5000, size=40_000)
    tastes = random.random((5000, 3)) < 0.3
    held = random.random((len(customer), 12)) < 0.05 + 0.3 * tastes[customer].repeat(4, axis=1)
    for cause in (5, 9):
        held[:, 0] |= held[:, cause] & (random.random(len(customer)) < 0.4)
    basket, item = np.nonzero(np.column_stack([held, np.ones(len(held))]))
    lines = pa.table({"basket": basket, "item": item, "customer": customer[basket]})
    with dbmine.open(lines, **LONG, adjust_size="off") as baskets:
        assert rows_of(baskets.links(), "a", "b", "direction") == {
            ("0", "5", "b->a"),
            ("0", "9", "b->a"),
        }
        assert baskets.explain("1", "2").verdict == "independent"
        assert len(baskets.links(adjust_for=())) > 10


def test_customers_who_came_once_leave_nothing_to_compare(in_sql):
    with dbmine.open(as_long(BASKETS[:500], customer=range(500)), **LONG) as baskets:
        assert len(baskets.mine().links) == 0
        assert any("no pair is testable" in note for note in baskets.summary["notes"])


@pytest.mark.parametrize("items", [12, 40])
def test_small_baskets_do_not_repel(items):
    shop = cafe(1, visits=50_000, items=items)
    with dbmine.open(shop.table, **shop.options) as baskets:
        assert baskets.pairs()["edge"].to_pylist().count("C") == 0
        assert baskets.pairs(adjust_size="off")["edge"].to_pylist().count("C") > 20


def test_baskets_that_never_have_one_item_make_no_link():
    shop = cafe(1, visits=50_000).table.to_pandas()
    with dbmine.open(
        shop[shop.duplicated("basket", keep=False)], basket="basket", item="item"
    ) as baskets:
        assert baskets.pairs()["edge"].to_pylist().count("C") == 0
        assert baskets.pairs(adjust_size="off")["edge"].to_pylist().count("C") > 20


def test_coffee_does_not_drive_out_bread(data):
    with dbmine.open(
        data / "shops/BreadBasket_DMS.csv", basket="Transaction", item="Item"
    ) as baskets:
        assert ("Coffee", "Bread") not in rows_of(baskets.arrows(), "cause", "effect")


@pytest.mark.parametrize(("column", "set_aside"), [("customer", True), ("channel", False)])
def test_strangers_are_set_aside_but_a_blank_channel_is_one_more(column, set_aside):
    values = [None if x == "walk-in" else x if set_aside else x[-1] for x in CUSTOMERS]
    options = {**LONG, "adjust_for": column, "adjust_size": "off"}
    with dbmine.open(as_long(BASKETS, **{column: values}), **options) as baskets:
        found = baskets.run("links")
    fate = "set them aside" if set_aside else "are one stratum"
    assert any(f"{fate}: {values.count(None):,} of" in x for x in found.summary["notes"])
    reference = Reference(BASKETS)
    assert len(found.links) > 8
    for row in found.links.to_pylist():
        chi2 = reference.mantel_haenszel(
            row["a"], row["b"], lambda k, _: values[k] or (None if set_aside else "blank")
        )
        assert row["chi2"] == pytest.approx(chi2)


def test_a_code_for_strangers_gets_a_warning_whose_advice_works():
    with dbmine.open(LINES, **LONG) as baskets:
        (warning,) = baskets.run("pairs").summary["warnings"]
    assert "'walk-in' of 'customer' has 33%" in warning and "--na walk-in" in warning
    regulars = LINES.filter(pc.field("customer") != "often")
    with dbmine.open(regulars, **LONG, na="walk-in") as baskets:
        summary = baskets.run("pairs").summary
    assert not summary["warnings"] and any("set them aside" in x for x in summary["notes"])
