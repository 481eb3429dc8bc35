"""A link with a number or a date in it as a curve: what is stored of it, and a sentence on it."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta

import numpy as np

from dbmine.output.crosstable import value_label
from dbmine.output.wording import quoted
from dbmine.stats import curves

CALENDAR_PARTS = ("season", "weekday", "hour")
_MOST_SERIES = 4
# A sentence compares so many stretches of a curve. Single points would pick out chance extremes.
_STRETCHES = 5
# A sentence also names the end of a curve that turns back by this share of its whole rise.
_LEAST_TURN = 1 / 4
# Python's own names follow the locale.
_WEEKDAYS = ("Mondays", "Tuesdays", "Wednesdays", "Thursdays", "Fridays", "Saturdays", "Sundays")
_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July", "August", "September"),
    *("October", "November", "December"),
)


@dataclass(frozen=True)
class Axis:
    """One side of a link's table: a column, its scale, and what each of its lines stands for.

    The `scale` is `number`, `date`, `clock` or one of `CALENDAR_PARTS`, with numbers for `values`;
    or `share`, for a column of categories, with their labels. A flag has only its yes.
    """

    column: str
    scale: str
    values: Sequence[float] | Sequence[str]


@dataclass(frozen=True)
class Series:
    """The mean of a curve's y at each point, or the share of one `value` of it, with 95% limits."""

    value: str | None
    mean: list[float]
    low: list[float]
    high: list[float]


