"""The figures of `effects`, against pandas, statsmodels and planted truths."""

import json

import duckdb
import numpy as np
import pyarrow as pa
import pytest
import statsmodels.formula.api as smf
from pytest import approx

from dbmine.output.effect_sentences import gap
from dbmine.stats import sensitivity
from tests.effects.tables import effects, figures, holds, orders, roughly, run

OFFER = {"outcome": "spend", "cause": "offer"}


def test_exact_strata_give_the_standardised_means_and_their_error():
    frame = orders().to_pandas()
    (row,) = effects(orders(), **OFFER, given="tier")
    cells = frame.groupby(["offer", "tier"]).spend
    shares = frame.tier.value_counts(normalize=True)
    means = (cells.mean().unstack() * shares).sum(axis=1)
    assert (row["mean"], row["baseline_mean"]) == approx((means[True], means[False]))
    error = np.sqrt(((cells.var() / cells.count()).unstack() * shares**2).to_numpy().sum())
    assert row["effect_high"] - row["effect"] == approx(1.96 * error, rel=0.01)
    plain = frame.groupby("offer").spend.mean()
    assert (row["plain_mean"], row["plain_effect"]) == approx((plain[True], plain.diff()[True]))
    assert (row["n"], row["n_baseline"]) == (frame.offer.sum(), (~frame.offer).sum())
    assert (row["overlap"], row["caveat"]) == (approx(1), None)


def test_the_gap_is_split_as_gelbach_splits_it():
    frame = orders().to_pandas()
    (row,) = effects(orders(), **OFFER, given=["tier", "age"])
    slope = smf.ols("spend ~ offer + tier + age", frame).fit().params["age"]
    parts = json.loads(row["gap_by_column"])
    assert parts["age"] == approx(slope * frame.groupby("offer").age.mean().diff()[True], rel=0.05)
    assert sum(parts.values()) == approx(row["plain_effect"] - row["effect"])
    assert [*parts] == ["tier", "age"] and holds(row, 5)


def test_a_slope_has_the_robust_interval_of_statsmodels():
    fit = smf.ols("spend ~ age + tier + offer", orders().to_pandas()).fit(cov_type="HC1")
    row, *_ = effects(orders(), outcome="spend", cause="age", given=["tier", "offer"])
    ends = row["per_unit_low"], row["per_unit_high"]
    assert ends == approx(tuple(fit.conf_int().loc["age"]), abs=2e-4)
    assert row["step"] == 10


def test_robustness_is_cinelli_and_hazletts():
    # Their example from Darfur: t = 4.18 on 783 degrees of freedom gives 13.9%.
    effect, scale = 0.0973, 0.0233 * np.sqrt(783)
    assert sensitivity.robustness(effect, scale) == approx(0.139, abs=0.001)
    fit = smf.ols("spend ~ offer + tier", orders().to_pandas()).fit()
    f = fit.tvalues["offer[T.True]"] / np.sqrt(fit.df_resid)
    (row,) = effects(orders(), **OFFER, given="tier")
    assert row["robustness"] == approx((np.sqrt(f**4 + 4 * f**2) - f**2) / 2, rel=0.03)


def test_a_hidden_twin_of_a_column_that_makes_the_whole_effect_is_once_as_strong():
    draw = np.random.default_rng(0)
    seen, hidden = draw.integers(2, size=(2, 60_000))
    offer = draw.random(len(seen)) < 0.2 + 0.3 * seen + 0.3 * hidden
    spend = 2 * seen + 2 * hidden + draw.normal(size=len(seen))
    (row,) = effects(
        pa.table({"seen": seen, "offer": offer, "spend": spend}), **OFFER, given="seen"
    )
    assert (row["benchmark"], row["benchmark_times"]) == ("seen", approx(1, abs=0.15))
    # Beside a near copy, the column alone would look far weaker.
    again = seen ^ (draw.random(len(seen)) < 0.02)
    table = pa.table({"seen": seen, "again": again, "offer": offer, "spend": spend})
    (row,) = effects(table, **OFFER, given=["seen", "again"])
    assert (row["benchmark"], row["benchmark_times"]) == ("again + seen", approx(1, abs=0.15))


