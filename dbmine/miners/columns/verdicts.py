"""Why two columns go together, and which of their values carry it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dbmine.miners.columns.links import Link
from dbmine.miners.columns.tester import Tester
from dbmine.stats.families import Crosstab

_MOST_CARRIERS = 5
_LEAST_RESIDUAL = 3.0


@dataclass(frozen=True)
class Carrier:
    """A value of each column, with the baskets that have both and those that chance would give."""

    a: str
    b: str
    n: int
    expected: float
    # In standard errors; below zero where the two values avoid each other.
    residual: float


@dataclass(frozen=True)
class ColumnVerdict:
    """What the graph says of two columns, in the order that they were asked about."""

    a: str
    b: str
    # `a->b`, `b->a`, `two-way`, `linked`, `explained`, `independent`, `undecided`, `untestable`
    # or `dummies`.
    verdict: str
    explained_by: list[str]
    link: Link | None
    # A sentence, if one column is a copy or function of the other, or both are dummies.
    remark: str | None
    n: int
    chi2: float
    df: int
    p: float
    strength: float
    # {"a": labels, "b": labels, "n": counts by [a, b]}.
    cells: dict[str, Any]
    carriers: list[Carrier]


def carriers(pair: Crosstab, first: Sequence[str], second: Sequence[str]) -> list[Carrier]:
    """The cells that are furthest from independence; of equals, those above it first."""
    residuals = pair.residuals.ravel()
    order = np.lexsort((-residuals.round(6), -np.abs(residuals).round(6)))[:_MOST_CARRIERS]
    cells = zip(*np.unravel_index(order, pair.residuals.shape), strict=True)
    return [
        Carrier(
            first[i],
            second[j],
            int(pair.observed[i, j]),
            float(pair.expected[i, j]),
            float(pair.residuals[i, j]),
        )
        for i, j in cells
        if abs(pair.residuals[i, j]) >= _LEAST_RESIDUAL
    ]


def explaining(tester: Tester, a: int, b: int, sets: Sequence[Sequence[int]]) -> list[int]:
    """The first of `sets` given which a and b are independent, less its needless columns."""
    for given in ([x for x in each if x not in (a, b)] for each in sets):
        if given and not tester.dependent(test := tester(a, b, given)) and test.n:
            for column in list(given):
                fewer = [x for x in given if x != column]
                if fewer and tester.independent(tester(a, b, fewer)):
                    given = fewer
            return given
    return []
