"""The difference of two means among like rows, from sums over strata.

A stratum s has n rows in all, n₁ with a value and n₀ with the baseline, whose means differ by d.
The standardised difference is Σ w·d / Σ w, with w = min(n, cap·min(n₁, n₀)): a stratum counts for
all its rows, unless a row of its rarer side would then stand for more than `cap` of them. These are
Mao, Li and Greene's trapezoidal weights.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import scipy

from dbmine.stats import tuning

# With no event in n rows, a 95% interval reaches 3 / n, which is the standard error √(2.3) / n.
_RULE_OF_THREE = 2.3
# A few rows can agree by luck. The variance of all rows counts for so many degrees of freedom.
_USUAL_DF = 2


class WeightedSums(NamedTuple):
    """Sums over the strata that have both sides, under the weights w of one `cap`."""

    cap: float
    # Σ w, and Σ w·(n₁ + n₀) / n: the rows spoken for, in all and on the two sides.
    rows: float
    rows_of_sides: float
    # Σ w·mean on each side.
    value: float
    baseline: float
    # Σ w² / n₁ and Σ w² / n₀.
    value_load: float
    baseline_load: float
    # With u = 1 where a side has a single row and else 1 / n: Σ w²·u, Σ w²·u·d and Σ w²·u·d².
    scatter: float
    scatter_differences: float
    scatter_squares: float
    # Σ w²·(1 − u)·(s₁² / n₁ + s₀² / n₀).
    noise: float

    @property
    def design_variance(self) -> float:
        """The variance that the difference would have if every row's noise had variance 1."""
        return (self.value_load + self.baseline_load) / self.rows**2


@dataclass(frozen=True)
class Estimate:
    """An estimate with its standard error, which has `df` degrees of freedom."""

    value: float
    error: float
    df: float

    @property
    def interval(self) -> tuple[float, float]:
        """The two ends of the 95% interval."""
        reach = float(scipy.special.stdtrit(self.df, 0.975)) * self.error
        return self.value - reach, self.value + reach

    @property
    def p(self) -> float:
        """The two-sided p-value of a true value of zero."""
        if not self.error:
            return float(not self.value)
        return 2 * float(scipy.special.stdtr(self.df, -abs(self.value) / self.error))


def choose_cap(choices: Sequence[WeightedSums], rows: float, rows_of_sides: float) -> WeightedSums:
    """Choose the cap that speaks for most of the `rows`, of those whose variance is near the least.

    If even that leaves out most of the two sides, no figure for all is to be had, and the rows
    with few like them would only bring doubt. Then the cap is that of matching one to one.
    """
    least = min(each.design_variance for each in choices)
    precise = (x for x in choices if x.design_variance <= tuning.OVERLAP_VARIANCE * least)
    if 2 * (widest := max(precise)).rows_of_sides >= rows_of_sides:
        return widest
    return min(x for x in choices if x.cap >= min(2 * rows / rows_of_sides, widest.cap))


def standardised(
    sums: WeightedSums, inflation: float, usual: float, *, is_share: bool
) -> Estimate | None:
    """Return the difference, or None if a side has in effect under two rows, or it says nothing.

    Each side of each stratum has its own variance. A stratum's distance from the overall difference
    adds the variance that comes of sampling the strata's sizes, and stands in for all of it where a
    side has one row. The variance is multiplied by `inflation`. A side of a few rows is not
    taken to vary much less than is `usual` for a row. If the outcome `is_share`, a rare value with
    no events still gets the interval of the rule of three.
    """
    effective = [sums.rows**2 / load for load in (sums.value_load, sums.baseline_load)]
    if min(effective) < 2 - 1e-9:
        return None
    effect = (sums.value - sums.baseline) / sums.rows
    scatter = (
        sums.scatter_squares - 2 * effect * sums.scatter_differences + effect**2 * sums.scatter
    )
    variance = inflation * max(sums.noise + scatter, 0) / sums.rows**2
    variance = max(variance, sum(usual / n * _USUAL_DF / (n - 1 + _USUAL_DF) for n in effective))
    if is_share:
        variance = max(variance, sum(_RULE_OF_THREE / n**2 for n in effective))
    found = Estimate(effect, math.sqrt(variance), min(effective) - 1 + 1e-9)
    low, high = found.interval
    return None if is_share and high - low > 2 else found
