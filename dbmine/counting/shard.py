"""A range of baskets, with the tables that staging makes on the way to its lines."""

from functools import cached_property

from dbmine.counting.coding import Coded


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

    def totals_sql(self, amount: str | None) -> str:
        """A query of each code's baskets, or of the sum over them of a size or weight."""
        if amount is None:
            return f"SELECT code, count(*) FROM {self.distinct_lines} AS lines GROUP BY code"
        return self._engine.render(
            "stage_item_totals",
            lines=self.distinct_lines,
            baskets=self.sized_baskets,
            amount=amount,
        )

    def drop(self) -> None:
        """Free the tables."""
        if self.distinct_lines != self._coded.lines:
            self._engine.drop(self.distinct_lines)
        self._engine.drop(self.sized_baskets)
