"""A second look at what the additive model finds: linear fits within strata of the given columns.

Where the given columns' effects do not add, the model's residuals share what it missed, and more
rows only make that false dependence surer. So the engine sums the same residuals within strata, and
a linear fit in each stratum takes out what is left of the given columns' effects, products too.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dbmine.counting.tables.moments import MomentCounter, MomentRequest
from dbmine.miners.columns.additive_model import AdditiveModel
from dbmine.stats import tuning
from dbmine.stats.additive import Canonical, LocalCorrelation


class Pattern(NamedTuple):
    """The weighted sums of the features of the columns `x` and of `y` that the model `found`."""

    x: Sequence[int]
    y: Sequence[int]
    given: Sequence[int]
    found: Canonical


class LocalFits:
    """Correlates the two sums of each `Pattern`, within strata of its given columns."""

    def __init__(self, model: AdditiveModel) -> None:
        self._model = model
        # By the most rows that each has.
        self._samples: dict[int, MomentCounter] = {}

    def __call__(self, patterns: Sequence[Pattern]) -> list[LocalCorrelation]:
        return self._on_sample(patterns, tuning.MOST_CHECKED_ROWS)

    def quickly(self, patterns: Sequence[Pattern], floor: float) -> list[LocalCorrelation]:
        """Use smaller samples where they are enough to judge a correlation, or one of `floor`.

        The smallest is enough only if it bears a strong correlation out. The next is enough unless
        blanks or rare values leave few rows that count.
        """
        if self._model.counter.n <= tuning.FIRST_CHECKED_ROWS:
            return self(patterns)
        found: dict[int, LocalCorrelation] = {}

        def check(places: list[int], most_rows: int) -> Iterator[tuple[int, LocalCorrelation]]:
            fitted = self._on_sample([patterns[x] for x in places], most_rows)
            return zip(places, fitted, strict=True)

        sizes = [pattern.found.first for pattern in patterns]
        least = tuning.STRONG_Z / math.sqrt(tuning.FEWEST_CHECKED_ROWS)
        strong = [place for place, size in enumerate(sizes) if size >= least]
        for place, fit in check(strong, tuning.FEWEST_CHECKED_ROWS):
            if math.sqrt(fit.rows) * fit.r >= tuning.STRONG_Z:
                found[place] = fit
        everyone = range(len(patterns))
        for place, fit in check([x for x in everyone if x not in found], tuning.FIRST_CHECKED_ROWS):
            if math.sqrt(fit.rows) * max(sizes[place], floor) >= tuning.CHECKED_Z:
                found[place] = fit
        found.update(check([x for x in everyone if x not in found], tuning.MOST_CHECKED_ROWS))
        return [found[place] for place in everyone]

    def _on_sample(self, patterns: Sequence[Pattern], most_rows: int) -> list[LocalCorrelation]:
        if not patterns:
            return []
        if most_rows not in self._samples:
            self._samples[most_rows] = self._model.counter.moments(
                list(self._model.features), most_rows
            )
        sample = self._samples[most_rows]
        requests = [self._request(pattern, sample.n) for pattern in patterns]
        return [LocalCorrelation.of(*sums) for sums in sample.sums(requests)]

    def _request(self, pattern: Pattern, sampled: int) -> MomentRequest:
        model, (x, y, given, found) = self._model, pattern

        def residual(columns: Sequence[int], weights: np.ndarray) -> dict[int, np.ndarray]:
            ends = np.cumsum([model.features[column].shape[1] for column in columns])
            own = dict(zip(columns, np.split(weights, ends[:-1]), strict=True))
            fitted = model.covariance.coefficients(model.covariance.places(columns), weights, given)
            terms = own | {z: -each for z, each in fitted.items()}
            return {column: model.features[column] @ each for column, each in terms.items()}

        numbers = [z for z in given if z in model.counter.numbers]
        rows = model.rows_of([*x, *y, *given]) * sampled / model.counter.n
        parameters = min(rows / tuning.ROWS_FOR_PARAMETER, tuning.MOST_LOCAL_PARAMETERS)
        cuts = self._cuts(given, parameters / (1 + len(numbers)) / model.counter.contexts)
        return MomentRequest(residual(x, found.x), residual(y, found.y), cuts, numbers)

    def _cuts(self, given: Sequence[int], most: float) -> dict[int, int]:
        """Cut the given columns ever finer, the coarsest first, into at most so many strata.

        A category is cut into all its values or not at all.
        """
        counter = self._model.counter
        cuts = dict.fromkeys(sorted(given, key=counter.names.__getitem__), 1)
        open_ = list(cuts)
        while open_:
            z = min(open_, key=cuts.__getitem__)
            finer = cuts[z] + 1 if z in counter.numbers else len(counter.values[z])
            fits = math.prod(cuts.values()) // cuts[z] * finer <= most
            if fits and cuts[z] < finer <= len(counter.values[z]):
                cuts[z] = finer
            else:
                open_.remove(z)
        return cuts
