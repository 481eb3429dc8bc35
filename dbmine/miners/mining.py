"""A run over items, step by step: one count of the pairs, then each family of miners in turn."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

import numpy as np

from dbmine.miners.causal import ccc, ccu
from dbmine.miners.causal.edges import Edges, PairTests
from dbmine.miners.causal.item_links import ItemGraph, link_items
from dbmine.miners.causal.link_sizes import item_arrow_rows, item_link_rows
from dbmine.miners.columns.column_links import WideTable, column_link_rows, link_columns
from dbmine.miners.columns.discovery import ColumnGraph
from dbmine.miners.effects.of_items import item_effect_rows, like_for_like
from dbmine.miners.effects.of_links import of_value_arrows, with_like_for_like
from dbmine.miners.empty import why_empty
from dbmine.miners.reversals import confounders
from dbmine.miners.reversals.strong_pairs import StrongPairs
from dbmine.miners.rules import forecast, rules
from dbmine.miners.rules.frequent import FrequentSets
from dbmine.miners.shared.run import Run
from dbmine.miners.shared.successors import note_changes, period_columns
from dbmine.miners.shared.sweep import PairJudge, sweep
from dbmine.miners.value_arrows import value_arrow_rows
from dbmine.output.rows import Rows

_CAUSAL_TABLES = frozenset({"ccc", "ccu", "links", "arrows", "effects"})

Amend = Callable[[dict[str, Rows]], dict[str, Rows]]


def tests_edges(tables: Collection[str], theta: float | None) -> bool:
    """Say whether the tables rest on C- and U-edges, and so on the cut-offs and adjustments."""
    return theta is None if set(tables) == {"pairs"} else not _CAUSAL_TABLES.isdisjoint(tables)


def uses_majority_values(tables: Collection[str]) -> bool:
    """Say whether the tables list both values of a two-valued column, and not only the rarer."""
    return not {"items", "pairs", "rules"}.isdisjoint(tables)


def mine_items(
    run: Run, tables: Collection[str], wide: WideTable | None, amend: Amend = dict
) -> dict[str, Rows]:
    """Find `tables`, and return them by name. With `wide`, the links are between its columns.

    `amend` has the last word on the tables, before the run says why any is empty.
    """
    note_changes(run.journal, run.counter.periods, run.items.labels, run.follows)
    judges = count_pairs(run, tables)
    rows = {}
    if "items" in tables:
        rows["items"] = _item_rows(run)
    if "pairs" in tables and (listed := judges.tests or judges.strong):
        rows["pairs"] = listed.rows()
    if judges.tests and not _CAUSAL_TABLES.isdisjoint(tables):
        rows |= find_causes(run, judges.tests.edges(), tables, wide)[0]
    if judges.strong and "confounders" in tables:
        rows["confounders"] = confounders.rows(run, judges.strong.graph())
    if judges.frequent:
        rows["rules"] = rules.rows(run, judges.frequent)
    _note_own_support(run)
    rows = amend(rows)
    for table in tables:
        if table in rows and not len(rows[table]):
            run.journal.note(why_empty(run, table, judges.tests, by_columns=wide is not None))
    return rows


@dataclass(frozen=True)
class Judges:
    """What each family of miners keeps of the pair counts; None for a family that is not needed."""

    tests: PairTests | None
    strong: StrongPairs | None
    frequent: FrequentSets | None

    @classmethod
    def of(cls, run: Run, tables: Collection[str]) -> "Judges":
        """Make the judges that `tables` need. They have seen no pair yet."""
        by_edges = tests_edges(tables, run.options.theta)
        by_theta = "confounders" in tables or ("pairs" in tables and not by_edges)
        return cls(
            PairTests(run) if by_edges else None,
            StrongPairs(run) if by_theta else None,
            FrequentSets(run, run.targets(rarer=False)) if "rules" in tables else None,
        )

    def needed(self) -> list[PairJudge]:
        """List the judges that are not None."""
        return [judge for judge in (self.tests, self.strong, self.frequent) if judge]


def count_pairs(run: Run, tables: Collection[str]) -> Judges:
    """Count the pairs once, and show them to the judges of all `tables`."""
    # A misspelt name is refused before the work, not after it.
    targets = run.targets(rarer=not uses_majority_values(tables))
    judges = Judges.of(run, tables)
    if judges.frequent and not run.own_support("rules"):
        forecast.foresee(run)
    # The false discovery rate depends on every pair, also those without a target.
    narrow = set(tables) == {"pairs"} and not (judges.tests and run.cutoffs.correction == "fdr")
    if judges.needed():
        sweep(run.counter, judges.needed(), targets if narrow else None)
    return judges


def find_causes(
    run: Run, edges: Edges, tables: Collection[str], wide: WideTable | None
) -> tuple[dict[str, Rows], ItemGraph | ColumnGraph | None]:
    """Find those of `ccc`, `ccu`, `links`, `arrows` and `effects` that are among `tables`.

    Returns their rows by name, and the graph that the arrows come from if one was needed.
    """
    rows, targets = {}, run.targets(rarer=True)
    chains = colliders = None
    if "ccc" in tables:
        chains = ccc.find(run, edges, targets)
        rows["ccc"] = ccc.rows(run, edges.graph, chains)
    if "ccu" in tables:
        colliders = ccu.find(run, edges, targets)
        rows["ccu"] = ccu.rows(run, edges.graph, colliders)
    if {"links", "arrows", "effects"}.isdisjoint(tables):
        return rows, None
    if wide:
        columns = link_columns(wide, run.options, run.journal)
        if "links" in tables:
            links = column_link_rows(columns, run.options, run.resources)
            rows["links"] = with_like_for_like(links, columns, run.options.adjust_for)
        # The papers know no graph of columns, so under their preset arrows come from the items.
        if run.cutoffs.strict:
            if "arrows" in tables:
                adjust = partial(of_value_arrows, columns, run.options.adjust_for)
                rows["arrows"] = value_arrow_rows(run, edges.graph, columns, adjust)
            return rows, columns
    items = link_items(run, edges, chains, colliders)
    adjusted = {} if set(tables) == {"effects"} else like_for_like(run, items.links, edges.graph)
    if "links" in tables and not wide:
        rows["links"] = item_link_rows(run, items, adjusted)
    if "arrows" in tables:
        rows["arrows"] = item_arrow_rows(run, items, adjusted)
    if "effects" in tables:
        rows["effects"] = item_effect_rows(run, items.links)
    return rows, items


def _note_own_support(run: Run) -> None:
    """Say which supports the run chose, where they are above that of its items."""
    kept = {
        "rule_min_count": "rules that hold in {:,} baskets or more",
        "reversal_min_count": "reversals among the items that are in {:,} baskets or more",
    }
    chosen = {text: int(run.thresholds.get(name, 0)) for name, text in kept.items()}
    if raised := [text.format(x) for text, x in chosen.items() if x > run.items.min_count]:
        run.journal.note(
            f"Keeping to {', and to '.join(raised)}. For rarer ones, give --min-count, or run "
            "`dbmine rules` or `dbmine confounders`."
        )


def _item_rows(run: Run) -> Rows:
    items = np.arange(len(run.items))
    if (targets := run.targets(rarer=False)) is not None:
        items = items[targets[items]]
    counts = run.items.counts[items]
    table = run.rows("items")
    columns = {"item": run.labels(items), "count": counts, "support": counts / run.items.n}
    codes = run.items.product_codes
    columns |= {"code": codes.take(items) if codes else None}
    columns |= period_columns(run.counter.periods, items)
    table.add(columns | {"follows": run.labels(run.follows[items])})
    return table
