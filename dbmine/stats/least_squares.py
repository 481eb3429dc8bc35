"""Additive regression, y = Σ fⱼ(codeⱼ) + noise, from the tables of pairs of coded columns.

Each code of a column has a row of features, its basis. The sums of products of two columns'
features are then Bᵢᵀ·(their table of counts)·Bⱼ, so least squares needs no rows.
"""

from collections.abc import Hashable, Mapping
from typing import Generic, TypeVar

import numpy as np
import scipy

from dbmine.stats import tuning

Key = TypeVar("Key", bound=Hashable)

# Relative to a feature's own spread. It keeps a collinear system solvable, and biases nothing else.
_RIDGE = 1e-10
_DEGREE = 3
# If holding other terms fixed multiplies a variance by more than this, they fix the cause.
UNIDENTIFIED = 1e4


def category_basis(counts: np.ndarray) -> np.ndarray:
    """Return features by [code, feature]: a dummy for each code that occurs, but the commonest."""
    kept = counts > 0
    kept[counts.argmax()] = False
    return np.eye(len(counts))[:, kept]


def curve_basis(counts: np.ndarray, means: np.ndarray, tied: np.ndarray) -> np.ndarray:
    """Return features by [code, feature] that can follow any smooth curve over a number's bins.

    `means` has each bin's mean, and `tied` marks the bins of a single value. `counts` has one more
    entry, for the blanks. The features span a cubic spline of the normal score, with more knots for
    more rows; the number itself, so that a straight effect of a skewed number is exact; and dummies
    for the blanks and for each common single value, such as zero.
    """
    filled, n = counts[:-1], max(counts[:-1].sum(), 1)
    knots = round(n**tuning.KNOTS_POWER) - _DEGREE
    if (filled > 0).sum() <= max(knots, 1) + _DEGREE + 2:
        return category_basis(counts)
    score = scipy.special.ndtri(np.clip((filled.cumsum() - filled / 2) / n, 0.5 / n, 1 - 0.5 / n))
    spline = _cubic_b_splines(score, max(knots, 1))
    spikes = np.eye(len(filled))[:, tied & (filled >= tuning.SPIKE_SHARE * n)]
    line = (means - means.mean()) / np.ptp(means)
    features = scipy.linalg.block_diag(np.column_stack([spline, line, spikes]), 1)
    features -= counts @ features / counts.sum()
    _, sizes, directions = np.linalg.svd(features * np.sqrt(counts)[:, None], full_matrices=False)
    independent = sizes > 1e-6 * sizes[0]
    return features @ directions[independent].T / sizes[independent]


