"""A run at a glance: its main findings in sentences, for a terminal, a pipe or a notebook."""

import html
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dbmine.output import effect_sentences, shown_effects
from dbmine.output.excerpts import Excerpt, extent
from dbmine.output.findings import DIRECTED, Finding, Findings, Section
from dbmine.output.rows import Rows
from dbmine.output.shown_effects import ShownCause
from dbmine.output.wording import STABLE, joined, unit_of
from dbmine.printable import printable

WIDTH = 100
# The most findings of each kind of section, so that a digest fits a screen or two. Shaky arrows are
# shown only to bring the arrows up to the number under `shaky`.
_MOST = {
    "complements": 8,
    "across": 6,
    "substitutes": 4,
    "within": 2,
    "alternatives": 2,
    "columns": 10,
    "identities": 6,
    "arrows": 4,
    "shaky": 3,
    "successors": 3,
    "reversals": 2,
}
_REVERSALS_COMPARED = 200
_ROWS_OF_ONE_TABLE = 10
_RULES = 3
# Causes that get sentences, in `effects` and in `mine`; causes that get a line; values of each.
_CAUSES, _CAUSES_IN_DIGEST, _LESSER_CAUSES, _VALUES = 4, 2, 15, 10
# A longer query is left to `--check-sql`.
_QUERY_CHARACTERS = 2500
_UNBROKEN = re.compile(r"“[^”]*”|\([^)]*\)")

# A piece of a line, and the role by which a terminal styles it: `heading`, `claim` or `numbers`.
Span = tuple[str, str]


@dataclass(frozen=True)
class Digest:
    """A run's main findings, chosen and worded, but not yet laid out for a terminal or a page."""

    headline: str
    sections: list[Section]
    # Rows as they are: the one table of a run, or the rules where nothing else was found.
    excerpt: Excerpt | None
    remarks: list[str]
    # The causes of the run's outcome, and how many of them get sentences.
    causes: Sequence[ShownCause] = ()
    in_words: int = 0

    @classmethod
    def of(cls, rows: Mapping[str, Rows], summary: Mapping[str, Any]) -> "Digest":
        """Return the digest of result tables, given by name, and the run's summary."""
        unit = unit_of(summary["options"])
        causes = ShownCause.each_of(rows["effects"], unit) if "effects" in rows else []
        if len(rows) == 1 and causes:
            in_words = max(_CAUSES, len(summary["options"].get("cause") or ()))
            in_words += len(causes) == in_words + 1
            return cls(headline(summary), [], None, _on_checking(causes), causes, in_words)
        if len(rows) == 1:
            excerpt = Excerpt.of(next(iter(rows.values())), _ROWS_OF_ONE_TABLE)
            return cls(headline(summary), [], excerpt, [tally(summary)])
        found = Findings(rows, summary)
        sections = found.of_links(_MOST)
        if (successors := found.successors(_MOST["successors"])).total:
            sections.append(successors)
        if "confounders" in rows:
            sections.append(_reversals(found, len(rows["confounders"])))
        rules = None
        if "rules" in rows and not any(section.total for section in sections):
            rules = Excerpt.of(rows["rules"], _RULES)
        remarks = [*filter(None, [" ".join(key(sections, found.unit)), tally(summary)])]
        return cls(headline(summary), sections, rules, remarks, causes, _CAUSES_IN_DIGEST)

    def lines(self, width: int) -> Iterator[list[Span]]:
        """Yield the headline and the sections as lines of at most `width`, each a list of spans."""
        yield from ([(line, "claim")] for line in _wrapped(self.headline, width, 0, 2))
        if self.causes:
            yield from self.effect_lines(width)
        for section in self.sections:
            yield from ([], [(heading(section), "heading")])
            yield from _finding_lines(section.findings, width)

    def effect_lines(self, width: int) -> Iterator[list[Span]]:
        """Yield sentences and a table for each of the first causes, and a line for each other."""
        yield from ([], [(shown_effects.title(self.causes), "heading")])
        yield from (
            [(x, "claim")] for x in _wrapped(shown_effects.method(self.causes), width, 2, 2)
        )
        for place, cause in enumerate(self.causes[: self.in_words]):
            yield from ([], [(f"  {printable(cause.name)}", "heading")])
            text = cause.sentences(full=not place or cause.lead["kind"] == "total")
            yield from ([(x, "claim")] for each in text for x in _wrapped(each, width, 4, 6))
            if len(cause.rows) > 1:
                yield from ([(f"      {x}", "numbers")] for x in cause.table(_VALUES))
        if others := self.causes[self.in_words :]:
            shown = others[:_LESSER_CAUSES]
            count = extent(len(shown), len(others))
            yield from ([], [(f"  The others, each by its surest difference ({count})", "heading")])
            yield from ([(f"      {x}", "numbers")] for x in shown_effects.leads_table(shown))

    def closing(self, width: int) -> list[str]:
        """Return the remarks that end the digest, as lines of at most `width`."""
        # A remark of several lines is a query, which keeps its own.
        texts = (x.splitlines() if "\n" in x else _wrapped(x, width, 0, 0) for x in self.remarks)
        return [line for text in texts for line in text]


