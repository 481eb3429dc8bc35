"""The evidence that a table of counts gives for a family: a column with its parents."""

from collections.abc import Sequence

import numpy as np
import scipy


def log_evidence(tables: Sequence[np.ndarray], prior: float) -> np.ndarray:
    """Return, for each table, the log marginal likelihood of its counts under a Dirichlet prior.

    That is Σ ln Γ(n + α) − ln Γ(α) over the cells, less a term that depends only on the total. A
    table's first axis is the context, and each context shares `prior` evenly among its cells as α.
    The BDeu score of a column given its parents is this of the family less this of the parents
    (Heckerman, Geiger and Chickering, Learning Bayesian Networks).
    """
    sizes = np.array([table.size for table in tables])
    alpha = prior * np.array([len(table) for table in tables]) / sizes
    cells = np.concatenate(tables, axis=None)
    occupied = np.flatnonzero(cells > 0)
    counts = np.diff(np.searchsorted(occupied, np.cumsum(sizes)), prepend=0)
    terms = scipy.special.gammaln(cells[occupied] + alpha.repeat(counts))
    sums = np.bincount(np.arange(len(tables)).repeat(counts), terms, len(tables))
    return sums - counts * scipy.special.gammaln(alpha)
