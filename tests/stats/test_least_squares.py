"""The bases of the additive regression."""

import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.special import ndtri

from dbmine.stats.least_squares import curve_basis


@pytest.mark.parametrize("rows_in_bin", [30, 1000])
def test_a_curve_basis_can_follow_any_of_scipys_cubic_splines(rows_in_bin):
    counts = np.append(np.full(64, rows_in_bin), 0)
    basis = curve_basis(counts, np.exp(np.arange(64) / 9), np.zeros(64, bool))[:-1]
    score = ndtri((np.arange(64) + 0.5) / 64)
    # Its features are the splines less one for the constant, and the number itself.
    knots = np.pad(np.linspace(score[0], score[-1], basis.shape[1] - 2), 3, "edge")
    splines = BSpline.design_matrix(score, knots, 3).toarray()
    features = np.column_stack([np.ones(64), basis])
    assert features @ np.linalg.lstsq(features, splines)[0] == pytest.approx(splines, abs=1e-6)
