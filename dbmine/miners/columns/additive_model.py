"""The covariance of all columns' features, from the tables of pairs, and the score made of it.

The covariance of two columns' features is Fᵀ · (their table of counts) · F. So one count of the
pairs gives every additive regression, with no further scan.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from dbmine.counting.tables.column_counter import MOST_CELLS, ColumnCounter, PairBlock
from dbmine.miners.columns.protocols import UNITS, Family, Given
from dbmine.stats import tuning
from dbmine.stats.additive import Covariance
from dbmine.stats.features import dummy_features, spline_features, spline_size

# The matrix of so many features takes 72 MB. Past that, wide categories pool their rarest values.
_MOST_FEATURES = 3000


@dataclass(frozen=True)
class AdditiveModel:
    """Some of a counter's columns, as features whose covariance within the contexts is known."""

    counter: ColumnCounter
    # By column, its features by [value, feature].
    features: dict[int, np.ndarray]
    covariance: Covariance
    # By [column, column]: the rows that answered both, less one for each context.
    rows: np.ndarray

    def rows_of(self, columns: Sequence[int]) -> float:
        """Return the fewest rows that any covariance among `columns` rests on."""
        return float(self.rows[np.ix_(columns, columns)].min())

    def leading(self, column: int, size: int | None) -> int:
        """Return how many features a model of this `size` takes: of a category, always all."""
        width = self.features[column].shape[1]
        return min(size or width, width) if column in self.counter.numbers else width

    def nearly_repeating(self) -> np.ndarray:
        """Say by [column, column] if two numbers differ by no more than the noise of both."""
        binned = [(x,) for x in self.features if x in self.counter.numbers and self.leading(x, 1)]
        # Numbers that are mostly zero in the same rows correlate highly whatever the rest are.
        tables = sorted(self.counter.pooled().answered_tables(binned), key=lambda x: x[0])
        numbers = [x for (x,), counts in tables if 2 * counts.max() < counts.sum()]
        firsts, among = [self.covariance.blocks[x][0] for x in numbers], np.ix_(numbers, numbers)
        part, found = (
            self.covariance.matrix[np.ix_(firsts, firsts)],
            np.zeros(self.rows.shape, bool),
        )
        rows, variances = self.rows[among], np.outer(part.diagonal(), part.diagonal())
        # One that is mostly blank where the other is answered cannot stand for it.
        alike = 2 * rows > np.maximum.outer(rows.diagonal(), rows.diagonal())
        found[among] = alike & (part**2 > (1 - 2 * tuning.BINNING_NOISE) * variances)
        return found

    def deviates(self) -> np.ndarray:
        """Return by [column, column] how many standard deviations each pair is from independence.

        A pair is credited with the best of `SHAPES`.
        """
        columns, blocks = list(self.features), self.covariance.blocks
        variances = np.maximum(self.covariance.matrix.diagonal(), tuning.BINNING_NOISE)
        squares = self.covariance.matrix**2 / variances / variances[:, None]
        z, rows = np.zeros(self.rows.shape), self.rows[np.ix_(columns, columns)]
        for shape in SHAPES:
            first, second = np.zeros((2, len(columns), len(squares)))
            for chosen, size in zip((first, second), shape, strict=True):
                for place, column in enumerate(columns):
                    chosen[place, blocks[column][: self.leading(column, size)]] = 1
            df = np.maximum(np.outer(first.sum(axis=1), second.sum(axis=1)), 1)
            # Wilson and Hilferty's approximation.
            cubed = np.cbrt(rows * (first @ squares @ second.T) / df)
            found = (cubed - 1 + 2 / (9 * df)) * np.sqrt(4.5 * df)
            z[np.ix_(columns, columns)] = np.maximum(z[np.ix_(columns, columns)], found)
        np.fill_diagonal(z, 0)
        return np.maximum(z, z.T).round(3)


# How many features of each of two numbers a test looks at; None is all. Both straight, either one
# a curve of the other, and both with a bend, as where one's spread grows with the other's size.
SHAPES = ((1, 1), (1, None), (None, 1), (2, 2))


