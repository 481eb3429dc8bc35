"""What the tables of all pairs of columns say: each column's partners, and its functions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dbmine.counting.tables.column_counter import ColumnCounter, PairBlock
from dbmine.stats import tuning
from dbmine.stats.deviance import g2_deviates

# A fine bin of a smooth number holds about a twentieth of the rows at most.
_MOST_IN_SHARED_BIN = 0.1


@dataclass(frozen=True)
class Pairs:
    """What the table of each pair of columns says, in arrays by [column, column]."""

    # The test of independence as a standard normal deviate; 0 with nothing to test.
    z: np.ndarray
    # Whether each value of the first column goes with one value of the second.
    fixes: np.ndarray
    # Whether they are numbers that nearly repeat each other.
    nearly: np.ndarray

    @classmethod
    def empty(cls, columns: int) -> "Pairs":
        """Return the arrays for so many columns, before any pair is added."""
        shape = columns, columns
        return cls(np.zeros(shape, np.float32), np.zeros(shape, bool), np.zeros(shape, bool))

    def add(self, counter: ColumnCounter, block: PairBlock) -> None:
        """Take in some pairs by their G², each over the rows that answered both."""
        first, second, counts = block
        a, b = np.array(first)[:, None], np.array(second)
        levels = ([len(counter.values[x]) for x in columns] for columns in (first, second))
        down, across = (np.cumsum(each) - each for each in levels)
        # Rounded, so that the way columns were put in blocks breaks no tie.
        self.z[a, b] = self.z[b, a] = np.round(g2_deviates(counts, down, across), 3) * (a != b)
        pooled, answered = counts.sum(axis=0), np.array(counter.answered)
        n = np.add.reduceat(np.add.reduceat(pooled, across, 1), down)
        alike = (n == answered[a]) & (n == answered[b]) & (a != b)
        binned = [np.isin(x, [*counter.numbers])[:, None] for x in (first, second)]
        self.fixes[a, b] = alike & _fixes(pooled, down, across, binned[0])
        self.fixes[b, a] = alike & _fixes(pooled.T, across, down, binned[1]).T

    def partners(self, columns: Sequence[int], least: int = 0) -> dict[int, list[int]]:
        """Return for each of `columns` the others that seem to depend on it, the surest first.

        The next surest fill a list up to `least`.
        """
        among, found = np.array(columns, np.intp), {}
        for x in columns:
            others = among[among != x]
            ranked = others[np.argsort(-self.z[x, others], kind="stable")]
            found[x] = ranked[: max((self.z[x, others] > tuning.PARTNER_Z).sum(), least)].tolist()
        return found


def _fixes(
    counts: np.ndarray, down: np.ndarray, across: np.ndarray, binned: np.ndarray
) -> np.ndarray:
    """Say for each table in a block of pairs whether its row's value fixes its column's.

    The tables start at `down` and `across`. Where the rows are a number's bins, a band of that
    number may end within a bin. So there each value may share one bin with the next, if it also has
    one to itself, and if the shared bin is no single value that many rows have.
    """
    occupied = counts > 0
    in_row = np.add.reduceat(occupied, across, 1, float)
    cells, height = np.add.reduceat(in_row, down), np.add.reduceat(in_row > 0, down, 0, float)

    def values_in(cells: np.ndarray) -> np.ndarray:
        return np.add.reduceat(np.logical_or.reduceat(cells, down), across, 1, float)

    width = values_in(occupied)
    fixes = cells == height
    if binned.any():
        alone = (in_row == 1).repeat(np.diff(across, append=occupied.shape[1]), axis=1)
        bands = (cells < height + width) & (values_in(occupied & alone) == width)
        rows = np.add.reduceat(counts, across, 1)
        heaviest = np.maximum.reduceat(rows * (in_row > 1), down)
        bands &= heaviest <= _MOST_IN_SHARED_BIN * np.add.reduceat(rows, down)
        fixes |= binned & bands & (height >= tuning.BINS_IN_BAND * width)
    return fixes & (width > 1)
