"""All that the search for a graph knows of the data: a score of families, and a test."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from dbmine.stats.independence import Dependence, IndependenceTest, Questions

# Some columns, by their numbers.
Given = tuple[int, ...]
Edge = tuple[int, int]
# A column, and its parents in ascending order.
Family = tuple[int, Given]

# Scores are whole numbers of this part of a nat, so that equivalent graphs tie exactly.
UNITS = 1000


class Score(Protocol):
    """A penalised log-likelihood that is a sum over the families of a graph."""

    # The number of rows that it is a likelihood of.
    n: int

    def allows(self, child: int, parents: Given) -> bool:
        """Say whether the data are enough to score this family."""

    def gains(self, families: Sequence[Family]) -> list[int]:
        """Return each family's score less that of its child without parents, in `UNITS`."""


class ColumnTest(IndependenceTest[Dependence], Protocol):
    """A test of independence between columns. The search repeats questions, so it should cache."""

    def screen(self, questions: Questions) -> Dependence:
        """Answer as cheaply as possible, to rank many questions. It may overstate a dependence."""

    def too_thin(self, pairs: Sequence[Edge]) -> np.ndarray:
        """Say for each pair whether so few rows bear on it that no test of it can be trusted."""
