"""The graph of tables with numbers, codes and dates, where the truth is known."""

import json

import numpy as np
import pyarrow as pa
import pytest

import dbmine
from dbmine.stats import tuning
from scripts.benchmarks.mixed import own_scores
from scripts.benchmarks.mixed_tables import FAMILIES, TIES, mixed_table, tied_flags
from tests.columns.test_graph import graph


def noise(count, rows=5000):
    return np.random.default_rng(0).normal(size=(count, rows))


def run(rows, **options):
    with dbmine.open(rows if not isinstance(rows, dict) else pa.table(rows), wide=True) as opened:
        return opened.run("links", **options)


def by_pair(results):
    return {frozenset((x["a"], x["b"])): x for x in results.links.to_pylist()}


def pairs(results, kind="link"):
    return {" ".join(sorted(pair)) for pair, x in by_pair(results).items() if x["kind"] == kind}


SHOWN = {
    "plain": lambda x: x,
    "skewed": lambda x: np.exp(1.5 * x),
    "rounded": lambda x: np.round(3 * x),
}


@pytest.mark.parametrize("shown", SHOWN)
def test_a_chain_of_numbers_has_no_link_between_its_ends(shown):
    x, y, z = noise(3, 50_000)
    y = SHOWN[shown](middle := x + y)
    z += np.round(3 * middle) / 3 if shown == "rounded" else np.abs(middle) + middle
    assert graph(pa.table({"x": x, "y": y, "z": z}))[0] == {"x -- y", "y -- z"}


def test_a_product_of_common_causes_leaves_no_link():
    a, b, x, y = noise(4, 30_000)
    shared = (a + 1) * (b + 1)
    assert pairs(run({"a": a, "b": b, "x": x + shared, "y": y + shared})) == {
        "a x",
        "a y",
        "b x",
        "b y",
    }


def test_neither_bins_nor_order_nor_budget_changes_the_graph():
    rows = mixed_table("mixed", 1, 2000, columns=6, edges=7).table
    turned = rows.select(rows.column_names[::-1]).take(np.arange(2000)[::-1])
    assert run(rows).links.equals(run(turned, budget_words=500).links)
    assert graph(rows)[0] == graph(rows, bins=9)[0]


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_a_generated_graph_is_found(family):
    true, false, precision, _ = own_scores(mixed_table(family, 7, 3000, columns=10, edges=13))
    assert true >= 12 and false <= 1 and precision >= 0.85


@pytest.mark.parametrize("tie", TIES)
def test_a_code_or_the_calendar_explains_two_flags(tie):
    links = by_pair(run(tied_flags(tie, 1, 20_000)))
    assert len(links) == 2 and frozenset(("left", "right")) not in links
    if tie in ("weekday", "season"):
        assert {(x["a"], x["direction"], x["part"]) for x in links.values()} == {
            ("day", "a->b", tie)
        }


def test_sums_and_products_are_said_as_identities():
    price, units, fee, other = np.exp(noise(4) / 2)
    net = price * units
    found = run({"price": price, "units": units, "net": net, "fee": fee, "gross": net + fee})
    assert pairs(found, "identity") == {"net price", "net units", "fee gross", "gross net"}
    assert not pairs(found)
    notes = "\n".join(found.summary["notes"])
    assert "'net' = 'price' × 'units'" in notes and "'gross' = 'net' + 'fee'" in notes
    rough = run({"price": price, "units": units, "net": net * other**0.04})
    assert "'net' ≈ 'price' × 'units'" in "\n".join(rough.summary["notes"])


def test_a_near_copy_does_not_hide_the_link_of_its_original():
    size, error, price, gain = noise(4)
    dose = gain > 0
    found = run({"size": size, "again": size + (error + 2 * dose) / 15, "price": price + size})
    assert (pairs(found), pairs(found, "identity")) == ({"price size"}, {"again size"})
    found = run({"size": size, "again": size + (error + 6 * dose) / 20, "dose": dose})
    assert pairs(found) == {"again dose"}


def test_a_near_copy_that_is_the_cause_gets_the_link():
    listed, discount, tip = noise(3)
    paid = listed + discount / 6
    assert pairs(run({"listed": listed, "paid": paid, "tip": tip + 3 * paid})) == {"paid tip"}


