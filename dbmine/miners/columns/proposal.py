"""The graph that the score proposes: a search over orders that asks for its counts in rounds."""

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dbmine.journal import progress
from dbmine.miners.columns.orders import Families, Order, as_set, members
from dbmine.miners.columns.protocols import UNITS, Edge, Family, Given, Score
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.stats import tuning
from dbmine.stats.independence import Question


@dataclass(frozen=True)
class Proposal:
    """The acyclic graph with the best score that the search found."""

    # By column, in an order that has parents first.
    parents: dict[int, Given]
    # By (parent, child): the nats that the score would lose without the edge.
    worth: dict[Edge, float]
    # The number of rows that it was scored on.
    n: int

    def questions(self) -> list[Question]:
        """Return for each edge, in order, its test given the child's other parents."""
        edges = sorted((x, y) for y, own in self.parents.items() for x in own)
        return [(x, y, *(z for z in self.parents[y] if z != x)) for x, y in edges]


class _Beside:
    """A `Score` of what a family gains beside the parents that its child is `required` to have."""

    def __init__(self, score: Score, required: Mapping[int, Given]) -> None:
        self._score, self._required, self.n = score, required, score.n
        judged = [family for family in required.items() if score.allows(*family)]
        self._base = dict(zip((y for y, _ in judged), score.gains(judged), strict=True))

    def allows(self, child: int, parents: Given) -> bool:
        return self._score.allows(*self._whole(child, parents))

    def gains(self, families: Sequence[Family]) -> list[int]:
        gains = self._score.gains([self._whole(*family) for family in families])
        return [x - self._base.get(y, 0) for x, (y, _) in zip(gains, families, strict=True)]

    def _whole(self, child: int, parents: Given) -> Family:
        return child, tuple(sorted({*parents, *self._required.get(child, ())}))


