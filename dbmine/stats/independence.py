"""The one call shape of a test of conditional independence, for items and for columns.

A test is an object. It is called with a batch of questions, so that it can count them together,
and returns their outcomes in the same order:

    outcomes = test([(x, y), (x, y, z), (x, w, y, z)])
    outcomes.p[1]  # x and y given z
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
import scipy

# (x, y, *given), as numbers of items or columns: are x and y independent given the others?
Question = tuple[int, ...]
# Millions of questions come as the rows of an array.
Questions = Sequence[Question] | np.ndarray


class Outcomes(Protocol):
    """What a test found for a batch of questions. Each array has one entry for each question."""

    @property
    def statistic(self) -> np.ndarray:
        """The test statistic, which is about χ²-distributed if x and y are independent."""

    @property
    def df(self) -> np.ndarray:
        """The statistic's degrees of freedom, which are also its mean under independence."""

    @property
    def p(self) -> np.ndarray:
        """The probability of so large a statistic if x and y are independent."""


_Found = TypeVar("_Found", bound=Outcomes, covariant=True)


class IndependenceTest(Protocol[_Found]):
    """A test of conditional independence, whose outcomes may say more than `Outcomes` asks."""

    def __call__(self, questions: Questions, /) -> _Found:
        """Count what all the questions need, and return their outcomes in order."""


@dataclass(frozen=True)
class Dependence:
    """Outcomes that also measure how strong each dependence is, whatever the kind of test.

    The statistic is taken to be noncentral χ², with the variance 2·df under independence and a
    noncentrality that grows in step with `n`. `df` need not be whole; 0 means nothing to test.
    """

    # The rows that each test was judged on.
    n: np.ndarray
    statistic: np.ndarray
    df: np.ndarray

    def __getitem__(self, tests: slice | np.ndarray) -> "Dependence":
        return Dependence(self.n[tests], self.statistic[tests], self.df[tests])

    @property
    def excess(self) -> np.ndarray:
        """The statistic less its mean under independence, which estimates the noncentrality."""
        return self.statistic - self.df

    @property
    def effect(self) -> np.ndarray:
        """The strength √(excess / n), which is on the scale of φ or of a correlation."""
        return np.sqrt(np.maximum(self.excess, 0) / np.maximum(self.n, 1))

    @property
    def p(self) -> np.ndarray:
        """P(χ² ≥ statistic) with `df` degrees of freedom, and 1 where there is nothing to test."""
        return np.where(self.df > 0, scipy.special.chdtrc(self.df, self.statistic), 1.0)

    def critical(self, p: float) -> np.ndarray:
        """Return the statistic at which each test would have this p, or ∞ with nothing to test."""
        return np.where(self.df > 0, scipy.special.chdtri(self.df, p), np.inf)

    def chance_above(self, cutoff: np.ndarray) -> np.ndarray:
        """Return the probability that a new sample of the same size exceeds each finite `cutoff`.

        It is a normal approximation that allows for the noise in both samples.
        """
        shifts = _root(self.excess) + _root(cutoff - self.df)
        spread = np.sqrt(2 * (2 * self.df + shifts**2) + 1e-9)
        return scipy.special.ndtr((self.statistic - cutoff) / spread)

    def lead_over(self, other: "Dependence") -> np.ndarray:
        """Return by how many standard errors each excess is above that of its test in `other`."""
        shifts = _root(self.excess) + _root(other.excess)
        return (self.excess - other.excess) / np.sqrt(2 * (self.df + other.df) + shifts**2 + 1e-9)


def chance_of_lead(lead: float) -> float:
    """Return Φ(lead / √2), the probability that a new sample also has a positive lead."""
    return math.erfc(-lead / 2) / 2


def _root(excess: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(excess, 0))
