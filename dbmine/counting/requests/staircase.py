"""A set of pairs given as one range of partners for each item, and numbered in that order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Staircase:
    """The pairs (a, b) with `low[a] <= b < high[a]`, where a < b."""

    low: np.ndarray
    high: np.ndarray

    @classmethod
    def up_to(cls, reach: np.ndarray) -> "Staircase":
        """The pairs of each item with the rarer items that come before `reach[item]`."""
        low = np.arange(1, len(reach) + 1)
        return cls(low, np.maximum(low, reach))

    @classmethod
    def one(cls, a: int, b: int) -> "Staircase":
        """The staircase of the single pair (a, b), where a < b."""
        low = np.full(b + 1, b)
        return cls(low, low + (np.arange(b + 1) == a))

    def __len__(self) -> int:
        return int(self._starts[-1])

    @cached_property
    def _starts(self) -> np.ndarray:
        return np.concatenate([[0], np.cumsum(self.high - self.low)])

    @property
    def base(self) -> np.ndarray:
        """For each item, what to add to a partner to get their pair's number."""
        return self._starts[:-1] - self.low

    def between(self, low: np.ndarray | int, high: np.ndarray | int) -> "Staircase":
        """The pairs whose partner is also from `low` up to `high`."""
        start = np.clip(low, self.low, self.high)
        return Staircase(start, np.clip(high, start, self.high))

    def cut(self, start: int, stop: int) -> "Staircase":
        """The pairs numbered from `start` up to `stop`."""
        return self.between(start - self.base, stop - self.base)

    def pairs(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The items a and b of the pairs with these numbers."""
        a = np.searchsorted(self._starts, numbers, side="right") - 1
        return a, numbers - self._starts[a] + self.low[a]

    def numbers(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The number of each pair, or -1 where it is not in the set."""
        known = a < len(self.low)
        a = np.where(known, a, 0)
        inside = known & (self.low[a] <= b) & (b < self.high[a])
        return np.where(inside, self._starts[a] + b - self.low[a], -1)
