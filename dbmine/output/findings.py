"""The findings that digest and report lead with, chosen from the result tables."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from dbmine.output import wording
from dbmine.output.alternative_sentences import choices
from dbmine.output.identities import applying_together, identities, inapplicable_items
from dbmine.output.link_sentences import ShownLink
from dbmine.output.reversal_sentences import Reversal
from dbmine.output.rows import Rows
from dbmine.output.wording import STABLE, Row
from dbmine.stats import tuning

# The kinds of section that state directions.
DIRECTED = ("arrows", "columns")

# So many of the strongest rows are searched for alternatives, or for reversals that are real.
_MOST_SIFTED = 20_000
# An identity of two columns that is stronger than this says that one repeats the other.
_REPEATS = 0.98
# How the label of a range of dates or times ends.
_TIME = re.compile(r"\d[-:]\d\d[-:]\d\d$|\d:\d\d$")

# A condition on result rows: it returns a mask for a batch, in which NULL counts as false.
Wanted = Callable[[pa.RecordBatch], pa.Array]


@dataclass(frozen=True)
class Finding:
    """A claim in words, the numbers behind it, and the link that it is about, if any."""

    claim: str
    numbers: str
    link: ShownLink | None = None


@dataclass(frozen=True)
class Section:
    """The first findings of one kind, such as substitutes, and the `total` that the run has."""

    kind: str
    title: str
    findings: list[Finding]
    total: int
    # The total in parts, such as `3 stable, 2 shaky`, to show in its place.
    parts: str = ""


def strongest(rows: Rows, most: int, *wanted: Wanted) -> tuple[list[Row], int]:
    """Return the first `most` rows that meet every condition, and how many meet them in all."""
    found: list[Row] = []
    total = 0
    for batch in rows.reader():
        matches = reduce(lambda kept, condition: kept.filter(condition(kept)), wanted, batch)
        found += matches.slice(0, most - len(found)).to_pylist()
        total += len(matches)
    return found, total


class Findings:
    """Chooses the sections of a digest or report from a run's result tables and its summary."""

    def __init__(self, rows: Mapping[str, Rows], summary: Mapping[str, Any]) -> None:
        self._rows, self._summary = rows, summary
        self.baskets: int = summary["baskets"]
        self.unit = wording.unit_of(summary["options"])
        links = rows.get("links")
        # A wide table of bought items has complements and substitutes, as any shop does.
        self.of_columns = (
            links is not None
            and self.unit == "rows"
            and (not len(links) or strongest(links, 0, _of_columns)[1] > 0)
        )
        built_in = strongest(links, len(links), _built_in)[0] if links and self.of_columns else []
        self._built_in = [ShownLink.of(row, self.baskets) for row in built_in]
        self._inapplicable = inapplicable_items(self._built_in)
        self._applying_together = applying_together(self._built_in)
        # Of two columns that repeat each other, the later one.
        order = [*map(str.strip, summary["columns"])]
        twins = (x.pair for x in self._built_in if x.kind == "identity" and x.strength > _REPEATS)
        self._repeats = {max(pair, key=order.index) for pair in twins if pair <= {*order}}
        self._has_values = not {"category", "number", "binned", "date"}.isdisjoint(
            summary["columns"].values()
        )
        self._ranges = {column.strip(): labels for column, labels in summary["ranges"].items()}

    def of_links(self, most: Mapping[str, int]) -> list[Section]:
        """Return the sections on links and their directions.

        `most` gives the most findings to keep, by the kind of section.
        """
        if self.of_columns:
            built_in = [self._identities(most["identities"])] if self._built_in else []
            return [self._column_links(most["columns"]), *built_in]
        sections = [
            self._item_links(kind, title, wanted, most[kind])
            for kind, title, wanted in self._kinds()
        ]
        if "links" in self._rows and (picked := self._choices(most["alternatives"])).total:
            sections.append(picked)
        if "arrows" in self._rows or "links" in self._rows:
            sections.append(self._arrows(most["arrows"], most["shaky"]))
        return sections

    def successors(self, most: int) -> Section:
        """Return the section of the commonest items that follow another, which `--time` finds."""
        rows: list[Row] = []
        total = 0
        if "items" in self._rows:
            rows, total = strongest(self._rows["items"], most, lambda x: x["follows"].is_valid())
        findings = [
            Finding(wording.succession_clause(x["item"], x["follows"]), f"from {x['first_sold']}")
            for x in rows
        ]
        return Section("successors", "Successors: one came as the other went", findings, total)

    def reversals(self, most: int) -> list[list[Reversal]]:
        """Return up to `most` rows of `confounders` in families of near-duplicates, less artefacts.

        A family is about the same two items, or in a wide table the same three columns. The
        significant reversals come first, and among them those that hold in every group.
        """
        rows = self._rows["confounders"]
        chosen: list[Reversal] = []
        for wanted in (_significant, _negated(_significant)):
            batches = (batch.filter(wanted(batch)) for batch in rows.reader())
            read = (Reversal.of(row, self.baskets) for x in batches for row in _each_row(x))
            sound = (each for each in islice(read, _MOST_SIFTED) if not self._is_artefact(each))
            chosen += islice(sound, most - len(chosen))
        families: dict[frozenset[str], list[Reversal]] = {}
        for each in sorted(chosen, key=lambda each: (not each.significant, not each.simpson)):
            items = (each.a, each.b, each.confounder)[: 3 if self._has_values else 2]
            families.setdefault(frozenset(map(self._column, items)), []).append(each)
        # A second confounder of one link is often the first by another name, so it waits.
        seen: set[frozenset[str]] = set()
        turns = []
        for first, *_ in families.values():
            pair = frozenset(map(self._column, (first.a, first.b)))
            turns.append((not first.significant, pair in seen))
            seen.add(pair)
        return [
            x for _, x in sorted(zip(turns, families.values(), strict=True), key=lambda x: x[0])
        ]

    def _kinds(self) -> list[tuple[str, str, Sequence[Wanted]]]:
        """Return the kind, title and conditions of each section on links between items."""
        if "links" not in self._rows:
            return []
        options = self._summary["options"]
        substitutes = ("substitutes", "Substitutes: what is seldom bought together", [_apart])
        if not options.get("group"):
            return [("complements", "Complements: what goes together", [_together]), substitutes]
        # Whoever made the groups knows that their items go together.
        across = ("across", "Complements across groups", [_together, _across])
        within = ("within", "Complements within a group", [_together, _negated(_across)])
        return [across, substitutes, *[within] * (not options.get("between_groups"))]

    def _item_links(self, kind: str, title: str, wanted: Sequence[Wanted], most: int) -> Section:
        rows, total = strongest(self._rows["links"], most, *wanted)
        links = (ShownLink.of(row, self.baskets) for row in rows)
        findings = [Finding(x.claim(), x.size(self.unit), x) for x in links]
        return Section(kind, title, findings, total)

    def _choices(self, most: int) -> Section:
        rows = strongest(self._rows["links"], _MOST_SIFTED, _with_alternative)[0]
        found = choices(ShownLink.of(row, self.baskets) for row in rows)
        findings = [
            Finding(x.claim(), x.numbers(self.unit), next(iter(x.sides.values())))
            for x in found[:most]
        ]
        return Section("alternatives", "Alternatives: one of these with that", findings, len(found))

    def _column_links(self, most: int) -> Section:
        rows, total = strongest(self._rows["links"], most, _negated(_built_in))
        findings = []
        for link in (ShownLink.of(row, self.baskets) for row in rows):
            judged = f"; judged on {link.n:,} {self.unit}" * (link.n < self.baskets)
            numbers = f"{link.contrast(self.unit)}{judged}"
            findings.append(Finding(link.claim(causal=True), numbers, link))
        return Section("columns", "Links between columns", findings, total)

    def _identities(self, most: int) -> Section:
        facts = identities(self._built_in)
        findings = [Finding(each.claim, "", each.links[0]) for each in facts[:most]]
        return Section(
            "identities", "How the table is built, which is no finding", findings, len(facts)
        )

    def _is_artefact(self, reversal: Reversal) -> bool:
        """Return whether a reversal comes of how columns were cut or built, and not of the data.

        A middle range is compared with the values on both sides of it at once, so its link turns
        round wherever a group lies mostly on one side. And one range does not hold a number fixed.
        """
        items = (reversal.a, reversal.b, reversal.confounder)
        columns = set(map(self._column, items))
        ranges = [self._ranges.get(self._column(item), []) for item in items]
        middle = reversal.a in ranges[0][1:-1] or reversal.b in ranges[1][1:-1]
        cut = middle or (reversal.confounder in ranges[2] and len(ranges[2]) > 2)
        built_in = any(link.pair <= columns for link in self._built_in)
        built_in |= not columns.isdisjoint(self._repeats | self._spellings)
        inapplicable = not self._inapplicable.isdisjoint(items)
        inapplicable |= any(len(columns & each) > 1 for each in self._applying_together)
        return cut or built_in or inapplicable or self._stands_for_size(reversal)

    def _stands_for_size(self, reversal: Reversal) -> bool:
        """Return whether a confounder, such as postage, only marks the large baskets.

        Reversals go by plain counts. Among like baskets, a real one is linked with both ends.
        """
        legs = {frozenset((reversal.confounder, end)) for end in (reversal.a, reversal.b)}
        return self._like_links is not None and not legs <= self._like_links

    @cached_property
    def _spellings(self) -> set[str]:
        """The columns that have no link but identities with a time, which stands for them."""
        times = {x for x, labels in self._ranges.items() if _TIME.search(labels[0])}
        tied = {x for link in self._built_in if link.pair & times for x in link.pair}
        if not tied:
            return tied
        links = self._rows["links"]
        found, _ = strongest(links, len(links), _negated(_built_in))
        return tied - {row[end] for row in found for end in "ab"}

    @cached_property
    def _like_links(self) -> set[frozenset[str]] | None:
        """The linked pairs, if the run allowed for basket size and kept all its links of items."""
        options = self._summary["options"]
        narrowed = any(options.get(name) for name in ("top", "target", "between_groups"))
        by_size = "basket size" in self._summary["adjusted_for"]
        # The links of a handful of items are too unsure to overrule a reversal.
        by_size = by_size and self._summary["items"] >= tuning.FEWEST_ITEMS
        if narrowed or self.of_columns or not by_size or "links" not in self._rows:
            return None
        ends = (batch.select(["a", "b"]).to_pylist() for batch in self._rows["links"].reader())
        return {frozenset(row.values()) for rows in ends for row in rows}

    def _column(self, label: str) -> str:
        """Return the column that an item is a value of, or else the item."""
        valued = (x for x, kind in self._summary["columns"].items() if kind != "answers")
        return next((x for x in map(str.strip, valued) if label.startswith(f"{x}=")), label)

    def _arrows(self, most: int, least: int) -> Section:
        """Return the section of up to `most` stable directions, filled to `least` with shaky."""
        once: Wanted
        if "arrows" in self._rows:
            rows, read, once = self._rows["arrows"], ShownLink.of_arrow, each_pair_once
        else:
            rows, read, once = self._rows["links"], ShownLink.of, _directed
        sure, stable = strongest(rows, most, once, _negated(_shaky))
        weak, shaky = strongest(rows, max(0, least - len(sure)), once, _shaky)
        links = [read(row, self.baskets) for row in sure + weak]
        findings = [Finding(x.claim(causal=True), x.contrast(self.unit), x) for x in links]
        judged = shaky or (links and links[0].stability is not None)
        parts = f"{stable:,} stable, {shaky:,} shaky" if judged else ""
        title = "Arrows: what appears to cause what"
        return Section("arrows", title, findings, stable + shaky, parts)


