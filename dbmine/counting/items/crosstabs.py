"""Full cross-tabulations of a few items, from the counts of their subsets."""

from collections.abc import Mapping

import numpy as np

from dbmine.counting.items.counter import Counter
from dbmine.counting.requests.itemsets import NO_ITEM


class Crosstabs:
    """For each row of `sets`, the baskets with every combination of its items.

    Only the baskets that answered all of them count.
    """

    def __init__(
        self,
        counter: Counter,
        sets: np.ndarray,
        by_class: bool,
        known: Mapping[int, np.ndarray] | None = None,
    ) -> None:
        """Count what is needed. Subset `s` has the columns whose bits are set in `s`.

        `known` has totals by subset, which spare a count where there is one class. A row may end
        in NO_ITEM, which no basket holds.
        """
        self._sets = sets
        self._totals, self._singles = counter.margins(by_class)
        blanks, width = counter.items.has_blanks, sets.shape[1]
        self._known = dict(known or {}) if len(self._totals) == 1 and not blanks else {}
        wanted = [
            s for s in range(2**width) if blanks or (s.bit_count() > 1 and s not in self._known)
        ]
        members = (np.array(wanted, np.int64)[:, None] >> np.arange(width) & 1).astype(bool)
        possible = ~(members & (sets == NO_ITEM)[:, None, :]).any(axis=2)
        # An item that is not in a subset must still have been answered.
        subsets = np.where(members, sets[:, None, :], counter.items.answers(sets)[:, None, :])
        count = counter.count_any if blanks else counter.count_distinct
        counts, place = count(subsets[possible], by_class)
        self._wanted = wanted
        # The last row is for the subsets that cannot occur.
        self._counts = np.vstack([counts, np.zeros_like(self._totals)])
        self._place = np.full(possible.shape, len(counts))
        self._place[possible] = place

    def __len__(self) -> int:
        return len(self._sets)

    @property
    def words_in_table(self) -> int:
        """The number of counters in one row's table."""
        return 2 ** self._sets.shape[1] * len(self._totals)

    def tables(self, rows: slice) -> np.ndarray:
        """Counts by [row, combination, class]; a combination's bits say which items are in."""
        sets = self._sets[rows]
        count, width = sets.shape
        table = np.empty((count, 2**width, len(self._totals)), np.int64)
        table[:, 0] = self._totals
        for column, items in enumerate(sets.T):
            table[:, 1 << column] = self._singles[items] * (items != NO_ITEM)[:, None]
        for subset, counts in self._known.items():
            table[:, subset, 0] = counts[rows]
        table[:, self._wanted] = self._counts[self._place[rows]]
        # Inclusion and exclusion, one item at a time: "with or without" less "with" is "without".
        for column in range(width):
            halves = table.reshape(count, 2 ** (width - column - 1), 2, -1)
            halves[:, :, 0] -= halves[:, :, 1]
        return table
