"""The `ColumnTest` for tables with numbers: a partial correlation, checked within strata.

The additive model answers first, with few degrees of freedom and so with much power. A dependence
then counts only as far as it survives the fits of `local_fits.py`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from dbmine.miners.columns.additive_model import SHAPES, AdditiveModel
from dbmine.miners.columns.criteria import Criteria
from dbmine.miners.columns.g2_test import G2Test
from dbmine.miners.columns.local_fits import LocalFits, Pattern
from dbmine.miners.columns.protocols import Edge
from dbmine.stats import tuning
from dbmine.stats.additive import Canonical, LocalCorrelation, TwoBlocks
from dbmine.stats.independence import Dependence, Question, Questions

# (rows, statistic, df), as `Dependence` has them.
_Outcome = tuple[float, float, float]
_NOTHING = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Fit:
    """The additive model's answer to a question, in the shape that shows most dependence."""

    question: Question
    rows: float
    found: Canonical

    @property
    def outcome(self) -> _Outcome:
        """The rows, the statistic and its degrees of freedom."""
        return self.rows, self.rows * self.found.total, self.found.df


class AdditiveTest:
    """Tests on the rows that answered all the columns of a question, within each context.

    There is nothing to test where the given columns all but fix x or y.
    """

    def __init__(self, model: AdditiveModel, criteria: Criteria) -> None:
        self.model, self._criteria = model, criteria
        self._fits = LocalFits(model)
        self._known: dict[Question, _Outcome] = {}

    def __call__(self, questions: Questions) -> Dependence:
        keys = [(min(x, y), max(x, y), *sorted(given)) for x, y, *given in questions]
        new = [key for key in dict.fromkeys(keys) if key not in self._known]
        self._known |= dict.fromkeys(new, _NOTHING)
        fits = [fit for fit in map(self.fit, new) if fit]
        self._known |= {fit.question: fit.outcome for fit in fits}
        quiet = self._criteria.independent(_dependence([fit.outcome for fit in fits]))
        doubted = [fit for fit, is_quiet in zip(fits, quiet, strict=True) if not is_quiet]
        patterns = [_pattern(fit.question, fit.found) for fit in doubted]
        checks = self._fits.quickly(patterns, self._criteria.floor)
        for fit, check in zip(doubted, checks, strict=True):
            self._known[fit.question] = _surviving(fit, check)
        return _dependence([self._known[key] for key in keys])

    def screen(self, questions: Questions) -> Dependence:
        """Answer from the additive model alone, which needs no query."""
        fits = map(self.fit, map(tuple, questions))
        return _dependence([fit.outcome if fit else _NOTHING for fit in fits])

    def too_thin(self, pairs: Sequence[Edge]) -> np.ndarray:
        """Judge two categories as `G2Test` does. Other pairs need four thick cells' rows."""
        counter, least = self.model.counter, self._criteria.cutoffs.min_expected
        thin = np.array([self.model.rows[pair] < 4 * least for pair in pairs], bool)
        plain = [i for i, pair in enumerate(pairs) if counter.numbers.isdisjoint(pair)]
        thin[plain] = G2Test(counter.pooled(), least).too_thin([pairs[i] for i in plain])
        return thin

    def fit(self, question: Question, noise: float = tuning.BINNING_NOISE) -> Fit | None:
        """Answer a question from the additive model alone, or None if there is nothing to test."""
        model, (x, y, *given) = self.model, question
        covariance, width = model.covariance, model.leading(x, None)
        rows = model.rows_of(question) - len(covariance.places(given))
        if rows < 2 or not width or not model.leading(y, None):
            return None
        left = covariance.residual(covariance.places((x, y)), given)
        blocks = TwoBlocks(left, width, noise)
        for column, signal in zip((x, y), blocks.signal, strict=True):
            if signal[: model.leading(column, 1)].max() < tuning.LEAST_SIGNAL:
                return None
        level = self._criteria.level

        def margin(shape: tuple[int, int]) -> float:
            total, df = blocks.total(*shape)
            return math.sqrt(rows * total) - math.sqrt(scipy.special.chdtri(df, level))

        shapes = dict.fromkeys((model.leading(x, a), model.leading(y, b)) for a, b in SHAPES)
        return Fit(question, rows, blocks.canonical(*max(shapes, key=margin)))

    def within_strata(self, asked: Sequence[tuple[Question, Canonical]]) -> list[LocalCorrelation]:
        """Correlate the two weighted sums of each `Canonical`, given the question's others."""
        return self._fits([_pattern(*each) for each in asked])


def _pattern(question: Question, found: Canonical) -> Pattern:
    return Pattern(question[:1], question[1:2], question[2:], found)


def _surviving(fit: Fit, check: LocalCorrelation) -> _Outcome:
    """Scale a fit's excess by the share of its largest correlation that the strata leave."""
    if not check.rows:
        return _NOTHING
    rows, statistic, df = fit.outcome
    left = min(check.beyond(fit.found, tuning.BINNING_NOISE) / fit.found.first, 1)
    share = left**2 if left > tuning.LEFT_OF_MISFIT else 0
    return check.rows, df + (statistic - df) * share * check.rows / rows, df


def _dependence(outcomes: Sequence[_Outcome]) -> Dependence:
    return Dependence(*np.array(outcomes, float).reshape(-1, 3).T)
