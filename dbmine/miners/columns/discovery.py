"""The causal graph of a wide table's columns: a score proposes it, and tests confirm it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from dbmine.counting.tables.column_counter import ColumnCounter
from dbmine.counting.tables.exact_numbers import ExactNumbers
from dbmine.journal import Journal
from dbmine.miners.columns import remarks
from dbmine.miners.columns.additive_model import AdditiveModel, ModelBuilder
from dbmine.miners.columns.additive_proposal import propose_with_numbers
from dbmine.miners.columns.additive_test import AdditiveTest
from dbmine.miners.columns.attributes import attribute_links
from dbmine.miners.columns.bdeu import BDeu, likeliest_prior
from dbmine.miners.columns.completion import complete
from dbmine.miners.columns.criteria import Criteria
from dbmine.miners.columns.directions import orient
from dbmine.miners.columns.g2_test import G2Test
from dbmine.miners.columns.near_copies import without_echoes
from dbmine.miners.columns.own_links import LinkSource, own_links
from dbmine.miners.columns.partners import Pairs
from dbmine.miners.columns.proposal import Proposer
from dbmine.miners.columns.protocols import ColumnTest, Edge, Given
from dbmine.miners.columns.skeleton import Skeleton, confirm
from dbmine.miners.columns.structure import Structure
from dbmine.miners.columns.times import Times
from dbmine.miners.columns.variables import Variables
from dbmine.miners.shared.cutoffs import Cutoffs
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.miners.shared.links import Links


@dataclass(frozen=True)
class ColumnGraph:
    """What the search found, and the counter and test with which to ask more about it."""

    # Between the table's own columns, and by (a, b) what each comes from. All else here is between
    # `variables`.
    links: Links
    sources: dict[Edge, LinkSource]
    variables: Variables
    structure: Structure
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

    def source_of(self, a: int, b: int) -> LinkSource:
        """Return what the link of two of the table's columns comes from, whichever is its a."""
        return self.sources.get((a, b)) or self.sources[b, a]


def find_graph(
    counter: ColumnCounter,
    exact: ExactNumbers,
    dummies: Sequence[list[int]],
    knowledge: Knowledge,
    cutoffs: Cutoffs,
    journal: Journal,
) -> ColumnGraph:
    """Search the graph of the counter's columns, and tell the journal what the user should know.

    `dummies` are the sets of flags that encode one variable each. `knowledge` is by column.
    """
    criteria = Criteria.of(
        cutoffs, math.comb(len(counter.readings), 2), numbers=bool(counter.numbers)
    )
    by_tables = G2Test(counter, cutoffs.min_expected)
    with counter.counting():
        # What to search among, and what needs no search: copies, formulas and what the user knows.
        times = Times.find(counter, exact, knowledge)
        variables = Variables.stage(counter, dummies, times, knowledge)
        knowledge = variables.knowledge
        pairs, model = _count_pairs(counter, variables.columns)
        structure = Structure.find(counter, variables, pairs, model, exact, times)
        partners = pairs.partners([x for x in variables.columns if x not in structure.aside])

        assumed, fixed = structure.assumed, structure.fixed
        test: ColumnTest
        if model:
            test = AdditiveTest(model, criteria)
            proposal = propose_with_numbers(model, pairs, list(partners), structure, criteria.floor)
        else:
            test, score = (
                by_tables,
                BDeu(counter, likeliest_prior(counter, partners), len(partners)),
            )
            proposal = Proposer(partners, score, assumed, fixed, structure.required).run()
        proposal = complete(proposal, partners, test, criteria, assumed, fixed)
        criteria = criteria.for_links(test, proposal.questions())
        # Among categories that nearly fix each other, a third of the restored links would be false.
        skeleton = confirm(
            proposal,
            test,
            criteria,
            structure.certain,
            structure.derived,
            ends=times.moved.keys(),
            restore=bool(model),
        )
        heads, contradicted = orient(skeleton, test, criteria, knowledge)

        # Back to the table's own columns.
        effects = without_echoes(skeleton, structure.near_copies, test, criteria)
        if model:
            effects |= attribute_links(skeleton, structure.functions, test, criteria.level)
        edges = [*structure.kinds, *sorted(effects, key=lambda x: -effects[x])]
        found = {x for x in effects if not structure.is_said(x)}
        edges = [x for x in edges if x in found or x in structure.outside]
        carriers = variables.carrying(edges, by_tables, criteria)
    heads = structure.directed(heads)
    links, sources = own_links(counter.names, variables, carriers, heads, structure.kinds)
    remarks.of_blanks(journal, counter)
    remarks.of_structure(journal, counter, variables, structure)
    remarks.of_thin_tables(journal, counter, variables.columns)
    remarks.of_knowledge(journal, counter.names, variables, contradicted, skeleton.links)
    remarks.of_required(
        journal, counter.names, sorted(knowledge.required), test, criteria, proposal
    )
    return ColumnGraph(links, sources, variables, structure, skeleton, counter, test, criteria)


def _count_pairs(
    counter: ColumnCounter, variables: Sequence[int]
) -> tuple[Pairs, AdditiveModel | None]:
    """Count the tables of all pairs, once. With numbers among them, also fit their model."""
    pairs = Pairs.empty(len(counter.names))
    builder = ModelBuilder(counter, variables) if counter.numbers else None
    for block in (counter.pooled() if builder else counter).pair_blocks(variables):
        pairs.add(counter, block)
        if builder:
            builder.add(block)
    model = builder.finish() if builder else None
    if model:
        pairs.z[:], pairs.nearly[:] = model.deviates(), model.nearly_repeating()
    return pairs, model
