"""Reading CSV files, beside DuckDB's own reader. `speed.py` runs these cases."""

import sys
from collections.abc import Iterator
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from scripts.benchmarks import data
from scripts.benchmarks.comparing import Row, compared, dbmine_command
from scripts.benchmarks.measure import measure

_OURS, _THEIRS = data.FOLDER / "ours.parquet", data.FOLDER / "theirs.parquet"
_LINES_IN_GIGABYTE = 12_300_000
_COLUMNS = 1500
_SALES = """
SELECT 500000 + range // 10 AS invoice, 10000 + item AS stock_code,
    'PRODUCT ' || upper(md5(item::TEXT)[:14]) || if(item % 50 = 0, ', LARGE', '') AS description,
    1 + hash(range * 7) % 12 AS quantity,
    TIMESTAMP '2024-01-01' + to_seconds(range // 10 * 20) AS sold_at,
    (1 + item % 900) / 100 AS price, 10000 + hash(range // 10) % 50000 AS customer,
    ['United Kingdom', 'France', 'Österreich'][1 + (hash(range // 10) % 3)::INT] AS country
FROM (
    SELECT range, floor(1000 * pow(hash(range * 3 + 1) % 1000000 / 1e6, 2))::INT AS item
    FROM range({lines})
)
"""
_DUCKDB = "import duckdb, sys; duckdb.sql('SET enable_progress_bar = false;' + sys.argv[1])"


def clean_csv(lines: int = _LINES_IN_GIGABYTE) -> Iterator[Row]:
    """A shop's export of eight columns, in which a basket may repeat an item."""

    def write(path: Path) -> None:
        duckdb.sql(f"COPY ({_SALES.format(lines=lines)}) TO '{path}' (FORMAT csv)")

    source = data.kept(f"sales-{lines}.csv", write)
    yield _beside_duckdb(
        f"`items`, a clean CSV of {source.stat().st_size / 1e9:.2g} GB",
        [source, "--basket", "invoice", "--item", "description"],
        "SELECT description AS item, count(DISTINCT invoice) AS count "
        f"FROM read_csv('{source}') GROUP BY item",
        most=1.5,
    )


def wide_csv(rows: int = 20_000) -> Iterator[Row]:
    """A column for each product, with a quantity in one cell of twenty."""

    def write(path: Path) -> None:
        random = np.random.default_rng(0)
        cells = (
            (random.random(rows) < 0.05) * random.integers(1, 6, rows) for _ in range(_COLUMNS)
        )
        pyarrow.csv.write_csv(pa.table({f"p{i}": x for i, x in enumerate(cells)}), path)

    source = data.kept(f"quantities-{rows}.csv", write)
    bought = f"SELECT count(nullif(COLUMNS(*), 0)) AS '\\0' FROM read_csv('{source}')"
    yield _beside_duckdb(
        f"`items --wide --presence`, a CSV of {rows:,} × {_COLUMNS:,} quantities",
        [source, "--wide", "--presence"],
        bought,
        most=3,
    )


def _beside_duckdb(work: str, arguments: list[object], sql: str, most: float) -> Row:
    ours, theirs = measure(
        dbmine_command("items", *arguments, "--min-count", 1, output=_OURS),
        [sys.executable, "-c", _DUCKDB, f"COPY ({sql}) TO '{_THEIRS}'"],
    )
    counts = _counts(_OURS)
    answers = f"the same {len(counts):,} counts" if counts == _counts(_THEIRS) else "DIFFERENT"
    return compared(work, ours, "DuckDB", theirs, 1 / most, answers)


def _counts(path: Path) -> dict[str, int]:
    """From a row for each item, or from one row with a column for each."""
    rows = pq.read_table(path).to_pylist()
    return {row["item"]: row["count"] for row in rows} if "item" in rows[0] else rows[0]
