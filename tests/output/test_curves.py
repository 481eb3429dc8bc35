"""Curves and identities of a graph of columns, and the reversals that are worth leading with."""

import json

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

import dbmine
from dbmine.output.link_curves import Axis, Curve
from tests.output.shops import altered, mined, survey, with_curve


def said(results):
    return " ".join(repr(results).split())


def test_a_curve_has_the_means_of_its_rows_and_their_intervals():
    rng = np.random.default_rng(0)
    x = rng.integers(0, 60, 2000)
    y = rng.binomial(9, 0.1 + x / 80)
    counts = stats.contingency.crosstab(x, y, levels=(range(60), range(10))).count
    curve = Curve.of_table(Axis("x", "number", range(60)), Axis("y", "number", range(10)), counts)
    assert sum(curve.n) == 2000 and min(curve.n) >= 89
    (series,) = curve.series
    for i, rows in enumerate(np.split(np.argsort(x), np.cumsum(curve.n)[:-1])):
        low, high = stats.norm.interval(0.95, y[rows].mean(), stats.sem(y[rows]))
        found = curve.at[i], series.mean[i], series.low[i], series.high[i]
        assert found == pytest.approx((x[rows].mean(), y[rows].mean(), low, high), abs=1e-4)


def test_shares_have_wilsons_interval_and_follow_the_values_that_move():
    counts = np.array([[0, 50, 10, 10, 10, 20], [50, 0, 12, 10, 8, 20]])
    curve = Curve.of_table(Axis("x", "number", [1, 2]), Axis("y", "share", "abcdef"), counts)
    assert [each.value for each in curve.series] == ["a", "b", "c", "e"]
    limits = [stats.binomtest(k, 100).proportion_ci(method="wilson") for k in (0, 50)]
    assert curve.series[0].low == pytest.approx([x.low for x in limits], abs=1e-5)
    assert curve.series[0].high == pytest.approx([x.high for x in limits], abs=1e-5)


def test_too_few_rows_make_no_curve():
    axis = Axis("x", "number", [1, 2])
    assert Curve.of_table(axis, axis, np.array([[9, 1], [1, 9]])) is None


@pytest.mark.parametrize(
    ("x", "y", "part", "words"),
    [
        (
            Axis("carat", "number", [0.31, 1.52]),
            Axis("price", "number", [600, 20_000]),
            None,
            "“price” averages 2500 where “carat” is about 0.31, and 16,000 at about 1.5.",
        ),
        (
            Axis("day", "weekday", [0, 5]),
            Axis("late", "share", ["late"]),
            "weekday, hour",
            "through the weekday and hour: 90.0% of rows have “late” on Mondays, and 20.0% on "
            "Saturdays.",
        ),
        (
            Axis("day", "date", [19_723, 19_800]),
            Axis("plan", "share", ["basic", "gold"]),
            "trend",
            "10.0% of rows have “plan=gold” where “day” is about 2024-01-01, and 80.0% at about "
            "2024-03-18.",
        ),
    ],
)
def test_a_curve_in_words(x, y, part, words):
    assert words in said(with_curve(x, y, [[90, 10], [20, 80]], part=part))


TOTAL = "“total” = “fee” + “tax”"


def built():
    cells = {"a": ["dsl", "none"], "b": ["n/a", "no", "yes"], "n": [[0, 30, 40], [30, 0, 0]]}
    structure = {"kind": "structure", "direction": "a->b", "cells": json.dumps(cells)}
    rows = [
        *({"a": "line", "b": b} | structure for b in ("tv", "vault")),
        *({"a": a, "b": "total", "kind": "identity", "identity": TOTAL} for a in ("fee", "tax")),
        {"a": "p", "b": "q", "kind": "identity", "identity": "“q” is a copy of “p”"},
    ]
    finding = {"a": "churn", "b": "line", "kind": "link", "strength": 0.2}
    return survey([*(row | {"strength": 1.0} for row in rows), finding])


def test_identities_are_said_once_apart_from_the_findings():
    assert (
        "Links between columns (1) “churn” is linked with “line”: Cramér's V is 0.20. "
        "How the table is built, which is no finding (3) “total” = “fee” + “tax”. "
        "“q” is a copy of “p”. "
        "“tv” and “vault” do not apply where “line=none”."
    ) in said(built())


