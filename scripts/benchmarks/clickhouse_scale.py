"""`mine` on a large table in ClickHouse, with the memory of each query capped."""

import sys
import time

import dbmine
from scripts.benchmarks import scale
from scripts.benchmarks.measure import print_table
from tests.servers import ClickHouse, new_name

_CAP = 2 * 10**9
_SHAPES = {"sorted": scale.SORTED, "text": scale.TEXT, "pair": scale.PAIR}


def _row(server: ClickHouse, shape: str, million_rows: int) -> tuple[str, ...]:
    file, table = scale.source(shape, million_rows).absolute(), new_name()
    server.query(f"CREATE TABLE {table} ORDER BY tuple() AS SELECT * FROM file('{file}')")
    layout = {"basket": ["store"] * (shape == scale.PAIR) + ["basket"], "item": "item"}
    costs, runs = [], []
    for source, own in ((server.handle, {"table": table}), (file, {"memory": _CAP})):
        start, cpu = time.perf_counter(), time.process_time()
        with dbmine.open(source, **layout, **own) as baskets:
            runs.append(baskets.mine())
        costs.append(f"{time.perf_counter() - start:.0f} s ({time.process_time() - cpu:.0f} s CPU)")
    server.query(f"DROP TABLE {table} SYNC")
    same = all(runs[0][name].equals(runs[1][name]) for name in runs[1].rows)
    return f"{million_rows} million, {shape}", *costs, "the same" if same else "DIFFERENT"


def main(names: list[str]) -> None:
    """Print the table, for the shapes named or for all. A number among them is millions of rows."""
    size = next((int(x) for x in names if x.isdecimal()), 100)
    shapes = [_SHAPES[x] for x in names if not x.isdecimal()] or _SHAPES.values()
    with ClickHouse.started(max_memory_usage=_CAP) as server:
        rows = (_row(server, shape, size) for shape in shapes)
        print_table(("rows", "ClickHouse", "DuckDB", "results"), rows)


if __name__ == "__main__":
    main(sys.argv[1:])
