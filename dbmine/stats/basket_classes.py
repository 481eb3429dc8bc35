"""Strata of like baskets: the same context, and about the same rest size.

The rest size of a basket is its size less the two tested items, so the stratum that a basket
falls in depends on how many of the two it holds. Counts are therefore kept by *basket class*: a
context and a range of sizes that share their stratum for 0, 1 and 2 tested items.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from dbmine.stats import tuning
from dbmine.stats.sizes import records_empties

_LOG_APPETITES = np.linspace(-15, 15, 301)
# Up to here, a matrix of which classes each stratum has is faster than running sums.
_FEW_CLASSES = 64


@dataclass(frozen=True)
class BasketClasses:
    """The number of basket classes, and how they add up to strata."""

    count: int
    # By [tested items held, stratum]: the stratum is the classes from `starts` up to `stops`.
    starts: np.ndarray
    stops: np.ndarray
    # Whether tests also go by the size less only one of the items. See `Association.bracketed`.
    bracketed: bool = False

    def by_stratum(self, counts: np.ndarray, left_out: Sequence[int]) -> list[np.ndarray]:
        """Turn counts by [..., class] into floats by [..., stratum], once for each of `left_out`.

        That is how many of the baskets' items, 0 to 2, are left out of their size.
        """
        if self.count == 1:
            return [counts.astype(np.float64)] * len(left_out)
        if self.count <= _FEW_CLASSES:
            # Whole numbers add up exactly in any order, and a product is much the fastest way.
            rows = counts.astype(np.float64).reshape(-1, self.count)
            classes = np.arange(self.count)[:, None]
            within = (self.starts[:, None] <= classes) & (classes < self.stops[:, None])
            shape = (*counts.shape[:-1], self.starts.shape[1])
            return [(rows @ within[x].astype(np.float64)).reshape(shape) for x in left_out]
        running = np.zeros((*counts.shape[:-1], self.count + 1))
        np.cumsum(counts, axis=-1, out=running[..., 1:])
        return [
            running.take(self.stops[x], -1) - running.take(self.starts[x], -1) for x in left_out
        ]


UNSTRATIFIED = BasketClasses(1, np.zeros((3, 1), np.int64), np.ones((3, 1), np.int64))


def classify(
    context: np.ndarray,
    size: np.ndarray | None,
    baskets: np.ndarray,
    item_counts: np.ndarray,
    bracketed: bool,
) -> tuple[BasketClasses, np.ndarray]:
    """Sort bins of baskets into classes, given each bin's context number, size and count.

    Returns the classes and the class of each bin. With no sizes, a class is a context.
    """
    ranges, first_range = rest_ranges(size, baskets, item_counts, bracketed)
    width = ranges.max() + 2
    # Sorted by context and then size, so that every stratum is a run of classes.
    keys, own = np.unique(context[:, None] * width + ranges + 1, axis=0, return_inverse=True)
    strata = np.unique(keys)
    strata = strata[strata % width > first_range]
    starts, stops = (
        np.array([np.searchsorted(keys[:, held], strata, side) for held in range(3)])
        for side in ("left", "right")
    )
    # A stratum tells nothing unless some of its baskets can hold just one of the items, or else
    # some can hold both and some neither.
    filled = stops > starts
    useful = filled[1] | (filled[0] & filled[2])
    return BasketClasses(len(keys), starts[:, useful], stops[:, useful], bracketed), own.ravel()


def rest_ranges(
    size: np.ndarray | None, baskets: np.ndarray, item_counts: np.ndarray, strict: bool
) -> tuple[np.ndarray, int]:
    """Number the ranges of rest size, given each bin's basket size and count, and each item's.

    Returns the range by [bin, tested items held], and the first range that tests can use. With no
    sizes, all baskets are in range 0.

    A rest size is of no use if baskets of that size go unrecorded, as they are the ones that hold
    neither item. That is so for empty baskets, and under `strict` for any below the smallest.
    """
    if size is None:
        return np.zeros((len(baskets), 3), np.int64), 0
    edges = _range_edges(size, baskets, item_counts)
    ranges = np.searchsorted(edges, size[:, None] - np.arange(3), "right")
    smallest = int(ranges[:, 0].min()) - 1 if strict else 0
    return ranges - 1, 0 if records_empties(size, baskets) else max(1, smallest)


def _range_edges(size: np.ndarray, baskets: np.ndarray, item_counts: np.ndarray) -> np.ndarray:
    """The first rest size of each range, until few baskets are left.

    Across a range, the appetite that gives such a size grows by `tuning.SIZE_RATIO`. An appetite
    multiplies the odds of every item. Sizes follow it at first, but ever less as baskets come to
    hold much of what sells, so there the ranges are narrower.
    """
    counts, items = np.unique(item_counts[item_counts > 0], return_counts=True)
    log_odds = scipy.special.logit(counts / (baskets.sum() + 1))
    sizes = scipy.special.expit(_LOG_APPETITES[:, None] + log_odds) @ items
    edges = [0, 1]
    while True:
        larger = np.interp(edges[-1], sizes, _LOG_APPETITES) + np.log(tuning.SIZE_RATIO)
        edge = max(edges[-1] + 1, round(np.interp(larger, _LOG_APPETITES, sizes)))
        if baskets[size > edge].sum() < tuning.LAST_RANGE_SHARE * baskets.sum():
            return np.array(edges)
        edges.append(edge)
