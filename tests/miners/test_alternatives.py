"""Alternatives are told from two causes, and reported as what they are."""

import numpy as np
import pytest
from scipy.stats import binom

import dbmine
from dbmine.stats.adding_up import lead_of_causes
from scripts.benchmarks.sides import from_sides, shop_of_sides
from tests.reference import rows_of


def shop(both_with_main, times=1):
    """Ham and egg are exactly independent; bread is in 40% of the baskets with one of them."""
    baskets = []
    for held, n, with_main in (
        ([], 8100, 405),
        (["ham"], 900, 360),
        (["egg"], 900, 360),
        (["ham", "egg"], 100, both_with_main),
    ):
        baskets += [[*held, "bread"]] * with_main + [held] * (n - with_main)
    return dbmine.open(baskets * times, adjust_size="off")


def test_the_lead_is_a_difference_of_binomial_likelihoods():
    n, with_it = np.array([[10**7, 10**6, 10**6, 200]]), np.array([[10**6, 500_000, 280_000, 112]])
    noisy_or = 1 - 0.5 * 0.72 / 0.9
    lead, error = lead_of_causes(n - with_it, with_it)
    assert lead[0] == pytest.approx(np.subtract(*binom.logpmf(112, 200, [noisy_or, 0.5])), 1e-3)
    draws = np.random.default_rng(0).binomial(200, 0.56, (2000, 1))
    leads = np.subtract(*binom.logpmf(draws, 200, [noisy_or, 0.5]).T)
    assert error[0] == pytest.approx(leads.std(), 0.05)


@pytest.mark.parametrize("both_with_main", [62, 95])
def test_causes_that_add_up_or_need_each_other_get_their_arrows(both_with_main):
    with shop(both_with_main, 3) as baskets:
        found = baskets.mine()
    assert rows_of(found.arrows, "cause", "effect") == {("ham", "bread"), ("egg", "bread")}
    assert found.links["alternative_b"].null_count == 2


def test_a_narrow_lead_is_shaky():
    with shop(54) as narrow, shop(62, 3) as clear:
        assert 0.5 < max(narrow.arrows()["stability"].to_pylist()) < 0.8
        assert min(clear.arrows()["stability"].to_pylist()) > 0.9


def test_where_the_counts_cannot_tell_nothing_is_said():
    with shop(50) as baskets:
        assert rows_of(baskets.links(), "direction", "alternative_b") == {(None, None)}


def test_alternatives_are_a_finding_and_no_arrow(tmp_path):
    with shop(40) as baskets:
        found, why = baskets.mine(), baskets.explain("ham", "bread")
        assert len(baskets.arrows(tests="paper")) == 2
        assert "Alternatives" not in str(baskets.mine(top=1))
    assert rows_of(found.links, "a", "b", "direction", "alternative_a", "alternative_b") == {
        ("bread", "egg", None, None, "ham"),
        ("bread", "ham", None, None, "egg"),
    }
    claim = "With “bread”, people take “egg” or “ham”"
    assert f"{claim}: in 34.3% and 34.3% of its baskets." in str(found)
    found.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "people take one or the other" in page
    assert why.verdict == "linked"
    assert why.to_dict()["alternatives"] == [
        {
            "item": "ham",
            "other": "egg",
            "main": "bread",
            "n": [900, 900, 100],
            "n_main": [360, 360, 40],
        }
    ]
    assert "40.0% of the 100 with both" in " ".join(str(why).split())


@pytest.mark.parametrize("hidden_meals", [False, True])
def test_the_shop_of_sides(hidden_meals):
    sample = shop_of_sides(201, 100_000, mains=12, second=0.05, hidden_meals=hidden_meals)
    with dbmine.open(sample.table, **sample.options) as baskets:
        links = baskets.links().to_pylist()
    assert len(from_sides(links)) <= 2
    assert max(from_sides(links), default=0) < 0.8
    named = [(x["b"], x["alternative_b"]) for x in links if x["alternative_b"]]
    assert named
    assert all(side[:6] == other[:6] for side, other in named)