@dataclass(frozen=True)
class Curve:
    """The column y along the column x. Point i has `n[i]` rows, whose mean x is `at[i]`.

    These are plain means: no other column is held fixed. The scales are those of `Axis`.
    """

    x: str
    y: str
    x_scale: str
    y_scale: str
    at: list[float]
    n: list[int]
    series: list[Series]

    @classmethod
    def of_table(cls, x: Axis, y: Axis, counts: np.ndarray) -> "Curve | None":
        """Return the curve of a table by [value of x, value of y], or None if it has one point.

        Of a column of categories it follows the few values whose shares move most.
        """
        held = counts.sum(axis=1) > 0
        counts, at = counts[held].astype(np.float64), np.array(x.values, np.float64)[held]
        if len(at) > 1 and x.scale not in CALENDAR_PARTS:
            counts, at = curves.pooled_lines(counts, at)
        if len(at) < 2:
            return None
        n = counts.sum(axis=1)
        if y.scale != "share":
            series = [_series(None, curves.means(counts, np.array(y.values, np.float64)))]
        else:
            series = [
                _series(str(y.values[j]), curves.shares(counts[:, j], n))
                for j in _moving_values(counts, [str(value) for value in y.values])
            ]
        return cls(x.column, y.column, x.scale, y.scale, _short(at), [*map(round, n)], series)

    def clause(self, unit: str) -> str:
        """Return a clause with the stretches that tell the shape of the first series."""
        series, (at, mean) = self.series[0], self._telling_stretches()
        (first, *levels), (here, *places) = _apart(mean, self.y_scale), _apart(at, self.x_scale)
        if series.value is None:
            said = f"{quoted(self.y)} averages {first}"
        else:
            label = self.y if series.value == self.y else value_label(self.y, series.value)
            said = f"{first} of {unit} have {quoted(label)}"
        if self.x_scale not in CALENDAR_PARTS:
            exact = self.x_scale == "number" and all(x.is_integer() for x in at.round(9))
            about = "" if exact else "about "
            here = f"where {quoted(self.x)} is {about}{here}"
            places = [f"at {about}{x}" for x in places]
        *others, last = (f"{level} {place}" for level, place in zip(levels, places, strict=True))
        return ", ".join([f"{said} {here}", *others, f"and {last}"])

    def _telling_stretches(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean x and y of the least and the greatest stretch, in order of x.

        With them comes each end of the curve at which it has clearly turned back, as a U has.
        """
        series, n = self.series[0], np.array(self.n)
        stretch, is_cyclic = np.arange(len(n)), self.x_scale in CALENDAR_PARTS
        if not is_cyclic and len(n) > 2 * _STRETCHES:
            ranks = (np.cumsum(n) - n / 2) / n.sum()
            stretch = np.unique((ranks * _STRETCHES).astype(int), return_inverse=True)[1]
        rows = np.bincount(stretch, n)
        at, mean = (np.bincount(stretch, n * each) / rows for each in (self.at, series.mean))
        margins = np.subtract(series.high, series.low) / 2
        margin = np.sqrt(np.bincount(stretch, (n * margins) ** 2)) / rows
        # A thin hour or weekday is extreme by chance.
        full = np.flatnonzero(rows >= np.median(rows) / 5)
        extremes = sorted(full[np.argsort(mean[full], kind="stable")[[0, -1]]])
        least_turn = _LEAST_TURN * np.ptp(mean[extremes])
        turned = [
            end
            for end, near in zip(full[[0, -1]], extremes, strict=True)
            if abs(mean[end] - mean[near]) > max(least_turn, np.hypot(margin[end], margin[near]))
        ]
        told = extremes if is_cyclic else sorted(extremes + turned)
        return at[told], mean[told]


def curves_json(found: Sequence[Curve]) -> str | None:
    """Return curves as the column `curve` of `links` stores them: a JSON list, or None."""
    return json.dumps([asdict(each) for each in found], ensure_ascii=False) if found else None


def stored_curves(stored: str | None) -> list[Curve]:
    """Return the curves in the column `curve` of a row of `links`."""
    found = json.loads(stored or "[]")
    return [Curve(**each | {"series": [Series(**x) for x in each["series"]]}) for each in found]


def _moving_values(counts: np.ndarray, labels: list[str]) -> list[int]:
    """Return the places of the values whose shares vary most between a table's lines.

    A flag's no has no label, and is never chosen. Of two, one says all: a yes, or else the rarer.
    """
    n, totals = counts.sum(axis=1, keepdims=True), counts.sum(axis=0)
    if len(totals) == 2:
        return [min(range(len(labels)), key=lambda j: (labels[j].lower() != "yes", totals[j]))]
    moved = (n * (counts / n - totals / n.sum()) ** 2).sum(axis=0)[: len(labels)]
    return [int(j) for j in np.argsort(-moved.round(6), kind="stable")[:_MOST_SERIES] if totals[j]]


def _series(value: str | None, found: curves.Means) -> Series:
    return Series(value, _short(found.mean), _short(found.low), _short(found.high))


def _short(numbers: np.ndarray) -> list[float]:
    """Return numbers rounded to about a millionth of their spread, to keep the JSON small."""
    spread = np.ptp(numbers) or np.abs(numbers).max() or 1
    return [round(float(x), 6 - int(np.floor(np.log10(spread)))) + 0.0 for x in numbers]


def _apart(values: np.ndarray, scale: str) -> list[str]:
    """Return some values of a scale as text, with the digits that it takes to tell them apart."""
    if scale == "share":
        return [f"{100 * x:.2g}%" if 0 < x < 0.01 else f"{100 * x:.1f}%" for x in values]
    if scale == "season":
        return [f"in {_MONTHS[round(x)]}" for x in values]
    if scale == "weekday":
        return [f"on {_WEEKDAYS[round(x)]}" for x in values]
    if scale == "hour":
        return [f"in the hour from {round(x):02}:00" for x in values]
    gap = np.ptp(values)
    if scale == "number":
        places = 1 - int(np.floor(np.log10(gap or 1)))
        return [_number(x, places) for x in values]
    shown = slice(11, 16) if scale == "clock" else slice(10 if gap > 3 else 16)
    return [(datetime(1970, 1, 1) + timedelta(float(x))).isoformat(" ")[shown] for x in values]


def _number(value: float, places: int) -> str:
    """Return a number to so many decimal places, or to two digits if that is finer."""
    if value:
        places = max(places, min(places + 2, 1 - int(np.floor(np.log10(abs(value))))))
    # Numbers of four digits may be years, which take no comma.
    text = f"{round(value, places) + 0.0:{',' if abs(value) >= 10_000 else ''}.{max(places, 0)}f}"
    return text.rstrip("0").removesuffix(".") if "." in text else text
