"""Direct links and their arrowheads: the result of the search among items, and among columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

# What an arrowhead rests on, from the weakest evidence up. The last two are only for columns.
NONE, CCU, Y, LCD, FORBID, TIER, LEAF, ROOT, REQUIRE = range(9)
EVIDENCE = (
    None,
    "ccu",
    "y",
    "lcd",
    "forbid",
    "tier",
    "leaf",
    "root",
    "require",
    "calendar",
    "structure",
)
DIRECTIONS = (None, "a->b", "b->a", "two-way")
NO_WITNESS = -1
# `witness` is the third item or column of the best pattern, and `witnesses` how many gave one.
ARROWHEAD = np.dtype(
    [("evidence", "i1"), ("witness", "i4"), ("witnesses", "i8"), ("stability", "f8")]
)


@dataclass(frozen=True)
class Links:
    """Links between numbered items or columns. In each, a's name comes before b's."""

    a: np.ndarray
    b: np.ndarray
    # ARROWHEAD records by [link, end]: first the one at b, which makes a → b, then the one at a.
    heads: np.ndarray

    @classmethod
    def of(cls, pairs: Sequence[tuple[int, int]], heads: Mapping[tuple[int, int], Any]) -> "Links":
        """Make links of `pairs`. `heads[x, y]` has the fields of the arrowhead of x → y, if any."""
        found = np.zeros((len(pairs), 2), ARROWHEAD)
        for link, pair in enumerate(pairs):
            for end, x in enumerate(map(heads.get, (pair, pair[::-1]))):
                if x:
                    witness = NO_WITNESS if x.witness is None else x.witness
                    found[link, end] = EVIDENCE.index(x.evidence), witness, x.witnesses, x.stability
        a, b = np.array(pairs, np.int64).reshape(-1, 2).T
        return cls(a, b, found)

    def __len__(self) -> int:
        return len(self.a)

    def __getitem__(self, rows: slice | np.ndarray) -> "Links":
        return Links(self.a[rows], self.b[rows], self.heads[rows])

    @property
    def direction(self) -> np.ndarray:
        """Each link's direction, as a place in DIRECTIONS."""
        return (self.heads["evidence"] != NONE) @ np.array([1, 2])

    @property
    def stability(self) -> np.ndarray:
        """The stability of each link's direction: that of its weaker arrowhead, or NaN if none."""
        found = self.heads["evidence"] != NONE
        return np.fmin(*np.where(found, self.heads["stability"], np.nan).T)

    def arrows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return four arrays with an entry for each arrowhead: link, cause, effect and record."""
        link, end = np.nonzero(self.heads["evidence"])
        ends = np.column_stack([self.a, self.b])
        return link, ends[link, end], ends[link, 1 - end], self.heads[link, end]

    def verdict(self, x: int, y: int) -> str | None:
        """Say how x and y are linked, with x as a: a direction, `linked`, or None if not."""
        for a, b, heads in ((x, y, self.heads), (y, x, self.heads[:, ::-1])):
            if len(link := Links(self.a, self.b, heads)[(self.a == a) & (self.b == b)]):
                return DIRECTIONS[int(link.direction[0])] or "linked"
        return None
