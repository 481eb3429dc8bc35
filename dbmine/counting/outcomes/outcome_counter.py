"""The counter of `effects`: it stages terms beside an outcome, and has the engine sum over them."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dbmine.counting.effort import Effort
from dbmine.counting.outcomes.arithmetic import computing_pairs
from dbmine.counting.outcomes.terms import JointTerm, OutcomeColumn, Term
from dbmine.engines.base import Kind
from dbmine.errors import InputError
from dbmine.sources.source import Source
from dbmine.sources.wide.readings import ColumnReading
from dbmine.stats.binning import Bin
from dbmine.stats.standardisation import WeightedSums

# A value for each code of some terms. A row's value is the sum over the terms.
Curves = Mapping[Term, np.ndarray]

# A longer statement slows every engine's planner down.
_TABLES_IN_PASS = 32
# With more possible cells than this, merging equal rows may cost more than it saves.
_MOST_MERGED_CELLS = 2**22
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
        self._source, self._engine, self._budget = source, source.engine, budget_words
        self._weight, self._context = weight or "1", context or "0"
        # Sums of squares about a typical value lose fewer digits.
        bins = [] if outcome.is_share else outcome.reading.fine
        self._centre = bins[len(bins) // 2].mean if bins else 0.0
        self._cells = self._stage(list(dict.fromkeys(terms)))
        # The terms that no counted row has blank.
        self._answered: Sequence[Term] = ()
        self._sum_totals()
        if not self.n:
            raise InputError(f"No row of {source.name} has a value of {outcome.name!r}.")
        self.unanswered = 0
        if not outcome.reading.is_full:
            parts = {"outcome": self._outcome_sql(written=False), "weight": self._weight}
            sql = self._render("count_unanswered", rows=source.relation, **parts)
            self.unanswered = int(self._fetch(sql)[0, 0])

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
        return computing_pairs(self._source, self.outcome.reading, numbers)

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
        coded = self._coded_sql(list(dict.fromkeys(terms)), written=True)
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

    def _stage(self, terms: Sequence[Term]) -> str:
        """Store the cells. Equal rows are merged unless there may be millions of different ones."""
        if self._context == "0" and _most_combinations(terms) <= _MOST_MERGED_CELLS:
            return self._engine.create("outcomes", self._merged_first_sql(terms))
        merged = math.prod(len(term.labels) for term in terms) <= _MOST_MERGED_CELLS
        sql = self._engine.render(
            "effects/stage_cells" if merged and self._context == "0" else "effects/stage_rows",
            coded=self._coded_sql(terms, written=False),
            names=", ".join(term.name for term in terms),
            centre=f"({self._centre:.17e})",
        )
        return self._engine.create("outcomes", sql)

    def _merged_first_sql(self, terms: Sequence[Term]) -> str:
        """Return the query for the cells that merges equal rows and then codes them.

        Finding a value's code takes longer than grouping by it. Text is still coded first, since an
        engine may take two spellings for equal.
        """
        keys, read = {}, {}
        for term in terms:
            for name, sql in term.read.items():
                if self._source.columns.get(term.column) in (Kind.INTEGER, Kind.NUMBER):
                    column = self._source.sql(term.column)
                    keys[column], read[name] = column, sql
                else:
                    keys[name], read[name] = sql, name
        return self._engine.render(
            "effects/stage_values",
            rows=self._source.relation,
            outcome=self._outcome_sql(written=False),
            weight=self._weight,
            centre=f"({self._centre:.17e})",
            keys=", ".join(f"{sql} AS {name}" for name, sql in keys.items()),
            key_names=", ".join(keys),
            names=", ".join(term.name for term in terms),
            fence=self._engine.render("fence"),
            **_coding_sql(terms, read),
        )

    def _coded_sql(self, terms: Sequence[Term], *, written: bool) -> str:
        """Return the steps that code the terms: on the staged source, or as a user would write."""
        read = {k: v for term in terms for k, v in (term.written if written else term.read).items()}
        return self._engine.render(
            "effects/coded_rows",
            rows=self._source.own_table if written else self._source.relation,
            outcome=self._outcome_sql(written=written),
            weight=self._weight,
            context=self._context,
            fence=self._engine.render("fence"),
            **_coding_sql(terms, read),
        )

    def _outcome_sql(self, *, written: bool) -> str:
        reading = self.outcome.reading
        if not self.outcome.is_share:
            return str(reading.number)
        as_written = f"CASE WHEN {reading.conditions[0]} THEN 1 WHEN {reading.denial} THEN 0 END"
        return self._engine.render(
            "as_number", value=as_written if written else f"1 + {reading.code}"
        )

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
        table = self._engine.create("sums", self._render("order_sums", sums=sql, keys=keys))
        pages: list[np.ndarray] = []
        while not pages or len(pages[-1]) == self._budget:
            done = len(pages) * self._budget
            page = self._render("read_sums", sums=table, first=done + 1, last=done + self._budget)
            pages.append(self._fetch(page)[:, :-1])
        self._engine.drop(table)
        return np.concatenate(pages)

    def _render(self, query: str, **parts: object) -> str:
        fence = self._engine.render("fence")
        return self._engine.render(f"effects/{query}", cells=self._cells, fence=fence, **parts)

    def _fetch(self, sql: str) -> np.ndarray:
        """Run one pass, and return its result as floats by [row, column]."""
        rows = self._engine.fetch("sum the outcome", sql)
        self.effort.add_pass(len(rows))
        return np.column_stack([np.array(x.to_numpy(), np.float64) for x in rows.columns])


def _not_blank_sql(terms: Sequence[Term]) -> list[str]:
    return [f"{term.name} <> {term.blank}" for term in terms]


def _coding_sql(terms: Sequence[Term], read: Mapping[str, str]) -> dict[str, str]:
    """Return the select lists `numbers`, of what is `read` by name, and `codes`, of the terms."""
    codes = (f"CAST(coalesce({x.code}, {x.blank}) AS SMALLINT) AS {x.name}" for x in terms)
    return {
        "numbers": "".join(f",\n        {sql} AS {name}" for name, sql in read.items()),
        "codes": "".join(f",\n        {code}" for code in codes),
    }


def _most_combinations(terms: Sequence[Term]) -> float:
    """Return about how many combinations the terms' columns can take, before any is binned."""

    def values(each: Bin) -> float:
        whole = each.low % 1 == each.high % 1 == 0
        return each.high - each.low + 1 if whole or each.low == each.high else math.inf

    most = {term.column: float(len(term.labels)) for term in terms}
    most |= {term.column: sum(map(values, term.bins)) for term in terms if term.bins}
    return math.prod(most.values())