def test_a_zero_that_does_not_apply_makes_no_finding():
    loan, amount, rate, term = noise(4)
    rows = {"amount": amount, "rate": rate + amount, "term": term}
    found = run({x: np.exp(y) * (loan > 0) for x, y in rows.items()} | {"loan": loan > 0})
    assert pairs(found, "structure") == {"amount loan", "loan rate", "loan term"}
    assert pairs(found) == {"amount rate"}


def test_amounts_that_are_mostly_zero_are_no_copies():
    claimed, first, second = noise(3, 20_000)
    rows = {"claim": np.exp(first), "fee": np.exp(first + second)}
    assert pairs(run({x: y * (claimed > 2.3) for x, y in rows.items()})) == {"claim fee"}


def test_effects_that_cancel_overall_do_not_turn_arrows_round():
    true, false, precision, _ = own_scores(mixed_table("linear", 7701, 2000))
    # One graph that is a link away from the truth scores a nat more.
    assert true >= 29 and false <= 1 and precision > 0.9


def test_few_rows_show_no_independence():
    x, y = noise(2, 3000)
    for rows, verdict in ((30, "undecided"), (3000, "independent")):
        with dbmine.open(pa.table({"x": x[:rows], "y": y[:rows]}), wide=True) as opened:
            assert opened.explain("x", "y").verdict == verdict


def test_a_value_that_does_not_apply_makes_no_finding():
    has, first, second, spend = noise(4)
    has = has > -0.5

    def option(x):
        return np.where(has, np.where(x > 0, "Yes", "No"), "No service")

    rows = {"service": has, "tv": option(first), "films": option(second), "spend": spend + first}
    found = run(rows)
    assert pairs(found, "structure") == {"service tv", "films service"}
    assert "spend tv" in pairs(found) and not any("films" in x for x in pairs(found))


@pytest.mark.parametrize(("label", "absent"), [("kein Befund", True), ("measles", False)])
def test_only_a_label_that_names_an_absence_does_not_apply(label, absent):
    rash, other = noise(2) > 0.5
    finding = np.where(rash, label, np.where(other, "flu", "cold"))
    assert bool(pairs(run({"rash": rash, "finding": finding}), "structure")) == absent


def test_a_total_of_two_formulas_is_the_result_of_that_with_independent_terms():
    offer, price, units, margin = noise(4)
    price, units = np.exp(price / 2), np.exp((units + offer) / 3)
    cost = price * units * (0.6 + margin / 10)
    rows = {"offer": offer, "price": price, "units": units, "revenue": price * units, "cost": cost}
    found = run(rows | {"profit": price * units - cost})
    assert "offer units" in pairs(found)
    assert by_pair(found)[frozenset(("profit", "revenue"))]["direction"] is None
    assert by_pair(found)[frozenset(("price", "revenue"))]["identity"].startswith("“revenue” =")


@pytest.mark.parametrize(("error", "kind"), [(0.5, "identity"), (10, "link")])
def test_a_price_list_is_no_finding_unless_much_else_moves_the_bill(error, kind):
    films, sport, idle, rest = noise(4)
    plan = np.digitize(films + sport, [-1, 1])
    rows = {"films": films > 0, "plan": np.array([*"abc"])[plan], "idle": idle > 0}
    found = run(rows | {"bill": np.array([20, 50, 35])[plan] + 15 * (films > 0) + error * rest})
    assert pairs(found, kind) - {"films plan"} == {"bill films", "bill plan"}


def test_a_link_without_a_direction_says_when_its_plain_figure_is_the_wrong_way_round():
    weight, flaw, rest = noise(3)
    flawed = weight + flaw > 0
    found = by_pair(run({"weight": weight, "flawed": flawed, "price": 3 * weight - flawed + rest}))
    link = found[frozenset(("flawed", "price"))]
    figure = json.loads(link["like_for_like"])
    assert (link["direction"], figure["adjusted_for"]) == (None, ["weight"])
    assert figure["mean"] - figure["baseline_mean"] == pytest.approx(-1, abs=0.15)
    assert found[frozenset(("weight", "price"))]["like_for_like"] is None


def test_of_a_stores_attributes_only_the_one_that_matters_is_linked():
    size, age, luck = noise(3, 80)
    store = np.arange(8000) % 80
    sales = noise(4, 8000)[3] + (size + luck / 2)[store]
    found = run({"store": store + 100, "size": size[store], "age": age[store], "sales": sales})
    assert pairs(found) == {"sales store", "sales size"}


def test_questions_skipped_together_are_not_linked():
    x, y, z, skipped = noise(4)
    rows = {"x": pa.array(x, mask=skipped > 0), "y": pa.array(y, mask=skipped > 0), "z": z + x}
    assert pairs(run(rows)) == {"x z"}


