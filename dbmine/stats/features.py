"""The features by which a column enters a regression: splines of a number, dummies of a category.

Each function takes the counts of a column's values or bins, and returns an array by [value,
feature]. Over the rows, the features have mean 0 and variance 1 and are uncorrelated.
"""

import numpy as np
import scipy

from dbmine.stats import tuning

# A feature that keeps less of its length than this, beside those before it, repeats them.
_RANK_TOLERANCE = 1e-6


def normal_scores(counts: np.ndarray) -> np.ndarray:
    """Return for each of a number's bins, in order, the mean of a standard normal over its ranks.

    The scores are the same for any rising function of the number, so skew and heavy tails do not
    matter to what is computed from them. An empty bin gets 0.
    """
    shares = counts / counts.sum()
    density = np.exp(-(scipy.special.ndtri(np.clip(np.r_[0, shares.cumsum()], 0, 1)) ** 2) / 2)
    return -np.diff(density) / np.sqrt(2 * np.pi) / np.where(shares > 0, shares, 1)


def spline_size(rows: float) -> int:
    """Return how many features a number gets among so many rows.

    n^(1/5) is the rate at which a smooth curve's bias and noise fall together.
    """
    return min(max(int(rows**0.2), 1), tuning.MOST_SPLINE_FEATURES)


def spline_features(counts: np.ndarray, size: int) -> np.ndarray:
    """Return up to `size` features that span the natural cubic splines of a number's normal score.

    The first is the normal score itself, and each further one bends once more, so the first few
    make a smaller model. A number with few bins has fewer features.
    """
    z, weights = normal_scores(counts), np.sqrt(counts / counts.sum())[:, None]
    occurring = z[counts > 0]
    if len(occurring) <= size + 1:
        return _orthonormal(z[:, None] ** np.arange(len(occurring)), weights)
    low, high = np.clip(occurring[[0, -1]], -2.5, 2.5)
    knots = np.linspace(low, high, size + 1)
    cubes = np.maximum(z[:, None] - knots, 0) ** 3
    bends = (cubes[:, :-1] - cubes[:, -1:]) / np.maximum(knots[-1] - knots[:-1], _RANK_TOLERANCE)
    splines = _orthonormal(np.column_stack([z**0, z, bends[:, :-1] - bends[:, -1:]]), weights)
    # Rotated towards the powers of z, which puts the smoothest first.
    powers = z[:, None] ** np.arange(1, splines.shape[1] + 1)
    rotation, triangle = np.linalg.qr((splines * weights**2).T @ powers)
    return splines @ (rotation * np.where(triangle.diagonal() < 0, -1, 1))


def dummy_features(counts: np.ndarray, most: int) -> np.ndarray:
    """Return features that span a category's dummies: one fewer than the values that occur.

    Beyond `most` features, the rarest values share one. These are Helmert's contrasts, of each
    value with all the rarer ones.
    """
    rank = np.argsort(np.argsort(-counts, kind="stable"))
    rank = np.minimum(rank, min(most, int(np.count_nonzero(counts)) - 1))
    shares = np.bincount(rank, counts) / counts.sum()
    own, rarer = shares[:-1], shares[::-1].cumsum()[::-1][1:]
    feature = np.arange(len(own))
    contrasts = (rank[:, None] == feature) / own - (rank[:, None] > feature) / rarer
    return contrasts / np.sqrt(1 / own + 1 / rarer)


def _orthonormal(basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Orthonormalise the columns of `basis` in turn, and drop the first, which is the constant."""
    kept = np.empty((len(basis), 0))
    for column in basis.T:
        rest = column
        # Twice, since powers are nearly collinear and once leaves rounding errors.
        for _ in range(2):
            rest = rest - kept @ ((kept * weights**2).T @ rest)
        length = np.linalg.norm(rest * weights[:, 0])
        if length > _RANK_TOLERANCE * np.linalg.norm(column * weights[:, 0]):
            kept = np.column_stack([kept, rest / length])
    return kept[:, 1:]
