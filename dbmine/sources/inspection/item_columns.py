"""Finds columns such as Item1 to ItemN, in which a value means the same whichever holds it."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

from dbmine.sources.inspection.sample import Sample, SampledColumn
from dbmine.sources.spelling.names import GOODS, stem
from dbmine.sources.spelling.numbers import MISSING_MARKS

# A scale of answers has no more steps than this.
_SCALE_STEPS = 11
# The absence of repeats in a row means something only where chance would give this many.
_TELLING_REPEATS = 5
_FLAGS = ("0", "1", "0.0", "1.0", "true", "false", "yes", "no", "t", "f", "y", "n")
_NUMBER = re.compile(r"-?[\d.,]+")


@dataclass(frozen=True)
class ItemColumns:
    """A series of columns that may each name an item."""

    names: list[str]
    # False where they could also be different questions with the same answers, as ranks are.
    is_sure: bool
    # Values such as NA, which pad the rows and need `--na`.
    fillers: list[str]


def find_item_columns(sample: Sample) -> ItemColumns | None:
    """Return a series of columns that share their values and seldom have one twice in a row.

    Returns None if the sample has no such series.
    """
    series: dict[str, list[str]] = {}
    for name in sample.names:
        series.setdefault(stem(name), []).append(name)
    # With no common name, only the blanks at the ends of the rows point to such columns.
    unnamed = [each for each in sample.columns if each.repeats or each.rows < sample.rows]
    candidates = sorted(series.items(), key=lambda each: not GOODS.names(each[0]))
    if _taper(unnamed):
        candidates.append(("", [each.name for each in unnamed]))
    for name, names in candidates:
        columns = [each for each in sample.columns if each.name in names and each.rows]
        if len(columns) > 1 and (found := _judge(sample, columns, named=GOODS.names(name))):
            return replace(found, names=names)
    return None


def _taper(columns: list[SampledColumn]) -> bool:
    """Tell whether the columns are filled less and less from left to right, the last clearly so."""
    filled = [each.rows for each in columns]
    return (
        len(filled) > 1
        and all(a >= b for a, b in pairwise(filled))
        and filled[-1] < 0.9 * filled[0]
    )


def _judge(sample: Sample, columns: list[SampledColumn], *, named: bool) -> ItemColumns | None:
    """Return the columns if their values may be items, else None.

    `named` says that the columns' names already suggest items, so that less evidence will do.
    """
    if not named and columns[0].distinct <= 2:
        return None
    counts = list(map(sample.values, columns))
    # The first column is never padded, so a mark that it has is an item or an answer.
    fillers = sorted(
        {x for each in counts for x in each if x.lower() in MISSING_MARKS} - {*counts[0]}
    )
    seen: Counter[str] = Counter()
    later, shared, by_chance = 0, 0, 0.0
    for each in counts:
        for filler in fillers:
            del each[filler]
        later += each.total() if seen else 0
        shared += sum(n for value, n in each.items() if value in seen)
        by_chance += sum(n * min(1, seen[value] / sample.rows) for value, n in each.items())
        seen += each
    if len(seen) < 2 or all(value.lower() in _FLAGS for value in seen):
        return None
    repeats, gaps = sample.disorder(columns, fillers)
    avoid_repeats = by_chance >= _TELLING_REPEATS and repeats <= by_chance / 5
    end_early = counts[-1].total() < counts[0].total() and not gaps
    if all(_NUMBER.fullmatch(value) for value in seen):
        # Numbers are far more often quantities, scores or ranks than the numbers of items.
        likely = len(seen) > len(columns) and (
            avoid_repeats or (named and end_early and not repeats)
        )
        sure = named and end_early and len(seen) > _SCALE_STEPS
    elif named:
        # A questionnaire has items too, and its answers are the steps of a scale.
        sure = len(seen) > _SCALE_STEPS or 10 * repeats <= later or avoid_repeats
        likely = sure or end_early
    else:
        likely, sure = avoid_repeats and 2 * shared >= later, False
    return ItemColumns([x.name for x in columns], sure and not fillers, fillers) if likely else None