class ModelBuilder:
    """Makes an `AdditiveModel` of `columns`: `add` each block of their pairs, and `finish`."""

    def __init__(self, counter: ColumnCounter, columns: Sequence[int]) -> None:
        self._counter = counter
        self._counts = {
            x: t[0] for (x,), t in counter.pooled().answered_tables([(x,) for x in columns])
        }
        widths = [len(self._counts[x]) for x in columns if x not in counter.numbers]
        most = max(widths, default=0)
        while (
            most > tuning.MOST_SPLINE_FEATURES and np.minimum(widths, most).sum() > _MOST_FEATURES
        ):
            most = most * 9 // 10
        self._features = {x: self._features_of(x, most) for x in columns}
        ends = np.cumsum([0, *(each.shape[1] for each in self._features.values())])
        self._blocks = dict(zip(columns, map(np.arange, ends, ends[1:]), strict=False))
        self._matrix = np.eye(ends[-1])
        self._rows = np.diag(np.array(counter.answered, float))

    def add(self, block: PairBlock) -> None:
        """Take in the pairs of two blocks of columns, from `ColumnCounter.pair_blocks`."""
        first, second, counts = block
        table = counts.sum(axis=0)
        (down, rows_of, own_a, a), (across, columns_of, own_b, b) = map(self._side, (first, second))
        by_row, by_column = table @ columns_of, rows_of.T @ table
        n = rows_of.T @ by_row
        each = 1 / np.maximum(n[np.ix_(own_a, own_b)], 1)
        # A pair's means are over the rows that answered both.
        mean_a, mean_b = (down.T @ by_row)[:, own_b] * each, (by_column @ across)[own_a] * each
        covariance = down.T @ table @ across * each - mean_a * mean_b
        self._matrix[np.ix_(a, b)], self._matrix[np.ix_(b, a)] = covariance, covariance.T
        self._rows[np.ix_(first, second)], self._rows[np.ix_(second, first)] = n, n.T

    def finish(self) -> AdditiveModel:
        """Hold the contexts fixed, and return the model."""
        counter, matrix = self._counter, self._matrix
        if counter.contexts > 1:
            means = self._context_means()
            matrix = matrix - means.T @ means
        if any(counter.answered[x] < counter.n for x in self._features):
            # Pairs that were counted on different rows can contradict each other.
            values, vectors = np.linalg.eigh(matrix)
            if values.size and values[0] < -1e-9:
                matrix = vectors * np.maximum(values, -values[0] / 10) @ vectors.T
        rows = np.maximum(self._rows - counter.contexts, 0)
        # Rounded, so that the way columns were put in blocks breaks no tie.
        return AdditiveModel(
            counter, self._features, Covariance(matrix.round(11), self._blocks), rows
        )

    def _features_of(self, column: int, most: int) -> np.ndarray:
        counts = self._counts[column]
        if np.count_nonzero(counts) < 2 or self._counter.size((column,)) > MOST_CELLS:
            return np.empty((len(counts), 0))
        if column in self._counter.numbers:
            return spline_features(counts, spline_size(counts.sum()))
        return dummy_features(counts, most)

    def _side(self, columns: Given) -> tuple[np.ndarray, ...]:
        """Describe one axis of a block of pairs.

        Returns its features by [value, feature], ones by [value, column], and for each feature its
        column's place on the axis and its own place in the matrix.
        """
        features = [self._features[x] for x in columns]
        ones = scipy.linalg.block_diag(*(np.ones((len(x), 1)) for x in features))
        owner = np.repeat(np.arange(len(columns)), [x.shape[1] for x in features])
        places = np.concatenate([self._blocks[x] for x in columns])
        return scipy.linalg.block_diag(*features), ones, owner, places

    def _context_means(self) -> np.ndarray:
        """Return by [context, feature] the mean times the root of the context's share of rows."""
        means = np.zeros((self._counter.contexts, len(self._matrix)))
        judged = [(x,) for x, block in self._blocks.items() if len(block)]
        for (x,), table in self._counter.answered_tables(judged):
            rows = np.maximum(table.sum(axis=1, keepdims=True), 1)
            means[:, self._blocks[x]] = table @ self._features[x] / np.sqrt(rows * table.sum())
        return means


def fit_model(counter: ColumnCounter, columns: Sequence[int]) -> AdditiveModel:
    """Count the pairs of `columns`, and return their model."""
    builder = ModelBuilder(counter, columns)
    for block in counter.pooled().pair_blocks(columns):
        builder.add(block)
    return builder.finish()


class AdditiveScore:
    """The `Score` for tables with numbers: the Gaussian likelihood of an additive regression.

    A column's features are regressed on its parents'. It has the same features as a child and as a
    parent, so equivalent graphs score alike. Each coefficient costs one nat, as in Akaike's
    criterion. Each parent also costs what choosing it does, ln(columns) + ½ ln(rows), and what a
    `negligible` correlation would gain.
    """

    def __init__(self, model: AdditiveModel, columns: int, negligible: float) -> None:
        self._model, self._choices = model, math.log(max(columns, 2))
        self.n, self._negligible = model.counter.n, negligible
        self._widths = {x: each.shape[1] for x, each in model.features.items()}
        self._blank = {x for x in model.features if model.counter.answered[x] < self.n}
        self._known_rows: dict[Given, float] = {}

    def allows(self, child: int, parents: Given) -> bool:
        """Say whether the rows are enough for the parents' features."""
        return tuning.LEAST_BASKETS_IN_CELL * self._features(parents) < self._rows(child, parents)

    def gains(self, families: Sequence[Family]) -> list[int]:
        """Return each family's score less that of its child without parents, in `UNITS`."""
        regressions = [(y, self._widths[y], parents) for y, parents in families]
        rows = np.maximum([self._rows(*family) for family in families], 1)
        fit = rows * self._model.covariance.information(regressions, tuning.BINNING_NOISE)
        price = self._choices + (np.log(rows) + rows * self._negligible**2) / 2
        coefficients = np.array([size * self._features(own) for _, size, own in regressions])
        parents = np.array([len(own) for _, own in families])
        # Scaled as if all rows had answered, so that families with blanks compare with others.
        gains = (fit - coefficients - price * parents) * self.n / rows * (parents > 0)
        return [round(UNITS * gain) for gain in gains.tolist()]

    def _features(self, columns: Given) -> int:
        return sum(map(self._widths.__getitem__, columns))

    def _rows(self, child: int, parents: Given) -> float:
        # Columns without blanks all have the same rows, so the child can stand for them.
        key = (child, *(x for x in parents if x in self._blank))
        if key not in self._known_rows:
            self._known_rows[key] = self._model.rows_of(key)
        return self._known_rows[key]
