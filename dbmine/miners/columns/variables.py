"""What the search joins, and how that maps back to the table's own columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, product

import numpy as np

from dbmine.counting.tables.column_counter import ColumnCounter
from dbmine.errors import UsageError, listing
from dbmine.miners.columns.criteria import Criteria
from dbmine.miners.columns.inapplicable import Inapplicable, find_inapplicable, find_zeros
from dbmine.miners.columns.protocols import ColumnTest, Edge
from dbmine.miners.columns.times import Times
from dbmine.miners.shared.knowledge import Knowledge


@dataclass(frozen=True)
class Variables:
    """The nodes of the graph. Each has the number of a column in the counter.

    A category is its own variable. A number is its fine bins, and a date is one variable for each
    part of its calendar. A set of dummies is one variable. A column that does not always apply is
    one in which those rows have its usual value, and which always has its decider as a parent.
    """

    # By variable, the table's own columns that it is made of. The variables are in the order of
    # their names, so that the table's order of columns breaks no tie.
    made_of: dict[int, list[int]]
    # By variable of a date: `trend`, `season`, `weekday` or `hour`.
    calendar: dict[int, str]
    # The variables of dates that follow from no other time, and of columns that are their parts.
    uncaused: set[int]
    # By column of the table.
    inapplicable: dict[int, Inapplicable]
    # The same for numbers whose zero does not apply, by their fine bins.
    zeros: dict[int, Inapplicable]
    # What the user knows, by variable; and that nothing causes the calendar.
    knowledge: Knowledge

    @classmethod
    def stage(
        cls,
        counter: ColumnCounter,
        dummies: Sequence[list[int]],
        times: Times,
        knowledge: Knowledge,
    ) -> "Variables":
        """Add the variables that the counter lacks to it. `knowledge` is by column of the table."""
        taken = {*counter.parts, *(flag for flags in dummies for flag in flags)}
        plain = [x for x in range(len(counter.readings)) if x not in taken]
        # A time's zero is midnight, and no absence.
        timed = {*times.parts, *(i for i, x in enumerate(counter.readings) if x.scale != "number")}
        inapplicable = {
            x: y for x, y in find_inapplicable(counter, plain).items() if x not in timed
        }
        numbers = {x: parts["value"] for x, parts in counter.parts.items() if x not in timed}
        zeros = find_zeros(counter, numbers, [x for x in plain if x not in inapplicable])
        swapped = inapplicable | {numbers[x]: each for x, each in zeros.items()}
        recoded = counter.recode({x: (each.value, each.usual) for x, each in swapped.items()})
        made_of = {recoded.get(x, x): [x] for x in plain}
        made_of |= zip(counter.merge(dummies), dummies, strict=True)
        made_of |= {
            recoded.get(part, part): [x]
            for x, parts in counter.parts.items()
            for part in parts.values()
        }
        dates = (x for x in counter.parts.values() if "trend" in x)
        calendar = {variable: part for parts in dates for part, variable in parts.items()}
        dated = {made_of[x][0] for x in calendar}
        given = dated - times.starts.keys()
        # A time of day that is read as a number, as a timetable's is, may have been chosen.
        chosen = {x for x in timed if counter.readings[x].scale == "clock"} - dated
        uncaused = {
            x for x, (own, *_) in made_of.items() if times.whole(own) in given and own not in chosen
        }
        for flags in dummies:
            if (knowledge.tiers[flags] > np.fmin.reduce(knowledge.tiers[flags])).any():
                raise UsageError(
                    f"{listing(counter.names[x] for x in flags)} are dummies of one variable, "
                    "but --tier puts them in different tiers. Keep one."
                )
        known = knowledge.of_sets([made_of.get(x, []) for x in range(len(counter.names))])
        ordered = {x: made_of[x] for x in sorted(made_of, key=counter.names.__getitem__)}
        return cls(ordered, calendar, uncaused, inapplicable, zeros, known.with_roots([*uncaused]))

    @property
    def columns(self) -> list[int]:
        """The variables, in the order of their names."""
        return list(self.made_of)

    def members(self, variable: int) -> list[int]:
        """Return the table's own columns that make a variable: its dummies, or else just one."""
        return self.made_of[variable]

    def of_column(self, column: int) -> int:
        """Return the variable that one of the table's columns is part of; of a date, its trend."""
        return min(self.all_of(column))

    def all_of(self, column: int) -> list[int]:
        """Return the variables of one of the table's columns. Only a date has several."""
        return [x for x, own in self.made_of.items() if column in own]

    def deciders(self) -> Mapping[int, int]:
        """Return by variable that does not always apply the variable that decides whether."""
        decided = self.inapplicable | self.zeros
        return {self.of_column(x): self.of_column(y.decider) for x, y in decided.items()}

    def carrying(
        self, edges: Sequence[Edge], test: ColumnTest, criteria: Criteria
    ) -> dict[Edge, list[Edge]]:
        """Return for each link the pairs of own columns that show it, or else the likeliest.

        A link between two parts of one date has none. `test` must know single dummies.
        """

        def tested(variable: int) -> list[int]:
            return self.made_of[variable] if len(self.made_of[variable]) > 1 else [variable]

        carriers = {(x, y): list(product(tested(x), tested(y))) for x, y in edges}
        several = {edge: pairs for edge, pairs in carriers.items() if len(pairs) > 1}
        # One batch counts them all, and the test remembers.
        test([pair for pairs in several.values() for pair in pairs])
        for edge, pairs in several.items():
            found = test(pairs)
            showing = list(compress(pairs, criteria.dependent(found)))
            carriers[edge] = showing or [pairs[found.excess.argmax()]]
        own = {x: columns[0] for x, columns in self.made_of.items()}
        return {
            (x, y): [(own.get(a, a), own.get(b, b)) for a, b in pairs]
            for (x, y), pairs in carriers.items()
            if own[x] != own[y]
        }
