"""The SQL of one counting pass, in each shape."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from dbmine.counting.itemsets import lengths, prefix_tree
from dbmine.counting.planner import WORDS, Planner
from dbmine.counting.staging import WORDS_IN_SEGMENT, Staging
from dbmine.counting.staircase import Staircase


@dataclass(frozen=True)
class Pass:
    """Counts requests in a range of strata, or with `strata` None in all of them together.

    Every query returns (slot, n), where the slot is the request's number times `width`, plus
    the stratum's place in the range.
    """

    staging: Staging
    planner: Planner
    strata: range | None

    @property
    def width(self) -> int:
        """The counters that each request takes."""
        return len(self.strata) if self.strata else 1

    def pairs(self, pairs: Staircase, shape: str) -> np.ndarray:
        """Counts by [pair, stratum]."""
        items = np.flatnonzero(pairs.high > pairs.low)
        low, high = pairs.low[items], pairs.high[items]
        staged = self.staging.words(int(high.max())) if shape == WORDS else self.staging.lines
        with self._uploaded(item=items, low=low, high=high - 1, base=pairs.base[items]) as ranges:
            sql = self.pairs_sql(pairs, shape, staged, ranges)
            return self._fetch("count pairs", sql, len(pairs))

    def pairs_sql(self, pairs: Staircase, shape: str, staged: str, ranges: str) -> str:
        """The query of `pairs`, on tables of these names."""
        wanted = pairs.high > pairs.low
        return self.staging.engine.render(
            "count_pairs",
            staged=self._within_strata(staged),
            ranges=ranges,
            lowest=pairs.low[wanted].min(),
            highest=pairs.high[wanted].max() - 1,
            slot=self._slot("x.base + y.item"),
            tally=self._word_tally(["x", "y"]) if shape == WORDS else self._line_tally(),
        )

    def sets_by_words(self, sets: np.ndarray) -> np.ndarray:
        """Counts by [set, stratum], from the AND of the items' words."""
        words = self.staging.words(int(sets.max()) + 1)
        counts = np.empty((len(sets), self.width), np.int64)
        sizes = lengths(sets)
        for size in np.unique(sizes):
            rows = np.flatnonzero(sizes == size)
            others = [f"y{i}" for i in range(1, size)]
            joins = "\n".join(
                f"JOIN {words} AS {other} ON {other}.cell = x.cell - x.item + requests.item{i}"
                for i, other in enumerate(others, 1)
            )
            items = {f"item{i}": sets[rows, i] for i in range(size)}
            with self._uploaded(request=np.arange(len(rows)), **items) as requests:
                sql = self.staging.engine.render(
                    "count_sets_by_words",
                    words=self._within_strata(words),
                    requests=requests,
                    joins=joins,
                    slot=self._slot("requests.request"),
                    tally=self._word_tally(["x", *others]),
                )
                counts[rows] = self._fetch("count itemsets", sql, len(rows))
        return counts

    def sets_by_lines(self, sets: np.ndarray) -> np.ndarray:
        """Counts by [set, stratum], narrowing down the baskets of each set's rarest item."""
        engine, planner = self.staging.engine, self.planner
        lines = self._within_strata(self.staging.lines)
        carried = [c for c in self.staging.carried if c != "stratum" or self.strata]
        counts = np.empty((len(sets), self.width), np.int64)
        levels = list(prefix_tree(sets))
        expected = planner.lines_of(np.arange(sets.max() + 1))
        with ExitStack() as tables:
            rarest = tables.enter_context(self._uploaded(item=np.unique(sets[:, 0])))
            hits = (
                f"(SELECT item AS node, lines.* FROM {lines} AS lines "
                f"WHERE item IN (SELECT item FROM {rarest}))"
            )
            for level in levels:
                nodes = np.arange(len(level.item))
                steps = self._uploaded(parent=level.parent, item=level.item, node=nodes)
                expected = expected[level.parent]
                longer = engine.render(
                    "extend_by_scan" if planner.scans(level, expected) else "extend_by_lookup",
                    hits=hits,
                    steps=tables.enter_context(steps),
                    lines=lines,
                    item_count=len(self.staging.items.codes),
                    carried="".join(f", x.{column}" for column in carried),
                )
                expected = expected * planner.share_with(level.item)
                hits = f"({longer})"
                if level is not levels[-1]:
                    # Stored, so that the optimiser cannot reorder the joins of different levels.
                    hits = tables.enter_context(self._briefly(engine.create("hits", longer)))
                if len(level.rows):
                    sql = engine.render(
                        "count_hits",
                        hits=hits,
                        requested=len(level.rows),
                        slot=self._slot("x.node"),
                        tally=self._line_tally(),
                    )
                    counts[level.rows] = self._fetch("count itemsets", sql, len(level.rows))
        return counts

    def _uploaded(self, **columns: np.ndarray) -> AbstractContextManager[str]:
        rows = pa.table({name: values.astype(np.int32) for name, values in columns.items()})
        return self._briefly(self.staging.engine.upload("requests", rows))

    @contextmanager
    def _briefly(self, table: str) -> Iterator[str]:
        # After an error the run's own clean-up drops it, without hiding that error.
        yield table
        self.staging.engine.drop(table)

    def _fetch(self, purpose: str, sql: str, requests: int) -> np.ndarray:
        counts = np.zeros(requests * self.width, np.int64)
        for batch in self.staging.engine.fetch(purpose, sql).to_batches():
            counts[batch[0].to_numpy()] = batch[1].to_numpy()
        return counts.reshape(requests, self.width)

    def _within_strata(self, table: str) -> str:
        if not self.strata or self.width == self.staging.strata.count:
            return table
        return (
            f"(SELECT * FROM {table} WHERE stratum BETWEEN {self.strata[0]} AND {self.strata[-1]})"
        )

    def _slot(self, request: str) -> str:
        if not self.strata:
            return request
        return f"({request}) * {self.width} + x.stratum - {self.strata[0]}"

    def _line_tally(self) -> str:
        return "sum(x.weight)" if self.staging.weighted else "count(*)"

    def _word_tally(self, tables: list[str]) -> str:
        shared = (" & ".join(f"{table}.w{i}" for table in tables) for i in range(WORDS_IN_SEGMENT))
        bits = "\n    + ".join(self.staging.engine.render("bit_count", word=w) for w in shared)
        return f"sum(x.weight * ({bits}))" if self.staging.weighted else f"sum({bits})"