def test_reversals_are_one_for_each_three_columns_and_no_artefacts():
    cells = {"TOS": 30, "TS": 50, "TO": 170, "T": 30, "OS": 100, "S": 100, "O": 75, "": 5}
    rows = pa.table({"items": list(map(list, cells)), "times": list(cells.values())})
    row = mined(rows, weight="times", theta=0.05).confounders.to_pylist()[0] | {"significant": True}
    trios = [
        ("age=30..39", "churn", "line=dsl"),
        ("churn", "line=dsl", "age=40..90"),
        ("churn", "tv=n/a", "age"),
        ("churn", "fee=low", "total=low"),
        ("age=40..90", "churn", "line=dsl"),
        ("age=18..29", "line=none", "churn"),
        ("churn", "tv=yes", "age"),
        ("churn", "tv=yes", "vault"),
    ]
    listed = [
        row | {"a": a, "b": b, "confounder": c, "partial_phi": -0.9 + k / 10}
        for k, (a, b, c) in enumerate(trios)
    ]
    results = altered(built(), confounders=listed)
    results.summary["columns"] = dict.fromkeys(("age", "line", "tv", "fee", "total"), "category")
    results.summary["ranges"] = {"age": ["age=18..29", "age=30..39", "age=40..90"]}
    shown = said(results).partition("Reversals")[2]
    assert shown.count("until split by") == 2
    assert "“age=40..90”" in shown and "“tv=yes”" in shown
    assert "none to speak of, among 4 rows" in said(altered(results, confounders=listed[:4]))


def curves_of(rows, **options):
    with dbmine.open(pa.table(rows), wide=True) as opened:
        links = opened.links(**options)
    return [x for stored in links["curve"].to_pylist() for x in json.loads(stored or "[]")]


def test_a_run_stores_the_effects_means_along_its_cause():
    rng = np.random.default_rng(0)
    visits = rng.integers(0, 12, 4000)
    rating = rng.binomial(5, 0.2 + visits / 20)
    (curve,) = curves_of({"rating": rating, "visits": visits}, root="visits")
    assert (curve["x"], curve["y"], curve["at"]) == ("visits", "rating", [*range(12)])
    assert curve["n"] == np.bincount(visits).tolist()
    means = [rating[visits == x].mean() for x in range(12)]
    assert curve["series"][0]["mean"] == pytest.approx(means, abs=1e-5)


def test_a_date_has_a_curve_for_the_part_that_carries_its_link():
    rng = np.random.default_rng(0)
    days = rng.integers(0, 70, 4000)
    late = rng.random(4000) < 0.2 + 0.5 * (days % 7 == 5)
    (curve,) = curves_of({"day": np.datetime64("2024-01-01") + days, "late": late})
    assert (curve["x_scale"], curve["y_scale"]) == ("weekday", "share")
    shares = [late[days % 7 == x].mean() for x in range(7)]
    assert curve["series"][0]["mean"] == pytest.approx(shares, abs=1e-5)


def test_a_curve_leaves_out_a_zero_that_does_not_apply():
    rng = np.random.default_rng(0)
    has_loan, rate = rng.random(4000) < 0.7, rng.integers(1, 13, 4000)
    late = rng.random(4000) < np.where(has_loan, rate / 14, 0.45)
    (curve,) = curves_of({"has_loan": has_loan, "rate": rate * has_loan, "late": late})
    assert curve["at"] == [*range(1, 13)] and sum(curve["n"]) == has_loan.sum()


@pytest.mark.parametrize(
    ("hits", "words"),
    [
        ([700, 100, 720], "70.0% {} 20, 10.0% at 50, and 72.0% at 80"),
        ([100, 720, 300], "10.0% {} 20, 72.0% at 50, and 30.0% at 80"),
        # A turn that is slight, and one that may be chance.
        ([200, 100, 720], "10.0% {} 50, and 72.0% at 80"),
        ([120, 100, 140], "10.0% {} 50, and 14.0% at 80"),
    ],
)
def test_the_words_on_a_curve_that_turns_have_both_its_ends(hits, words):
    x, y = Axis("age", "number", [20, 50, 80]), Axis("claim", "share", ["claim"])
    curve = Curve.of_table(x, y, np.array([[n, 1000 - n] for n in hits]))
    assert curve.clause("rows") == words.format("of rows have “claim” where “age” is")


@pytest.mark.parametrize(("rows", "outliers"), [(6000, 0), (6000, 1), (2000, 2), (6000, 10)])
def test_outliers_do_not_raise_the_averages_of_other_rows(rows, outliers):
    rng = np.random.default_rng(1)
    age = rng.integers(18, 80, rows)
    amount = 500 + 5 * age + 100 * rng.normal(size=rows)
    amount[np.flatnonzero(age == 20)[:outliers]] = 1e6 * (1 + np.arange(outliers))
    with dbmine.open(pa.table({"age": age, "amount": amount}), wide=True) as opened:
        (link,) = opened.links(root="age").to_pylist()
        notes = " ".join(opened.summary["notes"])
    (curve,), figure = json.loads(link["curve"]), json.loads(link["like_for_like"])
    oldest = amount[np.argsort(age)[-curve["n"][-1] :]]
    assert curve["series"][0]["mean"][-1] == pytest.approx(oldest.mean(), rel=0.01)
    low, high = map(int, figure["value"].split(".."))
    shown = amount[(low <= age) & (age <= high)]
    assert figure["plain_mean"] == pytest.approx(shown.mean(), rel=0.01)
    assert ("far beyond the rest" in notes) == bool(outliers)
