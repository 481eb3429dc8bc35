"""The SQL of one counting pass, in each shape."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from dbmine.counting.items.bitmaps import (
    BASKETS_IN_SEGMENT,
    WORDS_IN_SEGMENT,
    bitmaps_sql,
    following,
    packing_sql,
)
from dbmine.counting.items.planner import WORDS, Planner, is_busy, padded
from dbmine.counting.items.staging import Staging
from dbmine.counting.requests.itemsets import RarestPairs, lengths
from dbmine.counting.requests.request_tables import briefly, uploaded, uploaded_ranges
from dbmine.counting.requests.staircase import Staircase
from dbmine.counting.steps import with_steps

# A longer list in a query takes more time to parse than it saves.
_MOST_LISTED_ITEMS = 500
# More parts than this cost more to plan than they save.
_MOST_CLASS_PARTS = 6


@dataclass(frozen=True)
class Pass:
    """Counts requests in a range of basket classes, or with `classes` None in all together.

    Every query returns (counter, n). Counters are numbered class by class, and within a class by
    request. Baskets are stored by class too, so those in use stay in the processor's cache.
    """

    staging: Staging
    planner: Planner
    classes: range | None
    # Takes the share of the pass that is done.
    report: Callable[[float], None]

    @property
    def width(self) -> int:
        """The counters that each request takes."""
        return len(self.classes) if self.classes else 1

    def pairs(self, pairs: Staircase, shape: str) -> np.ndarray:
        """Count `pairs` in the given SQL shape, by [pair, class]."""
        end = int(pairs.high[pairs.high > pairs.low].max())
        # Shards run in turn, and the parts of one side by side.
        if shape == WORDS:
            tables = self.staging.stage_bitmaps(end)
            shards = [_split(table, "basket", self._part_count(end)) for table in tables]
        else:
            shards = [self._class_parts(table, len(pairs)) for table in self.staging.stage_lines()]
        with uploaded_ranges(self.staging.engine, pairs) as ranges:
            queries = [
                _together([self.pairs_sql(pairs, shape, part, ranges) for part in parts])
                for parts in shards
            ]
            tallies = sum(map(len, shards)) if shape == WORDS else len(shards)
            dense = self.planner.cooccurrences(pairs) > len(pairs) * self.width * tallies
            with self.staging.engine.counting(dense=dense):
                return self._fetch("count pairs", queries, len(pairs))

    def pairs_sql(self, pairs: Staircase, shape: str, staged: str, ranges: str) -> str:
        """The query that counts `pairs`, on tables with the names `staged` and `ranges`."""
        wanted = pairs.high > pairs.low
        return self.staging.engine.render(
            "items/count_pairs",
            staged=self._within_classes(staged),
            ranges=ranges,
            lowest=pairs.low[wanted].min(),
            highest=pairs.high[wanted].max() - 1,
            counter=self._counter("x.base + y.item", len(pairs)),
            tally=self._word_tally(["x", "y"]) if shape == WORDS else self._line_tally(),
        )

    def sets_by_words(self, sets: np.ndarray) -> np.ndarray:
        """Count canonical `sets` by [set, class], from the AND of their items' bitmaps."""
        engine, items = self.staging.engine, self.planner.items_to_pack(int(sets.max()) + 1)
        shards = self.staging.stage_bitmaps(items)
        counts = np.zeros((len(sets), self.width), np.int64)
        sets, parts = padded(sets, items), self._part_count(items) if is_busy(sets, items) else 1
        with engine.counting():
            for done, table in enumerate(shards):
                self.report(done / len(shards))
                first, rest = (
                    _split(self._within_classes(x), "basket", parts)
                    for x in (table, engine.looked_up(table))
                )
                tables = [*zip(first, rest, strict=True)]
                counts += self._intersect(tables, sets, WORDS_IN_SEGMENT, listing=True)
        return counts

    def sets_by_lines(self, sets: RarestPairs) -> np.ndarray:
        """Count `sets` by [set, class], from bitmaps of only their rarest items' baskets."""
        engine, shards = self.staging.engine, self.staging.stage_lines()
        pairs, rows = sets.pairs, padded(sets.rows, len(sets.pairs))
        counts = np.zeros((len(rows), self.width), np.int64)
        width, size = self.planner.packing(sets, self.width)
        parts = engine.parts(size) if is_busy(rows, len(pairs)) else 1
        columns = {"rarest": pairs[:, 0], "item": pairs[:, 1], "pair": np.arange(len(pairs))}
        with uploaded(engine, **columns) as table, engine.counting():
            for done, lines in enumerate(shards):
                self.report(done / len(shards))
                sql = self._pair_bitmaps_sql(self._within_classes(lines), table, pairs, width)
                with briefly(engine, engine.create("pair bitmaps", sql)) as words:
                    others = engine.looked_up(words)
                    own = _split(words, "item", parts)
                    counts += self._intersect([(x, others) for x in own], rows, width)
        return counts

    def _pair_bitmaps_sql(self, lines: str, table: str, pairs: np.ndarray, width: int) -> str:
        """A query of each (rarest, other) pair's bitmap, over the baskets of the rarest only."""
        engine, render = self.staging.engine, self.staging.engine.render
        carried = [x for x in self.staging.carried if x != "basket_class" or self.classes]
        if "weight" in carried:
            # A weight's baskets lie in several classes, so both must set the numbering.
            apart = following(self.staging.carried)
            first = render("items/first_place", carried=apart)
        else:
            # Baskets are numbered class by class, so a gap of one segment keeps classes apart.
            apart, first = "", f"basket_class * {BASKETS_IN_SEGMENT}" if carried else "0"
        tables = {"lines": lines, "pairs": table, "item_count": len(self.staging.items.codes)}
        find = "items/cooccur_by_scan" if self.planner.scans(pairs) else "items/cooccur_by_lookup"
        steps = {
            "rarest_baskets": render(
                "items/rarest_baskets",
                first=first,
                apart=apart,
                carried=following(carried),
                **tables,
            ),
            "cooccurrences": render(find, carried=following(carried, "x"), **tables),
        }
        if width > 1:
            packed = packing_sql(engine, "cooccurrences", carried)
            return bitmaps_sql(engine, len(pairs), carried, width, **steps, packed=packed)
        rows = render("items/narrow_bitmaps", item_count=len(pairs), carried=following(carried))
        return with_steps(rows, **steps)

    def _part_count(self, item_count: int) -> int:
        """Into how many parts to split a table of bitmaps, to keep all threads busy."""
        rows = self.planner.segments * item_count // len(self.staging.stage_bitmaps(item_count))
        return self.staging.engine.parts(rows)

    def _class_parts(self, lines: str, requests: int) -> list[str]:
        """Split lines by basket class, into parts whose counters the engine finds faster."""
        parts = -(-requests * self.width // self.staging.engine.cached_counters)
        if not self.classes or parts == 1:
            return [lines]
        runs = np.array_split(self.classes, min(parts, self.width, _MOST_CLASS_PARTS))
        return [_of_classes(lines, run[0], run[-1]) for run in runs]

    def _intersect(
        self, tables: list[tuple[str, str]], sets: np.ndarray, words: int, *, listing: bool = False
    ) -> np.ndarray:
        """Count the bits that each set's items share, by [set, class].

        Each of `tables` has the bitmaps in which to find a set's first item, and then its others.
        With `listing`, a query names the few items that it looks up, as a join hashes all it may.
        """
        render, only = self.staging.engine.render, _only if listing else lambda table, _: table
        counts = np.empty((len(sets), self.width), np.int64)
        sizes = lengths(sets)
        for size in np.flatnonzero(np.bincount(sizes)):
            rows = np.flatnonzero(sizes == size)
            others = [f"y{i}" for i in range(1, size)]
            items = {f"item{i}": sets[rows, i] for i in range(size)}
            with uploaded(self.staging.engine, request=np.arange(len(rows)), **items) as requests:
                queries = [
                    render(
                        "items/count_sets",
                        bitmaps=first,
                        requests=requests,
                        joins="\n".join(
                            render("items/further_item", bitmaps=only(rest, sets[rows, i]), i=i)
                            for i in range(1, size)
                        ),
                        counter=self._counter("requests.request", len(rows)),
                        tally=self._word_tally(["x", *others], words),
                    )
                    for first, rest in tables
                ]
                counts[rows] = self._fetch("count itemsets", [_together(queries)], len(rows))
        return counts

    def _fetch(self, purpose: str, queries: list[str], requests: int) -> np.ndarray:
        counts = np.zeros(requests * self.width, np.int64)
        for done, sql in enumerate(queries):
            if done:
                self.report(done / len(queries))
            for batch in self.staging.engine.fetch(purpose, sql).to_batches():
                np.add.at(counts, batch[0].to_numpy(), batch[1].to_numpy())
        return counts.reshape(self.width, requests).T

    def _within_classes(self, table: str) -> str:
        if not self.classes or self.width == self.staging.strata.classes.count:
            return table
        return _of_classes(table, self.classes[0], self.classes[-1])

    def _counter(self, request: str, requests: int) -> str:
        if not self.classes:
            return request
        offset = f" - {self.classes[0]}" if self.classes[0] else ""
        return f"(x.basket_class{offset}) * {requests} + {request}"

    def _line_tally(self) -> str:
        return "sum(x.weight)" if self.staging.census.weighted else "count(*)"

    def _word_tally(self, tables: list[str], words: int = WORDS_IN_SEGMENT) -> str:
        render = self.staging.engine.render
        shared = (
            reduce(lambda a, b: render("bit_and", a=a, b=b), (f"{x}.w{i}" for x in tables))
            for i in range(words)
        )
        bits = "\n    + ".join(render("bit_count", word=word) for word in shared)
        return f"sum(x.weight * ({bits}))" if self.staging.census.weighted else f"sum({bits})"


def _split(table: str, key: str, parts: int) -> list[str]:
    if parts == 1:
        return [table]
    return [f"(SELECT * FROM {table} WHERE {key} % {parts} = {i})" for i in range(parts)]


def _of_classes(table: str, first: int, last: int) -> str:
    return f"(SELECT * FROM {table} AS classed WHERE basket_class BETWEEN {first} AND {last})"


def _only(bitmaps: str, items: np.ndarray) -> str:
    """Keep only the bitmaps of `items`, if those are few enough to list."""
    listed = np.flatnonzero(np.bincount(items)).tolist()
    if len(listed) > _MOST_LISTED_ITEMS:
        return bitmaps
    return f"(SELECT * FROM {bitmaps} AS bitmaps WHERE item IN ({', '.join(map(str, listed))}))"


def _together(queries: list[str]) -> str:
    return queries[0] if len(queries) == 1 else "\nUNION ALL\n".join(f"({x})" for x in queries)
