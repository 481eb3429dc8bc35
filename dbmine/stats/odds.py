"""The odds ratio that several 2 × 2 tables have in common, with its 95% interval."""

from dataclasses import dataclass

import numpy as np

from dbmine.stats.association import ratio

# The standard errors on either side of an estimate that make its 95% interval.
Z_95 = 1.959963984540054
# A Poisson count of none has this mean as its upper 97.5% limit: −ln 0.025.
_MOST_UNSEEN = 3.6888794541139363


@dataclass(frozen=True)
class OddsRatio:
    """Odds ratios and their 95% limits, one element for each pair of items.

    An estimate or an upper limit that has no bound is NaN or infinite.
    """

    estimate: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of_sums(
        cls, r: np.ndarray, s: np.ndarray, pr: np.ndarray, ps_qr: np.ndarray, qs: np.ndarray
    ) -> "OddsRatio":
        """Return Mantel and Haenszel's odds ratios, from five sums over each pair's strata.

        In a stratum of n baskets, R = both·neither / n and S = only_a·only_b / n; P is the share
        with both items or neither, and Q = 1 − P. The arguments are ΣR, ΣS, ΣPR, Σ(PS + QR) and
        ΣQS. The estimate is ΣR / ΣS, and Robins, Breslow and Greenland's variance of its log is

            v = ½ (ΣPR / (ΣR)² + Σ(PS + QR) / (ΣR·ΣS) + ΣQS / (ΣS)²)

        The interval is the estimate times exp(±1.96·√v). It holds for a few large strata and for
        many small ones, and with one stratum it is Woolf's.
        """
        variance = (ratio(pr, r * r) + ratio(ps_qr, r * s) + ratio(qs, s * s)) / 2
        estimate, width = ratio(r, s), np.exp(Z_95 * np.sqrt(variance))
        # With an empty cell the variance is undefined, and that cell's own limit gives the bound.
        low = np.where(s > 0, np.where(r > 0, estimate / width, 0), r / _MOST_UNSEEN)
        return cls(estimate, low, np.where(r > 0, estimate * width, ratio(_MOST_UNSEEN, s)))


def odds_ratio(cells: np.ndarray) -> OddsRatio:
    """Return each pair's Mantel–Haenszel odds ratio, from counts by [pair, cell, stratum].

    The four cells are the baskets with neither item, only a, only b and both. `OddsRatio.of_sums`
    has the formulas.

    >>> odds_ratio(np.array([[[40], [10], [20], [30]]])).estimate.tolist()
    [6.0]
    """
    neither, only_a, only_b, both = np.moveaxis(cells.astype(np.float64), 1, 0)
    each = 1 / np.maximum(neither + only_a + only_b + both, 1)
    r, s = both * neither * each, only_a * only_b * each
    p, q = (both + neither) * each, (only_a + only_b) * each
    return OddsRatio.of_sums(*(x.sum(axis=1) for x in (r, s, p * r, p * s + q * r, q * s)))
