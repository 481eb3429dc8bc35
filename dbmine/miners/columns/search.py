"""The causal graph of a wide table's columns: a score proposes it, and tests confirm it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dbmine.counting.tables.columns import MOST_CELLS, ColumnCounter
from dbmine.errors import InputError, UsageError, near_matches
from dbmine.journal import Journal
from dbmine.miners.columns import remarks
from dbmine.miners.columns.completion import completed
from dbmine.miners.columns.directions import Direction, Orienter
from dbmine.miners.columns.links import Link, add_links, labelled_cells
from dbmine.miners.columns.pairs import Pairs
from dbmine.miners.columns.proposal import Proposer
from dbmine.miners.columns.redundancy import Functions
from dbmine.miners.columns.score import Score, answered_part
from dbmine.miners.columns.skeleton import Skeleton
from dbmine.miners.columns.tester import Tester
from dbmine.miners.columns.variables import Variables
from dbmine.miners.columns.verdicts import ColumnVerdict, explaining
from dbmine.miners.shared.cutoffs import Cutoffs
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.options import MiningOptions
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.resources import Resources
from dbmine.stats.chi2 import p_value
from dbmine.stats.families import Crosstab


@dataclass(frozen=True)
class _Graph:
    variables: Variables
    functions: Functions
    skeleton: Skeleton
    links: list[Link]


class ColumnSearch:
    """One run's graph of columns. Nothing is counted until it is asked for."""

    def __init__(
        self,
        counter: ColumnCounter,
        dummies: Sequence[list[int]],
        options: MiningOptions,
        resources: Resources,
        journal: Journal,
    ) -> None:
        """`dummies` are the sets of flags that encode one variable each."""
        self._dummies = dummies
        self.counter = counter
        self._options, self._resources, self._journal = options, resources, journal
        self._names = counter.names[: len(counter.readings)]
        self._knowledge = Knowledge.of(options, self._select)
        self._targets = self._select(options.target)
        # The papers have no graph of columns, so their preset has no say in it.
        self.cutoffs = Cutoffs.of(replace(options, tests="strict"))
        self._tester = Tester(counter, self.cutoffs, math.comb(len(self._names), 2))

    @property
    def links(self) -> list[Link]:
        """All the links, whatever `--target` and `--top` are."""
        return self._graph.links

    def rows(self) -> Rows:
        """The table `links`."""
        wanted = self._targets if self._options.target else ~self._targets
        rows = Rows(TABLES["links"], self._resources, self._options.top)
        links = [link for link in self.links if wanted[link.a] or wanted[link.b]]
        add_links(rows, self.counter, links, self._options.min_phi or 0.0)
        return rows

    def find(self, name: str) -> int:
        """The column that the user means, by its name or by one of its items."""
        for spell in (str.strip, lambda text: text.strip().casefold()):
            for labels in ([[x] for x in self._names], [x.labels for x in self.counter.readings]):
                for column, own in enumerate(labels):
                    if spell(name) in map(spell, own):
                        return column
        items = [x for each in self.counter.readings for x in each.labels if "=" in name]
        raise InputError(
            f"There is no column {name!r}. {near_matches(name, [*self._names, *items])}"
        )

    def explain(self, first: str, second: str) -> ColumnVerdict:
        """Say why two columns go together, or that they do not."""
        counter, a, b = self.counter, self.find(first), self.find(second)
        if a == b:
            raise UsageError(f"{first!r} and {second!r} are one column. Name two.")
        if counter.size((a, b)) > MOST_CELLS:
            raise InputError(
                f"The table of {first!r} and {second!r} has {counter.size((a, b)):,} cells, too "
                "many to judge. Group their values with --query, or use a coarser --adjust-for."
            )
        graph = self._graph
        pair = Crosstab.of(answered_part(counter, (a, b), counter.table((a, b))))
        link = next((x for x in graph.links if {x.a, x.b} == {a, b}), None)
        verdict, given = self._verdict(a, b, link, pair)
        return ColumnVerdict(
            a=self._names[a],
            b=self._names[b],
            verdict=verdict,
            explained_by=[counter.names[x] for x in given],
            n=int(pair.observed.sum()),
            df=pair.df,
            p=float(p_value(pair.chi2, pair.df)),
            strength=pair.cramers_v,
            cells=labelled_cells(counter, a, b, pair.observed),
        )

    @cached_property
    def _graph(self) -> _Graph:
        counter, tester = self.counter, self._tester
        with counter.counting():
            variables = Variables.of(counter, self._dummies, self._knowledge)
            knowledge = variables.knowledge
            pairs = Pairs.count(counter, variables.columns)
            functions = Functions.find(counter, variables.columns, pairs, knowledge)
            columns = [x for x in variables.columns if x not in functions.copies]
            fixed = {y: x for y, x in functions.functions.items() if not knowledge.forbids(x, y)}
            partners = pairs.partners(columns)
            proposal = Proposer(partners, Score(counter, partners), knowledge, fixed).run()
            proposal = completed(proposal, partners, tester, knowledge, fixed)
            skeleton = Skeleton.confirm(proposal, tester)
            orienter = Orienter(skeleton, tester, knowledge)
            orienter.run()
            heads = orienter.heads
            for copy, original in functions.copies.items():
                if knowledge.forbids(copy, original) and not knowledge.roots[copy]:
                    heads[original, copy] = Direction(1.0, knowledge.reason(copy, original))
            edges = [*skeleton.firmness, *((x, y) for y, x in functions.copies.items())]
            links = list(self._between_columns(variables, edges, heads))
        remarks.of_blanks(self._journal, counter)
        remarks.of_functions(self._journal, counter.names, functions)
        remarks.of_thin_tables(self._journal, counter, variables.columns)
        remarks.of_knowledge(self._journal, counter.names, orienter)
        return _Graph(variables, functions, skeleton, links)

    def _between_columns(
        self,
        variables: Variables,
        edges: Sequence[tuple[int, int]],
        heads: dict[tuple[int, int], Direction],
    ) -> Iterator[Link]:
        """The variables' links as links of the table's own columns."""

        def head(x: int, y: int) -> Direction | None:
            if not (found := heads.get((x, y))):
                return None
            witness = None if found.witness is None else variables.members(found.witness)[0]
            return replace(found, stability=round(found.stability, 3), witness=witness)

        for (x, y), pairs in variables.carrying(edges, self._tester).items():
            for a, b in pairs:
                if self._names[a] < self._names[b]:
                    yield Link(a, b, head(x, y), head(y, x))
                else:
                    yield Link(b, a, head(y, x), head(x, y))

    def _verdict(self, a: int, b: int, link: Link | None, pair: Crosstab) -> tuple[str, list[int]]:
        graph, tester = self._graph, self._tester
        if link:
            turned = replace(link, forward=link.backward, backward=link.forward)
            return (link if link.a == a else turned).direction or "linked", []
        own = [graph.variables.of_column(column) for column in (a, b)]
        if own[0] == own[1]:
            return "dummies", []
        if not pair.df or tester.thin(pair.observed, pair.expected):
            return "untestable", []
        test = tester(a, b)
        if not tester.dependent(test):
            quiet = test.p > self.cutoffs.alpha_independent or test.effect < self.cutoffs.min_phi
            return "independent" if quiet else "undecided", []
        copies, parents = graph.functions.copies, graph.skeleton.proposal.parents
        x, y = sorted((copies.get(each, each) for each in own), key=list(parents).index)
        originals = [[copies[each]] for each in own if each in copies]
        separator = graph.skeleton.separators.get((x, y), ())
        sets = [separator, parents[y], parents[x], sorted({*parents[x], *parents[y]})]
        sets = [[each for each in given if each not in (x, y)] for given in sets]
        given = explaining(tester, a, b, [*sets, *originals])
        return "explained" if given else "undecided", given

    def _select(self, names: Sequence[str]) -> np.ndarray:
        chosen = np.zeros(len(self._names), bool)
        chosen[[self.find(name) for name in names]] = True
        return chosen
