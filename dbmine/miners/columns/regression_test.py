"""The command `test` with `--method additive`: does X add to a regression of Y on the others?

Y is its normal score if it is a number, and else its dummies. X and the given columns are their
splines or dummies. The statistic is Pillai's: the residual degrees of freedom times the sum of the
squared partial canonical correlations. For a number Y that sum is the partial R² of X.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dbmine.counting.tables.column_counter import ColumnCounter
from dbmine.journal import Journal
from dbmine.miners.columns.additive_model import AdditiveModel, fit_model
from dbmine.miners.columns.local_fits import LocalFits, Pattern
from dbmine.miners.columns.tested_rows import Tested
from dbmine.stats import tuning
from dbmine.stats.additive import TwoBlocks
from dbmine.stats.chi2 import p_value
from dbmine.stats.independence import Question

# Of a feature's variance, this much left is only rounding.
_ROUNDING = 1e-5
# The share of a number's variance that lies within its fine bins, which span about ±3.5 SD.
_WITHIN_BINS = (7 / tuning.FINE_BINS) ** 2 / 12
# Only a dependence with a smaller p gets the second look.
_DOUBTED_P = 0.05


@dataclass(frozen=True)
class _Regression:
    """One question's test. Without a `pattern` there was nothing to test."""

    n: int
    pattern: Pattern | None = None
    statistic: float = 0.0
    df: int = 0
    # The root of the mean squared canonical correlation, which for two categories is Cramér's V.
    strength: float | None = None
    # The partial correlation of the two first features, if each column is a number or a flag.
    r: float | None = None
    # The largest correlation that could come only of holding the given numbers fixed by bins.
    slack: float = 0.0
    parameters: int = 0
    # True where the figures are those that fits within strata leave.
    is_cut: bool = False


def regression_columns(
    counter: ColumnCounter, questions: Sequence[Question], contexts: Sequence[str], journal: Journal
) -> Tested:
    """Test the questions about the counter's own columns, and return their columns of `test`.

    Each is tested on the rows that answered all its columns. `contexts` names the columns that
    make the counter's contexts.
    """
    by_blanks: dict[Question, list[Question]] = {}
    for question in questions:
        gapped = sorted(x for x in question if counter.answered[x] < counter.n)
        by_blanks.setdefault(tuple(gapped), []).append(question)
    found: list[_Regression] = []
    with counter.counting():
        for blanks, own in by_blanks.items():
            complete = counter.answering(blanks)
            model = fit_model(complete, _variables(counter, sorted(set().union(*own))))
            found += _after_local_fits(model, [_regress(model, each) for each in own])
    questions = [question for own in by_blanks.values() for question in own]
    n = np.array([each.n for each in found], np.int64)
    if cut := sum(each.is_cut for each in found):
        which = "the test" if len(found) == 1 else f"{cut:,} of {len(found):,} tests"
        journal.note(
            f"In {which}, most of the regression's dependence is gone within narrow strata of "
            "--given, so it comes of effects that do not add or of holding numbers fixed only "
            "roughly. The figures are those of what is left."
        )
    # As in a table of counts, a parameter wants five rows.
    thin = [each.n < 5 * each.parameters for each in found]
    if any(thin):
        journal.warn(
            f"The regression has too few rows for p to be trusted in {sum(thin):,} of "
            f"{len(thin):,} tests, marked `sparse`. Use more rows or fewer --given."
        )
    return {
        "x": [counter.names[question[0]] for question in questions],
        "y": [counter.names[question[1]] for question in questions],
        "given": [[*contexts, *(counter.names[z] for z in each[2:])] for each in questions],
        "n": n,
        "method": ["additive"] * len(found),
        "statistic": np.array([each.statistic for each in found]),
        "df": np.array([each.df for each in found], np.int64),
        "testable_df": np.array([each.df for each in found]),
        "cramers_v": [each.strength for each in found],
        "sparse": thin,
        "rows_left_out": counter.n - n,
        "partial_correlation": [each.r for each in found],
    }


def _variables(counter: ColumnCounter, columns: Sequence[int]) -> list[int]:
    """Return what stands for the columns: a number's fine bins, and each part of a date."""
    return [part for x in columns for part in counter.parts_of(x).values()]


def _regress(model: AdditiveModel, question: Question) -> _Regression:
    counter, covariance = model.counter, model.covariance
    x, y = (_variables(counter, [column]) for column in question[:2])
    given = _variables(counter, question[2:])
    if counter.readings[question[1]].kind == "date":
        # Nothing moves the calendar, so a date is the regressor if either column can be.
        x, y = (y, x) if counter.readings[question[0]].kind != "date" else (x, y[:1])
    rows = model.rows_of([*x, *y, *given])
    n, width = counter.n, len(covariance.places(x))
    size, fixed = model.leading(y[0], 1), covariance.places(given)
    if len(fixed):
        rows -= np.linalg.matrix_rank(covariance.matrix[np.ix_(fixed, fixed)], _ROUNDING**2 * 100)
    if rows < 2 or not width or not size:
        return _Regression(n)
    left = covariance.residual(covariance.places([*x, *y]), given)
    # A feature that the given columns fix is swamped by this noise, and adds no degree of freedom.
    blocks = TwoBlocks(left, width, _ROUNDING)
    ranks = [int((signal > 0.5).sum()) for signal in (blocks.signal[0], blocks.signal[1][:size])]
    if not all(ranks):
        return _Regression(n)
    found = blocks.canonical(width, size)
    firsts = left[np.ix_([0, width], [0, width])]
    variances = np.maximum(firsts.diagonal(), _ROUNDING)
    signs = [_sign(counter, model, own[0]) for own in (x, y)]
    r = round(float(firsts[0, 1] / np.sqrt(variances.prod())) * math.prod(signs), 10)
    binned = any(counter.readings[z].cuts is not None for z in question[2:])
    return _Regression(
        n,
        Pattern(x, y, given, found),
        round(rows * found.total, 6),
        math.prod(ranks),
        round(min(math.sqrt(found.total / min(ranks)), 1), 10),
        r if all(signs) else None,
        binned * _WITHIN_BINS * math.sqrt(np.maximum(1 / variances - 1, 0).prod()),
        width + len(fixed) + counter.contexts,
    )


def _sign(counter: ColumnCounter, model: AdditiveModel, variable: int) -> int:
    """Return ±1 as the first feature rises or falls with a number or a flag; 0 for a category."""
    if variable in counter.numbers:
        return 1
    is_flag = counter.readings[variable].kind == "flag"
    return int(np.sign(model.features[variable][0, 0])) * is_flag


def _after_local_fits(model: AdditiveModel, found: Sequence[_Regression]) -> list[_Regression]:
    """Cut each dependence down to what fits within strata leave of it, if that is little."""
    doubted = {
        place: each.pattern
        for place, each in enumerate(found)
        if each.pattern and each.pattern.given and p_value(each.statistic, each.df) < _DOUBTED_P
    }
    kept = list(found)
    checks = LocalFits(model)(list(doubted.values())) if doubted else []
    for (place, pattern), check in zip(doubted.items(), checks, strict=True):
        each = found[place]
        share = max(check.r - each.slack, 0) / pattern.found.first
        if check.fitted and share < tuning.MOST_LEFT_IF_EXPLAINED:
            kept[place] = replace(
                each,
                statistic=round(share**2 * pattern.found.total * check.rows, 6),
                strength=each.strength and round(each.strength * share, 10),
                r=each.r and round(each.r * share, 10),
                is_cut=True,
            )
    return kept
