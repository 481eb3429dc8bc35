"""Bounds that counts already taken put on statistics whose counts have not been taken.

A search uses them to skip counts. They are exact for plain counts over the same baskets, so they
never lose a finding; they do not hold for stratified tests or for items with blanks.
"""

from dataclasses import dataclass

import numpy as np

# Widens every bound, so that rounding cannot rule out a case that lies exactly on it.
SLACK = 1e-9


@dataclass(frozen=True)
class TripleMargins:
    """The χ² of items a and c given b, as a function of the one count that pairs leave open.

    With t = n_abc, and one element of each field for each triple,

        χ²(t) = (t − e₁)² / v₁ + (n_ac − t − e₀)² / v₀

    where eₖ and vₖ are the expectation and variance of the count of (a, c) in the baskets with b (k
    = 1) and without it (k = 0). A half with v = 0 adds nothing and fixes t. No cell is negative for
    t from `least_t` to `most_t`.
    """

    n_ac: np.ndarray
    e1: np.ndarray
    e0: np.ndarray
    v1: np.ndarray
    v0: np.ndarray
    least_t: np.ndarray
    most_t: np.ndarray

    @classmethod
    def of(
        cls, n: int, singles: tuple[np.ndarray, ...], pairs: tuple[np.ndarray, ...]
    ) -> "TripleMargins":
        """Return the margins of triples in n baskets, where 0 < n_b < n.

        `singles` holds the arrays (n_a, n_b, n_c), and `pairs` the arrays (n_ab, n_bc, n_ac).
        """
        n_a, n1, n_c, a1, c1, n_ac = (count.astype(np.float64) for count in (*singles, *pairs))
        n0, a0, c0 = n - n1, n_a - a1, n_c - c1
        e1, e0 = a1 * c1 / n1, a0 * c0 / n0
        return cls(
            n_ac,
            e1,
            e0,
            e1 * (n1 - a1) * (n1 - c1) / (n1 * n1),
            e0 * (n0 - a0) * (n0 - c0) / (n0 * n0),
            np.maximum(np.maximum(a1 + c1 - n1, 0), n_ac - np.minimum(a0, c0)),
            np.minimum(np.minimum(a1, c1), n_ac - np.maximum(a0 + c0 - n0, 0)),
        )

    def least_chi2(self) -> np.ndarray:
        """Return each triple's least possible χ². It is at least Mantel and Haenszel's."""
        variance = self.v1 + self.v0
        share = self.v1 / np.where(variance > 0, variance, 1)
        best = self.e1 + (self.n_ac - self.e1 - self.e0) * share
        return self._chi2(np.clip(best, self.least_t, self.most_t)) * (1 - SLACK) - SLACK

    def most_chi2(self) -> np.ndarray:
        """Return each triple's greatest possible χ². As χ²(t) is convex, it is at an end of t."""
        return np.maximum(self._chi2(self.least_t), self._chi2(self.most_t)) * (1 + SLACK) + SLACK

    def _chi2(self, t: np.ndarray) -> np.ndarray:
        v1, v0 = (np.where(v > 0, v, np.inf) for v in (self.v1, self.v0))
        return (t - self.e1) ** 2 / v1 + (self.n_ac - t - self.e0) ** 2 / v0


def reach(counts: np.ndarray, least_partner: np.ndarray) -> np.ndarray:
    """Return, for each value in `least_partner`, how many of `counts` are at least as large.

    `counts` must be in descending order, so the result is also where those partners end.
    """
    return np.searchsorted(-counts, -least_partner * (1 - SLACK), side="right")


def least_testable_partner(n: int, counts: np.ndarray, min_expected: float) -> np.ndarray:
    """Return, for items with these counts, the least count of an item they can be tested with.

    With a rarer partner, the 2 × 2 table has an expected cell below `min_expected`. The bound is
    min_expected·n / min(count, n − count), and infinite for an item in no basket or in all.
    """
    rarer_side = np.minimum(counts, n - counts)
    return np.where(rarer_side > 0, min_expected * n / np.maximum(rarer_side, 1), np.inf)


def least_positive_partner(n: int, counts: np.ndarray, theta: float) -> np.ndarray:
    """Return, for items with these counts, the least count of an item that can have φ ≥ θ.

    It is n·θ²·count / (n − count + θ²·count), reached when the partner never occurs alone. This is
    f₁ in Zhou et al., "Paradoxical Correlation Pattern Mining".
    """
    return n * theta**2 * counts / (n - counts + theta**2 * counts)


def least_negative_partner(n: int, counts: np.ndarray, theta: float) -> np.ndarray:
    """Return, for items with these counts, the least count of an item that can have φ ≤ −θ.

    It is the bound for φ ≥ θ with the item's absence: f₃ in Zhou et al., "Paradoxical Correlation
    Pattern Mining".
    """
    return least_positive_partner(n, n - counts, theta)


def least_stronger_leg(strength: np.ndarray | float, theta: float) -> np.ndarray:
    """Return the least |φ| that a confounder must have with one end of the link it reverses.

    For a link with |φ| = `strength`, reversed to a partial correlation of at least θ in size, it is
    δ = √((strength + θ) / (1 + θ)). Zhou et al.'s bound of δ² on the other end is false, so nothing
    here uses it.
    """
    return np.sqrt((strength + theta) / (1 + theta)) - SLACK
