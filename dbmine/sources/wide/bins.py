"""Cutting a column of numbers at its quantiles. A value falls in the bin of its middle rank."""

from collections import Counter
from dataclasses import dataclass

from dbmine.sources.source import Source
from dbmine.sources.wide.values import Values


@dataclass(frozen=True)
class Bin:
    """The least and the greatest of its values."""

    low: float
    high: float
    whole: bool = True

    @property
    def label(self) -> str:
        """`low..high`, or the one value."""
        ends = (repr(end + 0.0).removesuffix(".0") for end in (self.low, self.high))
        return "..".join(dict.fromkeys(ends))


def query_bins(source: Source, number: str, weight: str | None, count: int) -> list[Bin]:
    """Up to `count` bins of `number`, which is SQL."""
    engine = source.engine
    sql = engine.render(
        "cut_at_quantiles",
        rows=source.relation,
        number=number,
        weight=engine.render("as_number", value=weight or 1),
        bins=count,
    )
    rows = engine.fetch("find quantiles", sql).to_pylist()
    return [Bin(row["low"], row["high"], not row["fractions"]) for row in rows]


def listed_bins(values: Values, count: int) -> list[Bin]:
    """The same from the values in hand, which are `all_digits`. It spares a query a column."""
    rows: Counter[float] = Counter()
    for text, n in values.counts.items():
        rows[float(text)] += n
    members: dict[int, list[float]] = {}
    below = 0
    for number, n in sorted(rows.items()):
        members.setdefault(count * (2 * below + n) // (2 * values.rows), []).append(number)
        below += n
    return [Bin(each[0], each[-1]) for each in members.values()]
