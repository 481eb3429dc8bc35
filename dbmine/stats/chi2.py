"""Tail probabilities of the chi-squared distribution that do not underflow."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

# Below this the survival function loses digits, and then reaches zero.
_TINY_P = 1e-290
_FRACTION_TERMS = 60


def p_value(statistic: ArrayLike, df: ArrayLike) -> np.ndarray:
    """P(χ² ≥ statistic); NaN where df is 0, because there is then nothing to test."""
    statistic, df = np.broadcast_arrays(np.asarray(statistic, float), np.asarray(df, float))
    p = np.full(statistic.shape, np.nan)
    # The closed form for 1 df is many times faster than the incomplete gamma function.
    one, more = df == 1, df > 1
    p[one] = scipy.special.erfc(np.sqrt(np.maximum(statistic[one], 0) / 2))
    p[more] = scipy.special.chdtrc(df[more], np.maximum(statistic[more], 0))
    return p


def log10_p_value(statistic: ArrayLike, df: ArrayLike) -> np.ndarray:
    """log₁₀ of `p_value`, finite for every finite statistic."""
    statistic, df = np.broadcast_arrays(np.asarray(statistic, float), np.asarray(df, float))
    p = p_value(statistic, df)
    far = p < _TINY_P
    result = np.array(np.log10(np.where(far, 1.0, p)))
    result[far] = _log_upper_gamma(df[far] / 2, statistic[far] / 2) / np.log(10)
    return result


def critical_value(p: float, df: ArrayLike) -> np.ndarray:
    """The statistic whose tail probability is `p`."""
    return scipy.special.chdtri(df, p)


def critical_values(p: float, df: np.ndarray) -> np.ndarray:
    """The same for many small whole df, each worked out once."""
    return critical_value(p, np.arange(df.max(initial=0) + 1))[df]


def _log_upper_gamma(a: np.ndarray, x: np.ndarray) -> np.ndarray:
    """ln Q(a, x) by Legendre's continued fraction, which converges fast for x well above a."""
    tail = np.zeros_like(x)
    for k in range(_FRACTION_TERMS, 0, -1):
        tail = k * (k - a) / (x + 2 * k + 1 - a - tail)
    return a * np.log(x) - x - scipy.special.gammaln(a) - np.log(x + 1 - a - tail)
