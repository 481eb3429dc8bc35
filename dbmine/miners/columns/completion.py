"""The links that the score could not afford, but that tests are sure of.

A further parent multiplies a column's table, so the score drops true causes of a column that has
many. A test only asks whether the dependence is there.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from dbmine.miners.columns.proposal import Proposal
from dbmine.miners.columns.tester import Tester
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.stats import tuning


def completed(
    proposal: Proposal,
    partners: Mapping[int, Sequence[int]],
    tester: Tester,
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
    while untried:
        tester.prepare((x, y, parents[y]) for y, own in untried.items() for x in own)
        excess = {
            y: {x: test.excess for x in own if tester.sure(test := tester(x, y, parents[y]))}
            for y, own in untried.items()
        }
        best = {y: max(own, key=own.__getitem__) for y, own in excess.items() if own}
        # A stand-in for a missing parent loses its link once its own parents are given.
        trials = [(x, y, {*parents[x], *parents[y]} - {x, y}) for y, x in best.items()]
        tester.prepare(trials)
        for x, y, given in trials:
            if (
                tester.sure(test := tester(x, y, given))
                and test.effect >= tuning.LEAST_COMPLETING_PHI
            ):
                parents[y] = tuple(sorted((*parents[y], x)))
        untried = {y: [other for other in excess[y] if other != x] for y, x in best.items()}
    return replace(proposal, parents=parents)
