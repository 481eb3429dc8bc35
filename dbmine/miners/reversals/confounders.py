"""Reversing confounders: an item, or a whole column, within whose strata a link turns round."""

import json
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from dbmine.counting.items.crosstabs import Crosstabs
from dbmine.counting.requests.itemsets import NO_ITEM, canonical, distinct
from dbmine.journal import progress
from dbmine.miners.reversals import searches
from dbmine.miners.reversals.strong_pairs import ROUNDING
from dbmine.miners.shared.batching import batches, records, slices
from dbmine.miners.shared.cutoffs import Cutoffs
from dbmine.miners.shared.graph import PairGraph
from dbmine.miners.shared.run import Run, p_columns
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.stats import tuning
from dbmine.stats.association import Association, least_expected, partial_phi, phi, ratio
from dbmine.stats.chi2 import critical_value

_MISSING_VALUE = "(missing)"
# A link, and the place of a column that may reverse it.
_TRY = np.dtype([("a", "i8"), ("b", "i8"), ("n_ab", "i8"), ("place", "i8")])


def rows(run: Run, graph: PairGraph) -> Rows:
    """Return the table `confounders`, given the graph of strong pairs."""
    progress("Looking for reversals")
    links = _counts_as_link(run, graph.strength) & run.across(graph.a, graph.b)
    if run.own_support("confounders"):
        # A link rests on the baskets that have both items, or on those that are missing.
        by_chance = least_expected(*run.margins(graph.a, graph.b, ever=True))
        links &= np.where(graph.strength > 0, graph.n_ab, by_chance) >= tuning.ENOUGH_ROWS
    targets = run.targets(rarer=True)
    table = run.rows("confounders")
    found = _involving(run, graph, links, targets)
    for batch in batches(found, run.batch_rows(4, by_class=False)):
        _add_items(run, table, batch)
    named = {run.items.find_column(name) for name in run.options.target}

    def links_for(column: int) -> np.ndarray:
        wanted = links & ~graph.touching(run.items.column == column)
        if targets is not None and column not in named:
            wanted &= graph.touching(targets)
        return graph.edges[wanted]

    by_width: dict[int, list[int]] = {}
    for column in run.items.many_valued_columns.tolist():
        by_width.setdefault(len(_strata(run, column)), []).append(column)
    for columns in by_width.values():
        _ColumnStrata(run, columns).add(table, links_for)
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
    """The strata that the values of many-valued columns make, each as a possible confounder.

    The columns have equally many strata, so that they share their passes.
    """

    def __init__(self, run: Run, columns: list[int]) -> None:
        self._run, self._columns = run, columns
        self._names = pa.array([run.items.column_names[x] for x in columns])
        # By [place in `columns`, stratum].
        self._values = np.array([_strata(run, column) for column in columns])
        self._labels = [
            [x.removeprefix(f"{name}=") if x else _MISSING_VALUE for x in labels.to_pylist()]
            for name, labels in zip(
                self._names.to_pylist(), map(run.labels, self._values), strict=True
            )
        ]

    def add(self, table: Rows, links: Callable[[int], np.ndarray]) -> None:
        """Add to the table the reversals by each column of its `links`, which are EDGE records."""
        run = self._run
        tries = (
            records(_TRY, a=x["a"], b=x["b"], n_ab=x["n_ab"], place=place)
            for place, x in enumerate(map(links, self._columns))
        )
        for batch in batches(tries, run.batch_rows(4 * self._values.shape[1], by_class=False)):
            run.triple_candidates += len(batch)
            (a, b), place = run.items.in_label_order(batch["a"], batch["b"]), batch["place"]
            answer_a, answer_b = run.items.answered[a], run.items.answered[b]
            wanted = np.column_stack([answer_a, answer_b, a, answer_b, b, answer_a]).reshape(-1, 2)
            counts = self._count(wanted, place.repeat(3)).reshape(len(batch), 3, -1)
            n, n_a, n_b = counts.swapaxes(0, 1)
            n_ab, answer = batch["n_ab"].copy(), run.items.answered[self._values[place, 0]]
            if (gapped := answer != NO_ITEM).any():
                n_ab[gapped] = run.counter.count(np.column_stack([a, b, answer])[gapped])[:, 0]
            overall = phi(n.sum(axis=1), n_a.sum(axis=1), n_b.sum(axis=1), n_ab)
            share_a, share_b = n_a / np.maximum(n, 1), n_b / np.maximum(n, 1)
            spreads = (n_a * (1 - share_a)).sum(axis=1) * (n_b * (1 - share_b)).sum(axis=1)
            partial = ratio(n_ab - (n_a * share_b).sum(axis=1), np.sqrt(spreads))
            keep = _counts_as_link(run, overall) & searches.reverses(overall, partial, run.theta)
            if keep.any():
                self._add_rows(table, *(x[keep] for x in (a, b, place, counts, partial)))

    def _add_rows(
        self,
        table: Rows,
        a: np.ndarray,
        b: np.ndarray,
        place: np.ndarray,
        margins: np.ndarray,
        partial: np.ndarray,
    ) -> None:
        """Count and add some reversals. `margins` has n, n_a and n_b, by [row, margin, stratum]."""
        (n, n_a, n_b), both = margins.swapaxes(0, 1), self._count(np.column_stack([a, b]), place)
        cells = np.stack([n - n_a - n_b + both, n_a - both, n_b - both, both], axis=2)
        counts = np.stack([n, n_a, n_b, both], axis=2).tolist()
        own = {
            "confounder": self._names.take(place),
            "partial_phi": partial,
            "groups": list(map(self._as_json, place.tolist(), counts)),
        }
        table.add(_shared_columns(self._run, a, b, cells) | own)

    def _as_json(self, place: int, groups: list[list[int]]) -> str:
        rows = [
            {"group": label, "n": n, "n_a": n_a, "n_b": n_b, "n_ab": n_ab}
            for label, (n, n_a, n_b, n_ab) in zip(self._labels[place], groups, strict=True)
        ]
        return json.dumps(rows, ensure_ascii=False)

    def _count(self, sets: np.ndarray, place: np.ndarray) -> np.ndarray:
        """Count each itemset within the strata of the column at its `place`, by [set, stratum]."""
        rows, row_of_set = distinct(np.column_stack([place, canonical(sets)]))
        values = self._values[rows[:, 0]]
        requests = np.column_stack([rows[:, 1:].repeat(values.shape[1], axis=0), values.ravel()])
        counts, request = self._run.counter.count_any(requests, False)
        counts = counts[request].reshape(values.shape)
        counts[:, -1] -= counts[:, :-1].sum(axis=1) * (values[:, -1] == NO_ITEM)
        return counts[row_of_set]


def _strata(run: Run, column: int) -> np.ndarray:
    """Return a column's values in label order, and then NO_ITEM if the other rows are a stratum."""
    items = run.items
    values = np.flatnonzero(items.column == column)
    # Under --presence a blank is no missing answer, so such rows are one more stratum.
    has_rest = items.answered[values[0]] == NO_ITEM and items.counts[values].sum() < items.n
    return np.append(values[np.argsort(items.rank[values])], np.full(int(has_rest), NO_ITEM))
