"""Frequent itemsets, level by level: each level's candidates are counted in SQL."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from dbmine.counting.counter import PairCounts
from dbmine.counting.itemsets import row_keys
from dbmine.errors import RunError
from dbmine.journal import progress
from dbmine.miners.shared.blocks import batches, expand, places_in_runs, slices, slices_by_size
from dbmine.miners.shared.run import Run
from dbmine.miners.shared.sweep import PairJudge
from dbmine.resources import format_size

# Each itemset may give several rules; beyond this many, nobody could use the result.
_MOST_ITEMSETS = 50_000_000
_BYTES_PER_ITEMSET = 100
_ADVICE = "Raise --min-support, lower --max-body, or leave out the largest baskets with --query."


@dataclass(frozen=True)
class Itemsets:
    """The frequent sets of one size, in order, each with its rarest item first."""

    sets: np.ndarray
    counts: np.ndarray
    # Sorted: (the number of a set's prefix in the level below) × items + its last item.
    keys: np.ndarray


class FrequentSets(PairJudge):
    """The levels of frequent sets. With `heads`, only those that a rule for one of them needs."""

    def __init__(self, run: Run, heads: np.ndarray | None) -> None:
        self._run, self._heads = run, heads
        self._item_count = count = len(run.items)
        self.reach = np.full(count, count)
        self._pairs: list[np.ndarray] = [np.empty((0, 3), np.int64)]
        self.levels = [
            Itemsets(np.arange(count)[:, None], run.items.counts[:count], np.arange(count))
        ]
        self._refuse_if_vast(2, count * (count - 1) // 2)

    def judge(self, block: PairCounts) -> None:
        for rows in slices(len(block.pairs)):
            n_ab = block.totals(rows)
            numbers = np.flatnonzero(n_ab >= self._run.items.min_count)
            a, b = block.pairs.pairs(numbers + rows.start)
            self._pairs.append(np.column_stack([b, a, n_ab[numbers]]))
        self._require_room(2, sum(map(len, self._pairs)))

    def grow(self, largest: int) -> None:
        """Find the levels up to sets of size `largest`, once the pairs are swept."""
        pairs = np.concatenate(self._pairs)
        self._pairs.clear()
        if self._heads is not None:
            near = self._heads.copy()
            near[pairs[self._heads[pairs[:, :2]].any(axis=1), :2]] = True
            pairs = pairs[near[pairs[:, :2]].all(axis=1)]
        self._add_level(pairs[np.argsort(row_keys(pairs[:, :2]))])
        for size in range(3, largest + 1):
            if not len(self.levels[-1].sets):
                return
            progress(f"Counting sets of {size} items")
            found = [np.empty((0, size + 1), np.int64)]
            candidates = self._candidates(last=size == largest)
            for batch in batches(candidates, self._run.batch_rows(1, by_stratum=False)):
                self._run.triple_candidates += len(batch)
                counts = self._run.counter.count(batch)[:, 0]
                found.append(np.column_stack([batch, counts])[counts >= self._run.items.min_count])
                self._require_room(size, sum(map(len, found)))
            self._add_level(np.concatenate(found))

    def find(self, sets: np.ndarray) -> np.ndarray:
        """The number of each set in its level, or -1 if it is not frequent."""
        numbers = sets[:, 0]
        for level, item in zip(self.levels[1:], sets.T[1:], strict=False):
            keys = numbers * self._item_count + item
            place = np.minimum(np.searchsorted(level.keys, keys), len(level.keys) - 1)
            numbers = np.where((numbers >= 0) & (level.keys[place] == keys), place, -1)
        return numbers

    def _add_level(self, counted: np.ndarray) -> None:
        sets = counted[:, :-1]
        keys = self.find(sets[:, :-1]) * self._item_count + sets[:, -1]
        self.levels.append(Itemsets(sets, counted[:, -1], keys))

    def _candidates(self, *, last: bool) -> Iterator[np.ndarray]:
        """Apriori's join of sets that differ in their last item, if all subsets are frequent."""
        level = self.levels[-1]
        size = level.sets.shape[1] + 1
        earlier = places_in_runs(level.keys // self._item_count)
        self._refuse_if_vast(size, int(earlier.sum()))

        def join(rows: slice) -> np.ndarray:
            row, partner = expand(np.arange(rows.start, rows.stop) - earlier[rows], earlier[rows])
            sets = np.column_stack([level.sets[rows][row], level.sets[partner, -1]])
            if last and self._heads is not None:
                sets = sets[self._heads[sets].any(axis=1)]
            for left_out in range(size - 2):
                sets = sets[self.find(np.delete(sets, left_out, axis=1)) >= 0]
            return sets

        return self._run.map(join, slices_by_size(earlier))

    def _refuse_if_vast(self, size: int, candidates: int) -> None:
        if candidates <= _MOST_ITEMSETS:
            return
        sizes, baskets = self._run.counter.basket_sizes()
        sizes = np.minimum(sizes, self._item_count)
        occurrences = float((scipy.special.comb(sizes, size) * baskets).sum())
        estimate = min(candidates, occurrences / self._run.items.min_count)
        if estimate > _MOST_ITEMSETS:
            raise RunError(
                f"Rules would take up to {estimate:.1e} sets of {size} items at a count of "
                f"{self._run.items.min_count:,}; the largest basket has {sizes.max():,} frequent "
                f"items at most. {_ADVICE}"
            )

    def _require_room(self, size: int, count: int) -> None:
        resources = self._run.resources
        if count > min(_MOST_ITEMSETS, resources.working_bytes // 2 // _BYTES_PER_ITEMSET):
            raise RunError(
                f"Over {count:,} sets of {size} items are frequent, too many for rules within "
                f"{format_size(resources.memory)}. {_ADVICE}"
            )
