"""Joint tables of several columns, from which the wanted tables are summed as margins."""

import math
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from dbmine.counting.effort import Effort
from dbmine.counting.tables.coded_rows import CONTEXT, CodedRows, Columns

# A longer statement slows every engine's planner down: as a union, and as one scan.
_MOST_TABLES_IN_UNION, _MOST_TABLES_IN_SCAN = 32, 128
# Where a statement takes this many seconds, so does each branch of a union.
_DEAR_STATEMENT = 0.1
_MARGINS_AT_ONCE = 16


class JointTable:
    """The occupied cells of the contingency table of some columns.

    `codes` is indexed by [axis, cell], with the context as the first axis. `n` has the counts.
    """

    def __init__(self, rows: CodedRows, columns: Columns, codes: np.ndarray, n: np.ndarray) -> None:
        self.columns = columns
        self.cells = len(n)
        self._shape = rows.shape(columns)
        self._axes = {column: axis for axis, column in enumerate(columns, 1)}
        self._codes = codes.astype(np.min_scalar_type(max(self._shape)))
        self._n = n.astype(np.float64)

    @classmethod
    def of_numbers(cls, rows: CodedRows, columns: Columns, cell: np.ndarray, n: np.ndarray) -> Self:
        """Build the table from each occupied cell's `CodedRows.cell_number` and count."""
        codes, cell = np.empty((len(columns) + 1, len(n)), np.int32), cell.astype(np.int32)
        for axis, width in reversed(list(enumerate(rows.shape(columns)))):
            rest = cell // width
            codes[axis], cell = cell - rest * width, rest
        return cls(rows, columns, codes, n)

    def margins(self, wanted: Sequence[Columns]) -> Iterator[tuple[Columns, np.ndarray]]:
        """Yield each wanted choice of the columns with its dense counts, by [context, *columns]."""
        # No table has so many cells that single precision would round their numbers.
        codes = self._codes.astype(np.float32)
        for start in range(0, len(wanted), _MARGINS_AT_ONCE):
            chosen = wanted[start : start + _MARGINS_AT_ONCE]
            shapes, steps = zip(*map(self._layout, chosen), strict=True)
            numbers = (np.array(steps, np.float32) @ codes).astype(np.intp)
            for columns, shape, own in zip(chosen, shapes, numbers, strict=True):
                yield columns, np.bincount(own, self._n, math.prod(shape)).reshape(shape)

    def _layout(self, columns: Columns) -> tuple[list[int], list[int]]:
        """Return a margin's shape, and its stride for each axis of the joint table."""
        axes = [0, *map(self._axes.__getitem__, columns)]
        steps, step = [0] * len(self._shape), 1
        for axis in reversed(axes):
            steps[axis] = step
            step *= self._shape[axis]
        return [self._shape[axis] for axis in axes], steps


def count_joint_tables(
    rows: CodedRows, wanted: Sequence[Columns], budget: int, effort: Effort
) -> Iterator[JointTable]:
    """Yield the joint table of each of `wanted` in turn, from passes of at most `budget` cells."""
    unites = rows.engine.speeds.statement < _DEAR_STATEMENT
    together = _by_masks if rows.fields else _by_union if unites else _by_scan
    most = _MOST_TABLES_IN_UNION if unites else _MOST_TABLES_IN_SCAN
    batch: list[Columns] = []
    held = 0
    for columns in wanted:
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


def _by_masks(rows: CodedRows, batch: Sequence[Columns], effort: Effort) -> Iterator[JointTable]:
    """Count packed rows, by grouping their packs under each table's masks."""
    assert rows.fields
    masks = [str((number, *rows.masks(columns))) for number, columns in enumerate(batch)]
    packs = range(rows.fields[-1].pack + 1)
    masked = [rows.engine.render("bit_and", a=f"pack{i}", b=f"mask{i}") for i in packs]
    parts = min(rows.engine.parts(rows.rows), len(batch))
    queries = (
        rows.engine.render(
            "tables/count_tables_by_masks",
            rows=rows.table,
            masks=", ".join(masks[part::parts]),
            names=", ".join(f"mask{i}" for i in packs),
            masked=", ".join(masked),
        )
        for part in range(parts)
    )
    counted = _fetch(rows, "\nUNION ALL\n".join(queries), effort)
    for columns, cells in zip(batch, _by_table(counted[0], counted[1:], len(batch)), strict=True):
        pack, shift, bits = np.array([rows.fields[x] for x in (CONTEXT, *columns)]).T
        codes = cells[pack] >> shift[:, None] & (1 << bits[:, None]) - 1
        yield JointTable(rows, columns, codes, cells[-1])


def _by_union(rows: CodedRows, batch: Sequence[Columns], effort: Effort) -> Iterator[JointTable]:
    """Count with one GROUP BY for each table, all in one statement."""
    tally = "CAST(sum(n) AS BIGINT)" if rows.weighted else "count(*)"
    queries = (
        rows.engine.render(
            "tables/count_table", rows=rows.table, number=i, cell=rows.cell_number(x), tally=tally
        )
        for i, x in enumerate(batch)
    )
    counted = _fetch(rows, "\nUNION ALL\n".join(queries), effort)
    for columns, cells in zip(batch, _by_table(counted[0], counted[1:], len(batch)), strict=True):
        yield JointTable.of_numbers(rows, columns, *cells)


def _by_scan(rows: CodedRows, batch: Sequence[Columns], effort: Effort) -> Iterator[JointTable]:
    """Count in one scan, in which a row yields its cell of every table."""
    render, starts = rows.engine.render, np.cumsum([0, *map(rows.size, batch[:-1])])
    numbered = list(zip(batch, starts, strict=True))
    numbers = ", ".join(f"CAST({rows.cell_number(x)} AS BIGINT) + {start}" for x, start in numbered)
    generator = render("explode", array=render("array", values=numbers))
    counted = _fetch(
        rows, render("tables/count_tables_in_scan", rows=rows.table, cells=generator), effort
    )
    cells = _by_table(np.digitize(counted[0], starts) - 1, counted, len(batch))
    for (columns, start), (cell, n) in zip(numbered, cells, strict=True):
        yield JointTable.of_numbers(rows, columns, cell - start, n)


def _in_parts(rows: CodedRows, columns: Columns, budget: int, effort: Effort) -> JointTable:
    """Count a table that exceeds the budget, one range of its cell numbers at a time."""
    parts, cell = [], rows.cell_number(columns)
    for first in range(0, rows.size(columns), budget):
        sql = rows.engine.render(
            "tables/count_table_part",
            rows=rows.table,
            cell=cell,
            first=first,
            last=first + budget - 1,
        )
        parts.append(_fetch(rows, sql, effort))
    return JointTable.of_numbers(rows, columns, *np.hstack(parts))


def _by_table(table: np.ndarray, counted: np.ndarray, tables: int) -> list[np.ndarray]:
    """Split the columns of `counted` by the number of the `table` that each belongs to."""
    # Sorting one byte takes a single pass.
    order = np.argsort(table.astype(np.uint8), kind="stable")
    ends = np.cumsum(np.bincount(table, minlength=tables))[:-1]
    return np.split(counted.take(order, axis=1), ends, axis=1)


def _fetch(rows: CodedRows, sql: str, effort: Effort) -> np.ndarray:
    """Run one pass, and return its result as integers by [column, row]."""
    counted = rows.engine.fetch("count tables", sql)
    effort.add_pass(len(counted))
    return np.array([column.to_numpy() for column in counted.columns], np.int64)
