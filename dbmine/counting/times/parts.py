"""Columns that spell out a part of a date or time, such as its month, perhaps in another zone."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dbmine.counting.times.tallies import modulo, number_rows, tally
from dbmine.engines.base import Engine
from dbmine.sources.source import Source
from dbmine.sources.wide.readings import CALENDAR, ColumnReading

# By part of a date: its least and greatest number, and the days in which it takes them all.
_RANGES = {
    "year": (1000, 9999, np.inf),
    "quarter": (1, 4, 366),
    "month": (1, 12, 366),
    "week": (1, 53, 366),
    "day of the year": (1, 366, 366),
    "day of the month": (1, 31, 31),
    "weekday": (0, 7, 7),
}
# The numbers of English months and weekdays, by their first three letters.
_NAMED = {x.lower(): i for part in ("season", "weekday") for i, x in enumerate(CALENDAR[part], 1)}
# The share that may miss of the first rows, and of all those that lack the commonest value.
_MOST_MISSING_AT_FIRST, _MOST_MISSING = 0.2, 0.02
# The share of the rows that may be on the rarer side of a change to or from summer time.
_MOST_AT_CHANGE = 0.05
_FEWEST_ROWS = 20
# A check's value is this many times its group, plus its outcome. The last outcome is a miss.
_OUTCOMES = 25
_MISS = _OUTCOMES - 1


@dataclass(frozen=True)
class DatePart:
    """The identity that `column` is the part `name` of the date or time `whole`."""

    column: int
    whole: int
    name: str
    # Whether it is that part in another time zone.
    is_shifted: bool = False


@dataclass(frozen=True)
class _Fit:
    """Of the rows tried: those that fit no zone, and those that fit only a shifted one."""

    rows: int
    missed: int
    shifted: int
    # Whether the same zone fits throughout, but for summer time.
    is_steady: bool


_Trial = tuple[DatePart, str, Callable[[Counter[int]], _Fit]]


def find_parts(
    source: Source, readings: Sequence[ColumnReading], varying: Callable[[int], float]
) -> list[DatePart]:
    """Return the parts among `readings`, by their places, the best fitting first.

    `varying` gives the share of a column's rows that lack its commonest value.
    """
    times = {i: x for i, x in enumerate(readings) if x.scale != "number"}
    if not times:
        return []
    numbers = {i: found for i, x in enumerate(readings) if (found := _as_number(source.engine, x))}
    trials = [
        trial
        for whole, time in times.items()
        for column, (_, low, high) in numbers.items()
        if column != whole
        for trial in _trials(source.engine, column, readings[column], low, high, whole, time)
    ]

    def fits(first: str | None) -> list[tuple[_Trial, _Fit]]:
        used = {x: numbers[x][0] for part, *_ in trials for x in (part.column, part.whole)}
        counts = tally(source, number_rows(source, used, first), [x[1] for x in trials])
        return [(trial, trial[2](n)) for trial, n in zip(trials, counts, strict=True)]

    dated = " OR ".join(f"{x.number} IS NOT NULL" for x in times.values())
    trials = [x for x, fit in fits(f"({dated})") if fit.missed <= _MOST_MISSING_AT_FIRST * fit.rows]
    return [
        replace(part, is_shifted=bool(fit.shifted))
        for (part, *_), fit in sorted(fits(None), key=lambda x: x[1].missed + x[1].shifted)
        if fit.rows >= _FEWEST_ROWS
        and fit.is_steady
        and fit.missed < _MOST_MISSING * fit.rows * varying(part.column)
    ]


def _as_number(engine: Engine, reading: ColumnReading) -> tuple[str, float, float] | None:
    """Return SQL for a column's number, and its least and greatest, if it may be part of a date."""
    if reading.number:
        low, high = reading.fine[0].low, reading.fine[-1].high
        is_whole = all(float(x.low).is_integer() for x in reading.fine)
        return (reading.number, low, high) if is_whole or reading.scale != "number" else None
    texts = (x.rpartition("=")[2].lower().removesuffix(".0") for x in reading.labels)
    named = [int(x) if x.isdecimal() and len(x) < 5 else _NAMED.get(x[:3], -1) for x in texts]
    if reading.kind != "category" or min(named) < 0 or len(named) > _RANGES["week"][1]:
        return None
    cases = " ".join(f"WHEN {code} THEN {x}" for code, x in enumerate(named))
    number = engine.render("as_number", value=f"CASE {reading.code} {cases} END")
    return number, min(named), max(named)


