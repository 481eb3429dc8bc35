"""Staging: a source becomes integer items once, in the tables that counting reads."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbmine.counting.coding.coded import Coded, row_count
from dbmine.counting.items.bitmaps import (
    BASKETS_IN_SEGMENT,
    WORDS_IN_SEGMENT,
    following,
    packing_sql,
    word_rows_sql,
)
from dbmine.counting.items.catalogue import Items, least_count
from dbmine.counting.items.shard import Shard
from dbmine.counting.strata.stratum_tables import Groups, memberships, stage_groups
from dbmine.errors import InputError
from dbmine.journal import tracked
from dbmine.options import DEFAULT_MIN_SUPPORT, Options
from dbmine.stats import basket_classes as grouping

# Packing straight into words beats removing repeats once a word stands for this many lines.
_LINES_IN_PACKED_WORD = 3
# So many words in their rows take the memory of one line in a join.
_WORDS_FOR_LINE = 3
# Beyond these, a counter for each pair and stratum costs more than summing the groups in SQL.
_MOST_STRATA, _MOST_STRATUM_COUNTERS = 2_000, 10**8


class Staging:
    """The baskets of one run. Its tables are made on first use and last as long as the run.

    `lines` are (basket, item) and `words(...)` are (cell, basket, item, w0..w15). Both also have
    the columns named in `carried`: `stratum`, `weight`, both or neither.
    """

    def __init__(
        self,
        coded: Coded,
        options: Options,
        name: str,
        *,
        majority_values: bool = True,
        also: Sequence[str] = (),
    ) -> None:
        """Count and number the items of the source called `name`. It starts as one stratum."""
        self.engine = coded.engine
        self.vocabulary = coded.vocabulary
        self._coded = coded
        self.weighted = "weight" in coded.traits
        self._weight = "weight" if self.weighted else "1"
        self._words: tuple[int, list[str]] = (0, [])
        self.engine.expect_lines(coded.line_count)

        totals = self.engine.fetch(
            "count baskets",
            f"SELECT count(*), CAST(sum({self._weight}) AS BIGINT), min(basket), max(basket) "
            f"FROM {coded.baskets} AS baskets",
        )
        self.basket_rows, n, first, last = (column[0].as_py() for column in totals.columns)
        if not n:
            raise InputError(f"{name} has no baskets. Check the source and any --query.")
        self._span = last - first + 1
        words = len(coded.vocabulary.labels) * (self._span // 64 + 1)
        dense = not coded.traits and coded.line_count >= _LINES_IN_PACKED_WORD * words > 0
        self._packed = coded.pack(first) if dense else None

        self.code_counts = self._count_codes()
        share = DEFAULT_MIN_SUPPORT if options.min_support is None else options.min_support
        min_count = options.min_count or max(1, least_count(share, n))
        self.items = Items(
            coded.vocabulary,
            self.code_counts,
            n,
            min_count,
            majority_values=majority_values,
            also=also,
        )

        self.by_size = False
        self.strata = grouping.UNSTRATIFIED
        # Whether like baskets fall in so many groups that `groups` takes the place of `strata`.
        self.grouped = False
        self._placed: list[str] = []

    def stratify(self, *, by_size: bool) -> None:
        """Set baskets apart by any context, and perhaps by size. Call it before any counting."""
        self.by_size = by_size
        self.grouped = "context" in self._coded.traits and "context" not in self._kind_columns
        if self.grouped or not (by_size or "context" in self._kind_columns):
            return
        context = np.zeros(len(self._kinds), np.int64)
        if "context" in self._kind_columns:
            ranks = pc.rank(self._kinds["context"].combine_chunks(), tiebreaker="dense")
            context = ranks.to_numpy().astype(np.int64)
        size, baskets = self.sizes
        strata, stratum_of_kind = grouping.stratify(context, size if by_size else None, baskets)
        counters = strata.count * math.comb(self.items.reaching_support, 2)
        many = strata.count > _MOST_STRATA or counters > _MOST_STRATUM_COUNTERS
        self.grouped = many and bool(context.min() < context.max())
        if not self.grouped and strata.count > 1:
            self.strata, self._stratum_of_kind, self._packed = strata, stratum_of_kind, None

    @property
    def carried(self) -> tuple[str, ...]:
        """The columns that `lines` and `words` have besides their own."""
        return ("stratum",) * (self.strata.count > 1) + ("weight",) * self.weighted

    @cached_property
    def groups(self) -> Groups:
        """The groups of a run that is `grouped`."""
        size, baskets = self.sizes
        ranges, first = grouping.rest_ranges(size, baskets)
        if not self.by_size:
            ranges, first = np.zeros_like(ranges), 0
        return stage_groups(
            self.engine,
            self.lines,
            self._placed,
            memberships(size, ranges, first),
            item_count=len(self.items.codes),
            baskets=self.items.n,
            weighted=self.weighted,
            by_size=self.by_size,
        )

    @cached_property
    def lines(self) -> list[str]:
        """For each shard, a table with a row for each staged item of a basket."""
        kinds, first_places, places = self._kinds, *self._places
        cells = pa.table(
            {
                **{name: kinds[name] for name in self._kind_columns},
                "stratum": self._stratum_of_kind.astype(np.int32),
                "first_place": first_places,
                "weight": self._kind_weights,
            }
        )
        tables = []
        for number, shard in enumerate(tracked("Staging baskets", self._shards)):
            sql = self.engine.render(
                "place_baskets",
                baskets=shard.sized_baskets,
                cells=self.engine.upload("kinds", cells.filter(pc.equal(kinds["shard"], number))),
                same_kind=" AND ".join(f"cells.{c} = baskets.{c}" for c in self._kind_columns),
                place_type="INTEGER" if places < 2**31 else "BIGINT",
                kept=", baskets.size, baskets.context" * self.grouped,
            )
            self._placed.append(self.engine.create("places", sql) if self.grouped else f"({sql})")
            sql = self.engine.render(
                "stage_lines",
                lines=shard.distinct_lines,
                items=self._item_numbers,
                placed=self._placed[-1],
                carried=following(self.carried, "placed"),
            )
            tables.append(self.engine.create("lines", self.engine.render("by_basket", rows=sql)))
            shard.drop()
        return tables

    def words(self, item_count: int) -> list[str]:
        """For each shard, its baskets as bits, for at least the `item_count` commonest items."""
        engine = self.engine
        if item_count <= self._words[0]:
            return self._words[1]
        for table in self._words[1]:
            engine.drop(table)
        if self._packed:
            # The packing is done, so the remaining items cost little.
            item_count = len(self.items.codes)
            packed = (
                f"(SELECT item, word, bits, word >> 4 AS segment FROM {self._packed} AS packed "
                f"JOIN {self._item_numbers} AS items ON items.code = packed.code)"
            )
            count = engine.shards_for(item_count * self._span // 64 // _WORDS_FOR_LINE)
            shards = engine.split(packed, ["segment"], count)
        else:
            wanted = (f"(SELECT * FROM {x} WHERE item < {item_count})" for x in self.lines)
            shards = [packing_sql(engine, lines, self.carried) for lines in wanted]
        tables = [
            engine.create(
                "words", word_rows_sql(engine, x, item_count, self.carried, WORDS_IN_SEGMENT)
            )
            for x in tracked("Packing baskets", shards)
        ]
        self._words = (item_count, tables)
        return tables

    def flags_sql(self, items: Sequence[int]) -> str:
        """A query of the baskets: v0, v1, ... are 1 for the items held, and n is the weight."""
        codes, coded = self.items.codes[items].tolist(), self._coded
        flags = (
            f"max(CASE WHEN code = {x} THEN 1 ELSE 0 END) AS v{i}" for i, x in enumerate(codes)
        )
        return (
            f"SELECT {', '.join(flags)}, max({self._weight}) AS n FROM {coded.baskets} AS baskets "
            f"LEFT JOIN (SELECT * FROM {coded.lines} AS lines WHERE code IN "
            f"({', '.join(map(str, codes))})) AS lines ON lines.basket = baskets.basket "
            "GROUP BY baskets.basket"
        )

    def count_among(self, codes: np.ndarray) -> np.ndarray:
        """The baskets with each pair of a few sorted codes, as the upper triangle of a matrix."""
        both, listed = np.zeros((len(codes), len(codes)), np.int64), ", ".join(map(str, codes))
        if len(codes) < 2:
            return both
        if self._packed:
            tally = f"sum({self.engine.render('bit_count', word='x.bits & y.bits')})"
            parts = {"rows": self._packed, "codes": listed, "place": "word", "join": ""}
            queries = [self.engine.render("count_commonest", tally=tally, **parts)]
        else:
            queries = [shard.commonest_sql(listed) for shard in self._shards]
        for sql in queries:
            a, b, count = (x.to_numpy() for x in self.engine.fetch("probe pairs", sql).columns)
            both[np.searchsorted(codes, a), np.searchsorted(codes, b)] += count
        return both

    @property
    def items_in_words(self) -> int:
        """How many of the commonest items `words` can serve with little or no work."""
        return len(self.items.codes) if self._packed else self._words[0]

    @property
    def has_lines(self) -> bool:
        """Whether `lines` has been made."""
        return "lines" in vars(self)

    @cached_property
    def segments(self) -> int:
        """How many rows of `words` an item has at most."""
        return -(-(self._span if self._packed else self._places[1]) // BASKETS_IN_SEGMENT)

    @cached_property
    def sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """Basket sizes, which may repeat, and the number of baskets with each."""
        return self._kinds["size"].to_numpy().astype(np.int64), self._kind_rows * self._kind_weights

    @cached_property
    def crowding(self) -> float:
        """How much more often items meet than they would in baskets of equal size."""
        if self._packed:
            return 1.0
        size, baskets = self.sizes[0], self._kind_rows
        mean = np.average(size, weights=baskets)
        return float(np.average(size**2, weights=baskets) / mean**2) if mean else 1.0

    @cached_property
    def stratum_totals(self) -> np.ndarray:
        """The baskets in each stratum."""
        totals = np.zeros(self.strata.count, np.int64)
        np.add.at(totals, self._stratum_of_kind, self.sizes[1])
        return totals

    @cached_property
    def stratum_item_counts(self) -> np.ndarray:
        """Counts by [item, stratum]."""
        tally = "sum(weight)" if self.weighted else "count(*)"
        counts = np.zeros((len(self.items.codes), self.strata.count), np.int64)
        for table in self.lines:
            sql = self.engine.render("count_items", lines=table, tally=tally)
            item, stratum, n = (c.to_numpy() for c in self.engine.fetch("count items", sql).columns)
            counts[item, stratum] += n
        return counts

    @cached_property
    def _shards(self) -> list[Shard]:
        return list(map(Shard, self._coded.shards()))

    @cached_property
    def _item_numbers(self) -> str:
        codes = self.items.codes.astype(np.int32)
        numbers = np.arange(len(codes), dtype=np.int32)
        return self.engine.upload("items", pa.table({"code": codes, "item": numbers}))

    @cached_property
    def _kind_columns(self) -> tuple[str, ...]:
        """A context of many values stays in the engine."""
        traits = self._coded.traits
        if "context" in traits:
            contexts = f"(SELECT DISTINCT context FROM {self._coded.baskets} AS baskets)"
            if row_count(self.engine, contexts) > _MOST_STRATA:
                traits = tuple(trait for trait in traits if trait != "context")
        return ("size", *traits)

    @cached_property
    def _kinds(self) -> pa.Table:
        """A row for each size, weight, context and shard that occur together, with its baskets."""
        columns = ", ".join(self._kind_columns)
        kinds = pa.concat_tables(
            self.engine.fetch(
                "count kinds of basket",
                f"SELECT {columns}, {number} AS shard, count(*) AS n FROM {shard.sized_baskets} "
                f"WHERE {self._weight} > 0 GROUP BY {columns}",
            )
            for number, shard in enumerate(tracked("Sizing baskets", self._shards))
        )
        return kinds.sort_by([(column, "ascending") for column in (*self._kind_columns, "shard")])

    @cached_property
    def _kind_weights(self) -> np.ndarray:
        if self.weighted:
            return self._kinds["weight"].to_numpy()
        return np.ones(len(self._kinds), np.int64)

    @property
    def _kind_rows(self) -> np.ndarray:
        return self._kinds["n"].to_numpy()

    @cached_property
    def _stratum_of_kind(self) -> np.ndarray:
        return np.zeros(len(self._kinds), np.int64)

    @cached_property
    def _places(self) -> tuple[np.ndarray, int]:
        """Each kind's first basket number, and the end. No segment mixes strata or weights."""
        cells = np.column_stack([self._stratum_of_kind, self._kind_weights])
        cell = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
        order = np.argsort(cell, kind="stable")
        rows = self._kind_rows
        padding = -np.bincount(cell, rows).astype(np.int64) % BASKETS_IN_SEGMENT
        first = np.empty(len(cell), np.int64)
        first[order] = np.cumsum(rows[order]) - rows[order]
        return first + (np.cumsum(padding) - padding)[cell], int(rows.sum() + padding.sum())

    def _by_code(self, purpose: str, queries: Iterable[str]) -> np.ndarray:
        totals = np.zeros(len(self._coded.vocabulary.labels), np.int64)
        for sql in queries:
            code, total = (column.to_numpy() for column in self.engine.fetch(purpose, sql).columns)
            totals[code] += total
        return totals

    def _count_codes(self) -> np.ndarray:
        if self._packed:
            bits = self.engine.render("bit_count", word="bits")
            sql = f"SELECT code, CAST(sum({bits}) AS BIGINT) FROM {self._packed} GROUP BY code"
            return self._by_code("count items", [sql])
        shards = tracked("Counting items", self._shards)
        return self._by_code("count items", (x.totals_sql() for x in shards))
