"""What would make nonsense of an effect: copies of its cause, and missed and redundant drivers."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dbmine.counting.outcomes.outcome_counter import OutcomeCounter
from dbmine.counting.outcomes.terms import ColumnTerms, Term
from dbmine.errors import listing
from dbmine.journal import Journal
from dbmine.miners.effects.regression import Regression
from dbmine.stats import tuning
from dbmine.stats.least_squares import AdditiveFit

_MOST_TRIED = 6
# In residual variances, beyond what chance adds. Noise does not reach this.
_SURE_GAIN = 40
# Drivers that leave under this share of the outcome's variance may be the terms of its formula.
_COMPUTED = 0.01


def find_copies(
    counter: OutcomeCounter, cause: ColumnTerms, columns: Sequence[ColumnTerms], journal: Journal
) -> list[ColumnTerms]:
    """Return those of `columns` that all but fix the cause, or that it fixes, and note each."""
    copies = [
        column
        for column, *shares in shares_explained(counter, cause, columns)
        if max(shares) >= tuning.COPY_OF_CAUSE
    ]
    for column in copies:
        journal.note(
            f"{column.name!r} and {cause.name!r} say nearly the same, so no rows would differ in "
            "the one and agree in the other. The effect is that of both together."
        )
    return copies


def with_missed(
    counter: OutcomeCounter,
    outcome: ColumnTerms,
    drivers: Sequence[ColumnTerms],
    candidates: Sequence[ColumnTerms],
) -> list[ColumnTerms]:
    """Return the drivers, and then any candidates that explain much of what those leave.

    Columns that nearly copy each other can each explain the others' links away, and so all be lost
    to a graph. Only those that say most about the outcome by themselves are tried.
    """
    shares = shares_explained(counter, outcome, sorted(candidates, key=lambda x: x.name))
    tried = [x for x, *_ in sorted(shares, key=lambda x: -round(x[1], 6))[:_MOST_TRIED]]
    found = list(drivers)

    def share_added(column: ColumnTerms) -> float:
        fit = _fit(counter, [*found, column])
        gain = fit.loss_without(column.held)
        return round(gain / (gain + fit.rss), 6) if gain > _SURE_GAIN * fit.rss / fit.df else 0

    while added := {x: share_added(x) for x in tried if x not in found}:
        if added[best := max(added, key=added.__getitem__)] < tuning.MISSED_DRIVER:
            break
        found.append(best)
    return found


def rank_drivers(
    counter: OutcomeCounter, drivers: Sequence[ColumnTerms], journal: Journal
) -> dict[ColumnTerms, float]:
    """Return the drivers with their importance, less those that the others all but fix.

    Of such a driver and the one that does most to fix it, the less important goes.
    """
    drivers = list(drivers)
    while True:
        fit = _fit(counter, drivers)
        fixed = [x for x in drivers if fit.predictability(x.held) >= tuning.REDUNDANT_DRIVER]
        if not fixed or len(drivers) == 1:
            if len(drivers) > 1 and fit.rss / fit.df < _COMPUTED * counter.yy / counter.n:
                journal.warn(
                    f"{listing([x.name for x in drivers])} all but compute "
                    f"{counter.outcome.name!r}, so their effects may be mere arithmetic. "
                    "--exclude those that it is computed from, or that are only known afterwards."
                )
            return {x: _importance(fit, x, counter.n) for x in drivers}
        # Rounded, so that of exact copies the same one stays on every engine.
        spread = math.sqrt(counter.yy / counter.n)
        weight = {x: round(_importance(fit, x, counter.n) / spread, 6) for x in drivers}
        least = min(reversed(fixed), key=weight.__getitem__)
        others = [x for x in drivers if x is not least]
        without = {x: _fit(counter, [y for y in drivers if y is not x]) for x in others}
        nearest = min(others, key=lambda x: round(without[x].predictability(least.held), 6))
        if weight[nearest] < weight[least]:
            least, nearest = nearest, least
        drivers.remove(least)
        journal.note(
            f"{least.name!r} is left out, as beside the other drivers it cannot be told from "
            f"{nearest.name!r}. Their effects include its own, which --cause gives. If "
            f"{nearest.name!r} is only known after the outcome, --exclude it."
        )


def by_telling_part(counter: OutcomeCounter, driver: ColumnTerms) -> ColumnTerms:
    """Return a date with its hours, weekdays or months as values, if they say more than ranges."""
    terms = [driver.values, *driver.held[1:]]
    if len(terms) == 1:
        return driver
    gains = [Regression.of(counter, [x], {}).fit.gain_alone([x]) for x in terms]
    return replace(driver, values=terms[int(np.argmax(gains))])


def _fit(counter: OutcomeCounter, columns: Sequence[ColumnTerms]) -> AdditiveFit[Term]:
    return Regression.of(counter, [term for x in columns for term in x.held], {}).fit


def _importance(fit: AdditiveFit[Term], driver: ColumnTerms, n: int) -> float:
    """Return the root of the variance that a driver explains, the mean of first and last in.

    The size of its fitted curve would flatter two drivers that cancel, as distance and time do.
    """
    return math.sqrt(max(fit.gain_alone(driver.held) + fit.loss_without(driver.held), 0) / (2 * n))


def shares_explained(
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
