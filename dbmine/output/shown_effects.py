"""The table `effects` as a reader gets it: for each cause, some sentences and a small table."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from dbmine.output import effect_sentences as sentences
from dbmine.output.effect_sentences import GOOD_OVERLAP, spoken_for
from dbmine.output.rows import Rows
from dbmine.output.wording import Row, aligned, joined, quoted
from dbmine.printable import printable


@dataclass(frozen=True)
class ShownCause:
    """One cause's rows of `effects`, of which `lead` is the one to put in words."""

    rows: list[Row]
    lead: Row
    unit: str

    @classmethod
    def each_of(cls, effects: Rows, unit: str) -> list["ShownCause"]:
        """Return the table's causes, in its order."""
        by_cause = groupby(effects.table().to_pylist(), key=lambda row: row["cause"])
        return [cls(rows, max(rows, key=_surety), unit) for rows in ([*x] for _, x in by_cause)]

    @property
    def name(self) -> str:
        """The cause's name."""
        return self.lead["cause"]

    def sentences(self, *, full: bool) -> list[str]:
        """Return the lead's effect, any slope and why a GROUP BY differs; if `full`, the doubts."""
        lead = self.lead
        found = [sentences.claim(lead, self.unit), sentences.slope(lead), sentences.gap(lead)]
        # Of several values, the table shows how many rows each speaks for.
        if lead["effect"] is not None and (full or len(self.rows) == 1):
            ways = sentences.other_ways(lead)
            found += [(lead["caveat"] or "").removesuffix(" ".join(ways)).strip(), *ways]
        return [printable(x) for x in (*found, full and sentences.trust(lead)) if x]

    def largest(self, most: int) -> list[Row]:
        """Return up to `most` rows in their own order: those whose effects are surest."""
        kept = {row["place"] for row in sorted(self.rows, key=_surety, reverse=True)[:most]}
        return [row for row in self.rows if row["place"] in kept]

    def table(self, most: int) -> list[str]:
        """Return the lines of a table of up to `most` values, under a header and the baseline."""
        rows, first = self.largest(most), self.lead
        header, *lines = _cells(rows, [row["value"] for row in rows], self.unit)
        baseline = [first["baseline"], "baseline", "", "", f"{first['n_baseline']:,}", ""]
        more = len(self.rows) - len(rows)
        rest = [f"and {more:,} more, which the table `effects` has"] * bool(more)
        return aligned([header, baseline, *lines]) + rest


def leads_table(causes: Sequence[ShownCause]) -> list[str]:
    """Return the lines of a table that has each cause's lead row, under a header."""
    rows = [cause.lead for cause in causes]
    labels = [
        x["cause"] + f"={x['value']} against {x['baseline']}" * (not sentences.is_of_flag(x))
        for x in rows
    ]
    return aligned(_cells(rows, labels, causes[0].unit))


def _cells(rows: Sequence[Row], labels: Sequence[str], unit: str) -> list[list[str]]:
    """Return a header, and the figures of each row of `effects` after its label."""
    scale, partial = sentences.scale_of(rows), any(spoken_for(x) < GOOD_OVERLAP for x in rows)
    lines = [["", "effect", "95% interval", "plain", unit, "compared" * partial]]
    for label, row in zip(labels, rows, strict=True):
        figures = ["–", "too few alike"]
        if row["effect"] is not None:
            ends = row["effect_low"], row["effect_high"]
            figures = [scale.change(row["effect"]), scale.interval(*ends)]
        plain, share = scale.change(row["plain_effect"]), f"{spoken_for(row):.0%}" * partial
        lines.append([label, *figures, plain, f"{row['n']:,}", share])
    return lines


def title(causes: Sequence[ShownCause]) -> str:
    """Return the heading of some causes' effects on their outcome."""
    lead = causes[0].lead
    outcome = quoted(sentences.outcome_label(lead))
    if lead["kind"] == "direct":
        return f"What drives {outcome}, from most to least"
    return f"The total effect on {outcome}"


def method(causes: Sequence[ShownCause]) -> str:
    """Return sentences on what like rows are alike in, and on the unit of the figures."""
    lead, unit = causes[0].lead, causes[0].unit
    points = " Differences are in percentage points." * (lead["outcome_value"] is not None)
    sets = {frozenset(x.lead["adjusted_for"]) | {x.name} for x in causes}
    names = {x.name for x in causes}
    if len(causes) > 1 and len(sets) == 1 and lead["kind"] == "direct":
        others = [quoted(x) for x in lead["adjusted_for"] if x not in names]
        return f"Like {unit} are alike in {joined(['the other drivers', *others])}.{points}"
    shared = [x for x in lead["adjusted_for"] if all(x in y.lead["adjusted_for"] for y in causes)]
    of_items = lead["population"] is None and lead["effect"] is not None
    own = ["up to two items that are linked with both" if of_items else "each one's own causes"]
    own *= any(len(x.lead["adjusted_for"]) > len(shared) for x in causes)
    if not (shared or own):
        return f"Nothing is held fixed.{points}"
    return f"Like {unit} are alike in {joined([*map(quoted, shared), *own])}.{points}"


def _surety(row: Row) -> tuple[bool, float]:
    """Rank a row: first by speaking for most rows, then by the least effect that it is sure of.

    An effect among few rows counts by their share, so that an oddity does not lead.
    """
    if row["effect"] is None:
        return False, -float("inf")
    least = max(row["effect_low"], -row["effect_high"])
    share = spoken_for(row)
    return least > 0 and share >= 0.5, least * share if least > 0 and share < 0.5 else least
