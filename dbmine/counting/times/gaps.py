"""Times that follow another, though no column holds the duration between them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dbmine.counting.times.spans import UNITS
from dbmine.counting.times.tallies import modulo, number_rows, tally
from dbmine.sources.source import Source
from dbmine.sources.wide.readings import ColumnReading

# A gap is counted in steps of this much of the logarithm of its seconds, with none in the middle.
_STEP, _MIDDLE = 0.004, 10_000
# A time follows closely if the gap has under this share of the range of either time.
_CLOSE = 1 / 4
_FEWEST_ROWS = 20
_SPOKEN = ("years", "days", "hours", "minutes")


@dataclass(frozen=True)
class Gap:
    """In nine rows of ten, `end` is from `low` to `high` days after `start`."""

    end: int
    start: int
    low: float
    high: float
    # False where the gap varies much, and `end` is merely the later of the two.
    is_close: bool

    @property
    def length(self) -> str:
        """The gap in words, such as `1 to 3.5 hours`."""
        longest = max(-self.low, self.high)
        unit = next((x for x in _SPOKEN if longest * UNITS[x] >= 2), "seconds")
        decimals = int(longest * UNITS[unit] < 10)
        ends = (f"{round(x * UNITS[unit], decimals) + 0.0:g}" for x in (self.low, self.high))
        return f"{' to '.join(dict.fromkeys(ends))} {unit}"


def find_gaps(source: Source, times: Mapping[int, ColumnReading]) -> list[Gap]:
    """Return the pairs of `times` that are close or keep one order, the closest first."""
    # Beside a time of day, a date is the start, and only its own time of day counts.
    pairs = [
        (a, b) if times[b].scale == "clock" else (b, a)
        for a, b in combinations(times, 2)
        if times[a].scale == times[b].scale or (times[a].has_hours and times[b].has_hours)
    ]
    gaps: list[Gap] = []
    for first in ("1 = 1", None):
        used = {x: str(times[x].number) for pair in pairs for x in pair}
        steps = [_step(*pair, wraps=times[pair[1]].scale == "clock") for pair in pairs]
        counts = tally(source, number_rows(source, used, first), steps)
        gaps, likely = [], []
        for (start, end), n in zip(pairs, counts, strict=True):
            if n.total() < _FEWEST_ROWS:
                likely.append((start, end))
                continue
            low, high = _middle_range(n)
            own = (times[x].quantile(0.95) - times[x].quantile(0.05) for x in (start, end))
            is_close = high - low < _CLOSE * min(own)
            if is_close or (low * high >= 0 and times[end].scale == "date"):
                likely.append((start, end))
                is_back = low + high < 0 and times[start].scale == times[end].scale
                ends = (start, end, -high, -low) if is_back else (end, start, low, high)
                gaps.append(Gap(*ends, is_close))
        pairs = likely
    return sorted(gaps, key=lambda x: (not x.is_close, x.high - x.low))


def _step(start: int, end: int, *, wraps: bool) -> str:
    """Return SQL for the step of a row's gap."""
    gap = f"(x{end} - x{start})"
    if wraps:
        gap = f"({modulo(f'{gap} + 0.5', 1)} - 0.5)"
    return f"{_MIDDLE} + sign({gap}) * floor(ln(1 + 86400 * abs({gap})) / {_STEP} + 0.5)"


def _middle_range(counts: Mapping[int, int]) -> tuple[float, float]:
    """Return the gaps in days between which nine tenths of the rows lie."""
    steps, rows = np.array(sorted(counts.items())).T
    found = steps[np.searchsorted(rows.cumsum(), np.multiply([0.05, 0.95], rows.sum()))] - _MIDDLE
    low, high = (np.sign(found) * np.expm1(np.abs(found) * _STEP) / UNITS["seconds"]).tolist()
    return low, high
