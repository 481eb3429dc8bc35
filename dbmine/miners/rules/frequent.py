"""Frequent itemsets, level by level: each level's candidates are counted in SQL."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dbmine.counting.items.counter import PairCounts
from dbmine.errors import RunError
from dbmine.journal import progress
from dbmine.miners.rules.forecast import most_sets
from dbmine.miners.shared.batching import batches, expand, places_in_runs, slices, slices_by_size
from dbmine.miners.shared.run import Run
from dbmine.miners.shared.sweep import PairJudge
from dbmine.resources import format_size
from dbmine.stats.keys import sort_keys


@dataclass(frozen=True)
class Itemsets:
    """The frequent sets of one size, in order, each with its rarest item first."""

    sets: np.ndarray
    counts: np.ndarray
    # Sorted: (the number of a set's prefix in the level below) × items + its last item.
    keys: np.ndarray


class FrequentSets(PairJudge):
    """Finds the frequent sets. With the mask `heads`, only those that a rule for one needs."""

    def __init__(self, run: Run, heads: np.ndarray | None) -> None:
        self._run, self._heads = run, heads
        self._own_support = run.own_support("rules")
        self.min_count = run.items.min_count
        self._item_count = count = len(run.items)
        self.reach = np.full(count, count)
        self._pairs: list[np.ndarray] = [np.empty((0, 3), np.int64)]
        self.levels = [
            Itemsets(np.arange(count)[:, None], run.items.counts[:count], np.arange(count))
        ]

    def judge(self, block: PairCounts) -> None:
        for rows in slices(len(block.pairs)):
            n_ab = block.totals(rows)
            numbers = np.flatnonzero(n_ab >= self.min_count)
            a, b = block.pairs.pairs(numbers + rows.start)
            self._pairs.append(np.column_stack([b, a, n_ab[numbers]]))
        self._choose_support()
        self._require_room(2, sum(map(len, self._pairs)))

    def grow(self, largest: int) -> Iterator[np.ndarray]:
        """Yield blocks of frequent sets of 2 to `largest` items, each row ending with its count.

        Call it once the pairs are swept. While a block is out, `levels` has all smaller sizes.
        """
        self._choose_support()
        pairs = np.concatenate(self._pairs)
        self._pairs.clear()
        if self._heads is not None:
            near = self._heads.copy()
            near[pairs[self._heads[pairs[:, :2]].any(axis=1), :2]] = True
            pairs = pairs[near[pairs[:, :2]].all(axis=1)]
        self._add_level(pairs[np.argsort(sort_keys(pairs.T[:2]))])
        yield pairs
        for size in range(3, largest + 1):
            if not len(self.levels[-1].sets):
                return
            kept, total = [np.empty((0, size + 1), np.int64)], 0
            candidates = self._candidates(last=size == largest)
            for batch in batches(candidates, self._run.batch_rows(1, by_class=False, items=size)):
                self._run.triple_candidates += len(batch)
                counts = self._run.counter.count(batch)[:, 0]
                frequent = np.flatnonzero(counts >= self.min_count)
                self._require_room(size, total := total + len(frequent))
                found = np.column_stack([batch[frequent], counts[frequent]])
                kept += [found] * (size < largest)
                yield found
            self._add_level(np.concatenate(kept))

    def find(self, sets: np.ndarray) -> np.ndarray:
        """Return the number of each of `sets` in its level, or -1 if it is not frequent."""
        numbers = sets[:, 0]
        for level, item in zip(self.levels[1:], sets.T[1:], strict=False):
            keys = numbers * self._item_count + item
            place = np.minimum(np.searchsorted(level.keys, keys), len(level.keys) - 1)
            numbers = np.where((numbers >= 0) & (level.keys[place] == keys), place, -1)
        return numbers

    def _choose_support(self) -> None:
        """If the run chooses the support, raise it as far as the pairs seen so far call for."""
        if not self._own_support:
            return
        pairs = np.concatenate(self._pairs)
        rarest, _, n_ab = pairs.T

        def work(count: int) -> int:
            # The pairs, and the triples that two pairs with the same rarest item make.
            partners = np.bincount(rarest[n_ab >= count])
            return int((partners * (partners + 1) // 2).sum())

        chosen = self._own_support.least_count(work, int(n_ab.max(initial=0)))
        self.min_count = self._run.thresholds["rule_min_count"] = max(self.min_count, chosen)
        self._pairs = [pairs[n_ab >= self.min_count]]

    def _add_level(self, counted: np.ndarray) -> None:
        sets = counted[:, :-1]
        keys = self.find(sets[:, :-1]) * self._item_count + sets[:, -1]
        self.levels.append(Itemsets(sets, counted[:, -1], keys))

    def _candidates(self, *, last: bool) -> Iterator[np.ndarray]:
        """Yield Apriori's candidates of the next size: the sets whose subsets are all frequent."""
        level = self.levels[-1]
        size = level.sets.shape[1] + 1
        earlier = places_in_runs(level.keys // self._item_count)

        def join(rows: slice) -> np.ndarray:
            row, partner = expand(np.arange(rows.start, rows.stop) - earlier[rows], earlier[rows])
            sets = np.column_stack([level.sets[rows][row], level.sets[partner, -1]])
            if last and self._heads is not None:
                sets = sets[self._heads[sets].any(axis=1)]
            for left_out in range(size - 2):
                sets = sets[self.find(np.delete(sets, left_out, axis=1)) >= 0]
            return sets

        parts = list(slices_by_size(earlier))
        for done, sets in enumerate(self._run.map(join, parts)):
            progress(f"Counting sets of {size} items", done, len(parts))
            yield sets

    def _require_room(self, size: int, count: int) -> None:
        if count > most_sets(self._run, size):
            raise RunError(
                f"Over {count:,} sets of {size} items are frequent, too many for rules within "
                f"{format_size(self._run.resources.memory)}. Raise --min-support, or lower "
                "--max-body."
            )