def _trials(
    engine: Engine,
    column: int,
    reading: ColumnReading,
    low: float,
    high: float,
    whole: int,
    time: ColumnReading,
) -> Iterator[_Trial]:
    """Yield the parts of `time` that a column with values from `low` to `high` could be."""
    part, x, t = partial(DatePart, column, whole), f"x{column}", f"x{whole}"
    hour_of = partial(engine.render, "hour")
    is_date, has_hours = time.scale == "date", time.has_hours

    def check(group: str, outcome: str) -> str:
        tried = f"{_OUTCOMES} * {group} + {outcome}"
        return f"CASE WHEN {x} IS NOT NULL THEN coalesce({tried}, {_MISS}) END"

    def by_hour(own: str, name: str) -> Iterator[_Trial]:
        week = f"floor({modulo(t, 365.25)} / 7)"
        # Some zones are half an hour off. A time of day alone has no zone.
        for days in (t, f"({t} + 1 / 48e0)") if is_date else (t,):
            shift = modulo(f"{own} - {hour_of(days=days)}", 24)
            if not is_date:
                shift = f"CASE WHEN {shift} = 0 THEN 0 END"
            yield part(name), check(week, shift), partial(_fit_hours, shifted=days != t)

    def by_day(name: str, of_days: Callable[[str], str]) -> _Trial:
        # In another zone, a morning may still be the day before, and an evening the next.
        other = f"({t} + CASE WHEN {hour_of(days=t)} < 12 THEN -1 ELSE 1 END)" if has_hours else t
        here, there = (f"{x} = {of_days(days)}" for days in (t, other))
        outcome = f"CASE WHEN {here} AND {there} THEN 0 WHEN {here} THEN 1 WHEN {there} THEN 2 END"
        return part(name), check(hour_of(days=t), outcome), _fit_days

    if reading.scale == "clock":
        if is_date and has_hours:
            yield from by_hour(hour_of(days=x), "time of day")
    elif reading.scale == "date":
        if is_date and not reading.has_hours:
            if has_hours:
                yield by_day("date", "floor({})".format)
            if "weekday" in time.calendar and "weekday" not in reading.calendar:
                day = partial(engine.render, "date_field", field="DAY")
                yield by_day("month", lambda days: f"floor({days}) - {day(days=days)} + 1")
    elif low >= 0:
        if has_hours and high <= 24:
            yield from by_hour(x, "hour")
        if has_hours and 30 <= high < 60:
            minute = modulo(f"floor(1440 * {t} + 1e-4)", 60)
            yield part("minute"), check("0", f"CASE WHEN {x} = {minute} THEN 0 END"), _fit_days
        covered = time.fine[-1].high - time.fine[0].low
        for name, (least, most, cycle) in _RANGES.items() if is_date else ():
            if least <= low and (most / 2 if covered > 2 * cycle else 0) < high <= most:
                for way in range(4 if name == "weekday" else 1):
                    yield by_day(name, partial(_date_part, engine, name, way))


def _date_part(engine: Engine, name: str, way: int, days: str) -> str:
    """Return SQL for a part of a date. Weeks are ISO's, and weekdays are numbered in four ways."""
    field = partial(engine.render, "date_field", days=days)
    weekday, (from_sunday, first) = engine.render("weekday", days=days), divmod(way, 2)
    # A week belongs to the year of its Thursday.
    thursday = engine.render("day_of_year", days=f"({days} - {weekday} + 3)")
    return {
        "year": field(field="YEAR"),
        "quarter": f"floor(({field(field='MONTH')} + 2) / 3e0)",
        "month": field(field="MONTH"),
        "week": f"floor(({thursday} + 6) / 7e0)",
        "day of the year": engine.render("day_of_year", days=days),
        "day of the month": field(field="DAY"),
        "weekday": f"mod({weekday} + {from_sunday}, 7) + {first}",
    }[name]


def _by_group(counts: Mapping[int, int]) -> np.ndarray:
    """Return a check's counts by [group, outcome]."""
    table = np.zeros((max(counts, default=0) // _OUTCOMES + 1, _OUTCOMES), np.int64)
    table.flat[list(counts)] = list(counts.values())
    return table


def _fit_days(counts: Mapping[int, int]) -> _Fit:
    """Judge counts by hour of the day. In one zone, an hour is in the same day or in the other."""
    table = _by_group(counts)
    # Summer time, or half an hour's shift, splits one of the hours.
    split = np.sort(table[:, 1:3].min(axis=1))[:-1].sum()
    same, other = table[:, 1:3].sum(axis=0)
    return _Fit(table.sum(), table[:, _MISS].sum(), other, split <= _MOST_MISSING * (same + other))


def _fit_hours(counts: Mapping[int, int], *, shifted: bool) -> _Fit:
    """Judge counts by week of the year and shift. A week has one of two shifts, an hour apart."""
    table = _by_group(counts)
    shifts, rows = table[:, :_MISS], table.sum()
    first = int((shifts + np.roll(shifts, -1, axis=1)).sum(axis=0).argmax())
    two = shifts[:, [first, (first + 1) % 24]]
    moved = two.sum() - (0 if shifted else shifts[:, 0].sum())
    is_steady = two.min(axis=1).sum() <= _MOST_AT_CHANGE * rows
    return _Fit(rows, rows - two.sum(), max(moved, 0), is_steady)
