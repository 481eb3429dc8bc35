import itertools

import duckdb
import pyarrow as pa
import pyarrow.csv
import pytest

import dbmine
from tests.reference import as_long, random_baskets, rows_of

BASKETS = random_baskets(1, count=3000)


@pytest.mark.slow
def test_verdicts_agree_with_the_tables():
    with dbmine.open(as_long(BASKETS), basket="basket", item="item") as baskets:
        results = baskets.mine()
        arrows = rows_of(results.arrows, "cause", "effect")
        edges = {(a, b): edge for a, b, edge in rows_of(results.pairs, "a", "b", "edge")}
        verdicts = set()
        for a, b in itertools.combinations(["always", "i0", "i2", "i3", "i4", "i5", "i7"], 2):
            found = baskets.explain(a, b)
            verdicts.add(found.verdict)
            assert ((a, b) in arrows) == (found.verdict in ("a->b", "two-way"))
            assert ((b, a) in arrows) == (found.verdict in ("b->a", "two-way"))
            assert (edges.get((a, b)) == "U") == (found.verdict == "independent")
            assert ((a, b) not in edges) == (found.verdict in ("undecided", "untestable"))
            chains = rows_of(results.ccc, "a", "b", "c")
            assert set(found.explainers) == {y for x, y, z in chains if (x, z) == (a, b)}
            assert str(found).endswith(found.sql + ";")
    assert verdicts >= {"a->b", "explained", "independent", "untestable"}


def write_sources(folder):
    pyarrow.csv.write_csv(as_long(BASKETS), folder / "long.csv")
    (folder / "it's lines.csv").write_text("".join("; ".join(b) + "\n" for b in BASKETS))
    wide = {
        "i3": ["yes" if "i3" in b else "no" for b in BASKETS],
        "size": [len(b) + k % 7 / 8 for k, b in enumerate(BASKETS)],
        "kind": [b[-1] for b in BASKETS],
        "times": [k % 3 for k in range(len(BASKETS))],
        "text": [" ".join(b).upper() for b in BASKETS],
    }
    pyarrow.csv.write_csv(pa.table(wide), folder / "wide.csv")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("long.csv", {}),
        ("long.csv", {"query": "SELECT * FROM source WHERE CAST(basket AS INT) % 2 = 0"}),
        ("it's lines.csv", {"lines": True}),
        ("wide.csv", {"text": "text"}),
        ("wide.csv", {"column": ["i3", "kind"], "weight": "times"}),
        ("wide.csv", {"column": ["size", "kind"]}),
    ],
    ids=str,
)
def test_the_query_recomputes_the_counts(tmp_path, name, options):
    write_sources(tmp_path)
    with dbmine.open(tmp_path / name, **options) as baskets:
        labels = baskets.items()["item"].to_pylist()
        found = baskets.explain(labels[1], labels[2])
    assert duckdb.sql(found.sql).fetchall() == [(found.n, found.n_a, found.n_b, found.n_ab)]
    assert 0 < found.n_a < found.n


def test_why_nothing_can_be_said():
    rows = pa.table({"x": list("ab" * 50), "y": list("c" * 98 + "de")})
    with dbmine.open(rows, wide=True, min_count=2) as baskets:
        assert "values of one column" in str(baskets.explain("x=a", "x=b"))
        assert "below the threshold of 2" in baskets.explain("x=a", "y=d").obstacle
        assert "--min-expected" in baskets.explain("x=b", "y=c").obstacle
