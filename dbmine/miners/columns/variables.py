"""What the search joins: the table's columns, with each set of dummies as one variable."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from dbmine.counting.tables.columns import ColumnCounter
from dbmine.errors import UsageError, listing
from dbmine.miners.columns.skeleton import Edge
from dbmine.miners.columns.tester import Tester
from dbmine.miners.shared.knowledge import Knowledge


@dataclass(frozen=True)
class Variables:
    """Variables are numbered as the counter's columns."""

    # In the order of their names, so that the table's order of columns breaks no tie.
    columns: list[int]
    # The flags of each variable that was made of dummies.
    dummies: dict[int, list[int]]
    knowledge: Knowledge

    @classmethod
    def of(
        cls, counter: ColumnCounter, sets: Sequence[list[int]], knowledge: Knowledge
    ) -> "Variables":
        """What is known of one dummy holds for its variable."""
        dummies = dict(zip(counter.merge(sets), sets, strict=True))
        size = len(counter.names)
        roots, leaves, tiers = (
            np.resize(x, size) for x in (knowledge.roots, knowledge.leaves, knowledge.tiers)
        )
        for variable, flags in dummies.items():
            roots[variable], leaves[variable] = roots[flags].any(), leaves[flags].any()
            tiers[variable] = np.fmin.reduce(tiers[flags])
            if (tiers[flags] > tiers[variable]).any():
                raise UsageError(
                    f"{listing(counter.names[x] for x in flags)} are dummies of one variable, "
                    "but --tier puts them in different tiers. Keep one."
                )
        merged = {flag for flags in sets for flag in flags}
        columns = [x for x in range(len(counter.readings)) if x not in merged] + list(dummies)
        columns.sort(key=counter.names.__getitem__)
        return cls(columns, dummies, Knowledge(roots, leaves, tiers))

    def members(self, variable: int) -> list[int]:
        """The table's columns that make the variable."""
        return self.dummies.get(variable, [variable])

    def of_column(self, column: int) -> int:
        """The variable that one of the table's columns is part of."""
        return next((x for x, flags in self.dummies.items() if column in flags), column)

    def carrying(self, edges: Sequence[Edge], tester: Tester) -> dict[Edge, list[Edge]]:
        """For each link, the pairs of columns that show it; or else the one that comes nearest."""
        found = {(x, y): list(product(self.members(x), self.members(y))) for x, y in edges}
        several = {edge: pairs for edge, pairs in found.items() if len(pairs) > 1}
        tester.prepare((a, b, ()) for pairs in several.values() for a, b in pairs)
        for edge, pairs in several.items():
            showing = [pair for pair in pairs if tester.dependent(tester(*pair))]
            found[edge] = showing or [max(pairs, key=lambda pair: tester(*pair).excess)]
        return found
