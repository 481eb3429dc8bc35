"""Reversing confounders: an item, or a whole column, within whose strata a link turns round."""

import json
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from dbmine.counting.items.crosstabs import Crosstabs
from dbmine.counting.requests.itemsets import NO_ITEM, distinct
from dbmine.journal import progress
from dbmine.miners.reversals import searches
from dbmine.miners.reversals.strong_pairs import ROUNDING
from dbmine.miners.shared.batching import batches, slices
from dbmine.miners.shared.cutoffs import Cutoffs
from dbmine.miners.shared.graph import PairGraph
from dbmine.miners.shared.run import Run, p_columns
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.stats.association import Association, partial_phi, phi, ratio
from dbmine.stats.chi2 import critical_value

_MISSING_VALUE = "(missing)"


def rows(run: Run, graph: PairGraph) -> Rows:
    """Return the table `confounders`, given the graph of strong pairs."""
    progress("Looking for reversals")
    links = _counts_as_link(run, graph.strength) & run.across(graph.a, graph.b)
    targets = run.targets(rarer=True)
    table = run.rows("confounders")
    found = _involving(run, graph, links, targets)
    for batch in batches(found, run.batch_rows(4, by_class=False)):
        _add_items(run, table, batch)
    named = {run.items.find_column(name) for name in run.options.target}
    for column in run.items.many_valued_columns.tolist():
        wanted = links & ~graph.touching(run.items.column == column)
        if targets is not None and column not in named:
            wanted &= graph.touching(targets)
        _ColumnStrata(run, column).add(table, graph.edges[wanted])
    return table


def _counts_as_link(run: Run, phi: np.ndarray) -> np.ndarray:
    """Mask the φ that reach θ with the sign that `--direction` asks for."""
    signs = {"positive": phi, "negative": -phi}
    return signs.get(run.options.direction, np.abs(phi)) >= run.theta - ROUNDING


def _involving(
    run: Run, graph: PairGraph, links: np.ndarray, targets: np.ndarray | None
) -> Iterator[np.ndarray]:
    """Yield the reversals of `links` by an item: all, or those with an item in `targets`."""
    if targets is None:
        yield from searches.search(run, graph, links, run.theta)
        return
    near = graph.around(targets)
    for found in searches.search(run, graph, links & near[graph.a] & near[graph.b], run.theta):
        yield found[targets[found["a"]] | targets[found["b"]] | targets[found["c"]]]


def _add_items(run: Run, table: Rows, found: np.ndarray) -> None:
    """Count the triples of some REVERSAL records, and add those that hold to the table."""
    a, b = run.items.in_label_order(found["a"], found["b"])
    c, legs = found["c"], np.stack([found["n_ac"], found["n_bc"]])
    legs = np.where(a == found["a"], legs, legs[::-1])
    known = {3: found["n_ab"], 5: legs[0], 6: legs[1]}
    crosstabs = Crosstabs(run.counter, np.column_stack([a, b, c]), False, known)
    for part in slices(len(found)):
        cells = crosstabs.tables(part).reshape(-1, 2, 4)
        n, n_a, n_b, n_ab = _margins(cells.sum(axis=1))
        n_c, n_ac, n_bc, n_abc = _margins(cells[:, 1])
        overall = phi(n, n_a, n_b, n_ab)
        phi_ac, phi_bc = phi(n, n_a, n_c, n_ac), phi(n, n_b, n_c, n_bc)
        partial = partial_phi(overall, phi_ac, phi_bc)
        within = phi(*_margins(cells))
        own = {
            "partial_phi": partial,
            "phi_ac": phi_ac,
            "phi_bc": phi_bc,
            "phi_with": within[:, 1],
            "phi_without": within[:, 0],
            "n_c": n_c,
            "n_ac": n_ac,
            "n_bc": n_bc,
            "n_abc": n_abc,
        }
        # With blanks, the pairs only propose: the rows that answered all three decide.
        keep = _counts_as_link(run, overall) & searches.reverses(overall, partial, run.theta)
        columns = _shared_columns(run, a[part][keep], b[part][keep], cells[keep])
        columns |= {name: values[keep] for name, values in own.items()}
        table.add(columns | {"confounder": run.labels(c[part][keep])})


