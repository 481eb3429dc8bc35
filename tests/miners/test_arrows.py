"""Arrows on data whose truth is known, and the adjustments that they rest on."""

import numpy as np
import pyarrow as pa
import pytest

import dbmine
from scripts.benchmarks.truth import planted_shop, read_network
from tests.reference import Reference, as_long, random_baskets, rows_of


def model(rows=30_000, hidden=(), **causes):
    """Flags, each on by its own chance or through one of its causes."""
    rng = np.random.default_rng(0)
    drawn = {}
    for name, parents in causes.items():
        drawn[name] = rng.random(rows) < (0.1 if parents else 0.3)
        for parent in parents:
            drawn[name] |= drawn[parent] & (rng.random(rows) < 0.5)
    return pa.table({name: values for name, values in drawn.items() if name not in hidden})


def arrows_of(table, *columns, **options):
    with dbmine.open(table, wide=True, **options) as baskets:
        return rows_of(baskets.arrows(), "cause", "effect", *columns)


def scored(sample, **options):
    with dbmine.open(sample.table, **sample.options, **options) as baskets:
        rows = [row for row in baskets.arrows().to_pylist() if row["kind"] == "one-way"]
    return sample.score((x["cause"].split("=")[0], x["effect"].split("=")[0]) for x in rows)


def test_a_y_structure():
    assert arrows_of(model(v="", w="", x="vw", z="x"), "evidence") == {
        ("v", "x", "ccu"),
        ("w", "x", "ccu"),
        ("x", "z", "y"),
    }


def test_a_chain_points_nowhere_until_a_root_is_named():
    chain = model(w="", x="w", z="x")
    assert arrows_of(chain) == set()
    assert arrows_of(chain, "evidence", root="w") == {("w", "x", "root"), ("x", "z", "lcd")}
    with dbmine.open(chain, wide=True) as baskets:
        structures = [baskets.ccc(root=root)["structure"].to_pylist() for root in "wxz"]
    assert structures == [["a->b->c"], ["a<-b->c"], ["a<-b<-c"]]


def test_nothing_points_into_a_root():
    assert {effect for _, effect in arrows_of(model(v="", w="", x="vw"), root="x")} == {"v", "w"}


def test_a_hidden_cause_makes_a_two_way_pair():
    found = arrows_of(model(h="", v="", w="", x="vh", y="wh", hidden="h"), "kind")
    assert {("x", "y", "two-way"), ("y", "x", "two-way")} < found


def test_a_link_that_two_items_explain_together():
    table = model(u="", v="", w="", x="uv", y="uvw")
    assert arrows_of(table) == {(a, b) for b, causes in (("x", "uv"), ("y", "uvw")) for a in causes}
    with dbmine.open(table, wide=True) as baskets:
        found = baskets.explain("x", "y")
    assert (found.verdict, sorted(found.joint_explainers)) == ("explained", ["u", "v"])


def test_a_link_that_a_whole_column_explains():
    rng = np.random.default_rng(0)
    group, other = rng.integers(3, size=60_000), rng.random(60_000) < 0.3
    chance = np.array([0.05, 0.3, 0.6])[group]
    x, y = rng.random(60_000) < chance, rng.random(60_000) < chance + 0.3 * other
    found = arrows_of(pa.table({"group": group, "other": other, "x": x, "y": y}))
    assert ("other", "y") in found
    assert ("x", "y") not in found


def test_a_trivial_dependence_is_no_link_at_any_size():
    cells = {"a": [True, True, False, False], "b": [True, False, True, False]}
    table = pa.table(cells | {"n": [count * 10**5 for count in (501, 499, 499, 501)]})
    with dbmine.open(table, wide=True, weight="n") as baskets:
        assert baskets.pairs()["edge"].to_pylist() == ["U"]
        assert baskets.pairs(tests="paper")["edge"].to_pylist() == ["C"]


def test_fdr_keeps_the_pairs_of_benjamini_and_hochberg():
    from scipy import stats

    baskets = random_baskets(5, count=300, awkward=False)
    reference = Reference(baskets)
    pairs = list(reference.edges(alpha=2))
    p = [stats.chi2.sf(300 * reference.phi(*pair) ** 2, 1) for pair in pairs]
    expected = {x for x, q in zip(pairs, stats.false_discovery_control(p), strict=True) if q < 0.05}
    with dbmine.open(as_long(baskets), basket="basket", item="item", tests="paper") as opened:
        found = rows_of(opened.pairs(correction="fdr"), "a", "b", "edge")
    assert {(a, b) for a, b, edge in found if edge == "C"} == expected


@pytest.mark.parametrize("budget", [None, 4])
def test_adjusted_tests_are_mantel_and_haenszels(budget):
    # Small baskets, so that each rest size has a range of its own; and none empty.
    baskets = [basket[:4] for basket in random_baskets(1, count=3000, awkward=False) if basket]
    stores = [k % 3 for k in range(len(baskets))]
    options = {"tests": "paper", "alpha_independent": 0.05, "budget_words": budget}
    with dbmine.open(
        as_long(baskets, store=stores), basket="basket", item="item", **options
    ) as opened:
        by_store = opened.pairs(adjust_for="store").to_pylist()
        by_both = opened.pairs(adjust_for="store", adjust_size="on", top=5).to_pylist()
    reference = Reference(baskets)
    for row in by_store:
        expected = reference.mantel_haenszel(row["a"], row["b"], lambda k, _: stores[k])
        assert row["chi2"] == pytest.approx(expected)
    for row in by_both:

        def group(k, basket, tested=frozenset((row["a"], row["b"]))):
            return (stores[k], min(rest, 3)) if (rest := len(basket - tested)) else None

        assert row["chi2"] == pytest.approx(reference.mantel_haenszel(row["a"], row["b"], group))
    assert len(by_store) > 10 < 3 * len(by_both)


@pytest.mark.parametrize("sigma", [0, 0.8])
@pytest.mark.slow
def test_the_planted_shop(sigma):
    shop = planted_shop(11, sigma=sigma)
    precision, recall = scored(shop)
    assert precision >= 0.95
    assert recall >= 0.9
    if sigma:
        assert scored(shop, adjust_size="off")[1] < 0.1


def test_stores_that_differ_make_no_arrows():
    shop = planted_shop(11, effects=0, stores=8, baskets=60_000)
    with dbmine.open(shop.table, **shop.options) as baskets:
        assert len(baskets.arrows()) == 0
        adjusted = baskets.pairs()["edge"].to_pylist().count("C")
        assert adjusted < baskets.pairs(adjust_for=())["edge"].to_pylist().count("C") / 20


@pytest.mark.parametrize(
    ("name", "rows", "least"),
    [("win95pts", 200_000, (0.93, 0.78)), ("andes", 20_000, (0.95, 0.78))],
)
def test_published_networks(data, name, rows, least):
    precision, recall = scored(read_network(data / f"networks/{name}.bif.gz").sample(rows, 11))
    assert precision >= least[0]
    assert recall >= least[1]


@pytest.mark.slow
def test_a_target_narrows_the_search_and_keeps_its_rows(data):
    sample = read_network(data / "networks/win95pts.bif.gz").sample(50_000, 1, flags=True)
    with dbmine.open(sample.table, wide=True) as baskets:
        full = baskets.arrows().to_pylist()
        for target in ("PrtOn", "AppData", "Problem4"):
            expected = [row for row in full if target in (row["cause"], row["effect"])]
            assert baskets.arrows(target=target).to_pylist() == expected != []
