"""A wide table's `links`, `arrows` and explanations tell one story."""

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dbmine
from tests.reference import rows_of

ROWS = 20_000


def survey():
    """area → plan ← age; plan → churn → complaint; and a column that some skipped."""
    random = np.random.default_rng(0)
    area, age = random.integers(3, size=(2, ROWS))
    plan = np.clip(area + age + random.integers(-1, 2, ROWS), 0, 3)
    churn = random.random(ROWS) < 0.1 + 0.2 * plan
    complaint = random.random(ROWS) < 0.1 + 0.5 * churn
    return pa.table(
        {
            "area": np.array(["east", "o'hare", "west"])[area],
            "age": np.array(["old", "mid", "young"])[age],
            "plan": np.array(list("wxyz"))[plan],
            "churn": churn,
            "complaint": pa.array(complaint, mask=random.random(ROWS) < 0.3),
        }
    )


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    path = tmp_path_factory.mktemp("wide") / "survey.parquet"
    pq.write_table(survey(), path)
    with dbmine.open(path, wide=True) as baskets:
        yield baskets


def column(label):
    return label.partition("=")[0]


def test_arrows_between_values_follow_the_graph_of_columns(opened):
    results = opened.mine()
    assert results.links.equals(opened.links()) and results.arrows.equals(opened.arrows())
    stability = {
        (row[row["direction"][0]], row[row["direction"][-1]]): row["stability"]
        for row in results.links.to_pylist()
    }
    assert set(stability) == {
        *(("area", "plan"), ("age", "plan"), ("plan", "churn"), ("churn", "complaint"))
    }
    dependent = {x[:2] for x in rows_of(results.pairs, "a", "b", "edge") if x[2] == "C"}
    dependent |= {pair[::-1] for pair in dependent}
    assert rows_of(results.arrows, "cause", "effect", "stability") == {
        (*pair, stability[columns])
        for pair in dependent
        if (columns := tuple(map(column, pair))) in stability
    }
    assert set(results.arrows["witness"].to_pylist()) <= set(results.items["item"].to_pylist())


@pytest.mark.parametrize(
    ("a", "b", "verdict"),
    [
        ("area", "plan", "a->b"),
        ("churn", "plan", "b->a"),
        ("area", "age", "independent"),
        ("plan", "complaint", "explained"),
    ],
)
def test_explain_takes_two_columns(opened, a, b, verdict):
    found = opened.explain(a, b)
    assert found.verdict == verdict
    assert (found.link is None) == (verdict in ("independent", "explained"))
    assert found.explainers == ["churn"] * (verdict == "explained")
    counts = {(x.a, x.b): x.observed for x in found.table.cells() if x.observed}
    assert {(x, y): n for x, y, n in duckdb.sql(found.sql).fetchall()} == counts
    assert (found.n < found.n_all) == ("complaint" in (a, b))
    if verdict != "independent":
        assert found.carriers[0].a in str(found)


@pytest.mark.parametrize(
    ("a", "b", "verdict"),
    [
        ("plan=z", "area=west", "b->a"),
        ("area=west", "churn", "explained"),
        ("churn", "complaint", "a->b"),
    ],
)
def test_explain_of_two_values_agrees_with_their_columns(opened, a, b, verdict):
    found = opened.explain(a, b)
    assert (found.verdict, found.link is None) == (verdict, verdict == "explained")


def test_dummies_get_no_finding_among_themselves():
    random = np.random.default_rng(0)
    size = random.integers(4, size=ROWS)
    flags = {f"size_{name}": size == place for place, name in enumerate("SML")}
    rows = pa.table(flags | {"gift": random.random(ROWS) < 0.1 + 0.4 * (size == 2)})
    with dbmine.open(rows, wide=True) as baskets:
        results = baskets.mine()
        assert baskets.explain("size_S", "size_M").verdict == "untestable"
    assert sum("dummies" in note for note in results.summary["notes"]) == 1
    for table in (results.pairs, results.links, results.confounders):
        assert all("gift" in pair for pair in rows_of(table, "a", "b"))
    assert ("gift", "size_L") in rows_of(results.links, "a", "b")
