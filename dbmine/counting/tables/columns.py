"""Tables of counts of a wide table's whole columns."""

import math
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager

import numpy as np
import pyarrow as pa

from dbmine.counting.coding.coded_columns import CodedColumns
from dbmine.counting.effort import Effort
from dbmine.counting.tables.coded_rows import CONTEXT, CodedRows, Columns
from dbmine.counting.tables.covers import Cover, count_covers
from dbmine.errors import InputError
from dbmine.journal import progress

# No larger table is counted, whatever the budget, so that the budget changes no result.
MOST_CELLS = 2**21
# A larger cover misses the processor's caches, and each of its margins takes long.
_MOST_COVER_CELLS = 2**15 - 1
_LEAST_COVER_CELLS = 2**10
_MOST_KEPT_CELLS = 2**23
# PostgreSQL allows 1,664 entries in a select list.
_COLUMNS_IN_SURVEY = 500


class ColumnCounter:
    """Counts joint tables of columns. Column i is `readings[i]`; `merge` adds more.

    A table has an axis for the context, then one for each column. A flag's values are yes and no.
    A column with blanks has one more place on its axis, the last.
    """

    def __init__(
        self, coded: CodedColumns, budget_words: int, effort: Effort | None = None
    ) -> None:
        self.readings = coded.readings
        self.names = [reading.column.strip() for reading in coded.readings]
        self.effort = effort or Effort()
        # By column: the labels of its values, and the baskets that answered it.
        self.values: list[list[str]] = []
        self.answered: list[int] = []
        self.n = 0
        self._budget = budget_words
        self._rows = self._stage(coded)
        self.contexts = self._rows.widths[CONTEXT]
        by_rows = max(self._rows.rows, _LEAST_COVER_CELLS)
        self._cover_cells = min(by_rows, _MOST_COVER_CELLS, budget_words)
        self._kept: list[Cover] = []
        self._kept_cells = 0
        # By column, a bit for each kept cover that has it.
        self._covering = [0] * len(self.names)

    def size(self, columns: Sequence[int]) -> int:
        """The cells of the columns' table. Above `MOST_CELLS` it cannot be counted."""
        return self._rows.size(tuple(columns))

    def table(self, columns: Columns) -> np.ndarray:
        """The counts of one table."""
        return next(self.tables([columns]))[1]

    def tables(self, wanted: Sequence[Columns]) -> Iterator[tuple[Columns, np.ndarray]]:
        """Each wanted table, in any order. Neighbours in `wanted` share a GROUP BY if they fit."""
        covers: list[set[int]] = []
        served: list[list[Columns]] = []
        covering: dict[int, int] = {}
        recalled: dict[Cover, list[Columns]] = {}
        for columns in wanted:
            if kept := self._smallest_kept(columns):
                recalled.setdefault(kept, []).append(columns)
                continue
            self.effort.pair_requests += len(columns) == 2
            self.effort.triple_requests += len(columns) > 2
            having = -1
            for column in columns:
                having &= covering.get(column, 0)
            place = having.bit_length() - 1
            if not having:
                place = self._with_room(covers, columns)
                if place == len(covers):
                    covers.append(set())
                    served.append([])
                covers[place].update(columns)
                for column in columns:
                    covering[column] = covering.get(column, 0) | 1 << place
            served[place].append(columns)
        while recalled:
            yield from Cover.margins(*recalled.popitem())
        joint = [tuple(sorted(cover)) for cover in covers]
        counted = count_covers(self._rows, joint, self._budget, self.effort)
        for cover, margins in zip(counted, served, strict=True):
            self._keep(cover)
            yield from cover.margins(margins)

    def pair_blocks(self, columns: Sequence[int]) -> Iterator[tuple[Columns, Columns, np.ndarray]]:
        """The tables of all pairs, in blocks: two groups of columns, and [context, value, value].

        Each axis lists the values of its group's columns in turn, without the blanks. A group
        also meets itself. Pairs whose table would exceed `MOST_CELLS` are left out.
        """
        groups = self._groups(columns)
        meetings = [
            (a, b)
            for i, a in enumerate(groups)
            for b in groups[i:]
            if (len(a) > 1 if a is b else self.size(a + b) <= MOST_CELLS)
        ]
        self.effort.pair_requests += math.comb(len(columns), 2)
        covers = [a if a is b else a + b for a, b in meetings]
        counted = count_covers(self._rows, covers, self._budget, self.effort)
        values = {group: self._values_of_cells(group) for group in groups}
        for done, ((a, b), cover) in enumerate(zip(meetings, counted, strict=True)):
            progress("Counting pairs of columns", done, len(meetings))
            first, second = values[a], values[b]
            ((_, joint),) = cover.margins([cover.columns])
            joint = joint.reshape(self.contexts, len(first), -1)
            if a is b:
                yield a, b, first.T @ (joint * first)
            else:
                left = first.T @ joint if len(a) > 1 else joint[:, : first.shape[1]]
                yield a, b, left @ second if len(b) > 1 else left[:, :, : second.shape[1]]

    def merge(self, sets: Sequence[Sequence[int]]) -> list[int]:
        """Add a column for each set of exclusive flags: which of them is set, or none."""
        code, start = self._rows.code, len(self.names)
        codes, widths = [], []
        for flags in sets:
            cases = " ".join(f"WHEN {code(x)} = 0 THEN {place}" for place, x in enumerate(flags))
            none = len(flags)
            codes.append(f"CASE {cases} WHEN {code(flags[0])} = 1 THEN {none} ELSE {none + 1} END")
            self.values.append([*(self.names[flag] for flag in flags), "none"])
            self.names.append(" / ".join(self.values[-1][:-1]))
            self.answered.append(self.answered[flags[0]])
            self._covering.append(0)
            widths.append(len(flags) + 1 + (self.answered[-1] < self.n))
        if sets:
            self._rows = self._rows.extended(codes, widths)
        return list(range(start, len(self.names)))

    def counting(self) -> AbstractContextManager[None]:
        """Around many requests, so that the engine is tuned for them once."""
        return self._rows.engine.tabulating()

    def _stage(self, coded: CodedColumns) -> CodedRows:
        weight = "weight" if "weight" in coded.traits else "1"
        source = f"(SELECT * FROM {coded.baskets} AS baskets WHERE {weight} > 0) AS baskets"
        rows, self.n, surveyed = _survey(coded, source, weight)
        codes, widths = [], []
        for i, reading in enumerate(self.readings):
            values = [label.removeprefix(f"{self.names[i]}=") for label in reading.labels]
            code, filled = f"cell{i}", surveyed.get(i, self.n)
            if reading.kind == "flag":
                values, code = ["yes", "no"], f"-cell{i}"
            answered, blank = filled, len(values)
            if filled < self.n and i not in coded.unanswered:
                # Here a blank says no.
                values = values if reading.kind == "flag" else [*values, "none"]
                answered, blank = self.n, len(values) - 1
            if filled < self.n:
                code = f"coalesce({code}, {blank})"
            self.values.append(values)
            self.answered.append(answered)
            widths.append(len(values) + (answered < self.n))
            codes.append(code)
        context, contexts = "0", 1
        if "context" in coded.traits:
            context, (contexts, table) = "contexts.code", _number_contexts(coded, source)
            source += f" JOIN {table} AS contexts ON contexts.label = baskets.context"
        return CodedRows.stage(
            coded.engine, source, [*codes, context], [*widths, contexts], rows=rows, weight=weight
        )

    def _groups(self, columns: Sequence[int]) -> list[Columns]:
        """Runs of columns, any two of which make a cover."""
        most = math.isqrt(self._cover_cells * self.contexts)
        groups: list[Columns] = []
        for column in columns:
            if groups and self.size((*groups[-1], column)) <= most:
                groups[-1] += (column,)
            else:
                groups.append((column,))
        return groups

    def _values_of_cells(self, group: Columns) -> np.ndarray:
        """By [cell of the group's table, value of one of its columns]: whether the cell has it."""
        shape = self._rows.shape(group)[1:]
        codes = np.indices(shape).reshape(len(group), -1, 1)
        levels = (np.arange(len(self.values[column])) for column in group)
        has = np.hstack([code == level for code, level in zip(codes, levels, strict=True)])
        return has.astype(np.float64 if len(group) > 1 else bool)

    def _with_room(self, covers: Sequence[set[int]], columns: Columns) -> int:
        """The place of the last cover if it can take the columns too, or else a new place."""
        fits = covers and self.size(tuple(covers[-1].union(columns))) <= self._cover_cells
        return len(covers) - bool(fits)

    def _smallest_kept(self, columns: Columns) -> Cover | None:
        having = -1
        for column in columns:
            having &= self._covering[column]
        smallest = None
        # A few of the latest are choice enough.
        for _ in range(min(having.bit_count(), 4)):
            place = having.bit_length() - 1
            having ^= 1 << place
            if smallest is None or self._kept[place].cells < smallest.cells:
                smallest = self._kept[place]
        return smallest

    def _keep(self, cover: Cover) -> None:
        if self._kept_cells + cover.cells > min(self._budget, _MOST_KEPT_CELLS):
            self._kept, self._kept_cells = [], 0
            self._covering = [0] * len(self.names)
        for column in cover.columns:
            self._covering[column] |= 1 << len(self._kept)
        self._kept.append(cover)
        self._kept_cells += cover.cells