def headline(summary: Mapping[str, Any]) -> str:
    """Return a line that names the source, its size, and what the run adjusted for."""
    adjusted = f", adjusted for {joined(summary['adjusted_for'])}" * bool(summary["adjusted_for"])
    counted = "columns" if summary["command"] == "effects" and summary["columns"] else "items"
    return printable(
        f"{summary['source']}: {summary['baskets']:,} {unit_of(summary['options'])}, "
        f"{summary['items']:,} {counted}{adjusted}"
    )


def heading(section: Section) -> str:
    """Return a section's title, with how many of its findings are shown."""
    return f"{section.title} ({section.parts or extent(len(section.findings), section.total)})"


def key(sections: list[Section], unit: str) -> list[str]:
    """Return sentences on how to read the odds and stabilities, if these sections show any."""
    shown = [(x.kind in DIRECTED, y.link) for x in sections for y in x.findings if y.link]
    sentences = []
    if any(link.odds_phrase() and (link.of_columns or not directed) for directed, link in shown):
        sentences.append(f"Odds compare like {unit}, and have their 95% interval in brackets.")
    if any(directed and link.stability_note() for directed, link in shown):
        sentences.append(
            "A direction's figure is the chance that a like sample would show it again; below "
            f"{STABLE} it is shaky."
        )
    return sentences


def tally(summary: Mapping[str, Any]) -> str:
    """Return a line with the number of rows in each result table."""
    counts = summary["rows"].items()
    return "Found " + ", ".join(f"{n:,} {x.removesuffix('s') if n == 1 else x}" for x, n in counts)


def as_text(rows: Mapping[str, Rows], summary: Mapping[str, Any]) -> str:
    """Return the digest of a run's tables as plain text, 100 columns wide."""
    digest = Digest.of(rows, summary)
    lines = ["".join(text for text, _ in line) for line in digest.lines(WIDTH)]
    if digest.excerpt:
        lines += ["", digest.excerpt.as_text()]
    return "\n".join([*lines, "", *digest.closing(WIDTH)])


def as_html(rows: Mapping[str, Rows], summary: Mapping[str, Any]) -> str:
    """Return the digest of a run's tables, and its warnings, as HTML for a notebook."""

    def line(tag: str, cells: list[str], style: str = "") -> str:
        return "<tr>" + "".join(f"<{tag}{style}>{html.escape(x)}</{tag}>" for x in cells) + "</tr>"

    digest, left = Digest.of(rows, summary), ' style="text-align: left"'
    # These classes stop notebooks from reading the $ of a label as mathematics.
    parts = ['<div class="tex2jax_ignore mathjax_ignore">']
    parts.append(f"<p><b>{html.escape(digest.headline)}</b></p>")
    if digest.causes:
        lines = ("".join(text for text, _ in line) for line in digest.effect_lines(WIDTH))
        parts.append(f"<pre>{html.escape(chr(10).join(lines))}</pre>")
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


def _on_checking(causes: Sequence[ShownCause]) -> list[str]:
    """Return the remarks that end `effects`: a query for its first figure, or where to find one."""
    lead = causes[0].lead
    caution = "These figures are observed, not tested by experiment."
    if lead["kind"] == "direct" and lead["sql"]:
        caution += " Use --exclude for any driver that is only known after the outcome."
    if not lead["sql"]:
        return [caution]
    if len(lead["sql"]) > _QUERY_CHARACTERS:
        return [f"{caution} --check-sql prints a query that checks each."]
    value, baseline = effect_sentences.sides(lead)
    query = printable(lead["sql"], lines=True)
    return [f"{caution} This query checks the one {value} rather than {baseline}:", f"{query};"]


def _reversals(found: Findings, total: int) -> Section:
    """Return the section of reversals, with the first of each family of near-duplicates.

    One that may be chance is shown only where there is no other.
    """
    leading = [family[0] for family in found.reversals(_REVERSALS_COMPARED)]
    sure = [each for each in leading if each.significant is not False]
    shown = sure[: _MOST["reversals"]] or leading[:1]
    findings = [Finding(each.claim(), each.numbers()) for each in shown]
    parts = f"none to speak of, among {total:,} rows" if total and not findings else ""
    title = "Reversals: links that turn round within groups"
    return Section("reversals", title, findings, total, parts)


def _finding_lines(findings: list[Finding], width: int) -> Iterator[list[Span]]:
    """Yield a line for each finding if all fit `width`; otherwise put numbers below claims."""
    if not any(each.numbers for each in findings):
        lines = (line for each in findings for line in _wrapped(f"{each.claim}.", width, 2, 4))
        yield from ([(line, "claim")] for line in lines)
        return
    if all(len(f"  {each.claim}: {each.numbers}.") <= width for each in findings):
        for each in findings:
            yield [(f"  {each.claim}: ", "claim"), (f"{each.numbers}.", "numbers")]
        return
    for each in findings:
        yield from ([(line, "claim")] for line in _wrapped(f"{each.claim}:", width, 2, 4))
        yield from ([(line, "numbers")] for line in _wrapped(f"{each.numbers}.", width, 6, 6))


def _wrapped(text: str, width: int, first: int, later: int) -> list[str]:
    """Return text as lines, the first indented by `first` spaces and the others by `later`.

    A quoted label or a bracket is not broken if it fits on one line.
    """
    room = width - later
    # NUL stands in for the spaces that must not break. No printable label holds one.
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
