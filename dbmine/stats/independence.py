"""The one call shape of a test of conditional independence, for items and for columns.

A test is an object. It is called with a batch of questions, so that it can count them together,
and returns their outcomes in the same order:

    outcomes = test([(x, y), (x, y, z), (x, w, y, z)])
    outcomes.p[1]  # x and y given z
"""

from collections.abc import Sequence
from typing import Protocol, TypeVar

import numpy as np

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
