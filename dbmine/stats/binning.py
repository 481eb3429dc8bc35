"""Bins of a numeric column, made from its histogram. Equal values always share a bin."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from dbmine.stats import tuning

# Beyond this normal score, which leaves 0.13% of the rows, a tail is one fine bin.
_LAST_SCORE = 3.0
# A bin has outliers if its mean is this many times as far beyond its inner end as that end is from
# the middle. The tail of a lognormal with σ = 2 reaches about 1.2.
_OUTLYING = 2
# A cut may move to a rounder number across this share of the smaller range beside it.
_ROUNDING_SHARE = 0.25

# Gives, for a value, the round values on either side of it: the roundest first.
RoundValues = Callable[[float], Iterable[Sequence[float]]]


@dataclass(frozen=True)
class Bin:
    """Neighbouring values of a column: the least, the greatest, their weight and their mean.

    The mean is exact where the histogram had a bucket for each value, and otherwise good to a
    bucket's width. No engine adds it up, so it is the same on all.
    """

    low: float
    high: float
    weight: float
    mean: float


@dataclass(frozen=True)
class Histogram:
    """A column's numbers in narrow buckets, in order: each one's least and greatest, and weight.

    No bucket is empty, and none overlaps another. `whole` says that no number is a fraction.
    """

    low: np.ndarray
    high: np.ndarray
    weight: np.ndarray
    whole: bool

    @classmethod
    def of_values(cls, values: Sequence[float], weights: Sequence[float]) -> "Histogram":
        """Return the histogram with a bucket for each different value. Values may repeat."""
        distinct, places = np.unique(np.array(values, np.float64) + 0.0, return_inverse=True)
        whole = bool((distinct == np.floor(distinct)).all())
        return cls(distinct, distinct, np.bincount(places, weights), whole)

    def __len__(self) -> int:
        return len(self.low)

    def middle_ranks(self) -> np.ndarray:
        """Return, for each bucket, the share of the weight that lies below its middle."""
        return (np.cumsum(self.weight) - self.weight / 2) / self.weight.sum()


def fine_bins(histogram: Histogram) -> list[Bin]:
    """Return up to `tuning.FINE_BINS` bins in order, narrow enough to hold a number fixed.

    With no more buckets than that, each is a bin. Otherwise the bins are equal steps of the normal
    score Φ⁻¹(rank) from −3 to 3, so they hold fewer rows in the tails, where values lie far apart.
    A single value with a step's worth of weight, such as zero or a cap, has a bin to itself.
    """
    low, high, weight = histogram.low, histogram.high, histogram.weight
    starts = np.arange(len(histogram))
    if len(histogram) > tuning.FINE_BINS:
        edges = scipy.special.ndtr(np.linspace(-_LAST_SCORE, _LAST_SCORE, tuning.FINE_BINS - 1))
        step = np.searchsorted(edges, histogram.middle_ranks())
        begins = np.diff(step, prepend=-1) > 0
        tied = (low == high) & (weight >= np.diff([0, *edges, 1])[step] * weight.sum())
        for place in sorted(np.flatnonzero(tied), key=lambda place: -weight[place]):
            if begins.sum() + (~begins[place : place + 2]).sum() <= tuning.FINE_BINS:
                begins[place : place + 2] = True
        starts = np.flatnonzero(begins)
    middle = low + (high - low) / 2
    bins = []
    for start, stop in pairwise([*starts, len(histogram)]):
        total = weight[start:stop].sum()
        mean = middle[start:stop] @ (weight[start:stop] / total)
        bins.append(Bin(float(low[start]), float(high[stop - 1]), float(total), float(mean)))
    return bins


def capped_means(bins: Sequence[Bin]) -> np.ndarray:
    """Return the value by which each of a column's bins enters an average over some of its rows.

    That is the bin's mean, unless outliers carry the mean far beyond the bin's inner end: its other
    rows would then seem to be outliers too. Such a bin counts as that end.

    >>> usual = [Bin(x, x + 1, 100, x + 0.5) for x in range(6)]
    >>> capped_means([*usual, Bin(6, 8000, 8, 1005.0)]).tolist()[-2:]
    [5.5, 6.0]
    """
    low, high, mean = np.array([(x.low, x.high, x.mean) for x in bins]).T
    # By bins and not by rows, so that a common zero does not make the spread nil.
    lower, middle, upper = (low[len(bins) * quarter // 4] for quarter in (1, 2, 3))
    inner = np.clip(middle, low, high)
    reach = _OUTLYING * np.maximum(np.abs(inner - middle), upper - lower)
    return np.where(np.abs(mean - inner) > reach, inner, mean)


def cuts_between(bins: Sequence[Bin]) -> list[float]:
    """Return a cut in each gap between bins. A value belongs above a cut that it equals."""
    halfway = ((a.high, a.high / 2 + b.low / 2, b.low) for a, b in pairwise(bins))
    return [middle if middle > below else above for below, middle, above in halfway]


def round_cuts(histogram: Histogram, count: int, round_values: RoundValues) -> list[float]:
    """Return ascending cuts that make up to `count` ranges of roughly equal weight.

    A bucket first goes to the range that holds its middle rank. Each cut then moves to the roundest
    value nearby, but a range of one value stays alone. A value belongs above a cut that it equals.
    """
    low, high = histogram.low, histogram.high
    below = np.concatenate([[0], np.cumsum(histogram.weight)])
    ranges = np.floor(count * (below[:-1] + below[1:]) / (2 * below[-1]))
    starts = [*np.flatnonzero(np.diff(ranges, prepend=-1)), len(histogram)]
    cuts = []
    for before, start, after in zip(starts, starts[1:], starts[2:], strict=False):
        alone = low[before] == high[start - 1] or low[start] == high[after - 1]
        smaller = min(below[start] - below[before], below[after] - below[start])
        near = np.flatnonzero(
            np.abs(below - below[start]) <= _ROUNDING_SHARE * smaller * (not alone)
        )
        least, most, exact = high[near[0] - 1], low[near[-1]], float(low[start])
        if low[before] < least and most == high[after - 1]:
            # A lone value may be a stand-in such as 9999, which must not stretch the range below.
            most = min(most, 2 * least - low[before])
        near_to = exact if exact <= most else float(least)
        choices = ([x for x in each if least < x <= most] for each in round_values(near_to))
        roundest = next(filter(None, choices), [exact])
        cuts.append(min(roundest, key=lambda x: abs(x - near_to)))
    return cuts