def test_a_context_is_held_fixed():
    x, y, z, store = noise(4)
    store = np.digitize(store, [-1, 0, 1])
    rows = pa.table({"x": x + store, "y": y + store, "z": z + y, "store": store})
    assert graph(rows, adjust_for="store")[0] == {"y -- z"}


def test_forbid_and_require_are_obeyed():
    x, y, z, w = noise(4)
    rows = pa.table({"x": x, "y": y + x, "z": z + y + x, "w": w})
    assert "x -> y" in graph(rows, forbid="y->x")[0]
    assert "x -- y" in graph(rows, forbid=["y->x", "x->y"])[0]
    links, summary = graph(rows, require=["w->x", "x->y"])
    assert {"w -> x", "x -> y"} <= links
    assert ["'w' -> 'x'" in x for x in summary["warnings"]] == [True]


@pytest.mark.parametrize(("rows", "verdict"), [(150, "undecided"), (5000, "explained")])
def test_explained_means_that_little_is_surely_left(rows, verdict):
    x, y, z = noise(3, rows)
    with dbmine.open(pa.table({"x": x, "y": (y := x + y), "z": y / 2 + z}), wide=True) as opened:
        assert opened.explain("x", "z").verdict == verdict


def test_every_engine_gives_the_same_graph_and_tests_of_numbers(database):
    a, b, c, gap = noise(4, 1500).round(3)
    days = np.datetime64("2024-01-01") + np.arange(1500) % 140
    c = c + a + b + 2 * (days.astype(int) % 7 == 2)
    rows = pa.table({"a": a, "b": pa.array(b, mask=gap > 1), "c": c, "day": days, "s": a + c})
    with dbmine.open(rows, wide=True) as local:
        expected = local.links(), local.test("a", "b", "c")
    with dbmine.open(database.handle, table=database.load(rows), wide=True) as remote:
        links, test = remote.links(), remote.test("a", "b", "c")
    assert links.equals(expected[0]) and test.equals(expected[1])
    assert {"link", "identity"} == {*links["kind"].to_pylist()}


@pytest.mark.slow
def test_public_tables(data):
    heights = by_pair(run(data / "tables/galton.tsv"))
    assert {frozenset((x, "Height")) for x in ("father", "mother")} <= heights.keys()
    with dbmine.open(data / "tables/telco.csv", wide=True) as telco:
        assert telco.explain("PaymentMethod", "Churn").verdict != "explained"
    diamonds = run(data / "tables/diamonds.csv")
    assert {"carat price", "color price"} <= pairs(diamonds)
    assert not any(x["direction"] for x in diamonds.links.to_pylist())


def test_two_effects_of_one_product_with_little_noise_are_not_linked():
    a, b, x, y = noise(4, 60_000)
    both = (a + 1) * (b + 1)
    results = run({"a": a, "b": b, "x": both + 0.3 * x, "y": both + 0.3 * y})
    assert pairs(results) == {"a x", "a y", "b x", "b y"}


@pytest.mark.parametrize("wrong", [-50, 20, 1e6])
def test_a_wrong_row_does_not_hide_a_formula(wrong):
    a, b = 10 * noise(2, 500)
    a[0], b[0] = 20, -20
    results = run({"a": a, "b": b, "c": np.r_[wrong, (a - b)[1:]]})
    assert {x["kind"] for x in results.links.to_pylist()} == {"identity"}


def test_a_strong_link_is_checked_on_few_rows_and_a_strong_misfit_on_more(monkeypatch):
    monkeypatch.setattr(tuning, "FIRST_CHECKED_ROWS", 19_999)
    monkeypatch.setattr(tuning, "FEWEST_CHECKED_ROWS", 4_000)
    a, b, x, y = noise(4, 20_000)
    results = run({"a": a, "b": b, "x": x + a * b + a + b, "y": y + a * b + a + b})
    assert pairs(results) == {"a x", "a y", "b x", "b y"}


def test_a_link_that_few_rows_answered_is_checked_on_a_larger_sample(monkeypatch):
    monkeypatch.setattr(tuning, "FIRST_CHECKED_ROWS", 500)
    x, y = noise(2, 20_000)
    assert pairs(run({"x": x, "y": pa.array(y + x / 3, mask=np.arange(len(x)) % 30 > 0)})) == {
        "x y"
    }
