"""When each item was on sale, and the counts of the period that two items share.

An item's period runs from its first sale to its last. Gaps, as between two seasons, cut it into
*stretches*. An *epoch* is a run of days in which no item's stretch begins or ends. An *era* has the
epochs in which about as much was on sale.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from dbmine.counting.coding.coded import Coded
from dbmine.errors import InputError
from dbmine.sources.layouts.times import TimeColumn
from dbmine.stats import tuning

# The counts by item and day come back from the engine, so the days must be few.
_MOST_DAYS = 20_000
# The chance that any item which was always on sale is taken for one that came or went; and
# the same for one that has a gap.
_ALPHA = 0.05


@dataclass(frozen=True)
class Periods:
    """The periods of the staged items, in the days of the column `time`."""

    time: TimeColumn
    # The days that have baskets, in order, and the epoch of each.
    days: np.ndarray
    epoch: np.ndarray
    # By item: the places in `days` where its period begins and ends. They are those of the whole
    # source unless chance cannot account for the time without a sale.
    first: np.ndarray
    last: np.ndarray
    # By stretch: its item, and its first and last epoch.
    stretches: np.ndarray
    # Running totals, up to each epoch: the baskets; and by [item, epoch], those with the item.
    baskets_before: np.ndarray
    sold_before: np.ndarray

    @property
    def changing(self) -> np.ndarray:
        """A mask of the items that were not on sale all the time."""
        return (self.first > 0) | (self.last < len(self.days) - 1)

    @property
    def interrupted(self) -> np.ndarray:
        """A mask of the items that have a gap in their period."""
        return np.bincount(self.stretches[:, 0], minlength=len(self.first)) > 1

    def meet(self, a: int, b: int) -> bool:
        """Say whether two items were ever on sale at the same time."""
        x, y = (self.stretches[self.stretches[:, 0] == item] for item in (a, b))
        return bool(((x[:, 1, None] <= y[:, 2]) & (y[:, 1] <= x[:, 2, None])).any())

    def eras(self) -> np.ndarray:
        """Return the era of each epoch.

        Where less is on sale, a basket of one size shows a larger appetite. So an era allows what
        is on sale to vary only as much as a range of sizes allows the appetite to.
        """
        item, first, last = self.stretches.T
        offered = np.bincount(item, self.baskets_before[last + 1] - self.baskets_before[first])
        rate = (self.sold_before[:, -1] / offered)[item]
        count = len(self.baskets_before)
        on_sale = (np.bincount(first, rate, count) - np.bincount(last + 1, rate, count)).cumsum()
        shortfall = np.log(on_sale.max() / np.maximum(on_sale[:-1], 1e-9))
        return (shortfall // math.log(tuning.SIZE_RATIO)).astype(np.int64)

    def shared(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the places in `days` between which both items of each pair were on sale."""
        return np.maximum(self.first[a], self.first[b]), np.minimum(self.last[a], self.last[b])

    def margins(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return n, n_a and n_b in each pair's shared period, gaps and all. With none, 0."""
        start, end = (self.epoch[x] for x in self.shared(a, b))
        stop = np.maximum(start, end + 1)
        n = self.baskets_before[stop] - self.baskets_before[start]
        return n, *(self.sold_before[x, stop] - self.sold_before[x, start] for x in (a, b))

    def shown(self, places: Sequence[int] | np.ndarray) -> list[str]:
        """Return the days at some places in `days`, as the user would write them."""
        return [self.time.shown(day) for day in self.days[list(places)].tolist()]


def find_periods(shards: Sequence[Coded], codes: np.ndarray) -> Periods:
    """Count the sales of the items with these `codes` by day, in shards without repeated lines."""
    engine, time = shards[0].engine, shards[0].time
    assert time
    weight = "weight" if "weight" in shards[0].attributes else "1"

    def counts(query: str, **parts: str) -> pa.Table:
        own = ({"baskets": x.baskets, "lines": x.lines, "weight": weight} for x in shards)
        found = (engine.fetch("count days", engine.render(query, **x, **parts)) for x in own)
        return pa.concat_tables(x.filter(x["n"].to_numpy() > 0) for x in found)

    by_day = counts("strata/count_days")
    _require_days(by_day, time.name)
    days, place = np.unique(by_day["day"].to_numpy(), return_inverse=True)
    before = np.append(0, np.bincount(place, by_day["n"].to_numpy()).cumsum()).astype(np.int64)
    numbered = {"code": codes.astype(np.int32), "item": np.arange(len(codes), dtype=np.int32)}
    sales = counts("strata/count_sales", items=engine.upload("items", pa.table(numbered)))
    item, day, n = (column.to_numpy() for column in sales.columns)
    place = np.searchsorted(days, day)
    first, last, rate = _ends(item, place, np.bincount(item, n, len(codes)), before)
    owner, begin, end = _stretches(item, place, first, last, rate, before)
    starts = np.setdiff1d(np.concatenate([[0], begin, end + 1]), len(days))
    epoch = np.searchsorted(starts, np.arange(len(days)), "right") - 1
    sold = np.zeros((len(codes), len(starts) + 1), np.int64)
    np.add.at(sold, (item, epoch[place] + 1), n)
    baskets = np.append(before[starts], before[-1])
    stretches = np.column_stack([owner, epoch[begin], epoch[end]])
    return Periods(time, days, epoch, first, last, stretches, baskets, sold.cumsum(axis=1))


def _ends(
    item: np.ndarray, place: np.ndarray, totals: np.ndarray, before: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each item's first and last day, as places, and its rate, from its days with a sale.

    `before` counts the baskets before each place. An item that sells at the rate r misses m baskets
    in a row with the chance exp(−rm). Where that is no surprise, its period goes on to the end.
    """
    end = len(before) - 2
    first, last = np.full(len(totals), end), np.zeros(len(totals), np.int64)
    np.minimum.at(first, item, place)
    np.maximum.at(last, item, place)
    rate = totals / np.maximum(before[last + 1] - before[first], 1)
    surprise = math.log(2 * max(1, len(totals)) / _ALPHA)
    came, went = (rate * x > surprise for x in (before[first], before[-1] - before[last + 1]))
    return np.where(came, first, 0), np.where(went, last, end), rate


def _stretches(
    item: np.ndarray,
    place: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    rate: np.ndarray,
    before: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut the items' periods wherever two sales lie too far apart for chance, as in `_ends`.

    Returns by stretch its item, and its first and last place.
    """
    width = len(before)
    item, place = np.divmod(np.unique(item.astype(np.int64) * width + place), width)
    missed = (before[place[1:]] - before[place[:-1] + 1]) * (item[1:] == item[:-1])
    (gaps,) = np.nonzero(rate[item[1:]] * missed > math.log(max(1, len(item)) / _ALPHA))
    owner = np.append(np.arange(len(first)), item[gaps]) * width
    begin, end = (
        np.sort(owner + np.append(own, place[at])) for own, at in ((first, gaps + 1), (last, gaps))
    )
    return begin // width, begin % width, end % width


def _require_days(by_day: pa.Table, column: str) -> None:
    if by_day["day"].null_count:
        blank = by_day.filter(by_day["day"].is_null())["n"].to_numpy().sum()
        raise InputError(
            f"--time {column} is blank for {blank:,} of the baskets. Fill it in or leave them "
            "out, with --query."
        )
    if (count := len(by_day["day"].unique())) > _MOST_DAYS:
        raise InputError(
            f"--time {column} has {count:,} different values, and at most {_MOST_DAYS:,} are "
            "allowed. Turn it into dates, or numbers of days or weeks, with --query."
        )
