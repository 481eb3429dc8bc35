"""Cutting a column of numbers at its quantiles. A value falls in the bin of its middle rank."""

from collections import Counter
from dataclasses import dataclass

from dbmine.sources.source import Source
from dbmine.sources.wide.values import Values


@dataclass(frozen=True)
class Bin:
    """A range of a column's numbers, from its least value to its greatest.

    It is `whole` if none of its values is a fraction.
    """

    low: float
    high: float
    whole: bool = True

    @property
    def label(self) -> str:
        """The bin as text: `low..high`, or the value alone if it has only one."""
        ends = (repr(end + 0.0).removesuffix(".0") for end in (self.low, self.high))
        return "..".join(dict.fromkeys(ends))


def query_bins(source: Source, number: str, weight: str | None, count: int) -> list[Bin]:
    """Return up to `count` bins of about equal weight, in order, from one query on the source.

    `number` and `weight` are SQL on a source row. Ties are never split, so there may be fewer.
    """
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
    """Return the bins that `query_bins` would for unweighted rows, but without a query.

    The column's values must be listed, and be nothing but digits.
    """
    rows: Counter[float] = Counter()
    for text, n in values.counts.items():
        rows[float(text)] += n
    members: dict[int, list[float]] = {}
    below = 0
    for number, n in sorted(rows.items()):
        members.setdefault(count * (2 * below + n) // (2 * values.rows), []).append(number)
        below += n
    return [Bin(each[0], each[-1]) for each in members.values()]
