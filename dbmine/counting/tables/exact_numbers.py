"""Sums of a table's numbers as they are stored, for what bins are too coarse to show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from dbmine.counting.times.gaps import Gap, find_gaps
from dbmine.counting.times.parts import DatePart, find_parts
from dbmine.counting.times.spans import Span, find_spans
from dbmine.sources.source import Source
from dbmine.sources.wide.readings import ColumnReading

_RARE_SHARE = 0.01


@dataclass(frozen=True)
class ExactNumbers:
    """Reads the numbers of `readings` from the source, by their places there.

    With `logs`, a method takes ln |x| for each number x, and leaves out the rows with a zero.
    """

    source: Source
    readings: Sequence[ColumnReading]

    def moments(self, columns: Sequence[int], *, logs: bool) -> tuple[int, np.ndarray, np.ndarray]:
        """Return the number of some rows without a blank, and their means and covariance matrix.

        Rows with a number's few least or greatest values are left out, as one typo there would
        decide a regression.
        """
        # Centred, or the sums of squares of large numbers would lose their differences.
        centres = np.array([0.0 if logs else self.quantile(x, 0.5) for x in columns])
        values = ["1", *(f"(x{i} - {self._number(x)})" for i, x in enumerate(centres))]
        pairs = combinations_with_replacement(values, 2)
        sums = ", ".join(f"sum({a} * {b}) AS s{i}" for i, (a, b) in enumerate(pairs))
        usual = " AND ".join(map(self._is_usual, columns))
        found = self._fetch("tables/sum_number_products", columns, logs, sums=sums, usual=usual)
        matrix, (i, j) = np.empty((len(values),) * 2), np.triu_indices(len(values))
        matrix[i, j] = matrix[j, i] = found / max(found[0], 1)
        means = matrix[0, 1:]
        return int(found[0]), means + centres, matrix[1:, 1:] - np.outer(means, means)

    def share_fitting(
        self,
        columns: Sequence[int],
        weights: Sequence[float],
        total: float,
        allowed: float,
        *,
        logs: bool,
    ) -> float:
        """Return the share of rows in which Σ weight · number is within `allowed` of `total`."""
        terms = " + ".join(f"{self._number(weight)} * x{i}" for i, weight in enumerate(weights))
        miss = f"{terms} - {self._number(total)}"
        tried, fitting = self._fetch(
            "tables/check_formula", columns, logs, miss=miss, allowed=self._number(allowed)
        )
        return float(fitting / max(tried, 1))

    def quantile(self, column: int, share: float) -> float:
        """Return about the value below which this share of a column's numbers lie."""
        return self.readings[column].quantile(share)

    def date_parts(self, varying: Callable[[int], float]) -> list[DatePart]:
        """Return the columns that are parts of dates or times, as `find_parts` does."""
        return find_parts(self.source, self.readings, varying)

    def spans(self, durations: Sequence[int]) -> list[Span]:
        """Return the times that are another plus one of the plain numbers among `durations`."""
        numbers = {i: self.readings[i] for i in durations if i not in self._times}
        return find_spans(self.source, self._times, numbers)

    def gaps(self, columns: Sequence[int]) -> list[Gap]:
        """Return the times among `columns` that follow another of them."""
        return find_gaps(self.source, {i: x for i, x in self._times.items() if i in columns})

    @property
    def _times(self) -> dict[int, ColumnReading]:
        return {i: x for i, x in enumerate(self.readings) if x.scale != "number"}

    def _is_usual(self, column: int) -> str:
        """Return the SQL condition that a number is not in a sparse first or last fine bin."""
        reading = self.readings[column]
        bins, rare = reading.fine, _RARE_SHARE * sum(x.weight for x in reading.fine)
        low, high = bins[bins[0].weight < rare].low, bins[-1 - (bins[-1].weight < rare)].high
        return f"{reading.number} BETWEEN {self._number(low)} AND {self._number(high)}"

    def _number(self, value: float) -> str:
        return self.source.engine.render("as_number", value=f"'{float(value)!r}'")

    def _fetch(self, query: str, columns: Sequence[int], logs: bool, **parts: str) -> np.ndarray:
        engine, form = self.source.engine, "ln(abs(nullif({}, 0)))" if logs else "{}"
        numbers = (f"{form.format(self.readings[x].number)} AS x{i}" for i, x in enumerate(columns))
        sql = engine.render(
            query,
            rows=self.source.relation,
            numbers=", ".join(numbers),
            complete=" AND ".join(f"x{i} IS NOT NULL" for i in range(len(columns))),
            **parts,
        )
        row = engine.fetch("look for formulas", sql)
        return np.array([column[0].as_py() or 0 for column in row.columns], float)
