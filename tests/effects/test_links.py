"""No sentence about a link between columns offers a plain figure as an effect."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx

import dbmine


@pytest.fixture(scope="module")
def stones():
    """A poor grade takes 30 off the price and 15 points off `dear`, but poor stones are larger."""
    draw, n = np.random.default_rng(0), 8000
    size, shop = draw.normal(size=n), draw.integers(3, size=n)
    poor = size + shop + draw.normal(size=n) > 1.8
    price = 500 + 100 * size - 30 * poor + 40 * shop + 50 * draw.normal(size=n)
    dear = draw.random(n) < 0.45 + 0.3 * np.tanh(size) - 0.15 * poor + 0.1 * shop
    grade = np.where(poor, "poor", "good")
    frame = pd.DataFrame({"size": size, "grade": grade, "price": price, "dear": dear, "shop": shop})
    return frame.assign(price=frame.price.mask(draw.random(n) < 0.1))


def opened(stones, outcome):
    rows = stones[["size", "grade", "shop", outcome]]
    return dbmine.open(rows, wide=True, leaf=outcome, adjust_for="shop", threads=1)


def words(answer):
    return " ".join(str(answer).split())


def test_a_link_to_a_number_quotes_the_regressions_difference(stones):
    with opened(stones, "price") as baskets:
        results, why = baskets.mine(), baskets.explain("grade", "price")
    found = json.loads(why.link["like_for_like"])
    change = found["mean"] - found["baseline_mean"]
    fit = smf.ols("price ~ grade + size + C(shop)", stones).fit()
    assert change == approx(fit.params["grade[T.poor]"], abs=1)
    assert found["plain_mean"] == approx(stones.query("grade == 'poor'").price.mean(), abs=1)
    assert found["adjusted_for"] == ["size", "shop"]
    for said in (words(repr(results)), words(why)):
        assert f"“price” is about {-change:.1f} lower with “grade=poor” than with “good”" in said
        assert "higher)" in said


def test_an_arrow_between_values_has_the_sign_of_like_rows(stones):
    with opened(stones, "dear") as baskets:
        poor, good = (baskets.explain(f"grade={x}", "dear") for x in ("poor", "good"))
    assert poor.phi > 0 and "“grade=poor” appears to make “dear” less likely" in words(poor)
    assert "“grade=good” appears to make “dear” more likely" in words(good)
    found = json.loads(poor.arrows[0]["like_for_like"])
    fit = smf.ols("dear ~ grade + cr(size, df=6) + C(shop)", stones.astype({"dear": float})).fit()
    change = found["mean"] - found["baseline_mean"]
    assert change == approx(fit.params["grade[T.poor]"], abs=0.003)
    assert f"is in {found['mean']:.1%} of rows with “grade=poor”" in words(poor)
