"""The command `test`: tests of independence between categories, given any number of others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
import pyarrow as pa

from dbmine.counting.tables.cell_counter import CellCounter
from dbmine.journal import Journal
from dbmine.miners.columns.tested_rows import Tested
from dbmine.stats import loglinear
from dbmine.stats.association import ratio
from dbmine.stats.chi2 import p_value
from dbmine.stats.contingency import Cells, StratumSums
from dbmine.stats.independence import Question, Questions

# Nominal degrees of freedom are a product that can outgrow an integer column.
_MOST_DF = 2**62


@dataclass(frozen=True)
class CategoryOutcomes:
    """The `Outcomes` of a `CategoryTest`, with each question's sums over its strata."""

    statistic: np.ndarray
    df: np.ndarray
    sums: StratumSums

    @property
    def testable_df(self) -> np.ndarray:
        """The df, but 0 where no stratum has two rows and two columns."""
        return np.where(self.sums.df > 0, self.df, 0)

    @property
    def p(self) -> np.ndarray:
        """The p-values, and NaN where there is nothing to test."""
        return p_value(self.statistic, self.testable_df)


@dataclass(frozen=True)
class CategoryTest:
    """The textbook `IndependenceTest`, with the `method` and kind of `df` that the user chose."""

    counter: CellCounter
    method: str
    df: str
    journal: Journal

    def __call__(self, questions: Questions) -> CategoryOutcomes:
        batches = self.counter.batches([tuple(question) for question in questions])
        statistic, df, sums = zip(*map(self._test, batches), strict=True)
        whole_df = np.maximum(np.concatenate(df), 0).astype(np.int64)
        return CategoryOutcomes(np.concatenate(statistic), whole_df, StratumSums.joined(sums))

    def _test(self, batch: Sequence[Question]) -> tuple[np.ndarray, np.ndarray, StratumSums]:
        """Return the statistics, degrees of freedom and sums of one of the counter's batches."""
        homogeneous = self.method == "homogeneous"
        fitted = homogeneous or self.method == "loglinear"
        parts, kept = [], []
        for cells in self.counter.count(batch):
            parts.append(StratumSums.of(cells, len(batch)))
            kept += [cells] * fitted
        sums = reduce(add, parts)
        statistic, df = (sums.chi2 if self.method == "chi2" else sums.g2), sums.df
        if fitted:
            whole = _joined(kept)
            tables = (whole.where(whole.test == test) for test in range(len(batch)))
            fits = [loglinear.fit(table, homogeneous=homogeneous) for table in tables]
            statistic, df = np.array([(fit.deviance, fit.df) for fit in fits]).T
            if not all(fit.converged for fit in fits):
                self.journal.warn(
                    "A model's fit did not settle, so its deviance is slightly too large."
                )
        if self.df == "nominal":
            levels = self.counter.levels
            strata = math.prod(levels[z] for z in batch[0][2:]) - homogeneous
            nominal = ((levels[x] - 1) * (levels[y] - 1) * strata for x, y, *_ in batch)
            df = np.array([min(each, _MOST_DF) for each in nominal])
        return statistic, df, sums


def category_columns(test: CategoryTest, questions: Sequence[Question]) -> Tested:
    """Test the questions, and return their columns of the result table `test`."""
    found, names = test(questions), test.counter.names
    sums, n = found.sums, found.sums.n.astype(np.int64)
    cramers_v = np.minimum(np.sqrt(ratio(sums.chi2, sums.most_chi2)), 1)
    left_out = test.counter.n - n
    if (thin := sums.sparse & (found.testable_df > 0)).any():
        share = sums.below_five[thin].sum() / sums.cells[thin].sum()
        test.journal.warn(_too_thin(int(thin.sum()), len(questions), share, len(questions[0]) > 2))
    return {
        "x": [names[question[0]] for question in questions],
        "y": [names[question[1]] for question in questions],
        "given": [[names[z] for z in question[2:]] for question in questions],
        "n": n,
        "method": pa.repeat(test.method, len(questions)),
        "statistic": found.statistic,
        "df": found.df,
        "testable_df": found.testable_df,
        "cramers_v": None if test.method == "homogeneous" else cramers_v,
        "sparse": sums.sparse,
        "rows_left_out": left_out,
    }


def _too_thin(thin: int, pairs: int, share: float, strata: bool) -> str:
    subject = "The strata are" if strata else "The table is"
    if pairs > 1:
        subject = f"In {thin:,} of {pairs:,} tests, marked `sparse`, {subject.lower()}"
    return (
        f"{subject} too thin for p to be trusted: {share:.0%} of the cells expect fewer than 5 "
        f"rows. Use more rows{', fewer --given' * strata} or fewer values."
    )


def _joined(blocks: list[Cells]) -> Cells:
    """Put blocks of cells together, numbering each block's strata after those before it."""
    offsets = np.cumsum([0, *(block.stratum.max(initial=-1) + 1 for block in blocks)])
    columns = [
        (b.test, b.stratum + k, b.x, b.y, b.n) for b, k in zip(blocks, offsets, strict=False)
    ]
    return Cells(*map(np.concatenate, zip(*columns, strict=True)))
