"""Measures of how strongly two items go together, computed from counts of baskets.

Throughout, n is the number of baskets, n_a and n_b the baskets with each item, and n_ab those with
both. Arguments broadcast against each other, and an undefined value comes out as NaN. Everything is
computed in floats: a product of four margins overflows 64-bit integers from about 110,000 baskets.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from dbmine.stats.basket_classes import BasketClasses


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> np.ndarray:
    """Return numerator / denominator, with NaN where the denominator is not positive."""
    denominator = np.asarray(denominator, np.float64)
    return np.asarray(numerator) / np.where(denominator > 0, denominator, np.nan)


def phi(n: ArrayLike, n_a: ArrayLike, n_b: ArrayLike, n_ab: ArrayLike) -> np.ndarray:
    """Return φ, the correlation of two items' presence, from −1 to 1.

        φ = (n·n_ab − n_a·n_b) / √(n_a(n − n_a)·n_b(n − n_b))

    Pearson's χ² of the 2 × 2 table is nφ². φ is NaN where an item is in no basket or in all.
    """
    n, n_a, n_b, n_ab = (np.asarray(count, np.float64) for count in (n, n_a, n_b, n_ab))
    # From the cells, so that duplicate and opposite items give exactly ±1 at any size.
    excess = n_ab * (n - n_a - n_b + n_ab) - (n_a - n_ab) * (n_b - n_ab)
    return ratio(excess, np.sqrt((n_a * (n - n_a)) * (n_b * (n - n_b))))


def lift(n: int | np.ndarray, n_a: np.ndarray, n_b: np.ndarray, n_ab: np.ndarray) -> np.ndarray:
    """Return n·n_ab / (n_a·n_b): the baskets with both items, over what independence would give.

    The lift is NaN where an item is in no basket.
    """
    return ratio(n_ab * np.float64(n), n_a.astype(np.float64) * n_b)


def least_expected(n: int | np.ndarray, n_a: np.ndarray, n_b: np.ndarray) -> np.ndarray:
    """Return the smallest cell that two items' 2 × 2 table would have under independence.

    It is min(n_a, n − n_a)·min(n_b, n − n_b) / n. A χ² test is usually trusted from about 5.
    """
    return np.minimum(n_a, n - n_a).astype(np.float64) * np.minimum(n_b, n - n_b) / np.maximum(n, 1)


def partial_phi(phi_ab: np.ndarray, phi_ac: np.ndarray, phi_bc: np.ndarray) -> np.ndarray:
    """Return the partial correlation of items a and b given c, from the φ of the three pairs.

        φ_ab|c = (φ_ab − φ_ac·φ_bc) / √((1 − φ_ac²)(1 − φ_bc²))

    It is the correlation left after subtracting each item's mean with and without c, so it may hide
    links of opposite sign in the two halves. It is NaN where c determines a or b.
    """
    spread = np.maximum(1 - phi_ac**2, 0) * np.maximum(1 - phi_bc**2, 0)
    return ratio(phi_ab - phi_ac * phi_bc, np.sqrt(spread))


@dataclass(frozen=True)
class Association:
    """Sums from which many pairs of items are each tested for conditional independence.

    Every field has the shape [test, condition]. A condition is one combination of presence and
    absence of the given items; with none given there is one. Within a condition, the 2 × 2 tables
    of the strata are pooled by Mantel and Haenszel's method, and the conditions' statistics add up:

        χ² = Σ over conditions of (Σ over strata of (n_ab − n_a·n_b / n))² / Σ over strata of v
        v = n_a(n − n_a)·n_b(n − n_b) / (n²(n − 1))

    With a single stratum v has n in place of n − 1, which gives Pearson's χ² with no continuity
    correction. The χ² distribution holds where each condition's `expected` is about 5 or more,
    however small the strata. Links of opposite sign in different strata cancel.
    """

    # The baskets with both items, less those expected under independence.
    excess: np.ndarray
    variance: np.ndarray
    # The smallest expected cell.
    expected: np.ndarray
    # The sums of squares of each item about its mean in each stratum.
    spread_a: np.ndarray
    spread_b: np.ndarray

    @classmethod
    def of(cls, table: np.ndarray, classes: BasketClasses) -> "Association":
        """Return the sums for counts of baskets by [test, combination of items, basket class].

        A combination is a bit mask of the items present. Its lowest two bits are the tested pair,
        and the others the given items. `classes` merges the basket classes into strata.
        """
        cells = table.reshape(len(table), table.shape[1] // 4, 4, table.shape[2])
        return cls.of_classes(np.moveaxis(cells, 2, 0), classes)

    @classmethod
    def of_classes(cls, cells: Iterable[np.ndarray], classes: BasketClasses) -> "Association":
        """Return the sums for the four cells of `of_cells`, each by [test, condition, class]."""
        neither, only_a, only_b, both = cells
        by_stratum = classes.by_stratum
        (none,), a, b = by_stratum(neither, [0]), *(by_stratum(x, [0, 1]) for x in (only_a, only_b))
        together = by_stratum(both, [1, 2])
        rest = cls.of_cells(none, a[1], b[1], together[1])
        if not classes.bracketed:
            return rest
        less_one = (_terms(none, a[i], b[1 - i], together[0]) for i in (1, 0))
        return rest.bracketed([x.sum(axis=-1) for x in islice(terms, 2)] for terms in less_one)

    @classmethod
    def of_cells(
        cls, neither: np.ndarray, only_a: np.ndarray, only_b: np.ndarray, both: np.ndarray
    ) -> "Association":
        """Return the sums for 2 × 2 tables, given as four arrays by [test, condition, stratum]."""
        return cls(*(x.sum(axis=-1) for x in _terms(neither, only_a, only_b, both)))

    @classmethod
    def of_sums(cls, sums: np.ndarray, bracketed: bool) -> "Association":
        """Return the sums that an engine has made, from an array by [test, condition, term].

        The terms are excess, variance and expected. In a `bracketed` run, the excess and variance
        by the size less a, and less b, follow. Last come the two spreads, which `phi` needs.
        """
        terms = np.moveaxis(sums, 2, 0)
        spreads = terms[3 + 4 * bracketed :]
        rest = cls(*terms[:3], *(spreads if len(spreads) else np.zeros_like(terms[:2])))
        return rest.bracketed([terms[3:5], terms[5:7]]) if bracketed else rest

    def bracketed(self, others: Iterable[Iterable[np.ndarray]]) -> "Association":
        """Return the sums with only as much excess as all ways of allowing for basket size show.

        `others` has the excess and the variance of each further way. Strata of the size less both
        items leave every pair a little positive. Strata of the size less only one are exact if the
        items share nothing but an appetite (Tjur), and err negative where other items are linked.
        The truth lies between, so each condition keeps the z = excess / √variance that is nearest
        to zero, and zero if the signs differ. A way with no variance has no say.
        """
        low = high = self.excess
        for excess, variance in others:
            scaled = excess * np.sqrt(ratio(self.variance, variance))
            low, high = np.fmin(low, scaled), np.fmax(high, scaled)
        return replace(self, excess=np.clip(0, low, high))

    def with_thin_pooled(self, min_expected: float) -> "Association":
        """Return the sums with one more condition, which pools those too thin for a χ² each.

        A condition is thin if its smallest expected cell is below `min_expected`. It keeps its
        place, with sums of zero.
        """
        thin = self.expected < min_expected
        sums = (self.excess, self.variance, self.expected, self.spread_a, self.spread_b)
        return Association(*(np.column_stack([x * ~thin, (x * thin).sum(axis=1)]) for x in sums))

    def pooled(self) -> "Association":
        """Return the sums with each test's conditions pooled into one, for a test with 1 df."""
        sums = (self.excess, self.variance, self.expected, self.spread_a, self.spread_b)
        return Association(*(x.sum(axis=1, keepdims=True) for x in sums))

    def terms(self) -> np.ndarray:
        """Return the χ² by [test, condition]. It is 0 where either item is constant."""
        return self.excess**2 / np.where(self.variance > 0, self.variance, np.inf)

    @property
    def chi2(self) -> np.ndarray:
        """Each test's statistic: the sum of its conditions' χ²."""
        return self.terms().sum(axis=1)

    @property
    def df(self) -> np.ndarray:
        """Each test's degrees of freedom: the number of conditions in which both items vary."""
        return (self.variance > 0).sum(axis=1)

    @property
    def phi(self) -> np.ndarray:
        """Each pair's correlation about its means within conditions and strata, from −1 to 1."""
        spread = self.spread_a.sum(axis=1) * self.spread_b.sum(axis=1)
        return ratio(self.excess.sum(axis=1), np.sqrt(spread))


def _terms(
    neither: np.ndarray, only_a: np.ndarray, only_b: np.ndarray, both: np.ndarray
) -> Iterator[np.ndarray]:
    """Yield each 2 × 2 table's term of the fields of `Association`, in their order."""
    with_a, with_b = both + only_a, both + only_b
    without_a, without_b = neither + only_b, neither + only_a
    n = with_a + without_a
    each = 1 / np.maximum(n, 1)
    yield (both * neither - only_a * only_b) * each
    spread_a, spread_b = with_a * without_a * each, with_b * without_b * each
    # Many small strata need the exact hypergeometric variance, with its n − 1.
    yield spread_a * spread_b * (each if n.shape[-1] == 1 else 1 / np.maximum(n - 1, 1))
    yield np.minimum(with_a, without_a) * np.minimum(with_b, without_b) * each
    yield spread_a
    yield spread_b
