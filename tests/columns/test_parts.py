"""The counter, the score's and the test's statistics, and the order search's index."""

import itertools
import random

import duckdb
import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

import dbmine
from dbmine.api.counters import read_source, stage_wide_table
from dbmine.counting.effort import Effort
from dbmine.miners.columns.completion import complete
from dbmine.miners.columns.criteria import Criteria
from dbmine.miners.columns.directions import orient
from dbmine.miners.columns.orders import Families
from dbmine.miners.columns.proposal import Proposer
from dbmine.miners.columns.protocols import UNITS
from dbmine.miners.columns.skeleton import confirm
from dbmine.miners.shared.cutoffs import PRESETS
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.sources.wide.histograms import bin_sql
from dbmine.stats.contingency import Crosstab
from dbmine.stats.deviance import g2_deviates, g2_with_mean
from dbmine.stats.families import log_evidence
from dbmine.stats.independence import Dependence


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
        counter = stage_wide_table(job, *read_source(job), Effort(), dummies=False).counter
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


def dependence(table):
    return Dependence(table.sum(), *g2_with_mean(table))


def test_thick_tables_give_scipys_tests():
    table = np.random.default_rng(0).integers(300, 400, (2, 3, 4))
    g2, chi2 = (
        sum(stats.chi2_contingency(x, lambda_=kind).statistic for x in table) for kind in (0, 1)
    )
    test, pair = dependence(table), Crosstab.of(table)
    assert (test.statistic, pair.chi2, pair.df) == pytest.approx((g2, chi2, 12))
    assert test.p == pytest.approx(stats.chi2.sf(g2, 12), rel=0.1)
    deviate = g2_deviates(table, np.array([0]), np.array([0])).item()
    assert deviate == pytest.approx(stats.norm.isf(stats.chi2.sf(g2, 12)), abs=0.02)
    expected = stats.contingency.association(table[0], "cramer")
    assert Crosstab.of(table[:1]).cramers_v == pytest.approx(expected)


def test_thin_strata_keep_the_tests_level():
    draw = np.random.default_rng(0)
    tables = draw.poisson(0.7, (300, 60, 4, 4))
    assert np.mean([dependence(table).p < 0.01 for table in tables]) <= 0.03
    assert (
        np.mean([stats.chi2.sf(dependence(x).statistic, Crosstab.of(x).df) < 0.01 for x in tables])
        > 0.5
    )


@pytest.mark.parametrize("rate", [0.2, 1, 6, 40])
def test_the_mean_of_g2_is_that_of_tables_with_the_same_margins(rate):
    table = np.random.default_rng(0).poisson(rate * np.outer([0.3, 1, 3], [0.2, 1, 1, 4]))
    draws = stats.random_table(table.sum(axis=1), table.sum(axis=0), seed=0).rvs(20_000)
    assert dependence(table[None]).df == pytest.approx(dependence(draws).statistic / 20_000, 0.03)


@pytest.mark.parametrize("seed", range(5))
def test_a_columns_best_parents_equal_brute_force(seed):
    draw, families = random.Random(seed), Families(later=0)
    for parents in draw.sample(range(1, 256), 80):
        families.add(parents, draw.randint(-50, 1000))
        for before in draw.sample(range(256), 5):
            score, best = families.best(before)
            assert score == max(x for each, x in families.scores.items() if not each & ~before)
            assert families.scores[best] == score and not best & ~before


class Gaussian:
    """A score and a test on numbers, which share nothing with the counters."""

    def __init__(self, rows):
        self.n, self.covariance = len(rows), np.cov(rows.T)

    def gain(self, child, parents):
        columns = [child, *parents]
        return self.n / 2 * np.log(np.linalg.inv(self.covariance[np.ix_(columns, columns)])[0, 0])

    def allows(self, child, parents):
        return True

    def gains(self, families):
        nats = (self.gain(y, x) - self.gain(y, ()) - len(x) * np.log(self.n) for y, x in families)
        return [round(UNITS * x) for x in nats]

    def __call__(self, questions):
        ratio = np.array([2 * (self.gain(y, (x, *z)) - self.gain(y, z)) for x, y, *z in questions])
        return Dependence(np.full(len(ratio), self.n), ratio, np.ones(len(ratio)))

    screen = __call__

    def too_thin(self, pairs):
        return np.zeros(len(pairs), bool)


def test_the_search_takes_a_score_and_a_test_on_numbers():
    rows = np.random.default_rng(0).normal(size=(3000, 4))
    rows[:, 2] += rows[:, 0] + rows[:, 1]
    rows[:, 3] += rows[:, 2]
    data, criteria = Gaussian(rows), Criteria.of(PRESETS["strict"], 6)
    knowledge = Knowledge(np.zeros(4, bool), np.zeros(4, bool), np.full(4, np.nan))
    partners = {x: [y for y in range(4) if y != x] for x in range(4)}
    proposal = Proposer(partners, data, knowledge, {}, {}).run()
    proposal = complete(proposal, partners, data, criteria, knowledge, ())
    heads, _ = orient(confirm(proposal, data, criteria), data, criteria, knowledge)
    assert {x: y.evidence for x, y in heads.items()} == {(0, 2): "ccu", (1, 2): "ccu", (2, 3): "y"}


@pytest.mark.parametrize("count", [0, 1, 3, 7, 8, 9, 62, 63, 70])
def test_the_sql_for_a_bin_agrees_with_a_binary_search(count):
    cuts, values = np.arange(count, dtype=float), np.arange(-1, count + 1, 0.5)
    numbers = pa.table({"x": [*values, None]})
    found = duckdb.from_arrow(numbers).project(bin_sql("x", cuts.tolist())).fetchall()
    assert [x for (x,) in found] == [*np.searchsorted(cuts, values, side="right"), None]
