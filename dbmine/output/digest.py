"""Results at a glance: the strongest rows of each table, in the columns that matter most."""

import html
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from dbmine.output.rows import Rows
from dbmine.output.wording import joined, unit_of
from dbmine.printable import printable

TITLES = {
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
_COLUMNS = {
    "links": "a b relation direction stability odds_ratio extra_baskets strength",
    "arrows": "cause effect kind evidence witnesses phi adjusted_phi",
    "confounders": "a b confounder phi partial_phi simpson",
    "ccc": "a b c phi_ac p structure",
    "ccu": "a b effect phi_a phi_b p",
    "rules": "body head count confidence lift chi2_norm",
    "pairs": "a b edge n_ab lift phi adjusted_phi p",
    "items": "item count support",
    "test": "x y given n method statistic df p p_corrected cramers_v sparse",
}
_DIGEST_ROWS = {"arrows": 10, "confounders": 5, "ccc": 3, "rules": 3}


@dataclass(frozen=True)
class Excerpt:
    """The top of a table, as text that is safe to print."""

    title: str
    columns: list[str]
    numeric: list[bool]
    cells: list[list[str]]
    total: int

    @classmethod
    def of(cls, rows: Rows, count: int) -> "Excerpt":
        """The first `count` rows. A column with nothing in it is left out."""
        head = rows.head(count)
        names = _COLUMNS[rows.spec.name].split()
        head = head.select([x for x in names if head[x].null_count < len(head) or not len(head)])
        numeric = [pa.types.is_integer(x.type) or pa.types.is_floating(x.type) for x in head.schema]
        cells = [[_shown(*cell) for cell in row.items()] for row in head.to_pylist()]
        return cls(TITLES[rows.spec.name], head.column_names, numeric, cells, len(rows))

    @property
    def heading(self) -> str:
        """The title, with how many rows are shown."""
        shown = f"top {len(self.cells):,} of " * (len(self.cells) < self.total)
        return f"{self.title} ({shown}{self.total:,})" if self.total else f"{self.title} (none)"


def headline(summary: Mapping[str, Any]) -> str:
    """What was mined, in a line."""
    adjusted = f", adjusted for {joined(summary['adjusted_for'])}" * bool(summary["adjusted_for"])
    return printable(
        f"{summary['source']}: {summary['baskets']:,} {unit_of(summary['options'])}, "
        f"{summary['items']:,} items{adjusted}"
    )


def tally(summary: Mapping[str, Any]) -> str:
    """The size of each table, in a line."""
    return "Found " + ", ".join(f"{count:,} {name}" for name, count in summary["rows"].items())


def excerpts(rows: Mapping[str, Rows]) -> list[Excerpt]:
    """The tables of a digest."""
    counts = _DIGEST_ROWS if len(rows) > 1 else dict.fromkeys(rows, 10)
    return [Excerpt.of(rows[name], count) for name, count in counts.items() if name in rows]


def as_text(rows: Mapping[str, Rows], summary: Mapping[str, Any]) -> str:
    """The digest as plain text."""
    blocks = [headline(summary)]
    blocks += ["\n".join([each.heading, *aligned(each)]) for each in excerpts(rows)]
    return "\n\n".join([*blocks, tally(summary)])


def aligned(excerpt: Excerpt) -> list[str]:
    """The header and the rows as lines, in columns."""
    lines = [excerpt.columns, *excerpt.cells] if excerpt.cells else []
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    padders = [str.rjust if numeric else str.ljust for numeric in excerpt.numeric]
    return [
        "  ".join(
            ["", *(pad(x, n) for pad, x, n in zip(padders, line, widths, strict=True))]
        ).rstrip()
        for line in lines
    ]


def as_html(rows: Mapping[str, Rows], summary: Mapping[str, Any]) -> str:
    """The digest for a notebook."""

    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(x)}</{tag}>" for x in cells) + "</tr>"

    # These classes stop notebooks from reading the $ of a label as mathematics.
    parts = ['<div class="tex2jax_ignore mathjax_ignore">']
    parts.append(f"<p><b>{html.escape(headline(summary))}</b></p>")
    for each in excerpts(rows):
        parts.append(f"<p>{html.escape(each.heading)}</p>")
        if each.cells:
            body = "".join(line("td", cells) for cells in each.cells)
            parts.append(f"<table>{line('th', each.columns)}{body}</table>")
    remarks = [tally(summary), *summary["warnings"]]
    return "".join([*parts, *(f"<p>{html.escape(x)}</p>" for x in remarks), "</div>"])


def _shown(column: str, value: Any) -> str:
    if column in ("p", "p_corrected") and value == 0:
        return "<1e-300"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:.1e}" if 0 < abs(value) < 0.001 else f"{value:,.3f}"
    return printable(", ".join(value) if isinstance(value, list) else value or "")
