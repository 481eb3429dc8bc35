"""How strongly two items go together, from counts. What is undefined comes out as NaN.

Everything is computed in floats: a product of four margins overflows 64-bit integers from
about 110,000 baskets.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dbmine.stats.basket_classes import BasketClasses


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> np.ndarray:
    """The quotient, and NaN where the denominator is not positive."""
    denominator = np.asarray(denominator, np.float64)
    return np.asarray(numerator) / np.where(denominator > 0, denominator, np.nan)


def phi(n: ArrayLike, n_a: ArrayLike, n_b: ArrayLike, n_ab: ArrayLike) -> np.ndarray:
    """φ = (n·n_ab − n_a·n_b) / √(n_a(n − n_a)·n_b(n − n_b)), and χ² = nφ²."""
    n, n_a, n_b, n_ab = (np.asarray(count, np.float64) for count in (n, n_a, n_b, n_ab))
    # From the cells, so that duplicate and mirror items give exactly ±1 at any size.
    excess = n_ab * (n - n_a - n_b + n_ab) - (n_a - n_ab) * (n_b - n_ab)
    return ratio(excess, np.sqrt((n_a * (n - n_a)) * (n_b * (n - n_b))))


def lift(n: int | np.ndarray, n_a: np.ndarray, n_b: np.ndarray, n_ab: np.ndarray) -> np.ndarray:
    """How many times more often the items meet than independent ones would."""
    return ratio(n_ab * np.float64(n), n_a.astype(np.float64) * n_b)


def least_expected(n: int | np.ndarray, n_a: np.ndarray, n_b: np.ndarray) -> np.ndarray:
    """The smallest cell that the 2 × 2 table would have under independence."""
    return np.minimum(n_a, n - n_a).astype(np.float64) * np.minimum(n_b, n - n_b) / np.maximum(n, 1)


def partial_phi(phi_ab: np.ndarray, phi_ac: np.ndarray, phi_bc: np.ndarray) -> np.ndarray:
    """φ_AB|C = (φ_AB − φ_AC·φ_BC) / √((1 − φ_AC²)(1 − φ_BC²))."""
    spread = np.maximum(1 - phi_ac**2, 0) * np.maximum(1 - phi_bc**2, 0)
    return ratio(phi_ab - phi_ac * phi_bc, np.sqrt(spread))


@dataclass(frozen=True)
class Association:
    """Sums over groups of like baskets, by [row, condition].

    A condition is one combination of the given items. Within it the groups are pooled by
    Mantel and Haenszel's method; the conditions' statistics then add up. With a single group
    this is Pearson's χ², with no continuity correction.
    """

    # The baskets with both items, less those expected under independence.
    excess: np.ndarray
    variance: np.ndarray
    # The smallest expected cell.
    expected: np.ndarray
    # The sums of squares of each item about its group means.
    spread_a: np.ndarray
    spread_b: np.ndarray

    @classmethod
    def of(cls, table: np.ndarray, classes: BasketClasses) -> "Association":
        """From counts by [row, combination, stratum]; the lowest two bits are the tested items."""
        cells = table.reshape(len(table), table.shape[1] // 4, 4, table.shape[2])
        return cls.of_cells(*(classes.by_stratum(cells[:, :, i], i.bit_count()) for i in range(4)))

    @classmethod
    def of_cells(
        cls, neither: np.ndarray, only_a: np.ndarray, only_b: np.ndarray, both: np.ndarray
    ) -> "Association":
        """From the four cells, each by [row, condition, group]."""
        with_a, with_b = both + only_a, both + only_b
        without_a, without_b = neither + only_b, neither + only_a
        n = with_a + without_a
        each = 1 / np.maximum(n, 1)
        spread_a, spread_b = with_a * without_a * each, with_b * without_b * each
        # Many small groups need the exact hypergeometric variance, with its n − 1.
        variance = spread_a * spread_b * (each if n.shape[-1] == 1 else 1 / np.maximum(n - 1, 1))
        rarer_cell = np.minimum(with_a, without_a) * np.minimum(with_b, without_b) * each
        excess = (both * neither - only_a * only_b) * each
        return cls(*(x.sum(axis=-1) for x in (excess, variance, rarer_cell, spread_a, spread_b)))

    @classmethod
    def of_sums(cls, sums: np.ndarray) -> "Association":
        """From the fields by [row, condition, field]. Without the spreads, φ is undefined."""
        fields = [*np.moveaxis(sums, 2, 0)]
        return cls(*fields, *[np.zeros(sums.shape[:2])] * (5 - len(fields)))

    def with_thin_pooled(self, min_expected: float) -> "Association":
        """The same, with the conditions too thin for a χ² of their own pooled into one."""
        thin = self.expected < min_expected
        sums = (self.excess, self.variance, self.expected, self.spread_a, self.spread_b)
        return Association(*(np.column_stack([x * ~thin, (x * thin).sum(axis=1)]) for x in sums))

    def pooled(self) -> "Association":
        """The same, with all conditions pooled into one."""
        sums = (self.excess, self.variance, self.expected, self.spread_a, self.spread_b)
        return Association(*(x.sum(axis=1, keepdims=True) for x in sums))

    def terms(self) -> np.ndarray:
        """Each condition's χ²; 0 where an item is constant in it."""
        return self.excess**2 / np.where(self.variance > 0, self.variance, np.inf)

    @property
    def chi2(self) -> np.ndarray:
        """The sum of the conditions' χ²."""
        return self.terms().sum(axis=1)

    @property
    def df(self) -> np.ndarray:
        """The conditions in which both items vary."""
        return (self.variance > 0).sum(axis=1)

    @property
    def phi(self) -> np.ndarray:
        """The correlation that is left within conditions and groups."""
        spread = self.spread_a.sum(axis=1) * self.spread_b.sum(axis=1)
        return ratio(self.excess.sum(axis=1), np.sqrt(spread))
