"""The search for some result tables, which share one pair count and their triples."""

from collections.abc import Collection

import numpy as np

from dbmine.miners import value_arrows
from dbmine.miners.causal import arrow_rows, ccc, ccu, links
from dbmine.miners.causal.edges import Edges
from dbmine.miners.causal.search import PublishedSearch, StrictSearch
from dbmine.miners.columns.discovery import ColumnGraph
from dbmine.miners.columns.links import link_rows
from dbmine.miners.reversals import confounders
from dbmine.miners.reversals.strong_pairs import StrongPairs
from dbmine.miners.rules import forecast, rules
from dbmine.miners.rules.frequent import FrequentSets
from dbmine.miners.shared.run import Run
from dbmine.miners.shared.sweep import PairJudge, sweep
from dbmine.options import DEFAULT_THETA, MiningOptions
from dbmine.output.rows import Rows


def tests_edges(tables: Collection[str], options: MiningOptions) -> bool:
    """Whether the tables rest on C- and U-edges, and so on the cut-offs and adjustments."""
    if set(tables) == {"pairs"}:
        return options.theta is None
    return not {"ccc", "ccu", "links", "arrows"}.isdisjoint(tables)


def uses_majority_values(tables: Collection[str]) -> bool:
    """Whether the tables list both values of a two-valued column."""
    return not {"items", "pairs", "rules"}.isdisjoint(tables)


class Search:
    """Finds `tables`, each with its own family of miners."""

    def __init__(self, run: Run, tables: Collection[str], columns: ColumnGraph | None) -> None:
        """With `columns`, the links are between a wide table's columns."""
        self.columns = columns
        self.run = run
        self.tables = tables
        self.theta = run.options.theta or DEFAULT_THETA
        self.judges: list[PairJudge] = []
        if tests_edges(tables, run.options):
            self.edges = Edges(run)
            self.judges.append(self.edges)
            method = StrictSearch if run.cutoffs.strict else PublishedSearch
            self.causal = method(run, self.edges, tables)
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
        self.run.items.select(self.run.options.target, rarer=not uses_majority_values(self.tables))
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
            return ccc.rows(run, self.edges.graph, self.causal.chains)
        if table == "ccu":
            return ccu.rows(run, self.edges.graph, self.causal.colliders)
        if table == "links" and self.columns:
            return link_rows(self.columns.counter, self.columns.links, run.options, run.resources)
        if table == "links":
            return links.rows(run, self.edges.graph, self.causal.direct, self.causal.arrows)
        if table == "arrows" and self.columns and run.cutoffs.strict:
            return value_arrows.rows(run, self.edges.graph, self.columns)
        if table == "arrows":
            return arrow_rows.rows(run, self.edges.graph, self.causal.arrows)
        if table == "confounders":
            return confounders.rows(run, self.strong_pairs.graph, self.theta)
        return rules.rows(run, self._frequent)

    def _item_rows(self) -> Rows:
        run = self.run
        items = np.arange(len(run.items))
        if (targets := run.targets(rarer=False)) is not None:
            items = items[targets[items]]
        counts = run.items.counts[items]
        table = run.rows("items")
        table.add({"item": run.labels(items), "count": counts, "support": counts / run.items.n})
        return table
