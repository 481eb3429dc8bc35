import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dbmine

ROWS = {"basket": [1, 1, 2, 3], "item": ["a", "b", "a", None]}
LONG = {"basket": "basket", "item": "item"}
UNUSED = dict.fromkeys(["code", "first_sold", "last_sold", "follows"])
EXPECTED = [
    {"item": "a", "count": 2, "support": 2 / 3, **UNUSED},
    {"item": "b", "count": 1, "support": 1 / 3, **UNUSED},
]


@pytest.mark.parametrize(
    "make",
    [
        pa.table,
        pd.DataFrame,
        lambda rows: pd.DataFrame(rows).astype({"item": "category"}).set_index("basket"),
        pl.DataFrame,
        pl.LazyFrame,
        lambda rows: pa.table(rows).to_reader(),
        lambda rows: duckdb.connect().from_arrow(pa.table(rows)),
    ],
)
def test_frames(make):
    with dbmine.open(make(ROWS), **LONG) as baskets:
        assert baskets.items().to_pylist() == baskets.items().to_pylist() == EXPECTED


def test_a_duckdb_file_is_read_only_until_results_go_into_it(tmp_path):
    path = tmp_path / "shop.duckdb"
    with duckdb.connect(path) as database:
        database.from_arrow(pa.table(ROWS)).create("sales")
    before = path.read_bytes()
    with dbmine.open(path, **LONG) as baskets:
        results = baskets.run("items")
        assert path.read_bytes() == before
        with pytest.raises(dbmine.UsageError, match="is the input"):
            results.write(path)
        baskets.publish(results, "shop")
        assert baskets.items().to_pylist() == EXPECTED
    assert dbmine.read_results(path, schema="shop").items.to_pylist() == EXPECTED
    with (
        dbmine.open(path, table="shop.dbmine_items") as baskets,
        pytest.raises(dbmine.UsageError, match="is the input"),
    ):
        baskets.publish(results, "shop")


def test_a_borrowed_connection_keeps_its_transaction_and_settings():
    connection = duckdb.connect()
    connection.from_arrow(pa.table(ROWS)).create("sales")
    settings = connection.sql("FROM duckdb_settings()").fetchall()
    connection.execute("BEGIN; INSERT INTO sales VALUES (4, 'c')")
    with dbmine.open(connection, table="sales", memory="1GB", threads=1, **LONG) as baskets:
        baskets.publish(baskets.mine(), "main")
        assert baskets.summary["baskets"] == 4
    connection.execute("ROLLBACK")
    assert connection.sql("SHOW TABLES").fetchall() == [("sales",)]
    assert connection.sql("SELECT count(*) FROM sales").fetchall() == [(4,)]
    assert connection.sql("FROM duckdb_settings()").fetchall() == settings


def test_a_sampling_query_is_read_once(sales):
    query = "SELECT basket, 'x' AS item FROM source WHERE random() < 0.1"
    with dbmine.open(sales, query=query, **LONG) as baskets:
        assert baskets.items()["support"].to_pylist() == [1.0]


def test_each_run_sees_the_current_rows(tmp_path):
    path = tmp_path / "sales.parquet"
    pq.write_table(pa.table(ROWS), path)
    with dbmine.open(path, temp_dir=tmp_path, **LONG) as baskets:
        assert len(baskets.items()) == 2
        pq.write_table(pa.table({"basket": [1] * 9, "item": list("abcdefghi")}), path)
        assert len(baskets.items()) == 9
    assert list(tmp_path.iterdir()) == [path]
    with pytest.raises(dbmine.UsageError, match="closed"):
        baskets.items()


def test_the_plan_foretells_the_passes(sales):
    with dbmine.open(sales, budget_words=10, tests="paper", **LONG) as baskets:
        plan = baskets.plan()
        baskets.pairs()
    assert (plan.pairs, plan.baskets) == (12 * 11 // 2, 4000)
    assert plan.passes >= baskets.summary["passes"] > plan.passes - 3
    assert "GROUP BY" in str(plan)


def test_the_plan_warns_of_hours_of_work():
    rows = pa.table({"basket": [k // 10 for k in range(50_000)], "item": range(50_000)})
    with dbmine.open(rows, min_count=1, **LONG) as baskets:
        assert "--budget-words" in baskets.plan(budget_words=100).warnings[0]
