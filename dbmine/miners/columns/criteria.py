"""When the outcome of a test between columns counts as dependence, and when as independence."""

from dataclasses import dataclass, replace

import numpy as np

from dbmine.miners.columns.protocols import ColumnTest
from dbmine.miners.shared.cutoffs import Cutoffs
from dbmine.stats import tuning
from dbmine.stats.corrections import fdr_level
from dbmine.stats.independence import Dependence, Questions


@dataclass(frozen=True)
class Criteria:
    """The cut-offs of a run that tests so many `pairs`. Each method has an answer for each test."""

    cutoffs: Cutoffs
    pairs: int
    # The p below which a test is significant, after the correction for testing many.
    level: float
    # The effect that a hidden cause can leave between two of three linked columns.
    remnant: float
    # The effect below which a link is negligible.
    floor: float

    @classmethod
    def of(cls, cutoffs: Cutoffs, pairs: int, *, numbers: bool = False) -> "Criteria":
        """Return the criteria that hold whatever the tests will show, with or without `numbers`."""
        remnant = tuning.REMNANT_CORRELATION if numbers else tuning.REMNANT_PHI
        floor = min(cutoffs.min_phi, tuning.NEGLIGIBLE_COLUMN_PHI)
        # A lower --min-phi than the usual one is the user's word, and is obeyed.
        if numbers and floor == tuning.NEGLIGIBLE_COLUMN_PHI:
            floor = tuning.NEGLIGIBLE_CORRELATION
        return cls(cutoffs, pairs, cutoffs.least_level(pairs), remnant, floor)

    def for_links(self, test: ColumnTest, links: Questions) -> "Criteria":
        """Return the criteria for these tests of links. A false discovery rate depends on them."""
        if self.cutoffs.correction != "fdr":
            return self
        return replace(self, level=fdr_level(test(links).p, self.pairs, self.cutoffs.alpha))

    def needed(self, found: Dependence) -> np.ndarray:
        """Return the statistic above which a test is significant and not negligible."""
        significant = found.critical(self.level)
        return np.maximum(significant, found.df + found.n * self.floor**2)

    def dependent(self, found: Dependence) -> np.ndarray:
        """Say whether a test is significant for the number of pairs, and not negligible."""
        return found.statistic > self.needed(found)

    def sure(self, found: Dependence) -> np.ndarray:
        """Say whether a test shows dependence so clearly that it may overrule the score."""
        return (found.p < tuning.SURE_P) & self.dependent(found)

    def independent(self, found: Dependence) -> np.ndarray:
        """Say whether there was something to test, and it is insignificant or negligible."""
        negligible = found.effect < tuning.NEGLIGIBLE_COLUMN_PHI / 2
        return (found.df > 0) & ((found.p > self.cutoffs.alpha_conditional) | negligible)
