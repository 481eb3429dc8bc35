import pandas as pd
import pyarrow as pa
import pytest
from mlxtend.frequent_patterns import association_rules, fpgrowth

import dbmine
from tests.reference import random_baskets


@pytest.mark.parametrize("seed", range(3))
def test_measures_against_mlxtend(seed):
    baskets = random_baskets(seed, awkward=False)
    held = pd.DataFrame([dict.fromkeys(basket, True) for basket in baskets]).notna()
    theirs = association_rules(
        fpgrowth(held, 0.02, use_colnames=True, max_len=4), min_threshold=0.41234
    )
    measures = ["support", "confidence", "lift", "leverage", "conviction"]
    expected = {
        (tuple(sorted(row["antecedents"])), *row["consequents"]): [row[x] for x in measures]
        for row in theirs.to_dict("records")
        if len(row["consequents"]) == 1
    }
    options = {
        "min_support": 0.02,
        "min_confidence": 0.41234,
        "max_body": 3,
        "keep_redundant": True,
    }
    with dbmine.open(pa.table({"items": baskets}), **options) as opened:
        found = {(tuple(row["body"]), row["head"]): row for row in opened.rules().to_pylist()}
        strong = opened.rules(min_chi2_norm=0.1).to_pylist()
    assert found.keys() == expected.keys()
    for rule, row in found.items():
        ours = [float("inf") if row[x] is None else row[x] for x in measures]
        assert ours == pytest.approx(expected[rule])
    assert strong == [row for row in found.values() if row["chi2_norm"] >= 0.1] != []


def test_a_giant_basket_is_refused_with_an_estimate():
    baskets = pa.table({"items": [[str(k) for k in range(1000)], ["1", "2"]]})
    with (
        dbmine.open(baskets, min_count=1) as opened,
        pytest.raises(dbmine.RunError, match=r"1\.7e\+08 sets of 3.*--min-support"),
    ):
        opened.rules()
