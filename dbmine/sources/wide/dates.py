"""Whether a column holds dates or times, SQL for them as numbers, and their calendar's parts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dbmine.engines.base import Engine, Kind
from dbmine.sources.source import Source
from dbmine.sources.spelling.date_spellings import SPELLINGS, DateSpelling
from dbmine.sources.spelling.names import name_words
from dbmine.sources.wide.values import Values, find_misfits
from dbmine.stats.binning import Histogram

_DATE_WORDS = {"date", "time", "timestamp", "ts", "at", "epoch", "month", "period", "yyyymm"}
_DATE_WORDS |= {"datetime", "yearmonth", "created", "updated"}
_SHORTEST_MONTH = 28
# A name that ends so may be that of a time of day.
_CLOCK_ENDINGS = {"time", "clock", "hhmm", "at", "start", "begin", "end", "in", "out"}
# 05:30 as 530 or 0530, perhaps stored as a float. Midnight may be 2400.
_HHMM = "^((?:[01]?[0-9]|2[0-3])?[0-5][0-9]|[0-9]|2400)(?:[.]0+)?$"
# Without such a name, the values must have so many different hours, and minutes.
_LEAST_HOURS, _LEAST_MINUTES = 6, 12


@dataclass(frozen=True)
class Dates:
    """A column read as dates or times."""

    # Days since 1970-01-01, with the time of day as the fraction. NULL for a missing value.
    sql: str
    # True for times of day that have no date.
    clock: bool = False


@dataclass(frozen=True)
class DateDoubt:
    """Why a column that looks like dates is not read as such, as a sentence for the user."""

    reason: str


def read_dates(
    source: Source, values: Values, na: Sequence[str], order: str | None, kept: str = "1 = 1"
) -> Dates | DateDoubt | None:
    """Return a column as dates, or the doubt that prevents it, or None if it looks like no dates.

    One spelling must fit every value in the `kept` rows but those of `na` and marks such as NA.
    Where several fit and give different dates, only `order` (`dmy`, `mdy` or `ymd`) can choose.
    """
    column, engine = values.column, source.engine
    texts = [text.lower() for text in values.meant]
    named = bool(_DATE_WORDS.intersection(name_words(column)))
    # Trying all spellings on a few values first keeps a table of a thousand columns quick.
    few = texts[:: max(1, len(texts) // 5)]
    likely = [x for x in SPELLINGS if (named or not x.needs_name) and _matching(x, few)]
    likely = [x for x in likely if 2 * len(_matching(x, texts)) > len(texts)]
    if not likely:
        return None
    if source.columns[column] is Kind.OTHER and likely[0].form:
        return Dates(_typed_days(engine, source.sql(column)))
    text = engine.render("lower", text=f"trim({source.text_sql(column)})")
    misfits = [min(set(texts) - _matching(x, texts), default=None) for x in likely]
    if not values.is_listed and None in misfits:
        likely = [x for x, misfit in zip(likely, misfits, strict=True) if not misfit]
        misfits = find_misfits(source, text, [x.pattern for x in likely], na, kept)
    fitting = [x for x, misfit in zip(likely, misfits, strict=True) if not misfit]
    if not fitting:
        # Figures alone, or a year and a month, may well be something else, as 2012-13 is.
        plain = likely[0].form.endswith("0") or "d" not in likely[0].order
        if plain or source.columns[column] is not Kind.TEXT:
            return None
        nearest = max(range(len(likely)), key=lambda i: (len(_matching(likely[i], texts)), i))
        return DateDoubt(
            f"The column {column!r} is not read as dates, because of values such as "
            f"{misfits[nearest]!r}. If that means missing, say so with --na."
        )
    fitting = [x for x in fitting if x.order == order] or fitting
    for each in texts:
        if len({_fields(x, each) for x in fitting}) > 1:
            choices = " or ".join(dict.fromkeys(f"--date-order {x.order}" for x in fitting))
            return DateDoubt(
                f"The column {column!r} is not read as dates, because {each!r} could be read in "
                f"more than one order. Which is the day, and which the month? Say {choices}."
            )
    return Dates(fitting[0].days_sql(engine, _known(engine, text, na)), clock=not fitting[0].form)


def read_hhmm(source: Source, values: Values, na: Sequence[str], kept: str) -> Dates | None:
    """Return a column of numbers such as 530 and 1745 as times of day, or None if it is no such.

    No value may have 60 minutes or more. Years, rooms and round prices can pass that test too, so
    the values must also go round the clock, as they do if too many to list, or the name must
    speak of a time.
    """
    if not all(re.match(_HHMM, x) for x in values.meant):
        return None
    if not values.meant or (values.is_listed and not _goes_round(values)):
        return None
    engine = source.engine
    text = engine.render("lower", text=f"trim({source.text_sql(values.column)})")
    if not values.is_listed and find_misfits(source, text, [_HHMM], na, kept)[0]:
        return None
    digits = engine.render(
        "matched_group", text=_known(engine, text, na), pattern=engine.literal(_HHMM), place=1
    )
    number = engine.render("as_number", value=f"CAST({digits} AS INTEGER)")
    return Dates(engine.render("hhmm_days", number=number), clock=True)


def varying_parts(source: Source, dates: Dates, histogram: Histogram, kept: str) -> list[str]:
    """Return those of `season`, `weekday` and `hour` that the dates have, and that vary.

    Dates a month or more apart stand for their months, and so have no weekday.
    """
    gaps = histogram.low[1:] - histogram.high[:-1]
    daily = np.any(gaps < _SHORTEST_MONTH) or np.any(histogram.low < histogram.high)
    had = {"season": not dates.clock, "weekday": daily and not dates.clock}
    had["hour"] = not histogram.whole
    engine = source.engine
    parts = {name: engine.render(name, days="days") for name, has in had.items() if has}
    checks = ", ".join(f"min({sql}) < max({sql}) AS {name}_varies" for name, sql in parts.items())
    sql = engine.render(
        "wide/check_calendar",
        rows=source.relation,
        kept=kept,
        days=dates.sql,
        checks=checks,
    )
    (row,) = engine.fetch("read the calendar", sql).to_pylist()
    return [name for name in parts if row[f"{name}_varies"]]


def _goes_round(values: Values) -> bool:
    """Say whether listed values, as hhmm, cover enough of the clock for the name that they have."""
    times = [divmod(int(float(x)), 100) for x in values.meant]
    hours, minutes = {x for x, _ in times}, {x for _, x in times}
    # Multiples of 50 are more often amounts, and whole hours lose little as plain numbers.
    if max(hours) < 10 or max(hours) - min(hours) < 4 or minutes <= {0, 50}:
        return False
    named = _CLOCK_ENDINGS.intersection(name_words(values.column)[-1:])
    varied = len(hours) >= _LEAST_HOURS and len(minutes) >= _LEAST_MINUTES
    return bool(named) or (varied and min(minutes) < 5 and max(minutes) >= 55)


def _known(engine: Engine, text: str, na: Sequence[str]) -> str:
    """Return SQL for a text in lower case, with NULL for the values of `na`."""
    for missing in na:
        text = f"nullif({text}, {engine.literal(missing.strip().lower())})"
    return text


def _matching(spelling: DateSpelling, texts: Sequence[str]) -> set[str]:
    return set(filter(re.compile(spelling.pattern).match, texts))


def _fields(spelling: DateSpelling, text: str) -> frozenset[tuple[str, str]]:
    """Return the year, month and day that a spelling finds in a text, each under its letter."""
    match = re.match(spelling.pattern, text)
    assert match
    return frozenset(zip(spelling.order, (x.lstrip("0") for x in match.groups()), strict=False))


def _typed_days(engine: Engine, column: str) -> str:
    """Return SQL for a date or timestamp as days. One with a zone is in the session's zone."""
    days = engine.render("days_since_1970", date=column)
    time = engine.render("seconds_of_day", value=column)
    seconds = engine.render("as_number", value=f"86400 * CAST({days} AS BIGINT) + {time}")
    return engine.render("typed_days", value=column, seconds=seconds)
