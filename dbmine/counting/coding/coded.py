"""A source in integers: what coding hands to staging."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise
from typing import Self

from dbmine.counting.coding.vocabulary import Vocabulary
from dbmine.engines.base import Engine


@dataclass(frozen=True)
class Coded:
    """A source in integers."""

    engine: Engine
    # (basket, *traits): a row for each basket.
    baskets: str
    traits: tuple[str, ...]
    # (basket, code): a row for each item of a basket, perhaps repeated.
    lines: str
    # At least as many as `lines` has.
    line_count: int
    vocabulary: Vocabulary
    _: KW_ONLY
    # `baskets` and `lines` again, for each of the parts in which the baskets were numbered.
    parts: Sequence[tuple[str, str]] = ()
    # Whether the baskets' numbers are the source's own keys, which may lie in any order.
    scattered: bool = False

    def shards(self) -> list[Self]:
        """The source in sets of baskets, each small enough for the engine to join in memory."""
        parts = self.parts or [(self.baskets, self.lines)]
        # A row with several items can make more lines than a part was cut for.
        count = self.engine.shards_for(self.line_count // len(parts))
        return [
            replace(self, baskets=baskets, lines=lines, parts=())
            for part in parts
            for baskets, lines in self._cut(*part, count)
        ]

    def _cut(self, baskets: str, lines: str, count: int) -> Iterable[tuple[str, str]]:
        engine = self.engine
        if self.scattered or count == 1:
            splits = (engine.split(rows, ["basket"], count) for rows in (baskets, lines))
            return zip(*splits, strict=True)
        # Stored rows lie in the order of their numbers, so a range is read without the rest.
        sql = f"SELECT coalesce(min(basket), 0), count(*) FROM {baskets} AS baskets"
        first, rows = (x[0].as_py() for x in engine.fetch("count baskets", sql).columns)
        cuts = [first + rows * i // count for i in range(count + 1)]
        ranges = (
            f"AS cut WHERE basket >= {low} AND basket < {high}" for low, high in pairwise(cuts)
        )
        return [(f"(SELECT * FROM {baskets} {x})", f"(SELECT * FROM {lines} {x})") for x in ranges]

    def distinct_lines(self) -> str:
        """`lines` without repeats."""
        sql = f"SELECT DISTINCT basket, code FROM {self.lines} AS lines"
        return self.engine.create("distinct lines", sql)

    def pack(self, first_basket: int) -> str:
        """(code, word, bits): 64 baskets to a word, counted from `first_basket`."""
        basket = f"(basket - ({first_basket}))"
        bit = self.engine.render("bit", number=basket)
        return self.engine.create("packed", self._packing(basket, bit))

    def _packing(self, basket: str, bit: str) -> str:
        return self.engine.render(
            "pack_lines", lines=self.lines, basket=basket, bit=bit, grain="code"
        )


def numbered(engine: Engine, rows: str, after: int = 0) -> str:
    """The rows, stored, with a number each in `basket`. Later parts of a split come `after`."""
    table = engine.create("baskets", engine.render("number_rows", rows=rows, after=after))
    return engine.render("numbered_rows", table=table, after=after)


def together(relations: Sequence[str]) -> str:
    """One relation with the rows of all."""
    if len(relations) == 1:
        return relations[0]
    return f"({' UNION ALL '.join(f'SELECT * FROM {rows} AS part' for rows in relations)})"


def row_count(engine: Engine, relation: str, condition: str = "1 = 1") -> int:
    """How many of the rows meet the condition."""
    sql = f"SELECT count(*) FROM {relation} AS counted WHERE {condition}"
    return engine.fetch("count rows", sql)[0][0].as_py()
