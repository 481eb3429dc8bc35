"""`test`, `ChiSq` and `GSq` against SciPy, statsmodels and causal-learn."""

import itertools

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from causallearn.search.ConstraintBased.PC import pc
from causallearn.utils.cit import CIT
from scipy import stats

import dbmine
from dbmine.stats.chi2 import log10_p_value
from scripts.benchmarks.truth import random_network
from tests.reference import Reference, as_long, random_baskets


def random_table(seed, rows=150):
    rng = np.random.default_rng(seed)
    table = np.column_stack([rng.binomial(rng.integers(1, 6), 0.25, rows) for _ in range(5)])
    table[:, 1] += table[:, 0] * rng.integers(0, 2, rows)
    return table


def one_test(table, *names, **options):
    with dbmine.open(pd.DataFrame(table, columns=list("xyzuv"))) as baskets:
        return baskets.test(*names, **options).to_pylist()[0]


@pytest.mark.parametrize("budget", [None, 5])
@pytest.mark.parametrize("seed", range(6))
def test_sparse_tables_against_scipy(seed, budget):
    table = random_table(seed)
    strata = [pd.crosstab(x[0], x[1]) for _, x in pd.DataFrame(table).groupby([2, 3])]
    for method, power in (
        ("chi2", "pearson"),
        ("g2", "log-likelihood"),
        ("loglinear", "log-likelihood"),
    ):
        tests = [stats.chi2_contingency(x, correction=False, lambda_=power) for x in strata]
        found = one_test(table, "x", "y", ["z", "u"], method=method, budget_words=budget)
        assert found["statistic"] == pytest.approx(sum(test.statistic for test in tests))
        assert found["df"] == sum(test.dof for test in tests)
        assert found["p"] == pytest.approx(stats.chi2.sf(found["statistic"], found["df"]))
    levels = [len(np.unique(column)) for column in table.T]
    nominal = one_test(table, "x", "y", ["z", "u"], df="nominal")["df"]
    assert nominal == (levels[0] - 1) * (levels[1] - 1) * levels[2] * levels[3]


def test_cramers_v_and_cochrans_rule():
    verdicts = set()
    for seed, rows in itertools.product(range(6), (60, 600, 6000)):
        table = random_table(seed, rows)
        crosstab = pd.crosstab(table[:, 2], table[:, 3]).to_numpy()
        found, expected = one_test(table, "z", "u"), stats.contingency.expected_freq(crosstab)
        assert found["cramers_v"] == pytest.approx(stats.contingency.association(crosstab))
        assert found["sparse"] == ((expected < 5).mean() > 0.2 or (expected < 1).any())
        verdicts.add(found["sparse"])
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    ("method", "terms"), [("loglinear", "x*z + y*z"), ("homogeneous", "x*z + y*z + x*y")]
)
@pytest.mark.parametrize("seed", range(3))
def test_log_linear_models_against_a_poisson_glm(seed, method, terms):
    cells = pd.DataFrame(itertools.product("abc", "de", "fghi"), columns=list("xyz"))
    cells["n"] = np.random.default_rng(seed).integers(1, 40, len(cells))
    cells.loc[seed, "n"] = 0
    model = smf.glm(f"n ~ {terms}", cells, family=sm.families.Poisson()).fit()
    with dbmine.open(cells, weight="n") as baskets:
        (found,) = baskets.test("x", "y", "z", method=method).to_pylist()
    assert (found["statistic"], found["df"]) == (pytest.approx(model.deviance), model.df_resid)


@pytest.mark.parametrize("correction", ["bonferroni", "fdr"])
def test_all_pairs(correction):
    table = random_table(1)
    with dbmine.open(pd.DataFrame(table, columns=list("xyzuv")), correction=correction) as baskets:
        found = baskets.test(all_pairs=True)
        assert baskets.summary["passes"] == 1
        assert baskets.test(all_pairs=True, budget_words=30).equals(found)
        assert baskets.summary["largest_pass_words"] <= 30
    p = found["p"].to_numpy()
    assert p == pytest.approx([one_test(table, x["x"], x["y"])["p"] for x in found.to_pylist()])
    corrected = stats.false_discovery_control(p) if correction == "fdr" else np.minimum(p * 10, 1)
    assert found["p_corrected"].to_numpy() == pytest.approx(corrected)


def test_many_columns_of_many_values():
    table = np.random.default_rng(0).integers(20, size=(3000, 7))
    table[:, 6] = np.arange(3000) % 150
    with dbmine.ChiSq(table) as test:
        assert test(0, 1, [2, 3, 4, 5, 6]) == 1
        assert test(0, 6) == pytest.approx(
            stats.chi2_contingency(pd.crosstab(*table.T[[0, 6]])).pvalue
        )


