"""The occupied cells of contingency tables of any size, from a GROUP BY over their strata."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from dbmine.counting.effort import Effort
from dbmine.counting.pages import in_pages
from dbmine.counting.tables.coded_rows import CONTEXT, CodedRows, Columns
from dbmine.journal import progress
from dbmine.stats.contingency import Cells
from dbmine.stats.keys import numbered

# A longer list of expressions slows every engine's planner down.
_MOST_TABLES_IN_PASS = 256


class CellCounter:
    """Counts tables (x, y, *given) of staged columns, in passes of at most `budget_words` cells.

    `n` is the number of baskets, `names` has the columns' names and `levels` their numbers of
    values. A table leaves out the rows with a blank in one of its columns.
    """

    def __init__(self, rows: CodedRows, n: int, budget_words: int, effort: Effort) -> None:
        self.n = n
        self.names = [column.name for column in rows.columns[:CONTEXT]]
        self.levels = [len(column.values) for column in rows.columns[:CONTEXT]]
        self.effort = effort
        self._rows, self._budget = rows, budget_words

    def batches(self, tables: Sequence[Columns]) -> Iterator[list[Columns]]:
        """Split `tables` into runs that have the same given columns and fit one pass together."""
        done = 0
        for _, alike in groupby(tables, key=lambda table: table[2:]):
            batch: list[Columns] = []
            words = 0
            for table in alike:
                size = self._most_cells(table)
                if batch and (words + size > self._budget or len(batch) == _MOST_TABLES_IN_PASS):
                    progress("Counting tables", done, len(tables))
                    yield batch
                    batch, words, done = [], 0, done + len(batch)
                batch.append(table)
                words += size
            yield batch

    def count(self, batch: Sequence[Columns]) -> Iterator[Cells]:
        """Count one of the `batches`, and yield its occupied cells in blocks of whole strata."""
        render, levels, given = self._rows.engine.render, np.array(self.levels), batch[0][2:]
        widths = levels[[table[1] for table in batch]]
        sizes = levels[[table[0] for table in batch]] * widths
        starts = np.cumsum(sizes) - sizes
        numbers = [
            f"CAST(code{x} AS BIGINT) * {width} + code{y} + {start}"
            for (x, y, *_), width, start in zip(batch, widths, starts, strict=True)
        ]
        array = render("array", values=", ".join(numbers))
        used = sorted(set().union(*batch))
        strata = "".join(f"code{z}, " for z in given)
        sql = render(
            "tables/count_cells",
            rows=self._rows.table,
            codes=", ".join(f"nullif({self._rows.code(x)}, {levels[x]}) AS code{x}" for x in used),
            strata=strata,
            answered="".join(f" AND code{z} IS NOT NULL" for z in given),
            cells=render("explode", array=array) if len(batch) > 1 else numbers[0],
        )
        self.effort.pair_requests += len(batch)
        fits = sum(map(self._most_cells, batch)) <= self._budget
        for block in [self._fetch(sql)] if fits else self._pages(sql, strata, len(given)):
            *codes, cell, n = block.T
            test = np.digitize(cell, starts) - 1
            x, y = np.divmod(cell - starts[test], widths[test])
            stratum = numbered(test, *codes)
            # In a fixed order, so that sums round alike on every engine.
            order = np.lexsort((cell, stratum))
            yield Cells(*(column[order] for column in (test, stratum, x, y, n)))

    def _most_cells(self, table: Columns) -> int:
        return min(self._rows.rows, math.prod(self.levels[x] for x in table))

    def _fetch(self, sql: str) -> np.ndarray:
        rows = self._rows.engine.fetch("count cells", sql)
        self.effort.add_pass(len(rows))
        return np.column_stack([column.to_numpy().astype(np.int64) for column in rows.columns])

    def _pages(self, sql: str, strata: str, given: int) -> Iterator[np.ndarray]:
        """Fetch the cells of `sql` a budget at a time. A stratum that is cut waits for its rest."""
        waiting = np.empty((0, given + 2), np.int64)
        for page in in_pages(self._rows.engine, sql, f"{strata}cell", self._budget, self._fetch):
            waiting = np.concatenate([waiting, page])
            if len(page) == self._budget:
                in_last = (waiting[:, :-2] == waiting[-1, :-2]).all(axis=1)
                yield waiting[~in_last]
                waiting = waiting[in_last]
        yield waiting
