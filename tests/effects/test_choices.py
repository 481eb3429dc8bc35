"""What a run chooses by itself: the drivers, the leaks, and what to hold fixed for a cause."""

import json

import numpy as np
import pyarrow as pa
import pytest
from pytest import approx

from dbmine.miners.effects.adjustment_set import AdjustmentSet, NamedGraph
from scripts.benchmarks.known_effects import COMMON_CAUSES, Campaign
from tests.effects.tables import effects, figures, holds, orders, roughly, run


def causes(rows):
    return [*dict.fromkeys(row["cause"] for row in rows)]


def test_drivers_come_by_how_much_they_matter_whatever_the_bins_or_the_order_of_columns():
    rows = orders()
    found = effects(rows, outcome="spend")
    assert causes(found) == ["tier", "age", "offer"] and holds(found[-1], 5)
    assert causes(effects(rows, outcome="spend", bins=2)) == causes(found)
    turned = effects(rows.select(rows.column_names[::-1]), outcome="spend")
    assert figures(turned) == roughly(found, rel=1e-4)


def test_a_copy_of_the_outcome_and_a_column_made_from_it_are_leaks():
    spend = orders()["spend"].to_numpy()
    rows = orders().append_column("gross", pa.array(spend * 1.2 + np.arange(len(spend)) % 2))
    found = run(rows.append_column("big", pa.array(spend > 60)), outcome="spend")
    assert causes(found.effects.to_pylist()) == ["tier", "age", "offer"]
    said = sorted(x for x in found.summary["warnings"] if "leak" in x)
    assert [x.split(" the outcome")[0] for x in said] == [
        "'big' seems to be computed from",
        "'gross' is a near copy of",
    ]


def test_a_value_that_does_not_apply_leaves_its_rows_comparable():
    draw, n = np.random.default_rng(0), 6000
    line = draw.choice(["cable", "fibre", "none"], n)
    backup = np.where(line == "none", "no line", draw.choice(["on", "off"], n, p=[0.3, 0.7]))
    spend = 4 * (line == "none") + 2 * (backup == "on") + draw.normal(size=n)
    rows = pa.table({"line": line, "backup": backup, "spend": spend})
    _, row = effects(rows, outcome="spend", cause="line", given="backup", baseline="line=cable")
    assert row["value"] == "none" and holds(row, 4)


# On the first draw a single search ends near the reverse of the true order. On the second, the
# score puts the region after the offer.
@pytest.mark.parametrize(("flag", "seed"), [(False, 2), (True, 221)])
def test_common_causes_are_held_and_a_mediator_and_a_common_effect_are_not(flag, seed):
    campaign = Campaign(flag=flag)
    found = run(campaign.sample(seed), outcome="result", cause="got_offer")
    (row,) = found.effects.to_pylist()
    assert row["adjusted_for"] == [*COMMON_CAUSES]
    assert row["effect"] == approx(campaign.truth(), rel=0.25)
    assert any("not adjusted for 'contacted'" in x for x in found.summary["notes"])


def test_an_effect_of_the_outcome_is_not_held_fixed_whatever_its_arrow_to_the_cause():
    linked = {"offer": {"call", "sale"}, "sale": {"call", "offer"}, "call": {"offer", "sale"}}
    heads = {("sale", "call"): 1.0, ("call", "offer"): 0.9}
    graph = NamedGraph(linked, heads, {"offer": 0, "sale": 1, "call": 2}, lambda *path: 0, {})
    assert AdjustmentSet.of(graph, "offer", "sale", {}).columns == []


def test_a_product_is_not_held_fixed_if_one_of_its_terms_comes_after_the_cause():
    graph = NamedGraph(
        {"plan": {"months", "total"}, "months": {"plan"}, "total": {"plan"}, "churn": set()},
        {},
        {"months": 0, "total": 1, "plan": 2, "churn": 3},
        lambda *path: 0,
        {"total": {"months", "fee"}},
    )
    assert AdjustmentSet.of(graph, "plan", "churn", {}).columns == ["months", "total"]
    assert AdjustmentSet.of(graph, "plan", "churn", {"months": False}).columns == []


