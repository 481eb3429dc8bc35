"""A range of baskets, with the tables that staging makes on the way to its lines."""

from functools import cached_property

from dbmine.counting.coding.coded import Coded


class Shard:
    """Each table is made on first use."""

    def __init__(self, coded: Coded) -> None:
        self._coded = coded
        self._engine = coded.engine

    @cached_property
    def distinct_lines(self) -> str:
        """(basket, code), without repeats."""
        return self._coded.distinct_lines()

    @cached_property
    def sized_baskets(self) -> str:
        """(basket, size, *traits)."""
        traits = "".join(f", baskets.{trait}" for trait in self._coded.traits)
        sql = self._engine.render(
            "stage_sizes", baskets=self._coded.baskets, lines=self.distinct_lines, traits=traits
        )
        return self._engine.create("sizes", sql)

    def totals_sql(self) -> str:
        """A query of the baskets that hold each code."""
        tally, join = self._weighing()
        lines = self.distinct_lines
        return f"SELECT code, CAST({tally} AS BIGINT) FROM {lines} AS x {join} GROUP BY code"

    def commonest_sql(self, codes: str) -> str:
        """A query of the baskets that hold each pair of a few codes."""
        tally, join = self._weighing()
        parts = {"rows": self.distinct_lines, "codes": codes, "place": "basket"}
        return self._engine.render("count_commonest", tally=tally, join=join, **parts)

    def drop(self) -> None:
        """Free the tables."""
        if self.distinct_lines != self._coded.lines:
            self._engine.drop(self.distinct_lines)
        self._engine.drop(self.sized_baskets)

    def _weighing(self) -> tuple[str, str]:
        """How to count the baskets of lines `x`, and the join that this needs."""
        if "weight" not in self._coded.traits:
            return "count(*)", ""
        return "sum(weight)", f"JOIN {self._coded.baskets} AS baskets ON baskets.basket = x.basket"
