"""The links that the score could not afford, but that tests are sure of.

A further parent multiplies a column's table, so the score drops true causes of a column that has
many. A test only asks whether the dependence is there.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import compress

from dbmine.miners.columns.criteria import Criteria
from dbmine.miners.columns.proposal import Proposal
from dbmine.miners.columns.protocols import ColumnTest
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.stats import tuning


def complete(
    proposal: Proposal,
    partners: Mapping[int, Sequence[int]],
    test: ColumnTest,
    criteria: Criteria,
    knowledge: Knowledge,
    fixed: Collection[int],
) -> Proposal:
    """Give each column but the `fixed` its strongest missing parent, for as long as it has one."""
    order = sorted(proposal.parents, key=lambda x: (not knowledge.roots[x], knowledge.leaves[x]))
    parents = {column: proposal.parents[column] for column in order}
    place = {column: i for i, column in enumerate(order)}
    untried = {
        y: [x for x in partners[y] if place[x] < place[y] and x not in own][
            : tuning.COMPLETING_PARTNERS
        ]
        for y, own in parents.items()
        if y not in fixed
    }
    while questions := [(x, y, *parents[y]) for y, own in untried.items() for x in own]:
        # The full test can only lessen what the cheap one finds.
        questions = [*compress(questions, criteria.sure(test.screen(questions)))]
        found = test(questions)
        excess: dict[int, dict[int, float]] = {}
        sure = criteria.sure(found)
        for (x, y, *_), each in zip(compress(questions, sure), found.excess[sure], strict=True):
            excess.setdefault(y, {})[x] = each
        best = {y: max(own, key=own.__getitem__) for y, own in excess.items()}
        # A stand-in for a missing parent loses its link once its own parents are given.
        trials = [(x, y, *{*parents[x], *parents[y]} - {x, y}) for y, x in best.items()]
        found = test(trials)
        holds = criteria.sure(found) & (found.effect >= tuning.LEAST_COMPLETING_PHI)
        for x, y, *_ in compress(trials, holds):
            parents[y] = tuple(sorted((*parents[y], x)))
        untried = {y: [other for other in excess[y] if other != x] for y, x in best.items()}
    return replace(proposal, parents=parents)
