"""The `ColumnTest` for categories: G² of two columns given others, against its exact mean."""

from collections.abc import Sequence

import numpy as np

from dbmine.counting.tables.column_counter import MOST_CELLS, ColumnCounter
from dbmine.miners.columns.protocols import Edge
from dbmine.stats.contingency import Crosstab
from dbmine.stats.deviance import g2_with_mean
from dbmine.stats.independence import Dependence, Questions


class G2Test:
    """Tests within each context, on the rows that answered all the columns of a question.

    A question whose table is too large to count has nothing to test.
    """

    def __init__(self, counter: ColumnCounter, min_expected: float) -> None:
        self._counter, self._min_expected = counter, min_expected
        # By the columns of a table, the given ones first: (n, G², its mean).
        self._known: dict[tuple[int, ...], tuple[float, float, float]] = {}

    def __call__(self, questions: Questions) -> Dependence:
        keys = [(*sorted(given), min(x, y), max(x, y)) for x, y, *given in questions]
        new = dict.fromkeys(key for key in keys if key not in self._known)
        countable = [key for key in new if self._counter.size(key) <= MOST_CELLS]
        for key, table in self._counter.answered_tables(countable):
            self._known[key] = (table.sum(), *g2_with_mean(table.reshape(-1, *table.shape[-2:])))
        found = np.array([self._known.get(key, (0, 0, 0)) for key in keys], float)
        return Dependence(*found.reshape(-1, 3).T)

    def screen(self, questions: Questions) -> Dependence:
        """Give the full answer, as there is no cheaper one."""
        return self(questions)

    def too_thin(self, pairs: Sequence[Edge]) -> np.ndarray:
        """Say for each pair whether no 2 × 2 part of its table has four thick cells.

        A cell is thick if it holds or expects `min_expected` rows.
        """
        thin = {}
        for pair, table in self._counter.answered_tables(pairs):
            found = Crosstab.of(table)
            rows = np.maximum(found.observed, found.expected)
            thick = (rows >= self._min_expected).astype(np.float32)
            thin[pair] = not np.triu(thick @ thick.T >= 2, 1).any()
        return np.array([thin[pair] for pair in pairs], bool)
