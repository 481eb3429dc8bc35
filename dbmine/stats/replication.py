"""The chance that a test gives the same verdict in another sample of the same size.

The square root of a χ² statistic is about normal with unit variance, so a verdict's *margin* is
its distance from the cut-off in standard errors.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike


def margin(chi2: ArrayLike, cutoff: ArrayLike) -> np.ndarray:
    """Return √χ² − √cutoff: by how many standard errors each statistic exceeds its cut-off."""
    return np.sqrt(np.maximum(chi2, 0)) - np.sqrt(np.maximum(cutoff, 0))


def exceeds_again(margin: np.ndarray) -> np.ndarray:
    """Return the chance that a test exceeds its cut-off in a new sample of the same size.

    `margin` is by how many standard errors it did so in this one. Both samples err, so the chance
    is Φ(margin / √2). This is Goodman's replication probability under a flat prior.
    """
    return scipy.special.ndtr(margin / np.sqrt(2))


def stays_below(chi2: ArrayLike, cutoff: ArrayLike) -> np.ndarray:
    """Return the chance that a χ² with 1 df is below `cutoff` in a new sample of the same size.

    With z = √χ² and c = √cutoff, it is Φ(c − z) − Φ(−c − z). This takes the observed effect for the
    true one: an effect near none is often none, so only the new sample's error counts.
    """
    z, limit = np.sqrt(np.maximum(chi2, 0)), np.sqrt(cutoff)
    return scipy.special.ndtr(limit - z) - scipy.special.ndtr(-limit - z)
