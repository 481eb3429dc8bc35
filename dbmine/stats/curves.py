"""How the mean of one column moves with another, from their table of counts."""

import math
from dataclasses import dataclass

import numpy as np

from dbmine.stats.odds import Z_95

# With fewer rows than this, a normal interval for a point's mean is not to be trusted.
_LEAST_ROWS = 20


@dataclass(frozen=True)
class Means:
    """Means with their 95% limits, one element for each point of a curve."""

    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray


def pooled_lines(counts: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pool neighbouring lines of a table until each has rows enough for a point on a curve.

    `counts` is by [bin of x, value of y], and `at` has each bin's mean x. Returns the pooled table
    and its lines' mean x. Of n rows, a point gets at least max(20, 2√n), and n / 200 so that a thin
    tail does not take up the picture; a table of few rows may give one point.
    """
    rows = counts.sum(axis=1)
    least = max(_LEAST_ROWS, 2 * math.sqrt(rows.sum()), rows.sum() / 200)
    starts, held = [0], 0.0
    for place, (own, later) in enumerate(zip(rows, rows.sum() - rows.cumsum(), strict=True)):
        held += own
        if held >= least and later >= least:
            starts.append(place + 1)
            held = 0.0
    pooled = np.add.reduceat(counts, starts)
    return pooled, np.add.reduceat(rows * at, starts) / pooled.sum(axis=1)


def means(counts: np.ndarray, values: np.ndarray) -> Means:
    """Return each line's mean of `values`, from counts by [line, value], with mean ± 1.96·s / √n.

    The interval holds for lines of some dozens of rows, and more if the values are very skewed.
    Where the values are those of bins, it leaves out the spread within a bin.
    """
    n = counts.sum(axis=1)
    mean = counts @ values / n
    variance = (counts * (values - mean[:, None]) ** 2).sum(axis=1) / np.maximum(n - 1, 1)
    width = Z_95 * np.sqrt(variance / n)
    return Means(mean, mean - width, mean + width)


def shares(hits: np.ndarray, n: np.ndarray) -> Means:
    """Return the shares p = hits / n, with Wilson's interval, which holds even at 0 and 1.

    (p + z²/2n ± z·√(p(1 − p)/n + z²/4n²)) / (1 + z²/n)
    """
    p, extra = hits / n, Z_95**2 / n
    middle, width = p + extra / 2, Z_95 * np.sqrt((p * (1 - p) + extra / 4) / n)
    return Means(p, *(np.clip((middle + way * width) / (1 + extra), 0, 1) for way in (-1, 1)))
