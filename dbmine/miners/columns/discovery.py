"""The causal graph of a wide table's columns: a score proposes it, and tests confirm it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from dbmine.counting.tables.column_counter import ColumnCounter
from dbmine.journal import Journal
from dbmine.miners.columns import remarks
from dbmine.miners.columns.bdeu import BDeu, likeliest_prior
from dbmine.miners.columns.completion import complete
from dbmine.miners.columns.criteria import Criteria
from dbmine.miners.columns.directions import Direction, orient
from dbmine.miners.columns.g2_test import G2Test
from dbmine.miners.columns.partners import Pairs
from dbmine.miners.columns.proposal import Proposer
from dbmine.miners.columns.protocols import ColumnTest, Edge, Given
from dbmine.miners.columns.redundancy import Functions
from dbmine.miners.columns.skeleton import Skeleton, confirm
from dbmine.miners.columns.variables import Variables
from dbmine.miners.shared.cutoffs import Cutoffs
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.miners.shared.links import Links


@dataclass(frozen=True)
class ColumnGraph:
    """What the search found, and the counter and test with which to ask more about it."""

    # Between the table's own columns. All else here is between `variables`.
    links: Links
    variables: Variables
    functions: Functions
    skeleton: Skeleton
    counter: ColumnCounter
    test: ColumnTest
    criteria: Criteria

    @property
    def cutoffs(self) -> Cutoffs:
        """The cut-offs that the tests were judged by."""
        return self.criteria.cutoffs

    @property
    def parents(self) -> dict[int, Given]:
        """Each variable's parents in the acyclic graph that was proposed, parents first."""
        return self.skeleton.proposal.parents


def find_graph(
    counter: ColumnCounter,
    dummies: Sequence[list[int]],
    knowledge: Knowledge,
    cutoffs: Cutoffs,
    journal: Journal,
) -> ColumnGraph:
    """Search the graph of the counter's columns, and tell the journal what the user should know.

    `dummies` are the sets of flags that encode one variable each. `knowledge` is by column.
    """
    test = G2Test(counter, cutoffs.min_expected)
    criteria = Criteria(cutoffs, math.comb(len(counter.readings), 2))
    with counter.counting():
        # What to search among: dummies are merged, and copies set aside.
        variables = Variables.merge(counter, dummies, knowledge)
        knowledge = variables.knowledge
        pairs = Pairs.count(counter, variables.columns)
        functions = Functions.find(counter, variables.columns, pairs, knowledge)
        partners = pairs.partners([x for x in variables.columns if x not in functions.copies])
        fixed = {y: x for y, x in functions.functions.items() if not knowledge.forbids(x, y)}

        score = BDeu(counter, likeliest_prior(counter, partners), len(partners))
        proposal = Proposer(partners, score, knowledge, fixed).run()
        proposal = complete(proposal, partners, test, criteria, knowledge, fixed)
        skeleton = confirm(proposal, test, criteria)
        heads, contradicted = orient(skeleton, test, criteria, knowledge)

        # Back to the table's own columns.
        for copy, original in functions.copies.items():
            if knowledge.forbids(copy, original) and not knowledge.roots[copy]:
                heads[original, copy] = Direction(1.0, knowledge.reason(copy, original))
        edges = [*skeleton.links, *((x, y) for y, x in functions.copies.items())]
        carriers = variables.carrying(edges, test, criteria)
    links = _links_of_columns(counter.names, variables, carriers, heads)
    remarks.of_blanks(journal, counter)
    remarks.of_functions(journal, counter.names, functions)
    remarks.of_thin_tables(journal, counter, variables.columns)
    remarks.of_knowledge(journal, counter.names, knowledge, contradicted, skeleton.links)
    return ColumnGraph(links, variables, functions, skeleton, counter, test, criteria)


def _links_of_columns(
    names: Sequence[str],
    variables: Variables,
    carriers: Mapping[Edge, Sequence[Edge]],
    heads: Mapping[Edge, Direction],
) -> Links:
    """Make a link for each pair of columns that carries a link of variables, with its heads."""

    def head(x: int, y: int) -> Direction | None:
        if not (found := heads.get((x, y))):
            return None
        witness = None if found.witness is None else variables.members(found.witness)[0]
        return replace(found, stability=round(found.stability, 3), witness=witness)

    carried = [(x, y, a, b) for (x, y), pairs in carriers.items() for a, b in pairs]
    pairs = [(a, b) if names[a] < names[b] else (b, a) for *_, a, b in carried]
    forward = {(a, b): head(x, y) for x, y, a, b in carried}
    return Links.of(pairs, forward | {(b, a): head(y, x) for x, y, a, b in carried})