def _survey(coded: CodedColumns, source: str, weight: str) -> tuple[int, int, dict[int, int]]:
    """The rows and baskets; and for each column that may have blanks, the baskets without one."""

    def tally(cell: str) -> str:
        if weight == "1":
            return f"count({cell})"
        return f"CAST(sum(CASE WHEN {cell} IS NULL THEN 0 ELSE weight END) AS BIGINT)"

    gapped = [i for i, reading in enumerate(coded.readings) if not reading.is_full]
    found: dict[int, int] = {}
    for start in range(0, len(gapped) or 1, _COLUMNS_IN_SURVEY):
        places = gapped[start : start + _COLUMNS_IN_SURVEY]
        each = "".join(f", {tally(f'cell{i}')} AS n{i}" for i in places)
        sql = f"SELECT count(*) AS stored, {tally('1')} AS n{each} FROM {source}"
        rows, n, *rest = (x[0].as_py() for x in coded.engine.fetch("count answers", sql).columns)
        found |= zip(places, rest, strict=True)
    if not rows:
        raise InputError("The source has no rows. Check it and any --query.")
    return rows, n, found


def _number_contexts(coded: CodedColumns, source: str) -> tuple[int, str]:
    """How many contexts there are, and a work table (label, code) in an order of all engines."""
    found = coded.engine.fetch("read contexts", f"SELECT DISTINCT context AS label FROM {source}")
    labels = found.sort_by("label")["label"].cast(pa.string())
    codes = pa.table({"label": labels, "code": np.arange(len(labels), dtype=np.int32)})
    return len(labels), coded.engine.upload("contexts", codes)
