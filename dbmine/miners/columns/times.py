"""What the parts of dates, and sums of times and durations, mean for the graph of columns.

Spellings of one time fix each other, so among them every test misleads. The search keeps one.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from dbmine.counting.tables.column_counter import ColumnCounter
from dbmine.counting.tables.exact_numbers import ExactNumbers
from dbmine.counting.times.gaps import Gap
from dbmine.counting.times.parts import DatePart
from dbmine.counting.times.spans import UNITS, Span
from dbmine.miners.columns.protocols import Edge
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.output.wording import joined
from dbmine.stats import tuning
from dbmine.stats.chi2 import critical_value

# By part that a column spells out, the date's variable that says the same.
_SAME = {"month": "season", "weekday": "weekday", "hour": "hour", "time of day": "hour"}
# By finer or coarser part, the date's variable that comes nearest, if it is not the trend.
_NEAREST = {"quarter": "season", "week": "season", "day of the year": "season", "minute": "hour"}
# The days in which each variable of a date goes round.
_CYCLES = {"season": 365, "weekday": 7, "hour": 1}
# An end is much like its start if the durations differ by less than this share of the cycle.
_SHORT = 1 / 8
# A start can stand for an end only if it is known in this share of as many rows.
_LEAST_ANSWERED = 0.9


@dataclass(frozen=True)
class Times:
    """The columns that spell out a part of a date or time, or follow from one by a duration."""

    # By column.
    parts: dict[int, DatePart] = field(default_factory=dict)
    spans: list[Span] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    # By column that is taken to follow from another time, that time.
    starts: dict[int, int] = field(default_factory=dict)
    # By variable that is left out of the search, the one that stands for it.
    aside: dict[int, int] = field(default_factory=dict)
    # By variable of an end that stays in the search: that of its start, and any duration's column.
    moved: dict[int, tuple[int, tuple[int, ...]]] = field(default_factory=dict)

    @classmethod
    def find(cls, counter: ColumnCounter, exact: ExactNumbers, knowledge: Knowledge) -> "Times":
        """Find them among a counter's own columns. `knowledge` is by column."""

        def varying(column: int) -> float:
            counts = counter.table((column,)).sum(axis=0)[: len(counter.values[column])]
            return float(1 - counts.max() / counts.sum())

        found = cls()
        if not counter.parts:
            return found
        for part in exact.date_parts(varying):
            if part.column not in found.parts and part.column != found.whole(part.whole):
                found._add_part(counter, part)
        # Of a time and its own date or time of day, the time is the better start.
        spans = exact.spans([x for x in counter.parts if x not in found.parts])
        for span in sorted(
            spans, key=lambda x: (not x.is_exact, x.end in found.parts, x.start in found.parts)
        ):
            is_new = all(span.duration != each.duration for each in found.spans)
            if is_new and found.whole(span.start) != found.whole(span.end):
                found._add_span(counter, span, knowledge)
        searched = [
            x
            for x, own in counter.parts.items()
            if found.whole(x) not in found.starts and {*own.values()} - found.aside.keys()
        ]
        for x in exact.gaps(searched):
            is_allowed = not knowledge.forbids(x.start, x.end) or knowledge.forbids(x.end, x.start)
            # An order is later than a birth too, but does not move with it.
            pair = counter.crosstab(x.start, x.end)
            follows = x.is_close or pair.chi2 > critical_value(tuning.SURE_P, max(pair.df, 1))
            if (
                is_allowed
                and follows
                and found._follow(counter, x.end, x.start, x.high - x.low, ())
            ):
                found.gaps.append(x)
        return found

    def whole(self, column: int) -> int:
        """Return the date or time that a column is a part of, at any remove, or else the column."""
        return self.whole(self.parts[column].whole) if column in self.parts else column

    def identities(self, name: Callable[[int], str]) -> dict[Edge, str]:
        """Return by pair of columns the words for each identity, with columns named by `name`."""
        said = {}
        for x in self.spans:
            total = f"{name(x.start)} {x.sign} {name(x.duration)}"
            words = f"{name(x.end)} {'=' if x.is_exact else '≈'} {total}, in {x.unit}"
            said[x.start, x.end] = said[x.duration, x.end] = words
        for gap in self.gaps:
            words = f"{name(gap.end)} is mostly {gap.length} after {name(gap.start)}"
            said[gap.start, gap.end] = words
        alike: dict[tuple[int, bool], list[DatePart]] = {}
        for _, part in sorted(self.parts.items()):
            alike.setdefault((part.whole, part.is_shifted), []).append(part)
        for (whole, is_shifted), own in alike.items():
            columns, names = joined([name(x.column) for x in own]), joined([x.name for x in own])
            words = f"{columns} {'are' if own[1:] else 'is'} the {names} of {name(whole)}"
            words += " in another time zone" * is_shifted
            said |= {(whole, x.column): words for x in own}
        return said

    def standing_for(self, variable: int) -> int:
        """Return the variable that the search has for this one, which may be itself."""
        return self.standing_for(self.aside[variable]) if variable in self.aside else variable

    def _add_part(self, counter: ColumnCounter, part: DatePart) -> None:
        """Let the date stand for a part, unless that is in local time or the date lacks it."""
        self.parts[part.column] = part
        own, had = counter.parts_of(part.column), counter.parts_of(part.whole)
        same = had.get(_SAME.get(part.name, ""))
        whole = counter.readings[part.whole]
        # A date that is read as a number has only its trend.
        lacked = (*_SAME, "date") if (whole.scale, whole.kind) == ("date", "binned") else ()
        if part.name in ("day of the month", *lacked):
            return
        if counter.readings[part.column].scale == "date":
            self.aside.update({x: had.get(name, min(had.values())) for name, x in own.items()})
        else:
            kept = same or had.get(_NEAREST.get(part.name, ""), min(had.values()))
            if part.is_shifted and same and same not in self.aside:
                kept = self.aside[same] = max(own.values())
            self.aside.update({x: kept for x in own.values() if x != kept})

    def _add_span(self, counter: ColumnCounter, span: Span, knowledge: Knowledge) -> None:
        """Take the end to follow from the start, unless the user or a date says otherwise."""
        end, start, lengths = span.end, span.start, counter.readings[span.duration]
        onward, back = knowledge.forbids(start, end), knowledge.forbids(end, start)
        if (end in self.parts and start not in self.parts) if onward == back else onward:
            span = replace(span, end=start, start=end, sign="−")
        self.spans.append(span)
        spread = (lengths.quantile(0.95) - lengths.quantile(0.05)) / UNITS[span.unit]
        self._follow(counter, span.end, span.start, spread, (span.duration,))

    def _follow(
        self, counter: ColumnCounter, end: int, start: int, spread: float, more: tuple[int, ...]
    ) -> bool:
        """Let the start stand for the end, in each part that gaps of this `spread` hardly move.

        The other parts get the start, and the columns `more`, as parents. Says whether it could.
        """
        earliest = self.whole(start)
        while earliest in self.starts:
            earliest = self.whole(self.starts[earliest])
        is_rarer = counter.answered[start] < _LEAST_ANSWERED * counter.answered[end]
        if is_rarer or self.whole(end) in (earliest, *self.starts):
            return False
        self.starts[self.whole(end)] = start
        had, began = counter.parts_of(start), counter.readings[start]
        is_clock = counter.readings[end].scale == "clock"
        for own_name, own in counter.parts_of(end).items():
            name, variable = "hour" if is_clock else own_name, self.standing_for(own)
            origin = self.standing_for(had.get(name, min(had.values())))
            if variable == origin or (began.scale == "clock" and name != "hour"):
                continue
            if spread < _SHORT * _CYCLES.get(name, began.quantile(1) - began.quantile(0)):
                self.aside[variable] = origin
            else:
                self.moved[variable] = origin, more
        return True
