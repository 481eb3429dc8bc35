"""The graph that the score proposes: a search over orders that asks for its counts in rounds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dbmine.counting.covers import Columns
from dbmine.journal import progress
from dbmine.miners.columns.orders import Families, Order, as_set, members
from dbmine.miners.columns.score import UNITS, Score
from dbmine.miners.shared.knowledge import Knowledge

# A column's first candidates are its surest partners. Later it tries this many more.
_FIRST_PARTNERS = 6
_FURTHER_PARTNERS = 24
_MOST_ROUNDS = 60
_TUCK_SWEEPS = 2


@dataclass(frozen=True)
class Proposal:
    """An acyclic graph."""

    # By column, in an order that has parents first.
    parents: dict[int, Columns]
    # By (parent, child): the nats that the score would lose without the edge.
    worth: dict[tuple[int, int], float]


class Proposer:
    """Improves an order with the families scored so far, scores those it lacked, and repeats."""

    def __init__(
        self,
        partners: Mapping[int, Sequence[int]],
        score: Score,
        knowledge: Knowledge,
        fixed: Mapping[int, int],
    ) -> None:
        """`fixed` gives the one parent of each column that is a function of another."""
        self._score, self._knowledge, self._fixed = score, knowledge, fixed
        self._partners = partners
        columns, tiers = np.array(list(partners), np.intp), knowledge.tiers
        later = {x: columns[tiers[columns] > tiers[x]].tolist() for x in partners}
        for child, parent in fixed.items():
            later[parent].append(child)
        self._families = {x: Families(as_set(set(later[x]))) for x in partners}
        start = sorted(partners, key=lambda x: (np.nan_to_num(tiers[x]), x in fixed))
        self._order = Order(start, self._families)
        self._candidates = dict.fromkeys(partners, 0)
        for column in partners:
            for other in later[column]:
                self._order.relate(column, other)
            for other in self._partners[column][:_FIRST_PARTNERS]:
                self._nominate(column, other)

    def run(self) -> Proposal:
        """Search until no family that the order could use is left unscored."""
        order = self._order
        unsettled = self._try({x: self._grown(x, 0, each) for x, each in self._candidates.items()})
        for done in range(_MOST_ROUNDS):
            progress("Searching the graph of columns", done)
            order.settle(order.columns())
            if unsettled := self._try(self._lacking()):
                continue
            gained = self._tuck_all()
            order.settle(order.columns())
            unsettled = self._try(self._lacking()) | self._try(self._further())
            if not unsettled and not gained:
                break
        order.settle(order.columns())
        return self._proposal()

    def _nominate(self, a: int, b: int) -> None:
        self._order.relate(a, b)
        self._candidates[a] |= self._may_cause(b, a) << b
        self._candidates[b] |= self._may_cause(a, b) << a

    def _may_cause(self, parent: int, child: int) -> bool:
        # Two roots or two leaves may still be linked, and the graph must hold that somehow.
        forbids = self._knowledge.forbids
        return child not in self._fixed and bool(
            not forbids(parent, child) or forbids(child, parent)
        )

    def _grown(self, column: int, parents: int, others: int) -> list[int]:
        return [parents | 1 << x for x in members(others & ~parents)]

    def _lacking(self) -> dict[int, list[int]]:
        """One step of growing and shrinking, for each parent set that a move would have used."""
        wanted = {}
        for column, families in self._families.items():
            allowed: dict[int, int] = {}
            for before, (_, parents) in families.answers.items():
                allowed[parents] = allowed.get(parents, 0) | before
            wanted[column] = [
                each
                for parents, before in allowed.items()
                for each in (
                    *self._grown(column, parents, before & self._candidates[column]),
                    *(parents ^ 1 << x for x in members(parents)),
                )
            ]
        return wanted

    def _further(self) -> dict[int, list[int]]:
        """Each family with one more parent, or one exchanged, from beyond its candidates."""
        order = self._order
        parents = {x: order.parents(x) for x in self._families}
        near = dict(parents)
        for child, own in parents.items():
            for parent in members(own):
                near[parent] |= 1 << child
        wanted, before = {}, 0
        for column in order.columns():
            own = parents[column]
            others = as_set(
                [x for x in self._partners[column] if before >> x & 1][:_FURTHER_PARTNERS]
            )
            for neighbour in members(near[column]):
                others |= near[neighbour]
            others = as_set(x for x in members(others & before) if self._may_cause(x, column))
            wanted[column] = self._grown(column, own, others)
            for parent in members(own):
                wanted[column] += self._grown(column, own ^ 1 << parent, others & near[parent])
            before |= 1 << column
        return wanted

    def _try(self, wanted: Mapping[int, Sequence[int]]) -> bool:
        """Score the parent sets, and say whether any is better than its parts."""
        families = [
            (column, tuple(members(parents)))
            for column, sets in wanted.items()
            for parents in dict.fromkeys(sets)
            if parents not in self._families[column].scores
        ]
        for column, parents in families:
            self._families[column].scores[as_set(parents)] = 0
        families = [family for family in families if self._score.allows(*family)]
        useful = False
        for (column, parents), gain in zip(families, self._score.gains(families), strict=True):
            own = self._families[column]
            so_far = own.best(as_set(parents) | self._order.before[column])[0]
            outside = as_set(parents) & ~self._candidates[column]
            if outside and gain <= so_far:
                own.scores[as_set(parents)] = gain
            elif own.add(as_set(parents), gain):
                useful = True
                for parent in members(outside):
                    self._nominate(column, parent)
        return useful

    def _tuck_all(self) -> bool:
        """Try each edge the other way round, and say whether that gained."""
        order, gained = self._order, False
        for _ in range(_TUCK_SWEEPS):
            for child in order.columns():
                for parent in members(order.parents(child)):
                    if order.parents(child) >> parent & 1:
                        gained |= order.tuck(parent, child) > 0
                order.renumber()
        return gained

    def _proposal(self) -> Proposal:
        order = self._order
        parents = {x: tuple(members(order.parents(x))) for x in order.columns()}
        edges = [(x, child) for child, own in parents.items() for x in own]
        less = self._score.gains([(y, tuple(z for z in parents[y] if z != x)) for x, y in edges])
        worth = {
            (x, y): (self._families[y].scores[as_set(parents[y])] - without) / UNITS
            for (x, y), without in zip(edges, less, strict=True)
        }
        return Proposal(parents | {y: (x,) for y, x in self._fixed.items()}, worth)
