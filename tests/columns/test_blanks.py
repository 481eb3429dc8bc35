"""A blank in a wide table is no answer: findings rest on the rows that have one."""

import itertools
import json

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dbmine
from dbmine.counting.items.census import Census
from tests.reference import Reference, random_baskets, rows_of

LOOSE = {"tests": "paper", "alpha_independent": 0.2, "theta": 0.02, "min_count": 1}
BASKETS = random_baskets(0, count=3000, awkward=False)
NAMES = sorted({item for basket in BASKETS for item in basket})
RANDOM = np.random.default_rng(0)
SKIPPED = RANDOM.random(len(BASKETS)) < 0.3
# Two questions are skipped together, two on their own, and the others never.
BLANK = {"i1": SKIPPED, "i4": SKIPPED} | {
    x: RANDOM.random(len(BASKETS)) < 0.2 for x in ("i2", "i5")
}
SURVEY = pa.table({x: pa.array([x in b for b in BASKETS], mask=BLANK.get(x)) for x in NAMES})
REGION = RANDOM.integers(40, size=len(BASKETS))


def answering(*names):
    return np.flatnonzero(
        ~sum((BLANK.get(x, 0) for x in names), np.zeros(len(BASKETS))).astype(bool)
    )


def among(*names):
    return Reference([BASKETS[row] for row in answering(*names)])


@pytest.mark.parametrize("shape", ["sparse", "words"])
def test_pairs_and_triples_are_judged_on_the_rows_that_answered_them(shape):
    with dbmine.open(SURVEY, wide=True, shape=shape, **LOOSE) as baskets:
        pairs, ccu, ccc = baskets.pairs(theta=1e-9), baskets.ccu(), baskets.ccc()
    assert rows_of(pairs, "a", "b") == set(itertools.combinations(NAMES, 2))
    for row in pairs.to_pylist():
        a, b = row["a"], row["b"]
        known = among(a, b)
        assert [row[x] for x in ("n", "n_a", "n_b", "n_ab", "phi")] == pytest.approx(
            [known.count(), known.count(a), known.count(b), known.count(a, b), known.phi(a, b)]
        )
    triples = rows_of(ccu, "a", "b", "effect", "chi2") | rows_of(ccc, "a", "c", "b", "chi2")
    assert sum(bool(BLANK.keys() & each) for each in triples) > 3
    for *names, chi2 in triples:
        assert chi2 == pytest.approx(among(*names).conditional(*names)[0])


def test_a_reversal_holds_on_the_rows_that_answered_all_three():
    with dbmine.open(SURVEY, wide=True, **LOOSE) as baskets:
        rows = baskets.confounders().to_pylist()
    assert any(row["n"] < len(BASKETS) for row in rows)
    for row in rows:
        names = row["a"], row["b"], row["confounder"]
        assert row["partial_phi"] == pytest.approx(among(*names).confounders(0.02)[names])


def test_a_column_reverses_a_link_among_the_rows_that_have_a_value():
    cells = [
        *(("east", True, True, 30), ("east", True, False, 50), ("east", False, True, 100)),
        *(("east", False, False, 100), ("west", True, True, 170), ("west", True, False, 30)),
        *(("west", False, True, 75), ("west", False, False, 5), ("north", False, False, 1)),
        *((None, True, True, 40), ("east", None, True, 500), ("west", True, None, 70)),
    ]
    rows = pa.table(list(zip(*cells, strict=True)), ["area", "x", "y", "n"])
    with dbmine.open(rows, wide=True, weight="n") as baskets:
        (row,) = (x for x in baskets.confounders().to_pylist() if x["confounder"] == "area")
    assert (row["n"], row["n_a"], row["n_b"], row["n_ab"]) == (561, 280, 375, 200)
    assert [(x["group"], x["n"]) for x in json.loads(row["groups"])] == [
        *(("east", 280), ("north", 1), ("west", 280))
    ]


@pytest.mark.parametrize("most_strata", [3, 1000])
def test_adjusted_pairs_too(most_strata, monkeypatch):
    monkeypatch.setattr(Census, "MOST_CLASSES", most_strata)
    rows = SURVEY.append_column("region", [REGION])
    with dbmine.open(rows, wide=True, adjust_for="region", tests="paper") as baskets:
        pairs = baskets.pairs().to_pylist()
    assert len(pairs) > 10
    for row in pairs:
        pair, region = (row["a"], row["b"]), REGION[answering(row["a"], row["b"])]
        expected = among(*pair).mantel_haenszel(*pair, lambda k, _, region=region: region[k])
        assert row["chi2"] == pytest.approx(expected, abs=1e-7)
        assert row["adjusted_phi"] == pytest.approx(row["phi"], abs=0.02)


def test_questions_skipped_together_have_no_link_unless_a_blank_means_no():
    answers = RANDOM.random((3, len(SKIPPED))) < 0.5
    survey = pa.table({x: pa.array(v, mask=SKIPPED) for x, v in zip("xyz", answers, strict=True)})
    bought = pa.table(
        {x: pa.array(v, mask=SKIPPED | ~v) for x, v in zip("xyz", answers, strict=True)}
    )
    for rows, options, links in ((survey, {}, 0), (survey, {"presence": True}, 3), (bought, {}, 3)):
        with dbmine.open(rows, wide=True, **options) as baskets:
            results = baskets.mine()
        assert results.pairs["edge"].to_pylist().count("C") == len(results.links) == links


def test_the_query_of_an_explanation_leaves_the_blanks_out(tmp_path):
    pq.write_table(SURVEY, tmp_path / "survey.parquet")
    with dbmine.open(tmp_path / "survey.parquet", wide=True) as baskets:
        found = baskets.explain("i1", "i2")
    known = among("i1", "i2")
    counts = [known.count(*items) for items in ([], ["i1"], ["i2"], ["i1", "i2"])]
    assert [found.n, found.n_a, found.n_b, found.n_ab] == counts
    assert duckdb.sql(found.sql).fetchall() == [tuple(counts)]


def test_hours_and_mental_health_in_the_general_social_survey(data):
    with dbmine.open(data / "surveys/gss2010.csv", wide=True) as baskets:
        pairs = {(row["a"], row["b"]): row for row in baskets.pairs().to_pylist()}
    row = pairs["hrs1=35..41", "mntlhlth=0"]
    assert (row["n"], round(row["phi"], 3), round(row["p"], 2)) == (1147, 0.014, 0.64)


def test_a_number_keeps_its_blanks_under_presence():
    x, noise, gap = np.random.default_rng(1).normal(size=(3, 2000))
    rows = pa.table({"x": pa.array(x, mask=gap > 1), "bought": (x + noise > 0) * 1})
    found = []
    for presence in (False, True):
        with dbmine.open(rows, wide=True, number="x", presence=presence) as opened:
            found.append(opened.links()["strength"].to_pylist())
    r = np.corrcoef(x[gap <= 1], (x + noise > 0)[gap <= 1])[0, 1]
    assert found[0] == found[1] == [pytest.approx(r, abs=0.03)]
