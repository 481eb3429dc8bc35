"""How many sets will be frequent, from the counts of a sample of them.

The sample grows an item at a time, and each survivor stands for the sets that were not drawn, as
in Knuth's estimate of a search tree.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from dbmine.errors import RunError
from dbmine.miners.shared.run import Run
from dbmine.resources import format_size

# Each itemset may give several rules; beyond this many, nobody could use the result.
_MOST_SETS = 50_000_000
# Its items, count and key, and a copy of them while its level is put together.
_BYTES_PER_KEPT_SET = 100
_DRAWS = 4096
# An estimate is seldom wrong by this factor, so only one that far over a limit stops a run.
_DOUBT = 2


def most_sets(run: Run, size: int) -> int:
    """Return how many sets of this size may be frequent.

    The largest sets become rules at once, but the smaller ones have to stay in memory.
    """
    if size > max(2, run.options.max_body):
        return _MOST_SETS
    return min(_MOST_SETS, run.resources.standing_bytes // _BYTES_PER_KEPT_SET)


def roughly(count: float) -> int:
    """Round a count to two significant figures."""
    return int(float(f"{count:.2g}"))


@dataclass(frozen=True)
class Level:
    """Some frequent sets of one size: their counts, and how many sets each stands for."""

    size: int
    counts: np.ndarray
    weights: np.ndarray

    @property
    def sets(self) -> float:
        """The estimated number of frequent sets of this size."""
        return float(self.weights.sum())

    def count_that_leaves(self, sets: float) -> int:
        """Return the least count that no more than so many `sets` are estimated to reach."""
        order = np.argsort(-self.counts)
        beyond = int(np.searchsorted(np.cumsum(self.weights[order]), sets))
        return int(self.counts[order[min(beyond, len(order) - 1)]]) + 1


@dataclass(frozen=True)
class Forecast:
    """A sample of the frequent sets of each size from 2, up to the first that has too many."""

    run: Run
    levels: list[Level]

    @classmethod
    def of(cls, run: Run, min_count: int) -> "Forecast":
        """Sample the sets in at least `min_count` baskets, with the same draws on any engine."""
        draw = np.random.default_rng(0)
        counts = run.items.counts[: len(run.items)]
        heads = run.targets(rarer=False)
        usable = counts >= min_count
        sets = np.flatnonzero(usable if heads is None else usable & heads[: len(counts)])[:, None]
        weights, levels = np.ones(len(sets)), []
        # Common items are drawn more often, since more of their sets are frequent.
        chances = np.sqrt(counts) * usable
        for size in range(2, run.options.max_body + 2):
            if not len(sets):
                break
            chances /= chances.sum()
            parents = sets[draw.choice(len(sets), _DRAWS, p=weights / weights.sum())]
            added = draw.choice(len(counts), _DRAWS, p=chances)
            # A set can be reached by adding any of its items last, but for its head.
            weights = weights.sum() / _DRAWS / chances[added] / (size - (heads is not None))
            new = (parents != added[:, None]).all(axis=1)
            sets, weights = np.column_stack([parents, added])[new], weights[new]
            found = run.counter.count(sets)[:, 0]
            sets, weights, found = (x[found >= min_count] for x in (sets, weights, found))
            levels.append(Level(size, found, weights))
            if levels[-1].sets > _DOUBT * most_sets(run, size):
                break
        return cls(run, levels)

    def over(self, share: float) -> Level | None:
        """Return the first level with more than this `share` of the sets allowed, if any."""
        return next((x for x in self.levels if x.sets > share * most_sets(self.run, x.size)), None)

    def warning(self) -> str | None:
        """Say how many sets to expect and how to get fewer, if a level is near its limit."""
        if not (first := self.over(1 / _DOUBT)):
            return None
        run, level = self.run, self.over(_DOUBT) or first
        most = most_sets(run, level.size)
        within = f" within {format_size(run.resources.memory)}" * (most < _MOST_SETS)
        shorter = f", or --max-body {first.size - 2}" * (first.size > 2)
        return (
            f"About {roughly(level.sets):,} sets of {level.size} items are in "
            f"{run.items.min_count:,} baskets or more, and rules can take {roughly(most):,}"
            f"{within}. Use --min-count {self._count_that_fits()} in place of any "
            f"--min-support{shorter}."
        )

    def _count_that_fits(self) -> int:
        forecast, count = self, self.run.items.min_count
        # A sample says little about sets far commoner than most, so it is drawn again.
        while level := forecast.over(1 / _DOUBT):
            count = level.count_that_leaves(most_sets(self.run, level.size) / _DOUBT**3)
            forecast = Forecast.of(self.run, count)
        return count


def foresee(run: Run) -> None:
    """Stop if the rules are sure to be too many, and warn if they may be."""
    if not any(_may_be_many(run, size) for size in range(2, run.options.max_body + 2)):
        return
    forecast = Forecast.of(run, run.items.min_count)
    if warning := forecast.warning():
        if forecast.over(_DOUBT):
            raise RunError(warning)
        run.journal.warn(warning)


def _may_be_many(run: Run, size: int) -> bool:
    """Say whether the number of items and the baskets' sizes allow too many sets of this size."""
    many = most_sets(run, size) / _DOUBT
    if math.comb(len(run.items), size) <= many:
        return False
    sizes, baskets = run.counter.basket_sizes()
    occurrences = scipy.special.comb(np.minimum(sizes, len(run.items)), size) @ baskets
    return bool(occurrences / run.items.min_count > many)
