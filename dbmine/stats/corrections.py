"""Corrections for testing many hypotheses, on the log scale so that nothing underflows."""

import numpy as np


def corrected_log10_p(log10_p: np.ndarray, correction: str) -> np.ndarray:
    """Return log₁₀ of the adjusted p-values of m tests, given log₁₀ of their plain ones.

    `correction` is one of these. No adjusted p is above 1. A NaN is no test, and stays NaN.

    - `none`.
    - `bonferroni`: p·m. It bounds the chance of any false finding, whatever the dependence.
    - `fdr`: Benjamini and Hochberg's least p·m / rank among this p and the larger ones. It bounds
      the expected share of false findings, for independent or positively dependent tests.
    """
    tested = np.flatnonzero(~np.isnan(log10_p))
    corrected = log10_p.copy()
    if correction == "none" or not len(tested):
        return corrected
    corrected += np.log10(len(tested))
    if correction == "fdr":
        order = tested[np.argsort(-log10_p[tested])]
        ranks = np.arange(len(order), 0, -1)
        corrected[order] = np.minimum.accumulate(corrected[order] - np.log10(ranks))
    return np.minimum(corrected, 0)


def fdr_level(p: np.ndarray, tests: int, alpha: float) -> float:
    """Return the p up to which tests are significant at a false discovery rate of `alpha`.

    By Benjamini and Hochberg's rule, it is the largest k·alpha / tests that the k-th smallest p
    does not exceed, or alpha / tests if there is none. `tests` counts all the tests, but `p` need
    hold only the values below `alpha`.
    """
    limits = np.arange(1, len(p) + 1) * alpha / max(1, tests)
    return float(limits[np.sort(p) <= limits].max(initial=alpha / max(1, tests)))
