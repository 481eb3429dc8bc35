"""The columns that would make nonsense of an effect: leaks, copies and redundant drivers."""

import math
from collections.abc import Sequence

import numpy as np

from dbmine.counting.outcomes.outcome_counter import OutcomeCounter
from dbmine.counting.outcomes.terms import ColumnTerms, Term
from dbmine.journal import Journal
from dbmine.miners.effects.regression import Regression
from dbmine.stats import tuning
from dbmine.stats.least_squares import AdditiveFit


def find_leaks(
    counter: OutcomeCounter, outcome: ColumnTerms, columns: Sequence[ColumnTerms], journal: Journal
) -> list[ColumnTerms]:
    """Return the `columns` that nearly copy the outcome or follow from it, and warn of each."""
    limit = tuning.LEAK_OF_FLAG if counter.outcome.is_share else tuning.LEAK_OF_NUMBER
    leaks = []
    for column, gives, follows in _shares(counter, outcome, columns):
        if gives >= limit or follows >= tuning.LEAK_OF_NUMBER:
            how = "is a near copy of" if gives >= limit else "seems to be computed from"
            journal.warn(
                f"{column.name!r} {how} the outcome {outcome.name!r}, so it is left out as a leak. "
                f"If it does come first, say so: --tier {f'1:{column.name}'!r} "
                f"--tier {f'2:{outcome.name}'!r}."
            )
            leaks.append(column)
    return leaks


def find_copies(
    counter: OutcomeCounter, cause: ColumnTerms, columns: Sequence[ColumnTerms], journal: Journal
) -> list[ColumnTerms]:
    """Return those of `columns` that all but fix the cause, or that it fixes, and note each."""
    copies = [
        column
        for column, *shares in _shares(counter, cause, columns)
        if max(shares) >= tuning.COPY_OF_CAUSE
    ]
    for column in copies:
        journal.note(
            f"{column.name!r} and {cause.name!r} say nearly the same, so no rows would differ in "
            "the one and agree in the other. The effect is that of both together."
        )
    return copies


def rank_drivers(
    counter: OutcomeCounter, drivers: Sequence[ColumnTerms], journal: Journal
) -> dict[ColumnTerms, float]:
    """Return the drivers with their importance, less those that the others all but fix.

    Of drivers that fix each other, the one that adds least to the fit goes first.
    """
    drivers = list(drivers)
    while True:
        fit = Regression.of(counter, [term for x in drivers for term in x.held], {}).fit
        fixed = [x for x in drivers if fit.predictability(x.held) >= tuning.REDUNDANT_DRIVER]
        if not fixed or len(drivers) == 1:
            return {x: _importance(fit, x, counter.n) for x in drivers}
        # Rounded, so that of exact copies the same one stays on every engine.
        least = min(reversed(fixed), key=lambda x: round(fit.loss_without(x.held) / counter.yy, 7))
        drivers.remove(least)
        journal.note(
            f"{least.name!r} is left out: the other drivers all but fix it, so it cannot be told "
            "from them."
        )


def _importance(fit: AdditiveFit[Term], driver: ColumnTerms, n: int) -> float:
    """Return the root of the variance that a driver explains, the mean of first and last in.

    The size of its fitted curve would flatter two drivers that cancel, as distance and time do.
    """
    return math.sqrt(max(fit.gain_alone(driver.held) + fit.loss_without(driver.held), 0) / (2 * n))


def _shares(
    counter: OutcomeCounter, one: ColumnTerms, columns: Sequence[ColumnTerms]
) -> list[tuple[ColumnTerms, float, float]]:
    """Return each column with the share of `one` that it explains, and the other way round."""
    term = one.held[0]
    tables = counter.counts([(column.held[0], term) for column in columns])
    return [
        (column, _explained(table, term), _explained(table.T, column.held[0]))
        for column, table in zip(columns, tables, strict=True)
    ]


def _explained(table: np.ndarray, term: Term) -> float:
    """Return the share of a term's variance that a table's rows explain, beyond chance.

    The table's last axis is the term's code. A number counts by its rank, so that no outlier
    decides, and a category by its dummies. A term that is nearly constant cannot be explained.
    """
    table = table[:, :-1][table[:, :-1].sum(axis=1) > 0]
    counts, sizes = table.sum(axis=0), table.sum(axis=1)
    n = counts.sum()
    scores = (counts.cumsum() - counts / 2)[:, None] if term.bins else np.eye(len(counts))
    squares = counts @ (scores**2).sum(axis=1)
    within = squares - (((table @ scores) ** 2).sum(axis=1) / sizes).sum()
    total = squares - ((counts @ scores) ** 2).sum() / max(n, 1)
    if n < 2 * len(sizes) or n - counts.max(initial=0) < tuning.THICK_STRATUM:
        return 0.0
    return float(1 - within / (n - len(sizes)) / (total / (n - 1)))
