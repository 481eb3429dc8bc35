"""Times that are another time plus a duration, as a delivery is its order plus the days it took."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from dbmine.counting.times.tallies import modulo, number_rows, tally
from dbmine.sources.source import Source
from dbmine.sources.wide.readings import ColumnReading

# The seconds in each unit. Calendar months and years differ from these by under a tenth.
_SECONDS = {"years": 31_557_600, "months": 2_629_800, "weeks": 604_800, "days": 86_400}
_SECONDS |= {"hours": 3600, "minutes": 60, "seconds": 1}
# How many of each make a day.
UNITS = {unit: 86_400 / seconds for unit, seconds in _SECONDS.items()}
# By how many units a row may miss: a duration rounded to one decimal, and one rounded to none.
_EXACT, _ROUNDED = 0.051, 0.999
# The share that must fit of a few rows, such as the first, and of all.
_LEAST_OF_FEW, _LEAST_FITTING = 0.8, 0.95
_FEWEST_ROWS = 20


@dataclass(frozen=True)
class Span:
    """The identity `end` = `start` + `duration`, of three columns by their keys."""

    end: int
    start: int
    duration: int
    unit: str
    # Whether one of the times is a time of day, so that the sum goes round at midnight.
    wraps: bool
    # False where the duration is rounded to whole units.
    is_exact: bool = True
    # The sign before the duration.
    sign: str = "+"


def find_spans(
    source: Source, times: Mapping[int, ColumnReading], durations: Mapping[int, ColumnReading]
) -> list[Span]:
    """Return the spans of two `times` and one of `durations`, the exact ones first."""
    if len(times) < 2 or not durations:
        return []
    readings = {**times, **durations}
    likely = _likely_spans(source, times, durations)
    tried = [replace(x, is_exact=exact) for exact in (True, False) for x in likely]
    used = {key: str(readings[key].number) for x in likely for key in (x.end, x.start, x.duration)}
    checks = [_check(x, durations[x.duration]) for x in tried]
    found: dict[Span, Span] = {}
    for span, n in zip(tried, tally(source, number_rows(source, used), checks), strict=True):
        # The shortest and the longer durations must both fit, which a constant gap cannot.
        both = all(n[fit] > _LEAST_OF_FEW * (n[fit] + n[fit - 1]) for fit in (1, 3))
        if both and n[1] + n[3] >= max(_LEAST_FITTING * n.total(), _FEWEST_ROWS):
            found.setdefault(replace(span, is_exact=True), span)
    return list(found.values())


def _likely_spans(
    source: Source, times: Mapping[int, ColumnReading], durations: Mapping[int, ColumnReading]
) -> list[Span]:
    """Try every two times with every duration and unit, on the first rows that have two times."""
    engine, readings = source.engine, {**times, **durations}
    known = " + ".join(f"CASE WHEN {x.number} IS NULL THEN 0 ELSE 1 END" for x in times.values())
    rows = number_rows(source, {k: str(x.number) for k, x in readings.items()}, f"{known} > 1")
    sample = engine.create("sample", engine.render("times/number_sample", rows=rows, by=min(times)))
    clocks = {key: int(each.scale == "clock") for key, each in readings.items()}

    def unpivoted(keys: Mapping[int, ColumnReading]) -> str:
        return "\nUNION ALL\n".join(
            engine.render("times/unpivot_number", sample=sample, number=x, clock=clocks[x])
            for x in keys
        )

    sql = engine.render(
        "times/find_spans",
        times=unpivoted(times),
        durations=unpivoted(durations),
        units=" UNION ALL ".join(
            f"SELECT CAST({x} AS BIGINT) AS unit_seconds" for x in _SECONDS.values()
        ),
        least=_LEAST_OF_FEW,
    )
    found = sorted(tuple(x.values()) for x in engine.fetch("compare times", sql).to_pylist())
    engine.drop(sample)
    units = {seconds: unit for unit, seconds in _SECONDS.items()}
    return [
        Span(end, start, duration, units[seconds], bool(clocks[end] or clocks[start]))
        for end, start, duration, seconds in found
    ]


def _check(span: Span, duration: ColumnReading) -> str:
    """Return SQL that is 1 for a row that fits and else 0, plus 2 if its duration is not short."""
    per_day, allowed = UNITS[span.unit], _EXACT if span.is_exact else _ROUNDED
    miss = f"x{span.end} - x{span.start} - x{span.duration} / {per_day:.17e}"
    if span.wraps:
        miss = f"{modulo(f'{miss} + 0.5', 1)} - 0.5"
    longer = f"x{span.duration} > {duration.quantile(0.05) + 2 * allowed:.9e}"
    size = f"abs({miss}) * {per_day:.17e}"
    fits = f"CASE WHEN {size} <= {allowed} THEN 1 WHEN {size} > {allowed} THEN 0 END"
    return f"{fits} + CASE WHEN {longer} THEN 2 ELSE 0 END"
