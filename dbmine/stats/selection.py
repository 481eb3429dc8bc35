"""Which few variables account for most of a correlation, judged from pairs alone."""

import numpy as np

from dbmine.stats import tuning


def forward_selection(correlations: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Choose up to `count` variables that account for the correlation of two others.

    `correlations` is a stack of correlation matrices, by [matrix, variable, variable]. Variables 0
    and 1 are the pair, whose correlation must not be 0. A candidate must be correlated with
    variable 0. Each step takes the one that leaves the least partial covariance, so a near copy of
    an earlier choice is passed over. The model is linear, so the choice is only a proposal for a
    test on counts.

    Returns the chosen variables by [matrix, step], with −1 where none is left; and for each matrix
    the pair's partial covariance given them, as a share of its correlation.
    """
    residual = correlations.copy()
    rows = np.arange(len(residual))
    places = np.full((len(rows), count), -1)
    link = correlations[:, 0, 1]
    for step in range(count):
        variance = np.diagonal(residual, axis1=1, axis2=2)
        usable = (variance > tuning.LEAST_EXPLAINER_VARIANCE) & (correlations[:, 0] != 0)
        usable[:, :2] = False
        variance = np.where(usable, variance, np.inf)
        gain = residual[:, 0] * residual[:, 1] / variance / link[:, None]
        best = np.where(usable, gain, -np.inf).argmax(axis=1)
        helps = usable[rows, best]
        places[helps, step] = best[helps]
        column = residual[rows, best] / np.sqrt(variance[rows, best])[:, None] * helps[:, None]
        residual -= column[:, :, None] * column[:, None, :]
    return places, residual[:, 0, 1] / link
