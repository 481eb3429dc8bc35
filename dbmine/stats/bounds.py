"""What margins alone say about counts not yet taken. No bound here ever loses a finding."""

from dataclasses import dataclass

import numpy as np

# Widens every bound, so that rounding cannot rule out a case that lies exactly on it.
SLACK = 1e-9


@dataclass(frozen=True)
class TripleMargins:
    """The test of A and C given B, in which pair counts fix everything but t = n_abc.

    χ²(t) = (t − e₁)² / v₁ + (n_ac − t − e₀)² / v₀, with eₖ and vₖ the expectation and variance
    of the count of (A, C) with and without B. A stratum with v = 0 adds nothing and fixes t.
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
        """From (n_a, n_b, n_c) and (n_ab, n_bc, n_ac), where 0 < n_b < n."""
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
        """The minimum over the feasible t: at least the Mantel–Haenszel statistic."""
        variance = self.v1 + self.v0
        share = self.v1 / np.where(variance > 0, variance, 1)
        best = self.e1 + (self.n_ac - self.e1 - self.e0) * share
        return self._chi2(np.clip(best, self.least_t, self.most_t)) * (1 - SLACK) - SLACK

    def most_chi2(self) -> np.ndarray:
        """The maximum over the feasible t, which is at an end because χ²(t) is convex."""
        return np.maximum(self._chi2(self.least_t), self._chi2(self.most_t)) * (1 + SLACK) + SLACK

    def _chi2(self, t: np.ndarray) -> np.ndarray:
        v1, v0 = (np.where(v > 0, v, np.inf) for v in (self.v1, self.v0))
        return (t - self.e1) ** 2 / v1 + (self.n_ac - t - self.e0) ** 2 / v0


def reach(counts: np.ndarray, least_partner: np.ndarray) -> np.ndarray:
    """For descending `counts`: how many of them are at least each `least_partner`."""
    return np.searchsorted(-counts, -least_partner * (1 - SLACK), side="right")


def least_testable_partner(n: int, counts: np.ndarray, min_expected: float) -> np.ndarray:
    """The least count of a partner with which no expected cell is below `min_expected`."""
    rarer_side = np.minimum(counts, n - counts)
    return np.where(rarer_side > 0, min_expected * n / np.maximum(rarer_side, 1), np.inf)


def least_positive_partner(n: int, counts: np.ndarray, theta: float) -> np.ndarray:
    """The least count of a partner with φ ≥ θ: Zhou et al.'s f₁."""
    return n * theta**2 * counts / (n - counts + theta**2 * counts)


def least_negative_partner(n: int, counts: np.ndarray, theta: float) -> np.ndarray:
    """The least count of a partner with φ ≤ −θ: Zhou et al.'s f₃."""
    return least_positive_partner(n, n - counts, theta)


def least_stronger_leg(strength: np.ndarray | float, theta: float) -> np.ndarray:
    """δ: a confounder of a link with |φ| = `strength` has at least this |φ| with one end.

    The published bound of δ² on the other end is false, so nothing here uses it.
    """
    return np.sqrt((strength + theta) / (1 + theta)) - SLACK
