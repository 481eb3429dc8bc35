"""The counter of `effects`: it stages terms beside an outcome, and has the engine sum over them."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dbmine.counting.effort import Effort
from dbmine.counting.outcomes.arithmetic import computing_pairs
from dbmine.counting.outcomes.outcome_rows import OutcomeRows
from dbmine.counting.outcomes.terms import JointTerm, OutcomeColumn, Term
from dbmine.counting.pages import in_pages
from dbmine.errors import InputError
from dbmine.sources.source import Source
from dbmine.sources.wide.readings import ColumnReading
from dbmine.stats.standardisation import WeightedSums

# A value for each code of some terms. A row's value is the sum over the terms.
Curves = Mapping[Term, np.ndarray]

# A longer statement slows every engine's planner down.
_TABLES_IN_PASS = 32
# Curves reach the engine as whole numbers with about so many digits, which all engines add alike.
_DIGITS = 6


@dataclass(frozen=True)
class Comparison:
    """A value of a cause against its baseline, within the strata of each context.

    A row's stratum is the sum of the whole numbers in `strata`, divided by `step` and rounded down.
    `fitted` gives the outcome that the other terms predict, which evens out what still differs
    within a stratum. Rows whose cause has a code in `left_out` are not spoken for.
    """

    cause: Term
    value: int
    baseline: int
    left_out: Sequence[int]
    strata: Curves
    step: int
    fitted: Curves


class OutcomeCounter:
    """Stages the rows that have an outcome, and sums it over cells, within `budget_words` a pass.

    `weight` and `context` are SQL on a source row, or None. `n` is the number of rows with an
    outcome, `unanswered` that of the others, and `contexts` that of the contexts. `yy` is the
    outcome's sum of squares about the mean of each context.
    """

    def __init__(
        self,
        source: Source,
        outcome: OutcomeColumn,
        terms: Iterable[Term],
        weight: str | None,
        context: str | None,
        budget_words: int,
    ) -> None:
        self.outcome, self.effort = outcome, Effort()
        self._engine, self._budget = source.engine, budget_words
        self._rows = OutcomeRows(source, outcome, weight or "1", context or "0")
        self._centre = self._rows.centre
        self._cells = self._engine.create("outcomes", self._rows.cells_sql([*dict.fromkeys(terms)]))
        # The terms that no counted row has blank.
        self._answered: Sequence[Term] = ()
        self._sum_totals()
        if not self.n:
            raise InputError(f"No row of {source.name} has a value of {outcome.name!r}.")
        self.unanswered = 0
        if not outcome.reading.is_full:
            self.unanswered = int(self._fetch(self._rows.unanswered_sql())[0, 0])

    def answering(self, terms: Sequence[Term]) -> "OutcomeCounter":
        """Return a counter of only those rows that have none of the `terms` blank."""
        kept = copy.copy(self)
        kept._answered = [*self._answered, *terms]
        kept._cells = self._render("kept_cells", kept=" AND ".join(_not_blank_sql(terms)))
        kept._sum_totals()
        return kept

    def formulas(self, numbers: Sequence[ColumnReading]) -> dict[tuple[int, int], str]:
        """Return the formula of each pair of `numbers`, by their places, that gives the outcome."""
        if self.outcome.is_share:
            return {}
        return computing_pairs(self._rows.source, self.outcome.reading, numbers)

    def joint_sql(self, places: Mapping[Term, np.ndarray]) -> str:
        """Return the name of a `JointTerm` whose code is the sum of its parts' `places`."""
        return f"({self._whole_sql(places, '0')})"

    def pair_sums(self, pairs: Sequence[tuple[Term, Term]]) -> list[np.ndarray]:
        """Return each pair's table by [rows or sum of the outcome, code of a, code of b]."""
        return self._summed("sum_pair", pairs)

    def counts(self, pairs: Sequence[tuple[Term, Term]]) -> list[np.ndarray]:
        """Return the rows with each two codes of each pair of terms, counted together."""
        return [table[0] for table in self._summed("sum_pair", pairs)]

    def margin(self, term: Term) -> tuple[np.ndarray, np.ndarray]:
        """Return for each of a term's codes its rows and its mean outcome, NaN with no rows."""
        n, y = self._summed("sum_pair", [(term, term)])[0].sum(axis=2)
        return n, self._centre + y / np.where(n > 0, n, np.nan)

    def moments(
        self, terms: Sequence[Term]
    ) -> tuple[dict[tuple[Term, Term], np.ndarray], dict[Term, np.ndarray]]:
        """Return the `products` and `with_y` of an `AdditiveFit`, centred within the contexts."""
        pairs = [(a, b) for i, a in enumerate(terms) for b in terms[i:]]
        tables = self._summed("sum_pair", pairs)
        if self.contexts > 1:
            by_chance = self._summed("sum_pair_by_chance", pairs)
        else:
            expected = (np.outer(n.sum(axis=1), n.sum(axis=0)) / self.n for n, _ in tables)
            by_chance = [np.stack([n, n * (self.mean - self._centre)]) for n in expected]
        centred = {x: a - b for x, a, b in zip(pairs, tables, by_chance, strict=True)}
        with_y = {term: centred[term, term][1].sum(axis=1) for term in terms}
        return {pair: table[0] for pair, table in centred.items()}, with_y

    def stratum_sizes(self, strata: Curves) -> tuple[np.ndarray, np.ndarray]:
        """Return some sizes, and the rows that lie in strata of about each size."""
        sql = self._render("count_stratum_sizes", stratum=self._whole_sql(strata, "context"))
        powers, rows = self._within_budget(sql, "k", self.n.bit_length()).T
        return 2 ** (powers + 0.5), rows

    def compare(self, comparison: Comparison) -> list[WeightedSums]:
        """Return a comparison's sums for each cap from 2 up; none if no stratum has both sides."""
        caps = [2**power for power in range(1, self.n.bit_length() + 1)]
        array = self._engine.render("array", values=", ".join(map(str, caps)))
        parts = self._comparison_sql(comparison)
        sql = self._render(
            "compare_sides", caps=self._engine.render("explode", array=array), **parts
        )
        found = map(WeightedSums._make, self._within_budget(sql, "cap", len(caps)).tolist())
        return [
            x._replace(value=x.value + shift, baseline=x.baseline + shift)
            for x in found
            for shift in [self._centre * x.rows]
        ]

    def slope_noise(self, x: Curves, fitted: Curves) -> float:
        """Return Σ x²·(outcome − fitted)² over the rows, with both centred in their context."""
        sql = self._render("sum_slope_noise", x=self._curve_sql(x), fitted=self._curve_sql(fitted))
        return max(float(self._fetch(sql)[0, 0]), 0.0)

    def check_sql(self, comparison: Comparison, cap: float) -> str:
        """Return a query with which users get a comparison's figures from their own table."""
        used = [comparison.cause, *comparison.strata, *comparison.fitted, *self._answered]
        terms = (
            x for each in used for x in (each.parts if isinstance(each, JointTerm) else [each])
        )
        coded = self._rows.coded_sql(list(dict.fromkeys(terms)), written=True)
        return self._render(
            "check_effect", coded=coded, cap=int(cap), **self._comparison_sql(comparison)
        )

    def _sum_totals(self) -> None:
        """Sum the cells by context and in all, and forget the tables of any other cells."""
        self._contexts = self._engine.create("contexts", self._render("sum_contexts"))
        totals = np.nan_to_num(self._fetch(self._render("sum_totals", contexts=self._contexts))[0])
        self.contexts, self.n = int(totals[0]), int(totals[1])
        self.mean, self.yy = self._centre + totals[2] / max(self.n, 1), max(totals[3], 0.0)
        # By the name of the query and a pair of terms: rows and sums of the outcome, by [a, b].
        self._tables: dict[tuple[str, Term, Term], np.ndarray] = {}

    def _comparison_sql(self, comparison: Comparison) -> dict[str, object]:
        cause, stratum = comparison.cause.name, self._whole_sql(comparison.strata, "0")
        kept = [f"{cause} <> {code}" for code in comparison.left_out]
        return {
            "cause": cause,
            "value": comparison.value,
            "baseline": comparison.baseline,
            "kept": " AND ".join([*kept, *_not_blank_sql(self._answered)]),
            "stratum": f"floor(({stratum}) / {comparison.step}e0)"
            if comparison.step > 1
            else stratum,
            "fitted": self._curve_sql(comparison.fitted),
        }

    def _whole_sql(self, curves: Curves, otherwise: str) -> str:
        """Return SQL for the sum of curves of whole numbers, or `otherwise` if there are none."""
        parts = []
        for term, curve in curves.items():
            part = self._engine.render(
                "element", values=", ".join(map(str, curve)), place=term.name
            )
            if len(curve) > 1 and (curve == np.arange(len(curve)) * curve[1]).all():
                parts.append(f"CAST({term.name} AS BIGINT) * {curve[1]}")
            else:
                parts.append(f"CAST({part} AS BIGINT)")
        return "\n            + ".join(parts) or otherwise

    def _curve_sql(self, curves: Curves) -> str:
        """Return SQL for the sum of curves as a float."""
        largest = max((np.abs(curve).max() for curve in curves.values()), default=0)
        if not largest:
            return "0"
        power = math.ceil(math.log10(largest)) - _DIGITS
        whole = {term: np.rint(x / 10.0**power).astype(np.int64) for term, x in curves.items()}
        return f"{self._engine.render('as_number', value=self._whole_sql(whole, '0'))} * 1e{power}"

    def _summed(self, query: str, pairs: Sequence[tuple[Term, Term]]) -> list[np.ndarray]:
        """Return each pair's table by [rows or sum of the outcome, code of a, code of b]."""
        ordered = [(a, b) if a.name <= b.name else (b, a) for a, b in pairs]
        new = [pair for pair in dict.fromkeys(ordered) if (query, *pair) not in self._tables]
        for start in range(0, len(new), _TABLES_IN_PASS):
            batch = new[start : start + _TABLES_IN_PASS]
            sql = "\nUNION ALL\n".join(
                self._render(query, contexts=self._contexts, number=i, a=a.name, b=b.name)
                for i, (a, b) in enumerate(batch)
            )
            cells = self._within_budget(sql, "pair, a, b", sum(a.width * b.width for a, b in batch))
            for i, (a, b) in enumerate(batch):
                own = cells[cells[:, 0] == i].T
                table = self._tables[query, a, b] = np.zeros((2, a.width, b.width))
                table[:, own[1].astype(int), own[2].astype(int)] = own[3:]
        found = (self._tables[query, a, b] for a, b in ordered)
        return [
            x if a == b else x.swapaxes(1, 2) for x, a, b in zip(found, pairs, ordered, strict=True)
        ]

    def _within_budget(self, sql: str, keys: str, most: int) -> np.ndarray:
        """Fetch a query of at `most` so many rows, a budget at a time if they may exceed it."""
        if most <= self._budget:
            return self._fetch(sql)
        return np.concatenate([*in_pages(self._engine, sql, keys, self._budget, self._fetch)])

    def _render(self, query: str, **parts: object) -> str:
        return self._engine.render(f"effects/{query}", cells=self._cells, **parts)

    def _fetch(self, sql: str) -> np.ndarray:
        """Run one pass, and return its result as floats by [row, column]."""
        rows = self._engine.fetch("sum the outcome", sql)
        self.effort.add_pass(len(rows))
        return np.column_stack([np.array(x.to_numpy(), np.float64) for x in rows.columns])


def _not_blank_sql(terms: Sequence[Term]) -> list[str]:
    return [f"{term.name} <> {term.blank}" for term in terms]
