"""The support that `mine` chooses for its rules and reversals where the user gives none.

They are by-products of that command. At the items' own threshold they can take most of its time,
and in a small table they would rest on a row or two.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

from dbmine.counting.items.catalogue import Items
from dbmine.options import MiningOptions
from dbmine.stats import tuning

# The options with which a user has said what a table should hold.
_SUPPORT = ("min_support", "min_count", "tests")
_THRESHOLDS = {
    "rules": ("min_confidence", "min_chi2_norm", "min_lift", "max_body", "keep_redundant"),
    "confounders": ("theta",),
}


@dataclass(frozen=True)
class OwnSupport:
    """The limits on a chosen support: at least `floor` baskets, and work within `budget`.

    Work is the number of sets of items that have to be tried.
    """

    floor: int
    budget: float

    @classmethod
    def of(cls, table: str, options: MiningOptions, items: Items) -> "OwnSupport | None":
        """Return the limits for `rules` or `confounders`, or None if the user set a threshold."""
        default = MiningOptions()
        names = (*_SUPPORT, *_THRESHOLDS[table])
        if any(getattr(options, name) != getattr(default, name) for name in names):
            return None
        lines = int(items.counts[: len(items)].sum())
        budget = max(tuning.LEAST_SET_BUDGET, tuning.SETS_FOR_EACH_LINE * lines)
        # A target narrows the work itself, and may be rarer than any support that would fit.
        return cls(max(items.min_count, tuning.ENOUGH_ROWS), math.inf if options.target else budget)

    def least_count(self, work: Callable[[int], int], highest: int) -> int:
        """Return the least support whose `work` fits. Above `highest` there must be no work."""
        counts = range(self.floor, highest + 1)
        if work(self.floor) <= self.budget:
            return self.floor
        return self.floor + bisect_left(counts, True, key=lambda x: work(x) <= self.budget)
