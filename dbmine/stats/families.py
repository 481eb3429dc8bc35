"""Scores and tests of whole columns, from dense tables of counts."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

# Beyond this expected count, a cell's part in G² is that of a χ² with one degree of freedom.
_LARGE_EXPECTED = 200.0


def log_evidence(table: np.ndarray, prior: float) -> float:
    """Σ ln Γ(n + α) − ln Γ(α) over cells, where each table[i] shares `prior` evenly as α.

    The BDeu score of a column given its parents is this of the family less this of the parents
    (Heckerman, Geiger and Chickering, Learning Bayesian Networks).
    """
    alpha = prior * len(table) / table.size
    occupied = table[table > 0]
    return float(scipy.special.gammaln(occupied + alpha).sum()) - len(occupied) * math.lgamma(alpha)


@dataclass(frozen=True)
class Dependence:
    """G² of two columns within strata, with its mean and variance if they were independent."""

    n: float
    g2: float
    mean: float
    variance: float

    @classmethod
    def of(cls, table: np.ndarray) -> "Dependence":
        """From counts by [stratum, x, y].

        In a thick table the mean is df and the variance 2·df. In a thin one both are far from
        that, so each cell adds what a Poisson count with its expectation would.
        """
        totals = table.sum(axis=(1, 2))
        n = float(totals.sum())
        table, totals = table[totals > 1], totals[totals > 1, None, None]
        rows, columns = table.sum(axis=2, keepdims=True), table.sum(axis=1, keepdims=True)
        expected = rows * columns / totals
        free = (totals - rows) * (totals - columns) / (totals * (totals - 1))
        live = (expected > 0) & (free > 0)
        observed, expected, free = table[live], expected[live], free[live]
        g2 = 2 * float(scipy.special.xlogy(observed, observed / expected).sum())
        grid, means, variances = _deviance_moments()
        place = np.log(expected)
        mean = float((free * np.interp(place, grid, means)).sum())
        variance = float((free * np.interp(place, grid, variances)).sum())
        return cls(n, max(g2, 0.0), mean, max(variance, 2 * mean))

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
        """By the scaled χ² with the same two moments (Satterthwaite); 1 with nothing to test."""
        if not self.mean:
            return 1.0
        scale = self.variance / (2 * self.mean)
        return float(scipy.special.chdtrc(self.mean / scale, self.g2 / scale))

    def needed(self, p: float) -> float:
        """The G² that has this p."""
        if not self.mean:
            return math.inf
        scale = self.variance / (2 * self.mean)
        return scale * float(scipy.special.chdtri(self.mean / scale, p))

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


@cache
def _deviance_moments() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """ln e on a grid; the mean of a Poisson(e) count's deviance, and its variance given totals."""
    grid = np.linspace(-25, math.log(_LARGE_EXPECTED), 200)
    e, k = np.exp(grid)[:, None], np.arange(2 * _LARGE_EXPECTED)
    chance = np.exp(k * grid[:, None] - e - scipy.special.gammaln(k + 1))
    deviance = 2 * (scipy.special.xlogy(k, k / e) - (k - e))
    means = (chance * deviance).sum(axis=1)
    with_count = (chance * deviance * (k - e)).sum(axis=1)
    variances = (chance * deviance**2).sum(axis=1) - means**2 - with_count**2 / e[:, 0]
    return grid, means, variances
