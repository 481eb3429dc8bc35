"""What the tables of all pairs of columns say: each column's partners, and its functions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dbmine.counting.tables.columns import ColumnCounter
from dbmine.stats import tuning
from dbmine.stats.families import PairSums


@dataclass(frozen=True)
class Pairs:
    """By [column, column]."""

    # G² as a standard normal deviate (Wilson and Hilferty); 0 with nothing to test.
    z: np.ndarray
    # Whether each value of the first column goes with one value of the second.
    fixes: np.ndarray

    @classmethod
    def count(cls, counter: ColumnCounter, columns: Sequence[int]) -> "Pairs":
        """Sweep all pairs of `columns`."""
        size = len(counter.names)
        z, fixes = np.zeros((size, size), np.float32), np.zeros((size, size), bool)
        levels = np.array([len(values) for values in counter.values])
        answered = np.array(counter.answered)
        for first, second, block in counter.pair_blocks(columns):
            a, b = np.array(first)[:, None], np.array(second)
            starts = (np.cumsum(levels[x]) - levels[x] for x in (a[:, 0], b))
            sums = PairSums.of(block, *starts)
            df = np.maximum(sums.df, 1)
            deviate = (np.cbrt(sums.g2 / df) - 1 + 2 / (9 * df)) * np.sqrt(4.5 * df)
            # Rounded, so that the way columns were grouped breaks no tie.
            z[a, b] = z[b, a] = np.round(deviate, 3) * (sums.df > 0)
            alike = (sums.n == answered[a]) & (sums.n == answered[b])
            fixes[a, b] = alike & (sums.cells == sums.rows) & (sums.columns > 1)
            fixes[b, a] = alike & (sums.cells == sums.columns) & (sums.rows > 1)
        np.fill_diagonal(z, 0)
        np.fill_diagonal(fixes, False)
        return cls(z, fixes)

    def partners(self, columns: Sequence[int]) -> dict[int, list[int]]:
        """By column, those of the others that seem to depend on it, the surest first."""
        among = np.array(columns, np.intp)
        found = {x: among[self.z[x, among] > tuning.PARTNER_Z] for x in columns}
        return {x: y[np.argsort(-self.z[x, y], kind="stable")].tolist() for x, y in found.items()}