def test_nulls_constants_and_ids():
    rows = {"x": list("ab" * 20), "y": [None, *"cdd" * 13], "same": ["k"] * 40, "id": range(40)}
    with dbmine.open(pa.table(rows)) as baskets:
        (found,) = baskets.test("x", "y").to_pylist()
        assert (found["n"], found["rows_left_out"]) == (39, 1)
        (found,) = baskets.test("x", "same", df="nominal").to_pylist()
        assert (found["df"], found["p"], found["cramers_v"]) == (0, None, None)
        with pytest.raises(dbmine.InputError, match="'id' has 40 values in 40 rows"):
            baskets.test("x", "y", "id")


def test_items_as_variables():
    baskets = random_baskets(0, awkward=False)
    with dbmine.open(as_long(baskets), basket="basket", item="item") as opened:
        (found,) = opened.test("i1", "i4", "i2").to_pylist()
    assert (found["statistic"], found["df"]) == pytest.approx(
        Reference(baskets).conditional("i1", "i4", "i2")
    )


def test_adjusting_for_a_column_holds_it_fixed():
    table = random_table(2)
    rows, expected = pd.DataFrame(table, columns=list("xyzuv")), one_test(table, "x", "y", "z")
    with dbmine.open(rows, wide=True, adjust_for="z") as baskets:
        for given in ((), "z"):
            assert baskets.test("x", "y", given).to_pylist() == [expected]
        assert baskets.summary["adjusted_for"] == ["z"]
        assert baskets.test(all_pairs=True)["given"].to_pylist() == [["z"]] * 6
    with dbmine.ChiSq(rows, adjust_for="z") as test:
        assert (test.columns, test(0, 1)) == (list("xyuv"), expected["p"])


def test_items_are_compared_within_the_columns_adjusted_for():
    rows = pd.DataFrame(random_table(3, rows=600), columns=list("xyzuv")).clip(upper=1)
    rows["items"] = [[name for name in "xyv" if row[name]] for _, row in rows.iterrows()]
    with dbmine.open(rows, items="items", adjust_for=["z", "u"]) as baskets:
        (found,) = baskets.test("x", "y", "v").to_pylist()
    strata = (pd.crosstab(each.x, each.y) for _, each in rows.groupby(["z", "u", "v"]))
    tests = [stats.chi2_contingency(each, correction=False) for each in strata]
    assert found["given"] == ["z", "u", "v"]
    assert found["statistic"] == pytest.approx(sum(each.statistic for each in tests))
    assert found["df"] == sum(each.dof for each in tests)


@pytest.mark.parametrize(("ours", "name"), [(dbmine.ChiSq, "chisq"), (dbmine.GSq, "gsq")])
def test_callables_against_causal_learn(ours, name):
    for seed in range(3):
        table = random_table(seed)
        with ours(table) as test:
            for given in ([], [1], [1, 3, 4]):
                assert test(0, 2, given) == pytest.approx(CIT(table, name)(0, 2, given))


def test_pc_returns_the_same_graph():
    sample = random_network(0, variables=9).sample(3000, 0, flags=True).table
    own = pc(sample.to_pandas().to_numpy(int), 0.01, "chisq", show_progress=False).G.graph
    with dbmine.ChiSq(sample) as test:
        assert (pc(test.placeholder, 0.01, test, show_progress=False).G.graph == own).all()
    assert own.any()


def test_published_values(data):
    def rounded(baskets, *names, **options):
        (row,) = baskets.test(*names, **options).to_pylist()
        return round(row["statistic"], 3), row["df"]

    with dbmine.open(data / "simpson/UCBAdmissions.csv", weight="Freq") as berkeley:
        found = [
            rounded(berkeley, "Admit", "Gender", "Dept", method=x)
            for x in ("chi2", "g2", "homogeneous")
        ]
    assert found == [(19.938, 6), (21.736, 6), (20.204, 5)]
    with dbmine.open(data / "census/adult-discrete.csv") as adult:
        assert rounded(adult, "Age", "Sex") == (289.621, 4)
        assert rounded(adult, "Education", "MaritalStatus", ["Age", "Sex"]) == (481.969, 58)


def test_log_p_does_not_underflow():
    assert log10_p_value(2000, 1) * np.log(10) == pytest.approx(-1004.03, abs=0.005)
    assert log10_p_value(5000, 2) * np.log(10) == pytest.approx(-2500)
    assert log10_p_value(1400, 7) == pytest.approx(stats.chi2.logsf(1400, 7) / np.log(10))


def test_thin_strata_get_a_warning_and_thick_ones_none():
    draw = np.random.default_rng(0)
    rows = pa.table({f"c{i}": draw.integers(5, size=1200).astype(str) for i in range(5)})
    with dbmine.open(rows) as baskets:
        thin, thick = (baskets.run_test("c0", "c1", given=x) for x in (["c2", "c3", "c4"], ["c2"]))
    assert thick.summary["warnings"] == []
    (warning,) = thin.summary["warnings"]
    assert "strata are too thin" in warning and "fewer --given" in warning
