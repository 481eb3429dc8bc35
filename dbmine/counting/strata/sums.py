"""Mantel and Haenszel's sums over any number of strata, made in SQL.

Only the strata that hold both tested items add to a test, so the work follows the lines and not
the number of strata. A few numbers come back for each request.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from dbmine.counting.coding.coded import fetch_row
from dbmine.counting.requests.itemsets import canonical
from dbmine.counting.requests.request_tables import uploaded, uploaded_ranges
from dbmine.counting.requests.staircase import Staircase
from dbmine.counting.steps import once, with_steps
from dbmine.counting.strata.periods import Periods
from dbmine.counting.strata.stratum_tables import StratumTables, rounding_constant
from dbmine.engines.base import Engine

# The terms of sql/common/strata/terms.sql, as `Association` and `OddsRatio.of_sums` take them.
TEST_TERMS = ("excess", "variance", "expected")
BRACKET_TERMS = ("excess_less_a", "variance_less_a", "excess_less_b", "variance_less_b")
SPREAD_TERMS = ("spread_a", "spread_b")
ODDS_TERMS = ("r", "s", "pr", "ps_qr", "qs")


@dataclass(frozen=True)
class StratumSums:
    """Has the engine sum the terms of tests over the strata in `parts`, one pass to a call."""

    engine: Engine
    parts: list[StratumTables]
    item_count: int
    baskets: int
    by_size: bool
    # TEST_TERMS, and perhaps BRACKET_TERMS.
    terms: tuple[str, ...]
    # If given, a pair is judged on the period in which both its items were on sale.
    periods: Periods | None

    def pairs(self, pairs: Staircase) -> np.ndarray:
        """The sums of `terms` and SPREAD_TERMS, by [pair, term]."""
        sums = np.zeros((len(pairs), len(self.terms) + len(SPREAD_TERMS)))
        with uploaded_ranges(self.engine, pairs) as ranges, self.engine.counting():
            for part in self.parts:
                for small in part.counts:
                    self._add(sums, self._pairs_sql(part, small, ranges, len(pairs)))
        a, b = pairs.pairs(np.arange(len(pairs)))
        alone = self._sum_alone()[np.column_stack([a, b])]
        if self.periods:
            # The strata that lack one item are not gone through. So an item's spread in a period
            # is scaled from that of all time, as its plain n·p·(1 − p) is, and is at least what
            # the strata with both items have of it.
            sold = self.periods.sold_before[:, -1][np.column_stack([a, b])]
            n, *within = self.periods.margins(a, b)
            own = np.column_stack([x * (1 - x / np.maximum(n, 1)) for x in within])
            share = own / np.maximum(sold * (1 - sold / self.baskets), 1e-9)
            sums[:, -2:] = np.maximum(sums[:, -2:], alone * share)
        else:
            sums[:, -2:] += alone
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
            for part in self.parts:
                for small in part.counts:
                    step = partial(
                        self._step, part, small, requests=requests, conditions=conditions
                    )
                    self._add(sums, self._sets_sql(step, small, given, required, terms))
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
        if self.periods and small:
            steps = {"conditioned": step("dated_pairs"), "chunk_cells": step("chunk_cells")}
            steps["cells"] = step("shared_cells")
        else:
            steps = {"first_items": step("first_items"), "partners": step("partners")}
            steps["paired"] = step("pair_small" if small else "pair_large")
            if not (self.by_size or self.periods):
                return with_steps(step("sum_pair_products"), **steps)
            steps["cells"] = step("pair_cells")
        if self.periods:
            result = step("sum_terms", sums=self._sums_sql(self.terms + SPREAD_TERMS))
        else:
            result = step("sum_pair_terms", sums=self._sums_sql(self.terms))
        return with_steps(result, **steps, terms=step("terms"))

    def _sets_sql(
        self, step: Callable[..., str], small: bool, given: int, required: int, terms: Sequence[str]
    ) -> str:
        render, items = self.engine.render, 2 + given + required
        # A stratum that lacks a tested item adds only to the other's spread, so it can be skipped.
        shared = small and set(terms).isdisjoint(SPREAD_TERMS)
        words = {f"given{i}": f"coalesce(w{i + 2}.bits, 0)" for i in range(items - 2)}
        joins = [step("item_word", i=i) for i in range(2 * shared, items)]
        if self.periods and shared:
            words["on_sale"] = render("bit_and", a="x.on_sale", b="y.on_sale")
        # A large stratum lies within one epoch. Outside the pair's period it adds only to spreads.
        elif self.periods and not set(terms).isdisjoint(SPREAD_TERMS):
            words["on_sale"] = "period_words.bits"
            joins.append(step("period_word"))
        masks = [render("strata/given_word", i=i, flag=1 << i) for i in range(given)]
        masks += [render("strata/members_word"), *list(words)[given:]]
        meets = reduce(lambda a, b: render("bit_and", a=a, b=b), masks)
        return with_steps(
            step("sum_terms", sums=self._sums_sql(terms)),
            requested=step(
                "shared_chunks" if shared else "every_chunk",
                given="".join(f", {word} AS {name}" for name, word in words.items()),
                joins="\n".join(joins),
            ),
            conditioned=step("conditioned", width=1 << given, meets=meets),
            chunk_cells=step("chunk_cells"),
            cells=step("shared_cells" if shared else "summed_cells"),
            terms=step("terms"),
        )

    def _sums_sql(self, terms: Sequence[str]) -> str:
        big = rounding_constant(self.engine, self.baskets)
        sums = (f"sum({self.engine.render('rounded', value=x, big=big)}) AS {x}" for x in terms)
        return ",\n    ".join(sums)

    def _add(self, sums: np.ndarray, sql: str) -> None:
        counter, *columns = (x.to_numpy() for x in self.engine.fetch("sum strata", sql).columns)
        sums[counter, : len(columns)] += np.column_stack(columns)
