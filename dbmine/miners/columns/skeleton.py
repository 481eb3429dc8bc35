"""The proposed links that tests confirm: the pruning step of Ogarrio et al.'s GFCI."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from dbmine.counting.tables.coded_rows import Columns
from dbmine.miners.columns.proposal import Proposal
from dbmine.miners.columns.score import answered_part
from dbmine.miners.columns.tester import Tester
from dbmine.stats import tuning
from dbmine.stats.families import Crosstab

Edge = tuple[int, int]


@dataclass(frozen=True)
class Skeleton:
    """The links, each as (parent, child) of the proposal."""

    proposal: Proposal
    # The chance that a like sample gives the link again.
    firmness: dict[Edge, float]
    # Its strength given the child's other parents, on the scale of φ.
    effects: dict[Edge, float]
    # For each proposed link that a test removed, the columns given which it vanishes.
    separators: dict[Edge, Columns]

    @classmethod
    def confirm(cls, proposal: Proposal, tester: Tester) -> "Skeleton":
        """Keep a link if it holds given the child's other parents, and no other set ends it."""
        parents, counter = proposal.parents, tester.counter
        others = {
            (x, y): tuple(z for z in own if z != x) for y, own in parents.items() for x in own
        }
        tester.prepare((*edge, given) for edge, given in others.items())
        firmness = {}
        for (x, y), table in counter.tables(list(others)):
            test = tester(x, y, others[x, y])
            pair = Crosstab.of(answered_part(counter, (x, y), table))
            if tester.dependent(test) and not tester.thin(pair.observed, pair.expected):
                by_score = test.g2 - 2 * proposal.worth.get((x, y), test.g2) * test.n / counter.n
                firmness[x, y] = test.chance_above(max(tester.needed(test), by_score))
        separators = _common_causes(proposal, sorted(firmness), tester)
        trials = {x: list(_smaller_sets(proposal, *x)) for x in firmness if x not in separators}
        tester.prepare((*edge, given) for edge, sets in trials.items() for given in sets)
        for (x, y), sets in trials.items():
            if ending := [given for given in sets if tester.independent(tester(x, y, given))]:
                separators[x, y] = max(ending, key=lambda given: tester(x, y, given).p)
        kept = {edge: firmness[edge] for edge in sorted(firmness) if edge not in separators}
        effects = {edge: tester(*edge, others[edge]).effect for edge in kept}
        return cls(proposal, kept, effects, separators)

    @cached_property
    def neighbours(self) -> dict[int, dict[int, float]]:
        """By column and neighbour, the firmness of their link."""
        found: dict[int, dict[int, float]] = {column: {} for column in self.proposal.parents}
        for (x, y), chance in self.firmness.items():
            found[x][y] = found[y][x] = chance
        return found

    def is_clustered(self, x: int, y: int) -> bool:
        """Whether the ends of a link look like two of the effects of one hidden cause.

        Such effects are all linked, and each explains much of the others' links. So the signs are
        four columns that are all linked, or three with little left of this link.
        """
        linked = self.neighbours
        shared = linked[x].keys() & linked[y].keys()
        is_weak = self.effects[(x, y) if (x, y) in self.effects else (y, x)] < tuning.REMNANT_PHI
        return (bool(shared) and is_weak) or any(v in linked[w] for v, w in combinations(shared, 2))


def _common_causes(
    proposal: Proposal, edges: Sequence[Edge], tester: Tester
) -> dict[Edge, Columns]:
    """The links that the parent's own parents explain, with or without the child's other parents.

    The score takes a cheap stand-in for a cause whose many values would cost it too much.
    """
    parents = proposal.parents
    own = {(x, y): parents[x] for x, y in edges if parents[x]}
    both = {(x, y): {*given, *parents[y]} - {x} for (x, y), given in own.items()}
    for sets in (own, both):
        tester.prepare((*edge, sets[edge]) for edge in own)
        own = {edge: own[edge] for edge in own if tester.independent(tester(*edge, sets[edge]))}
    return own


def _smaller_sets(proposal: Proposal, x: int, y: int) -> Iterator[Columns]:
    """Sets that may separate x from its child y, if a hidden cause made the score join them.

    With x → z ↔ y, a graph with no hidden causes needs x → y as well, because z is a collider.
    So these sets leave out parents of y that are linked with x.
    """
    parents = proposal.parents
    others = [z for z in parents[y] if z != x]
    common = [z for z in others if x in parents[z] or z in parents[x]]
    for count in range(1, tuning.MOST_LEFT_OUT + 1):
        for left_out in combinations(common, count):
            given = {*others} - {*left_out}
            yield tuple(sorted(given))
            if more := {*parents[x]} - {*left_out} - given:
                yield tuple(sorted(given | more))
