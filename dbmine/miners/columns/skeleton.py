"""The proposed links that tests confirm: the pruning step of Ogarrio et al.'s GFCI."""

from collections.abc import Collection, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import combinations, compress

import numpy as np

from dbmine.miners.columns.criteria import Criteria
from dbmine.miners.columns.proposal import Proposal
from dbmine.miners.columns.protocols import ColumnTest, Edge, Given
from dbmine.stats import tuning


@dataclass(frozen=True)
class Skeleton:
    """The links of a graph without their directions, each as (parent, child) of the proposal."""

    proposal: Proposal
    # By link, its strength given the child's other parents, on the scale of φ.
    effects: dict[Edge, float]
    # By column and neighbour, the probability that a new sample of the same size links them again.
    stability: dict[int, dict[int, float]]
    # For each proposed link that a test removed, its separating set.
    separators: dict[Edge, Given]

    @property
    def links(self) -> list[Edge]:
        """The links, sorted."""
        return list(self.effects)

    def effect(self, x: int, y: int) -> float:
        """Return the strength of a link, whichever way round its ends are given."""
        return self.effects[(x, y) if (x, y) in self.effects else (y, x)]

    def is_clustered(self, x: int, y: int, remnant: float) -> bool:
        """Say whether the ends of a link look like two of the effects of one hidden cause.

        Such effects are all linked, and each explains much of the others' links. So the signs are
        four columns that are all linked, or three with less than `remnant` left of this link.
        """
        linked = self.stability
        shared = linked[x].keys() & linked[y].keys()
        is_weak = self.effect(x, y) < remnant
        return (bool(shared) and is_weak) or any(v in linked[w] for v, w in combinations(shared, 2))


def confirm(
    proposal: Proposal,
    test: ColumnTest,
    criteria: Criteria,
    certain: Collection[Edge] = (),
    derived: Set[Edge] = frozenset(),
    *,
    ends: Set[int] = frozenset(),
    restore: bool = False,
) -> Skeleton:
    """Keep each proposed link that holds given the child's other parents, unless a set ends it.

    The `certain` links stay whatever the tests say. With `restore`, so do those that only other
    ended links had ended, or a number that is `derived` from either column, such as a sum.
    `ends` are the variables of times that follow from another time.
    """
    parents, questions = proposal.parents, proposal.questions()
    held = {(x, y): tuple(given) for x, y, *given in questions}
    thin = {*compress(held, test.too_thin(list(held)))}
    failed = dict(compress(held.items(), ~criteria.dependent(test(questions))))
    doubted = [x for x in held if x not in thin and x not in failed and x not in certain]
    separators = _through_ends(
        ends, proposal, [x for x in held if x not in certain], test, criteria
    )
    for search in (_common_causes, _common_effects, _shared_products):
        separators |= search(proposal, [x for x in doubted if x not in separators], test, criteria)
    ended = {x: given for x, given in (failed | separators).items() if x not in certain}
    restored: dict[Edge, Given] = {}
    if restore:
        restored = _masked({x: ended[x] for x in ended if x not in thin}, derived, test, criteria)
    separators = {x: given for x, given in separators.items() if x not in restored}
    edges = [x for x in held if x in certain or x in restored or not (x in thin or x in ended)]
    found = test([(*x, *restored.get(x, held[x])) for x in edges])
    # To be found again, a link must pass the test and still be worth its price to the score. One
    # that the score did not propose is credited with its whole statistic.
    worth = np.array(
        [proposal.worth.get(x, y) for x, y in zip(edges, found.statistic, strict=True)]
    )
    by_score = found.statistic - 2 * worth * found.n / proposal.n
    cutoff = np.maximum(criteria.needed(found), by_score)
    chances = found.chance_above(np.where(found.df > 0, cutoff, 0))
    effects = {}
    stability: dict[int, dict[int, float]] = {column: {} for column in parents}
    for (x, y), effect, chance in zip(edges, found.effect, chances.tolist(), strict=True):
        effects[x, y] = effect
        stability[x][y] = stability[y][x] = 1.0 if (x, y) in certain else chance
    return Skeleton(proposal, effects, stability, separators)


