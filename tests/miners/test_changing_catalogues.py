"""`--time`: a pair is judged on the period in which both items were on sale."""

import datetime

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pytest

import dbmine
from dbmine.errors import InputError, UsageError
from scripts.benchmarks.shops import changing_shop, tally
from tests.reference import as_long, rows_of

LONG = {"basket": "basket", "item": "item"}
FIRST_DAY = datetime.date(2025, 1, 1)


def sales(count=6000):
    """100 days. A mug is replaced on day 50; from day 60 there is ice, and gin, which brings it."""
    random = np.random.default_rng(0)
    day = random.integers(100, size=count)
    held = {name: random.random(count) < 0.25 for name in ("tea", "jam", "mug", "ice", "gin")}
    mug = held.pop("mug")
    held |= {"small blue mug": mug & (day < 50), "blue mug": mug & (day >= 50)}
    held["gin"] &= day >= 60
    held["ice"] = (held["ice"] | (held["gin"] & (random.random(count) < 0.5))) & (day >= 60)
    return as_long(
        [[name for name in held if held[name][k]] for k in range(count)],
        date=[FIRST_DAY + datetime.timedelta(x) for x in day.tolist()],
        day=day.tolist(),
        customer=random.integers(150, size=count).tolist(),
    )


SALES = sales()


def test_items_that_come_and_go_are_not_linked_for_that():
    with dbmine.open(SALES, **LONG, adjust_size="off") as baskets:
        plain, dated = baskets.mine(), baskets.mine(time="date")
    assert ("blue mug", "small blue mug", "apart") in rows_of(plain.links, "a", "b", "relation")
    assert any("--time date" in note for note in plain.summary["notes"])
    assert rows_of(dated.links, "a", "b") == {("gin", "ice")}
    assert rows_of(dated.items, "item", "first_sold", "last_sold", "follows") > {
        ("tea", None, None, None),
        ("ice", "2025-03-02", None, None),
        ("small blue mug", None, "2025-02-19", None),
        ("blue mug", "2025-02-20", None, "small blue mug"),
    }
    assert "“blue mug” follows “small blue mug”" in str(dated)


def test_a_pair_has_the_figures_of_a_run_on_its_period_alone():
    options = {**LONG, "adjust_for": "customer", "adjust_size": "off"}
    with dbmine.open(SALES, **options, time="day") as baskets:
        (dated,) = baskets.links().to_pylist()
    with dbmine.open(SALES.filter(pc.field("day") >= 60), **options) as baskets:
        (alone,) = baskets.links().to_pylist()
    for name in ("n", "n_a", "n_b", "n_ab", "chi2", "odds_ratio", "extra_baskets"):
        assert dated[name] == pytest.approx(alone[name], rel=1e-3), name
    assert dated["strength"] == pytest.approx(alone["strength"], rel=0.05)


def test_explain_names_the_period_and_its_query_counts_the_same(tmp_path):
    pyarrow.csv.write_csv(SALES, tmp_path / "sales.csv")
    with dbmine.open(tmp_path / "sales.csv", **LONG, time="date") as baskets:
        why = baskets.explain("gin", "ice")
        assert "follows" in str(baskets.explain("small blue mug", "blue mug"))
        assert "never on sale at the same" in str(baskets.explain("small blue mug", "ice"))
    assert why.period == ["2025-03-02", "2025-04-10"]
    assert duckdb.sql(why.sql).fetchall() == [(why.n, why.n_a, why.n_b, why.n_ab)]
    assert why.n == len(SALES.filter(pc.field("day") >= 60)["basket"].unique())


@pytest.mark.parametrize("options", [{}, {"adjust_for": "customer"}], ids=str)
def test_the_gap_between_two_seasons_is_left_out(options):
    random, count = np.random.default_rng(1), 8000
    day = random.integers(100, size=count)
    winter = (day < 20) | (day >= 80)
    held = {x: (random.random(count) < 0.3) & winter for x in ("hat", "scarf", "gloves")}
    held["gloves"] |= held["hat"] & (random.random(count) < 0.4)
    held["fan"] = (random.random(count) < 0.3) & ~winter
    lines = as_long(
        [[name for name in held if held[name][k]] for k in range(count)],
        day=day.tolist(),
        customer=random.integers(200, size=count).tolist(),
        winter=winter.tolist(),
    )
    options = {**LONG, **options, "adjust_size": "off"}
    with dbmine.open(lines, **options, time="day") as baskets:
        (dated,) = baskets.links().to_pylist()
        assert "never on sale at the same" in str(baskets.explain("fan", "hat"))
    assert (dated["a"], dated["b"]) == ("gloves", "hat")
    with dbmine.open(lines.filter(pc.field("winter")), **options) as baskets:
        (alone,) = baskets.links().to_pylist()
    for name in ("chi2", "odds_ratio", "extra_baskets"):
        assert dated[name] == pytest.approx(alone[name], rel=1e-3), name


def test_a_basket_is_large_or_small_for_what_was_on_sale():
    random, count = np.random.default_rng(2), 30_000
    day, appetite = random.integers(100, size=count), random.lognormal(-0.3, 0.8, count)
    held = random.random((count, 24)) < -np.expm1(-0.3 * appetite)[:, None]
    held[day < 50, 8:] = False
    basket, item = np.nonzero(held)
    columns = {"basket": basket, "item": item, "day": day[basket], "customer": basket % 600}
    with dbmine.open(pa.table(columns), **LONG, adjust_for="customer", time="day") as baskets:
        assert len(baskets.links()) == 0


def test_the_changing_shop():
    found = tally(changing_shop(7, 60_000, items=40))
    assert found.true == 10 and found.false <= 2


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (["soon", "later"], "needs a column of dates"),
        ([FIRST_DAY, None], "blank for 1 of the baskets"),
    ],
)
def test_a_column_that_gives_no_day_is_refused(time, message):
    lines = pa.table({"basket": [1, 2], "item": ["a", "b"], "when": time})
    with dbmine.open(lines, **LONG) as baskets, pytest.raises(InputError, match=message):
        baskets.links(time="when")


def test_a_wide_table_has_no_time():
    with dbmine.open(SALES, wide=True) as table, pytest.raises(UsageError, match="for baskets"):
        table.links(time="date")
