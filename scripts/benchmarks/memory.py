"""Shapes of data that each strain another part of memory, run under several limits.

    scripts/benchmark memory [SHAPE...] [LIMIT...]

Each run must stay within its `--memory`, or stop with advice before it passes it.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import duckdb

from dbmine.resources import parse_size
from scripts.benchmarks import data
from scripts.benchmarks.measure import DBMINE, Ending, print_table, run_once

_LIMITS = ("500MB", "1GB", "2GB")
_LONG = "--basket basket --item item"
_RESULTS = data.FOLDER / "memory"


@dataclass(frozen=True)
class Shape:
    """A query that makes a source, and the command to run on it."""

    description: str
    sql: str
    command: str
    suffix: str = "parquet"
    output: str = "results"
    limits: Sequence[str] = _LIMITS


def _uniform(salt: object, of: str = "range") -> str:
    """SQL for a number from 0 to 1 that depends only on `of` and `salt`."""
    return f"(hash(hash({of}) // 2 + hash({salt}) // 2) % 1000000 / 1e6)"


def _lines(rows: int, length: int, items: int, power: int = 2) -> str:
    """Sorted baskets of `length` draws of floor(items · u^power)."""
    item = f"floor({items} * pow({_uniform(1)}, {power}))::INT"
    return f"SELECT range // {length} AS basket, {item} AS item FROM range({rows})"


def _themed(rows: int, length: int, themes: int, items_each: int) -> str:
    """Sorted baskets that each draw from two themes, so that the items of a theme go together."""
    theme = f"floor({themes} * {_uniform('range % 2', f'range // {length}')})"
    item = f"({theme} * {items_each} + floor({items_each} * {_uniform(2)}))::INT"
    return f"SELECT range // {length} AS basket, {item} AS item FROM range({rows})"


def _scattered(rows: int) -> str:
    """Lines in no order, with text items and a key of a store and a 26-character number."""
    return (
        "SELECT 'store ' || number % 500 AS store, lpad(hash(number)::TEXT, 26, '0') AS basket, "
        f"'product number ' || floor(1000 * pow({_uniform(1)}, 2))::INT AS item "
        f"FROM (SELECT range, hash(range) % {rows // 10} AS number FROM range({rows}))"
    )


def _chains(rows: int, columns: int, value: str) -> str:
    """A wide table in which each column shares a random term with the next."""
    terms = (f"({_uniform(i)} + {_uniform(i + 1)})" for i in range(columns))
    listed = ", ".join(f"{value.format(term)} AS c{i}" for i, term in enumerate(terms))
    return f"SELECT {listed} FROM range({rows})"


def _sorted_shape(million: int, limits: Sequence[str] = _LIMITS) -> Shape:
    description = f"`mine`, {million} million sorted rows in which all 500,000 pairs occur"
    return Shape(description, _lines(million * 10**6, 10, 1000), f"mine {_LONG}", limits=limits)


def _scattered_shape(million: int, limits: Sequence[str] = _LIMITS) -> Shape:
    description = f"`mine`, {million} million rows in no order, with long text keys and text items"
    return Shape(
        description, _scattered(million * 10**6), f"mine --basket store {_LONG}", limits=limits
    )


SHAPES = {
    "sorted": _sorted_shape(10),
    "scattered": _scattered_shape(10),
    "pairs": Shape(
        "`pairs`, 3,500 items and their 6 million pairs",
        _lines(2_000_000, 20, 3500, power=1),
        f"pairs {_LONG} --min-expected 1",
    ),
    "items": Shape(
        "`mine`, 5 million rows with 800,000 different items",
        "SELECT basket, 'product number ' || item AS item "
        f"FROM ({_lines(5_000_000, 10, 4_000_000, power=3)})",
        f"mine {_LONG}",
    ),
    "catalogue": Shape(
        "`items`, 4 million rows that each have an item of their own",
        "SELECT range // 10 AS basket, 'product number ' || range AS item FROM range(4000000)",
        f"items {_LONG}",
    ),
    "baskets": Shape(
        "`mine`, 5,000 baskets of 1,000 lines",
        _lines(5_000_000, 1000, 1500),
        f"mine {_LONG}",
    ),
    "labels": Shape(
        "`mine`, 600 items with labels of 2,000 characters",
        "SELECT basket, item || repeat(md5(item::TEXT), 62) AS item "
        f"FROM ({_themed(1_000_000, 10, 60, 10)})",
        f"mine {_LONG}",
    ),
    "customers": Shape(
        "`links`, 2 million rows by 50,000 customers",
        f"SELECT *, hash(basket) % 50000 AS customer FROM ({_lines(2_000_000, 10, 100)})",
        f"links {_LONG} --adjust-for customer",
    ),
    "columns": Shape(
        "`links`, 10,000 rows of 300 categorical columns",
        _chains(10_000, 300, "'level_' || floor(2 * {})::INT"),
        "links --wide",
    ),
    "numbers": Shape(
        "`links`, 1 million rows of 20 numbers", _chains(1_000_000, 20, "{}"), "links --wide"
    ),
    "rules": Shape(
        "`rules`, 1.6 million of them, written as CSV",
        _themed(600_000, 60, 8, 30),
        f"rules {_LONG} --keep-redundant --min-confidence 0.1",
        output="rules.csv",
    ),
    "triples": Shape(
        "`mine`, 24,500 links in cliques of 50, written to a DuckDB file",
        _themed(1_000_000, 20, 20, 50),
        f"mine {_LONG}",
        output="results.duckdb",
    ),
    "graph": Shape(
        "`links`, 535,000 dependent pairs in cliques of 120, nearly as many as 500MB admits",
        _themed(3_000_000, 60, 75, 120),
        f"links {_LONG} --min-expected 1",
        limits=["500MB"],
    ),
    "effects": Shape(
        "`effects`, the drivers among 12 columns of 3 million rows",
        _chains(3_000_000, 12, "'level_' || floor(3 * {})::INT"),
        "effects --outcome c5=level_2",
    ),
    "csv": Shape(
        "`items`, a CSV file of 600 MB",
        _scattered(11_000_000),
        f"items --basket store {_LONG}",
        suffix="csv",
    ),
    "report": Shape(
        "`mine --report`, with 4.5 million pairs and 6,000 links",
        _themed(3_000_000, 10, 600, 5),
        f"mine {_LONG} --min-count 50 --min-expected 0.1 --report {_RESULTS / 'report.html'}",
    ),
    "sorted-100": _sorted_shape(100, ["1GB"]),
    "scattered-100": _scattered_shape(100, ["1GB"]),
}


def command(name: str, limit: str) -> list[object]:
    """The command that runs a shape under a limit. The source is written the first time."""
    shape = SHAPES[name]

    def write(path: Path) -> None:
        with duckdb.connect(config={"memory_limit": "2GB"}) as connection:
            connection.sql("SET enable_progress_bar = false")
            connection.sql(f"COPY ({shape.sql}) TO '{path}' (FORMAT {shape.suffix})")

    source = data.kept(f"memory-{name}.{shape.suffix}", write)
    _RESULTS.mkdir(exist_ok=True)
    action, *options = shape.command.split()
    output = _RESULTS / f"{name}-{shape.output}"
    return [*DBMINE, action, source, *options, "--memory", limit, "--quiet", "-o", output]


def verdict(ending: Ending, limit: str) -> str:
    """A cell of the table: the peak, and whether the run finished, advised, failed or overran."""
    peak = f"{ending.megabytes:,.0f} MB"
    if ending.megabytes * 1e6 > parse_size(limit):
        return f"OVERRUN: {peak}"
    if not ending.status:
        return peak
    advised = ending.status == 1 and "--memory" in ending.last_words
    return f"stops with advice at {peak}" if advised else f"FAILED: {ending.last_words}"


def main(arguments: Sequence[str]) -> None:
    """Run the named shapes under the named limits, or all. Exits with 1 if any breaks its limit."""
    limits = [x for x in arguments if x[0].isdigit()]
    names = [x for x in arguments if x not in limits] or list(SHAPES)
    if unknown := [x for x in names if x not in SHAPES]:
        sys.exit(f"There is no shape {unknown[0]}. There are: {', '.join(SHAPES)}.")
    cells: list[str] = []

    def cell(name: str, limit: str) -> str:
        if not limits and limit not in SHAPES[name].limits:
            return ""
        ending = run_once(command(name, limit))
        said = ending.last_words * bool(ending.status)
        print(f"{name}, {limit}: {ending.cpu_seconds:.0f} s of CPU. {said}", file=sys.stderr)
        cells.append(verdict(ending, limit))
        return cells[-1]

    shown = limits or _LIMITS
    rows = ([f"`{x}`", SHAPES[x].description, *(cell(x, y) for y in shown)] for x in names)
    print_table(["shape", "work", *shown], rows)
    sys.exit(any(x.startswith(("OVERRUN", "FAILED")) for x in cells))


if __name__ == "__main__":
    main(sys.argv[1:])
