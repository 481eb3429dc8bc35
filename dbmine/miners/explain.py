"""What a run finds about one pair of items or columns, from the same searches as the tables."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbmine.counting.items.crosstabs import Crosstabs
from dbmine.counting.requests.itemsets import NO_ITEM
from dbmine.errors import UsageError
from dbmine.miners.causal.edges import Edges
from dbmine.miners.causal.item_links import ItemGraph
from dbmine.miners.columns.column_links import WideTable, column_pair, marginal_test
from dbmine.miners.columns.discovery import ColumnGraph
from dbmine.miners.columns.separation import judge_pair
from dbmine.miners.mining import count_pairs, find_causes
from dbmine.miners.reversals import confounders
from dbmine.miners.shared.run import Run
from dbmine.output.alternative_sentences import Alternative
from dbmine.output.crosstable import CrossTable
from dbmine.output.explanation import Explanation
from dbmine.output.link_sentences import ShownLink
from dbmine.output.rows import Rows
from dbmine.output.wording import TwoByTwo, joined, quoted, succession_clause, unit_of
from dbmine.stats.chi2 import p_value

# With `items`, both values of a two-valued column are staged, so either can be asked about.
EXPLAINING_TABLES = ("items", "ccc", "links", "arrows", "confounders")
_COLUMN_OBSTACLES = {
    "dummies": "they are dummies of one variable, so they exclude each other by construction.",
    "untestable": "too few rows fall in the cells of their table for a test to mean anything. "
    "Mine more rows, or group their values.",
}


def explain_items(
    run: Run,
    wide: WideTable | None,
    names: Sequence[str],
    recount: Callable[[str, str, list[str], tuple[int, int] | None], str],
) -> Explanation:
    """Explain the two items of these `names`, in a run whose target is the first of them.

    `recount` writes the query that checks the counts, from the SQL conditions for having each item
    and for having answered their columns, and from the days between which both were on sale.
    """
    items = run.items
    pair = np.array([items.find(name, frequent=False) for name in names])
    if pair[0] == pair[1]:
        raise UsageError("Explain needs two different items.")
    facts = _counts(run, pair, recount)
    rarer = np.array([items.find(name, rarer=True, frequent=False) for name in names])
    if obstacle := _obstacle(run, pair, rarer):
        return replace(facts, obstacle=obstacle)
    judges = count_pairs(run, EXPLAINING_TABLES)
    assert judges.tests and judges.strong
    reversals = confounders.rows(run, judges.strong.graph())
    facts = replace(facts, confounders=_about(reversals, "a", "b", run.labels(rarer).to_pylist()))
    tested = judges.tests.test_one(int(pair.min()), int(pair.max()))
    if tested is None:
        like = f"among {facts.unit} alike in {joined(run.adjusted_for)}, " if run.adjusted else ""
        return replace(
            facts,
            obstacle=f"{like}too few {facts.unit} would hold both for a test to mean anything. "
            "Lower --min-expected or --min-pair-support to test them anyway.",
        )
    edge, strength, chi2 = tested
    facts = replace(
        facts,
        verdict={"C": "linked", "U": "independent", None: "undecided"}[edge],
        adjusted_for=run.adjusted_for,
        adjusted_phi=strength if run.adjusted else None,
        p=float(p_value(chi2, 1)),
        dependent_p=judges.tests.level(),
        min_phi=run.cutoffs.min_phi,
    )
    return (
        _with_causes(facts, run, judges.tests.edges(), wide, pair, rarer) if edge == "C" else facts
    )


def explain_columns(
    graph: ColumnGraph, links: Rows, pair: tuple[int, int], sql: str, adjusted_for: Sequence[str]
) -> Explanation:
    """Explain a pair of columns, given their graph, its table `links`, and the checking query."""
    counter, (a, b) = graph.counter, pair
    crosstab = counter.crosstab(a, b)
    table = CrossTable(counter.values[a], counter.values[b], crosstab.observed.astype(int).tolist())
    judged, link = judge_pair(graph, a, b), _link_of_columns(graph, links, a, b)
    verdict, given = judged.name, judged.explainers
    sizes = {"strength": crosstab.cramers_v, "chi2": crosstab.chi2, "df": crosstab.df}
    by_numbers = marginal_test(graph, *judged.variables)
    sizes |= by_numbers
    return Explanation(
        a=counter.names[a],
        b=counter.names[b],
        verdict="untestable" if verdict in _COLUMN_OBSTACLES else verdict,
        obstacle=_COLUMN_OBSTACLES.get(verdict),
        n=int(crosstab.observed.sum()),
        n_all=counter.n,
        n_a=None,
        n_b=None,
        n_ab=None,
        phi=None,
        sql=sql,
        unit="rows",
        adjusted_for=list(adjusted_for),
        p=float(p_value(sizes["chi2"], sizes["df"])) if sizes["df"] else None,
        explainers=given if len(given) == 1 else [],
        joint_explainers=[] if len(given) == 1 else given,
        link=link,
        table=table,
        carriers=table.carriers(),
        cramers_v=crosstab.cramers_v if crosstab.df else None,
        correlation=by_numbers.get("strength"),
        remainder=judged.remainder,
        is_declared=judged.is_declared,
    )


def _counts(run: Run, pair: np.ndarray, recount: Callable[..., str]) -> Explanation:
    """Count a pair of items. The explanation that comes back has no verdict yet."""
    items, (a, b) = run.items, pair.tolist()
    n_ab = run.counter.count(pair[None])[0]
    phi = float(run.phi(pair[:1], pair[1:], n_ab)[0])
    n, n_a, n_b = (int(count[0]) for count in run.margins(pair[:1], pair[1:]))
    answers = np.setdiff1d(items.answered[pair], NO_ITEM)
    days, period = None, None
    if (dated := run.counter.dated) and n < items.n:
        first, last = (int(dated.days[x]) for x in dated.shared(pair[0], pair[1]))
        days, period = (first, last), [dated.time.shown(first), dated.time.shown(last)]
    answered = [*map(items.condition, answers)]
    return Explanation(
        a=items.labels[a].as_py(),
        b=items.labels[b].as_py(),
        verdict="untestable",
        n=n,
        n_all=items.n,
        n_a=n_a,
        n_b=n_b,
        n_ab=int(n_ab[0]),
        phi=None if np.isnan(phi) else phi,
        sql=recount(items.condition(a), items.condition(b), answered, days),
        period=period if n else None,
        unit=unit_of(vars(run.options)),
    )


def _obstacle(run: Run, pair: np.ndarray, rarer: np.ndarray) -> str | None:
    """Say why the pair cannot be tested, or return None if it can."""
    items = run.items
    if not items.related(pair[:1], pair[1:])[0]:
        return "they are values of one column, so they exclude each other by construction."
    if dated := run.counter.dated:
        old, new = pair[np.argsort(dated.first[pair])]
        if run.follows[new] == old:
            went, came = dated.shown([dated.last[old], dated.first[new]])
            clause = succession_clause(*run.labels(np.array([new, old])).to_pylist())
            return f"{clause}. Its sales begin ({came}) as the other's end ({went})."
        if not dated.meet(old, new):
            return "they were never on sale at the same time."
    for item in (*pair, *rarer):
        label, count = quoted(items.labels[item].as_py()), items.counts[item]
        if count == items.n:
            return f"{label} is always there."
        if count < items.min_count:
            return (
                f"{label} occurs only {count:,} times, below the threshold of "
                f"{items.min_count:,}. Lower --min-count or --min-support."
            )
    return None


def _with_causes(
    facts: Explanation,
    run: Run,
    edges: Edges,
    wide: WideTable | None,
    pair: np.ndarray,
    rarer: np.ndarray,
) -> Explanation:
    """Add what explains a dependent pair, and its arrows. Findings name its `rarer` values."""
    rows, graph = find_causes(run, edges, EXPLAINING_TABLES, wide)
    labels = run.labels(rarer).to_pylist()
    chains = sorted(_about(rows["ccc"], "a", "c", labels), key=lambda row: row["chi2"])
    explainers, unexplained = [row["b"] for row in chains], "linked"
    if isinstance(graph, ColumnGraph):
        columns = column_pair(graph.counter, labels)
        judged, link = judge_pair(graph, *columns), _link_of_columns(graph, rows["links"], *columns)
        # Where the whole columns' test cannot tell, that of two values cannot either.
        if link or (judged.name == "undecided" and judged.remainder):
            explainers = []
        facts, unexplained = (
            replace(facts, remainder=judged.remainder),
            "linked" if link else "undecided",
        )
        joint = [] if explainers else judged.explainers
    else:
        assert isinstance(graph, ItemGraph)
        together = graph.direct.joint_explainers[edges.graph.find(rarer[:1], rarer[1:])[0]]
        joint = run.labels(together[together != NO_ITEM]).to_pylist()
        link = None if wide else next(iter(_about(rows["links"], "a", "b", labels)), None)
    verdict = "explained" if explainers or joint else unexplained
    if arrows := _about(rows["arrows"], "cause", "effect", labels):
        one_way = "a->b" if arrows[0]["cause"] == labels[0] else "b->a"
        verdict = "two-way" if len(arrows) > 1 else one_way
    return replace(
        facts,
        verdict=verdict,
        explainers=explainers,
        explained_groups=_split_by(run, pair, explainers[0]) if explainers else [],
        joint_explainers=joint,
        arrows=arrows,
        link=link,
        alternatives=[_alternative(run, *x) for x in ShownLink.of(link, facts.n).alternatives()]
        if link
        else [],
    )


def _link_of_columns(graph: ColumnGraph, links: Rows, a: int, b: int) -> dict[str, Any] | None:
    """Return the row of `links` for two columns, if they have one."""
    names = graph.counter.names
    return next(iter(_about(links, "a", "b", [names[a], names[b]])), None)


def _split_by(run: Run, pair: np.ndarray, given: str) -> list[TwoByTwo]:
    """Count the pair in the baskets with the item `given`, and in those without it."""
    sets = np.array([[*pair, run.items.find(given)]])
    without, held = Crosstabs(run.counter, sets, False).tables(slice(1)).reshape(2, 4).tolist()
    return [
        TwoByTwo(name, sum(cells), cells[1] + cells[3], cells[2] + cells[3], cells[3])
        for name, cells in (("with", held), ("without", without))
    ]


def _alternative(run: Run, item: str, other: str, main: str) -> Alternative:
    """Count the `main` item in the baskets with one or both of two alternatives."""
    sets = np.array([[run.items.find(label) for label in (item, other, main)]])
    cells = Crosstabs(run.counter, sets, False).tables(slice(1)).reshape(2, 4)[:, 1:]
    return Alternative(item, other, main, cells.sum(axis=0).tolist(), cells[1].tolist())


def _about(rows: Rows, one: str, other: str, labels: list[str]) -> list[dict[str, Any]]:
    """Return the rows whose columns `one` and `other` both hold one of the two labels."""
    table = rows.table()
    ends = (pc.is_in(table[column], pa.array(labels)) for column in (one, other))
    return table.filter(pc.and_(*ends)).to_pylist()
