"""Why two columns go together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dbmine.miners.columns.tester import Tester


@dataclass(frozen=True)
class ColumnVerdict:
    """What the graph says of two columns, in the order that they were asked about."""

    a: str
    b: str
    # `a->b`, `b->a`, `two-way`, `linked`, `explained`, `independent`, `undecided`, `untestable`
    # or `dummies`.
    verdict: str
    explained_by: list[str]
    n: int
    df: int
    p: float
    strength: float
    # {"a": labels, "b": labels, "n": counts by [a, b]}.
    cells: dict[str, Any]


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
