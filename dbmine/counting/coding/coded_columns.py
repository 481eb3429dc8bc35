"""Coding a wide table: each value of each column gets a code."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa

from dbmine.counting.coding.coded import Coded, fetch_row, numbered, row_count
from dbmine.counting.coding.vocabulary import NO_CODE, Vocabulary
from dbmine.engines.base import Engine
from dbmine.sources.layouts.relations import WideRows
from dbmine.sources.wide.readings import NO, ColumnReading

# More aggregates in one query slow every engine's planner down.
_ITEMS_PACKED_AT_ONCE = 64
_COLUMNS_COUNTED_AT_ONCE = 200
# Planning one item's aggregate takes about as long as unpivoting this many cells.
_CELLS_FOR_AGGREGATE = 20_000


@dataclass(frozen=True)
class CodedColumns(Coded):
    """A coded wide table. Its lines are a view without repeats, and it packs from its columns."""

    # For each code, the condition on a row of `baskets` that it has the item.
    conditions: list[str]
    # `baskets` has the column `cell{i}` for `readings[i]`.
    readings: list[ColumnReading]
    # By place in `readings`: the rows that left it unanswered. Elsewhere a blank is a no.
    unanswered: dict[int, int]
    # Whether `baskets` also has the fine bins of numbers, and the calendar of dates.
    fine: bool = False

    def without_repeats(self) -> Self:
        return self

    def drop_lines(self) -> None:
        pass

    def only(self, places: Sequence[int]) -> "CodedColumns":
        """Return the same rows with only the columns at these `places`, which have no blanks."""
        cells = (f"cell{old} AS cell{new}" for new, old in enumerate(places))
        kept = ", ".join(["basket", *self.attributes, *cells])
        baskets = f"(SELECT {kept} FROM {self.baskets} AS all_columns)"
        readings = [self.readings[place] for place in places]
        rows = row_count(self.engine, baskets)
        return _coded(self.engine, baskets, self.attributes, rows, readings, {}, fine=False)

    def _packing_sql(self, basket: str) -> str:
        items, render = len(self.conditions), self.engine.render
        if items > _ITEMS_PACKED_AT_ONCE and self.line_count < items * _CELLS_FOR_AGGREGATE:
            return super()._packing_sql(basket)
        parts = []
        for start in range(0, items, _ITEMS_PACKED_AT_ONCE):
            codes = range(start, min(start + _ITEMS_PACKED_AT_ONCE, items))
            bits = (render("coding/item_bits", condition=self.conditions[x], code=x) for x in codes)
            own = {"rows": self.baskets, "basket": basket, "item_bits": ", ".join(bits)}
            parts.append(
                render(
                    "coding/unpivot_words",
                    packed=render("coding/pack_columns", **own),
                    codes=render("array", values=", ".join(map(str, codes))),
                    bits=render("array", values=", ".join(f"bits{code}" for code in codes)),
                )
            )
        return f"SELECT * FROM ({' UNION ALL '.join(parts)}) AS words WHERE bits <> 0"


def code_wide(
    engine: Engine, layout: WideRows, *, presence: bool = False, fine: bool = False
) -> CodedColumns:
    """Number the rows, and code their cells. With `presence`, every blank is a no."""
    rows, readings = row_count(engine, layout.source), layout.readings
    width = len(readings) + fine * sum(1 + len(x.calendar) for x in readings if x.number)
    baskets = numbered(engine, layout.fine_rows if fine else layout.rows, cells=rows * width)
    unanswered = {} if presence else _unanswered(engine, baskets, readings, rows)
    return _coded(engine, baskets, layout.attributes, rows, readings, unanswered, fine=fine)


def _coded(
    engine: Engine,
    baskets: str,
    attributes: tuple[str, ...],
    rows: int,
    readings: list[ColumnReading],
    unanswered: dict[int, int],
    *,
    fine: bool,
) -> CodedColumns:
    """Give a code to each value of the `readings`, and to an answer in those with blanks."""
    labels: list[str | None] = []
    columns: list[str | None] = []
    conditions, codes = [], []
    for i, reading in enumerate(readings):
        codes.append(f"CAST(nullif(cell{i}, {NO}) AS INTEGER) + {len(labels)}")
        labels += reading.labels
        columns += [None if reading.kind == "flag" else reading.column] * len(reading.labels)
        conditions += [f"cell{i} = {value}" for value in range(len(reading.labels))]
    own_conditions = [each for reading in readings for each in reading.conditions]
    answered = np.full(len(readings), NO_CODE)
    for i in unanswered:
        answered[i] = len(labels)
        codes.append(f"CASE WHEN cell{i} IS NOT NULL THEN {len(labels)} END")
        labels.append(None)
        columns.append(None)
        conditions.append(f"cell{i} IS NOT NULL")
        own_conditions.append(readings[i].answered)
    by_code = answered.repeat([len(reading.labels) for reading in readings])
    by_code = np.append(by_code, [NO_CODE] * len(unanswered)).astype(np.int64)
    code = engine.render("explode", array=engine.render("array", values=", ".join(codes)))
    cells = f"(SELECT basket, {code} AS code FROM {baskets} AS baskets)"
    vocabulary = Vocabulary(
        pa.array(labels, pa.string()), columns, own_conditions.__getitem__, answered=by_code
    )
    return CodedColumns(
        engine,
        baskets,
        attributes,
        f"(SELECT * FROM {cells} AS cells WHERE code IS NOT NULL)",
        rows * len(codes),
        vocabulary,
        conditions,
        readings,
        unanswered,
        fine,
    )


def _unanswered(
    engine: Engine, baskets: str, readings: list[ColumnReading], rows: int
) -> dict[int, int]:
    """Count the blanks, by place in `readings`. In a column of one value, a blank means no."""
    blanks = {}
    gapped = [i for i, reading in enumerate(readings) if not reading.is_full]
    for start in range(0, len(gapped), _COLUMNS_COUNTED_AT_ONCE):
        places = gapped[start : start + _COLUMNS_COUNTED_AT_ONCE]
        tallies = ", ".join(f"count(cell{i}), min(cell{i}), max(cell{i})" for i in places)
        found = fetch_row(engine, "count blanks", f"SELECT {tallies} FROM {baskets} AS baskets")
        for i, count, low, high in zip(places, found[::3], found[1::3], found[2::3], strict=True):
            if count < rows and low != high:
                blanks[i] = rows - count
    return blanks
