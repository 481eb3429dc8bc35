"""The search for some result tables, which share one pair count and their triples."""

from collections.abc import Collection, Iterable
from functools import cached_property

import numpy as np

from dbmine.miners import value_arrows
from dbmine.miners.causal import arrow_rows, arrows, ccc, ccu, links, path_baselines
from dbmine.miners.causal.direct import DirectLinks
from dbmine.miners.causal.edges import Edges
from dbmine.miners.columns.search import ColumnSearch
from dbmine.miners.reversals import confounders
from dbmine.miners.reversals.strong_pairs import StrongPairs
from dbmine.miners.rules import forecast, rules
from dbmine.miners.rules.frequent import FrequentSets
from dbmine.miners.shared.blocks import Store
from dbmine.miners.shared.run import Run
from dbmine.miners.shared.sweep import PairJudge, sweep
from dbmine.options import ALGORITHMS, DEFAULT_THETA, MiningOptions
from dbmine.output.rows import Rows


def tests_edges(tables: Collection[str], options: MiningOptions) -> bool:
    """Whether the tables rest on C- and U-edges, and so on the cut-offs and adjustments."""
    if set(tables) == {"pairs"}:
        return options.theta is None
    return not {"ccc", "ccu", "links", "arrows"}.isdisjoint(tables)


def uses_mirrors(tables: Collection[str]) -> bool:
    """Whether the tables list both values of a two-valued column."""
    return not {"items", "pairs", "rules"}.isdisjoint(tables)


class Search:
    """Finds `tables`. Each step is taken once, when first needed."""

    def __init__(self, run: Run, tables: Collection[str], columns: ColumnSearch | None) -> None:
        """With `columns`, the links are between a wide table's columns."""
        self.columns = columns
        self.run = run
        self.tables = tables
        self.theta = run.options.theta or DEFAULT_THETA
        self.judges: list[PairJudge] = []
        if tests_edges(tables, run.options):
            self.edges = Edges(run)
            self.judges.append(self.edges)
        if "confounders" in tables or ("pairs" in tables and not self.judges):
            saves_all = run.options.algorithm == "save-and-lookup"
            self.strong_pairs = StrongPairs(run, 0 if saves_all else self.theta)
            self.judges.append(self.strong_pairs)
            run.thresholds["theta"] = self.theta
        if "rules" in tables:
            self._frequent = FrequentSets(run, run.targets(rarer=False))
            self.judges.append(self._frequent)

    def count_pairs(self) -> None:
        """Take the one pair count."""
        # A misspelt name is refused before the work, not after it.
        self.run.items.select(self.run.options.target, rarer=not uses_mirrors(self.tables))
        self.run.knowledge  # noqa: B018
        if "rules" in self.tables:
            forecast.foresee(self.run)
        # The false discovery rate depends on every pair, also those without a target.
        narrow = set(self.tables) == {"pairs"} and (
            self.run.cutoffs.correction != "fdr" or self.run.options.theta is not None
        )
        if self.judges:
            sweep(self.run, self.judges, self.run.targets(rarer=False) if narrow else None)

    def rows(self, table: str) -> Rows:
        """One result table, once the pairs are counted."""
        run = self.run
        if table == "items":
            return self._item_rows()
        if table == "pairs":
            by_edges = tests_edges(self.tables, run.options)
            return self.edges.rows() if by_edges else self.strong_pairs.rows()
        if table == "ccc":
            return ccc.rows(run, self.edges.graph, self.chains)
        if table == "ccu":
            return ccu.rows(run, self.edges.graph, self._colliders)
        if table == "links" and self.columns:
            return self.columns.rows()
        if table == "links":
            return links.rows(run, self.edges.graph, self.direct, self.arrows)
        if table == "arrows" and self.columns and run.cutoffs.strict:
            return value_arrows.rows(run, self.edges.graph, self.columns)
        if table == "arrows":
            return arrow_rows.rows(run, self.edges.graph, self.arrows)
        if table == "confounders":
            return confounders.rows(run, self.strong_pairs.graph, self.theta)
        return rules.rows(run, self._frequent)

    @cached_property
    def chains(self) -> Store:
        """The CCC triples that involve a target."""
        return self._find_chains(self._targets)

    @cached_property
    def direct(self) -> DirectLinks:
        """The direct links. Directions rest on each other, so a target does not narrow them."""
        if self.run.cutoffs.strict:
            return DirectLinks.strict(self.run, self.edges, self._every_chain)
        return DirectLinks.published(self.edges, self.chains)

    @cached_property
    def arrows(self) -> arrows.Arrows:
        """The oriented links."""
        run, edges, direct = self.run, self.edges, self.direct
        if not run.cutoffs.strict:
            return arrows.published(run, edges, direct, self.chains, self._colliders)
        triples: Iterable[np.ndarray]
        if "ccu" in self.tables and self._targets is None:
            triples = self._colliders
        else:
            triples = ccu.judge(run, edges, ccu.candidates(run, edges, direct.mask))
        return arrows.strict(run, edges, direct, self._every_chain, triples)

    @cached_property
    def _every_chain(self) -> Store:
        return self.chains if self._targets is None else self._find_chains(None)

    @cached_property
    def _targets(self) -> np.ndarray | None:
        return self.run.targets(rarer=True)

    @cached_property
    def _colliders(self) -> Store:
        """The CCU triples that involve a target."""
        run, edges = self.run, self.edges
        if run.options.algorithm in ALGORITHMS["ccu"]:
            found = path_baselines.candidates(run, edges, "ccu", self._targets)
            return Store(run.resources, ccu.judge(run, edges, found))
        near = None if self._targets is None else edges.graph.touching(self._targets)
        return Store(run.resources, ccu.judge(run, edges, ccu.candidates(run, edges, near)))

    def _find_chains(self, items: np.ndarray | None) -> Store:
        run, graph = self.run, self.edges.graph
        if run.options.algorithm in ALGORITHMS["ccc"]:
            found = path_baselines.candidates(run, self.edges, "ccc", items)
        else:
            found = ccc.candidates(run, graph, items)
        return Store(run.resources, ccc.judge(run, graph, found))

    def _item_rows(self) -> Rows:
        run = self.run
        items = np.arange(len(run.items))
        if (targets := run.targets(rarer=False)) is not None:
            items = items[targets[items]]
        counts = run.items.counts[items]
        table = run.rows("items")
        table.add({"item": run.labels(items), "count": counts, "support": counts / run.items.n})
        return table
