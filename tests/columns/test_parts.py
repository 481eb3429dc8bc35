"""The counter, the score's and the test's statistics, and the order search's index."""

import itertools
import random

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

import dbmine
from dbmine.miners.columns.orders import Families
from dbmine.stats.families import Crosstab, Dependence, PairSums, log_evidence


@pytest.mark.parametrize("budget", [7, 100, 10**6])
def test_tables_equal_brute_force_within_the_budget(budget):
    draw = np.random.default_rng(budget)
    widths = (2, 3, 4, 5)
    codes = np.column_stack([draw.integers(width, size=600) for width in widths])
    shop, times, blank = draw.integers(2, size=600), draw.integers(3, size=600), codes[:, 3] == 4
    letters = np.array(list("abcde"))
    columns = {f"c{i}": pa.array(letters[x], mask=blank & (i == 3)) for i, x in enumerate(codes.T)}
    rows = pa.table(columns | {"shop": letters[shop], "times": times})
    wanted = [x for size in (1, 2, 3) for x in itertools.permutations(range(4), size)]
    options = {"adjust_for": "shop", "budget_words": budget}
    with (
        dbmine.open(rows, wide=True, weight="times") as baskets,
        baskets.job("links", options) as job,
    ):
        counter = job.read(["links"]).columns
        found = dict(counter.tables(wanted))
    assert counter.effort.largest_pass_words <= budget
    for each in wanted:
        expected = np.zeros((2, *(widths[x] for x in each)))
        np.add.at(expected, (shop, *codes[:, each].T), times)
        assert np.array_equal(found[each], expected), each


def test_bdeu_is_the_dirichlet_multinomial_likelihood():
    family = np.random.default_rng(0).integers(0, 9, (1, 4, 3))
    found = np.subtract(*log_evidence([family, family.sum(axis=-1)], 6))
    # SciPy's is of the counts, so it includes the number of orders in which the rows could come.
    expected = sum(
        stats.dirichlet_multinomial.logpmf(row, [0.5] * 3, row.sum())
        - stats.multinomial.logpmf(row, row.sum(), [1 / 3] * 3)
        - row.sum() * np.log(3)
        for row in family[0]
    )
    assert found == pytest.approx(expected)


def test_thick_tables_give_scipys_tests():
    table = np.random.default_rng(0).integers(300, 400, (2, 3, 4))
    g2, chi2 = (
        sum(stats.chi2_contingency(x, lambda_=kind).statistic for x in table) for kind in (0, 1)
    )
    test, pair = Dependence.of(table), Crosstab.of(table)
    assert (test.g2, pair.chi2, pair.df) == pytest.approx((g2, chi2, 12))
    assert test.p == pytest.approx(stats.chi2.sf(g2, 12), rel=0.1)
    sums = PairSums.of(table, np.array([0]), np.array([0]))
    assert (sums.g2.item(), sums.df.item()) == pytest.approx((g2, 12))
    expected = stats.contingency.association(table[0], "cramer")
    assert Crosstab.of(table[:1]).cramers_v == pytest.approx(expected)


def test_thin_strata_keep_the_tests_level():
    draw = np.random.default_rng(0)
    tables = draw.poisson(0.7, (300, 60, 4, 4))
    assert np.mean([Dependence.of(table).p < 0.01 for table in tables]) <= 0.03
    assert (
        np.mean([stats.chi2.sf(Dependence.of(x).g2, Crosstab.of(x).df) < 0.01 for x in tables])
        > 0.5
    )


@pytest.mark.parametrize("rate", [0.2, 1, 6, 40])
def test_the_mean_of_g2_is_that_of_tables_with_the_same_margins(rate):
    table = np.random.default_rng(0).poisson(rate * np.outer([0.3, 1, 3], [0.2, 1, 1, 4]))
    draws = stats.random_table(table.sum(axis=1), table.sum(axis=0), seed=0).rvs(20_000)
    assert Dependence.of(table[None]).mean == pytest.approx(Dependence.of(draws).g2 / 20_000, 0.03)


@pytest.mark.parametrize("seed", range(5))
def test_a_columns_best_parents_equal_brute_force(seed):
    draw, families = random.Random(seed), Families(later=0)
    for parents in draw.sample(range(1, 256), 80):
        families.add(parents, draw.randint(-50, 1000))
        for before in draw.sample(range(256), 5):
            score, best = families.best(before)
            assert score == max(x for each, x in families.scores.items() if not each & ~before)
            assert families.scores[best] == score and not best & ~before
