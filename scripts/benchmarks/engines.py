"""`mine` on the Complete Journey in each engine, beside that engine's plain self-join.

Both run warm, on one connection or session, so neither pays for starting the engine.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

import dbmine
from scripts.benchmarks import data
from scripts.benchmarks.comparing import judged
from scripts.benchmarks.measure import print_table
from scripts.benchmarks.peers import self_join_sql
from tests.servers import ClickHouse, DuckDB, Postgres, Spark

_REPEATS = 2
_MOST_TIME = 3
_LONG = {"basket": "basket", "item": "item"}


def _seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(_REPEATS):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def _row(server: Any, sales: pa.Table, expected: dbmine.Results) -> tuple[str, ...]:
    table = server.load(sales)
    if server.name == "postgres":
        server.query(f"ANALYZE {table}; SET work_mem = '256MB'")
    least = expected.summary["thresholds"]["min_count"]
    pairs = self_join_sql(f"SELECT basket, item FROM {table}", least)
    join = _seconds(lambda: server.query(f"SELECT count(*), sum(n_ab) FROM ({pairs}) AS pairs"))
    runs = []
    with dbmine.open(server.handle, table=table, **_LONG) as baskets:
        mine = _seconds(lambda: runs.append(baskets.mine()))
    same = all(runs[0][name].equals(expected[name]) for name in expected.rows)
    answers = "the same" if same else "DIFFERENT"
    return (
        server.name,
        f"{mine:.3g} s",
        f"{join:.3g} s",
        judged(f"{mine / join:.1f}", mine <= _MOST_TIME * join),
        answers,
    )


def main(names: list[str]) -> None:
    """Print the table, for the engines named or for all."""
    sales = pq.read_table(data.complete_journey(), columns=["basket_id", "product_type"])
    sales = pa.table([sales[0].cast(pa.int64()), sales[1]], list(_LONG))
    with dbmine.open(sales, **_LONG) as baskets:
        expected = baskets.mine()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        starters = {
            "duckdb": DuckDB,
            "postgres": lambda: stack.enter_context(Postgres.started()),
            "spark": lambda: stack.enter_context(Spark.started(folder)),
            "clickhouse": lambda: stack.enter_context(ClickHouse.started()),
        }
        rows = (_row(starters[name](), sales, expected) for name in names or starters)
        print_table(("engine", "`mine`", "self-join", "ratio", "rows"), rows)


if __name__ == "__main__":
    main(sys.argv[1:])