def test_rows_without_like_rows_are_not_spoken_for():
    draw = np.random.default_rng(0)
    income = draw.uniform(0, 100, 6000)
    offer = (income < 20) & (draw.random(6000) < 0.5)
    # The offer would do harm among the rich, of whom none got it.
    spend = income**2 / 50 + offer * (10 - income / 4) + draw.normal(size=6000)
    rows = pa.table({"income": income, "offer": offer, "spend": spend})
    (row,) = effects(rows, **OFFER, given="income")
    assert row["effect"] == approx(7.5, abs=0.4) and row["population"] == approx(0.2, abs=0.03)
    assert row["caveat"].startswith("Most rows could not be compared")
    rows = rows.append_column(
        "band", pa.array(np.where(offer, "a", np.where(income < 50, "b", "c")))
    )
    (row,) = effects(rows, **OFFER, given="band")
    assert row["effect"] is None and "too few are alike" in row["caveat"]


def test_a_rare_value_without_events_is_not_certain():
    cells = {"plan": ["old", "old", "new"], "left": [True, False, False], "n": [100, 1900, 10]}
    (row,) = effects(pa.table(cells), weight="n", outcome="left", cause="plan")
    assert row["effect"] == approx(-0.05) and row["effect_high"] > 0.2


@pytest.mark.parametrize("given", [[], ["age"]])
def test_thousands_of_customers_are_held_fixed(given):
    draw = np.random.default_rng(0)
    who, age = np.repeat(np.arange(3000), 4), draw.normal(size=12_000)
    keen = draw.normal(size=3000)[who]
    offer = keen + draw.normal(size=len(who)) > 0
    spend = 10 * keen + 2 * offer + age + draw.normal(size=len(who))
    rows = pa.table({"who": who, "offer": offer, "spend": spend} | dict.fromkeys(given, age))
    (row,) = effects(rows, **OFFER, given=given, adjust_for="who")
    frame = rows.to_pandas().set_index("who").astype(float)
    fixed = (frame - frame.groupby("who").transform("mean")).reset_index()
    within = smf.ols(" + ".join(["spend ~ offer", *given]), fixed).fit().params["offer"]
    assert holds(row, within) and holds(row, 2) and row["plain_effect"] > 10
    assert row["adjusted_for"] == [*given, "who"] and row["overlap"] < 0.7


def test_weights_count_as_rows_and_blank_outcomes_are_left_out():
    frame = orders(1000).to_pandas().assign(n=np.arange(1000) % 3)
    frame.loc[::10, "spend"] = None
    asked = {**OFFER, "given": "tier"}
    weighted = run(frame, **asked, weight="n")
    (repeated,) = effects(frame.loc[frame.index.repeat(frame.n)].dropna(), **asked)
    for name in ("effect", "effect_low", "plain_effect", "n"):
        assert weighted.effects[name][0].as_py() == approx(repeated[name])
    assert weighted.summary["baskets"] == repeated["n"] + repeated["n_baseline"]


def test_a_baseline_and_a_value_can_be_named():
    frame = orders().to_pandas()
    rows = effects(frame, outcome="colour=red", cause="tier", given="offer", baseline="tier=gold")
    red = (frame.colour == "red").groupby(frame.tier).mean()
    assert {x["value"]: x["plain_effect"] for x in rows} == approx(
        dict((red - red["gold"]).drop("gold"))
    )


@pytest.mark.parametrize("given", [["tier"], ["tier", "age", "colour"]])
def test_the_query_gives_the_figures(tmp_path, given):
    orders().to_pandas().to_csv(tmp_path / "orders.csv", index=False)
    (row,) = effects(tmp_path / "orders.csv", **OFFER, given=given)
    assert duckdb.sql(row["sql"]).fetchall()[0] == approx(
        (row["mean"], row["baseline_mean"], row["effect"])
    )


