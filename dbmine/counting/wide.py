"""Coding a wide table: each value of each column gets a code."""

from dataclasses import dataclass

import pyarrow as pa

from dbmine.counting.coded import Coded, numbered, row_count
from dbmine.counting.items import Vocabulary
from dbmine.engines.base import Engine
from dbmine.sources.columns import NO, ColumnReading
from dbmine.sources.layouts import WideRows

# More aggregates in one query slow every engine's planner down.
_ITEMS_PACKED_AT_ONCE = 64


@dataclass(frozen=True)
class CodedColumns(Coded):
    """A wide table. It has no repeats, and it packs straight from its columns."""

    # For each code, the condition on a row of `baskets` that it has the item.
    conditions: list[str]
    # `baskets` has the column `cell{i}` for `readings[i]`.
    readings: list[ColumnReading]

    def distinct_lines(self) -> str:
        return self.lines

    def _packing(self, basket: str, bit: str) -> str:
        render = self.engine.render
        parts = []
        for start in range(0, len(self.conditions), _ITEMS_PACKED_AT_ONCE):
            codes = range(start, min(start + _ITEMS_PACKED_AT_ONCE, len(self.conditions)))
            item_bits = ", ".join(
                f"bit_or(CASE WHEN {self.conditions[code]} THEN own_bit ELSE 0 END) AS bits{code}"
                for code in codes
            )
            packed = render(
                "pack_columns", rows=self.baskets, basket=basket, bit=bit, item_bits=item_bits
            )
            parts.append(
                render(
                    "unpivot_words",
                    packed=packed,
                    codes=render("array", values=", ".join(map(str, codes))),
                    bits=render("array", values=", ".join(f"bits{code}" for code in codes)),
                )
            )
        return f"SELECT * FROM ({' UNION ALL '.join(parts)}) AS words WHERE bits <> 0"


def code_wide(engine: Engine, layout: WideRows) -> CodedColumns:
    """Number the rows, and code their cells."""
    baskets = numbered(engine, layout.rows)
    labels: list[str] = []
    columns: list[str | None] = []
    conditions, codes = [], []
    for i, reading in enumerate(layout.readings):
        codes.append(f"CAST(nullif(cell{i}, {NO}) AS INTEGER) + {len(labels)}")
        labels += reading.labels
        columns += [None if reading.kind == "flag" else reading.column] * len(reading.labels)
        conditions += [f"cell{i} = {value}" for value in range(len(reading.labels))]
    own_conditions = [each for reading in layout.readings for each in reading.conditions]
    code = engine.render("explode", array=engine.render("array", values=", ".join(codes)))
    cells = f"(SELECT basket, {code} AS code FROM {baskets} AS baskets)"
    return CodedColumns(
        engine,
        baskets,
        layout.traits,
        f"(SELECT * FROM {cells} AS cells WHERE code IS NOT NULL)",
        row_count(engine, baskets) * len(codes),
        Vocabulary(pa.array(labels, pa.string()), columns, own_conditions.__getitem__),
        conditions,
        layout.readings,
    )