def _masked(
    ended: Mapping[Edge, Given], derived: Set[Edge], test: ColumnTest, criteria: Criteria
) -> dict[Edge, Given]:
    """Find the links that only other ended links had ended, each with a set given which it holds.

    Of two parents that nearly repeat each other, each is needless given the other, but one is
    needed. So a child gets its strongest such parent back, for as long as it has one. Nor does a
    number that is `derived` from one of a link's ends end that link.
    """
    restored: dict[Edge, Given] = {}
    doubted = list(ended)
    while doubted:
        gone = ended.keys() - restored.keys()
        sets = {
            (x, y): tuple(
                z
                for z in ended[x, y]
                if (z, y) not in gone and derived.isdisjoint([(x, z), (y, z)])
            )
            for x, y in doubted
        }
        doubted = [edge for edge in doubted if sets[edge] != ended[edge]]
        found = test([(*edge, *sets[edge]) for edge in doubted])
        sure, strongest = criteria.sure(found), {}
        for place in np.argsort(found.excess, kind="stable"):
            if sure[place]:
                strongest[doubted[place][1]] = doubted[place]
        restored |= {edge: sets[edge] for edge in strongest.values()}
        doubted = [edge for edge in compress(doubted, sure) if edge not in restored]
    return restored


def _through_ends(
    ends: Set[int], proposal: Proposal, edges: Sequence[Edge], test: ColumnTest, criteria: Criteria
) -> dict[Edge, Given]:
    """Find the links of a start that appear only given the `ends` that follow from it.

    A start and its end together tell the duration, and so whatever decided that.
    """
    parents = proposal.parents
    starts = {x for end in ends for x in parents.get(end, ()) if x not in ends}
    sets = {
        (x, y): tuple(z for z in parents[y] if z != x and z not in ends)
        for x, y in edges
        if x in starts and y not in ends and not ends.isdisjoint(parents[y])
    }
    ended = ~criteria.dependent(test([(*edge, *given) for edge, given in sets.items()]))
    return dict(compress(sets.items(), ended))


def _common_causes(
    proposal: Proposal, edges: Sequence[Edge], test: ColumnTest, criteria: Criteria
) -> dict[Edge, Given]:
    """Find the links that the parent's own parents end, with or without the child's other parents.

    The score takes a cheap stand-in for a cause whose many values would cost it too much.
    """
    parents = proposal.parents
    own = {(x, y): parents[x] for x, y in edges if parents[x]}
    both = {(x, y): tuple({*given, *parents[y]} - {x}) for (x, y), given in own.items()}
    for sets in (own, both):
        ended = criteria.independent(test([(*edge, *sets[edge]) for edge in own]))
        own = dict(compress(own.items(), ended))
    return own


def _common_effects(
    proposal: Proposal, edges: Sequence[Edge], test: ColumnTest, criteria: Criteria
) -> dict[Edge, Given]:
    """Find the links that appear only given a common effect, each with its separating set."""
    questions = [(*edge, *given) for edge in edges for given in _smaller_sets(proposal, *edge)]
    found = test.screen(questions)
    # Each link is put to the test with the set that comes nearest to ending it.
    nearest: dict[Edge, Given] = {}
    for place in np.lexsort((found.effect, -found.p, ~criteria.independent(found), found.df == 0)):
        x, y, *given = questions[place]
        nearest.setdefault((x, y), tuple(given))
    ended = criteria.independent(test([(*edge, *given) for edge, given in nearest.items()]))
    return dict(compress(nearest.items(), ended))


def _shared_products(
    proposal: Proposal, edges: Sequence[Edge], test: ColumnTest, criteria: Criteria
) -> dict[Edge, Given]:
    """Find the links that two shared children end, though the cheap test does not see it.

    Those are really causes whose effects do not add, which an additive score likes to put last.
    """
    parents, sets = proposal.parents, {}
    for x, y in edges:
        if len(shared := [z for z, own in parents.items() if x in own and y in own]) > 1:
            sets[x, y] = tuple(sorted({*shared, *parents[y]} - {x}))
    questions = [(*edge, *given) for edge, given in sets.items()]
    # Only a strong misfit can have moved them.
    strong = test.screen(questions).effect > tuning.LEAST_ORDERING_CORRELATION
    ended = criteria.independent(test(list(compress(questions, strong))))
    return dict(compress(compress(sets.items(), strong), ended))


def _smaller_sets(proposal: Proposal, x: int, y: int) -> Iterator[Given]:
    """Yield sets that may separate x from its child y, if a hidden cause made the score join them.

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
