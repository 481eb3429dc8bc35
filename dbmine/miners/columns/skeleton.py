"""The proposed links that tests confirm: the pruning step of Ogarrio et al.'s GFCI."""

from collections.abc import Iterator, Sequence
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

    def is_clustered(self, x: int, y: int) -> bool:
        """Say whether the ends of a link look like two of the effects of one hidden cause.

        Such effects are all linked, and each explains much of the others' links. So the signs are
        four columns that are all linked, or three with little left of this link.
        """
        linked = self.stability
        shared = linked[x].keys() & linked[y].keys()
        is_weak = self.effects[(x, y) if (x, y) in self.effects else (y, x)] < tuning.REMNANT_PHI
        return (bool(shared) and is_weak) or any(v in linked[w] for v, w in combinations(shared, 2))


def confirm(proposal: Proposal, test: ColumnTest, criteria: Criteria) -> Skeleton:
    """Keep each proposed link that holds given the child's other parents, unless a set ends it."""
    parents = proposal.parents
    edges = sorted((x, y) for y, own in parents.items() for x in own)
    found = test([(x, y, *(z for z in parents[y] if z != x)) for x, y in edges])
    holds = criteria.dependent(found) & ~test.too_thin(edges)
    edges, found = list(compress(edges, holds)), found[holds]
    separators = _common_causes(proposal, edges, test, criteria)
    separators |= _common_effects(
        proposal, [x for x in edges if x not in separators], test, criteria
    )
    # To be found again, a link must pass the test and still be worth its price to the score. One
    # that the score did not propose is credited with its whole statistic.
    worth = np.array(
        [proposal.worth.get(x, y) for x, y in zip(edges, found.statistic, strict=True)]
    )
    by_score = found.statistic - 2 * worth * found.n / proposal.n
    chances = found.chance_above(np.maximum(criteria.needed(found), by_score))
    effects = {}
    stability: dict[int, dict[int, float]] = {column: {} for column in parents}
    for (x, y), effect, chance in zip(edges, found.effect, chances.tolist(), strict=True):
        if (x, y) not in separators:
            effects[x, y] = effect
            stability[x][y] = stability[y][x] = chance
    return Skeleton(proposal, effects, stability, separators)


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
    found = test(questions)
    ended = criteria.independent(found)
    separators: dict[Edge, Given] = {}
    for place in np.argsort(-found.p, kind="stable"):
        if ended[place]:
            x, y, *given = questions[place]
            separators.setdefault((x, y), tuple(given))
    return separators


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
