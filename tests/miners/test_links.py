"""The table `links` between items, the stability of directions, and what the user knows."""

import numpy as np
import pyarrow as pa
import pytest
from statsmodels.stats.contingency_tables import Table2x2

import dbmine
from scripts.benchmarks.truth import planted_shop
from tests.reference import Reference, as_long, random_baskets, rows_of

LONG = {"basket": "basket", "item": "item"}
BASKETS = random_baskets(0, count=4000)


def model(rows=30_000, seed=1, strength=0.5, **causes):
    """Sales lines of items, each bought by its own chance or through one of its causes."""
    random, held = np.random.default_rng(seed), {}
    for name, parents in causes.items():
        held[name] = random.random(rows) < (0.1 if parents else 0.3)
        for parent in parents:
            held[name] |= held[parent] & (random.random(rows) < strength)
    basket, item = np.nonzero(np.column_stack([*held.values(), ~np.any([*held.values()], axis=0)]))
    return pa.table({"basket": basket, "item": pa.array([*held, None]).take(item)})


def arrows_of(lines, column="evidence", **options):
    with dbmine.open(lines, **LONG, **options) as baskets:
        rows = baskets.arrows().to_pylist()
    return {row["cause"] + row["effect"]: row[column] for row in rows}


def test_only_direct_links_are_listed_with_their_direction():
    with dbmine.open(model(v="", w="", x="vw", z="x", p="", q="p"), **LONG) as baskets:
        assert ("v", "z", "C") in rows_of(baskets.pairs(), "a", "b", "edge")
        assert rows_of(baskets.links(), "a", "b", "direction") == {
            *(("v", "x", "a->b"), ("w", "x", "a->b"), ("x", "z", "a->b"), ("p", "q", None))
        }


def test_two_causes_too_rare_to_meet_cannot_be_told_from_alternatives():
    random = np.random.default_rng(0)
    a, c, b, acts = random.random((4, 100_000)) < [[0.004], [0.004], [0.01], [0.9]]
    basket, item = np.nonzero(np.column_stack([a, b | (a | c) & acts, c, np.ones_like(a)]))
    lines = pa.table({"basket": basket, "item": pa.array(["a", "b", "c", None]).take(item)})
    assert arrows_of(lines) == {}


def test_the_numbers_of_a_link():
    reference = Reference(BASKETS)
    with dbmine.open(as_long(BASKETS), **LONG) as baskets:
        links = baskets.links().to_pylist()
    assert [row["strength"] for row in links] == sorted(
        (x["strength"] for x in links), reverse=True
    )
    for row in links:
        n_a, n_b, n_ab = (reference.count(*(row[x] for x in ends)) for ends in ("a", "b", "ab"))
        cells = [[n_ab, n_a - n_ab], [n_b - n_ab, 4000 - n_a - n_b + n_ab]]
        phi = reference.phi(row["a"], row["b"])
        odds = [row[f"odds_ratio{x}"] for x in ("", "_low", "_high")]
        assert (row["n_a"], row["n_b"], row["n_ab"]) == (n_a, n_b, n_ab)
        assert row["relation"] == ("together" if phi > 0 else "apart")
        assert row["strength"] == pytest.approx(abs(phi))
        assert row["extra_baskets"] == pytest.approx(n_ab - n_a * n_b / 4000)
        if np.all(cells):
            table = Table2x2(cells)
            assert odds == pytest.approx([table.oddsratio, *table.oddsratio_confint()])
        elif phi < 0:
            assert odds[:2] == [0, 0] and 0 < odds[2] < 1
        else:
            assert odds[0] is odds[2] is None and odds[1] > 1
    assert {row["relation"] for row in links} == {"together", "apart"}


@pytest.mark.parametrize("options", [{}, {"tests": "paper", "alpha_independent": 0.2}], ids=str)
@pytest.mark.slow
def test_links_agree_with_arrows_and_explain(options):
    with dbmine.open(as_long(BASKETS), **LONG, **options) as baskets:
        results = baskets.mine()
        links = {(row["a"], row["b"]): row for row in results.links.to_pylist()}
        dependent = [x[:2] for x in rows_of(results.pairs, "a", "b", "edge") if x[2] == "C"]
        for pair in sorted(dependent)[::3]:
            found = baskets.explain(*pair)
            assert found.link == links.get(pair)
            assert found.verdict == (
                links[pair]["direction"] or "linked" if pair in links else "explained"
            )
    assert rows_of(results.arrows, "cause", "effect", "stability") == {
        (*ends, row["stability"])
        for (a, b), row in links.items()
        for ends, way in (((a, b), "a->b"), ((b, a), "b->a"))
        if row["direction"] in (way, "two-way")
    }


@pytest.mark.slow
def test_stability_foretells_what_a_fresh_sample_finds():
    structure = {"v": "", "w": "", "x": "vw"}
    for strength, rows in ((0.3, 2500), (0.5, 4000)):
        found = [
            arrows_of(model(rows, seed, strength, **structure), "stability").get("vx")
            for seed in range(16)
        ]
        stabilities = [each for each in found if each is not None]
        assert np.mean(stabilities) == pytest.approx(len(stabilities) / len(found), abs=0.2)


def test_an_arrow_is_no_more_stable_than_the_one_that_it_follows_from():
    lines = model(5000, 3, 0.3, v="", w="", x="vw", z="x")
    stability, evidence, witness = (
        arrows_of(lines, x) for x in ("stability", "evidence", "witness")
    )
    assert evidence["xz"] == "y"
    assert 0 < stability["xz"] <= stability[witness["xz"] + "x"] < 1


