"""Tests of independence between categorical variables, given any number of others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
import pyarrow as pa

from dbmine.counting.tables.contingency import Pair, TableCounter
from dbmine.journal import Journal
from dbmine.options import MiningOptions
from dbmine.output.rows import Rows
from dbmine.stats import loglinear
from dbmine.stats.association import ratio
from dbmine.stats.chi2 import log10_p_value, p_value
from dbmine.stats.contingency import Cells, Sums
from dbmine.stats.corrections import corrected_log10_p

# Nominal degrees of freedom are a product that can outgrow an integer column.
_MOST_DF = 2**62


@dataclass(frozen=True)
class Outcomes:
    """By pair: the sums over strata, and the statistic and df of the chosen method."""

    sums: Sums
    statistic: np.ndarray
    df: np.ndarray

    @property
    def testable_df(self) -> np.ndarray:
        """The df, and 0 where no stratum has two rows and two columns."""
        return np.where(self.sums.df > 0, self.df, 0)


def test_pairs(
    counter: TableCounter,
    pairs: Sequence[Pair],
    given: Sequence[int],
    options: MiningOptions,
    journal: Journal,
) -> Outcomes:
    """Test pairs that fit one batch of the counter."""
    homogeneous = options.method == "homogeneous"
    fitted = homogeneous or options.method == "loglinear"
    parts, kept = [], []
    for cells in counter.count(pairs, given):
        parts.append(Sums.of(cells, len(pairs)))
        kept += [cells] * fitted
    sums = reduce(add, parts)
    statistic, df = (sums.chi2 if options.method == "chi2" else sums.g2), sums.df
    if fitted:
        whole = _joined(kept)
        tables = (whole.where(whole.test == test) for test in range(len(pairs)))
        fits = [loglinear.fit(table, homogeneous=homogeneous) for table in tables]
        statistic, df = np.array([(fit.deviance, fit.df) for fit in fits]).T
        if not all(fit.converged for fit in fits):
            journal.warn("A model's fit did not settle, so its deviance is slightly too large.")
    if options.df == "nominal":
        levels = counter.variables.levels
        strata = math.prod(levels[z] for z in given) - homogeneous
        df = np.array([min((levels[x] - 1) * (levels[y] - 1) * strata, _MOST_DF) for x, y in pairs])
    return Outcomes(sums, statistic, np.maximum(df, 0).astype(np.int64))


def add_rows(
    table: Rows,
    counter: TableCounter,
    pairs: Sequence[Pair],
    given: Sequence[int],
    options: MiningOptions,
    journal: Journal,
) -> None:
    """Test the pairs, and add them to the table `test`."""
    names = counter.variables.names
    batches = [
        test_pairs(counter, x, given, options, journal) for x in counter.batches(pairs, given)
    ]

    def gathered(name: str) -> np.ndarray:
        return np.concatenate([getattr(x if hasattr(x, name) else x.sums, name) for x in batches])

    statistic, df, n = (
        gathered("statistic"),
        gathered("testable_df"),
        gathered("n").astype(np.int64),
    )
    log10_p = log10_p_value(statistic, df)
    corrected = corrected_log10_p(log10_p, options.correction or "bonferroni")
    cramers_v = np.minimum(np.sqrt(ratio(gathered("chi2"), gathered("most_chi2"))), 1)
    left_out = counter.variables.baskets - n
    if len(pairs) == 1:
        journal.dropped("a missing value in a tested column", int(left_out[0]))
    thin = gathered("sparse") & (df > 0)
    if thin.any():
        share = gathered("below_five")[thin].sum() / gathered("cells")[thin].sum()
        journal.warn(_too_thin(int(thin.sum()), len(pairs), share, bool(given)))
    columns = {
        "x": [names[x] for x, _ in pairs],
        "y": [names[y] for _, y in pairs],
        "given": [[names[z] for z in given]] * len(pairs),
        "n": n,
        "method": pa.repeat(options.method, len(pairs)),
        "statistic": statistic,
        "df": gathered("df"),
        "p": p_value(statistic, df),
        "cramers_v": None if options.method == "homogeneous" else cramers_v,
        "sparse": gathered("sparse"),
        "log10_p": log10_p,
        "p_corrected": 10**corrected,
        "log10_p_corrected": corrected,
        "rows_left_out": left_out,
    }
    table.add(columns)


def _too_thin(thin: int, pairs: int, share: float, strata: bool) -> str:
    subject = "The strata are" if strata else "The table is"
    if pairs > 1:
        subject = f"In {thin:,} of {pairs:,} tests, marked `sparse`, {subject.lower()}"
    return (
        f"{subject} too thin for p to be trusted: {share:.0%} of the cells expect fewer than 5 "
        f"rows. Use more rows{', fewer --given' * strata} or fewer values."
    )


def _joined(blocks: list[Cells]) -> Cells:
    offsets = np.cumsum([0, *(block.stratum.max(initial=-1) + 1 for block in blocks)])
    columns = [
        (b.test, b.stratum + k, b.x, b.y, b.n) for b, k in zip(blocks, offsets, strict=False)
    ]
    return Cells(*map(np.concatenate, zip(*columns, strict=True)))
