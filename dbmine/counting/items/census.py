"""The first counts of a coded source: its baskets, the baskets with each code, and their sizes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from dbmine.counting.coding.coded import Coded, fetch_row, row_count
from dbmine.counting.items.bitmaps import following
from dbmine.counting.items.catalogue import Items, least_count
from dbmine.counting.steps import once
from dbmine.errors import InputError
from dbmine.journal import tracked
from dbmine.options import DEFAULT_MIN_SUPPORT

# Packing straight into words beats removing repeats once a word stands for this many lines.
_LINES_IN_PACKED_WORD = 3


@dataclass(frozen=True)
class Histogram:
    """The baskets in bins: one for each size, weight, context and shard that occur together.

    `bins` has the `columns` that define a bin within its shard, then `shard`, and the number of
    rows `n`. A context of more than `Census.MOST_CLASSES` values is not among them.
    """

    columns: tuple[str, ...]
    bins: pa.Table
    # By bin: the size of its baskets, its rows, and the baskets that one row stands for.
    size: np.ndarray
    rows: np.ndarray
    weight: np.ndarray
    # By shard: the table of sql/common/items/sized_baskets.sql.
    sized_baskets: list[str]

    @property
    def sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """By bin: the size of its baskets, and their number."""
        return self.size, self.rows * self.weight


class Census:
    """Counts the baskets of a coded source, and those that hold each code.

    A dense source is counted from `packed`, a table (code, word, bits). Any other is counted from
    its lines, shard by shard, and `packed` is None.
    """

    # With more basket classes than this, the engine sums the strata and no counts by class return.
    MOST_CLASSES = 2_000

    def __init__(self, coded: Coded, name: str) -> None:
        """Take the counts. `name` is what an error calls the source."""
        self.coded, self.engine = coded, coded.engine
        self.weighted = "weight" in coded.attributes
        self._weight = "weight" if self.weighted else "1"
        self.engine.expect_lines(coded.line_count)
        sql = self.engine.render("items/count_baskets", baskets=coded.baskets, weight=self._weight)
        self.basket_rows, self.n, first, last = fetch_row(self.engine, "count baskets", sql)
        if not self.n:
            raise InputError(f"{name} has no baskets. Check the source and any --query.")
        self.span = last - first + 1
        words = len(coded.vocabulary.labels) * (self.span // 64 + 1)
        dense = not coded.attributes and coded.line_count >= _LINES_IN_PACKED_WORD * words > 0
        self.packed = coded.pack(first) if dense else None
        self.code_counts = np.zeros(len(coded.vocabulary.labels), np.int64)
        for code, count in self._tally("count items", "items/count_codes", "bits"):
            self.code_counts[code] += count

    def choose_items(
        self,
        min_count: int | None,
        min_support: float | None,
        *,
        majority_values: bool = True,
        also: Sequence[str] = (),
    ) -> Items:
        """Number the items that reach the user's threshold, or the default. See `Items`."""
        share = DEFAULT_MIN_SUPPORT if min_support is None else min_support
        least = min_count or max(1, least_count(share, self.n))
        vocabulary, counts = self.coded.vocabulary, self.code_counts
        return Items(vocabulary, counts, self.n, least, majority_values=majority_values, also=also)

    def count_among(self, codes: np.ndarray) -> np.ndarray:
        """The baskets with each pair of a few sorted `codes`, as the upper triangle of a matrix."""
        both = np.zeros((len(codes), len(codes)), np.int64)
        if len(codes) > 1:
            shared = self.engine.render("bit_and", a="x.bits", b="y.bits")
            listed = ", ".join(map(str, codes))
            for a, b, n in self._tally("probe pairs", "items/count_probed", shared, codes=listed):
                both[np.searchsorted(codes, a), np.searchsorted(codes, b)] += n
        return both

    def count_among_by_size(self, codes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Like `count_among`, by [code, code, place in the sorted `sizes`], with the diagonal."""
        both = np.zeros((len(codes), len(codes), len(sizes)), np.int64)
        probed = ", ".join(f"({code}, {1 << place})" for place, code in enumerate(codes))
        parts = {"probed": probed, "weight": self._weight}
        shards = zip(self.split_into_shards(), self.count_sizes().sized_baskets, strict=True)
        for shard, sized in shards:
            sql = self.engine.render(
                "items/count_probed_by_size", lines=shard.lines, baskets=sized, **parts
            )
            a, b, size, n = (x.to_numpy() for x in self.engine.fetch("probe pairs", sql).columns)
            both[codes.searchsorted(a), codes.searchsorted(b), sizes.searchsorted(size)] += n
        return both

    @once
    def split_into_shards(self) -> list[Coded]:
        """The source in shards that the engine can join in memory, their lines without repeats."""
        return [x.without_repeats() for x in tracked("Counting items", self.coded.shards())]

    @once
    def count_sizes(self) -> Histogram:
        """Work out each basket's size, and count the baskets by size and attributes."""
        engine, attributes = self.engine, self.coded.attributes
        columns = ("size", *(x for x in attributes if x == "weight" or self._is_few(x)))
        tables, counts = [], []
        for number, shard in enumerate(tracked("Sizing baskets", self.split_into_shards())):
            own = {"baskets": shard.baskets, "lines": shard.lines}
            kept = following(attributes, "baskets")
            sql = engine.render("items/sized_baskets", attributes=kept, **own)
            tables.append(engine.create("sizes", sql))
            by = {"columns": ", ".join(columns), "shard": number, "weight": self._weight}
            sql = engine.render("items/count_sizes", baskets=tables[-1], **by)
            counts.append(engine.fetch("count sizes", sql))
        bins = pa.concat_tables(counts).sort_by([(x, "ascending") for x in (*columns, "shard")])
        size, rows = (bins[name].to_numpy().astype(np.int64) for name in ("size", "n"))
        weight = bins["weight"].to_numpy() if self.weighted else np.ones_like(rows)
        return Histogram(columns, bins, size, rows, weight, tables)

    def flags_sql(self, codes: Sequence[int]) -> str:
        """A query of the baskets: v0, v1, ... are 1 for the `codes` held, and n is the weight.

        Baskets that have a context keep it, as `context`.
        """
        flags = [
            f"max(CASE WHEN code = {x} THEN 1 ELSE 0 END) AS v{i}" for i, x in enumerate(codes)
        ]
        if "context" in self.coded.attributes:
            flags.append("max(context) AS context")
        return self.engine.render(
            "items/flags",
            baskets=self.coded.baskets,
            lines=self.coded.lines,
            codes=", ".join(map(str, codes)),
            flags=", ".join(flags),
            weight=self._weight,
        )

    def _is_few(self, attribute: str) -> bool:
        """Whether an attribute is a context that has few enough values to count by."""
        if attribute != "context":
            return False
        contexts = f"(SELECT DISTINCT context FROM {self.coded.baskets} AS baskets)"
        return row_count(self.engine, contexts) <= self.MOST_CLASSES

    def _tally(
        self, purpose: str, query: str, word: str, **parts: str
    ) -> Iterable[list[np.ndarray]]:
        """The columns of a counting query, run on the `word` of `packed` or else on each shard."""
        if self.packed:
            bits = self.engine.render("bit_count", word=word)
            inputs = [{"rows": self.packed, "place": "word", "tally": f"sum({bits})", "join": ""}]
        else:
            join = "\nJOIN {} AS baskets ON baskets.basket = x.basket" * self.weighted
            tally = "sum(weight)" if self.weighted else "count(*)"
            inputs = [
                {"rows": x.lines, "place": "basket", "tally": tally, "join": join.format(x.baskets)}
                for x in self.split_into_shards()
            ]
        for own in inputs:
            sql = self.engine.render(query, **own, **parts)
            yield [column.to_numpy() for column in self.engine.fetch(purpose, sql).columns]
