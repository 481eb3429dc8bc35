"""Scores and tests of whole columns, from dense tables of counts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

# A cell that expects fewer rows is thin.
_THIN = 4
_NEGLIGIBLE_CHANCE = 1e-6


def log_evidence(tables: Sequence[np.ndarray], prior: float) -> np.ndarray:
    """By table: Σ ln Γ(n + α) − ln Γ(α) over cells, where each table[i] shares `prior` evenly as α.

    The BDeu score of a column given its parents is this of the family less this of the parents
    (Heckerman, Geiger and Chickering, Learning Bayesian Networks).
    """
    sizes = np.array([table.size for table in tables])
    alpha = prior * np.array([len(table) for table in tables]) / sizes
    cells = np.concatenate(tables, axis=None)
    occupied = np.flatnonzero(cells > 0)
    counts = np.diff(np.searchsorted(occupied, np.cumsum(sizes)), prepend=0)
    terms = scipy.special.gammaln(cells[occupied] + alpha.repeat(counts))
    sums = np.bincount(np.arange(len(tables)).repeat(counts), terms, len(tables))
    return sums - counts * scipy.special.gammaln(alpha)


@dataclass(frozen=True)
class Dependence:
    """G² of two columns within strata, with its mean if they were independent."""

    n: float
    g2: float
    mean: float

    @classmethod
    def of(cls, table: np.ndarray) -> "Dependence":
        """From counts by [stratum, x, y].

        In a thick table the mean is df. In a thin one it is far from that, so each thin cell adds
        its exact share, given its row and column. The variance is twice the mean in a thick table,
        and seldom more in a thin one.
        """
        totals = table.sum(axis=(1, 2))
        n = float(totals.sum())
        table, totals = table[totals > 1], totals[totals > 1, None, None]
        rows, columns = table.sum(axis=2, keepdims=True), table.sum(axis=1, keepdims=True)
        live = (rows * columns > 0) & (rows < totals) & (columns < totals)
        stratum, x, y = np.nonzero(live)
        total, row, column = totals[stratum, 0, 0], rows[stratum, x, 0], columns[stratum, 0, y]
        observed, expected = table[live], row / total * column
        g2 = 2 * float(scipy.special.xlogy(observed, observed / expected).sum())
        thin = expected < _THIN
        # Var(count) / E(count), and the next term of the series in 1 / E(count).
        shares = (1 - row / total) * (total - column) / (total - 1)
        shares *= 1 + shares / (6 * expected)
        shares[thin] = _mean_deviance(total[thin], row[thin], column[thin])
        return cls(n, max(g2, 0.0), float(shares.sum()))

    @property
    def variance(self) -> float:
        """That of G², if they were independent."""
        return 2 * self.mean

    @property
    def excess(self) -> float:
        """What G² has beyond chance."""
        return self.g2 - self.mean

    @property
    def effect(self) -> float:
        """The excess on the scale of φ."""
        return math.sqrt(max(self.excess, 0) / max(self.n, 1))

    @property
    def p(self) -> float:
        """By the χ² distribution with that mean; 1 with nothing to test."""
        return float(scipy.special.chdtrc(self.mean, self.g2)) if self.mean else 1.0

    def needed(self, p: float) -> float:
        """The G² that has this p."""
        return float(scipy.special.chdtri(self.mean, p)) if self.mean else math.inf

    def chance_above(self, g2: float) -> float:
        """The chance that a like sample's G² exceeds `g2`; a noncentral χ² in both samples."""
        if math.isinf(g2):
            return 0.0
        shifts = math.sqrt(max(self.excess, 0)) + math.sqrt(max(g2 - self.mean, 0))
        return normal_share((self.g2 - g2) / math.sqrt(2 * (self.variance + shifts**2) + 1e-9))

    def lead_over(self, other: "Dependence") -> float:
        """By how many standard errors this excess is above the other's."""
        shifts = math.sqrt(max(self.excess, 0)) + math.sqrt(max(other.excess, 0))
        spread = math.sqrt(self.variance + other.variance + shifts**2 + 1e-9)
        return (self.excess - other.excess) / spread


