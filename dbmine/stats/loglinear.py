"""Poisson log-linear models of X, Y and Z, fitted by iterative proportional fitting.

Its fixed point is the maximum-likelihood fit, so the deviance is that of a Poisson GLM.
"""

from dataclasses import dataclass

import numpy as np

from dbmine.stats.contingency import Cells
from dbmine.stats.keys import numbered

_MOST_CYCLES = 5000
_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Fit:
    """A model's deviance G², and its degrees of freedom less those of empty rows and columns."""

    deviance: float
    df: int
    converged: bool


def fit(cells: Cells, *, homogeneous: bool) -> Fit:
    """Fit a log-linear model to the occupied cells of one test, whose strata are the values of Z.

    The model is [XZ][YZ], that X and Y are independent given Z. If `homogeneous` it is
    [XY][XZ][YZ], that they have the same association in all strata. Where the model holds and the
    cells are not sparse, the deviance has the χ² distribution.
    """
    # Either model fits a stratum with one row or one column exactly.
    df = (cells.rows.levels - 1) * (cells.columns.levels - 1)
    cells = cells.where(df[cells.stratum] > 0)
    if not len(cells.n):
        return Fit(0.0, 0, True)
    rows, columns = cells.rows, cells.columns
    widths, first_column = columns.levels, np.cumsum(columns.levels) - columns.levels
    # The grid is every non-empty row with every non-empty column of its stratum.
    row_width = widths[rows.stratum]
    row = np.repeat(np.arange(len(row_width)), row_width)
    shift = first_column[rows.stratum] - (np.cumsum(row_width) - row_width)
    column = np.arange(len(row)) + shift[row]
    occupied = columns.of_cell - shift[rows.of_cell]
    observed = np.zeros(len(row))
    observed[occupied] = cells.n

    margins = [row, column]
    free = int(df.sum())
    if homogeneous:
        margins.append(numbered(rows.value[row], columns.value[column]))
        free -= (len(np.unique(cells.x)) - 1) * (len(np.unique(cells.y)) - 1)
    totals = [np.bincount(margin, observed) for margin in margins]
    fitted, deviance = np.ones(len(row)), np.inf
    for _ in range(_MOST_CYCLES):
        for margin, total in zip(margins, totals, strict=True):
            fitted *= (total / np.maximum(np.bincount(margin, fitted), 1e-300))[margin]
        before, deviance = deviance, 2 * float(cells.n @ np.log(cells.n / fitted[occupied]))
        if converged := abs(before - deviance) <= _TOLERANCE * (1 + deviance):
            break
    return Fit(max(deviance, 0.0), max(free, 0), converged)
