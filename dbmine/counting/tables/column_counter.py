"""Dense contingency tables of a wide table's whole columns, thousands to a run."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from dbmine.counting.coding.coded_columns import CodedColumns
from dbmine.counting.effort import Effort
from dbmine.counting.tables.coded_rows import CONTEXT, CodedColumn, CodedRows, Columns
from dbmine.counting.tables.column_staging import stage_readings
from dbmine.counting.tables.joint_tables import JointTable, count_joint_tables
from dbmine.counting.tables.moments import MomentCounter
from dbmine.journal import progress
from dbmine.stats.contingency import Crosstab

# No larger table is counted, whatever the budget, so that the budget changes no result.
MOST_CELLS = 2**21
# A larger joint table misses the processor's caches, and each of its margins takes long.
_MOST_JOINT_CELLS = 2**15 - 1
_LEAST_JOINT_CELLS = 2**10
_MOST_KEPT_CELLS = 2**23
# The smallest of so many of the latest kept tables is small enough.
_KEPT_COMPARED = 4

# Two blocks of columns, and the tables of their pairs by [context, value, value].
PairBlock = tuple[Columns, Columns, np.ndarray]


class ColumnCounter:
    """Stages a wide table's columns, and counts their contingency tables.

    Column i is `readings[i]`. After those come the `parts` of numbers and dates, of which `numbers`
    are fine bins in order, and whatever `merge` and `recode` add. By column, `names` has its
    name, `values` the labels of its values, and `answered` the baskets, of `n` in all, that have no
    blank in it. `own_names` are those of the table's own columns.

    A table has an axis for the context, then one for each column. A column with blanks has one more
    place on its axis, the last.
    """

    def __init__(
        self, coded: CodedColumns, budget_words: int, effort: Effort | None = None
    ) -> None:
        self._rows, self.n, self.answered, self.parts = stage_readings(coded)
        self.numbers = {next(iter(parts.values())) for parts in self.parts.values()}
        self.readings = coded.readings
        self.names = [column.name for column in self._rows.columns[:CONTEXT]]
        self.own_names = self.names[: len(self.readings)]
        self.values = [column.values for column in self._rows.columns[:CONTEXT]]
        self.contexts = self._rows.widths[CONTEXT]
        self.effort = effort or Effort()
        self._budget = budget_words
        by_rows = max(self._rows.rows, _LEAST_JOINT_CELLS)
        self._joint_cells = min(by_rows, _MOST_JOINT_CELLS, budget_words)
        self._kept: list[JointTable] = []
        self._kept_cells = 0
        # By column, a bit for each kept joint table that has it.
        self._kept_with: dict[int, int] = {}

    def parts_of(self, column: int) -> Mapping[str, int]:
        """Return by name the parts of one of the table's own columns, a date's trend first.

        A category or a flag has no other part than itself.
        """
        return self.parts.get(column, {"value": column})

    def size(self, columns: Sequence[int]) -> int:
        """The number of cells in the table of `columns`. Above `MOST_CELLS` it is not counted."""
        return self._rows.size(tuple(columns))

    def table(self, columns: Columns) -> np.ndarray:
        """Count one table, by [context, *columns]."""
        return next(self.tables([columns]))[1]

    def crosstab(self, a: int, b: int) -> Crosstab:
        """Count two columns over the rows that answered both, and return Pearson's test of them."""
        return Crosstab.of(next(self.answered_tables([(a, b)]))[1])

    def answered_tables(self, wanted: Sequence[Columns]) -> Iterator[tuple[Columns, np.ndarray]]:
        """Yield what `tables` does, but over the rows that answered all of a table's columns."""
        for columns, table in self.tables(wanted):
            yield columns, table[(slice(None), *(slice(len(self.values[x])) for x in columns))]

    def tables(self, wanted: Sequence[Columns]) -> Iterator[tuple[Columns, np.ndarray]]:
        """Yield each of `wanted` with its counts by [context, *columns], in no fixed order.

        Neighbours in `wanted` are margins of one joint table if they fit, and so share a GROUP BY.
        """
        joints: list[set[int]] = []
        served: list[list[Columns]] = []
        planned_with: dict[int, int] = {}
        recalled: dict[JointTable, list[Columns]] = {}
        for columns in wanted:
            if kept := self._smallest_kept(columns):
                recalled.setdefault(kept, []).append(columns)
                continue
            self.effort.pair_requests += len(columns) == 2
            self.effort.triple_requests += len(columns) > 2
            if (place := _having(planned_with, columns).bit_length() - 1) < 0:
                if not joints or self.size((*joints[-1].union(columns),)) > self._joint_cells:
                    joints.append(set())
                    served.append([])
                place = len(joints) - 1
                joints[place].update(columns)
                _mark(planned_with, columns, place)
            served[place].append(columns)
        while recalled:
            yield from JointTable.margins(*recalled.popitem())
        planned = [tuple(sorted(joint)) for joint in joints]
        counted = count_joint_tables(self._rows, planned, self._budget, self.effort)
        for joint, margins in zip(counted, served, strict=True):
            self._keep(joint)
            yield from joint.margins(margins)

    def pair_blocks(self, columns: Sequence[int]) -> Iterator[PairBlock]:
        """Yield the tables of all pairs: two blocks of columns, and [context, value, value].

        Each value axis lists the values of its block's columns in turn, without the blanks. A block
        is also paired with itself. Pairs whose table would exceed `MOST_CELLS` are left out.
        """
        blocks = self._blocks(columns)
        pairs = [
            (a, b)
            for i, a in enumerate(blocks)
            for b in blocks[i:]
            if (len(a) > 1 if a is b else self.size(a + b) <= MOST_CELLS)
        ]
        self.effort.pair_requests += math.comb(len(columns), 2)
        planned = [a if a is b else a + b for a, b in pairs]
        counted = count_joint_tables(self._rows, planned, self._budget, self.effort)
        values = {block: self._values_of_cells(block) for block in blocks}
        for done, ((a, b), table) in enumerate(zip(pairs, counted, strict=True)):
            progress("Counting pairs of columns", done, len(pairs))
            first, second = values[a], values[b]
            ((_, joint),) = table.margins([table.columns])
            joint = joint.reshape(self.contexts, len(first), -1)
            if a is b:
                yield a, b, first.T @ (joint * first)
            else:
                left = first.T @ joint if len(a) > 1 else joint[:, : first.shape[1]]
                yield a, b, left @ second if len(b) > 1 else left[:, :, : second.shape[1]]

    def merge(self, sets: Sequence[Sequence[int]]) -> list[int]:
        """Add a column for each set of exclusive flags, and return the new columns' numbers.

        Such a column says which of its flags is set, or that none is.
        """
        code, more = self._rows.code, []
        for flags in sets:
            cases = " ".join(f"WHEN {code(x)} = 0 THEN {place}" for place, x in enumerate(flags))
            which = f"CASE {cases} WHEN {code(flags[0])} = 1 THEN {len(flags)} END"
            names = [self.names[flag] for flag in flags]
            more.append((flags[0], CodedColumn(" / ".join(names), [*names, "none"], which)))
        return self._add(more)

    def recode(self, swaps: Mapping[int, tuple[int, int]]) -> dict[int, int]:
        """Add a copy of some columns in which one value reads as another; return their numbers."""
        more = []
        for x, (old, new) in swaps.items():
            code = self._rows.code(x)
            swapped = f"CASE WHEN {code} = {old} THEN {new} ELSE {code} END"
            more.append((x, CodedColumn(self.names[x], self.values[x], swapped)))
        added = dict(zip(swaps, self._add(more), strict=True))
        self.numbers.update(added[x] for x in self.numbers.intersection(swaps))
        return added

    def pooled(self) -> "ColumnCounter":
        """Return a counter of the columns staged so far whose tables ignore the contexts."""
        return self if self.contexts == 1 else self._view(self._rows.pooled())

    def answering(self, columns: Sequence[int]) -> "ColumnCounter":
        """Return a counter of the rows with no blank in `columns`.

        Its tables are right only for those columns and for others that have no blanks.
        """
        if not columns:
            return self
        rows, engine = self._rows, self._rows.engine
        complete = " AND ".join(f"{rows.code(x)} < {len(self.values[x])}" for x in columns)
        table = f"({engine.render('tables/complete_rows', rows=rows.table, complete=complete)})"
        view = self._view(replace(rows, table=table))
        totals = engine.fetch("count rows", engine.render("tables/count_coded_rows", rows=table))
        view.n = totals["baskets"][0].as_py() or 0
        view.answered = [view.n] * len(self.answered)
        return view

    def moments(self, columns: Sequence[int], most_rows: int) -> MomentCounter:
        """Return a counter of sums within strata of `columns`, on about `most_rows` at most."""
        return MomentCounter(self._rows, self.n, columns, most_rows, self._budget, self.effort)

    def counting(self) -> AbstractContextManager[None]:
        """Return a context to put around many requests, so that the engine is tuned only once."""
        return self._rows.engine.tabulating()

    def _view(self, rows: CodedRows) -> "ColumnCounter":
        view = copy.copy(self)
        view._rows, view.contexts = rows, rows.widths[CONTEXT]
        view._kept, view._kept_cells, view._kept_with = [], 0, {}
        return view

    def _add(self, more: Sequence[tuple[int, CodedColumn]]) -> list[int]:
        """Stage more columns, each with the blanks of an earlier one, and return their numbers."""
        start = len(self.names)
        self.names += [column.name for _, column in more]
        self.values += [column.values for _, column in more]
        self.answered += [self.answered[like] for like, _ in more]
        if more:
            self._rows = self._rows.extended(
                [column._replace(blanks=self.answered[like] < self.n) for like, column in more]
            )
        return list(range(start, len(self.names)))

    def _blocks(self, columns: Sequence[int]) -> list[Columns]:
        """Split `columns` into runs so short that any two of them fit one joint table."""
        most = math.isqrt(self._joint_cells * self.contexts)
        blocks: list[Columns] = []
        for column in columns:
            if blocks and self.size((*blocks[-1], column)) <= most:
                blocks[-1] += (column,)
            else:
                blocks.append((column,))
        return blocks

    def _values_of_cells(self, block: Columns) -> np.ndarray:
        """Say by [cell of the block's table, value of one of its columns] if the cell has it."""
        shape = self._rows.shape(block)[1:]
        codes = np.indices(shape).reshape(len(block), -1, 1)
        levels = (np.arange(len(self.values[column])) for column in block)
        has = np.hstack([code == level for code, level in zip(codes, levels, strict=True)])
        return has.astype(np.float64 if len(block) > 1 else bool)

    def _smallest_kept(self, columns: Columns) -> JointTable | None:
        """Find a small joint table, among those counted before, that has all of `columns`."""
        having, smallest = _having(self._kept_with, columns), None
        for _ in range(min(having.bit_count(), _KEPT_COMPARED)):
            place = having.bit_length() - 1
            having ^= 1 << place
            if smallest is None or self._kept[place].cells < smallest.cells:
                smallest = self._kept[place]
        return smallest

    def _keep(self, joint: JointTable) -> None:
        if self._kept_cells + joint.cells > min(self._budget, _MOST_KEPT_CELLS):
            self._kept, self._kept_cells, self._kept_with = [], 0, {}
        _mark(self._kept_with, joint.columns, len(self._kept))
        self._kept.append(joint)
        self._kept_cells += joint.cells


def _mark(index: dict[int, int], columns: Columns, place: int) -> None:
    """Record in `index`, as a bit for each column, that the table at `place` has `columns`."""
    for column in columns:
        index[column] = index.get(column, 0) | 1 << place


def _having(index: dict[int, int], columns: Columns) -> int:
    """Return a bit for each table in `index` that has all of `columns`."""
    having = -1
    for column in columns:
        having &= index.get(column, 0)
    return having
