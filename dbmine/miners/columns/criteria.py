"""When the outcome of a test between columns counts as dependence, and when as independence."""

from dataclasses import dataclass

import numpy as np

from dbmine.miners.shared.cutoffs import Cutoffs
from dbmine.stats import tuning
from dbmine.stats.independence import Dependence


@dataclass(frozen=True)
class Criteria:
    """The cut-offs of a run that tests so many `pairs`. Each method has an answer for each test."""

    cutoffs: Cutoffs
    pairs: int

    def needed(self, found: Dependence) -> np.ndarray:
        """Return the statistic above which a test is significant and not negligible."""
        floor = min(self.cutoffs.min_phi, tuning.NEGLIGIBLE_COLUMN_PHI)
        significant = found.critical(self.cutoffs.least_level(self.pairs))
        return np.maximum(significant, found.df + found.n * floor**2)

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