def each_pair_once(arrows: pa.RecordBatch) -> pa.Array:
    """Return a mask of rows of `arrows` that keeps only one of a two-way pair's two rows."""
    return pc.or_(pc.equal(arrows["kind"], "one-way"), pc.less(arrows["cause"], arrows["effect"]))


def _together(links: pa.RecordBatch) -> pa.Array:
    return pc.equal(links["relation"], "together")


def _apart(links: pa.RecordBatch) -> pa.Array:
    return pc.equal(links["relation"], "apart")


def _across(links: pa.RecordBatch) -> pa.Array:
    return pc.not_equal(links["group_a"], links["group_b"])


def _with_alternative(links: pa.RecordBatch) -> pa.Array:
    return pc.or_(links["alternative_a"].is_valid(), links["alternative_b"].is_valid())


def _of_columns(links: pa.RecordBatch) -> pa.Array:
    return pc.or_(links["relation"].is_null(), links["cells"].is_valid())


def _built_in(links: pa.RecordBatch) -> pa.Array:
    return pc.not_equal(links["kind"], "link")


def _each_row(batch: pa.RecordBatch) -> Iterator[Row]:
    """Yield a batch's rows, converting only as many as are taken, give or take a hundred."""
    for start in range(0, len(batch), 100):
        yield from batch.slice(start, 100).to_pylist()


def _significant(confounders: pa.RecordBatch) -> pa.Array:
    return confounders["significant"]


def _directed(links: pa.RecordBatch) -> pa.Array:
    return links["direction"].is_valid()


def _shaky(rows: pa.RecordBatch) -> pa.Array:
    return pc.less(rows["stability"], STABLE)


def _negated(wanted: Wanted) -> Wanted:
    """Return the condition that holds where `wanted` is false or NULL."""
    return lambda batch: pc.invert(pc.fill_null(wanted(batch), False))
