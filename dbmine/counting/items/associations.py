"""Tests of two items given others, among like baskets, however many the strata are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dbmine.counting.items.counter import Counter
from dbmine.counting.items.crosstabs import Crosstabs
from dbmine.counting.requests.itemsets import NO_ITEM
from dbmine.counting.strata.sums import ODDS_TERMS, SPREAD_TERMS, TEST_TERMS
from dbmine.stats.association import Association
from dbmine.stats.basket_classes import BasketClasses
from dbmine.stats.odds import OddsRatio, odds_ratio

# Which of a row's given items a test holds fixed, by their places from 0.
Places = tuple[int, ...]
Rows = slice | np.ndarray
_ALL = slice(None)


@dataclass(frozen=True)
class Tabled:
    """A block of rows, as counts by [row, combination, stratum]."""

    table: np.ndarray
    classes: BasketClasses

    def given(self, places: Places, rows: Rows = _ALL) -> Association:
        """The tests of some rows."""
        table = self.table[rows]
        count, combinations, strata = table.shape
        given = combinations.bit_length() - 3
        # An axis for each given item, the last item first, as the bits of a combination have it.
        if unused := tuple(given - place for place in range(given) if place not in places):
            table = table.reshape(count, *[2] * given, 4, strata).sum(axis=unused)
        return Association.of(table.reshape(count, 4 << len(places), strata), self.classes)

    def with_all(self) -> np.ndarray | None:
        """The baskets that hold all of a row's items, where they were counted."""
        return self.table[:, -1].sum(axis=1)


@dataclass(frozen=True)
class Summed:
    """The same, as the engine's sums by [row, condition, term] for each choice of places."""

    sums: Mapping[Places, np.ndarray]

    def given(self, places: Places, rows: Rows = _ALL) -> Association:
        """The tests of some rows."""
        return Association.of_sums(self.sums[places][rows])

    def with_all(self) -> np.ndarray | None:
        """They were not counted."""
        return None


Tests = Tabled | Summed


class Associations:
    """For each row of `sets`, its first two items given some of the rest, which may be NO_ITEM."""

    def __init__(
        self,
        counter: Counter,
        sets: np.ndarray,
        choices: Sequence[Places],
        known: Mapping[int, np.ndarray] | None = None,
        *,
        spreads: bool = False,
    ) -> None:
        """Count for the tests given each of `choices`. `known` is as for `Crosstabs`.

        Only with `spreads` are the tests sure to have a φ.
        """
        self._counter = counter
        self._count = len(sets)
        self._crosstabs = None if counter.sums_in_sql else Crosstabs(counter, sets, True, known)
        self.words_in_row = self._crosstabs.words_in_table if self._crosstabs else 64
        terms = (*TEST_TERMS, *SPREAD_TERMS * spreads)
        self._sums = _sums(counter, sets, choices, terms) if counter.sums_in_sql else {}

    def __len__(self) -> int:
        return self._count

    def block(self, rows: slice) -> Tests:
        """The tests of a run of rows. Any thread may call this."""
        if self._crosstabs is None:
            return Summed({places: sums[rows] for places, sums in self._sums.items()})
        return Tabled(self._crosstabs.tables(rows), self._counter.classes)


def odds_ratios(counter: Counter, pairs: np.ndarray) -> tuple[OddsRatio, np.ndarray]:
    """Each pair's odds ratio among like baskets, and its baskets beyond what chance would give."""
    if counter.sums_in_sql:
        r, s, *others = counter.sum_strata(pairs, ODDS_TERMS)[:, 0].T
        return OddsRatio.of_sums(r, s, *others), r - s
    table = Crosstabs(counter, pairs, True).tables(_ALL)
    cells = np.stack(
        [counter.classes.by_stratum(table[:, i], i.bit_count()) for i in range(4)], axis=1
    )
    return odds_ratio(cells), Association.of(table, counter.classes).excess[:, 0]


def _sums(
    counter: Counter, sets: np.ndarray, choices: Sequence[Places], terms: Sequence[str]
) -> dict[Places, np.ndarray]:
    """Choices of one size go in one batch of requests."""
    found: dict[Places, np.ndarray] = {}
    for size in sorted(set(map(len, choices))):
        alike = [places for places in choices if len(places) == size]
        requests = np.stack([sets[:, [0, 1, *(2 + x for x in places)]] for places in alike])
        complete = (requests != NO_ITEM).all(axis=2)
        sums = np.zeros((*complete.shape, 2**size, len(terms)))
        sums[complete] = counter.sum_strata(requests[complete], terms)
        found |= dict(zip(alike, sums, strict=True))
    return found
