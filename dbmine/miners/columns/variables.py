"""What the search joins: the table's columns, with each set of dummies as one variable."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, product

import numpy as np

from dbmine.counting.tables.column_counter import ColumnCounter
from dbmine.errors import UsageError, listing
from dbmine.miners.columns.criteria import Criteria
from dbmine.miners.columns.protocols import ColumnTest, Edge
from dbmine.miners.shared.knowledge import Knowledge


@dataclass(frozen=True)
class Variables:
    """The nodes of the graph. Each has the number of its column in the counter."""

    # In the order of their names, so that the table's order of columns breaks no tie.
    columns: list[int]
    # The flags of each variable that was made of dummies.
    dummies: dict[int, list[int]]
    # What the user knows, by variable.
    knowledge: Knowledge

    @classmethod
    def merge(
        cls, counter: ColumnCounter, sets: Sequence[list[int]], knowledge: Knowledge
    ) -> "Variables":
        """Add a column to the counter for each of the `sets` of dummies, to stand in their place.

        What the user knows of one dummy holds for its variable.
        """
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
        """Return the table's own columns that make a variable: its dummies, or else itself."""
        return self.dummies.get(variable, [variable])

    def of_column(self, column: int) -> int:
        """Return the variable that one of the table's columns is part of."""
        return next((x for x, flags in self.dummies.items() if column in flags), column)

    def carrying(
        self, edges: Sequence[Edge], test: ColumnTest, criteria: Criteria
    ) -> dict[Edge, list[Edge]]:
        """Return for each link the pairs of own columns that show it, or else the likeliest."""
        carriers = {(x, y): list(product(self.members(x), self.members(y))) for x, y in edges}
        several = {edge: pairs for edge, pairs in carriers.items() if len(pairs) > 1}
        # One batch counts them all, and the test remembers.
        test([pair for pairs in several.values() for pair in pairs])
        for edge, pairs in several.items():
            found = test(pairs)
            showing = list(compress(pairs, criteria.dependent(found)))
            carriers[edge] = showing or [pairs[found.excess.argmax()]]
        return carriers
