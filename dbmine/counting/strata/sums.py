"""Mantel and Haenszel's sums over any number of strata, made in SQL.

Only the strata that hold both tested items add to a test, so the work follows the lines and not
the number of strata. A few numbers come back for each request.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from dbmine.counting.coding.coded import fetch_row
from dbmine.counting.requests.itemsets import canonical
from dbmine.counting.requests.request_tables import uploaded, uploaded_ranges
from dbmine.counting.requests.staircase import Staircase
from dbmine.counting.steps import once, with_steps
from dbmine.counting.strata.stratum_tables import StratumTables, rounding_constant
from dbmine.engines.base import Engine

# The terms of sql/common/strata/terms.sql, as `Association` and `OddsRatio.of_sums` take them.
TEST_TERMS = ("excess", "variance", "expected")
SPREAD_TERMS = ("spread_a", "spread_b")
ODDS_TERMS = ("r", "s", "pr", "ps_qr", "qs")
PAIR_WORDS = len(TEST_TERMS) + len(SPREAD_TERMS)


@dataclass(frozen=True)
class StratumSums:
    """Has the engine sum the terms of tests over the strata in `parts`, one pass to a call."""

    engine: Engine
    parts: list[StratumTables]
    item_count: int
    baskets: int
    by_size: bool

    def pairs(self, pairs: Staircase) -> np.ndarray:
        """The sums of TEST_TERMS and SPREAD_TERMS, by [pair, term]."""
        sums = np.zeros((len(pairs), PAIR_WORDS))
        with uploaded_ranges(self.engine, pairs) as ranges, self.engine.counting():
            for part in self.parts:
                for small in part.counts:
                    self._add(sums, self._pairs_sql(part, small, ranges, len(pairs)))
        sums[:, -2:] += self._sum_alone()[np.column_stack(pairs.pairs(np.arange(len(pairs))))]
        return sums

    def sets(self, sets: np.ndarray, terms: Sequence[str], required: int = 0) -> np.ndarray:
        """The sums of `terms` for each row's first two items, by [row, condition, term].

        A condition is a combination of the row's next items, whose bits say which are held.
        Only baskets that hold the row's last `required` items count.
        """
        given = sets.shape[1] - 2 - required
        sums = np.zeros((len(sets) << given, len(terms)))
        if set(terms).isdisjoint(SPREAD_TERMS):
            # These terms are symmetric, and it is the first item's chunks that are gone through.
            sets = np.hstack([canonical(sets[:, :2]), sets[:, 2:]])
        items = {f"item{place}": column for place, column in enumerate(sets.T)}
        with (
            uploaded(self.engine, request=np.arange(len(sets)), **items) as requests,
            uploaded(self.engine, number=np.arange(1 << given)) as conditions,
            self.engine.counting(),
        ):
            cells = self._chunk_cells_sql(conditions, given, required)
            for part in self.parts:
                for small in part.counts:
                    self._add(sums, self._sets_sql(part, small, requests, len(items), cells, terms))
        return sums.reshape(len(sets), 1 << given, len(terms))

    @property
    def most_conditions(self) -> int:
        """How many conditions one call of `sets` can sum before its tables would spill."""
        large = max(part.counts.get(False, 0) for part in self.parts)
        return self.engine.shard_lines // max(1, large)

    def count_strata(self) -> tuple[int, int]:
        """Count the strata, and how often in all two items share one."""
        queries = (self.engine.render("strata/count_shared", **vars(x)) for x in self.parts)
        rows = [fetch_row(self.engine, "count strata", sql) for sql in queries]
        return sum(count for count, _ in rows), sum((squares or 0) // 2 for _, squares in rows)

    def example_sql(self) -> str:
        """The query of `pairs` for small strata, on tables with plain names."""
        tables = StratumTables("lines", "members", "chunks", "bitmaps", "margins", {})
        return self._pairs_sql(tables, True, "ranges", 0)

    @once
    def _sum_alone(self) -> np.ndarray:
        """By item: its spread over all strata, were its partner in none of them."""
        spreads = np.zeros((self.item_count, 1))
        for part in self.parts:
            self._add(spreads, self.engine.render("strata/sum_alone", margins=part.margins))
        return spreads[:, 0]

    def _step(self, part: StratumTables, small: bool, name: str, **more: object) -> str:
        """A query of sql/common/strata, on a part's small strata or on its large ones."""
        return self.engine.render(
            f"strata/{name}",
            strata="small" if small else "NOT small",
            item_count=self.item_count,
            big=rounding_constant(self.engine, self.baskets),
            **vars(part),
            **more,
        )

    def _pairs_sql(self, part: StratumTables, small: bool, ranges: str, pair_count: int) -> str:
        step = partial(self._step, part, small, ranges=ranges, pair_count=pair_count)
        steps = {
            "first_items": step("first_items"),
            "partners": step("partners"),
            "paired": step("pair_small" if small else "pair_large"),
        }
        if not self.by_size:
            return with_steps(step("sum_pair_products"), **steps)
        steps |= {"cells": step("pair_cells"), "terms": step("terms")}
        return with_steps(step("sum_pair_terms"), **steps)

    def _sets_sql(
        self,
        part: StratumTables,
        small: bool,
        requests: str,
        items: int,
        chunk_cells: str,
        terms: Sequence[str],
    ) -> str:
        step = partial(self._step, part, small, requests=requests)
        # A stratum that lacks a tested item adds only to the other's spread, so it can be skipped.
        shared = small and set(terms).isdisjoint(SPREAD_TERMS)
        big = rounding_constant(self.engine, self.baskets)
        sums = (f"sum({self.engine.render('rounded', value=x, big=big)}) AS {x}" for x in terms)
        return with_steps(
            step("sum_terms", sums=", ".join(sums)),
            requested=step(
                "shared_chunks" if shared else "every_chunk",
                given="".join(
                    f", coalesce(w{i + 2}.bits, 0) AS given{i}" for i in range(items - 2)
                ),
                joins="\n".join(step("item_word", i=i) for i in range(2 * shared, items)),
            ),
            chunk_cells=chunk_cells,
            cells=step("shared_cells" if shared else "summed_cells"),
            terms=step("terms"),
        )

    def _chunk_cells_sql(self, conditions: str, given: int, required: int) -> str:
        render = self.engine.render
        words = [render("strata/given_word", i=i, flag=1 << i) for i in range(given)]
        words += [f"given{given + i}" for i in range(required)]
        meets = reduce(
            lambda a, b: render("bit_and", a=a, b=b), words, render("strata/members_word")
        )
        return render("strata/chunk_cells", conditions=conditions, width=1 << given, meets=meets)

    def _add(self, sums: np.ndarray, sql: str) -> None:
        counter, *columns = (x.to_numpy() for x in self.engine.fetch("sum strata", sql).columns)
        sums[counter, : len(columns)] += np.column_stack(columns)
