"""The test that confirms what the score proposes: G² of two columns given others."""

from collections.abc import Iterable

import numpy as np

from dbmine.counting.tables.coded_rows import Columns
from dbmine.counting.tables.columns import MOST_CELLS, ColumnCounter
from dbmine.miners.columns.score import answered_part
from dbmine.miners.shared.cutoffs import Cutoffs
from dbmine.stats import tuning
from dbmine.stats.families import Dependence

Question = tuple[int, int, Iterable[int]]

_NOTHING = Dependence(0, 0, 0)


class Tester:
    """Tests on the rows that answered all the columns in question, within each context."""

    def __init__(self, counter: ColumnCounter, cutoffs: Cutoffs, pairs: int) -> None:
        self.counter = counter
        self.cutoffs = cutoffs
        self.level = cutoffs.alpha / (1 if cutoffs.correction == "none" else max(pairs, 1))
        self._known: dict[Columns, Dependence] = {}

    def __call__(self, x: int, y: int, given: Iterable[int] = ()) -> Dependence:
        """The dependence of x and y. Call `prepare` first, so that many share a pass."""
        key = _key(x, y, given)
        if key not in self._known:
            self.prepare([(x, y, key[:-2])])
        return self._known[key]

    def prepare(self, questions: Iterable[Question]) -> None:
        """Count the tables of many tests together."""
        keys = dict.fromkeys(_key(*question) for question in questions)
        missing = [key for key in keys if key not in self._known]
        self._known |= {key: _NOTHING for key in missing if self.counter.size(key) > MOST_CELLS}
        for key, table in self.counter.tables([x for x in missing if x not in self._known]):
            table = answered_part(self.counter, key, table)
            self._known[key] = Dependence.of(table.reshape(-1, *table.shape[-2:]))

    def needed(self, test: Dependence) -> float:
        """The G² from which a test shows dependence."""
        floor = min(self.cutoffs.min_phi, tuning.NEGLIGIBLE_COLUMN_PHI)
        return max(test.needed(self.level), test.mean + test.n * floor**2)

    def dependent(self, test: Dependence) -> bool:
        """Whether it is significant for the number of pairs, and not negligible."""
        return test.g2 > self.needed(test)

    def sure(self, test: Dependence) -> bool:
        """Whether it is dependent beyond doubt."""
        return test.p < tuning.SURE_P and self.dependent(test)

    def independent(self, test: Dependence) -> bool:
        """Whether there was something to test, and it is insignificant or negligible."""
        quiet = (
            test.p > self.cutoffs.alpha_conditional
            or test.effect < tuning.NEGLIGIBLE_COLUMN_PHI / 2
        )
        return test.mean > 0 and quiet

    def thin(self, observed: np.ndarray, expected: np.ndarray) -> bool:
        """Whether no two values of each column have all four cells, seen or expected, thick."""
        thick = (np.maximum(observed, expected) >= self.cutoffs.min_expected).astype(np.float32)
        return not np.triu(thick @ thick.T >= 2, 1).any()


def _key(x: int, y: int, given: Iterable[int]) -> Columns:
    return (*sorted(given), min(x, y), max(x, y))
