"""`mine` chooses the support of its rules and reversals, unless the user has a say."""

import numpy as np
import pytest

import dbmine
from dbmine.stats import tuning
from tests.reference import as_long, random_baskets

LONG = {"basket": "basket", "item": "item"}


@pytest.fixture
def baskets(monkeypatch):
    monkeypatch.setattr(tuning, "LEAST_SET_BUDGET", 35)
    monkeypatch.setattr(tuning, "SETS_FOR_EACH_LINE", 0)
    with dbmine.open(as_long(random_baskets(0)), **LONG, adjust_size="off") as opened:
        yield opened


def test_the_rows_are_those_of_the_single_commands_at_the_support_that_is_named(baskets):
    found = baskets.mine()
    chosen = found.summary["thresholds"]
    rules, reversals = chosen["rule_min_count"], chosen["reversal_min_count"]
    assert 0 < len(found.rules) < len(baskets.rules())
    assert 0 < len(found.confounders) < len(baskets.confounders())
    assert found.rules.equals(baskets.rules(min_count=rules))
    # `significant` is corrected for the pairs of all the run's items.
    assert found.confounders.drop("significant").equals(
        baskets.confounders(min_count=reversals).drop("significant")
    )
    assert found.links.equals(baskets.links())
    (note,) = (x for x in found.summary["notes"] if x.startswith("Keeping to"))
    assert f"in {rules} baskets" in note and f"in {reversals} baskets" in note
    assert baskets.mine(budget_words=7).summary["thresholds"] == chosen


@pytest.mark.parametrize(
    ("given", "tables"),
    [
        ({"min_count": 1}, ["rules", "confounders"]),
        ({"min_support": 0.001}, ["rules", "confounders"]),
        ({"tests": "paper"}, ["rules", "confounders"]),
        ({"min_confidence": 0.5}, ["rules"]),
        ({"theta": 0.02}, ["confounders"]),
    ],
    ids=str,
)
def test_thresholds_that_are_given_keep_their_rows(baskets, given, tables):
    found = baskets.mine(**given)
    for table in tables:
        own = {x: y for x, y in given.items() if (x, table) != ("tests", "rules")}
        assert found[table].equals(baskets.run(table, **own)[table])


def test_no_finding_rests_on_a_row_or_two():
    random = np.random.default_rng(0)
    held = random.random((60, 20)) < random.choice([0.05, 0.5], (60, 1), p=[0.7, 0.3])
    rows = [[f"i{x}" for x in np.flatnonzero(row)] for row in held]
    with dbmine.open(rows) as table:
        found, rules, reversals = table.mine(), table.rules(), table.confounders()

    def least_rows(reversals):
        return min((x["n_ab"] for x in reversals.to_pylist() if x["phi"] > 0), default=5)

    assert min(rules["count"].to_pylist()) <= 2 and least_rows(reversals) <= 2
    assert min(found.rules["count"].to_pylist()) >= 5 and least_rows(found.confounders) >= 5
