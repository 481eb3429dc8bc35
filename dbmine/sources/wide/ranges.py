"""Ranges with round ends, of numbers, dates or times of day: the items of such a column."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

import numpy as np

from dbmine.stats.binning import Histogram, cuts_between, fine_bins, round_cuts

_EPOCH = datetime(1970, 1, 1)
_DAY = 86_400
_MONTH_STEPS = (1200, 120, 60, 12, 6, 3, 1)
_SECOND_STEPS = (_DAY, 43_200, 21_600, 10_800, 3600, 1800, 900, 300, 60, 10, 1)
# As multiples of a power of ten. The steps in one entry are equally round.
_NUMBER_STEPS = (["1"], ["0.5"], ["0.25", "0.2"])
_FLOAT_DIGITS = 16


@dataclass(frozen=True)
class Ranges:
    """The ranges of a column, in order. Range i runs from `cuts[i - 1]` to just below `cuts[i]`."""

    cuts: list[float]
    # `low..high`, or the value of a range that has only one. Whole numbers and days include the
    # upper end; fractions and times leave it to the next range.
    labels: list[str]


def round_ranges(histogram: Histogram, count: int) -> Ranges:
    """Return up to `count` ranges of a column of numbers, of roughly equal weight.

    >>> round_ranges(Histogram.of_values(range(17, 91), [1] * 74), 3).labels
    ['17..39', '40..59', '60..90']
    """
    whole = histogram.whole
    cuts = round_cuts(histogram, count, lambda x: _round_numbers(x, whole=whole))
    ends = [float(histogram.low[0]), *cuts, float(histogram.high[-1])]
    lows = [_outward(ends[0], ends[1], whole=whole), *cuts]
    highs = [*(cut - whole for cut in cuts), _outward(ends[-1], ends[-2], whole=whole)]
    spans = _spans(histogram, cuts, lows, highs)
    return Ranges(cuts, [_label(repr(x + 0.0).removesuffix(".0") for x in span) for span in spans])


def date_ranges(histogram: Histogram, count: int, *, few: int, clock: bool) -> Ranges:
    """Return up to `count` ranges of days since 1970, cut at round dates or times.

    With at most `few` values, each is a range. If `clock`, they are times of day with no date.
    """
    if len(histogram) <= few and (histogram.low == histogram.high).all():
        cuts = cuts_between(fine_bins(histogram))
        in_days = histogram.whole
    else:
        cuts = round_cuts(histogram, count, _round_moments)
        in_days = bool(cuts) and all(cut.is_integer() for cut in cuts)
    highs = [*(cut - in_days for cut in cuts), histogram.high[-1]]
    spans = _spans(histogram, cuts, [histogram.low[0], *cuts], highs)
    texts = [[_moment(x).isoformat(" ") for x in span] for span in spans]
    # Seconds are shown only if they tell ranges apart.
    minutes = {span[0][:16] for span in texts}
    shown = slice(11 * clock, 10 if in_days and not clock else 16 + 3 * (len(minutes) < len(texts)))
    return Ranges(cuts, [_label(text[shown] for text in span) for span in texts])


def _spans(
    histogram: Histogram, cuts: list[float], lows: Sequence[float], highs: Sequence[float]
) -> list[tuple[float, float]]:
    """Return each range's two ends. A range that holds one value has that value for both."""
    least = histogram.low[np.searchsorted(histogram.high, [-np.inf, *cuts])].tolist()
    greatest = histogram.high[np.searchsorted(histogram.low, [*cuts, np.inf]) - 1].tolist()
    ranges = zip(least, greatest, lows, highs, strict=True)
    return [(a, a) if a == b else (low, high) for a, b, low, high in ranges]


def _label(ends: Iterator[str]) -> str:
    return "..".join(dict.fromkeys(ends))


def _round_numbers(number: float, *, whole: bool) -> Iterator[list[float]]:
    """Yield the multiples on either side of a number of ever finer steps: 10, 5, 2.5 or 2, 1"""
    exact = Decimal(repr(number))
    for power in range(exact.adjusted() + 1, exact.adjusted() - _FLOAT_DIGITS, -1):
        for alike in _NUMBER_STEPS:
            steps = (Decimal(each).scaleb(power) for each in alike)
            usable = [step for step in steps if not whole or step == int(step)]
            yield [float(way(exact / x) * x) for x in usable for way in (math.floor, math.ceil)]


def _outward(end: float, inner: float, *, whole: bool) -> float:
    """Return a column's least or greatest value, rounded outward by under a tenth of its range."""
    exact = Decimal(repr(end))
    power = (exact - Decimal(repr(inner))).adjusted() - 1
    step = Decimal(1).scaleb(max(power, 0) if whole else power)
    return float((math.floor if end < inner else math.ceil)(exact / step) * step)


def _round_moments(days: float) -> Iterator[list[float]]:
    """Yield the starts on either side of a moment of ever shorter periods: years, months, ..."""
    moment = _moment(days)
    month = moment.year * 12 + moment.month - 1
    for step in _MONTH_STEPS:
        starts = (divmod((month // step + later) * step, 12) for later in (0, 1))
        yield [float((datetime(y, m + 1, 1) - _EPOCH).days) for y, m in starts if 0 < y < 10_000]
    for step in _SECOND_STEPS:
        yield [(round(days * _DAY) // step + later) * step / _DAY for later in (0, 1)]


def _moment(days: float) -> datetime:
    return _EPOCH + timedelta(seconds=round(days * _DAY))
