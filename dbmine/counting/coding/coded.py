"""`Coded`, which coding hands to the counters, and small helpers for its queries."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, Self

from dbmine.counting.coding.vocabulary import Vocabulary
from dbmine.engines.base import Engine
from dbmine.sources.layouts.times import TimeColumn


@dataclass(frozen=True)
class Coded:
    """A source in integers: relations of numbered baskets and of their items' codes."""

    engine: Engine
    # (basket, *attributes): a row for each basket. The attributes may be weight, context and day.
    baskets: str
    attributes: tuple[str, ...]
    # (basket, code): a row for each item of a basket, perhaps repeated.
    lines: str
    # An upper bound on the rows of `lines`.
    line_count: int
    vocabulary: Vocabulary
    _: KW_ONLY
    # `baskets` and `lines` again, for each of the parts in which the baskets were numbered.
    parts: Sequence[tuple[str, str]] = ()
    # Whether the baskets' numbers are the source's own keys, which may lie in any order.
    scattered: bool = False
    # The condition on `context` that tests may compare a basket with others, unless all may.
    compared: str | None = None
    time: TimeColumn | None = None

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
        first, rows = fetch_row(engine, "count baskets", sql)
        cuts = [first + rows * i // count for i in range(count + 1)]
        ranges = (
            f"AS cut WHERE basket >= {low} AND basket < {high}" for low, high in pairwise(cuts)
        )
        return [(f"(SELECT * FROM {baskets} {x})", f"(SELECT * FROM {lines} {x})") for x in ranges]

    def without_repeats(self) -> Self:
        """The same source, with its distinct lines stored in a work table."""
        sql = self.engine.render("coding/distinct_lines", lines=self.lines)
        return replace(self, lines=self.engine.create("distinct lines", sql))

    def drop_lines(self) -> None:
        """Free the table that `without_repeats` made."""
        self.engine.drop(self.lines)

    def pack(self, first_basket: int) -> str:
        """Store a table (code, word, bits) of 64 baskets to a word, counted from `first_basket`."""
        return self.engine.create("packed", self._packing_sql(f"(basket - ({first_basket}))"))

    def _packing_sql(self, basket: str) -> str:
        return self.engine.render(
            "coding/pack_lines", lines=self.lines, basket=basket, grain="code"
        )


def numbered(engine: Engine, rows: str, after: int = 0, *, cells: int | None = None) -> str:
    """Store the rows, and return a relation in which `basket` numbers them from `after` on.

    For a wide table, `cells` is about how many small integers the rows have in all.
    """
    create = engine.create if cells is None else partial(engine.create_wide, cells=cells)
    table = create("baskets", engine.render("coding/number_rows", rows=rows, after=after))
    return engine.render("numbered_rows", table=table, after=after)


def together(relations: Sequence[str]) -> str:
    """The UNION ALL of some relations."""
    if len(relations) == 1:
        return relations[0]
    return f"({' UNION ALL '.join(f'SELECT * FROM {rows} AS part' for rows in relations)})"


def row_count(engine: Engine, relation: str) -> int:
    """Count the rows of a relation."""
    return fetch_row(engine, "count rows", f"SELECT count(*) FROM {relation} AS counted")[0]


def fetch_row(engine: Engine, purpose: str, sql: str) -> list[Any]:
    """Run a query of one row, and return its values."""
    return [column[0].as_py() for column in engine.fetch(purpose, sql).columns]
