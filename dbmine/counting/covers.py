"""Covers: joint tables of several columns, of which the wanted tables are margins."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dbmine.counting.counter import Effort
from dbmine.engines.base import Engine

Columns = tuple[int, ...]

# A longer statement slows every engine's planner down: as a union, and as one scan.
_MOST_COVERS_IN_UNION, _MOST_COVERS_IN_SCAN = 32, 128
# Where a statement takes this many seconds, so does each branch of a union.
_DEAR_STATEMENT = 0.1
_MOST_SMALLINT = 2**15 - 1


@dataclass(frozen=True)
class CodedRows:
    """A work table (v0, v1, ..., context, n) of small codes."""

    engine: Engine
    table: str
    rows: int
    # How many codes each column has, and the context.
    widths: list[int]
    contexts: int
    # False where every n is 1.
    weighted: bool

    def shape(self, columns: Columns) -> tuple[int, ...]:
        """That of the columns' table, whose first axis is the context."""
        return (self.contexts, *(self.widths[column] for column in columns))

    def size(self, columns: Columns) -> int:
        """The cells of that table, empty ones included."""
        return math.prod(self.shape(columns))

    def slot(self, columns: Columns) -> str:
        """SQL for the number of a row's cell in that table."""
        # Arithmetic is quickest in the narrowest type that holds it.
        code = "{}" if self.size(columns) <= _MOST_SMALLINT else "CAST({} AS INTEGER)"
        names = ["context", *(f"v{column}" for column in columns)]
        terms, step = [], 1
        for name, width in zip(names[::-1], self.shape(columns)[::-1], strict=True):
            if name != "context" or width > 1:
                terms.append(name if step == 1 else f"{code.format(name)} * {step}")
            step *= width
        # The widest term comes first, and so sets the type of the sum.
        return " + ".join(reversed(terms))


class Cover:
    """The occupied cells of a joint table."""

    def __init__(self, columns: Columns, shape: Sequence[int], slots: np.ndarray, n: np.ndarray):
        self.columns = columns
        self.cells = len(n)
        self._n = n.astype(np.float64)
        self._widths = dict(zip(columns, shape[1:], strict=True))
        self._contexts = shape[0]
        self._codes = {}
        slots = slots.astype(np.int32)
        for column, width in reversed(self._widths.items()):
            rest = slots // width
            self._codes[column] = (slots - rest * width).astype(np.int16)
            slots = rest
        self._context = slots

    def margin(self, columns: Columns) -> np.ndarray:
        """The counts by [context, *columns], which are some of the cover's in any order."""
        shape = [self._contexts]
        slots = self._context.copy()
        for column in columns:
            shape.append(self._widths[column])
            slots *= shape[-1]
            slots += self._codes[column]
        return np.bincount(slots, self._n, math.prod(shape)).reshape(shape)


def count_covers(
    rows: CodedRows, covers: Sequence[Columns], budget: int, effort: Effort
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each cover's occupied slots and their counts, in passes of at most `budget` counters."""
    batch: list[Columns] = []
    held = 0
    most = _MOST_COVERS_IN_UNION if _by_union(rows.engine) else _MOST_COVERS_IN_SCAN
    for columns in covers:
        words = min(rows.size(columns), rows.rows)
        if batch and (held + words > budget or len(batch) == most):
            yield from _together(rows, batch, effort)
            batch, held = [], 0
        if words > budget:
            yield _in_parts(rows, columns, budget, effort)
        else:
            batch.append(columns)
            held += words
    if batch:
        yield from _together(rows, batch, effort)


def _by_union(engine: Engine) -> bool:
    return engine.speeds.statement < _DEAR_STATEMENT


def _together(
    rows: CodedRows, covers: Sequence[Columns], effort: Effort
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    engine = rows.engine
    if _by_union(engine):
        sql = "\nUNION ALL\n".join(_query(rows, x, i) for i, x in enumerate(covers))
        cover, slot, n = _fetch(engine, sql, effort)
    else:
        starts = np.cumsum([0, *map(rows.size, covers)])
        numbered = zip(covers, starts, strict=False)
        slots = ", ".join(f"CAST({rows.slot(x)} AS BIGINT) + {start}" for x, start in numbered)
        generator = engine.render("explode", array=engine.render("array", values=slots))
        sql = engine.render("count_covers", rows=rows.table, slots=generator)
        slot, n = _fetch(engine, sql, effort)
        cover = np.searchsorted(starts, slot, side="right") - 1
        slot -= starts[cover]
    # Sorting one byte takes a single pass.
    order = np.argsort(cover.astype(np.uint8), kind="stable")
    ends = np.cumsum(np.bincount(cover, minlength=len(covers)))[:-1]
    yield from zip(np.split(slot[order], ends), np.split(n[order], ends), strict=True)


def _in_parts(
    rows: CodedRows, columns: Columns, budget: int, effort: Effort
) -> tuple[np.ndarray, np.ndarray]:
    parts = []
    for low in range(0, rows.size(columns), budget):
        kept = f"WHERE {rows.slot(columns)} BETWEEN {low} AND {low + budget - 1}"
        parts.append(_fetch(rows.engine, _query(rows, columns, 0, kept), effort))
    _, slot, n = np.concatenate(parts, axis=1)
    return slot, n


def _query(rows: CodedRows, columns: Columns, number: int, kept: str = "") -> str:
    return rows.engine.render(
        "count_cover",
        rows=rows.table,
        cover=number,
        slot=rows.slot(columns),
        tally="CAST(sum(n) AS BIGINT)" if rows.weighted else "count(*)",
        kept=kept,
    )


def _fetch(engine: Engine, sql: str, effort: Effort) -> list[np.ndarray]:
    counted = engine.fetch("count tables", sql)
    effort.add_pass(len(counted))
    return [column.to_numpy().astype(np.int64) for column in counted.columns]