def test_the_budget_changes_nothing():
    asked = {**OFFER, "given": ["tier", "age"]}
    free, tight = run(orders(), **asked), run(orders(), **asked, budget_words=64)
    assert figures(tight.effects.to_pylist()) == roughly(free.effects.to_pylist())
    assert tight.summary["passes"] > free.summary["passes"]


def confounded(n=3000):
    """Two columns, and a table in which `x` adds 0.5 to `y` and `common` bears on both."""
    draw = np.random.default_rng(0)
    a, b, chance, noise = draw.normal(size=(4, n))

    def table(common, **columns):
        x = common + 1.5 * chance > 0
        return pa.table({"x": x, "y": 0.5 * x + common + noise, **columns})

    return a, b, table


def test_a_blank_in_a_common_cause_is_not_taken_for_a_like_value():
    a, b, table = confounded()
    (row,) = effects(table(a, a=pa.array(a, mask=b > 0.5)), outcome="y", cause="x", given="a")
    assert holds(row, 0.5) and row["population"] == approx(0.68, abs=0.04)
    assert "blank in 'a'" in row["caveat"] and row["n"] + row["n_baseline"] == len(a)


def test_a_blank_that_another_column_decides_costs_no_rows():
    a, b, table = confounded()
    kind = np.digitize(b, [-0.5, 0.5])
    rows = table(a * (kind == 0), a=pa.array(a, mask=kind > 0), kind=np.array([*"pqr"])[kind])
    (row,) = effects(rows, outcome="y", cause="x", given=["a", "kind"])
    assert holds(row, 0.5) and row["caveat"] is None


def test_a_product_of_two_common_causes_is_held_fixed(tmp_path):
    a, b, table = confounded()
    rows = table(a * b, a=pa.array(a, mask=np.arange(len(a)) % 5 == 0), b=b)
    rows.to_pandas().to_csv(path := tmp_path / "rows.csv", index=False)
    (row,) = effects(path, outcome="y", cause="x", given=["a", "b"])
    assert holds(row, 0.5) and row["plain_effect"] > 1
    assert duckdb.sql(row["sql"]).fetchall()[0][2] == approx(row["effect"])


def test_two_rows_that_agree_by_luck_are_not_a_sure_effect():
    y = [*np.random.default_rng(0).normal(size=500), 1.0, 1.001]
    (row,) = effects(pa.table({"x": ["a"] * 500 + ["b"] * 2, "y": y}), outcome="y", cause="x")
    assert holds(row, 0)


def test_no_column_is_blamed_for_a_gap_that_comes_of_the_rows_spoken_for():
    # `x` does nothing in the town, which is large, and where few have it.
    cells = [("city", 1, 10, 500), ("city", 0, 0, 500), ("town", 1, 5, 100), ("town", 0, 5, 2900)]
    rows = pa.table(dict(zip(["place", "x", "y", "n"], zip(*cells, strict=True), strict=True)))
    (row,) = effects(rows, outcome="y", number="y", cause="x", given="place", weight="n", wide=True)
    frame = rows.to_pandas().assign(town=lambda rows: 1 * (rows.place == "town"))
    slope = smf.wls("y ~ x + town", frame, weights=frame.n).fit().params["town"]
    assert json.loads(row["gap_by_column"]) == {"place": approx(slope * (1 / 6 - 29 / 34))}
    assert "comes of which rows could be compared" in gap(row)


def test_two_rows_far_from_all_others_are_not_compared_by_extrapolation():
    hours, noise = np.random.default_rng(0).normal(size=(2, 1000))
    place = np.repeat(["near", "far", "remote"], [990, 8, 2])
    hours += 10 * (place != "near")
    rows = pa.table({"place": place, "hours": hours, "y": 5 * hours + noise})
    found = effects(rows, outcome="y", cause="place", given="hours")
    assert [row["effect"] for row in found if row["value"] == "remote"] == [None]
