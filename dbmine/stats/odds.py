"""The odds ratio that groups of like baskets share, with its 95% interval."""

from dataclasses import dataclass

import numpy as np

from dbmine.stats.association import ratio

_Z = 1.959963984540054
# A Poisson count of none has this mean as its upper 97.5% limit: −ln 0.025.
_MOST_UNSEEN = 3.6888794541139363


@dataclass(frozen=True)
class OddsRatio:
    """By row. NaN or infinity where a value has no bound."""

    estimate: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of_sums(
        cls, r: np.ndarray, s: np.ndarray, pr: np.ndarray, ps_qr: np.ndarray, qs: np.ndarray
    ) -> "OddsRatio":
        """Mantel and Haenszel's ΣR / ΣS, with Robins, Breslow and Greenland's variance.

        In a group of n, R = both · neither / n and S = only_a · only_b / n; P is the share of
        its baskets with both or neither, and Q the rest. It holds for a few large groups and for
        many small ones, and with one group the interval is Woolf's.
        """
        variance = (ratio(pr, r * r) + ratio(ps_qr, r * s) + ratio(qs, s * s)) / 2
        estimate, width = ratio(r, s), np.exp(_Z * np.sqrt(variance))
        # With an empty cell the variance is undefined, and that cell's own limit gives the bound.
        low = np.where(s > 0, np.where(r > 0, estimate / width, 0), r / _MOST_UNSEEN)
        return cls(estimate, low, np.where(r > 0, estimate * width, ratio(_MOST_UNSEEN, s)))


def odds_ratio(cells: np.ndarray) -> OddsRatio:
    """From counts by [row, cell, group]; the cells are neither, only a, only b and both."""
    neither, only_a, only_b, both = np.moveaxis(cells.astype(np.float64), 1, 0)
    each = 1 / np.maximum(neither + only_a + only_b + both, 1)
    r, s = both * neither * each, only_a * only_b * each
    p, q = (both + neither) * each, (only_a + only_b) * each
    return OddsRatio.of_sums(*(x.sum(axis=1) for x in (r, s, p * r, p * s + q * r, q * s)))
