"""Pairs of numbers that give the outcome by one step of arithmetic, which bins would not show."""

from collections.abc import Sequence

import numpy as np

from dbmine.counting.times.spans import find_spans
from dbmine.sources.source import Source
from dbmine.sources.wide.readings import ColumnReading

# In the order of the counts of effects/count_computed.
_FORMS = ("{} + {}", "{} − {}", "{} × {}", "{} / {}")
# Every pair is tried, so on few rows. Chance does not make nine in ten of even the fewest fit.
_ROWS, _FEWEST_ROWS, _LEAST_FITTING = 300, 30, 0.9
# A row may miss by this share of the range of the outcome's middle half, for rounding.
_TOLERANCE = 0.02


def computing_pairs(
    source: Source, outcome: ColumnReading, numbers: Sequence[ColumnReading]
) -> dict[tuple[int, int], str]:
    """Return the formula of each pair of `numbers`, by their places, that gives the outcome."""
    bins = [each for each in outcome.fine if each.mean]
    if len(numbers) < 2 or not bins:
        return {}
    engine, render = source.engine, source.engine.render
    below = np.cumsum([each.weight for each in bins])
    low, high = (bins[np.searchsorted(below, x * below[-1])].mean for x in (0.25, 0.75))
    sql = render(
        "effects/sample_numbers",
        rows=source.relation,
        outcome=outcome.number,
        numbers="".join(f", {each.number} AS x{i}" for i, each in enumerate(numbers)),
        count=_ROWS,
    )
    sample = engine.create("sample", sql)
    each = (render("effects/unpivot_number", sample=sample, number=i) for i in range(len(numbers)))
    sql = render(
        "effects/count_computed",
        numbers="\nUNION ALL\n".join(each),
        allowed=f"{_TOLERANCE * (high - low):.6e}",
        least=_LEAST_FITTING,
    )
    rows = sorted(tuple(x.values()) for x in engine.fetch("look for formulas", sql).to_pylist())
    engine.drop(sample)
    found: dict[tuple[int, int], str] = {}
    names = [repr(each.column.strip()) for each in numbers]
    times = {i: x for i, x in enumerate(numbers) if x.scale != "number"}
    for span in find_spans(source, times, {len(numbers): outcome}):
        how = "as times of day" if span.wraps else f"in {span.unit}"
        found[span.end, span.start] = f"{names[span.end]} − {names[span.start]}, {how}"
    for a, b, tried, *fitting in rows:
        if tried >= _FEWEST_ROWS and found.keys().isdisjoint([(a, b), (b, a)]):
            found[a, b] = _FORMS[int(np.argmax(fitting))].format(names[a], names[b])
    return found
