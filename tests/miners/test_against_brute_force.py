"""The same rows as brute force, for every shape, budget, algorithm and row order."""

import numpy as np
import pytest

import dbmine
from dbmine.options import ALGORITHMS
from tests.reference import Reference, as_long, random_baskets, rows_of

LONG = {"basket": "basket", "item": "item", "min_count": 1}
# Looser than the paper's own, so that small samples give plenty of triples.
LOOSE = {"tests": "paper", "alpha_independent": 0.2, "theta": 0.03}


def by_key(table, key, value):
    return {tuple(row[c] for c in key): row[value] for row in table.to_pylist()}


def assert_link_columns(links, reference):
    for row in links.to_pylist():
        expected = reference.link_columns(row["a"], row["b"])
        assert {name: row[name] for name in expected} == pytest.approx(expected)


def assert_as_reference(results, reference):
    assert by_key(results.items, ["item"], "count") == {
        (item,): len(held) for item, held in reference.holders.items()
    }
    assert by_key(results.pairs, "ab", "edge") == reference.edges(0.05, 0.2)
    for row in results.pairs.to_pylist():
        assert row["n_ab"] == reference.count(row["a"], row["b"])
        assert row["phi"] == pytest.approx(reference.phi(row["a"], row["b"]), abs=1e-12)
    ccc, ccu = reference.triples(0.05, 0.2)
    assert by_key(results.ccc, "abc", "chi2") == pytest.approx(ccc)
    assert by_key(results.ccu, ["a", "effect", "b"], "chi2") == pytest.approx(ccu)
    assert rows_of(results.arrows, "cause", "effect") == {
        (end, effect) for a, effect, b in ccu for end in (a, b)
    }
    assert by_key(results.links, "ab", "direction") == reference.published_links(0.05, 0.2)
    assert_link_columns(results.links, reference)
    confounders = by_key(results.confounders, ["a", "b", "confounder"], "partial_phi")
    assert confounders == pytest.approx(reference.confounders(0.03))
    for row in results.confounders.to_pylist():
        held = reference.holders[row["confounder"]]
        within = [reference.phi(row["a"], row["b"], g) for g in (held, reference.everyone - held)]
        assert [row["phi_with"], row["phi_without"]] == pytest.approx(within)
        assert row["simpson"] == all(phi and phi * row["phi"] < 0 for phi in within)


def same_tables(one, other):
    return [name for name in one.rows if not one[name].equals(other[name])] == []


@pytest.mark.parametrize("shape", ["auto", "sparse", "words"])
@pytest.mark.parametrize("seed", range(6))
def test_every_table(seed, shape):
    baskets = random_baskets(seed)
    with dbmine.open(as_long(baskets), **LONG) as opened:
        results = opened.mine(shape=shape, **LOOSE)
    assert_as_reference(results, Reference(baskets))


def test_strict_links_are_the_dependent_pairs_that_no_items_explain():
    """Several explainers are chosen greedily, which may keep a link too many, but loses none."""
    kept, removed = [], []
    for seed in range(12):
        baskets = random_baskets(seed, count=8000, awkward=seed % 2)
        reference = Reference(baskets)
        with dbmine.open(as_long(baskets), **LONG, adjust_size="off") as opened:
            links = opened.links()
        assert_link_columns(links, reference)
        fewest = reference.fewest_explainers()
        found = rows_of(links, "a", "b")
        kept += [fewest[pair] for pair in found]
        removed += [fewest[pair] for pair in fewest.keys() - found]
    assert None not in removed and kept.count(None) > 100
    assert 1 not in kept and removed.count(1) > 100
    assert removed.count(2) > kept.count(2)


def test_the_samples_have_findings_of_every_kind():
    references = [Reference(random_baskets(seed)) for seed in range(6)]
    for rule in (0, 1):
        assert sum(len(each.triples(0.05, 0.2)[rule]) for each in references) > 20
    assert sum(len(each.confounders(0.03)) for each in references) > 10


@pytest.mark.parametrize("shape", ["sparse", "words"])
@pytest.mark.parametrize("budget", [3, 17, 200])
def test_any_budget_gives_the_same_rows(budget, shape):
    with dbmine.open(as_long(random_baskets(1, awkward=False)), **LONG, **LOOSE) as opened:
        roomy, tight = opened.mine(), opened.mine(budget_words=budget, shape=shape)
    assert same_tables(roomy, tight)
    assert tight.summary["largest_pass_words"] <= budget
    assert tight.summary["passes"] >= tight.summary["pair_requests"] / budget


