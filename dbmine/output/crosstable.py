"""Two columns' table of counts, and the pairs of values that carry their link."""

import json
import math
from dataclasses import dataclass

from dbmine.output.wording import TwoByTwo, figure, quoted

# Standard errors. In a table of independent columns, about one cell in twenty is further out.
_STANDS_OUT = 2


@dataclass(frozen=True)
class Cell:
    """A value of each column: the rows with both, and how many chance would give."""

    a: str
    b: str
    observed: int
    expected: float
    # Haberman's adjusted residual: observed less expected, in standard errors.
    residual: float


@dataclass(frozen=True)
class CrossTable:
    """`n[i][j]` rows have the values `a[i]` and `b[j]`."""

    a: list[str]
    b: list[str]
    n: list[list[int]]

    @classmethod
    def of(cls, cells: str) -> "CrossTable":
        """From the column `cells` of `links`."""
        return cls(**json.loads(cells))

    def turned(self) -> "CrossTable":
        """The same with a and b exchanged."""
        return CrossTable(self.b, self.a, [list(line) for line in zip(*self.n, strict=True)])

    def cells(self) -> list[Cell]:
        """Every cell, line by line."""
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
        """The cells furthest from chance.

        With two values, a column's cells mirror each other, so only the surplus is listed.
        """
        mirrored = min(len(self.a), len(self.b)) == 2
        cells = [
            cell
            for cell in self.cells()
            if (cell.residual if mirrored else abs(cell.residual)) >= _STANDS_OUT
        ]
        return sorted(cells, key=_prominence)[:most]

    def greatest_surplus(self) -> Cell:
        """The cell that is furthest above chance."""
        return min(self.cells(), key=lambda cell: (cell.residual < 0, _prominence(cell)))

    def counts(self, cell: Cell) -> TwoByTwo:
        """The 2 × 2 table of a cell's values against all others."""
        line, place = self.n[self.a.index(cell.a)], self.b.index(cell.b)
        n_b = sum(each[place] for each in self.n)
        return TwoByTwo("all", sum(map(sum, self.n)), sum(line), n_b, cell.observed)


def value_label(column: str, value: str) -> str:
    """A column's value, as its item is labelled."""
    return value if value.startswith(f"{column}=") else f"{column}={value}"


def cell_sentence(cell: Cell, a: str, b: str, unit: str) -> str:
    """A cell of the columns a and b against chance."""
    return (
        f"{quoted(value_label(a, cell.a))} with {quoted(value_label(b, cell.b))}: "
        f"{cell.observed:,} {unit}, where chance would give {figure(cell.expected)}."
    )


def _prominence(cell: Cell) -> tuple[float, float]:
    """Of cells that mirror each other, the rarer says more. Rounding lets them tie."""
    return -round(abs(cell.residual), 6), cell.expected
