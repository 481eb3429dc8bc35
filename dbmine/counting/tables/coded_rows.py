"""A wide table staged as small codes: a column each, or side by side in the bits of a few words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from dbmine.engines.base import Engine

Columns = tuple[int, ...]

# The context follows the columns in `widths`, and is the first axis of every table.
CONTEXT = -1
_BITS_IN_WORD = 63
_MOST_SMALLINT = 2**15 - 1
# Grouping by a masked word costs about as much as so many terms of a slot.
_TERMS_FOR_WORD = 3


class Field(NamedTuple):
    """Where a packed code lies."""

    word: int
    shift: int
    bits: int

    @property
    def mask(self) -> int:
        """Its bits in their word."""
        return (1 << self.bits) - 1 << self.shift


@dataclass(frozen=True)
class CodedRows:
    """A work table (v0, v1, ..., n); or with `fields`, (w0, w1, ..., n) with equal rows merged."""

    engine: Engine
    table: str
    # At least as many as it has.
    rows: int
    # How many codes each column has, and last the context.
    widths: Sequence[int]
    # False where every n is 1.
    weighted: bool
    fields: Sequence[Field] | None = None

    @classmethod
    def stage(
        cls,
        engine: Engine,
        source: str,
        codes: Sequence[str],
        widths: Sequence[int],
        *,
        rows: int,
        weight: str,
    ) -> Self:
        """Store `codes`, which are SQL on so many `rows` of `source`."""
        if (fields := _fields(widths)) is None:
            named = (
                f"CAST({code} AS {'SMALLINT' if width <= _MOST_SMALLINT else 'INTEGER'}) AS v{i}"
                for i, (code, width) in enumerate(zip(codes, widths, strict=True))
            )
            sql = f"SELECT {', '.join(named)}, {weight} AS n FROM {source}"
            return cls(engine, engine.create("columns", sql), rows, widths, weight != "1")
        terms: dict[str, list[str]] = {}
        for code, field in zip(codes, fields, strict=True):
            term = f"CAST({code} AS BIGINT) * {1 << field.shift}"
            terms.setdefault(f"w{field.word}", []).append(term)
        packed = ", ".join(f"{' + '.join(own)} AS {word}" for word, own in terms.items())
        sql = engine.render(
            "pack_codes", rows=source, packed=packed, words=", ".join(terms), weight=weight
        )
        return cls(engine, engine.create("columns", sql), rows, widths, True, fields)

    def extended(self, codes: Sequence[str], widths: Sequence[int]) -> Self:
        """A new table with more columns, in place of this one."""
        own = [self.code(column) for column in range(len(self.widths))]
        staged = self.stage(
            self.engine,
            f"{self.table} AS coded",
            [*own[:CONTEXT], *codes, own[CONTEXT]],
            [*self.widths[:CONTEXT], *widths, self.widths[CONTEXT]],
            rows=self.rows,
            weight="n",
        )
        self.engine.drop(self.table)
        return replace(staged, weighted=self.weighted or bool(staged.fields))

    def code(self, column: int) -> str:
        """SQL for a row's code."""
        if self.fields is None:
            return f"v{column % len(self.widths)}"
        word, shift, bits = self.fields[column]
        return f"((w{word} >> {shift}) & {(1 << bits) - 1})"

    def shape(self, columns: Columns) -> list[int]:
        """That of the columns' table."""
        return [self.widths[column] for column in (CONTEXT, *columns)]

    def size(self, columns: Columns) -> int:
        """The cells of that table, empty ones included."""
        return math.prod(self.shape(columns))

    def slot(self, columns: Columns) -> str:
        """SQL for the number of a row's cell in that table."""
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
        """For each word, the bits of these columns and of the context."""
        assert self.fields
        masks = [0] * (self.fields[-1].word + 1)
        for field in (self.fields[column] for column in (CONTEXT, *columns)):
            masks[field.word] |= field.mask
        return masks


def _fields(widths: Sequence[int]) -> list[Field] | None:
    """Packing pays where columns are narrow, so that a table has many and its slot is long."""
    fields, word, shift = [], 0, 0
    for bits in ((width - 1).bit_length() for width in widths):
        if shift + bits > _BITS_IN_WORD:
            word, shift = word + 1, 0
        fields.append(Field(word, shift * bool(bits), bits))
        shift += bits
    terms = len(widths) * math.log(_MOST_SMALLINT) / math.log(math.prod(widths) + 1)
    return fields if not word or (word + 1) * _TERMS_FOR_WORD <= terms else None