def test_an_open_order_gives_both_answers_and_the_tiers_that_settle_it():
    draw, n = np.random.default_rng(0), 5000
    keen = draw.random(n) < 0.5
    offer = draw.random(n) < 0.3 + 0.4 * keen
    spend = 2 * offer + 5 * keen + draw.normal(size=n)
    rows = pa.table({"keen": keen, "offer": offer, "spend": spend})
    (row,) = effects(rows, outcome="spend", cause="offer")
    (other,) = json.loads(row["alternatives"])
    assert sorted([row["effect"], other["effect"]]) == approx([2, 4], abs=0.2)
    assert "--tier" in row["caveat"]
    (settled,) = effects(rows, outcome="spend", cause="offer", tier=other["tier"])
    assert (settled["effect"], settled["caveat"]) == (approx(other["effect"]), None)


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ([], "Name what to explain with --outcome"),
        (["--outcome", "tier"], "Name the one to explain"),
        (["--outcome", "tier=gld"], "'gold'"),
        (["--outcome", "spend", "--cause", "spend"], "is the outcome"),
        (["--outcome", "spend", "--cause", "offer", "--given", "offer"], "is the cause"),
        (["--outcome", "spend", "--cause", "ofer"], "'offer'"),
        (["--outcome", "spend", "--cause", "offer", "--baseline", "tier=gold"], "is no --cause"),
        (["--outcome", "spend", "--baseline", "tier"], "--baseline takes COL=VALUE"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(cli, asked, said):
    orders(300).to_pandas().to_csv("orders.csv", index=False)
    done = cli("effects", "orders.csv", "--wide", *asked)
    assert done.status and said in done.err and not done.out


def test_a_date_is_compared_by_the_part_that_matters_and_its_copy_costs_no_other_driver():
    draw, n = np.random.default_rng(0), 6000
    day, hour = draw.integers(360, size=n), draw.choice([8, 8, 12, 16, 20], n)
    line = np.where(draw.random(n) < hour / 30, "red", "blue")
    when = np.datetime64("2024-01-01T00", "s") + (24 * day + hour) * 3600
    delay = hour + 2 * (line == "red") + draw.normal(size=n)
    found = effects(
        pa.table({"when": when, "hour": hour, "line": line, "delay": delay}), outcome="delay"
    )
    assert len(causes(found)) == 2 and causes(found)[1] == "line"
    found = effects(pa.table({"when": when, "line": line, "delay": delay}), outcome="delay")
    assert [(x["value"], x["baseline"]) for x in found[:3]] == [
        (f"{x}h", "08h") for x in (12, 16, 20)
    ]
    assert found[2]["effect"] == approx(12, abs=0.2) and found[2]["per_unit"] is None


def test_a_cause_that_another_column_fixes_is_not_given_the_credit():
    draw = np.random.default_rng(0)
    score = draw.integers(30, size=2000)
    rows = pa.table({"score": score, "offer": score > 20, "spend": draw.normal(score, 5)})
    (row,) = effects(rows, outcome="spend", cause="offer")
    assert "may be that of 'score'" in row["caveat"]


def test_what_follows_the_outcome_is_not_held_fixed_when_the_graph_is_searched_again():
    draw, n = np.random.default_rng(0), 5000
    need = draw.normal(size=(3, n))
    dose = need.sum(axis=0) * 0.6 + draw.normal(size=n) * 1.5
    level = 0.5 * dose + draw.normal(size=n)
    health = 0.25 * dose + 0.5 * level + need.sum(axis=0) * 0.6 + draw.normal(size=n)
    rows = {"x": dose, "m": level, "y": health, "c": dose + health + draw.normal(size=n)}
    rows |= {f"z{i}": x for i, x in enumerate(need)}
    row = effects(pa.table(rows), outcome="y", cause="x", bins=2)[0]
    assert row["adjusted_for"] == ["z0", "z1", "z2"] and holds(row, 0.5, "per_unit")


def test_a_common_cause_that_cancels_the_effect_is_not_ruled_out():
    draw, n = np.random.default_rng(0), 3000
    risk = draw.normal(size=n)
    offer = risk + draw.normal(size=n) > 0
    loss = risk - 1.13 * offer + draw.normal(size=n)
    rows = pa.table({"risk": risk, "offer": offer, "loss": loss})
    (row,) = effects(rows, outcome="loss", cause="offer")
    assert any(holds(x, -1.13) for x in (row, *json.loads(row["alternatives"] or "[]")))


def flights(n=1500):
    """A storm adds 20 minutes to `delay`. Times are written as 1345, and pass midnight."""
    draw = np.random.default_rng(0)
    storm, planned = draw.random(n) < 0.3, draw.integers(300, 1440, n)
    delay = (20 * storm + planned / 60 + draw.gamma(2, 10, n) - 30).astype(int)
    times = {"planned": planned, "left": (planned + delay) % 1440}
    return {"storm": storm, "delay": delay} | {k: x // 60 * 100 + x % 60 for k, x in times.items()}


def test_a_time_that_gives_the_outcome_with_another_is_a_leak():
    found = run(pa.table(flights()), outcome="delay")
    (said,) = found.summary["warnings"]
    assert "'left' − 'planned', as times of day" in said and "--exclude" in said
    rows = {row["cause"]: row for row in found.effects.to_pylist()}
    assert len({*rows} & {"left", "planned"}) == 1 and holds(rows["storm"], 20)


@pytest.mark.parametrize("form", [np.add, np.subtract, np.multiply, np.divide])
def test_the_more_telling_term_of_a_formula_is_a_leak(form):
    draw, n = np.random.default_rng(0), 600
    offer, first = draw.random(n) < 0.5, draw.uniform(10, 20, n)
    gain = draw.uniform(10, 30, n) + 5 * offer
    inverse = {np.add: np.subtract, np.subtract: np.add, np.multiply: np.divide}
    last = inverse.get(form, np.multiply)(gain, first)
    rows = pa.table({"offer": offer, "first": first, "last": last, "gain": form(last, first)})
    found = run(rows, outcome="gain")
    assert found.summary["warnings"][0].startswith("'last' helps to compute 'gain'")
    assert holds(found.effects.to_pylist()[0], 5)


def test_a_sum_of_three_drivers_is_called_arithmetic():
    a, b, c = np.random.default_rng(0).uniform(size=(3, 600))
    found = run(pa.table({"a": a, "b": b, "c": c, "total": a + b + c}), outcome="total")
    assert "all but compute 'total'" in found.summary["warnings"][0]


def test_what_is_only_filled_in_after_an_event_is_a_leak():
    draw, n = np.random.default_rng(0), 1500
    offer = draw.random(n) < 0.5
    churn = draw.random(n) < 0.4 - 0.2 * offer
    reason = pa.array(draw.choice(["price", "moved"], n), mask=~churn | (draw.random(n) < 0.5))
    refund = draw.gamma(2, 20, n) * churn * (draw.random(n) < 0.4)
    rows = pa.table({"offer": offer, "churn": churn, "reason": reason, "refund": refund})
    found = run(rows, outcome="churn")
    (row,) = found.effects.to_pylist()
    assert holds(row, -0.2) and len(found.summary["warnings"]) == 2
