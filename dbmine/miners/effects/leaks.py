"""Leaks: columns that give the outcome away, and held fixed would hide every real effect."""

from collections.abc import Collection, Sequence

import numpy as np

from dbmine.counting.outcomes.outcome_counter import OutcomeCounter
from dbmine.counting.outcomes.terms import ColumnTerms
from dbmine.journal import Journal
from dbmine.miners.effects.screening import shares_explained
from dbmine.sources.spelling.absences import says_absent
from dbmine.stats import tuning

# A column follows an event if this share of its filled rows have the event, and they are so many.
_NEARLY_ALL, _FEWEST_FILLED = 0.99, 20


def find_leaks(
    counter: OutcomeCounter,
    outcome: ColumnTerms,
    columns: Sequence[ColumnTerms],
    earlier: Collection[ColumnTerms],
    journal: Journal,
) -> list[ColumnTerms]:
    """Return the leaks among `columns`, and warn of each. None of the `earlier` ones is a leak."""
    limit = tuning.LEAK_OF_FLAG if counter.outcome.is_share else tuning.LEAK_OF_NUMBER
    leaks: list[ColumnTerms] = []

    def leave_out(column: ColumnTerms, why: str, more: str = "") -> None:
        journal.warn(
            f"{column.name!r} {why}, so it is left out as a leak. If it does come first, say so: "
            f"--tier {f'1:{column.name}'!r} --tier {f'2:{outcome.name}'!r}.{more}"
        )
        leaks.append(column)

    shares = shares_explained(counter, outcome, columns)
    for column, gives, follows in shares:
        if column in earlier:
            continue
        if gives >= limit or follows >= tuning.LEAK_OF_NUMBER:
            how = "is a near copy of" if gives >= limit else "seems to be computed from"
            leave_out(column, f"{how} the outcome {outcome.name!r}")
        elif counter.outcome.is_share and _follows_event(counter, column):
            leave_out(column, f"is filled in for only one value of {outcome.name!r}")

    # A final weight less the first gives the gain. The first is a fair cause, and says less of it.
    telling = {x: round(gives, 6) for x, gives, _ in shares if x.reading.number and x not in leaks}
    numbers = sorted(telling, key=lambda x: x.name)
    for pair, formula in counter.formulas([x.reading for x in numbers]).items():
        other, column = sorted((numbers[x] for x in pair), key=telling.__getitem__)
        if column in leaks or other in leaks:
            continue
        if column not in earlier:
            advice = " Use --exclude for any other column that is only known afterwards."
            leave_out(column, f"helps to compute {outcome.name!r}, which is {formula}", advice)
        elif other not in earlier:
            journal.warn(
                f"The outcome {outcome.name!r} is {formula}. If {other.name!r} is only known "
                "afterwards, --exclude it."
            )
    return leaks


def _follows_event(counter: OutcomeCounter, column: ColumnTerms) -> bool:
    """Say whether a column is blank, zero or "none" but in rows with the outcome's rarer value.

    The reason for a cancellation is such a column, even if most cancellations give none. A flag is
    not, since it may as well be a cause that never fails.
    """
    term = column.held[0]
    n, means = counter.margin(term)
    rest = n * np.nan_to_num(means if counter.mean > 0.5 else 1 - means)
    empty = int(rest.argmax())
    if empty != term.blank:
        is_zero = bool(term.bins) and term.bins[empty].low == term.bins[empty].high == 0
        is_none = column.reading.kind == "category" and says_absent(term.labels[empty], [])
        if not (is_zero or (is_none and np.count_nonzero(n) > 2)):
            return False
    filled = n.sum() - n[empty]
    return bool(filled >= _FEWEST_FILLED and rest.sum() - rest[empty] <= (1 - _NEARLY_ALL) * filled)
