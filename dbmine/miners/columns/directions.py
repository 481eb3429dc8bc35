"""Arrowheads: from colliders that tests confirm, from what the user knows, and what follows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from operator import attrgetter

from dbmine.miners.columns.skeleton import Edge, Skeleton
from dbmine.miners.columns.tester import Tester
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.stats import tuning
from dbmine.stats.families import normal_share

Triple = tuple[int, int, int]

_KNOWN = ("root", "leaf", "tier")
_stability = attrgetter("stability")


@dataclass(frozen=True)
class Direction:
    """The evidence for an arrowhead, which says that its end does not cause the other."""

    stability: float
    # `ccu`, `y`, `lcd`, `root`, `leaf` or `tier`.
    evidence: str
    # The third column of the best pattern, and how many columns gave one.
    witness: int | None = None
    witnesses: int = 0


@dataclass
class Orienter:
    """Finds the arrowheads. That of `heads[a, b]` is at b."""

    skeleton: Skeleton
    tester: Tester
    knowledge: Knowledge
    heads: dict[Edge, Direction] = field(default_factory=dict)
    # Colliders (x, middle, y) that the data show, whose arrow from x the user's knowledge forbids.
    contradicted: list[Triple] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._parents = self.skeleton.proposal.parents
        self._place = {column: place for place, column in enumerate(self._parents)}
        self._firmness = self.skeleton.neighbours
        self._leads: dict[Triple, float] = {}
        self._witnesses: dict[Edge, set[int]] = {}

    def run(self) -> None:
        """Knowledge, then colliders, then Meek's rules until nothing changes."""
        self._obey()
        self._find_colliders()
        while sum(self._offer(*found) for found in list(self._consequences())):
            pass
        self._doubt_clusters()
        for edge, head in self.heads.items():
            count = len(self._witnesses.get(edge, ()))
            self.heads[edge] = Direction(head.stability, head.evidence, head.witness, count)

    def _obey(self) -> None:
        knowledge = self.knowledge
        for x, y in self.skeleton.firmness:
            for cause, effect in ((x, y), (y, x)):
                if knowledge.forbids(effect, cause) and not knowledge.roots[effect]:
                    reason = knowledge.reason(effect, cause)
                    self.heads[cause, effect] = Direction(self._firmness[x][y], reason)

    def _find_colliders(self) -> None:
        """Given a collider, its two ends are more dependent; given the middle of a chain, less."""
        triples = {triple: self._separator(triple) for triple in self._open_triples()}
        self.tester.prepare(
            (x, y, each) for (x, z, y), given in triples.items() for each in (given | {z}, given)
        )
        for (x, z, y), given in triples.items():
            apart, joined = self.tester(x, y, given), self.tester(x, y, given | {z})
            # Every rule assumes that something separates the ends.
            if self.tester.sure(apart) and self.tester.sure(joined):
                continue
            lead = self._leads[x, z, y] = self._leads[y, z, x] = joined.lead_over(apart)
            if x in self._parents[z] and y in self._parents[z]:
                if lead < tuning.CONFIRMING_LEAD:
                    continue
            elif lead < tuning.OVERRULING_LEAD or not self.tester.independent(apart):
                continue
            chance = normal_share((lead - tuning.CONFIRMING_LEAD) / math.sqrt(2))
            chance *= self._firmness[z][x] * self._firmness[z][y]
            refused = [(a, z, b) for a, b in ((x, y), (y, x)) if self._forbidden(a, z)]
            if refused and self.tester.dependent(joined):
                self.contradicted += refused
            for cause, witness in ((x, y), (y, x)):
                self._offer(cause, z, Direction(chance, "ccu", witness))

    def _open_triples(self) -> Iterator[Triple]:
        """Two links that meet, their ends unlinked; but not the forks of the proposal."""
        removed = self.skeleton.separators
        for z, neighbours in self._firmness.items():
            for x, y in combinations(sorted(neighbours, key=self._place.__getitem__), 2):
                if y not in self._firmness[x] and (x in self._parents[z] or (x, y) in removed):
                    yield x, z, y

    def _separator(self, triple: Triple) -> set[int]:
        """Columns that separate the ends, with or without the middle, which is left out."""
        x, z, y = triple
        return {*self.skeleton.separators.get((x, y), self._parents[y])} - {x, z}

    def _consequences(self) -> Iterator[tuple[int, int, Direction]]:
        """Meek's rules, on the links that the proposal directs the same way."""
        heads, linked = self.heads, self._firmness
        for (x, y), firmness in self.skeleton.firmness.items():
            if (y, x) in heads:
                continue
            yield from ((x, y, head) for head in self._onward(x, y))
            between = [w for w in linked[x] if (w, y) in heads and (y, w) not in heads]
            for w in between:
                # x → w → y, so y → x would close a cycle.
                if (x, w) in heads and (w, x) not in heads:
                    chance = min(heads[x, w].stability, heads[w, y].stability) * firmness
                    yield x, y, Direction(chance, "y", w)
            for v, w in combinations(between, 2):
                # v → y ← w, and v – x – w is no collider, so x is a cause of one of them.
                if w not in linked[v] and not ((v, x) in heads and (w, x) in heads):
                    chance = min(heads[v, y].stability, heads[w, y].stability) * firmness
                    yield x, y, Direction(chance, "y", v)

    def _onward(self, x: int, y: int, least_lead: float = 0) -> Iterator[Direction]:
        """If w → x – y is no collider, x is a cause of y, and no hidden cause joins them."""
        heads, linked = self.heads, self._firmness
        for w in linked[x]:
            if (w, x) in heads and (lead := -self._leads.get((w, x, y), 0)) > least_lead:
                chance = heads[w, x].stability * linked[x][y] * normal_share(lead / math.sqrt(2))
                yield Direction(chance, "lcd" if heads[w, x].evidence == "root" else "y", w)

    def _doubt_clusters(self) -> None:
        """Where a hidden cause may join two columns, keep only a direction that rules it out."""
        claimed = [
            edge
            for edge, head in self.heads.items()
            if edge[::-1] not in self.heads and head.evidence not in _KNOWN
        ]
        proofs = {
            edge: max(self._onward(*edge, tuning.OVERRULING_LEAD), key=_stability, default=None)
            for edge in claimed
            if self.skeleton.is_clustered(*edge)
        }
        for edge, proof in proofs.items():
            del self.heads[edge]
            if proof:
                self._offer(*edge, proof)

    def _forbidden(self, cause: int, effect: int) -> bool:
        return bool(self.knowledge.forbids(cause, effect))

    def _offer(self, cause: int, effect: int, head: Direction) -> bool:
        """Keep an arrowhead if it is allowed and the best so far, and say whether it was."""
        if self._forbidden(cause, effect):
            return False
        if head.witness is not None:
            self._witnesses.setdefault((cause, effect), set()).add(head.witness)
        held = self.heads.get((cause, effect))
        if held and (held.evidence in _KNOWN or held.stability >= head.stability):
            return False
        self.heads[cause, effect] = head
        return True
