import re
from itertools import combinations

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from mlxtend.frequent_patterns import association_rules, fpgrowth

import dbmine
from dbmine.miners.rules import forecast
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


def dense(items):
    held = np.random.default_rng(0).random((400, items)) < np.linspace(0.2, 0.8, items)
    return held, pa.table({"items": [np.flatnonzero(row).astype(str) for row in held]})


def test_a_giant_basket_is_refused_with_an_estimate():
    baskets = pa.table({"items": [[str(k) for k in range(1000)], ["1", "2"]]})
    with (
        dbmine.open(baskets, min_count=1) as opened,
        pytest.raises(
            dbmine.RunError, match=r"170,000,000 sets of 3.*--min-count 2 .*--max-body 1"
        ),
    ):
        opened.rules()


def test_a_plans_estimate_is_near_the_number_of_frequent_sets():
    held, baskets = dense(24)
    with dbmine.open(baskets, min_count=40, max_body=3) as opened:
        plan = opened.plan()
    true = [
        sum(held[:, each].all(axis=1).sum() >= 40 for each in combinations(range(24), size))
        for size in (2, 3, 4)
    ]
    assert plan.frequent_sets == pytest.approx(true, rel=0.15)
    assert (plan.warnings, plan.scratch) == ([], 0)


def test_a_blow_up_is_foreseen_with_a_count_that_finishes(monkeypatch):
    monkeypatch.setattr(forecast, "_MOST_SETS", 20_000)
    with dbmine.open(dense(40)[1], min_count=2, max_body=5) as opened:
        with pytest.raises(dbmine.RunError, match=r"About .* sets of 4 items") as refusal:
            opened.rules()
        assert opened.plan().warnings == [str(refusal.value)]
        advised = int(re.search(r"--min-count (\d+)", str(refusal.value))[1])
        results = opened.run("rules", min_count=advised)
        assert len(results.rules) > 1000 and not results.summary["warnings"]
        assert len(opened.rules(max_body=2))
