"""Arrowheads: from colliders that tests confirm, from what the user knows, and what follows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, compress
from operator import attrgetter

from dbmine.miners.columns.criteria import Criteria
from dbmine.miners.columns.protocols import ColumnTest, Edge
from dbmine.miners.columns.skeleton import Skeleton
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.options import KNOWLEDGE_OPTIONS
from dbmine.stats import tuning
from dbmine.stats.independence import chance_of_lead

Triple = tuple[int, int, int]

_stability = attrgetter("stability")


@dataclass(frozen=True)
class Direction:
    """The evidence for an arrowhead, which says that its end does not cause the other."""

    # The probability that a new sample of the same size gives the arrowhead again.
    stability: float
    # One of `EVIDENCE` in miners/shared/links.py.
    evidence: str
    # The third column of the best pattern, and how many columns gave one.
    witness: int | None = None
    witnesses: int = 0

    @property
    def is_known(self) -> bool:
        """Whether it comes from what the user knows, and not from the data."""
        return self.evidence in KNOWLEDGE_OPTIONS


def orient(
    skeleton: Skeleton, test: ColumnTest, criteria: Criteria, knowledge: Knowledge
) -> tuple[dict[Edge, Direction], list[Triple]]:
    """Find the arrowheads of a skeleton's links; that under the key (a, b) is at b.

    Also return the colliders (x, middle, y) that the data show, but whose arrow from x the user's
    knowledge forbids.
    """
    orienter = _Orienter(skeleton, knowledge)
    orienter.obey_knowledge()
    contradicted = orienter.find_colliders(test, criteria)
    orienter.apply_meeks_rules()
    orienter.doubt_hidden_causes(criteria.remnant)
    heads = {
        edge: replace(head, witnesses=len(orienter.witnesses.get(edge, ())))
        for edge, head in orienter.heads.items()
    }
    return heads, contradicted


def _halved(head: Direction) -> Direction:
    """Return an arrowhead that is no better than a toss-up."""
    return replace(head, stability=head.stability / 2)


class _Orienter:
    """The arrowheads found so far, and the steps that add to them."""

    def __init__(self, skeleton: Skeleton, knowledge: Knowledge) -> None:
        self.skeleton, self.knowledge = skeleton, knowledge
        self.heads: dict[Edge, Direction] = {}
        self.witnesses: dict[Edge, set[int]] = {}
        self._parents, self._linked = skeleton.proposal.parents, skeleton.stability
        # By (end, middle, end): by how many standard errors the middle raises the ends' dependence.
        self._leads: dict[Triple, float] = {}
        # Those whose ends are surely dependent, but no longer so given the middle.
        self._chains: set[Triple] = set()

    def obey_knowledge(self) -> None:
        """Direct each link whose other direction the user has ruled out."""
        knowledge = self.knowledge

        def ruled_out(cause: int, effect: int) -> bool:
            return bool(knowledge.roots[effect] or knowledge.denies(cause, effect))

        for x, y in self.skeleton.links:
            for cause, effect in ((x, y), (y, x)):
                if knowledge.forbids(effect, cause) and not ruled_out(cause, effect):
                    reason = knowledge.reason(effect, cause)
                    self.heads[cause, effect] = Direction(self._linked[x][y], reason)

    def find_colliders(self, test: ColumnTest, criteria: Criteria) -> list[Triple]:
        """Add the arrowheads of colliders, and return those that the user's knowledge forbids.

        Given a collider, its two ends are more dependent; given the middle of a chain, less.
        """
        triples = {triple: self._separator(triple) for triple in self._open_triples()}
        found = test(
            [(x, y, *each) for (x, z, y), given in triples.items() for each in (given | {z}, given)]
        )
        joined, apart = found[::2], found[1::2]
        # Every rule assumes that something separates the ends.
        separable = ~(criteria.sure(apart) & criteria.sure(joined))
        leads = joined.lead_over(apart).tolist()
        for x, z, y in compress(triples, criteria.sure(apart) & ~criteria.sure(joined)):
            self._chains |= {(x, z, y), (y, z, x)}
        judged = zip(
            triples, leads, criteria.independent(apart), criteria.dependent(joined), strict=True
        )
        contradicted = []
        for (x, z, y), lead, independent_apart, dependent_joined in compress(judged, separable):
            self._leads[x, z, y] = self._leads[y, z, x] = lead
            if x in self._parents[z] and y in self._parents[z]:
                if lead < tuning.CONFIRMING_LEAD:
                    continue
            elif lead < tuning.OVERRULING_LEAD or not independent_apart:
                continue
            chance = chance_of_lead(lead - tuning.CONFIRMING_LEAD)
            chance *= self._linked[z][x] * self._linked[z][y]
            for cause, witness in ((x, y), (y, x)):
                if dependent_joined and self.knowledge.forbids(cause, z):
                    contradicted.append((cause, z, witness))
                self._offer(cause, z, Direction(chance, "ccu", witness))
        return contradicted

    def apply_meeks_rules(self) -> None:
        """Add the arrowheads that follow from the others, until nothing changes."""
        while sum(self._offer(*found) for found in list(self._consequences())):
            pass

    def _open_triples(self) -> Iterator[Triple]:
        """Yield (x, z, y) where z is linked with both and they are not, but for proposed forks."""
        place = {column: i for i, column in enumerate(self._parents)}
        removed = self.skeleton.separators
        for z, neighbours in self._linked.items():
            for x, y in combinations(sorted(neighbours, key=place.__getitem__), 2):
                if y not in self._linked[x] and (x in self._parents[z] or (x, y) in removed):
                    yield x, z, y

    def _separator(self, triple: Triple) -> set[int]:
        """Return a separating set of the triple's ends, less its middle."""
        x, z, y = triple
        return {*self.skeleton.separators.get((x, y), self._parents[y])} - {x, z}

    def _consequences(self) -> Iterator[tuple[int, int, Direction]]:
        """Yield (cause, effect, head) by Meek's rules, where the proposal has that direction."""
        heads, linked = self.heads, self._linked
        for x, y in self.skeleton.links:
            if (y, x) in heads:
                continue
            yield from ((x, y, head) for head in self._onward(x, y))
            between = [w for w in linked[x] if (w, y) in heads and (y, w) not in heads]
            for w in between:
                # x → w → y, so y → x would close a cycle.
                if (x, w) in heads and (w, x) not in heads:
                    chance = min(heads[x, w].stability, heads[w, y].stability) * linked[x][y]
                    yield x, y, Direction(chance, "y", w)
            for v, w in combinations(between, 2):
                # v → y ← w, and v – x – w is no collider, so x is a cause of one of them.
                if w not in linked[v] and not ((v, x) in heads and (w, x) in heads):
                    chance = min(heads[v, y].stability, heads[w, y].stability) * linked[x][y]
                    yield x, y, Direction(chance, "y", v)

    def _onward(self, x: int, y: int, least_lead: float = 0) -> Iterator[Direction]:
        """Yield an arrowhead at y for each w → x – y that is no collider.

        Then x is a cause of y, and no hidden cause joins them.
        """
        heads, linked = self.heads, self._linked
        for w in linked[x]:
            if (w, x) in heads and (lead := -self._leads.get((w, x, y), 0)) > least_lead:
                chance = heads[w, x].stability * linked[x][y] * chance_of_lead(lead)
                yield Direction(chance, "lcd" if heads[w, x].evidence == "root" else "y", w)

    def doubt_hidden_causes(self, remnant: float) -> None:
        """Where a hidden cause may join two columns, keep only a direction that rules it out.

        It may where they are in a cluster, or where the supposed cause leans to being a collider
        between its effect and a third column, though too little for a second arrowhead.
        """
        claimed = [
            edge
            for edge, head in self.heads.items()
            if edge[::-1] not in self.heads and not head.is_known
        ]
        leaning = {(z, y) for (_, z, y), lead in self._leads.items() if lead > tuning.LEANING_LEAD}
        proofs = {
            edge: max(self._onward(*edge, tuning.OVERRULING_LEAD), key=_stability, default=None)
            for edge in claimed
            if edge in leaning or self.skeleton.is_clustered(*edge, remnant)
        }
        for edge, proof in proofs.items():
            del self.heads[edge]
            if proof:
                # Among many links, some dependence always falls a little. Only its end is proof,
                # and without that a direction needs a link that is more than a remnant.
                onward = self._onward(*edge, tuning.OVERRULING_LEAD)
                chains = (x for x in onward if (x.witness, *edge) in self._chains)
                doubtful = _halved(proof) if self.skeleton.effect(*edge) >= remnant else None
                if head := max(chains, key=_stability, default=doubtful):
                    self._offer(*edge, head)
        # What followed only from a withdrawn arrowhead is in doubt too.
        withdrawn = proofs.keys() - self.heads.keys()
        while shaken := [
            (x, y)
            for (x, y), head in self.heads.items()
            if head.evidence == "y" and (head.witness, x) in withdrawn and (x, y) not in withdrawn
        ]:
            for edge in shaken:
                self.heads[edge] = _halved(self.heads[edge])
            withdrawn.update(shaken)

    def _offer(self, cause: int, effect: int, head: Direction) -> bool:
        """Keep an arrowhead if it is allowed and the best so far, and say whether it was."""
        if self.knowledge.forbids(cause, effect):
            return False
        if head.witness is not None:
            self.witnesses.setdefault((cause, effect), set()).add(head.witness)
        held = self.heads.get((cause, effect))
        if held and (held.is_known or held.stability >= head.stability):
            return False
        self.heads[cause, effect] = head
        return True
