"""The links that hold by construction or by the user's word, and so need no search."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

from dbmine.counting.tables.column_counter import ColumnCounter
from dbmine.counting.tables.exact_numbers import ExactNumbers
from dbmine.miners.columns.additive_model import AdditiveModel
from dbmine.miners.columns.directions import Direction
from dbmine.miners.columns.formulas import Formula, find_formulas
from dbmine.miners.columns.partners import Pairs
from dbmine.miners.columns.price_lists import priced_by
from dbmine.miners.columns.protocols import Edge, Given
from dbmine.miners.columns.redundancy import Functions
from dbmine.miners.columns.times import Times
from dbmine.miners.columns.variables import Variables
from dbmine.miners.shared.knowledge import Knowledge


@dataclass(frozen=True)
class Structure:
    """By variable: what it repeats, what it is computed from, or what decides if it applies."""

    # A copy is set aside, and its original stands for both.
    copies: dict[int, int]
    functions: dict[int, int]
    near_copies: dict[int, int]
    formulas: dict[int, Formula]
    times: Times
    variables: Variables

    @classmethod
    def find(
        cls,
        counter: ColumnCounter,
        variables: Variables,
        pairs: Pairs,
        model: AdditiveModel | None,
        exact: ExactNumbers,
        times: Times,
    ) -> "Structure":
        """Find it among the `variables`. Formulas are looked for only with a `model`."""
        knowledge = variables.knowledge
        made_of = {x: own for x, own in variables.made_of.items() if x not in times.aside}
        found = Functions.find(counter, made_of, pairs, knowledge)
        # What is known of these is said already.
        timed = {x for x, own in made_of.items() if own[0] in times.parts or own[0] in times.starts}
        formulas = {}
        if model:
            numbers = {
                x: columns[0]
                for x, columns in made_of.items()
                if x in counter.numbers - timed and x not in found.copies and model.leading(x, 1)
            }
            formulas = find_formulas(model, numbers, exact, knowledge.forbids)
            taken = {*counter.numbers, *variables.calendar, *found.copies, *found.functions}
            taken |= timed
            for y in [y for y in numbers if y not in formulas and y not in found.functions]:
                free = [x for x in made_of if not (x in taken or knowledge.forbids(x, y))]
                if terms := priced_by(model, y, numbers[y], free):
                    formulas[y] = Formula(dict.fromkeys(terms, 1), is_price_list=True)
        functions = {
            y: x
            for y, x in found.functions.items()
            if y not in {*formulas, *timed} and not (x in formulas and y in formulas[x].terms)
        }
        causes = {x for x, _ in knowledge.required} | {
            x for y in formulas.values() for x in y.terms
        }
        near = {y: x for y, x in found.near_copies.items() if y not in {*causes, *formulas, *timed}}
        return cls(found.copies, functions, near, formulas, times, variables)

    @property
    def knowledge(self) -> Knowledge:
        """What the user knows, by variable."""
        return self.variables.knowledge

    @cached_property
    def deciders(self) -> Mapping[int, int]:
        """By variable that does not always apply, the one that decides whether."""
        return self.variables.deciders()

    @cached_property
    def aside(self) -> dict[int, int]:
        """By variable that the search leaves out, the one that stands for it."""
        kept = {x: self.times.standing_for(x) for x in self.times.aside}
        return self.copies | {x: self.copies.get(y, y) for x, y in kept.items()}

    @cached_property
    def assumed(self) -> Knowledge:
        """The knowledge that the search obeys, in which a near copy is nothing's parent.

        Tests cannot tell it from its original, so only the original may be a cause.
        """
        leaves = self.knowledge.leaves.copy()
        leaves[list(self.near_copies)] = True
        return replace(self.knowledge, leaves=leaves)

    @cached_property
    def fixed(self) -> dict[int, Given]:
        """By variable that is computed from others, those. It has no other parents."""
        functions = {y: (x,) for y, x in self.functions.items() if not self.knowledge.forbids(x, y)}
        computed = functions | {y: tuple(sorted(x.terms)) for y, x in self.formulas.items()}
        return {y: own for y, own in computed.items() if y not in self.required}

    @cached_property
    def required(self) -> dict[int, Given]:
        """By variable, the parents that it has whatever the score says, beside any others."""
        found: dict[int, set[int]] = {}
        moved = [
            (x, y)
            for y, (start, more) in self.times.moved.items()
            for x in (start, *map(self.variables.of_column, more))
            if y not in self.aside and not self.knowledge.forbids(x, y)
        ]
        for ends in (*self._demanded, *moved):
            x, y = (self.aside.get(end, end) for end in ends)
            if x != y:
                found.setdefault(y, set()).add(x)
        return {y: tuple(sorted(own)) for y, own in found.items()}

    @cached_property
    def certain(self) -> set[Edge]:
        """The links that no test may remove."""
        return {*self._demanded, *self.terms}

    @cached_property
    def derived(self) -> set[Edge]:
        """The links from a number to one that is computed from it, or nearly repeats it."""
        return {*self.terms, *((x, y) for y, x in self.near_copies.items())}

    @cached_property
    def outside(self) -> set[Edge]:
        """The links that are reported even if the search did not have them, as with copies."""
        repeats = {(x, y) for y, x in (self.copies | self.near_copies).items()}
        return self.certain | {x for x in repeats if not self.is_said(x)} | {*self._timed.values()}

    def is_said(self, edge: Edge) -> bool:
        """Say whether a link joins two parts of one date, or columns of one identity of times."""
        a, b = (self.variables.members(x)[0] for x in edge)
        whole = self.times.whole
        return a != b and any({whole(a), whole(b)} == {whole(x), whole(y)} for x, y in self._timed)

    @cached_property
    def kinds(self) -> dict[Edge, str]:
        """By (parent, child), what the table `links` calls each of these links."""
        repeats = [(x, y) for y, x in (self.copies | self.functions).items()]
        repeats += [(x, y) for y, x in self.near_copies.items()]
        return {
            **dict.fromkeys(sorted(self.knowledge.required), "link"),
            **dict.fromkeys(self._timed.values(), "identity"),
            **dict.fromkeys([*repeats, *(x[::-1] for x in repeats), *self.terms], "identity"),
            **{(x, y): "structure" for y, x in self.deciders.items()},
        }

    def identities(self, name: Callable[[int], str], numbers: Collection[int]) -> dict[Edge, str]:
        """Return by (parent, child) the words for each identity, with columns named by `name`."""
        said = {(x, y): f"{name(y)} is a function of {name(x)}" for y, x in self.functions.items()}
        for y, x in self.copies.items():
            verb = "moves in step with" if {x, y} <= {*numbers} else "is a copy of"
            said[x, y] = f"{name(y)} {verb} {name(x)}"
        said |= {(x, y): f"{name(y)} nearly repeats {name(x)}" for y, x in self.near_copies.items()}
        for x, y in self.terms:
            formula = self.formulas[y]
            said[x, y] = f"{name(y)} {'=' if formula.is_exact else '≈'} {formula.written(name)}"
        timed = self.times.identities(lambda x: name(self.variables.of_column(x)))
        said = {edge: words for edge, words in said.items() if not self.is_said(edge)}
        return {self._timed[pair]: words for pair, words in timed.items()} | said

    def directed(self, heads: Mapping[Edge, Direction]) -> dict[Edge, Direction]:
        """Return the search's arrowheads, with those of these links put right.

        The data cannot tell which number of a formula was computed, so only the user directs it.
        """
        replaced = {frozenset(x) for x in self.outside}
        kept = {edge: head for edge, head in heads.items() if frozenset(edge) not in replaced}
        # The search was made to put near copies last, so their arrowheads say nothing. Nor do those
        # between two terms of a formula, either of which may really be its result.
        computed = (x.terms for x in self.formulas.values() if not x.is_price_list)
        forced = {pair for terms in computed for pair in permutations(terms, 2)}
        # What seems to delay an end may be an effect of the duration, if no column has that.
        gapped = {y for y, (_, duration) in self.times.moved.items() if not duration}
        forced |= {pair for x, y in kept if y in gapped for pair in ((x, y), (y, x))}
        kept = {
            edge: head
            for edge, head in kept.items()
            if head.is_known or (self.near_copies.keys().isdisjoint(edge) and edge not in forced)
        }
        knowledge = self.knowledge
        for x, y in self.outside:
            if knowledge.forbids(y, x) and not knowledge.forbids(x, y):
                kept[x, y] = Direction(1.0, knowledge.reason(y, x))
            elif self.deciders.get(y) == x and not knowledge.forbids(x, y):
                kept[x, y] = Direction(1.0, "structure")
        return kept

    @cached_property
    def _timed(self) -> dict[Edge, Edge]:
        """By pair of columns in an identity of times, the variables that show it best."""
        of_column, aside, found = self.variables.of_column, self.times.aside, {}
        for a, b in self.times.identities(str):
            x, y = of_column(a), of_column(b)
            twins = (z for z in self.variables.all_of(a) if aside.get(z) == y or aside.get(y) == z)
            found[a, b] = next(twins, x), y
        return found

    @cached_property
    def _demanded(self) -> list[Edge]:
        return [*sorted(self.knowledge.required), *((x, y) for y, x in self.deciders.items())]

    @cached_property
    def terms(self) -> list[Edge]:
        """The links from each formula's terms to its result."""
        return [(x, y) for y, formula in self.formulas.items() for x in formula.terms]
