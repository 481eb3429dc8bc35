"""Items that follow another: one came as the other went."""

import re

import numpy as np
import pyarrow as pa

from dbmine.counting.requests.itemsets import NO_ITEM
from dbmine.counting.strata.periods import Periods
from dbmine.journal import Journal
from dbmine.output.wording import succession_clause
from dbmine.stats import tuning

# The chance that any two items with unlike names are taken for a handover by luck.
_ALPHA = 0.05


def predecessors(periods: Periods, labels: list[str]) -> np.ndarray:
    """Return by item the one that it follows, or NO_ITEM. No item is followed by two.

    In a large catalogue some item always comes as another goes. So the new one must have the name
    that is most like the old one's, unless so close a handover is unlikely to be chance.
    """
    first, last, days = periods.first, periods.last, len(periods.days)
    went, came = np.flatnonzero(last < days - 1), np.flatnonzero(first > 0)
    likeness, candidates = _Likeness(labels), []
    for old in went.tolist():
        gap, alike = np.abs(first[came] - last[old] - 1), likeness.to(old)
        named = alike[came] >= max(alike.max(), tuning.SUCCESSOR_NAME_SHARE)
        timed = len(went) * len(came) * (2 * gap + 1) / days <= _ALPHA
        fits = (named | timed) & (gap <= tuning.HANDOVER_SHARE * days)
        fits &= (first[came] > first[old]) & (last[came] > last[old])
        for new, apart in zip(came[fits].tolist(), gap[fits].tolist(), strict=True):
            candidates.append((-alike[new], apart, labels[old], labels[new], old, new))
    follows = np.full(len(labels), NO_ITEM)
    for *_, old, new in sorted(candidates):
        if follows[new] == NO_ITEM and old not in follows:
            follows[new] = old
    return follows


class _Likeness:
    """How alike the items' names are: the words that two share, over those that either has."""

    def __init__(self, labels: list[str]) -> None:
        self._words = [set(re.findall(r"\w+", label.casefold())) for label in labels]
        self._lengths = np.array([len(words) for words in self._words])
        self._items_with: dict[str, list[int]] = {}
        for item, words in enumerate(self._words):
            for word in words:
                self._items_with.setdefault(word, []).append(item)

    def to(self, item: int) -> np.ndarray:
        """Return each other item's likeness to this one. Its own is given as 0."""
        shared = np.zeros(len(self._words))
        for word in self._words[item]:
            shared[self._items_with[word]] += 1
        shared[item] = 0
        return shared / np.maximum(self._lengths + self._lengths[item] - shared, 1)


def period_columns(periods: Periods | None, items: np.ndarray) -> dict[str, pa.Array | None]:
    """Return `first_sold` and `last_sold` of some items. Each is NULL unless it came, or went."""
    if not periods:
        return {"first_sold": None, "last_sold": None}
    first, last = periods.first[items], periods.last[items]
    return {
        "first_sold": pa.array(periods.shown(first), pa.string(), mask=first == 0),
        "last_sold": pa.array(periods.shown(last), pa.string(), mask=last == len(periods.days) - 1),
    }


def note_changes(
    journal: Journal, periods: Periods | None, labels: pa.Array, follows: np.ndarray
) -> None:
    """Say how many items came or went, and name the commonest that follows another."""
    if not periods:
        return
    changing, interrupted = int(periods.changing.sum()), int(periods.interrupted.sum())
    if not (changing or interrupted):
        journal.note(f"Going by {periods.time.name!r}, all items were on sale all the time.")
        return
    gaps = f", and {interrupted:,} went unsold for a while" * bool(interrupted)
    journal.note(
        f"Going by {periods.time.name!r}, {changing:,} of {len(follows):,} items came or went"
        f"{gaps}. A pair is judged on the time in which both were on sale."
    )
    if len(later := np.flatnonzero(follows != NO_ITEM)):
        new, old = labels.take([later[0], follows[later[0]]]).to_pylist()
        more = f", and {len(later) - 1:,} more items follow others" * (len(later) > 1)
        journal.note(f"{succession_clause(new, old)}{more}. See the column `follows` of `items`.")
