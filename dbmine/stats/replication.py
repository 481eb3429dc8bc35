"""The chance that a test gives the same verdict in another sample of the same size.

The square root of a χ² statistic is about normal with unit variance, so a verdict's *margin* is
its distance from the cut-off in standard errors.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike


def margin(chi2: ArrayLike, cutoff: ArrayLike) -> np.ndarray:
    """By how many standard errors a statistic exceeds its cut-off."""
    return np.sqrt(np.maximum(chi2, 0)) - np.sqrt(np.maximum(cutoff, 0))


def exceeds_again(margin: np.ndarray) -> np.ndarray:
    """Both this sample's statistic and the next one's err, hence a variance of 2.

    This is Goodman's replication probability under a flat prior.
    """
    return scipy.special.ndtr(margin / np.sqrt(2))


def stays_below(chi2: ArrayLike, cutoff: ArrayLike) -> np.ndarray:
    """For 1 df. An effect near none is often none, so only the next sample's error counts."""
    z, limit = np.sqrt(np.maximum(chi2, 0)), np.sqrt(cutoff)
    return scipy.special.ndtr(limit - z) - scipy.special.ndtr(-limit - z)
