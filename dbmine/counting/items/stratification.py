"""Which baskets a run compares with each other, and whether Python or the engine sums them."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from dbmine.counting.items.catalogue import Items
from dbmine.counting.items.census import Census
from dbmine.counting.strata.periods import Periods, find_periods
from dbmine.counting.strata.sums import BRACKET_TERMS, TEST_TERMS
from dbmine.stats.basket_classes import UNSTRATIFIED, BasketClasses, classify

# Beyond this, a counter for each pair and basket class costs more than summing strata in SQL.
_MOST_CLASS_COUNTERS = 10**8


@dataclass(frozen=True)
class Stratification:
    """The strata of a run, and the basket classes by which they are counted."""

    by_size: bool
    classes: BasketClasses
    # Whether the strata are so many that the engine sums them. There is then one basket class.
    in_engine: bool = False
    # The class of each bin of the census's histogram, or 0 for all.
    class_of_bin: np.ndarray | int = 0
    # Under `--time`: when each item was on sale.
    periods: Periods | None = None

    @property
    def terms(self) -> tuple[str, ...]:
        """The terms that the engine must sum for a test."""
        return TEST_TERMS + BRACKET_TERMS * self.classes.bracketed

    @property
    def dated(self) -> Periods | None:
        """The periods, if some item was not always on sale, so that they bear on the tests."""
        periods = self.periods
        return periods if periods and (periods.changing | periods.interrupted).any() else None


def stratify(census: Census, items: Items, *, by_size: bool, strict: bool) -> Stratification:
    """Set baskets apart by any context and time, and perhaps by size, for the tests of `items`."""
    bracketed = by_size and strict
    periods = find_periods(census.split_into_shards(), items.codes) if census.coded.time else None
    strata = Stratification(by_size, replace(UNSTRATIFIED, bracketed=bracketed), periods=periods)
    if strata.dated or census.coded.compared:
        return replace(strata, in_engine=True)
    by_context = "context" in census.coded.attributes
    if not (by_size or by_context):
        return strata
    histogram = census.count_sizes()
    if by_context and "context" not in histogram.columns:
        return replace(strata, in_engine=True)
    context = np.zeros(len(histogram.bins), np.int64)
    if by_context:
        ranks = pc.rank(histogram.bins["context"].combine_chunks(), tiebreaker="dense")
        context = ranks.to_numpy().astype(np.int64)
    size, baskets = histogram.sizes
    classes, class_of_bin = classify(
        context, size if by_size else None, baskets, census.code_counts, bracketed
    )
    counters = classes.count * math.comb(items.reaching_support, 2)
    if (classes.count > census.MOST_CLASSES or counters > _MOST_CLASS_COUNTERS) and np.ptp(context):
        return replace(strata, in_engine=True)
    if classes.count == 1:
        return strata
    return replace(strata, classes=classes, class_of_bin=class_of_bin)
