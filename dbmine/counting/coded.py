"""A source in integers: what coding hands to staging."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dbmine.counting.items import Vocabulary
from dbmine.engines.base import Engine

_SAMPLED_IN_SHARD = 1000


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

    def shards(self, basket_rows: int) -> list[Self]:
        """The source in ranges of baskets, each small enough for the engine to join in memory."""
        count = -(-self.line_count // self.engine.shard_lines)
        if count <= 1:
            return [self]
        step = max(1, basket_rows // (_SAMPLED_IN_SHARD * count))
        sql = self.engine.render("sample_baskets", baskets=self.baskets, step=step)
        sample = np.sort(self.engine.fetch("sample baskets", sql)[0].to_numpy())
        cuts = np.unique(sample[np.arange(1, count) * len(sample) // count]).tolist()
        lows = ["1 = 1", *(f"basket >= {cut}" for cut in cuts)]
        highs = [*(f"basket < {cut}" for cut in cuts), "1 = 1"]
        return [
            replace(
                self,
                baskets=f"(SELECT * FROM {self.baskets} AS baskets WHERE {low} AND {high})",
                lines=f"(SELECT * FROM {self.lines} AS lines WHERE {low} AND {high})",
            )
            for low, high in zip(lows, highs, strict=True)
        ]

    def distinct_lines(self) -> str:
        """`lines` without repeats."""
        sql = f"SELECT DISTINCT basket, code FROM {self.lines} AS lines"
        return self.engine.create("distinct lines", sql)

    def pack(self, first_basket: int) -> str:
        """(code, word, bits): 64 baskets to a word, counted from `first_basket`."""
        basket = f"(basket - ({first_basket}))"
        bit = self.engine.render("bit", basket=basket)
        return self.engine.create("packed", self._packing(basket, bit))

    def _packing(self, basket: str, bit: str) -> str:
        return self.engine.render(
            "pack_lines", lines=self.lines, basket=basket, bit=bit, grain="code"
        )


def numbered(engine: Engine, rows: str) -> str:
    """The rows, stored, with a number each in `basket`."""
    table = engine.create("baskets", engine.render("number_rows", rows=rows))
    return engine.render("numbered_rows", table=table)


def row_count(engine: Engine, relation: str, condition: str = "1 = 1") -> int:
    """How many of the rows meet the condition."""
    sql = f"SELECT count(*) FROM {relation} AS counted WHERE {condition}"
    return engine.fetch("count rows", sql)[0][0].as_py()
