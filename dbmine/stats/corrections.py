"""Corrections for testing many hypotheses, on the log scale so that nothing underflows."""

import numpy as np


def corrected_log10_p(log10_p: np.ndarray, correction: str) -> np.ndarray:
    """Bonferroni's p·m, or Benjamini and Hochberg's for `fdr`. NaN is not counted as a test."""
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
    """Benjamini and Hochberg's cut-off among so many tests, from all their p below `alpha`."""
    limits = np.arange(1, len(p) + 1) * alpha / max(1, tests)
    return float(limits[np.sort(p) <= limits].max(initial=alpha / max(1, tests)))
