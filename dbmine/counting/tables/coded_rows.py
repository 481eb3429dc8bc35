"""Columns staged as small integer codes: one column each, or packed into the bits of integers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from dbmine.engines.base import Engine

Columns = tuple[int, ...]

# The context is stored after the columns, and is the first axis of every table.
CONTEXT = -1
_BITS_IN_PACK = 63
_MOST_SMALLINT = 2**15 - 1
# Grouping by a masked pack costs about as much as so many terms of a cell number.
_TERMS_FOR_PACK = 3


class CodedColumn(NamedTuple):
    """A column to stage. `code` is SQL for the place of a row's value in `values`.

    If the column has `blanks`, their code is NULL, and is stored as the number of values.
    """

    name: str
    values: list[str]
    code: str
    blanks: bool = False

    @property
    def width(self) -> int:
        """The number of codes that are stored: one for each value, and one for any blanks."""
        return len(self.values) + self.blanks

    @property
    def stored(self) -> str:
        """SQL for the code that is stored, which is never NULL."""
        return f"coalesce({self.code}, {len(self.values)})" if self.blanks else self.code


NO_CONTEXT = CodedColumn("context", [""], "0")


class BitField(NamedTuple):
    """Where a packed code lies: in which pack, from which bit on, and in how many bits."""

    pack: int
    shift: int
    bits: int


@dataclass(frozen=True)
class CodedRows:
    """A work table of codes, in which `n` is the number of baskets that a row stands for.

    It has the columns (v0, v1, ..., n). With `fields` the codes are packed, equal rows are merged,
    and it has (pack0, pack1, ..., n).
    """

    engine: Engine
    table: str
    # The staged columns, and last the context.
    columns: Sequence[CodedColumn]
    # The width of each of them.
    widths: Sequence[int]
    # The table has at most so many rows.
    rows: int
    # False where every n is 1.
    weighted: bool
    fields: Sequence[BitField] | None

    @classmethod
    def stage(
        cls, engine: Engine, source: str, columns: Sequence[CodedColumn], *, rows: int, weight: str
    ) -> Self:
        """Store the codes of `columns`, of which the last is the context, in a new work table.

        `source` has at most so many `rows`. The codes and `weight` are SQL on a row of it.
        """
        widths = [column.width for column in columns]
        if fields := _fields(widths):
            terms: dict[str, list[str]] = {}
            for column, field in zip(columns, fields, strict=True):
                term = f"CAST({column.stored} AS BIGINT) * {1 << field.shift}"
                terms.setdefault(f"pack{field.pack}", []).append(term)
            packs = ", ".join(f"{' + '.join(own)} AS {pack}" for pack, own in terms.items())
            sql = engine.render(
                "tables/pack_codes", rows=source, packs=packs, names=", ".join(terms), weight=weight
            )
        else:
            codes = ", ".join(
                f"CAST({x.stored} AS {'SMALLINT' if x.width <= _MOST_SMALLINT else 'INTEGER'}) "
                f"AS v{i}"
                for i, x in enumerate(columns)
            )
            sql = engine.render(
                "tables/stage_column_codes", rows=source, codes=codes, weight=weight
            )
        # A pack is as wide as four small integers.
        width = 4 * (fields[-1].pack + 1) if fields else len(columns)
        table = engine.create_wide("columns", sql, cells=rows * width)
        return cls(engine, table, columns, widths, rows, bool(fields) or weight != "1", fields)

    def extended(self, more: Sequence[CodedColumn]) -> Self:
        """Stage these columns and `more`, whose codes are SQL on this table, and drop this one."""
        *own, context = (x._replace(code=self.code(i)) for i, x in enumerate(self.columns))
        source, weight = f"{self.table} AS coded", "n" if self.weighted else "1"
        columns = [*own, *more, context]
        staged = self.stage(self.engine, source, columns, rows=self.rows, weight=weight)
        self.engine.drop(self.table)
        return staged

    def pooled(self) -> Self:
        """Return a view of the same table in which all rows have one context."""
        fields = self.fields and [*self.fields[:CONTEXT], self.fields[CONTEXT]._replace(bits=0)]
        return replace(self, widths=[*self.widths[:CONTEXT], 1], fields=fields)

    def code(self, column: int) -> str:
        """SQL for a column's code in a row of the work table."""
        if self.fields is None:
            return f"v{column % len(self.widths)}"
        pack, shift, bits = self.fields[column]
        shifted = self.engine.render("shift_right", word=f"pack{pack}", places=shift)
        return self.engine.render("bit_and", a=shifted, b=(1 << bits) - 1)

    def shape(self, columns: Columns) -> list[int]:
        """The shape of the contingency table of `columns`, whose first axis is the context."""
        return [self.widths[column] for column in (CONTEXT, *columns)]

    def size(self, columns: Columns) -> int:
        """The number of cells in the contingency table of `columns`, empty ones included."""
        return math.prod(self.shape(columns))

    def cell_number(self, columns: Columns) -> str:
        """SQL for the place of a row's cell in the flattened contingency table of `columns`."""
        # Arithmetic is quickest in the narrowest type that holds it.
        typed = "{}" if self.size(columns) <= _MOST_SMALLINT else "CAST({} AS INTEGER)"
        terms, step = [], 1
        for column in (*reversed(columns), CONTEXT):
            if column != CONTEXT or self.widths[CONTEXT] > 1:
                code = self.code(column)
                terms.append(code if step == 1 else f"{typed.format(code)} * {step}")
            step *= self.widths[column]
        # The widest term comes first, and so sets the type of the sum.
        return " + ".join(reversed(terms))

    def masks(self, columns: Columns) -> list[int]:
        """For each pack, the mask that keeps only the codes of `columns` and of the context."""
        assert self.fields
        masks = [0] * (self.fields[-1].pack + 1)
        for pack, shift, bits in (self.fields[column] for column in (CONTEXT, *columns)):
            masks[pack] |= (1 << bits) - 1 << shift
        return masks


def _fields(widths: Sequence[int]) -> list[BitField] | None:
    """Place columns of these widths in packs, or return None if packing would not pay.

    It pays where columns are narrow: a joint table then has many, and its cell number is long.
    """
    fields, pack, shift = [], 0, 0
    for bits in ((width - 1).bit_length() for width in widths):
        if shift + bits > _BITS_IN_PACK:
            pack, shift = pack + 1, 0
        fields.append(BitField(pack, shift * bool(bits), bits))
        shift += bits
    terms = len(widths) * math.log(_MOST_SMALLINT) / math.log(math.prod(widths) + 1)
    return fields if not pack or (pack + 1) * _TERMS_FOR_PACK <= terms else None
