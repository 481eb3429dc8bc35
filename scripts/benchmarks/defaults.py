"""What `mine` gives with no thresholds, on a real catalogue that changes and on a small survey."""

import time
from collections.abc import Iterator
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

import dbmine
from scripts.benchmarks import data
from scripts.benchmarks.comparing import judged
from scripts.benchmarks.sales import target_row

_RETAIL = {
    "basket": "InvoiceNo",
    "item": "StockCode",
    "label": "Description",
    "quantity": "Quantity",
    "adjust_for": "CustomerID",
    "time": "InvoiceDate",
}
_POSTAGE = {"POST", "DOT", "C2"}


def small_survey(seed: int, rows: int = 300, questions: int = 60) -> pa.Table:
    """Answers on a scale of five that go by six traits. Up to a third of each column is blank."""
    random = np.random.default_rng(seed)
    traits, columns = random.normal(size=(6, rows)), {}
    for i in range(questions):
        level = np.digitize(traits[i % 6] + random.normal(size=rows), [-1.6, -0.5, 0.5, 1.6])
        blank = random.random(rows) < random.uniform(0, 1 / 3)
        columns[f"q{i}"] = pa.array(np.array(list("abcde"))[level], mask=blank)
    return pa.table(columns)


def _timed(source: object, options: dict[str, Any]) -> tuple[dbmine.Results, list[str]]:
    """Run `mine`, and return its results and a row on its processor time against `links`'s."""
    seconds = {}
    # The first run also pays for imports, so it is repeated.
    for command in ("links", "links", "mine"):
        start = time.process_time()
        with dbmine.open(source, **options) as baskets:
            results = baskets.run(command)
        seconds[command] = time.process_time() - start
    ratio = seconds["mine"] / seconds["links"]
    target = judged("at most 2×", ratio <= 2)
    return results, ["processor time of `mine` against `links`", f"{ratio:.1f}×", target]


def rows(seed: int) -> Iterator[list[str]]:
    """The benchmark's rows."""
    yield ["a survey of 300 × 60 with blanks", *_timed(small_survey(seed), {"wide": True})[1]]
    try:
        source = data.public("online-retail-dated.parquet")
    except data.MissingData as reason:
        yield ["Online Retail", f"skipped: {reason}", "", ""]
        return
    results, speed = _timed(source, _RETAIL)
    yield ["Online Retail, by code, customer and `--time`", *speed]
    sold = duckdb.read_parquet(str(source)).filter("Quantity > 0")
    names = sold.aggregate("StockCode, count(DISTINCT Description)", "StockCode").fetchall()
    renamed = {code for code, count in names if count > 1}
    code = {x["item"]: x["code"] for x in results.items.to_pylist()}
    claims = [x for x in results.links.to_pylist() if x["relation"] == "apart" or x["direction"]]
    for what, codes in (("postage", _POSTAGE), ("a renamed product", renamed)):
        count = sum(not codes.isdisjoint([code[x["a"]], code[x["b"]]]) for x in claims)
        yield target_row("", f"substitutes and arrows with {what}", [count], most=0)
