"""The contingency table of two columns, and the cells of it that carry their link."""

import json
import math
from dataclasses import dataclass

from dbmine.output.wording import TwoByTwo, figure, quoted

# The residual from which a cell is worth naming.
# In a table of independent columns, about one cell in twenty is further out.
_STANDS_OUT = 2


@dataclass(frozen=True)
class Cell:
    """A cell of a contingency table: a value of each column, and the rows that have both."""

    a: str
    b: str
    observed: int
    expected: float
    # Haberman's adjusted residual: observed less expected, in standard errors.
    residual: float


@dataclass(frozen=True)
class CrossTable:
    """A contingency table of two columns, in which `n[i][j]` rows have `a[i]` and `b[j]`."""

    a: list[str]
    b: list[str]
    n: list[list[int]]

    @classmethod
    def of(cls, cells: str) -> "CrossTable":
        """Return the table that is stored as JSON in the column `cells` of `links`."""
        return cls(**json.loads(cells))

    def turned(self) -> "CrossTable":
        """Return the transposed table, in which the two columns have changed places."""
        return CrossTable(self.b, self.a, [list(line) for line in zip(*self.n, strict=True)])

    def cells(self) -> list[Cell]:
        """Return every cell with its expected count and residual, in the order of a and then b."""
        n_a, n_b = list(map(sum, self.n)), list(map(sum, self.turned().n))
        total, cells = sum(n_a) or 1, []
        for a, with_a, line in zip(self.a, n_a, self.n, strict=True):
            for b, with_b, observed in zip(self.b, n_b, line, strict=True):
                expected = with_a * with_b / total
                error = math.sqrt(expected * (1 - with_a / total) * (1 - with_b / total))
                residual = (observed - expected) / error if error else 0.0
                cells.append(Cell(a, b, observed, expected, residual))
        return cells

    def carriers(self, most: int = 5) -> list[Cell]:
        """Return up to `most` cells that stand out from independence, the furthest first.

        If a column has two values, each surplus implies an equal deficit, so only surpluses are
        listed.
        """
        two_valued = min(len(self.a), len(self.b)) == 2
        cells = [
            cell
            for cell in self.cells()
            if (cell.residual if two_valued else abs(cell.residual)) >= _STANDS_OUT
        ]
        return sorted(cells, key=_prominence)[:most]

    def greatest_surplus(self) -> Cell:
        """Return the cell with the largest positive residual."""
        return min(self.cells(), key=lambda cell: (cell.residual < 0, _prominence(cell)))

    def counts(self, cell: Cell) -> TwoByTwo:
        """Return the 2 × 2 table that sets a cell's two values against all the other values."""
        line, place = self.n[self.a.index(cell.a)], self.b.index(cell.b)
        n_b = sum(each[place] for each in self.n)
        return TwoByTwo("all", sum(map(sum, self.n)), sum(line), n_b, cell.observed)


def value_label(column: str, value: str) -> str:
    """Return the label of the item for a column's value, as `column=value`."""
    # An answer to a question with several is a flag, and is named `question=answer` already.
    if "=" in column and value == "yes":
        return column
    return value if value.startswith(f"{column}=") else f"{column}={value}"


def cell_sentence(cell: Cell, a: str, b: str, unit: str) -> str:
    """Return a sentence that sets a cell of the columns a and b against what chance would give."""
    return (
        f"{quoted(value_label(a, cell.a))} with {quoted(value_label(b, cell.b))}: "
        f"{cell.observed:,} {unit}, where chance would give {figure(cell.expected)}."
    )


def _prominence(cell: Cell) -> tuple[float, float]:
    """Return a sort key that puts large residuals first, and among equal ones the rarer cell.

    Rounding lets the residuals of a 2 × 2 table, which are equal in size, tie.
    """
    return -round(abs(cell.residual), 6), cell.expected
