"""`mine` on up to a billion rows within a gigabyte, with keys in order and in none."""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

import duckdb

from scripts.benchmarks import data
from scripts.benchmarks.comparing import (
    OURS,
    THEIRS,
    Row,
    compared,
    dbmine_command,
    same_results,
    within_a_gigabyte,
)
from scripts.benchmarks.measure import Cost, measure

_LONG = ("--basket", "basket", "--item", "item")
_SIZES = (1, 10, 100)
_PLOT = Path("docs/images/scaling.png")
# About ten lines a basket, of 1,000 items; a customer has about ten baskets.
_LINES = """
SELECT hash(range) % ({rows} // 10) AS number,
    floor(1000 * pow(hash(range * 3 + 1) % 1000000 / 1e6, 2))::INT AS item
FROM range({rows})
"""
SORTED, TEXT, PAIR = "sorted integer keys", "text keys", "a key of two columns and text items"
_SHAPES = {
    SORTED: "SELECT number::BIGINT AS basket, item FROM ({lines}) ORDER BY basket",
    TEXT: "SELECT md5(number::TEXT) AS basket, item, "
    "(hash(number * 7) % ({rows} // 100))::INT AS customer FROM ({lines})",
    PAIR: "SELECT 'store ' || number % 500 AS store, (number // 500)::INT AS basket, "
    "'product number ' || item AS item FROM ({lines})",
}


def source(shape: str, million_rows: int) -> Path:
    """A Parquet file of so many million lines, in one of the shapes SORTED, TEXT and PAIR."""
    rows = million_rows * 10**6
    sql = _SHAPES[shape].format(lines=_LINES.format(rows=rows), rows=rows)
    return data.kept(
        f"{shape.replace(' ', '-')}-{million_rows}m.parquet",
        lambda path: duckdb.sql(f"COPY ({sql}) TO '{path}' (FORMAT parquet)"),
    )


def _folder(shape: str, million_rows: int) -> Path:
    return data.FOLDER / f"{shape} {million_rows}"


@cache
def _cost(shape: str, million_rows: int, *options: str) -> Cost:
    keys = ("--basket", "store") * (shape == PAIR)
    command = ("mine", source(shape, million_rows), *keys, *_LONG, "--memory", "1GB", *options)
    output = OURS if options else _folder(shape, million_rows)
    return measure(dbmine_command(*command, output=output))[0]


def large() -> Iterator[Row]:
    command = ("mine", data.large_shop(100), *_LONG)
    (tenth,) = measure(dbmine_command("mine", data.large_shop(10), *_LONG, "--memory", "1GB"))
    full, free = measure(
        dbmine_command(*command, "--memory", "1GB"), dbmine_command(*command, output=THEIRS)
    )
    work = "`mine`, a shop of 100 million rows, `--memory 1GB`"
    yield work, full, f"no limit: {free}", "", within_a_gigabyte(full), same_results(OURS, THEIRS)
    yield compared(work, full, "a tenth of the rows", tenth, 1 / 12, "")


def unordered() -> Iterator[Row]:
    *_, tenth, size = _SIZES
    for shape in (TEXT, PAIR):
        work, full = f"`mine`, {size} million rows in no order, {shape}", _cost(shape, size)
        ordered = _cost(SORTED, size)
        answers = same_results(_folder(shape, size), _folder(SORTED, size), labels=shape == TEXT)
        yield compared(work, full, SORTED, ordered, 1 / 3, answers)
        yield compared(work, full, "a tenth of the rows", _cost(shape, tenth), 1 / 12, "")
        yield work, "", "", "", within_a_gigabyte(full), ""
    _plot({shape: [_cost(shape, each) for each in _SIZES] for shape in (SORTED, TEXT)})


def customers() -> Iterator[Row]:
    size = _SIZES[-1]
    ours = _cost(TEXT, size, "--adjust-for", "customer")
    work = f"`mine`, {size} million rows in no order, by a million customers"
    yield compared(work, ours, "not by customer", _cost(TEXT, size), 1 / 3, "")
    yield work, "", "", "", within_a_gigabyte(ours), ""


def billion() -> Iterator[Row]:
    work, full = "`mine`, a billion sorted rows, `--memory 1GB`", _cost(SORTED, 1000)
    yield compared(work, full, "a tenth of the rows", _cost(SORTED, 100), 1 / 12, "")
    yield work, "", "", "", within_a_gigabyte(full), ""


def _plot(costs: dict[str, Sequence[Cost]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    measures = {"seconds": "time (s)", "megabytes": "peak memory (MB)"}
    for axes, (field, title) in zip(figure.subplots(1, 2), measures.items(), strict=True):
        for label, series in costs.items():
            axes.plot(_SIZES, [getattr(cost, field) for cost in series], "o-", label=label)
        axes.set(xscale="log", xlabel="million rows", title=f"mine --memory 1GB: {title}")
        axes.set(**({"yscale": "log"} if field == "seconds" else {"ylim": (0, 1100)}))
        axes.grid(which="both", alpha=0.25)
        axes.legend()
    figure.savefig(_PLOT, dpi=100)
