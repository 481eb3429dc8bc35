"""The likelihood-ratio statistic G² = 2 Σ O ln(O / E), from dense tables of counts."""

import numpy as np
import scipy

from dbmine.stats import tuning

_NEGLIGIBLE_CHANCE = 1e-6


def g2_with_mean(table: np.ndarray) -> tuple[float, float]:
    """Return G² of counts by [stratum, x, y], and its mean if x and y were independent.

    In a thick table the mean is the usual degrees of freedom. In a thin one it is far from that, so
    each thin cell adds its exact share, given the totals of its row and column. The variance is
    twice the mean in a thick table, and seldom more in a thin one.
    """
    totals = table.sum(axis=(1, 2))
    table, totals = table[totals > 1], totals[totals > 1, None, None]
    rows, columns = table.sum(axis=2, keepdims=True), table.sum(axis=1, keepdims=True)
    free = (rows * columns > 0) & (rows < totals) & (columns < totals)
    stratum, x, y = np.nonzero(free)
    total, row, column = totals[stratum, 0, 0], rows[stratum, x, 0], columns[stratum, 0, y]
    observed, expected = table[free], row / total * column
    g2 = 2 * float(scipy.special.xlogy(observed, observed / expected).sum())
    thin = expected < tuning.THIN_CELL
    # Var(count) / E(count), and the next term of the series in 1 / E(count).
    shares = (1 - row / total) * (total - column) / (total - 1)
    shares *= 1 + shares / (6 * expected)
    shares[thin] = _mean_deviance(total[thin], row[thin], column[thin])
    return max(g2, 0.0), float(shares.sum())


def g2_deviates(block: np.ndarray, starts: np.ndarray, other_starts: np.ndarray) -> np.ndarray:
    """Return the G² of many pairs of columns as standard normal deviates, by [column, column].

    `block` has their tables side by side, by [context, value, value]; `starts` and `other_starts`
    say where each column's values start on the two axes. The deviate is Wilson and Hilferty's,
    (∛(G² / df) − 1 + 2 / 9df) / √(2 / 9df), and 0 where there is nothing to test.
    """

    def down(x: np.ndarray) -> np.ndarray:
        return np.add.reduceat(x, starts, axis=-2, dtype=np.float64)

    def across(x: np.ndarray) -> np.ndarray:
        return np.add.reduceat(x, other_starts, axis=-1, dtype=np.float64)

    def entropy(x: np.ndarray) -> np.ndarray:
        return x * np.log(np.maximum(x, 1))

    rows, columns = across(block), down(block)
    n = down(rows)
    half = down(across(entropy(block)) - entropy(rows)) - across(entropy(columns)) + entropy(n)
    free = ((down(rows > 0) - 1) * (across(columns > 0) - 1) * (n > 0)).sum(axis=0)
    df = np.maximum(free, 1)
    return (np.cbrt(2 * half.sum(axis=0) / df) - 1 + 2 / (9 * df)) * np.sqrt(4.5 * df) * (free > 0)


def _mean_deviance(total: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Return E[2·k·ln(k / e)] for each cell, whose count k is hypergeometric with the mean e."""
    few, many = np.minimum(row, column), np.maximum(row, column)
    expected, rest = few / total * many, total - few - many
    # Each term follows from the one before, from the least count that the margins allow.
    k = np.maximum(-rest, 0)
    chances, mean = np.zeros((2, len(k)))
    unfinished: np.ndarray = np.arange(len(k))
    chance: np.ndarray = np.ones(len(k))
    while len(unfinished):
        chances[unfinished] += chance
        mean[unfinished] += chance * k * np.log(np.maximum(k, 1) / expected)
        chance = chance * (few - k) * (many - k) / ((k + 1) * (rest + k + 1))
        more = np.flatnonzero(chance > _NEGLIGIBLE_CHANCE * chances[unfinished])
        unfinished, chance, k, few, many, rest, expected = (
            x[more] for x in (unfinished, chance, k + 1, few, many, rest, expected)
        )
    return 2 * mean / chances