def test_tiers_and_leaves_orient_a_chain():
    chain = model(w="", x="w", z="x")
    assert arrows_of(chain) == {}
    assert arrows_of(chain, tier=["1:w", "2:x"]) == {"wx": "tier", "xz": "lcd"}
    assert arrows_of(chain, leaf="z") == {"xz": "leaf"}
    assert arrows_of(chain, tier=["1:w", "1:x"]) == {}


@pytest.mark.parametrize(
    "known", [{"root": "x"}, {"tier": ["1:x", "2:v", "2:w"]}, {"leaf": "v"}], ids=str
)
def test_knowledge_is_obeyed_and_an_objection_is_reported(known):
    with dbmine.open(model(v="", w="", x="vw"), **LONG, **known) as baskets:
        arrows = rows_of(baskets.arrows(), "cause", "effect")
        (warning,) = (x for x in baskets.summary["warnings"] if "contradict" in x)
    assert ("x", "v") in arrows and ("v", "x") not in arrows
    assert f"“v” → “x” against --{next(iter(known))}" in warning


@pytest.mark.parametrize(
    ("known", "error", "message"),
    [
        ({"leaf": "i33"}, dbmine.InputError, "Did you mean 'i3'"),
        ({"tier": "2:i33"}, dbmine.InputError, "Did you mean 'i3'"),
        ({"tier": "i3"}, dbmine.UsageError, "as in 1:age"),
        ({"tier": ["1:i3", "2:i3"]}, dbmine.UsageError, "two tiers"),
    ],
)
def test_knowledge_that_makes_no_sense(known, error, message):
    with dbmine.open(as_long(BASKETS), **LONG) as baskets, pytest.raises(error, match=message):
        baskets.links(**known)


def test_between_groups_keeps_the_findings_that_cross_them():
    lines = as_long(BASKETS)
    aisles = [item and f"g{ord(item[-1]) % 2}" for item in lines["item"].to_pylist()]
    ends = {"pairs": ["ab"], "links": ["ab"], "ccc": ["ac"], "confounders": ["ab"]}
    ends |= {"arrows": [("cause", "effect")], "ccu": [("a", "effect"), ("b", "effect")]}
    with dbmine.open(lines.append_column("aisle", [aisles]), **LONG, group="aisle") as baskets:
        known = {"root": baskets.items()["item"][:3].to_pylist(), "min_count": 4}
        every, crossing = baskets.mine(**known), baskets.mine(between_groups=True, **known)
    for table, pairs in ends.items():
        rows = every[table].to_pylist()
        expected = [row for row in rows if all(row[a][:2] != row[b][:2] for a, b in pairs)]
        assert crossing[table].to_pylist() == expected != rows, table
    assert crossing.rules.to_pylist() == [
        row for row in every.rules.to_pylist() if all(x[:2] != row["head"][:2] for x in row["body"])
    ]
    assert all(row["a"].startswith(row["group_a"] + " / ") for row in every.links.to_pylist())


def test_min_lift():
    with dbmine.open(as_long(BASKETS), **LONG) as baskets:
        every = baskets.rules().to_pylist()
        assert (
            baskets.rules(min_lift=1.5).to_pylist()
            == [x for x in every if x["lift"] >= 1.5]
            != every
        )


@pytest.mark.parametrize(("times", "significant"), [(1, False), (20, True)])
def test_a_reversal_is_significant_if_both_tests_pass(times, significant):
    cells = {"TOS": 30, "TS": 50, "TO": 170, "T": 30, "OS": 100, "S": 100, "O": 75, "": 5}
    rows = pa.table({"items": list(map(list, cells)), "n": [times * x for x in cells.values()]})
    with dbmine.open(rows, items="items", weight="n") as baskets:
        found = rows_of(baskets.confounders(), "a", "b", "confounder", "significant")
    assert ("O", "T", "S", significant) in found


def test_an_empty_table_advises_more_data_before_a_looser_test():
    shop = planted_shop(2, sigma=0, baskets=3000, effects=0, items=30)
    with dbmine.open(shop.table, **shop.options) as baskets:
        notes = baskets.mine().summary["notes"]
    for table in ("links", "arrows"):
        (note,) = (each for each in notes if each.startswith(f"No {table}"))
        assert note.index("more baskets") < note.index("--alpha")


def test_groceries_have_the_links_that_a_grocer_knows(data):
    with dbmine.open(data / "shops/groceries.csv") as baskets:
        assert ("flour", "sugar", "together") in rows_of(
            baskets.links(top=10), "a", "b", "relation"
        )


@pytest.mark.parametrize(("shared", "onward"), [(0.0, True), (0.006, False)])
def test_a_link_that_only_falls_below_the_least_phi_is_no_chain(shared, onward):
    random = np.random.default_rng(0)
    chances = [[0.3], [0.3], [0.1], [0.1], [0.25], [0.25], [0.25], [shared], [shared]]
    v, w, x, z, *acts, with_v, with_w = random.random((9, 100_000)) < chances
    v, w = v | with_v, w | with_w
    x = x | (v & acts[0]) | (w & acts[1])
    z = z | (x & acts[2]) | with_v | with_w
    basket, item = np.nonzero(np.column_stack([v, w, x, z, np.ones_like(v)]))
    lines = pa.table({"basket": basket, "item": pa.array([*"vwxz", None]).take(item)})
    with dbmine.open(lines, **LONG, min_phi=0.04) as baskets:
        found = baskets.mine()
    assert ("w", "x", "z") in rows_of(found.ccc, "a", "b", "c")
    assert (("x", "z") in rows_of(found.arrows, "cause", "effect")) == onward
