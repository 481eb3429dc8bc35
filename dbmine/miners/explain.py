"""What the miners found about one pair of items, gathered from the same search as the tables."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbmine.counting.items.crosstabs import Crosstabs
from dbmine.counting.requests.itemsets import NO_ITEM
from dbmine.errors import UsageError
from dbmine.miners.columns.verdicts import column_verdict
from dbmine.miners.explain_columns import link_row
from dbmine.miners.search import Search
from dbmine.miners.shared.run import Run
from dbmine.output.explanation import Explanation
from dbmine.output.wording import TwoByTwo, quoted, unit_of
from dbmine.stats.chi2 import p_value

# With `items`, both values of a two-valued column are staged, so either can be asked about.
EXPLAINING_TABLES = ("items", "ccc", "links", "arrows", "confounders")


def explain(
    search: Search, first: str, second: str, recount: Callable[[str, str, list[str]], str]
) -> Explanation:
    """Explain a pair, in a search whose target is the first of them."""
    run, items = search.run, search.run.items
    a, b = (items.find(name, frequent=False) for name in (first, second))
    if a == b:
        raise UsageError("Explain needs two different items.")
    pair = np.array([[a, b]])
    n_ab = run.counter.count(pair)[0]
    phi = float(run.phi(pair[:, 0], pair[:, 1], n_ab)[0])
    n, n_a, n_b = (int(count[0]) for count in run.margins(pair[:, 0], pair[:, 1]))
    answers = np.setdiff1d(items.answered[pair], NO_ITEM)
    facts = Explanation(
        a=items.labels[a].as_py(),
        b=items.labels[b].as_py(),
        verdict="untestable",
        n=n,
        n_all=items.n,
        n_a=n_a,
        n_b=n_b,
        n_ab=int(n_ab[0]),
        phi=None if np.isnan(phi) else phi,
        sql=recount(items.condition(a), items.condition(b), [*map(items.condition, answers)]),
        unit=unit_of(vars(run.options)),
    )
    rarer = np.array([items.find(name, rarer=True, frequent=False) for name in (first, second)])
    if obstacle := _obstacle(run, pair[0], rarer):
        return replace(facts, obstacle=obstacle)
    search.count_pairs()
    labels = run.labels(rarer).to_pylist()
    facts = replace(facts, confounders=_about(search.rows("confounders").table(), "a", "b", labels))
    tested = search.edges.test_one(min(a, b), max(a, b))
    if tested is None:
        return replace(
            facts,
            obstacle=f"too few {facts.unit} would hold both for a test to mean anything. "
            "Lower --min-expected or --min-pair-support to test them anyway.",
        )
    edge, strength, chi2 = tested
    facts = replace(
        facts,
        verdict={"C": "linked", "U": "independent", None: "undecided"}[edge],
        adjusted_for=run.adjusted_for,
        adjusted_phi=strength if run.adjusted else None,
        p=float(p_value(chi2, 1)),
        dependent_p=search.edges.level,
        min_phi=run.cutoffs.min_phi,
    )
    return _with_structure(search, facts, pair[0], rarer) if edge == "C" else facts


def _obstacle(run: Run, pair: np.ndarray, rarer: np.ndarray) -> str | None:
    items = run.items
    if not items.related(pair[:1], pair[1:])[0]:
        return "they are values of one column, so they exclude each other by construction."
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


def _with_structure(
    search: Search, facts: Explanation, pair: np.ndarray, rarer: np.ndarray
) -> Explanation:
    """Add the items that explain a dependent pair, and its arrows."""
    run = search.run
    labels = run.labels(rarer).to_pylist()
    chains = sorted(_about(search.rows("ccc").table(), "a", "c", labels), key=lambda x: x["chi2"])
    explainers = [row["b"] for row in chains]
    arrows = _about(search.rows("arrows").table(), "cause", "effect", labels)
    if search.columns and run.cutoffs.strict:
        of_columns = column_verdict(search.columns, *labels)
        link = link_row(search.columns, of_columns.a, of_columns.b, run.options, run.resources)
        explainers = [] if link else explainers
        joint = [] if explainers else of_columns.explained_by
    else:
        edge = search.edges.graph.find(rarer[:1], rarer[1:])[0]
        together = search.causal.direct.joint_explainers[edge]
        joint = run.labels(together[together != NO_ITEM]).to_pylist()
        rows = [] if search.columns else _about(search.rows("links").table(), "a", "b", labels)
        link = next(iter(rows), None)
    verdict = "explained" if explainers or joint else "linked"
    if search.columns and run.cutoffs.strict and verdict == "linked" and not link:
        verdict = "undecided"
    if arrows:
        one_way = "a->b" if arrows[0]["cause"] == labels[0] else "b->a"
        verdict = "two-way" if len(arrows) > 1 else one_way
    return replace(
        facts,
        verdict=verdict,
        explainers=explainers,
        explained_groups=_groups(run, pair, explainers[0]) if explainers else [],
        joint_explainers=joint,
        arrows=arrows,
        link=link,
    )


def _groups(run: Run, pair: np.ndarray, given: str) -> list[TwoByTwo]:
    sets = np.array([[*pair, run.items.find(given)]])
    without, held = Crosstabs(run.counter, sets, False).tables(slice(1)).reshape(2, 4).tolist()
    return [
        TwoByTwo(name, sum(cells), cells[1] + cells[3], cells[2] + cells[3], cells[3])
        for name, cells in (("with", held), ("without", without))
    ]


def _about(table: pa.Table, one: str, other: str, labels: list[str]) -> list[dict[str, Any]]:
    ends = (pc.is_in(table[column], pa.array(labels)) for column in (one, other))
    return table.filter(pc.and_(*ends)).to_pylist()
