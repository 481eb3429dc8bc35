"""Which baskets a run compares with each other, and whether Python or the engine sums them."""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from dbmine.counting.items.census import Census
from dbmine.stats.basket_classes import UNSTRATIFIED, BasketClasses, classify

# Beyond this, a counter for each pair and basket class costs more than summing strata in SQL.
_MOST_CLASS_COUNTERS = 10**8


@dataclass(frozen=True)
class Stratification:
    """The strata of a run. By default all the baskets are one."""

    by_size: bool
    # Whether the strata are so many that the engine sums them. There is then one basket class.
    in_engine: bool = False
    classes: BasketClasses = UNSTRATIFIED
    # The class of each bin of the census's histogram, or 0 for all.
    class_of_bin: np.ndarray | int = 0


def stratify(census: Census, item_count: int, *, by_size: bool) -> Stratification:
    """Set baskets apart by any context, and perhaps by size, to test so many items' pairs."""
    by_context = "context" in census.coded.attributes
    if not (by_size or by_context):
        return Stratification(by_size)
    histogram = census.count_sizes()
    if by_context and "context" not in histogram.columns:
        return Stratification(by_size, in_engine=True)
    context = np.zeros(len(histogram.bins), np.int64)
    if by_context:
        ranks = pc.rank(histogram.bins["context"].combine_chunks(), tiebreaker="dense")
        context = ranks.to_numpy().astype(np.int64)
    size, baskets = histogram.sizes
    classes, class_of_bin = classify(context, size if by_size else None, baskets)
    counters = classes.count * math.comb(item_count, 2)
    if (classes.count > census.MOST_CLASSES or counters > _MOST_CLASS_COUNTERS) and np.ptp(context):
        return Stratification(by_size, in_engine=True)
    if classes.count == 1:
        return Stratification(by_size)
    return Stratification(by_size, classes=classes, class_of_bin=class_of_bin)