def _cubic_b_splines(x: np.ndarray, pieces: int) -> np.ndarray:
    """Return by [value, spline] a basis of the cubic splines in equal `pieces` of ascending `x`.

    SciPy has these too, but importing them takes longer than many a whole search.
    """
    distance = np.abs(((x - x[0]) / (x[-1] - x[0]) * pieces)[:, None] - np.arange(-1, pieces + 2))
    return (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6


class AdditiveFit(Generic[Key]):
    """The least-squares fit of y on the features of some terms, with an intercept.

    `products[a, b]` has the centred sums of products of the dummies of two terms' codes, for a not
    after b in `bases`. `with_y[a]` has those of a's dummies with y, and `yy` is y's sum of squares.
    If they are centred within contexts, each context has its own intercept. `df` is the number of
    rows less that of the intercepts.
    """

    def __init__(
        self,
        bases: Mapping[Key, np.ndarray],
        products: Mapping[tuple[Key, Key], np.ndarray],
        with_y: Mapping[Key, np.ndarray],
        yy: float,
        df: float,
    ) -> None:
        self._bases, self._products = bases, products
        ends = np.cumsum([0, *(basis.shape[1] for basis in bases.values())])
        self._places = {key: np.arange(ends[i], ends[i + 1]) for i, key in enumerate(bases)}
        self._gram = np.zeros((ends[-1], ends[-1]))
        for (a, b), table in products.items():
            block = bases[a].T @ table @ bases[b]
            self._gram[np.ix_(self._places[a], self._places[b])] = block
            self._gram[np.ix_(self._places[b], self._places[a])] = block.T
        self._with_y = np.concatenate([[], *(with_y[key] @ bases[key] for key in bases)])
        self._inverse = _inverse(self._gram)
        self._beta = self._inverse @ self._with_y
        # The residual sum of squares, and its degrees of freedom.
        self.rss = max(yy - self._beta @ self._with_y, 0.0)
        self.df = max(df - len(self._beta), 1.0)

    def curve(self, term: Key) -> np.ndarray:
        """Return the term's fitted fⱼ for each of its codes, up to a constant."""
        return self._bases[term] @ self._beta[self._places[term]]

    def gain_alone(self, terms: list[Key]) -> float:
        """Return the sum of squares that these terms explain with no others, beyond chance."""
        own = self._of(terms)
        with_y = self._with_y[own]
        explained = with_y @ _inverse(self._gram[np.ix_(own, own)]) @ with_y
        return float(explained - len(own) * self.rss / self.df)

    def loss_without(self, terms: list[Key]) -> float:
        """Return how much the residual sum of squares rises without these terms, beyond chance."""
        own = self._of(terms)
        return self._rise(own, self._beta[own]) - len(own) * self.rss / self.df

    def share_of_y(self, terms: list[Key]) -> float:
        """Return the partial R² of y with these terms, given the others."""
        own = self._of(terms)
        rise = self._rise(own, self._beta[own])
        return rise / max(rise + self.rss, np.finfo(float).tiny)

    def contrast_variance(self, term: Key, contrast: np.ndarray) -> float:
        """Return the variance of `contrast @ curve(term)`, for noise of variance 1."""
        own, direction = self._places[term], contrast @ self._bases[term]
        return float(direction @ self._inverse[np.ix_(own, own)] @ direction)

    def share_of_contrast(self, term: Key, contrast: np.ndarray, terms: list[Key]) -> float:
        """Return the partial R² of a contrast's regressor with other `terms`, given the rest."""
        own, direction = self._of(terms), contrast @ self._bases[term]
        between = self._inverse[np.ix_(own, self._places[term])] @ direction
        return self._rise(own, between) / self.contrast_variance(term, contrast)

    def predict(
        self, term: Key, targets: np.ndarray, by: list[Key]
    ) -> tuple[dict[Key, np.ndarray], np.ndarray]:
        """Regress `targets`, given by [code of `term`, target], on the terms `by`, which follow it.

        Return their curves by [code, target], and the sum of squares of each target's fit.
        """
        others, beta = self._of(by), np.zeros((len(self._beta), targets.shape[1]))
        across = [(self._products[term, key] @ self._bases[key]).T @ targets for key in by]
        with_targets = np.concatenate([beta[:0], *across])
        beta[others] = _inverse(self._gram[np.ix_(others, others)]) @ with_targets
        curves = {key: self._bases[key] @ beta[self._places[key]] for key in by}
        return curves, (beta[others] * with_targets).sum(axis=0)

    def predictability(self, terms: list[Key]) -> float:
        """Return the R² with which the others predict what these terms alone say about y."""
        own = self._of(terms)
        gram = self._gram[np.ix_(own, own)]
        alone = _inverse(gram) @ self._with_y[own]
        return 1 - self._rise(own, alone) / max(alone @ gram @ alone, np.finfo(float).tiny)

    def _of(self, terms: list[Key]) -> np.ndarray:
        return np.concatenate([np.zeros(0, int), *(self._places[term] for term in terms)])

    def _rise(self, own: np.ndarray, beta: np.ndarray) -> float:
        """Return the sum of squares of `beta` times the features `own`, given all the others."""
        return float(beta @ np.linalg.solve(self._inverse[np.ix_(own, own)], beta))


def _inverse(gram: np.ndarray) -> np.ndarray:
    # A feature that is constant within every context has no spread at all.
    scale = np.sqrt(np.maximum(np.diag(gram), 1e-6))
    unit = np.outer(scale, scale)
    return np.linalg.inv(gram / unit + _RIDGE * np.eye(len(gram))) / unit