class Proposer:
    """Improves an order with the families scored so far, scores those it lacked, and repeats."""

    def __init__(
        self,
        partners: Mapping[int, Sequence[int]],
        score: Score,
        knowledge: Knowledge,
        fixed: Mapping[int, Given],
        required: Mapping[int, Given],
        first: int | None = None,
        outline: Proposal | None = None,
    ) -> None:
        """Prepare a search among the keys of `partners`, which are ranked as by `Pairs.partners`.

        A column in `fixed` has just those parents. One in `required` has at least those. Each
        starts with its `first` partners as candidates, by default a few. The search starts from the
        order of any `outline`, and turns none of its edges round.
        """
        self._score = _Beside(score, required) if required else score
        self._knowledge, self._fixed, self._known = knowledge, fixed, {**required, **fixed}
        self._partners = partners
        columns, tiers = np.array(list(partners), np.intp), knowledge.tiers
        later = {x: columns[tiers[columns] > tiers[x]].tolist() for x in partners}
        for child, own in (*self._known.items(), *(outline.parents.items() if outline else ())):
            for parent in own:
                later[parent].append(child)
        self._families = {x: Families(as_set(set(later[x]))) for x in partners}
        start = sorted(partners, key=lambda x: (np.nan_to_num(tiers[x]), x in self._known))
        self._order = Order(list(outline.parents) if outline else start, self._families)
        self._candidates = dict.fromkeys(partners, 0)
        # By column and parent set, the candidates that it has been grown by.
        self._tried: dict[int, dict[int, int]] = {x: {} for x in partners}
        for column in partners:
            for other in later[column]:
                self._order.relate(column, other)
            for other in self._partners[column][: first or tuning.FIRST_PARTNERS]:
                self._nominate(column, other)

    def run(self) -> Proposal:
        """Search, and return the best graph found."""
        self._try({x: _grown(0, each) for x, each in self._candidates.items()})
        self._search()
        return self._proposal()

    def restart(self, times: int) -> Proposal:
        """After `run`, search again from so many shuffled orders, and return the best graph of all.

        Where most columns are linked, one search can stop far from the best order.
        """
        order, draw = self._order, random.Random(0)
        for _ in range(times):
            best = order.columns()
            order.arrange(draw.sample(sorted(best), len(best)))
            self._search()
            score, found = order.score(), order.columns()
            order.arrange(best)
            if score > order.score():
                order.arrange(found)
        return self._proposal()

    def _search(self) -> None:
        """Climb. Then turn edges round, try further parents and climb again, while that pays."""
        order = self._order
        last, score = -math.inf, self._climb()
        while score > last:
            self._tuck_all()
            order.settle(order.columns())
            self._try(self._lacking())
            self._try(self._further())
            last, score = score, self._climb()

    def _climb(self) -> int:
        """Move columns and score the families that they lack, until the score stays. Return it."""
        order, last = self._order, -math.inf
        while True:
            progress("Searching the graph of columns")
            order.settle(order.columns())
            if (score := order.score()) <= last or not self._try(self._lacking()):
                return score
            last = score

    def _nominate(self, a: int, b: int) -> None:
        """Make each of two columns a candidate parent of the other, where that is allowed."""
        self._order.relate(a, b)
        self._candidates[a] |= self._may_cause(b, a) << b
        self._candidates[b] |= self._may_cause(a, b) << a

    def _may_cause(self, parent: int, child: int) -> bool:
        # Two roots or two leaves may still be linked, and the graph must hold that somehow.
        forbids = self._knowledge.forbids
        return child not in self._fixed and bool(
            not forbids(parent, child) or forbids(child, parent)
        )

    def _lacking(self) -> dict[int, list[int]]:
        """Return, by column, the parent sets one parent away from those that moves would use."""
        wanted: dict[int, list[int]] = {}
        for column, families in self._families.items():
            allowed: dict[int, int] = {}
            for before, (_, parents) in families.answers.items():
                allowed[parents] = allowed.get(parents, 0) | before
            own, tried = wanted.setdefault(column, []), self._tried[column]
            for parents, before in allowed.items():
                others = before & self._candidates[column]
                own += _grown(parents, others & ~tried.get(parents, 0))
                if parents not in tried:
                    own += (parents ^ 1 << x for x in members(parents))
                tried[parents] = tried.get(parents, 0) | others
        return wanted

    def _further(self) -> dict[int, list[int]]:
        """Return, by column, its parents with one added or exchanged from beyond its candidates."""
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
                [x for x in self._partners[column] if before >> x & 1][: tuning.FURTHER_PARTNERS]
            )
            for neighbour in members(near[column]):
                others |= near[neighbour]
            others = as_set(x for x in members(others & before) if self._may_cause(x, column))
            wanted[column] = _grown(own, others)
            for parent in members(own):
                wanted[column] += _grown(own ^ 1 << parent, others & near[parent])
            before |= 1 << column
        return wanted

    def _try(self, wanted: Mapping[int, Sequence[int]]) -> bool:
        """Score each column's wanted parent sets, and say whether any beats all its subsets."""
        trials = []
        for column, sets in wanted.items():
            scores = self._families[column].scores
            for parents in sets:
                if parents not in scores:
                    scores[parents] = 0
                    if self._score.allows(column, members(parents)):
                        trials.append((column, parents))
        gains = self._score.gains([(column, members(parents)) for column, parents in trials])
        useful = False
        for (column, parents), gain in zip(trials, gains, strict=True):
            own, outside = self._families[column], parents & ~self._candidates[column]
            so_far = own.best(parents | self._order.before[column])[0]
            if outside and gain <= so_far:
                own.scores[parents] = gain
            elif own.add(parents, gain):
                useful = True
                for parent in members(outside):
                    self._nominate(column, parent)
        return useful

    def _tuck_all(self) -> None:
        """Try each edge the other way round."""
        order = self._order
        for child in order.columns():
            for parent in members(order.parents(child)):
                if order.parents(child) >> parent & 1:
                    order.tuck(parent, child)
            order.renumber()

    def _proposal(self) -> Proposal:
        order = self._order
        parents = {x: members(order.parents(x)) for x in order.columns()}
        edges = [(x, child) for child, own in parents.items() for x in own]
        less = self._score.gains([(y, tuple(z for z in parents[y] if z != x)) for x, y in edges])
        worth = {
            (x, y): (self._families[y].scores[as_set(parents[y])] - without) / UNITS
            for (x, y), without in zip(edges, less, strict=True)
        }
        place = {column: i for i, column in enumerate(parents)}
        for y, own in self._known.items():
            parents[y] = tuple(sorted({*parents[y], *(x for x in own if place[x] < place[y])}))
        return Proposal(parents, worth, self._score.n)


def _grown(parents: int, others: int) -> list[int]:
    return [parents | 1 << x for x in members(others & ~parents)]
