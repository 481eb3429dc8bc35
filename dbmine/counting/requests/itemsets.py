"""Arrays of itemsets. A row lists its items from the rarest down; NO_ITEM pads short rows."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dbmine.stats.keys import numbered, sort_keys, unique_keys

NO_ITEM = -1


def canonical(sets: np.ndarray) -> np.ndarray:
    """A copy of `sets` in which each row runs from its rarest item to its commonest."""
    if all((first >= second).all() for first, second in pairwise(sets.T)):
        return sets.copy()
    return -np.sort(-sets, axis=1)


def without_repeats(sets: np.ndarray) -> np.ndarray:
    """Canonical rows that have each of their items once."""
    sets = canonical(sets)
    sets[:, 1:][sets[:, 1:] == sets[:, :-1]] = NO_ITEM
    return canonical(sets)


def lengths(sets: np.ndarray) -> np.ndarray:
    """The number of items in each row."""
    # By column, since NumPy is slow along short rows.
    return sum((column != NO_ITEM for column in sets.T), np.zeros(len(sets), np.int8))


def distinct(sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different rows in order, and for each row its place among them."""
    keys = sort_keys(sets.T)
    # Apriori's candidates come like this, by the million.
    if (keys[1:] > keys[:-1]).all():
        return sets, np.arange(len(sets))
    place = numbered(keys)
    one_row = np.empty(place.max(initial=-1) + 1, np.int64)
    one_row[place] = np.arange(len(sets))
    return sets[one_row], place


@dataclass(frozen=True)
class RarestPairs:
    """Itemsets, each written as the pairs of its rarest item with each of its others.

    A basket holds a set's items if it holds each of those pairs.
    """

    # The different pairs, as (rarest, other); and by set, the numbers of its own pairs.
    pairs: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, sets: np.ndarray) -> "RarestPairs":
        """Split canonical `sets` into pairs."""
        radix = int(sets[:, 0].max(initial=0)) + 2
        # Column by column, since NumPy is slow along short rows.
        keys, place = unique_keys(np.add(sets.T[1:], sets[:, 0] * radix + 1, order="C"))
        pairs = np.column_stack([keys // radix, keys % radix - 1])
        return cls(pairs, place.T)._keeping(pairs[:, 1] != NO_ITEM)

    def where(self, chosen: np.ndarray) -> "RarestPairs":
        """The sets that the mask `chosen` marks, with only the pairs that they use."""
        if chosen.all():
            return self
        rows, used = self.rows[chosen], np.zeros(len(self.pairs) + 1, bool)
        used[rows] = True
        return RarestPairs(self.pairs, rows)._keeping(used[:-1])

    def _keeping(self, kept: np.ndarray) -> "RarestPairs":
        if kept.all():
            return self
        numbers = np.append(np.where(kept, np.cumsum(kept) - 1, NO_ITEM), NO_ITEM)
        return RarestPairs(self.pairs[kept], numbers[self.rows])