def normal_share(z: float) -> float:
    """Φ(z)."""
    return math.erfc(-z / math.sqrt(2)) / 2


@dataclass(frozen=True)
class PairSums:
    """By [column, column] of two groups, over the rows that answered both."""

    n: np.ndarray
    g2: np.ndarray
    df: np.ndarray
    # The occupied cells, rows and columns, with the contexts pooled.
    cells: np.ndarray
    rows: np.ndarray
    columns: np.ndarray

    @classmethod
    def of(cls, block: np.ndarray, starts: np.ndarray, other_starts: np.ndarray) -> "PairSums":
        """From counts by [context, value, value], and where each column's values start."""

        def down(x: np.ndarray) -> np.ndarray:
            return np.add.reduceat(x, starts, axis=-2, dtype=np.float64)

        def across(x: np.ndarray) -> np.ndarray:
            return np.add.reduceat(x, other_starts, axis=-1, dtype=np.float64)

        def entropy(x: np.ndarray) -> np.ndarray:
            return x * np.log(np.maximum(x, 1))

        rows, columns = across(block), down(block)
        n = down(rows)
        g2 = down(across(entropy(block)) - entropy(rows)) - across(entropy(columns)) + entropy(n)
        df = (down(rows > 0) - 1) * (across(columns > 0) - 1) * (n > 0)
        pooled = block.sum(axis=0)
        return cls(
            n.sum(axis=0),
            2 * g2.sum(axis=0),
            df.sum(axis=0),
            down(across(pooled > 0)),
            down(across(pooled) > 0),
            across(down(pooled) > 0),
        )


@dataclass(frozen=True)
class Crosstab:
    """Pearson's χ² of two columns, summed over contexts."""

    # By [x, y], with the contexts pooled.
    observed: np.ndarray
    expected: np.ndarray
    chi2: float
    df: int
    cramers_v: float

    @classmethod
    def of(cls, table: np.ndarray) -> "Crosstab":
        """From counts by [context, x, y]."""
        rows, columns = table.sum(axis=2, keepdims=True), table.sum(axis=1, keepdims=True)
        n = np.maximum(rows.sum(axis=1, keepdims=True), 1)
        expected = rows * columns / n
        chi2 = float(((table - expected)[expected > 0] ** 2 / expected[expected > 0]).sum())
        free = [np.maximum((x > 0).sum(axis=(1, 2)) - 1, 0) for x in (rows, columns)]
        most = float((n.ravel() * np.minimum(*free)).sum())
        cramers_v = min(math.sqrt(chi2 / most), 1.0) if most else math.nan
        return cls(table.sum(axis=0), expected.sum(axis=0), chi2, int(free[0] @ free[1]), cramers_v)


def _mean_deviance(total: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """E[2·k·ln(k / e)] of thin cells, whose count k is hypergeometric with the mean e."""
    few, many = np.minimum(row, column), np.maximum(row, column)
    expected, rest = few / total * many, total - few - many
    # Each term follows from the one before, from the least count that the margins allow.
    k = np.maximum(-rest, 0)
    chances, mean = np.zeros((2, len(k)))
    live: np.ndarray = np.arange(len(k))
    chance: np.ndarray = np.ones(len(k))
    while len(live):
        chances[live] += chance
        mean[live] += chance * k * np.log(np.maximum(k, 1) / expected)
        chance = chance * (few - k) * (many - k) / ((k + 1) * (rest + k + 1))
        more = np.flatnonzero(chance > _NEGLIGIBLE_CHANCE * chances[live])
        live, chance, k, few, many, rest, expected = (
            x[more] for x in (live, chance, k + 1, few, many, rest, expected)
        )
    return 2 * mean / chances
