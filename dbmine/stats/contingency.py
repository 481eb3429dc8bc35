"""Tests of X and Y given Z, from the cells that occur. Empty cells are never allocated."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from dbmine.stats.keys import numbered

# Cochran's rule: sparse means over a fifth of the expected cells below 5, or any below 1.
_LEAST_EXPECTED = 5
_SPARSE_SHARE = 0.2


@dataclass(frozen=True)
class Margin:
    """The non-empty rows, or columns, of all strata, in the order of their strata."""

    of_cell: np.ndarray
    totals: np.ndarray
    stratum: np.ndarray
    value: np.ndarray

    @classmethod
    def of(cls, stratum: np.ndarray, value: np.ndarray, n: np.ndarray) -> "Margin":
        """From each cell's stratum, value and count."""
        of_cell = numbered(stratum, value)
        totals = np.bincount(of_cell, n)
        one_cell = np.empty(len(totals), np.int64)
        one_cell[of_cell] = np.arange(len(n))
        return cls(of_cell, totals, stratum[one_cell], value[one_cell])

    @property
    def levels(self) -> np.ndarray:
        """How many there are in each stratum."""
        return np.bincount(self.stratum)


@dataclass(frozen=True)
class Cells:
    """The occupied cells of some tests' tables. Strata are numbered across all the tests."""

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
        """Some of the cells, their strata renumbered."""
        strata = numbered(self.stratum[keep])
        return Cells(self.test[keep], strata, self.x[keep], self.y[keep], self.n[keep])


@dataclass(frozen=True)
class Sums:
    """By test, the sums over strata. Those of different strata add up."""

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
    def of(cls, cells: Cells, tests: int) -> "Sums":
        """The sums of whole strata."""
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

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(*(getattr(self, x.name) + getattr(other, x.name) for x in fields(self)))

    @property
    def sparse(self) -> np.ndarray:
        """Whether Cochran's rule doubts the χ² approximation."""
        return (self.below_five > _SPARSE_SHARE * self.cells) | (self.below_one > 0)


def _expected_below(cells: Cells, n: np.ndarray, limit: int) -> np.ndarray:
    """By stratum, the cells with row × column / n below `limit`, without listing them."""
    rows, columns, n = cells.rows, cells.columns, n.astype(np.int64)
    # Each stratum gets its own range of keys, so one sorted array serves them all.
    start = np.cumsum(n + 2) - (n + 2)
    keys = np.sort(start[columns.stratum] + columns.totals.astype(np.int64))
    own_n, own_start = n[rows.stratum], start[rows.stratum]
    enough = np.minimum(-(-limit * own_n // rows.totals.astype(np.int64)), own_n + 1)
    below = np.searchsorted(keys, own_start + enough) - np.searchsorted(keys, own_start)
    return np.bincount(rows.stratum, below)
