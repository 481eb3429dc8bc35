"""The nodes and links of the report's graph, each link with its evidence."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from dbmine.output import wording
from dbmine.output.crosstable import cell_sentence
from dbmine.output.findings import Findings, each_pair_once, strongest
from dbmine.output.link_sentences import ShownLink
from dbmine.output.rows import Rows
from dbmine.output.wording import Row

# This limit keeps the report small enough to mail.
_MOST_LINKS = 10_000
_MOST_CARRIERS = 3


class Network:
    """The graph of the report: the strongest links, and however weak those that are `cited`.

    Results without the table `links` get their graph from `arrows`.
    """

    def __init__(
        self, rows: Mapping[str, Rows], found: Findings, cited: Iterable[ShownLink]
    ) -> None:
        self._unit, self._baskets = found.unit, found.baskets
        self._arrows: dict[frozenset[str], list[Row]] = defaultdict(list)
        if "arrows" in rows and not found.of_columns:
            for row in rows["arrows"].head(_MOST_LINKS).to_pylist():
                self._arrows[frozenset((row["cause"], row["effect"]))].append(row)
        arrows = [ShownLink.of_arrow(first, self._baskets) for first, *_ in self._arrows.values()]
        wanted, links = [*arrows, *cited], {}
        self._total = 0
        if "links" in rows:
            self._total = len(rows["links"])
            for row in _shown_rows(rows["links"], wanted):
                link = ShownLink.of(row, self._baskets)
                links[link.pair] = link
        elif "arrows" in rows:
            self._total = strongest(rows["arrows"], 0, each_pair_once)[1]
        for link in wanted:
            links.setdefault(link.pair, link)
        self._links = sorted(links.values(), key=lambda link: -link.strength)
        self._places = {link.pair: place for place, link in enumerate(self._links)}
        self._groups: dict[str, str | None] = {}
        for link in self._links:
            for label, group in ((link.a, link.group_a), (link.b, link.group_b)):
                self._groups[label] = self._groups.get(label) or group
        self._numbers = {label: number for number, label in enumerate(self._groups)}

    def place(self, link: ShownLink) -> int:
        """Return the index of the link between the same two ends in the `links` of `content()`."""
        return self._places[link.pair]

    def ends(self, link: ShownLink) -> list[int]:
        """Return the indices of a link's a and b in the `nodes` of `content()`."""
        return [self._numbers[link.a], self._numbers[link.b]]

    def content(self) -> dict[str, Any]:
        """Return the nodes, the links and the number left out, in types that JSON can hold."""
        return {
            "nodes": [{"label": label, "group": group} for label, group in self._groups.items()],
            "links": list(map(self._link, self._links)),
            "linksLeftOut": max(0, self._total - len(self._links)),
        }

    def _link(self, link: ShownLink) -> dict[str, Any]:
        """Return a link's facts for the script. Empty ones are omitted, as links may be many."""
        counts = link.counts
        facts: dict[str, Any] = {
            "ends": self.ends(link),
            "sign": None if link.of_columns else "together" if link.together else "apart",
            "direction": link.direction,
            "shaky": link.shaky,
            "stability": link.stability_note(),
            "strength": round(link.strength, 3),
            "phrase": link.phrase(causal=True),
            "size": link.size(self._unit),
            "effect": link.direction == "a->b" and link.contrast(self._unit),
            "hasOdds": link.extra is not None and not link.of_columns,
            "n": link.n,
            "counts": counts and [counts.n_a, counts.n_b, counts.n_ab],
            "why": wording.direction_sentences(self._arrows.get(link.pair, []), link.stability)
            + link.alternative_sentences(),
        }
        facts |= {"builtIn": link.kind not in (None, "link"), "curves": [*map(asdict, link.curves)]}
        if table := link.table:
            # A curve shows what carries a link better than a few ranges do.
            carriers = [] if link.curves else table.carriers(_MOST_CARRIERS)
            residuals = [round(cell.residual, 1) for cell in table.cells()]
            facts |= {
                "table": asdict(table) | {"residuals": residuals},
                "carriers": [cell_sentence(x, link.a, link.b, self._unit) for x in carriers],
            }
        return {name: value for name, value in facts.items() if value or name == "strength"}


def _shown_rows(links: Rows, wanted: list[ShownLink]) -> list[Row]:
    """Return the strongest rows of `links`, and those of the `wanted` pairs however weak."""
    rows = links.head(_MOST_LINKS).to_pylist()
    if len(rows) < len(links) and wanted:
        # A label that holds NUL could match another pair's key, which would only add a row.
        keys = pa.array("\0".join(sorted(link.pair)) for link in wanted)

        def is_wanted(batch: pa.RecordBatch) -> pa.Array:
            return pc.is_in(pc.binary_join_element_wise(batch["a"], batch["b"], "\0"), keys)

        rows += strongest(links, len(keys), is_wanted)[0]
    return rows
