"""pandas' types, and baskets as Python's lists."""

import numpy as np
import pandas as pd
import pytest

import dbmine
from tests.sources.test_files import items_of


def test_pandas_types():
    months = pd.PeriodIndex(["2031-05", "2031-05", None], freq="M")
    frame = pd.DataFrame(
        {
            "cut": pd.cut([1, 7, np.nan], [0, 5, 10]),
            "span": pd.arrays.IntervalArray.from_breaks([0, 1, 2, 3], closed="both"),
            "month": months,
            "kind of month": pd.Categorical(months),
            "flag": pd.Categorical([True, False, True]),
            "none": pd.Categorical([None] * 3),
        }
    )
    found, summary = items_of(frame, wide=True)
    spans = {"span=[0, 1]": 1, "span=[1, 2]": 1, "span=[2, 3]": 1}
    periods = {"month=2031-05": 2, "kind of month=2031-05": 2}
    assert found == {"cut=(0, 5]": 1, "cut=(5, 10]": 1, "flag": 2} | spans | periods
    assert summary["warnings"] == []


@pytest.mark.parametrize("others", [{}, {"pet": ["cat", "dog"]}])
def test_bins_are_not_taken_for_joined_items(others):
    frame = pd.DataFrame({"height": pd.cut([3, 12], [0, 10, 20]), **others})
    assert items_of(frame)[0].keys() >= {"height=(0, 10]", "height=(10, 20]"}


def test_lists_from_python():
    assert items_of([["a", 7], (7.0, None, np.nan), [], None])[0] == {"a": 1, "7": 2}
    sales = pd.DataFrame({"order": [1, 1, 2], "sku": ["a", "b", "a"]})
    assert items_of(sales.groupby("order")["sku"].apply(list))[0] == {"a": 2, "b": 1}
    assert items_of(pd.Series(["a,b", "b,a", "a"]))[0] == {"a": 3, "b": 2}
    numbers = pd.DataFrame({"x": [7, 8], "y": [8, None]})
    assert items_of(numbers, item=["x", "y"])[0] == {"7": 1, "8": 2}
    for wrong, said in ((["a", "b"], "a list of str"), (np.eye(2), "no names"), (5, "a int")):
        with pytest.raises(dbmine.UsageError, match=said):
            dbmine.open(wrong)
