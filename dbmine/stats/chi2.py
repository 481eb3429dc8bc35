"""Tail probabilities of the chi-squared distribution that do not underflow."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

# Below this the survival function loses digits, and then reaches zero.
_TINY_P = 1e-290
_FRACTION_TERMS = 60


def p_value(statistic: ArrayLike, df: ArrayLike) -> np.ndarray:
    """Return P(χ² ≥ statistic) for `df` degrees of freedom. The arguments broadcast.

    The result is NaN where df is 0, because there is then nothing to test. It underflows to 0 from
    a statistic of about 1,400; `log10_p_value` does not.
    """
    statistic, df = np.broadcast_arrays(np.asarray(statistic, float), np.asarray(df, float))
    p = np.full(statistic.shape, np.nan)
    # The closed form for 1 df is many times faster than the incomplete gamma function.
    one, more = df == 1, df > 1
    p[one] = scipy.special.erfc(np.sqrt(np.maximum(statistic[one], 0) / 2))
    p[more] = scipy.special.chdtrc(df[more], np.maximum(statistic[more], 0))
    return p


def log10_p_value(statistic: ArrayLike, df: ArrayLike) -> np.ndarray:
    """Return log₁₀ P(χ² ≥ statistic), which is finite however large the statistic is.

    The arguments broadcast, and the result is NaN where df is 0.

    >>> round(float(log10_p_value(10_000, 1)), 1)
    -2173.6
    """
    statistic, df = np.broadcast_arrays(np.asarray(statistic, float), np.asarray(df, float))
    p = p_value(statistic, df)
    far = p < _TINY_P
    result = np.array(np.log10(np.where(far, 1.0, p)))
    result[far] = _log_upper_gamma(df[far] / 2, statistic[far] / 2) / np.log(10)
    return result


def critical_value(p: float, df: ArrayLike) -> np.ndarray:
    """Return the x for which P(χ² ≥ x) = p, for each of `df` degrees of freedom."""
    return scipy.special.chdtri(df, p)


def critical_values(p: float, df: np.ndarray) -> np.ndarray:
    """Return `critical_value(p, df)` for a long array of small integers, by a look-up table."""
    return critical_value(p, np.arange(df.max(initial=0) + 1))[df]


def _log_upper_gamma(a: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return ln Q(a, x), the regularised upper incomplete gamma function, for x well above a.

    Legendre's continued fraction converges fast there.
    """
    tail = np.zeros_like(x)
    for k in range(_FRACTION_TERMS, 0, -1):
        tail = k * (k - a) / (x + 2 * k + 1 - a - tail)
    return a * np.log(x) - x - scipy.special.gammaln(a) - np.log(x + 1 - a - tail)
