"""Reversing confounders: an item, or a whole column, within whose groups a link turns round."""

import json
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from dbmine.counting.crosstabs import Crosstabs
from dbmine.journal import progress
from dbmine.miners.reversals import searches
from dbmine.miners.reversals.strong_pairs import ROUNDING
from dbmine.miners.shared.blocks import batches, slices
from dbmine.miners.shared.graph import Graph
from dbmine.miners.shared.run import Run, p_columns
from dbmine.output.rows import Rows
from dbmine.stats.association import Association, partial_phi, phi, ratio

_MISSING_GROUP = "(missing)"


def rows(run: Run, graph: Graph, theta: float) -> Rows:
    """The table `confounders`, from the graph of strong pairs."""
    progress("Looking for reversals")
    signs = {"positive": graph.strength, "negative": -graph.strength}
    links = signs.get(run.options.direction, np.abs(graph.strength)) >= theta - ROUNDING
    targets = run.targets(rarer=True)
    table = run.rows("confounders")
    found = _involving(run, graph, links, theta, targets)
    for batch in batches(found, run.batch_rows(4, by_stratum=False)):
        _add_items(run, table, batch)
    named = {run.items.find_column(name) for name in run.options.target}
    for column in run.items.many_valued_columns.tolist():
        wanted = links & ~graph.touching(run.items.column == column)
        if targets is not None and column not in named:
            wanted &= graph.touching(targets)
        _ColumnGroups(run, column).add(table, graph.edges[wanted], theta)
    return table


def _involving(
    run: Run, graph: Graph, links: np.ndarray, theta: float, targets: np.ndarray | None
) -> Iterator[np.ndarray]:
    if targets is None:
        yield from searches.search(run, graph, links, theta)
        return
    near = graph.around(targets)
    for found in searches.search(run, graph, links & near[graph.a] & near[graph.b], theta):
        yield found[targets[found["a"]] | targets[found["b"]] | targets[found["c"]]]


def _add_items(run: Run, table: Rows, found: np.ndarray) -> None:
    a, b = run.items.in_label_order(found["a"], found["b"])
    c, n_ab = found["c"], found["n_ab"]
    n_ac, n_bc = np.where(
        a == found["a"], (found["n_ac"], found["n_bc"]), (found["n_bc"], found["n_ac"])
    )
    crosstabs = Crosstabs(
        run.counter, np.column_stack([a, b, c]), False, {3: n_ab, 5: n_ac, 6: n_bc}
    )
    for part in slices(len(found)):
        cells = crosstabs.tables(part).reshape(-1, 2, 4)
        columns, within = _within_groups(run, a[part], b[part], cells)
        phi_ac, phi_bc = (
            run.phi(a[part], c[part], n_ac[part]),
            run.phi(b[part], c[part], n_bc[part]),
        )
        partial = partial_phi(run.phi(a[part], b[part], n_ab[part]), phi_ac, phi_bc)
        columns |= {
            "confounder": run.labels(c[part]),
            "partial_phi": partial,
            "phi_ac": phi_ac,
            "phi_bc": phi_bc,
            "phi_with": within[:, 1],
            "phi_without": within[:, 0],
            "n_c": run.items.counts[c[part]],
            "n_ac": n_ac[part],
            "n_bc": n_bc[part],
            "n_abc": cells[:, 1, 3],
        }
        table.add(columns)


def _within_groups(
    run: Run, a: np.ndarray, b: np.ndarray, cells: np.ndarray
) -> tuple[dict[str, object], np.ndarray]:
    """The columns that items and columns share, and φ by [row, group].

    `cells` is by [row, group, combination], a being the low bit of the combination.
    """
    neither, only_a, only_b, both = np.moveaxis(cells, 2, 0)
    n_ab = both.sum(axis=1)
    overall = run.phi(a, b, n_ab)
    within = phi(cells.sum(axis=2), only_a + both, only_b + both, both)
    test = Association.of_cells(*(x[..., None] * 1.0 for x in (neither, only_a, only_b, both)))
    columns: dict[str, object] = dict.fromkeys(run.rows("confounders").spec.schema.names)
    columns |= {
        "a": run.labels(a),
        "b": run.labels(b),
        "phi": overall,
        "simpson": (within * overall[:, None] < 0).all(axis=1),
        "df": test.df,
        "n_a": run.items.counts[a],
        "n_b": run.items.counts[b],
        "n_ab": n_ab,
        **p_columns(test.chi2, test.df),
    }
    return columns, within


