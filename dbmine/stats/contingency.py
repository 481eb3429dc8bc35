"""Pearson's χ² of contingency tables: of one dense table, and of the occupied cells of many.

The second serves tests of X and Y given Z, most of whose cells may be empty, and never allocates
those cells.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from dbmine.stats.keys import numbered

# Cochran's rule: sparse means over a fifth of the expected cells below 5, or any below 1.
_LEAST_EXPECTED = 5
_SPARSE_SHARE = 0.2


@dataclass(frozen=True)
class Crosstab:
    """The table of two columns, with Pearson's χ² and its df summed over the contexts."""

    # The counts, and those expected under independence in each context, pooled by [x, y].
    observed: np.ndarray
    expected: np.ndarray
    chi2: float
    df: int
    cramers_v: float

    @classmethod
    def of(cls, table: np.ndarray) -> "Crosstab":
        """Test dense counts by [context, x, y]. Cramér's V is NaN if there is nothing to test."""
        rows, columns = table.sum(axis=2, keepdims=True), table.sum(axis=1, keepdims=True)
        n = np.maximum(rows.sum(axis=1, keepdims=True), 1)
        expected = rows * columns / n
        chi2 = float(((table - expected)[expected > 0] ** 2 / expected[expected > 0]).sum())
        free = [np.maximum((x > 0).sum(axis=(1, 2)) - 1, 0) for x in (rows, columns)]
        most = float((n.ravel() * np.minimum(*free)).sum())
        cramers_v = min(math.sqrt(chi2 / most), 1.0) if most else math.nan
        return cls(table.sum(axis=0), expected.sum(axis=0), chi2, int(free[0] @ free[1]), cramers_v)


@dataclass(frozen=True)
class Margin:
    """The non-empty rows, or else columns, of the tables of all strata, ordered by stratum."""

    # For each occupied cell, the place of its row. The other arrays have an entry for each row.
    of_cell: np.ndarray
    totals: np.ndarray
    stratum: np.ndarray
    value: np.ndarray

    @classmethod
    def of(cls, stratum: np.ndarray, value: np.ndarray, n: np.ndarray) -> "Margin":
        """Total the counts `n` of occupied cells by their `stratum` and `value`."""
        of_cell = numbered(stratum, value)
        totals = np.bincount(of_cell, n)
        one_cell = np.empty(len(totals), np.int64)
        one_cell[of_cell] = np.arange(len(n))
        return cls(of_cell, totals, stratum[one_cell], value[one_cell])

    @property
    def levels(self) -> np.ndarray:
        """The number of non-empty rows in each stratum."""
        return np.bincount(self.stratum)


@dataclass(frozen=True)
class Cells:
    """The occupied cells of some tests' tables, with an entry for each cell in every array.

    A cell has the number of its test, its stratum, its values of X and Y, and its count. Strata are
    numbered from 0 across all the tests.
    """

    test: np.ndarray
    stratum: np.ndarray
    x: np.ndarray
    y: np.ndarray
    n: np.ndarray

    @cached_property
    def rows(self) -> Margin:
        """The totals by stratum and X."""
        return Margin.of(self.stratum, self.x, self.n)

    @cached_property
    def columns(self) -> Margin:
        """The totals by stratum and Y."""
        return Margin.of(self.stratum, self.y, self.n)

    def where(self, keep: np.ndarray) -> "Cells":
        """Return the cells that the mask `keep` marks, with their strata renumbered from 0."""
        strata = numbered(self.stratum[keep])
        return Cells(self.test[keep], strata, self.x[keep], self.y[keep], self.n[keep])


@dataclass(frozen=True)
class StratumSums:
    """For each test, its statistics summed over strata. The sums of further strata can be added."""

    n: np.ndarray
    # Σ (O − E)² / E, with no continuity correction.
    chi2: np.ndarray
    # 2 Σ O ln(O / E).
    g2: np.ndarray
    # Σ (non-empty rows − 1)(non-empty columns − 1).
    df: np.ndarray
    # The χ² of a perfect association: Cramér's V is √(χ² / this).
    most_chi2: np.ndarray
    # The cells of non-empty rows and columns, and those of them expected below 5 and below 1.
    cells: np.ndarray
    below_five: np.ndarray
    below_one: np.ndarray

    @classmethod
    def of(cls, cells: Cells, tests: int) -> "StratumSums":
        """Sum the `cells`, which must make whole strata, for each of so many `tests`."""
        rows, columns, stratum = cells.rows, cells.columns, cells.stratum
        n = np.bincount(stratum, cells.n)
        expected = rows.totals[rows.of_cell] * columns.totals[columns.of_cell] / n[stratum]
        size = rows.levels * columns.levels
        df = (rows.levels - 1) * (columns.levels - 1)
        # An empty cell adds its expected count, and those add up to what the others leave.
        empty = (n - np.bincount(stratum, expected)) * (np.bincount(stratum) < size)
        chi2 = np.bincount(stratum, (cells.n - expected) ** 2 / expected) + empty
        g2 = 2 * np.bincount(stratum, cells.n * np.log(cells.n / expected))
        by_stratum = (
            n,
            np.maximum(chi2, 0) * (df > 0),
            np.maximum(g2, 0) * (df > 0),
            df,
            n * (np.minimum(rows.levels, columns.levels) - 1),
            size,
            _expected_below(cells, n, _LEAST_EXPECTED),
            _expected_below(cells, n, 1),
        )
        test = np.zeros(len(n), np.int64)
        test[stratum] = cells.test
        return cls(*(np.bincount(test, each, tests).astype(np.float64) for each in by_stratum))

    def __add__(self, other: "StratumSums") -> "StratumSums":
        return StratumSums(*(getattr(self, x.name) + getattr(other, x.name) for x in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence["StratumSums"]) -> "StratumSums":
        """Put the tests of several batches one after another."""
        return cls(*(np.concatenate([getattr(x, f.name) for x in parts]) for f in fields(cls)))

    @property
    def sparse(self) -> np.ndarray:
        """For each test, whether Cochran's rule doubts the χ² approximation."""
        return (self.below_five > _SPARSE_SHARE * self.cells) | (self.below_one > 0)


def _expected_below(cells: Cells, n: np.ndarray, limit: int) -> np.ndarray:
    """Count each stratum's cells with row × column / n below `limit`, without listing them."""
    rows, columns, n = cells.rows, cells.columns, n.astype(np.int64)
    # Each stratum gets its own range of keys, so one sorted array serves them all.
    start = np.cumsum(n + 2) - (n + 2)
    keys = np.sort(start[columns.stratum] + columns.totals.astype(np.int64))
    own_n, own_start = n[rows.stratum], start[rows.stratum]
    enough = np.minimum(-(-limit * own_n // rows.totals.astype(np.int64)), own_n + 1)
    below = np.searchsorted(keys, own_start + enough) - np.searchsorted(keys, own_start)
    return np.bincount(rows.stratum, below)
