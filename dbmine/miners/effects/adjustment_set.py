"""What to hold fixed for a cause's total effect, from the graph and from what the user knows.

A cause's own parents block every back-door path (Pearl). The outcome's other parents make the
estimate more precise, and guard against a missed link, unless the cause may affect them.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

from dbmine.miners.columns.discovery import ColumnGraph
from dbmine.output.wording import STABLE
from dbmine.stats import tuning


@dataclass(frozen=True)
class NamedGraph:
    """A graph of columns by their names."""

    neighbours: dict[str, set[str]]
    # By (x, y), the stability of the arrowhead at y, which says that y does not cause x.
    heads: dict[tuple[str, str], float]
    # By column, its place in an order of the acyclic graph that the score proposed.
    place: dict[str, int]
    # For (w, x, y): by how many standard errors w and y depend less on each other given x.
    chain_lead: Callable[[str, str, str], float]
    # By column that is computed from others, those.
    terms: dict[str, set[str]]

    @classmethod
    def of(cls, graph: ColumnGraph) -> "NamedGraph":
        """Take the links, arrowheads and order of a search's result."""
        names = graph.counter.own_names
        neighbours: dict[str, set[str]] = {name: set() for name in names}
        for a, b in zip(graph.links.a.tolist(), graph.links.b.tolist(), strict=True):
            neighbours[names[a]].add(names[b])
            neighbours[names[b]].add(names[a])
        _, tails, ends, found = graph.links.arrows()
        arrows = zip(tails.tolist(), ends.tolist(), found["stability"].tolist(), strict=True)
        order = {variable: i for i, variable in enumerate(graph.parents)}
        place = {
            x: order.get(graph.variables.of_column(i), len(order)) for i, x in enumerate(names)
        }

        def chain_lead(*path: str) -> float:
            w, x, y = (graph.variables.of_column(names.index(name)) for name in path)
            given = {*graph.parents.get(y, ())} - {w, x}
            found = graph.test([(w, y, *given), (w, y, x, *given)])
            return found[:1].lead_over(found[1:]).item()

        terms = {
            names[graph.variables.members(y)[0]]: {
                names[column] for x in own.terms for column in graph.variables.members(x)
            }
            for y, own in graph.structure.formulas.items()
        }
        heads = {(names[x], names[y]): s for x, y, s in arrows}
        return cls(neighbours, heads, place, chain_lead, terms)

    def points(self, x: str, y: str, least: float = 0) -> bool:
        """Say whether there is an arrowhead at y of at least this stability."""
        return self.heads.get((x, y), -1) >= least

    def causes(self, x: str, y: str, least: float = 0) -> bool:
        """Say whether there is such an arrowhead at y, and none at x."""
        return self.points(x, y, least) and not self.points(y, x)

    def effects_of(self, x: str) -> set[str]:
        """Return the neighbours to which x has an arrow, however shaky."""
        return {y for y in self.neighbours[x] if self.causes(x, y)}

    def doubtful_effects(self, cause: str, outcome: str) -> set[str]:
        """Return the outcome's effects that may yet be common causes.

        Beside an unlinked cause and outcome, a common effect looks just like a common cause that
        cancels the effect, as in Simpson's paradox.
        """
        linked = cause in self.neighbours[outcome]
        return {
            x for x in self.effects_of(outcome) if not (linked and self.causes(cause, x, STABLE))
        }

    def causes_of(self, y: str) -> list[str]:
        """List the neighbours of y that seem to come before it, sorted."""
        return [x for x in sorted(self.neighbours[y]) if _seems_before(self, x, y, y)]


@dataclass(frozen=True)
class AdjustmentSet:
    """The columns to hold fixed for one cause and outcome, and the reasons."""

    # The cause's neighbours that come before it, and the outcome's other causes.
    before: list[str]
    of_outcome: list[str]
    # The cause's neighbours that come after it.
    after: list[str]
    # Those among `before` and `after` whose side the data and the user leave open.
    unsure: list[str]

    @property
    def columns(self) -> list[str]:
        """All that is held fixed, sorted."""
        return sorted({*self.before, *self.of_outcome})

    def doubting(self, columns: Collection[str]) -> "AdjustmentSet":
        """Return the same set, but unsure of those `columns` that it has after the cause."""
        return replace(
            self, unsure=sorted({*self.unsure, *(x for x in self.after if x in columns)})
        )

    @classmethod
    def of(
        cls, graph: NamedGraph, cause: str, outcome: str, known: Mapping[str, bool]
    ) -> "AdjustmentSet":
        """Choose the set. `known` says of some columns whether they come before the cause."""
        near = sorted(graph.neighbours[cause] - {outcome})
        # The cause comes before the outcome, and so before the outcome's effects.
        later = graph.effects_of(outcome)
        sure = {x: True for x in near if graph.points(x, cause, STABLE) and x not in later}
        sure |= {x: False for x in near if graph.causes(cause, x, STABLE)}
        # What the cause surely affects through others cannot come before it either.
        affected = _reached(graph, [x for x in sure if not sure[x]], {cause}, STABLE)
        sure = {x: False for x in near if x in affected} | sure | dict(known)
        before = [x for x in near if sure.get(x, _seems_before(graph, x, cause, outcome))]
        # The others come first too, as most columns do, unless the data show a chain through the
        # cause. That its other causes make no collider with them may be for want of power.
        for x in near:
            if x in sure or x in before or x in later:
                continue
            leads = [graph.chain_lead(w, cause, x) for w in before if w not in graph.neighbours[x]]
            is_early = graph.place[x] < graph.place[outcome]
            no_chain = is_early and max(leads, default=0) < tuning.OVERRULING_LEAD
            if no_chain if leads else not graph.points(cause, x):
                before.append(x)
        # What is computed from a later column comes later too.
        while late := [x for x in before if graph.terms.get(x, set()) & {*near} - {*before}]:
            before = [x for x in before if x not in late]
        after = [x for x in near if x not in before]
        earlier = {x for x, first in known.items() if first}
        maybe_affected = _reached(graph, after, {cause, outcome, *before, *earlier}, None)
        of_outcome = [
            x
            for x in sorted(graph.neighbours[outcome] - {cause, *near, *maybe_affected})
            if known.get(x, _seems_before(graph, x, outcome, outcome))
        ]
        return cls(sorted(before), of_outcome, after, [x for x in near if x not in sure])


def _seems_before(graph: NamedGraph, x: str, y: str, outcome: str) -> bool:
    """Guess whether x comes before its neighbour y: by any arrowhead, or else by the score."""
    if graph.causes(outcome, x):
        return False
    if graph.points(x, y) or graph.points(y, x):
        return graph.points(x, y)
    return graph.place[x] < graph.place[y]


def _reached(
    graph: NamedGraph, start: Collection[str], barred: Collection[str], least: float | None
) -> set[str]:
    """Return `start` with what it causes, by arrows of `least` stability; with None, may cause."""
    found, unseen = set(start), list(start)
    while unseen:
        x = unseen.pop()
        for y in graph.neighbours[x] - found - set(barred):
            if not graph.points(y, x, STABLE) if least is None else graph.causes(x, y, least):
                found.add(y)
                unseen.append(y)
    return found
