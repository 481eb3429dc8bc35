"""One cause's values against its baseline, with some columns held fixed.

Rows are compared within strata: of rows that agree in every held column where those are thick, and
else of rows with a like propensity score (Rosenbaum and Rubin). Within a stratum, the additive
regression evens out what still differs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np

from dbmine.counting.outcomes.outcome_counter import Comparison, Curves
from dbmine.counting.outcomes.terms import ColumnTerms, JointTerm
from dbmine.journal import tracked
from dbmine.miners.effects.holding import Holder
from dbmine.miners.effects.regression import Regression
from dbmine.stats import sensitivity, tuning
from dbmine.stats.least_squares import UNIDENTIFIED
from dbmine.stats.standardisation import Estimate, choose_cap, standardised

# Exact strata may leave this share of the rows in thin ones.
_THIN_SHARE = 0.05
# In standard deviations of the score. Narrower bands remove no more bias, and wider ones only
# cut up small contexts.
_NARROWEST_BAND, _WIDEST_BAND = 0.1, 4.0
# The score reaches the engine as whole numbers, of which a band has so many.
_BAND_STEPS = 100
# A column's part of the gap is stretched or shrunk by at most this share, to make the parts add up.
_MOST_SHARED = 0.5


@dataclass
class Contrast:
    """One value against the baseline: what becomes a row of `effects`, by its column names."""

    value: str
    baseline: str
    place: int
    n: int
    n_baseline: int
    plain_mean: float
    plain_effect: float
    # None where no rows can be compared. Then nothing below has a value either.
    estimate: Estimate | None = None
    overlap: float = 0.0
    population: float = 0.0
    mean: float | None = None
    baseline_mean: float | None = None
    gap_by_column: dict[str, float] = field(default_factory=dict)
    robustness: float | None = None
    benchmark: str | None = None
    benchmark_times: float | None = None
    sql: str | None = None


class Contrasts:
    """Compares the values of `cause` among rows that are alike in the `held` columns.

    `baseline` is a code of the cause, or None for the usual choice. `context` names the columns of
    `--adjust-for`, for the gap.
    """

    def __init__(
        self,
        holder: Holder,
        cause: ColumnTerms,
        held: Sequence[ColumnTerms],
        baseline: int | None,
        context: str,
    ) -> None:
        self._cause, self._held, self._context = cause, held, context
        self._term = term = cause.values
        self.holding = holding = holder.hold(term, [x for column in held for x in column.held])
        self._counter, self._terms = holding.counter, holding.held
        # Of all rows, as a GROUP BY has them; and the rows that the holding keeps.
        self._n, self._means = holder.counter.margin(term)
        self._kept = self._counter.margin(term)[0]
        self._fit, self._merged = holding.regression.fit, holding.regression.merged
        applies = self._merged[term] == np.arange(term.width)
        self._left_out = [*np.flatnonzero(~applies[:-1]).tolist(), term.blank]
        codes = [x for x in range(term.blank) if self._n[x] and (applies[x] or x == baseline)]
        if baseline is None and codes:
            rises = cause.reading.number and not cause.is_cyclic
            ordered = codes[0] if rises else max(codes, key=self._n.__getitem__)
            baseline = codes[-1] if cause.reading.kind == "flag" else ordered
        self.baseline = baseline or 0
        self._left_out = [x for x in self._left_out if x != baseline]
        self.values = [x for x in codes if x != baseline]

    def by_regression(self) -> np.ndarray:
        """Return the regression's effect for each of `values`, which takes no further scan."""
        curve = self._fit.curve(self._term)
        return curve[self.values] - curve[self.baseline]

    def estimate(self) -> list[Contrast]:
        """Return the contrast of each of `values`, with one scan of the staged cells for each."""
        n, base = np.maximum(self._kept, 1), self.baseline
        fitted = {term: self._fit.curve(term) for term in self._terms}
        exact, thin_size = self._exact_strata()
        targets = np.eye(len(n))[:, self.values] / n[self.values]
        targets[base] = -1 / n[base]
        scores, squares = self._fit.predict(self._term, targets, self._terms)
        found = []
        for i, value in enumerate(
            tracked(f"Comparing the values of {self._cause.name}", self.values)
        ):
            rarer = min(n[value], n[base])
            strata, step, evened = exact, 1, {}
            if thin_size * rarer / self._counter.n < tuning.THICK_STRATUM:
                score = {term: curves[:, i] for term, curves in scores.items()}
                strata, step, evened = self._bands(score, squares[i], rarer), _BAND_STEPS, fitted
            comparison = Comparison(self._term, value, base, self._left_out, strata, step, evened)
            found.append(self._contrast(comparison))
        return found

    def slope(self) -> Estimate | None:
        """Return a numeric cause's effect per unit, with a robust standard error."""
        counter, term = self._counter, self._cause.held[0]
        counts = counter.margin(term)[0]
        if self._cause.is_cyclic or not term.bins or np.count_nonzero(counts[:-1]) < 2:
            return None
        means = np.array([each.mean for each in term.bins])
        unit = np.ptp(means)
        line = np.append(means - np.average(means, weights=counts[:-1]), 0) / unit
        basis = np.column_stack([line, np.arange(term.width) == term.blank])
        others = [*self._cause.held[1:], *self._terms]
        fit = Regression.of(counter, others, {term: basis}).fit
        step = np.eye(term.width)[term.blank - 1] - np.eye(term.width)[0]
        variance = fit.contrast_variance(term, step)
        if variance * (counts @ line**2) > UNIDENTIFIED:
            return None
        predicted, _ = fit.predict(term, line[:, None], others)
        rest = {term: line} | {other: -curve[:, 0] for other, curve in predicted.items()}
        noise = counter.slope_noise(rest, {x: fit.curve(x) for x in (term, *others)})
        error = variance * math.sqrt(noise * counter.n / fit.df)
        return Estimate(float(step @ fit.curve(term)) / unit, error / unit, fit.df)

    def _exact_strata(self) -> tuple[Curves, float]:
        """Number the combinations of the held codes. Also return the size of the thinner strata."""
        strata, step = {}, 1
        for term in self.holding.own:
            strata[term], step = self._merged[term] * step, step * term.width
            if step > 2**62 // 2**11:
                return {}, 0
        if not strata:
            return {}, math.inf
        sizes, rows = self._counter.stratum_sizes(strata)
        order = np.argsort(sizes)
        return strata, sizes[order][np.argmax(rows[order].cumsum() > _THIN_SHARE * rows.sum())]

    def _bands(self, score: Curves, squares: float, rarer: float) -> Curves:
        """Scale a score to `_BAND_STEPS` a band. The fewer the `rarer` rows, the wider a band."""
        width = max(tuning.BAND_WIDTH / math.sqrt(rarer / self._counter.contexts), _NARROWEST_BAND)
        if squares <= 0 or (width > _WIDEST_BAND and self._counter.contexts > 1):
            return {}
        step = width * math.sqrt(squares / self._counter.n) / _BAND_STEPS
        return {term: np.rint(curve / step).astype(np.int64) for term, curve in score.items()}

    def _contrast(self, comparison: Comparison) -> Contrast:
        counter, fit, term = self._counter, self._fit, self._term
        sides = [comparison.value, comparison.baseline]
        n, (mean, baseline_mean) = self._n[sides], self._means[sides].tolist()
        value, baseline = (term.labels[code] for code in sides)
        found = Contrast(
            value, baseline, sides[0], int(n[0]), int(n[1]), mean, mean - baseline_mean
        )
        step = np.bincount(sides, [1, -1], term.width)
        by_regression = fit.contrast_variance(term, step)
        if not (kept := self._kept[sides]).all() or by_regression > UNIDENTIFIED * (1 / kept).sum():
            return found
        if not (choices := counter.compare(comparison)):
            return found
        codes = [*self.values, self.baseline]
        sums, inflation = choose_cap(choices, self._kept[codes].sum(), kept.sum()), 1.0
        if sums.rows_of_sides < tuning.LEAST_COMPARED * 2 * kept.min():
            return found
        if comparison.fitted:
            # The residuals are a little too small. And as far as the strata leave the sides
            # unlike, the regression's own error counts.
            inflation = (counter.n - counter.contexts) / fit.df
            inflation *= max(by_regression / sums.design_variance, 1)
        usual = fit.rss / fit.df
        found.estimate = standardised(sums, inflation, usual, is_share=counter.outcome.is_share)
        if found.estimate:
            found.mean, found.baseline_mean = sums.value / sums.rows, sums.baseline / sums.rows
            found.overlap = min(sums.rows_of_sides / n.sum(), 1.0)
            found.population = min(sums.rows / self._n[codes].sum(), 1.0)
            found.gap_by_column = self._gap(sides, found.plain_effect, found.estimate.value)
            found.sql = counter.check_sql(comparison, sums.cap)
            self._add_sensitivity(found, found.estimate.value, step)
        return found

    def _gap(self, sides: list[int], plain: float, effect: float) -> dict[str, float]:
        """Split `plain` − `effect` among the held columns (Gelbach, When Do Covariates Matter?).

        A column's part is the difference that its curve makes between the two sides. What the
        regression leaves of the gap is shared in proportion to the parts' sizes, if it is small
        beside them. Otherwise it comes of which rows are spoken for, and is no column's.
        """
        parts = dict.fromkeys((column.name for column in self._held), 0.0)
        fit, own = self.holding.additive, self.holding.own
        tables = self._counter.counts([(self._term, term) for term in own])
        for term, table in zip(own, tables, strict=True):
            on_value, on_baseline = table[sides] @ fit.curve(term) / self._kept[sides]
            parts[term.column] += on_value - on_baseline
        # What interactions add is shared by their columns.
        joined = [
            x.column for term in self._terms if isinstance(term, JointTerm) for x in term.parts
        ]
        added = np.subtract(*(fit.curve(self._term) - self._fit.curve(self._term))[sides])
        for name in joined:
            parts[name] += added / len(joined)
        if self._context:
            within = np.subtract(*self._fit.curve(self._term)[sides])
            parts[self._context] = plain - within - sum(parts.values())
        sizes = np.abs([*parts.values()]) + np.finfo(float).tiny
        left = plain - effect - sum(parts.values())
        rest = left * sizes / sizes.sum() * (abs(left) <= _MOST_SHARED * sizes.sum())
        shared = {
            name: float(x + more) for (name, x), more in zip(parts.items(), rest, strict=True)
        }
        return dict(sorted(shared.items(), key=lambda each: -abs(each[1])))

    @cached_property
    def _benchmarks(self) -> list[tuple[ColumnTerms, ...]]:
        """The held columns to measure a missing cause against: each alone, and some in pairs."""
        fit = self.holding.additive
        # A column looks weak beside a held one that repeats it, so the two are measured together.
        masked = [x for x in self._held if fit.predictability(x.held) >= tuning.MASKED_BENCHMARK]
        return [*zip(self._held), *combinations(masked, 2)]

    def _add_sensitivity(self, found: Contrast, effect: float, step: np.ndarray) -> None:
        """Record how strong a missing cause must be to erase `effect`, against a held column."""
        fit = self.holding.additive
        scale = math.sqrt(fit.rss * fit.contrast_variance(self._term, step))
        found.robustness = sensitivity.robustness(effect, scale)
        for columns in self._benchmarks:
            terms = [term for column in columns for term in column.held]
            shares = fit.share_of_contrast(self._term, step, terms), fit.share_of_y(terms)
            times = sensitivity.times_as_strong(effect, scale, *shares)
            if times < (found.benchmark_times or math.inf):
                found.benchmark = " + ".join(column.name for column in columns)
                found.benchmark_times = times
