"""The histogram of a column of numbers, in bounded memory, and SQL for a number's bin."""

import math
from collections.abc import Sequence

import numpy as np

from dbmine.sources.source import Source
from dbmine.stats.binning import Histogram

# A bucket of several values with more of the weight than this is too coarse for the fine bins.
_MOST_IN_BUCKET = 0.01
_BRANCHES = 8


def query_histogram(
    source: Source, number: str, weight: str | None, *, exact: bool
) -> tuple[Histogram, bool]:
    """Return the histogram of a column's finite numbers, and whether it also has infinite ones.

    `number` and `weight` are SQL on a source row. If `exact`, each value has a bucket. Otherwise
    buckets are 0.2% as wide as their distance from a centre, so any column has some thousands. The
    centre is 0, unless values crowd far from it, as years do; that takes a second query.
    """
    histogram, infinite = _buckets(source, number, weight, None if exact else 0.0)
    low, high, weights = histogram.low, histogram.high, histogram.weight
    coarse = np.flatnonzero((low < high) & (weights > _MOST_IN_BUCKET * weights.sum()))
    if not len(coarse):
        return histogram, infinite
    below = np.cumsum(weights[coarse])
    median = coarse[np.searchsorted(below, below[-1] / 2)]
    return _buckets(source, number, weight, float(low[median]))


def bin_sql(number: str, cuts: Sequence[float], first: int = 0) -> str:
    """Return SQL for `first` plus how many of the ascending `cuts` are at most `number`.

    It is a tree of CASE with eight branches to a node. Two branches would take fewer comparisons,
    but twice the time, since each node has its own buffers. NULL gives NULL.
    """
    if not cuts:
        return f"CASE WHEN {number} IS NOT NULL THEN {first} END"
    step, branches = math.ceil((len(cuts) + 1) / _BRANCHES), []
    for start in range(0, len(cuts) + 1, step):
        inner, last = cuts[start : start + step - 1], start + step - 1
        code = bin_sql(number, inner, first + start) if inner else first + start
        test, cut = ("<", cuts[last]) if last < len(cuts) else (">=", cuts[start - 1])
        branches.append(f"WHEN {number} {test} {number_literal(cut)} THEN {code}")
    return f"CASE {' '.join(branches)} END"


def number_literal(number: float) -> str:
    """Return a float as SQL that every engine reads exactly. With no exponent it is a decimal."""
    text = repr(float(number) + 0.0)
    return text if "e" in text else text.removesuffix(".0") if text.endswith(".0") else f"{text}e0"


def _buckets(
    source: Source, number: str, weight: str | None, centre: float | None
) -> tuple[Histogram, bool]:
    engine = source.engine
    infinity = engine.render("as_number", value="'Infinity'")
    bucket = "x"
    if centre is not None:
        bucket = engine.render("number_bucket", centre=number_literal(centre), infinity=infinity)
    sql = engine.render(
        "wide/count_buckets",
        rows=source.relation,
        number=number,
        weight=weight or 1,
        bucket=bucket,
    )
    rows = engine.fetch("count numbers", sql).sort_by("low")
    low, high, weights, fraction = (x.to_numpy().astype(np.float64) for x in rows.columns)
    finite = np.isfinite(low)
    whole = not fraction[finite].any()
    return Histogram(
        low[finite] + 0.0, high[finite] + 0.0, weights[finite], whole
    ), not finite.all()
