"""Covers: joint tables of several columns, of which the wanted tables are margins."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from dbmine.counting.effort import Effort
from dbmine.counting.tables.coded_rows import CONTEXT, CodedRows, Columns
from dbmine.engines.base import Engine

# A longer statement slows every engine's planner down: as a union, and as one scan.
_MOST_COVERS_IN_UNION, _MOST_COVERS_IN_SCAN = 32, 128
# Where a statement takes this many seconds, so does each branch of a union.
_DEAR_STATEMENT = 0.1
_MARGINS_AT_ONCE = 16


class Cover:
    """The occupied cells of a joint table: `codes` by [axis, cell], the context first."""

    def __init__(self, rows: CodedRows, columns: Columns, codes: np.ndarray, n: np.ndarray) -> None:
        self.columns = columns
        self.cells = len(n)
        self._shape = rows.shape(columns)
        self._axes = {column: axis for axis, column in enumerate(columns, 1)}
        self._codes = codes.astype(np.min_scalar_type(max(self._shape)))
        self._n = n.astype(np.float64)

    @classmethod
    def of_slots(
        cls, rows: CodedRows, columns: Columns, slots: np.ndarray, n: np.ndarray
    ) -> "Cover":
        """From the cells' numbers."""
        codes, slots = np.empty((len(columns) + 1, len(n)), np.int32), slots.astype(np.int32)
        for axis, width in reversed(list(enumerate(rows.shape(columns)))):
            rest = slots // width
            codes[axis], slots = slots - rest * width, rest
        return cls(rows, columns, codes, n)

    def margins(self, wanted: Sequence[Columns]) -> Iterator[tuple[Columns, np.ndarray]]:
        """For each choice of the cover's columns, in any order: counts by [context, *columns]."""
        # No table has so many cells that single precision would round their numbers.
        codes = self._codes.astype(np.float32)
        for start in range(0, len(wanted), _MARGINS_AT_ONCE):
            chosen = wanted[start : start + _MARGINS_AT_ONCE]
            shapes, steps = zip(*map(self._layout, chosen), strict=True)
            slots = (np.array(steps, np.float32) @ codes).astype(np.intp)
            for columns, shape, own in zip(chosen, shapes, slots, strict=True):
                yield columns, np.bincount(own, self._n, math.prod(shape)).reshape(shape)

    def _layout(self, columns: Columns) -> tuple[list[int], list[int]]:
        """A margin's shape, and how far a step along each of the cover's axes moves in it."""
        axes = [0, *map(self._axes.__getitem__, columns)]
        steps, step = [0] * len(self._shape), 1
        for axis in reversed(axes):
            steps[axis] = step
            step *= self._shape[axis]
        return [self._shape[axis] for axis in axes], steps


def count_covers(
    rows: CodedRows, covers: Sequence[Columns], budget: int, effort: Effort
) -> Iterator[Cover]:
    """Each cover in turn, from passes of at most `budget` counters."""
    together = _by_masks if rows.fields else _by_union if _unites(rows.engine) else _by_scan
    most = _MOST_COVERS_IN_UNION if _unites(rows.engine) else _MOST_COVERS_IN_SCAN
    batch: list[Columns] = []
    held = 0
    for columns in covers:
        words = min(rows.size(columns), rows.rows)
        if batch and (held + words > budget or len(batch) == most):
            yield from together(rows, batch, effort)
            batch, held = [], 0
        if words > budget:
            yield _in_parts(rows, columns, budget, effort)
        else:
            batch.append(columns)
            held += words
    if batch:
        yield from together(rows, batch, effort)


def _unites(engine: Engine) -> bool:
    return engine.speeds.statement < _DEAR_STATEMENT


def _by_masks(rows: CodedRows, covers: Sequence[Columns], effort: Effort) -> Iterator[Cover]:
    assert rows.fields
    masks = [str((number, *rows.masks(columns))) for number, columns in enumerate(covers)]
    words = range(rows.fields[-1].word + 1)
    parts = min(rows.engine.parts(rows.rows), len(covers))
    queries = (
        rows.engine.render(
            "count_masked",
            rows=rows.table,
            masks=", ".join(masks[part::parts]),
            names=", ".join(f"m{i}" for i in words),
            masked=", ".join(f"w{i} & m{i}" for i in words),
        )
        for part in range(parts)
    )
    counted = _fetch(rows.engine, "\nUNION ALL\n".join(queries), effort)
    for columns, cells in zip(covers, _by_cover(counted[0], counted[1:], len(covers)), strict=True):
        word, shift, bits = np.array([rows.fields[x] for x in (CONTEXT, *columns)]).T
        codes = cells[word] >> shift[:, None] & (1 << bits[:, None]) - 1
        yield Cover(rows, columns, codes, cells[-1])


def _by_union(rows: CodedRows, covers: Sequence[Columns], effort: Effort) -> Iterator[Cover]:
    sql = "\nUNION ALL\n".join(_query(rows, x, i) for i, x in enumerate(covers))
    counted = _fetch(rows.engine, sql, effort)
    for columns, cells in zip(covers, _by_cover(counted[0], counted[1:], len(covers)), strict=True):
        yield Cover.of_slots(rows, columns, *cells)


def _by_scan(rows: CodedRows, covers: Sequence[Columns], effort: Effort) -> Iterator[Cover]:
    engine, starts = rows.engine, np.cumsum([0, *map(rows.size, covers[:-1])])
    numbered = list(zip(covers, starts, strict=True))
    slots = ", ".join(f"CAST({rows.slot(x)} AS BIGINT) + {start}" for x, start in numbered)
    generator = engine.render("explode", array=engine.render("array", values=slots))
    sql = engine.render("count_covers", rows=rows.table, slots=generator)
    counted = _fetch(engine, sql, effort)
    cells = _by_cover(np.digitize(counted[0], starts) - 1, counted, len(covers))
    for (columns, start), (slot, n) in zip(numbered, cells, strict=True):
        yield Cover.of_slots(rows, columns, slot - start, n)


def _by_cover(cover: np.ndarray, counted: np.ndarray, count: int) -> list[np.ndarray]:
    # Sorting one byte takes a single pass.
    order = np.argsort(cover.astype(np.uint8), kind="stable")
    ends = np.cumsum(np.bincount(cover, minlength=count))[:-1]
    return np.split(counted.take(order, axis=1), ends, axis=1)


def _in_parts(rows: CodedRows, columns: Columns, budget: int, effort: Effort) -> Cover:
    parts = []
    for low in range(0, rows.size(columns), budget):
        kept = f"WHERE {rows.slot(columns)} BETWEEN {low} AND {low + budget - 1}"
        parts.append(_fetch(rows.engine, _query(rows, columns, 0, kept), effort))
    return Cover.of_slots(rows, columns, *np.hstack(parts)[1:])


def _query(rows: CodedRows, columns: Columns, number: int, kept: str = "") -> str:
    return rows.engine.render(
        "count_cover",
        rows=rows.table,
        cover=number,
        slot=rows.slot(columns),
        tally="CAST(sum(n) AS BIGINT)" if rows.weighted else "count(*)",
        kept=kept,
    )


def _fetch(engine: Engine, sql: str, effort: Effort) -> np.ndarray:
    """By [column, row]."""
    counted = engine.fetch("count tables", sql)
    effort.add_pass(len(counted))
    return np.array([column.to_numpy() for column in counted.columns], np.int64)
