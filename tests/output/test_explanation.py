"""The words of an explanation, from given facts."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2_contingency

import dbmine
from dbmine.output.crosstable import CrossTable
from tests.output.shops import CELLS, LONG, grocer, survey


def words(explanation):
    return " ".join(str(explanation).split())


@pytest.fixture(scope="module")
def items():
    with dbmine.open(grocer(), **LONG) as baskets:
        link = next(row for row in baskets.links().to_pylist() if row["a"] == "mix")
        return replace(baskets.explain("mix", "syrup"), link=link)


@pytest.fixture
def columns():
    table = CrossTable(**CELLS)
    return dbmine.Explanation(
        *("degree", "votes", "a->b", 400, None, None, None, None, "SELECT 1", "rows"),
        link=survey().links.to_pylist()[0],
        n_all=500,
        table=table,
        carriers=table.carriers(),
        cramers_v=0.58,
        p=1e-9,
    )


def test_items_have_their_odds_and_stability(items):
    assert f"have {items.link['odds_ratio']:.1f} times the odds of “syrup” (95% interval" in words(
        items
    )
    assert f"{items.link['extra_baskets']:.0f} more baskets have both" in words(items)
    assert "The direction is stable" in words(items)
    assert "shaky" not in words(items)
    assert "blank" not in words(replace(items, n_all=items.n))
    shaky = replace(items, arrows=[items.arrows[0] | {"stability": 0.5}])
    assert "more likely. That direction is shaky." in words(shaky)


@pytest.mark.parametrize(
    ("option", "said"),
    [
        ({"leaf": "icing"}, "“icing” was declared to cause nothing"),
        ({"tier": ["1:cake", "2:icing"]}, "“cake” was declared to come before “icing”"),
    ],
)
def test_what_was_declared_is_cited(option, said):
    with dbmine.open(grocer(), **LONG, **option) as baskets:
        assert said in words(baskets.explain("cake", "icing"))


def test_whole_columns(columns):
    text = words(columns)
    assert "“degree” appears to affect “votes”." in text
    assert "judged on the 400 of 500 rows" in text
    assert "“degree=low” with “votes=no”: 160 rows, where chance would give 110." in text
    assert "no yes high 10 90 low 160 40 mid 50 50" in text
    assert json.loads(json.dumps(columns.to_dict()))["table"] == CELLS
    explained = replace(columns, verdict="explained", link=None, explainers=["pay"])
    assert "are related, but that is explained by “pay”" in words(explained)


def test_cells_agree_with_scipy():
    counts = np.random.default_rng(0).integers(1, 99, (3, 4))
    cells = CrossTable(list("abc"), list("wxyz"), counts.tolist()).cells()
    assert [x.expected for x in cells] == pytest.approx(chi2_contingency(counts)[3].ravel())
    # An adjusted residual, squared, is the χ² of its cell against all the rest.
    top, left = counts[0].sum(), counts[:, 0].sum()
    folded = [[counts[0, 0], top - counts[0, 0]], [left - counts[0, 0], counts[1:, 1:].sum()]]
    assert cells[0].residual ** 2 == pytest.approx(chi2_contingency(folded, correction=False)[0])
