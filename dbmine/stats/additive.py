"""Additive regressions among columns, from the covariance matrix of their features.

A column is a block of features (`stats/features.py`). To hold columns fixed is to take the
residuals of a least-squares fit on their blocks, which needs nothing but that matrix.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

# Keeps a fit defined where one column repeats part of another.
_RIDGE = 1e-6
# Of a variable whose variance was about 1, this much left is only rounding.
_FIXED = 1e-5
# A block of more features than this is solved once, and not in every regression.
_WIDE = 40
_MOST_STACKED = 2**19

# A child column, how many of its first features are fitted, and the columns that fit them.
Regression = tuple[int, int, Sequence[int]]


class Covariance:
    """The covariance `matrix` of all features. `blocks` has each column's places in it."""

    def __init__(self, matrix: np.ndarray, blocks: Mapping[int, np.ndarray]) -> None:
        self.matrix, self.blocks = matrix, blocks
        self._listed: dict[int, list[int]] = {x: own.tolist() for x, own in blocks.items()}
        self._wide = {x for x, own in blocks.items() if len(own) > _WIDE}
        self._solved: dict[tuple[int, float], tuple[np.ndarray, np.ndarray]] = {}

    def places(self, columns: Sequence[int]) -> np.ndarray:
        """Return the places in the matrix of all the features of `columns`."""
        return np.concatenate([np.empty(0, np.intp), *(self.blocks[x] for x in columns)])

    def residual(self, features: np.ndarray, given: Sequence[int]) -> np.ndarray:
        """Return the covariance of `features` that is left once the columns `given` are fixed."""
        wide, narrow = self._split(given)
        left = self._without(wide, np.concatenate([narrow, features]))
        fixed = len(narrow)
        ridged = left[:fixed, :fixed] + _RIDGE * np.eye(fixed)
        return left[fixed:, fixed:] - left[fixed:, :fixed] @ np.linalg.solve(
            ridged, left[:fixed, fixed:]
        )

    def coefficients(
        self, features: np.ndarray, weights: np.ndarray, given: Sequence[int]
    ) -> dict[int, np.ndarray]:
        """Regress a weighted sum of `features` on the columns `given`; return each's weights."""
        wide, narrow = self._split(given)
        left, fixed = self._without(wide, np.concatenate([narrow, features])), len(narrow)
        found = np.zeros(len(self.matrix))
        found[narrow] = np.linalg.solve(
            left[:fixed, :fixed] + _RIDGE * np.eye(fixed), left[:fixed, fixed:] @ weights
        )
        if wide is not None:
            factor, solved = self._solve(wide, _RIDGE)
            rest = solved[:, features] @ weights - solved[:, narrow] @ found[narrow]
            found[self.blocks[wide]] = scipy.linalg.solve_triangular(factor.T, rest)
        return {column: found[self.blocks[column]] for column in given}

    def information(self, families: Sequence[Regression], noise: float) -> np.ndarray:
        """Return for each regression the log-likelihood a row that its fit gains.

        That is −½ ln(|residual covariance| / |covariance|) of the child's features, after `noise`
        is added to the variance of each. The noise keeps the gain of a perfect fit finite.
        """
        found = np.empty(len(families))
        # Small regressions of one shape are solved together, as a stack of matrices.
        stacks: dict[tuple[int, int], tuple[list[int], list[list[int]]]] = {}
        for place, (child, size, parents) in enumerate(families):
            if size > _WIDE or not self._wide.isdisjoint(parents):
                found[place] = self._wide_information(child, size, parents, noise)
                continue
            theirs = [feature for x in parents for feature in self._listed[x]]
            places, features = stacks.setdefault((len(theirs), size), ([], []))
            places.append(place)
            features.append(theirs + self._listed[child][:size])
        for (fixed, size), (places, features) in stacks.items():
            added = np.diag([_RIDGE] * fixed + [noise] * size)
            step = max(_MOST_STACKED // added.size, 1)
            for start in range(0, len(places), step):
                chosen = np.array(features[start : start + step], np.intp)
                stack = self.matrix[chosen[:, :, None], chosen[:, None, :]] + added
                # The end of a Cholesky factor's diagonal has what the parents leave of the child.
                left = np.linalg.cholesky(stack).diagonal(0, 1, 2)[:, fixed:]
                before = np.linalg.slogdet(stack[:, fixed:, fixed:])[1] / 2
                found[places[start : start + step]] = before - np.log(left).sum(axis=1)
        return found

    def _wide_information(
        self, child: int, size: int, parents: Sequence[int], noise: float
    ) -> float:
        own, theirs = self.blocks[child][:size], self.places(parents)
        if len(own) > max(_WIDE, len(theirs)):
            # The ratio is symmetric, and the parents' side is the smaller.
            before, solved = self._part(theirs), self._solve(child, noise)[1][:, theirs]
            after, noise = before - solved.T @ solved, _RIDGE
        else:
            before, after = self._part(own), self.residual(own, parents)
        added = noise * np.eye(len(before))
        return float(np.linalg.slogdet(before + added)[1] - np.linalg.slogdet(after + added)[1]) / 2

    def _part(self, features: np.ndarray) -> np.ndarray:
        return self.matrix[features[:, None], features]

    def _split(self, given: Sequence[int]) -> tuple[int | None, np.ndarray]:
        """Return the widest of the columns if it is wide, and the features of the others."""
        widest = max(given, key=lambda x: len(self.blocks[x]), default=None)
        wide = widest if widest is not None and len(self.blocks[widest]) > _WIDE else None
        return wide, self.places([x for x in given if x != wide])

    def _without(self, wide: int | None, features: np.ndarray) -> np.ndarray:
        if wide is None:
            return self._part(features)
        solved = self._solve(wide, _RIDGE)[1][:, features]
        return self._part(features) - solved.T @ solved

    def _solve(self, column: int, noise: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the Cholesky factor L of a column's block, and L⁻¹ times its rows."""
        if (column, noise) not in self._solved:
            own = self.blocks[column]
            factor = np.linalg.cholesky(self._part(own) + noise * np.eye(len(own)))
            solved = scipy.linalg.solve_triangular(factor, self.matrix[own], lower=True)
            self._solved[column, noise] = factor, solved
        return self._solved[column, noise]


@dataclass(frozen=True)
class Canonical:
    """The canonical correlations of two blocks of features.

    With n rows and independent blocks, n·`total` is χ² with `df` degrees of freedom (Pillai's
    test). For two categories that is Pearson's χ², and for one feature each it is n·r².
    """

    # The sum of their squares.
    total: float
    df: float
    # The largest, and the weights of each block's features that give it.
    first: float
    x: np.ndarray
    y: np.ndarray


class TwoBlocks:
    """The correlations between the first `width` features of a covariance matrix and the rest.

    `noise` is added to every feature's variance, so that a feature of which little is left counts
    for little, and for less than a whole degree of freedom.
    """

    def __init__(self, covariance: np.ndarray, width: int, noise: float) -> None:
        blocks = covariance[:width, :width], covariance[width:, width:]
        # Triangular, so that the first features of a block are whitened without the later ones.
        self._x, self._y = (
            np.linalg.inv(np.linalg.cholesky(block + noise * np.eye(len(block))))
            for block in blocks
        )
        self._between = self._x @ covariance[:width, width:] @ self._y.T
        # By feature, the share of its variance that is its own and not the noise.
        self.signal = [1 - noise * (each**2).sum(axis=1) for each in (self._x, self._y)]

    def total(self, x: int, y: int) -> tuple[float, float]:
        """Return `Canonical.total` and `Canonical.df` of the first x and the first y features."""
        df = self.signal[0][:x].sum() * self.signal[1][:y].sum()
        return float((self._between[:x, :y] ** 2).sum()), float(df)

    def canonical(self, x: int, y: int) -> Canonical:
        """Return the canonical correlations of the first x and the first y features."""
        left, values, right = np.linalg.svd(self._between[:x, :y], full_matrices=False)
        weights = left[:, 0] @ self._x[:x], right[0] @ self._y[:y]
        return Canonical(*self.total(x, y), float(values[0]), *weights)


@dataclass(frozen=True)
class LocalCorrelation:
    """The correlation of two variables that is left by a linear fit within each stratum.

    Its standard error, if the true correlation is 0, is 1 / √`rows`.
    """

    r: float
    # The rows, less the fits' parameters, and less again where the variances are unequal.
    rows: float
    # The variance of each variable that the fits leave.
    variances: tuple[float, float]
    # False where the rows were too few for the fits. If they fix x or y, `rows` is 0 as well.
    fitted: bool = True

    def beyond(self, sums: Canonical, noise: float) -> float:
        """Return r as it would be with `noise` in each feature, where x and y are these `sums`."""
        weights = np.array([sums.x @ sums.x, sums.y @ sums.y])
        return self.r * float(np.sqrt(np.prod(self.variances / (self.variances + noise * weights))))

    @classmethod
    def of(cls, moments: np.ndarray, fourth: float) -> "LocalCorrelation":
        """Fit from sums of products by [stratum, i, j] of (1, *regressors, x, y).

        `fourth` is Σ(xy)², from which White's estimate allows for rare values and heavy tails.
        """
        regressors, between = moments[:, :-2, :-2], moments[:, :-2, -2:]
        inverse = np.linalg.pinv(regressors, 1e-12, hermitian=True)
        left = (moments[:, -2:, -2:] - between.mT @ inverse @ between).sum(axis=0)
        whole, n = moments[:, -2:, -2:].sum(axis=0), moments[:, 0, 0].sum()
        rows = n - np.rint(np.einsum("sij,sji->", regressors, inverse))
        if rows < 2 or (left.diagonal() <= _FIXED * rows).any():
            return cls(0.0, 0.0, (0.0, 0.0), fitted=bool(rows >= 2))
        inflation = (n * fourth - 2 * whole[0, 1] ** 2) / whole.diagonal().prod()
        r = left[0, 1] / np.sqrt(left.diagonal().prod())
        return cls(float(r), float(rows / max(inflation, 1)), (*(left.diagonal() / rows),))
