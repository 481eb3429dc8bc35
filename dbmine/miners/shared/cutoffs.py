"""The cut-offs that turn statistics into verdicts: dependent, independent, or neither."""

from dataclasses import dataclass, fields, replace

import numpy as np

from dbmine.errors import UsageError
from dbmine.options import MiningOptions
from dbmine.stats import replication, tuning
from dbmine.stats.association import Association, ratio
from dbmine.stats.chi2 import critical_value, critical_values

# A one-sided 95% limit: an effect is negligible only if all of its interval is.
_EQUIVALENCE_Z = 1.645

# The number of baskets that some tests are judged on: one for all, or one for each test.
Count = int | np.ndarray


@dataclass(frozen=True)
class Cutoffs:
    """The levels and floors of the tests: those of a preset, with the user's overrides."""

    alpha: float
    correction: str
    alpha_independent: float
    alpha_conditional: float
    min_phi: float
    min_expected: float
    # Whether to demand power of a test, and let the rules check each other.
    strict: bool

    @classmethod
    def of(
        cls, options: MiningOptions, *, by_size: bool = False, preset: str | None = None
    ) -> "Cutoffs":
        """Return the cut-offs that the options ask for, on top of `preset` or else `--tests`.

        `by_size` says that the run is adjusted for basket size.
        """
        base, names = PRESETS[preset or options.tests], {each.name for each in fields(cls)}
        given = {k: v for k, v in vars(options).items() if k in names and v is not None}
        if options.alpha_independent is not None:
            given["alpha_conditional"] = options.alpha_independent
        if by_size and base.strict:
            given.setdefault("min_phi", tuning.MIN_PHI_BY_SIZE)
        cutoffs = replace(base, **given)
        if cutoffs.correction == "none" and cutoffs.alpha > cutoffs.alpha_independent:
            raise UsageError(
                f"With --alpha {cutoffs.alpha} a pair could be both dependent and independent. "
                f"Raise --alpha-independent from {cutoffs.alpha_independent} to at least that."
            )
        return cutoffs

    def least_level(self, pairs: int) -> float:
        """Return the p below which one of so many pairs is dependent, whatever the others show."""
        return self.alpha / (1 if self.correction == "none" else max(1, pairs))

    def negligible(
        self, n: Count, effect: np.ndarray, excess: np.ndarray, expected: np.ndarray
    ) -> np.ndarray:
        """Say of each effect, on the scale of φ, whether it is surely below `min_phi`.

        Its `excess` of baskets must also be small beside the number `expected` by chance.
        """
        return (effect < self.negligible_phi(n)) & (excess <= tuning.NEGLIGIBLE_EXCESS * expected)

    def most_independent_chi2(self, n: int) -> float:
        """Return the χ² above which no test given one item finds independence in n baskets."""
        slight = n * self.negligible_phi(n) ** 2
        return float(max(critical_value(self.alpha_conditional, 2), slight))

    def independent_given(self, n: Count, test: Association) -> np.ndarray:
        """Say of each conditional test whether the link vanishes: insignificant, or negligible."""
        chi2, df = test.chi2, test.df
        excess, expected = np.abs(test.excess).sum(axis=1), test.expected.sum(axis=1)
        vanishes = chi2 < critical_values(self.alpha_conditional, df)
        vanishes |= self.negligible(n, np.sqrt(chi2 / n), excess, expected)
        return vanishes & (df > 0)

    def dependent_given(self, test: Association, level: float) -> np.ndarray:
        """Say of each conditional test whether it shows a dependence at the corrected `level`."""
        return (test.df > 0) & (self.sound_chi2(test) > critical_values(level, test.df))

    def sound_chi2(self, test: Association) -> np.ndarray:
        """Return each conditional test's χ², as far as it comes from tables that are not thin."""
        thick = test.expected >= self.min_expected
        chi2 = (test.terms() * thick).sum(axis=1)
        # Pooling makes one table of the thin ones, and its χ² is never above their sum.
        pooled = ratio(test.excess.sum(axis=1) ** 2, test.variance.sum(axis=1))
        return np.where(test.expected.sum(axis=1) >= self.min_expected, np.fmax(chi2, pooled), 0)

    def direct_margin(self, n: Count, test: Association) -> np.ndarray:
        """Return the standard errors by which each test misses the verdict `independent_given`."""
        excess, expected = np.abs(test.excess).sum(axis=1), test.expected.sum(axis=1)
        slight = excess <= tuning.NEGLIGIBLE_EXCESS * expected
        cutoff = critical_values(self.alpha_conditional, test.df)
        margin = replication.margin(
            test.chi2, np.fmax(cutoff, slight * n * self.negligible_phi(n) ** 2)
        )
        return np.where(test.df > 0, margin, np.inf)

    def negligible_phi(self, n: Count) -> np.ndarray:
        """Return the largest φ, estimated from n baskets, that is surely below `min_phi`."""
        return np.maximum(0.0, self.min_phi - _EQUIVALENCE_Z / np.maximum(n, 1) ** 0.5)


PRESETS = {
    "paper": Cutoffs(0.05, "none", 0.95, 0.95, min_phi=0.0, min_expected=0.0, strict=False),
    "strict": Cutoffs(0.05, "bonferroni", 0.05, 0.01, min_phi=0.01, min_expected=5.0, strict=True),
}
