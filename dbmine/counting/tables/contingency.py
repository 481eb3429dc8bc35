"""Contingency tables of pairs of variables, from a GROUP BY over the strata that occur."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from dbmine.counting.effort import Effort
from dbmine.counting.tables.variables import Variables
from dbmine.journal import progress
from dbmine.stats.contingency import Cells
from dbmine.stats.keys import numbered

# A longer list of expressions slows every engine's planner down.
_MOST_PAIRS_IN_PASS = 256

Pair = tuple[int, int]


class TableCounter:
    """Counts tables in passes of at most `budget_words` cells."""

    def __init__(self, variables: Variables, budget_words: int) -> None:
        self.variables = variables
        self.effort = Effort()
        self._budget = budget_words

    def batches(self, pairs: Sequence[Pair], given: Sequence[int]) -> Iterator[Sequence[Pair]]:
        """Runs of pairs whose tables fit one pass together."""
        start = words = 0
        for place, pair in enumerate(pairs):
            size = self._most_cells([pair], given)
            if place > start and (
                words + size > self._budget or place - start == _MOST_PAIRS_IN_PASS
            ):
                progress("Counting tables", start, len(pairs))
                yield pairs[start:place]
                start, words = place, 0
            words += size
        yield pairs[start:]

    def count(self, pairs: Sequence[Pair], given: Sequence[int]) -> Iterator[Cells]:
        """The pairs' occupied cells, in blocks of whole strata. Rows with a NULL are left out."""
        engine, levels = self.variables.engine, np.array(self.variables.levels, np.int64)
        widths = levels[[y for _, y in pairs]]
        sizes = levels[[x for x, _ in pairs]] * widths
        starts = np.cumsum(sizes) - sizes
        slots = [
            f"CAST(v{x} AS BIGINT) * {width} + v{y} + {start}"
            for (x, y), width, start in zip(pairs, widths, starts, strict=True)
        ]
        array = engine.render("array", values=", ".join(slots))
        sql = engine.render(
            "count_cells",
            rows=self.variables.table,
            given="".join(f"v{z}, " for z in given),
            complete=" AND ".join(f"v{z} IS NOT NULL" for z in given) or "1 = 1",
            slots=engine.render("explode", array=array) if len(pairs) > 1 else slots[0],
        )
        self.effort.pair_requests += len(pairs)
        fits = self._most_cells(pairs, given) <= self._budget
        for block in [self._fetch(sql)] if fits else self._pages(sql, given):
            *strata, slot, n = block.T
            test = np.digitize(slot, starts) - 1
            x, y = np.divmod(slot - starts[test], widths[test])
            stratum = numbered(test, *strata)
            # In a fixed order, so that sums round alike on every engine.
            order = np.lexsort((slot, stratum))
            yield Cells(*(column[order] for column in (test, stratum, x, y, n)))

    def _most_cells(self, pairs: Sequence[Pair], given: Sequence[int]) -> int:
        levels, rows = self.variables.levels, self.variables.rows
        return sum(min(rows, math.prod(levels[v] for v in (*pair, *given))) for pair in pairs)

    def _fetch(self, sql: str) -> np.ndarray:
        rows: pa.Table = self.variables.engine.fetch("count cells", sql)
        self.effort.add_pass(len(rows))
        return np.column_stack([column.to_numpy().astype(np.int64) for column in rows.columns])

    def _pages(self, sql: str, given: Sequence[int]) -> Iterator[np.ndarray]:
        """The rows of one large table, a budget at a time. A split stratum waits for its rest."""
        engine = self.variables.engine
        order = ", ".join([*(f"v{z}" for z in given), "slot"])
        table = engine.create(
            "cells",
            f"SELECT *, row_number() OVER (ORDER BY {order}) AS place FROM ({sql}) AS cells",
        )
        waiting = np.empty((0, len(given) + 2), np.int64)
        for start in range(0, self.variables.rows, self._budget):
            page = self._fetch(
                f"SELECT {order}, n FROM {table} "
                f"WHERE place > {start} AND place <= {start + self._budget} ORDER BY place"
            )
            waiting = np.concatenate([waiting, page])
            if len(page) < self._budget:
                break
            in_last = (waiting[:, :-2] == waiting[-1, :-2]).all(axis=1)
            yield waiting[~in_last]
            waiting = waiting[in_last]
        yield waiting
        engine.drop(table)