@pytest.mark.parametrize("shape", ["sparse", "words"])
def test_shards_change_nothing(shape, monkeypatch):
    lines = as_long(random_baskets(1), times=[k % 3 for k in range(1000)])
    options = {"weight": "times", "adjust_size": "on", "shape": shape}
    with dbmine.open(lines, **LONG, **LOOSE, **options) as opened:
        whole = opened.mine()
        monkeypatch.setattr(opened.source.engine, "shard_lines", len(lines) // 3)
        assert same_tables(whole, opened.mine())


@pytest.mark.parametrize("tests", ["paper", "strict"])
def test_row_order_repeats_and_threads_change_nothing(tests):
    lines = as_long(random_baskets(2, count=2000))
    mixed = lines.take(np.random.default_rng(0).permutation(2 * len(lines)) % len(lines))
    options = {**LONG, "tests": tests, "adjust_size": "on"}
    with dbmine.open(lines, threads=1, **options) as one, dbmine.open(mixed, **options) as other:
        assert same_tables(one.mine(), other.mine())


@pytest.mark.parametrize("shape", ["sparse", "words"])
def test_weights_equal_repeated_rows(shape):
    baskets = random_baskets(3, count=200)
    weights = np.random.default_rng(3).integers(0, 4, len(baskets)).tolist()
    repeated = [b for b, weight in zip(baskets, weights, strict=True) for _ in range(weight)]
    with dbmine.open(as_long(baskets, times=weights), weight="times", **LONG) as opened:
        assert_as_reference(opened.mine(shape=shape, **LOOSE), Reference(repeated))
        adjusted = opened.mine(shape=shape, adjust_size="on")
    with dbmine.open(as_long(repeated), **LONG) as opened:
        assert same_tables(adjusted, opened.mine(adjust_size="on"))


@pytest.mark.parametrize("shape", ["sparse", "words"])
def test_counts_past_two_to_the_31(shape):
    baskets, times = random_baskets(0), 10**9
    reference = Reference(baskets)
    lines = as_long(baskets, times=[times] * len(baskets))
    with dbmine.open(lines, weight="times", **LONG) as opened:
        results = opened.mine(shape=shape, **LOOSE)
    assert results.summary["baskets"] == len(baskets) * times
    for row in results.pairs.to_pylist():
        assert row["n_ab"] == reference.count(row["a"], row["b"]) * times
        assert row["phi"] == pytest.approx(reference.phi(row["a"], row["b"]), abs=1e-12)
        assert row["log10_p"] > -np.inf
    assert by_key(results.confounders, ["a", "b", "confounder"], "n_abc") == {
        key: reference.count(*key) * times for key in reference.confounders(0.03)
    }


@pytest.mark.parametrize("options", [LOOSE, {}, {"adjust_size": "on"}], ids=str)
@pytest.mark.parametrize("table", ALGORITHMS)
@pytest.mark.slow
def test_all_algorithms_give_the_same_rows(table, options):
    with dbmine.open(as_long(random_baskets(1, count=3000)), **LONG, **options) as opened:
        expected = opened.run(table)
        assert len(expected[table])
        for algorithm in ALGORITHMS[table]:
            found = opened.run(table, algorithm=algorithm)
            assert found[table].equals(expected[table]), algorithm
            assert found.summary["triple_candidates"] >= expected.summary["triple_candidates"]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("theta", [0.05, 0.3, 0.7])
def test_theta_lists_exactly_the_strong_pairs(seed, theta):
    baskets = random_baskets(seed)
    reference = Reference(baskets)
    items = list(reference.holders)
    with dbmine.open(as_long(baskets), **LONG) as opened:
        assert rows_of(opened.pairs(theta=theta), "a", "b", "edge") == {
            (a, b, None)
            for a in items
            for b in items
            if a < b and abs(reference.phi(a, b) or 0) >= theta
        }


@pytest.mark.parametrize("shape", ["sparse", "words"])
@pytest.mark.parametrize("max_body", [1, 2, 4])
def test_rules(max_body, shape):
    baskets = random_baskets(4)
    expected = Reference(baskets, min_count=9).rules(0.4, max_body)
    useful = {
        (body, head)
        for (body, head), confidence in expected.items()
        if not any(
            head == other and set(part) < set(body) and better >= confidence
            for (part, other), better in expected.items()
        )
    }
    with dbmine.open(as_long(baskets), **LONG, shape=shape, max_body=max_body) as opened:
        every = opened.rules(min_count=9, min_confidence=0.4, keep_redundant=True).to_pylist()
        pruned = opened.rules(min_count=9, min_confidence=0.4).to_pylist()
    assert {(tuple(r["body"]), r["head"]): r["confidence"] for r in every} == expected
    assert {(tuple(r["body"]), r["head"]) for r in pruned} == useful


INVOLVED = {
    "items": ["item"],
    "pairs": ["a", "b"],
    "ccc": ["a", "b", "c"],
    "ccu": ["a", "b", "effect"],
    "links": ["a", "b"],
    "arrows": ["cause", "effect"],
    "confounders": ["a", "b", "confounder"],
    "rules": ["head"],
}


@pytest.mark.parametrize(
    "options", [LOOSE, {"root": "i0"}, {"adjust_size": "on", "correction": "fdr"}], ids=str
)
@pytest.mark.slow
def test_a_target_gives_the_rows_of_the_full_run_that_involve_it(options):
    lines = as_long(random_baskets(0 if options is LOOSE else 1, count=4000))
    with dbmine.open(lines, **LONG, **options) as opened:
        for table, columns in INVOLVED.items():
            full = opened.run(table)[table].to_pylist()
            assert full
            for targets in (["i3"], ["i1", "i6"]):
                expected = [row for row in full if any(row[c] in targets for c in columns)]
                assert opened.run(table, target=targets)[table].to_pylist() == expected, table


def test_mine_gives_the_tables_of_the_single_commands():
    with dbmine.open(as_long(random_baskets(0, count=4000)), **LONG, adjust_size="on") as opened:
        results = opened.mine()
        for table in INVOLVED:
            assert opened.run(table)[table].equals(results[table]), table
        top = opened.mine(top=3)
    assert all(top[table].equals(results[table][:3]) for table in INVOLVED)