class _ColumnGroups:
    """The groups that a column's values make. Rows with no value are one more group."""

    def __init__(self, run: Run, column: int) -> None:
        self._run = run
        items = run.items
        self._name = items.column_names[column]
        values = np.flatnonzero(items.column == column)
        self._values = values[np.argsort(items.rank[values])]
        labels = run.labels(self._values).to_pylist()
        self._labels = [label.removeprefix(f"{self._name}=") for label in labels]
        self._sizes = items.counts[self._values]
        if missing := items.n - self._sizes.sum():
            self._labels.append(_MISSING_GROUP)
            self._sizes = np.append(self._sizes, missing)

    def add(self, table: Rows, links: np.ndarray, theta: float) -> None:
        """Add the links that the column reverses. Finding them takes pair counts only."""
        run, counts = self._run, self._run.items.counts
        run.triple_candidates += len(links)
        ends = np.union1d(links["a"], links["b"])
        by_group = self._count(ends[:, None], counts[ends])
        spread = counts[ends] - (by_group * (by_group / self._sizes)).sum(axis=1)
        # An item that the column determines has no spread left, but for rounding.
        spread[((by_group == 0) | (by_group == self._sizes)).all(axis=1)] = 0
        for part in slices(len(links), len(self._sizes)):
            a, b = run.items.in_label_order(links["a"][part], links["b"][part])
            place_a, place_b = np.searchsorted(ends, a), np.searchsorted(ends, b)
            n_a, n_b, n_ab = by_group[place_a], by_group[place_b], links["n_ab"][part]
            excess = n_ab - (n_a * (n_b / self._sizes)).sum(axis=1)
            partial = ratio(excess, np.sqrt(spread[place_a] * spread[place_b]))
            keep = searches.reverses(links["strength"][part], partial, theta)
            self._add_rows(table, *(x[keep] for x in (a, b, n_a, n_b, n_ab, partial)))

    def _add_rows(
        self,
        table: Rows,
        a: np.ndarray,
        b: np.ndarray,
        n_a: np.ndarray,
        n_b: np.ndarray,
        total: np.ndarray,
        partial: np.ndarray,
    ) -> None:
        both = self._count(np.column_stack([a, b]), total)
        cells = np.stack([self._sizes - n_a - n_b + both, n_a - both, n_b - both, both], axis=2)
        columns, _ = _within_groups(self._run, a, b, cells)
        counts = np.stack(np.broadcast_arrays(self._sizes, n_a, n_b, both), axis=2).tolist()
        columns |= {
            "confounder": pa.repeat(self._name, len(a)),
            "partial_phi": partial,
            "groups": [self._as_json(groups) for groups in counts],
        }
        table.add(columns)

    def _as_json(self, groups: list[list[int]]) -> str:
        keys = ("group", "n", "n_a", "n_b", "n_ab")
        rows = ([label, *counts] for label, counts in zip(self._labels, groups, strict=True))
        return json.dumps([dict(zip(keys, row, strict=True)) for row in rows], ensure_ascii=False)

    def _count(self, sets: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """Counts by [set, group]."""
        values = len(self._values)
        requests = np.column_stack([sets.repeat(values, axis=0), np.tile(self._values, len(sets))])
        counts = self._run.counter.count(requests).reshape(len(sets), values)
        return np.column_stack([counts, totals - counts.sum(axis=1)])[:, : len(self._sizes)]
