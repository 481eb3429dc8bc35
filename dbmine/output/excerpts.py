"""The top of a result table, in the columns that matter most."""

from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from dbmine.output.rows import Rows
from dbmine.output.wording import chance, figure, is_shaky
from dbmine.printable import printable

TITLES = {
    "effects": "Effects: by how much, among like rows",
    "links": "Links: what directly goes together or apart",
    "arrows": "Arrows: what appears to cause what",
    "confounders": "Confounders: links that reverse within groups",
    "ccc": "CCC: links of a and c that b explains",
    "ccu": "CCU: independent causes of one effect",
    "rules": "Rules: what predicts what",
    "pairs": "Pairs: dependent (C) and independent (U)",
    "items": "Items",
    "test": "Tests of independence",
}
_OF_COLUMNS = "Links of columns; `relation` is the unadjusted one of their yes or rarer values"
_COLUMNS = {
    "effects": "cause value baseline effect effect_low effect_high plain_effect n overlap",
    "links": "a b relation odds_ratio extra_baskets strength direction stability",
    "arrows": "cause effect kind stability evidence phi adjusted_phi",
    "confounders": "a b confounder phi partial_phi simpson significant",
    "ccc": "a b c phi_ac p structure",
    "ccu": "a b effect phi_a phi_b p",
    "rules": "body head count confidence lift chi2_norm",
    "pairs": "a b edge n_ab lift phi adjusted_phi p",
    "items": "item count support",
    "test": "x y given n method statistic df p p_corrected cramers_v sparse",
}


@dataclass(frozen=True)
class Excerpt:
    """The first rows of a result table, with each cell as text that is safe to print."""

    title: str
    columns: list[str]
    numeric: list[bool]
    cells: list[list[str]]
    total: int
    # How many of the columns, from the first, name what the row is about.
    labels: int

    @classmethod
    def of(cls, rows: Rows, count: int) -> "Excerpt":
        """Return the first `count` rows of a table, in its main columns less the empty ones."""
        head = rows.head(count)
        names, title = _COLUMNS[rows.spec.name].split(), TITLES[rows.spec.name]
        if rows.spec.name == "links" and any(
            x["cells"] and x["relation"] for x in head.to_pylist()
        ):
            title = _OF_COLUMNS
        head = head.select([x for x in names if head[x].null_count < len(head) or not len(head)])
        numeric = [pa.types.is_integer(x.type) or pa.types.is_floating(x.type) for x in head.schema]
        cells = [[_shown(*cell) for cell in row.items()] for row in head.to_pylist()]
        return cls(title, head.column_names, numeric, cells, len(rows), len(rows.spec.labels))

    @property
    def heading(self) -> str:
        """The table's title, with how many of its rows are shown."""
        return f"{self.title} ({extent(len(self.cells), self.total)})"

    def aligned(self, width: int | None = None) -> list[list[str]]:
        """Return the header and then each row, as a list of one line padded into columns.

        If any line is wider than `width`, each list has two: the labels, and below them the rest.
        """
        rows = [self.columns, *self.cells] if self.cells else []
        lines = _in_columns(rows, self.numeric)
        if width is None or all(len(line) <= width for line in lines):
            return [[line] for line in lines]
        rest = _in_columns([row[self.labels :] for row in rows], self.numeric[self.labels :])
        return [
            ["  " + "  |  ".join(row[: self.labels]), f"    {line}"]
            for row, line in zip(rows, rest, strict=True)
        ]

    def as_text(self) -> str:
        """Return the heading, the header and the rows as text, a line each."""
        return "\n".join([self.heading, *(line for (line,) in self.aligned())])


def extent(shown: int, total: int) -> str:
    """Return how much of a list is shown: `top 3 of 10`, `10` if all of it is, or `none`."""
    return f"top {shown:,} of " * (shown < total) + f"{total:,}" if total else "none"


def _in_columns(rows: list[list[str]], numeric: list[bool]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    padders = [str.rjust if each else str.ljust for each in numeric]
    padded = ((pad(x, n) for pad, x, n in zip(padders, row, widths, strict=True)) for row in rows)
    return ["  ".join(["", *cells]).rstrip() for cells in padded]


def _shown(column: str, value: Any) -> str:
    """Return a value of the named result column as a terminal shows it."""
    if column in ("p", "p_corrected") and value == 0:
        return "<1e-300"
    if column == "stability" and value is not None:
        return "shaky " * is_shaky(value) + chance(value)
    if column == "odds_ratio" and value:
        return figure(value)
    if column == "extra_baskets" and value is not None:
        return f"{round(value):,}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:.1e}" if 0 < abs(value) < 0.001 else f"{value:,.3f}"
    return printable(", ".join(value) if isinstance(value, list) else value or "")
