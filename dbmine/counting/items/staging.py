"""The tables that passes read: the baskets as lines, as bitmaps, or by stratum."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbmine.counting.items.bitmaps import BASKETS_IN_SEGMENT, bitmaps_sql, following, packing_sql
from dbmine.counting.items.catalogue import Items
from dbmine.counting.items.census import Census
from dbmine.counting.items.stratification import Stratification
from dbmine.counting.steps import once
from dbmine.counting.strata.stratum_tables import memberships, stage_strata
from dbmine.counting.strata.sums import StratumSums
from dbmine.journal import tracked
from dbmine.stats.basket_classes import rest_ranges

# In a join, this many words of a bitmap take as much memory as one line.
_WORDS_FOR_LINE = 3


class Staging:
    """Makes each table when the planner first chooses a shape that reads it, and keeps it.

    Lines are (basket, item), and bitmaps are (item_key, basket, item, w0, ..., w15). Both also
    have the columns named in `carried`: `basket_class`, `weight`, both or neither.
    """

    def __init__(self, census: Census, items: Items, strata: Stratification) -> None:
        self.census, self.items, self.strata = census, items, strata
        self.engine = census.engine
        classed = strata.classes.count > 1
        self.carried = ("basket_class",) * classed + ("weight",) * census.weighted
        # The census's words mix the classes, so they serve only where there is one.
        self.packed = None if classed else census.packed
        self.has_lines = False
        # How many of the commonest items have bitmaps, and the tables of those.
        self.items_in_bitmaps = 0
        self._bitmaps: list[str] = []
        self._placed: list[str] = []

    @once
    def stage_lines(self) -> list[str]:
        """For each shard, a table with a row for each staged item of a basket."""
        engine, tables = self.engine, []
        order = "by_class" if "basket_class" in self.carried else "by_basket"
        for number, shard in enumerate(tracked("Staging baskets", self.census.split_into_shards())):
            self._placed.append(self._place_baskets(number))
            sql = engine.render(
                "items/lines",
                lines=shard.lines,
                items=self._upload_items(),
                placed=self._placed[-1],
                carried=following(self.carried, "placed"),
            )
            tables.append(engine.create("lines", engine.render(order, rows=sql)))
            shard.drop_lines()
            engine.drop(self.census.count_sizes().sized_baskets[number])
        self.has_lines = True
        return tables

    def stage_bitmaps(self, item_count: int) -> list[str]:
        """For each shard, a table of bitmaps of at least the `item_count` commonest items."""
        engine = self.engine
        if item_count <= self.items_in_bitmaps:
            return self._bitmaps
        for table in self._bitmaps:
            engine.drop(table)
        if self.packed:
            # The packing is done, so the remaining items cost little.
            item_count = len(self.items.codes)
            sql = engine.render(
                "items/packed_items", packed=self.packed, items=self._upload_items()
            )
            count = engine.shards_for(item_count * self.census.span // 64 // _WORDS_FOR_LINE)
            parts = engine.split(f"({sql})", ["segment"], count)
            shards = [f"SELECT * FROM {part} AS part" for part in parts]
        else:
            wanted = (f"(SELECT * FROM {x} WHERE item < {item_count})" for x in self.stage_lines())
            shards = [packing_sql(engine, lines, self.carried) for lines in wanted]
        self._bitmaps = [
            engine.create("bitmaps", bitmaps_sql(engine, item_count, self.carried, packed=packed))
            for packed in tracked("Packing baskets", shards)
        ]
        self.items_in_bitmaps = item_count
        return self._bitmaps

    @once
    def stage_strata(self) -> StratumSums:
        """Make the tables from which the engine sums the strata, and return what sums them."""
        strata, lines, census = self.strata, self.stage_lines(), self.census
        size, baskets = census.count_sizes().sizes
        sized, bracketed = size if strata.by_size else None, strata.classes.bracketed
        ranges = memberships(size, *rest_ranges(sized, baskets, census.code_counts, bracketed))
        parts = stage_strata(
            census.coded,
            lines,
            self._placed,
            ranges,
            strata.dated,
            len(self.items.codes),
            census.n,
            by_size=strata.by_size,
        )
        return StratumSums(
            self.engine,
            parts,
            len(self.items.codes),
            census.n,
            strata.by_size,
            strata.terms,
            strata.dated,
        )

    @once
    def count_by_class(self) -> tuple[np.ndarray, np.ndarray]:
        """The baskets in each class, and the counts by [item, class]."""
        totals = np.zeros(self.strata.classes.count, np.int64)
        np.add.at(totals, self.strata.class_of_bin, self.census.count_sizes().sizes[1])
        counts = np.zeros((len(self.items.codes), len(totals)), np.int64)
        tally = "sum(weight)" if self.census.weighted else "count(*)"
        for table in self.stage_lines():
            sql = self.engine.render("items/count_items", lines=table, tally=tally)
            found = self.engine.fetch("count items by class", sql)
            item, own, n = (x.to_numpy() for x in found.columns)
            counts[item, own] += n
        return totals, counts

    def count_segments(self) -> int:
        """How many rows of bitmaps an item has at most."""
        places = self.census.span if self.packed else self._allot_places()[1]
        return -(-places // BASKETS_IN_SEGMENT)

    @once
    def _upload_items(self) -> str:
        codes = self.items.codes.astype(np.int32)
        numbers = np.arange(len(codes), dtype=np.int32)
        return self.engine.upload("items", pa.table({"code": codes, "item": numbers}))

    @once
    def _allot_places(self) -> tuple[pa.Table, int]:
        """The histogram's bins with the first place of each, and the number of places.

        Each class and weight starts a new segment, so that no row of a bitmap mixes two.
        """
        histogram = self.census.count_sizes()
        rows, own_class = histogram.rows, np.zeros_like(histogram.rows) + self.strata.class_of_bin
        keys = np.column_stack([own_class, histogram.weight])
        run = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        order = np.argsort(run, kind="stable")
        padding = -np.bincount(run, rows).astype(np.int64) % BASKETS_IN_SEGMENT
        first = (np.cumsum(padding) - padding)[run]
        first[order] += np.cumsum(rows[order]) - rows[order]
        bins = {name: histogram.bins[name] for name in (*histogram.columns, "shard")}
        bins |= {"basket_class": own_class.astype(np.int32), "weight": histogram.weight}
        return pa.table(bins | {"first_place": first}), int(rows.sum() + padding.sum())

    def _place_baskets(self, shard: int) -> str:
        """A relation of a shard's baskets with their places. It is stored if strata need it."""
        histogram, (bins, places) = self.census.count_sizes(), self._allot_places()
        context = "baskets.context" if "context" in self.census.coded.attributes else "0 AS context"
        kept = ["baskets.size", context, *["baskets.day"] * bool(self.strata.dated)]
        sql = self.engine.render(
            "items/placed_baskets",
            baskets=histogram.sized_baskets[shard],
            bins=self.engine.upload("bins", bins.filter(pc.equal(bins["shard"], shard))),
            same_bin=" AND ".join(f"bins.{x} = baskets.{x}" for x in histogram.columns),
            place_type="INTEGER" if places < 2**31 else "BIGINT",
            kept=following(kept) * self.strata.in_engine,
        )
        return self.engine.create("places", sql) if self.strata.in_engine else f"({sql})"
