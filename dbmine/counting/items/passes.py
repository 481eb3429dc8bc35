"""The SQL of one counting pass, in each shape."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dbmine.counting.items.bitmaps import WORDS_IN_SEGMENT, following, packing_sql, word_rows_sql
from dbmine.counting.items.planner import WORDS, Planner
from dbmine.counting.items.staging import Staging
from dbmine.counting.requests.itemsets import Anchored, lengths
from dbmine.counting.requests.request_tables import briefly, uploaded, uploaded_ranges
from dbmine.counting.requests.staircase import Staircase


@dataclass(frozen=True)
class Pass:
    """Counts requests in a range of strata, or with `strata` None in all of them together.

    Every query returns (slot, n), where the slot is the request's number times `width`, plus
    the stratum's place in the range.
    """

    staging: Staging
    planner: Planner
    strata: range | None
    # Takes the share of the pass that is done.
    report: Callable[[float], None]

    @property
    def width(self) -> int:
        """The counters that each request takes."""
        return len(self.strata) if self.strata else 1

    def pairs(self, pairs: Staircase, shape: str) -> np.ndarray:
        """Counts by [pair, stratum]."""
        end = int(pairs.high[pairs.high > pairs.low].max())
        # Shards run in turn, and the parts of one side by side.
        if shape == WORDS:
            shards = [self._parts(table, end) for table in self.staging.words(end)]
        else:
            shards = [[table] for table in self.staging.lines]
        with uploaded_ranges(self.staging.engine, pairs) as ranges:
            queries = [
                _together([self.pairs_sql(pairs, shape, part, ranges) for part in parts])
                for parts in shards
            ]
            dense = self.planner.meetings(pairs) > len(pairs) * self.width * sum(map(len, shards))
            with self.staging.engine.counting(dense=dense):
                return self._fetch("count pairs", queries, len(pairs))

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
        engine, items = self.staging.engine, int(sets.max()) + 1
        shards, counts = self.staging.words(items), np.zeros((len(sets), self.width), np.int64)
        with engine.counting():
            for done, table in enumerate(shards):
                self.report(done / len(shards))
                first, rest = (
                    map(self._within_strata, self._parts(x, items))
                    for x in (table, engine.looked_up(table))
                )
                counts += self._intersect([*zip(first, rest, strict=True)], sets, WORDS_IN_SEGMENT)
        return counts

    def sets_by_lines(self, sets: Anchored) -> np.ndarray:
        """Counts by [set, stratum], from words that span only a set's rarest item's baskets."""
        engine, shards = self.staging.engine, self.staging.lines
        pairs, rows = sets.pairs, sets.rows
        counts = np.zeros((len(rows), self.width), np.int64)
        width, size = self.planner.packing(sets, self.width)
        nodes = uploaded(engine, anchor=pairs[:, 0], item=pairs[:, 1], node=np.arange(len(pairs)))
        with nodes as table, engine.counting():
            for done, lines in enumerate(shards):
                self.report(done / len(shards))
                sql = self._meetings_sql(self._within_strata(lines), table, pairs, width)
                with briefly(engine, engine.create("meetings", sql)) as words:
                    others = engine.looked_up(words)
                    own = _split(words, "item", engine.parts(size))
                    counts += self._intersect([(x, others) for x in own], rows, width)
        return counts

    def _meetings_sql(self, lines: str, nodes: str, pairs: np.ndarray, width: int) -> str:
        """For each (anchor, item) pair, the anchor's baskets that also hold the item, as bits."""
        engine, render = self.staging.engine, self.staging.engine.render
        kinds = [c for c in self.staging.carried if c != "stratum" or self.strata]
        # A weight's baskets lie in several strata, so both must set the numbering.
        every = following(self.staging.carried) if kinds else ""
        first = render("first_place", carried=every) if kinds else 0
        anchors = render("number_anchors", lines=lines, nodes=nodes, first=first, carried=every)
        meetings = render(
            "meet_by_scan" if self.planner.scans(pairs) else "meet_by_lookup",
            anchors=f"({anchors})",
            nodes=nodes,
            lines=lines,
            item_count=len(self.staging.items.codes),
            carried=following(kinds, "x"),
        )
        if width > 1:
            packed = packing_sql(engine, f"({meetings})", kinds)
            return word_rows_sql(engine, packed, len(pairs), kinds, width)
        return render(
            "pack_meetings",
            meetings=meetings,
            node_count=len(pairs),
            bit=render("bit", number="basket"),
            carried=following(kinds),
        )

    def _parts(self, words: str, item_count: int) -> list[str]:
        """A table of words, in as many parts as it takes to keep all threads busy."""
        rows = self.staging.segments * item_count // len(self.staging.words(item_count))
        return _split(words, "basket", self.staging.engine.parts(rows))

    def _intersect(self, tables: list[tuple[str, str]], sets: np.ndarray, words: int) -> np.ndarray:
        """Count the bits that a set's items share. A pair of tables has its first, and the rest."""
        counts = np.empty((len(sets), self.width), np.int64)
        sizes = lengths(sets)
        for size in np.flatnonzero(np.bincount(sizes)):
            rows = np.flatnonzero(sizes == size)
            others = [f"y{i}" for i in range(1, size)]
            items = {f"item{i}": sets[rows, i] for i in range(size)}
            with uploaded(self.staging.engine, request=np.arange(len(rows)), **items) as requests:
                queries = [
                    self.staging.engine.render(
                        "count_sets",
                        words=first,
                        requests=requests,
                        joins="\n".join(
                            f"JOIN {rest} AS {y} ON {y}.cell = x.cell - x.item + requests.item{i}"
                            for i, y in enumerate(others, 1)
                        ),
                        slot=self._slot("requests.request"),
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

    def _word_tally(self, tables: list[str], words: int = WORDS_IN_SEGMENT) -> str:
        shared = (" & ".join(f"{table}.w{i}" for table in tables) for i in range(words))
        bits = "\n    + ".join(self.staging.engine.render("bit_count", word=w) for w in shared)
        return f"sum(x.weight * ({bits}))" if self.staging.weighted else f"sum({bits})"


def _split(table: str, key: str, parts: int) -> list[str]:
    if parts == 1:
        return [table]
    return [f"(SELECT * FROM {table} WHERE {key} % {parts} = {i})" for i in range(parts)]


def _together(queries: list[str]) -> str:
    return "\nUNION ALL\n".join(queries)
