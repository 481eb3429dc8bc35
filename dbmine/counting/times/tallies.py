"""How often each of many small whole-number expressions takes each value, from one scan."""

from collections import Counter
from collections.abc import Mapping, Sequence

from dbmine.sources.source import Source

FIRST_ROWS = 500
# Each expression has so many keys, of which the last stands for NULL.
_VALUES = 20_000
_NULL = _VALUES - 1
_AT_ONCE = 200


def number_rows(source: Source, numbers: Mapping[int, str], first: str | None = None) -> str:
    """Return a query with each of `numbers`, which are SQL, as `x{key}`.

    With the condition `first`, it has only the first rows that meet it.
    """
    render, rows = source.engine.render, source.relation
    if first:
        rows = render("first_rows", rows=rows, kept=first, count=FIRST_ROWS)
    columns = ", ".join(f"{sql} AS x{key}" for key, sql in numbers.items())
    return render("times/read_numbers", rows=rows, numbers=columns)


def tally(source: Source, rows: str, expressions: Sequence[str]) -> list[Counter[int]]:
    """Count the values of each expression on the query `rows`, less NULL. They run from 0."""
    engine, found = source.engine, [Counter[int]() for _ in expressions]
    for start in range(0, len(expressions), _AT_ONCE):
        batch = enumerate(expressions[start : start + _AT_ONCE], start)
        keys = ", ".join(
            f"CAST(coalesce({x}, {_NULL}) AS INTEGER) + {i * _VALUES}" for i, x in batch
        )
        key = engine.render("explode", array=engine.render("array", values=keys))
        sql = engine.render("times/count_keys", numbers=rows, key=key)
        for row in engine.fetch("compare times", sql).to_pylist():
            place, value = divmod(row["tallied"], _VALUES)
            if value != _NULL:
                found[place][value] = row["n"]
    return found


def modulo(value: str, period: float) -> str:
    """Return SQL for a float's remainder, from 0. Not every engine's `mod` takes floats."""
    return f"({value} - {period} * floor(({value}) / {period}))"
