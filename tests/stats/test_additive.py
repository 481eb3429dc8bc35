"""`test --method additive`, against statsmodels' regressions on the rows themselves."""

import numpy as np
import pandas as pd
import pytest
import scipy
import statsmodels.formula.api as smf

import dbmine


def sample(effect, seed=0, rows=3000):
    draw = np.random.default_rng(seed)
    z, group = draw.normal(size=rows), draw.integers(4, size=rows)
    x = z + group / 2 + draw.normal(size=rows)
    y = np.tanh(z) - group / 3 + effect * x + draw.normal(size=rows)
    return pd.DataFrame(
        {"x": x, "y": np.exp(y), "z": z, "group": np.array(list("abcd"))[group], "flag": x > 1}
    )


def scored(frame):
    numbers = frame[["x", "y", "z"]]
    return frame.assign(**numbers.rank().sub(0.5).div(len(frame)).apply(scipy.stats.norm.ppf))


def rows_of(frame, *names, **options):
    with dbmine.open(frame) as opened:
        return opened.test(*names, **options).to_pylist()


@pytest.mark.parametrize("effect", [-0.4, 0.15])
@pytest.mark.parametrize("blanks", [False, True])
def test_it_agrees_with_a_regression(effect, blanks):
    frame = sample(effect)
    if blanks:
        frame.loc[frame.index % 4 == 0, "x"] = np.nan
        frame.loc[frame.index % 7 == 0, "z"] = np.nan
    (found,) = rows_of(frame, "x", "y", ["z", "group"])
    scores, held = scored(frame.dropna()), "bs(z, df=6) + group"
    without, full = (smf.ols(f"y ~ {held}{x}", scores).fit() for x in ("", " + bs(x, df=6)"))
    assert (found["method"], found["n"]) == ("additive", len(scores))
    assert found["statistic"] == pytest.approx(
        without.df_resid * (1 - full.ssr / without.ssr), rel=0.1
    )
    left = smf.ols(f"x ~ {held}", scores).fit().resid
    assert found["partial_correlation"] == pytest.approx(left.corr(without.resid), abs=0.01)


def test_a_flag_has_one_degree_of_freedom_and_a_sign():
    frame = sample(-0.2)
    (found,) = rows_of(frame, "flag", "y", "z", adjust_for="group")
    t = smf.ols("y ~ flag + bs(z, df=6) + group", scored(frame)).fit().tvalues["flag[T.True]"]
    assert (found["df"], found["given"]) == (1, ["group", "z"])
    assert found["statistic"] == pytest.approx(t**2, rel=0.1) and found["partial_correlation"] < 0


@pytest.mark.slow
def test_p_is_uniform_where_there_is_no_effect():
    p = [rows_of(sample(0, seed, 500), "x", "y", ["z", "group"])[0]["p"] for seed in range(25)]
    assert scipy.stats.kstest(p, "uniform").pvalue > 0.01


def test_pairs_of_categories_keep_their_test_beside_numbers():
    frame = sample(0.2)
    found = {(x["x"], x["y"]): x for x in rows_of(frame, all_pairs=True)}
    assert [x["method"] for x in found.values()].count("additive") == len(found) - 1 == 9
    plain = found["flag", "group"]
    expected = scipy.stats.chi2_contingency(pd.crosstab(frame.flag, frame.group))
    assert plain["statistic"] == pytest.approx(expected.statistic)
    assert plain["log10_p_corrected"] == pytest.approx(plain["log10_p"] + 1)


def test_columns_that_no_row_answers_together_have_nothing_to_test():
    frame = sample(0)
    frame.loc[:1500, "x"], frame.loc[1500:, "y"] = np.nan, np.nan
    (found,) = rows_of(frame, "x", "y")
    assert (found["n"], found["p"]) == (0, None)


def test_what_it_refuses():
    frame = sample(0).assign(note=[f"text {i}" for i in range(3000)])
    with pytest.raises(dbmine.InputError, match="'note' is an id or free text"):
        rows_of(frame, "x", "note")
    with pytest.raises(dbmine.UsageError, match="--df nominal"):
        rows_of(frame, "x", "y", method="additive", df="nominal")
