"""What the tables of all pairs of columns say: each column's partners, and its functions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dbmine.counting.tables.column_counter import ColumnCounter
from dbmine.stats import tuning
from dbmine.stats.deviance import g2_deviates


@dataclass(frozen=True)
class Pairs:
    """What the table of each pair of columns says, in arrays by [column, column]."""

    # G² as a standard normal deviate (Wilson and Hilferty); 0 with nothing to test.
    z: np.ndarray
    # Whether each value of the first column goes with one value of the second.
    fixes: np.ndarray

    @classmethod
    def count(cls, counter: ColumnCounter, columns: Sequence[int]) -> "Pairs":
        """Count the tables of all pairs of `columns`, over the rows that answered both."""
        size = len(counter.names)
        z, fixes = np.zeros((size, size), np.float32), np.zeros((size, size), bool)
        levels = np.array([len(values) for values in counter.values])
        answered = np.array(counter.answered)
        for first, second, block in counter.pair_blocks(columns):
            a, b = np.array(first)[:, None], np.array(second)
            down, across = (np.cumsum(levels[x]) - levels[x] for x in (a[:, 0], b))
            # Rounded, so that the way columns were put in blocks breaks no tie.
            z[a, b] = z[b, a] = np.round(g2_deviates(block, down, across), 3)
            pooled = block.sum(axis=0)
            by_row, by_column = np.add.reduceat(pooled, across, 1), np.add.reduceat(pooled, down)
            n = np.add.reduceat(by_row, down)
            # The numbers of occupied cells, rows and columns in each pair's table.
            cells = np.add.reduceat(np.add.reduceat(pooled > 0, across, 1, float), down)
            height = np.add.reduceat(by_row > 0, down, 0, float)
            width = np.add.reduceat(by_column > 0, across, 1, float)
            alike = (n == answered[a]) & (n == answered[b])
            fixes[a, b] = alike & (cells == height) & (width > 1)
            fixes[b, a] = alike & (cells == width) & (height > 1)
        np.fill_diagonal(z, 0)
        np.fill_diagonal(fixes, False)
        return cls(z, fixes)

    def partners(self, columns: Sequence[int]) -> dict[int, list[int]]:
        """Return for each of `columns` the others that seem to depend on it, the surest first."""
        among = np.array(columns, np.intp)
        found = {x: among[self.z[x, among] > tuning.PARTNER_Z] for x in columns}
        return {x: y[np.argsort(-self.z[x, y], kind="stable")].tolist() for x, y in found.items()}
