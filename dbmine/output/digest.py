"""A run at a glance: its main findings in sentences, for a terminal, a pipe or a notebook."""

import html
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from dbmine.output.excerpts import Excerpt, extent
from dbmine.output.findings import DIRECTED, Finding, Findings, Section
from dbmine.output.rows import Rows
from dbmine.output.wording import STABLE, joined, unit_of
from dbmine.printable import printable

WIDTH = 100
# So that a digest fits a screen or two. `shaky` is how many arrows are shown, stable or not.
_MOST = {
    "complements": 8,
    "across": 6,
    "substitutes": 4,
    "within": 2,
    "columns": 10,
    "arrows": 4,
    "shaky": 3,
    "reversals": 2,
}
_REVERSALS_COMPARED = 200
_ROWS_OF_ONE_TABLE = 10
_RULES = 3
_UNBROKEN = re.compile(r"“[^”]*”|\([^)]*\)")

# Text, and its part: `heading`, `claim` or `numbers`.
Span = tuple[str, str]


@dataclass(frozen=True)
class Digest:
    """What there is to say of a run."""

    headline: str
    sections: list[Section]
    # Rows as they are: the one table of a run, or the rules where nothing else was found.
    excerpt: Excerpt | None
    remarks: list[str]

    @classmethod
    def of(cls, rows: Mapping[str, Rows], summary: Mapping[str, Any]) -> "Digest":
        """From the result tables and the run's summary."""
        if len(rows) == 1:
            excerpt = Excerpt.of(next(iter(rows.values())), _ROWS_OF_ONE_TABLE)
            return cls(headline(summary), [], excerpt, [tally(summary)])
        found = Findings(rows, summary)
        sections = found.of_links(_MOST)
        if "confounders" in rows:
            sections.append(_reversals(found, len(rows["confounders"])))
        rules = None
        if "rules" in rows and not any(section.total for section in sections):
            rules = Excerpt.of(rows["rules"], _RULES)
        remarks = [" ".join(key(sections, found.unit)), tally(summary)]
        return cls(headline(summary), sections, rules, list(filter(None, remarks)))

    def lines(self, width: int) -> Iterator[list[Span]]:
        """The headline and the sections, wrapped."""
        yield from ([(line, "claim")] for line in _wrapped(self.headline, width, 0, 2))
        for section in self.sections:
            yield from ([], [(heading(section), "heading")])
            yield from _finding_lines(section.findings, width)

    def closing(self, width: int) -> list[str]:
        """The remarks, wrapped."""
        return [line for remark in self.remarks for line in _wrapped(remark, width, 0, 0)]


def headline(summary: Mapping[str, Any]) -> str:
    """What was mined, in a line."""
    adjusted = f", adjusted for {joined(summary['adjusted_for'])}" * bool(summary["adjusted_for"])
    return printable(
        f"{summary['source']}: {summary['baskets']:,} {unit_of(summary['options'])}, "
        f"{summary['items']:,} items{adjusted}"
    )


def heading(section: Section) -> str:
    """A section's title, with how much of it is shown."""
    return f"{section.title} ({section.parts or extent(len(section.findings), section.total)})"


def key(sections: list[Section], unit: str) -> list[str]:
    """How to read the numbers that the sections show."""
    shown = [(x.kind in DIRECTED, y.link) for x in sections for y in x.findings if y.link]
    sentences = []
    if any(link.odds_phrase() and (link.of_columns or not directed) for directed, link in shown):
        sentences.append(f"Odds compare like {unit}, and have their 95% interval in brackets.")
    if any(directed and link.firmness() for directed, link in shown):
        sentences.append(
            "A direction's figure is the chance that a like sample would show it again; below "
            f"{STABLE} it is shaky."
        )
    return sentences


def tally(summary: Mapping[str, Any]) -> str:
    """The size of each table, in a line."""
    return "Found " + ", ".join(f"{count:,} {name}" for name, count in summary["rows"].items())


def as_text(rows: Mapping[str, Rows], summary: Mapping[str, Any]) -> str:
    """The digest as plain text."""
    digest = Digest.of(rows, summary)
    lines = ["".join(text for text, _ in line) for line in digest.lines(WIDTH)]
    if digest.excerpt:
        lines += ["", digest.excerpt.as_text()]
    return "\n".join([*lines, "", *digest.closing(WIDTH)])


def as_html(rows: Mapping[str, Rows], summary: Mapping[str, Any]) -> str:
    """The digest for a notebook."""

    def line(tag: str, cells: list[str], style: str = "") -> str:
        return "<tr>" + "".join(f"<{tag}{style}>{html.escape(x)}</{tag}>" for x in cells) + "</tr>"

    digest, left = Digest.of(rows, summary), ' style="text-align: left"'
    # These classes stop notebooks from reading the $ of a label as mathematics.
    parts = ['<div class="tex2jax_ignore mathjax_ignore">']
    parts.append(f"<p><b>{html.escape(digest.headline)}</b></p>")
    for section in digest.sections:
        parts.append(f"<p><b>{html.escape(heading(section))}</b></p>")
        if section.findings:
            body = "".join(line("td", [x.claim, x.numbers], left) for x in section.findings)
            parts.append(f"<table>{body}</table>")
    if excerpt := digest.excerpt:
        parts.append(f"<p>{html.escape(excerpt.heading)}</p>")
        if excerpt.cells:
            body = "".join(line("td", cells) for cells in excerpt.cells)
            parts.append(f"<table>{line('th', excerpt.columns)}{body}</table>")
    remarks = [*digest.remarks, *summary["warnings"]]
    return "".join([*parts, *(f"<p>{html.escape(x)}</p>" for x in remarks), "</div>"])


def _reversals(found: Findings, total: int) -> Section:
    """One of each family. Those that may be chance are shown only where there is no other."""
    leading = [family[0] for family in found.reversals(_REVERSALS_COMPARED)]
    firm = [each for each in leading if each.significant is not False]
    shown = firm[: _MOST["reversals"]] or leading[:1]
    findings = [Finding(each.claim(), each.numbers()) for each in shown]
    return Section("reversals", "Reversals: links that turn round within groups", findings, total)


def _finding_lines(findings: list[Finding], width: int) -> Iterator[list[Span]]:
    """A line each if all fit. Otherwise the numbers go below their claim."""
    if all(len(f"  {each.claim}: {each.numbers}.") <= width for each in findings):
        for each in findings:
            yield [(f"  {each.claim}: ", "claim"), (f"{each.numbers}.", "numbers")]
        return
    for each in findings:
        yield from ([(line, "claim")] for line in _wrapped(f"{each.claim}:", width, 2, 4))
        yield from ([(line, "numbers")] for line in _wrapped(f"{each.numbers}.", width, 6, 6))


def _wrapped(text: str, width: int, first: int, later: int) -> list[str]:
    """Lines that break outside a quoted label or a bracket, if it fits on one."""
    room = width - later
    # No label holds this character once it is printable.
    bound = _UNBROKEN.sub(lambda x: x[0].replace(" ", "\0") if len(x[0]) < room else x[0], text)
    lines = textwrap.wrap(
        bound,
        width,
        initial_indent=" " * first,
        subsequent_indent=" " * later,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace("\0", " ") for line in lines]