def _margins(cells: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return n, n_a, n_b and n_ab of counts whose last axis is neither, only a, only b, both."""
    _, only_a, only_b, both = np.moveaxis(cells, -1, 0)
    return cells.sum(axis=-1), only_a + both, only_b + both, both


def _shared_columns(run: Run, a: np.ndarray, b: np.ndarray, cells: np.ndarray) -> dict[str, object]:
    """Return the columns that every kind of confounder has, from [row, stratum, cell] counts."""
    n, n_a, n_b, n_ab = _margins(cells.sum(axis=1))
    overall, within = phi(n, n_a, n_b, n_ab), phi(*_margins(cells))
    test = Association.of_cells(*(x[..., None] * 1.0 for x in np.moveaxis(cells, 2, 0)))
    link = Association.of_cells(*(x[:, None, None] * 1.0 for x in cells.sum(axis=1).T))
    pooled = test.pooled()
    # A stratum in which no row answered both says nothing either way.
    opposed = (within * overall[:, None] < 0) | (cells.sum(axis=2) == 0)
    columns: dict[str, object] = dict.fromkeys(TABLES["confounders"].schema.names)
    return columns | {
        "a": run.labels(a),
        "b": run.labels(b),
        "phi": overall,
        "simpson": opposed.all(axis=1),
        "significant": _dependent(run, link) & _dependent(run, pooled),
        "df": test.df,
        "n": n,
        "n_a": n_a,
        "n_b": n_b,
        "n_ab": n_ab,
        **p_columns(test.chi2, test.df),
    }


def _dependent(run: Run, test: Association) -> np.ndarray:
    """Mask the tests that would make a C-edge, at a level that other findings do not move."""
    cutoffs = Cutoffs.of(run.options)
    level = cutoffs.least_level(run.items.distinct_pairs())
    sound = (test.expected[:, 0] >= cutoffs.min_expected) & (np.abs(test.phi) >= cutoffs.min_phi)
    return sound & (test.chi2 > critical_value(level, 1))


class _ColumnStrata:
    """The strata that the values of one many-valued column make, as a possible confounder."""

    def __init__(self, run: Run, column: int) -> None:
        self._run = run
        items = run.items
        self._name = items.column_names[column]
        values = np.flatnonzero(items.column == column)
        self._values = values[np.argsort(items.rank[values])]
        labels = run.labels(self._values).to_pylist()
        self._labels = [label.removeprefix(f"{self._name}=") for label in labels]
        # Under --presence a blank is no missing answer, so such rows are one more stratum.
        answered = items.answered[values[0]] == NO_ITEM
        self._has_rest = bool(answered and items.counts[values].sum() < items.n)
        self._labels += [_MISSING_VALUE] * self._has_rest

    def add(self, table: Rows, links: np.ndarray) -> None:
        """Add to the table those of the `links` (EDGE records) that the column reverses."""
        run = self._run
        run.triple_candidates += len(links)
        step = run.batch_rows(4 * len(self._labels), by_class=False)
        for start in range(0, len(links), step):
            batch = links[start : start + step]
            a, b = run.items.in_label_order(batch["a"], batch["b"])
            answer_a, answer_b = run.items.answered[a], run.items.answered[b]
            wanted = np.column_stack([answer_a, answer_b, a, answer_b, b, answer_a]).reshape(-1, 2)
            n, n_a, n_b = self._count(wanted).reshape(len(batch), 3, -1).swapaxes(0, 1)
            n_ab = batch["n_ab"]
            if (answer := run.items.answered[self._values[0]]) != NO_ITEM:
                n_ab = run.counter.count(np.column_stack([a, b, np.full(len(a), answer)]))[:, 0]
            overall = phi(n.sum(axis=1), n_a.sum(axis=1), n_b.sum(axis=1), n_ab)
            share_a, share_b = n_a / np.maximum(n, 1), n_b / np.maximum(n, 1)
            spreads = (n_a * (1 - share_a)).sum(axis=1) * (n_b * (1 - share_b)).sum(axis=1)
            partial = ratio(n_ab - (n_a * share_b).sum(axis=1), np.sqrt(spreads))
            keep = _counts_as_link(run, overall) & searches.reverses(overall, partial, run.theta)
            if keep.any():
                self._add_rows(table, *(x[keep] for x in (a, b, n, n_a, n_b, partial)))

    def _add_rows(
        self,
        table: Rows,
        a: np.ndarray,
        b: np.ndarray,
        n: np.ndarray,
        n_a: np.ndarray,
        n_b: np.ndarray,
        partial: np.ndarray,
    ) -> None:
        both = self._count(np.column_stack([a, b]))
        cells = np.stack([n - n_a - n_b + both, n_a - both, n_b - both, both], axis=2)
        counts = np.stack([n, n_a, n_b, both], axis=2).tolist()
        own = {
            "confounder": pa.repeat(self._name, len(a)),
            "partial_phi": partial,
            "groups": [self._as_json(groups) for groups in counts],
        }
        table.add(_shared_columns(self._run, a, b, cells) | own)

    def _as_json(self, groups: list[list[int]]) -> str:
        keys = ("group", "n", "n_a", "n_b", "n_ab")
        rows = ([label, *counts] for label, counts in zip(self._labels, groups, strict=True))
        return json.dumps([dict(zip(keys, row, strict=True)) for row in rows], ensure_ascii=False)

    def _count(self, sets: np.ndarray) -> np.ndarray:
        """Count each of some itemsets within each value of the column, by [set, value]."""
        sets, set_of_row = distinct(sets)
        values = np.append(self._values, [NO_ITEM] * self._has_rest).astype(np.int64)
        requests = np.column_stack([sets.repeat(len(values), axis=0), np.tile(values, len(sets))])
        counts, place = self._run.counter.count_any(requests, False)
        counts = counts[place].reshape(len(sets), len(values))
        if self._has_rest:
            counts[:, -1] -= counts[:, :-1].sum(axis=1)
        return counts[set_of_row]
