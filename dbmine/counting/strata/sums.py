"""Mantel and Haenszel's sums over any number of groups, made in SQL.

Only the groups that hold both tested items add to a test, so the work follows the lines and not
the number of groups. A few numbers come back for each request.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dbmine.counting.requests.itemsets import canonical
from dbmine.counting.requests.request_tables import uploaded, uploaded_ranges
from dbmine.counting.requests.staircase import Staircase
from dbmine.counting.strata.stratum_tables import ROLES, Groups, GroupTables

# The terms of sql/common/group_terms.sql, as `Association` and `OddsRatio.of_sums` take them.
TEST_TERMS = ("excess", "variance", "expected")
SPREAD_TERMS = ("spread_a", "spread_b")
ODDS_TERMS = ("r", "s", "pr", "ps_qr", "qs")
PAIR_WORDS = len(TEST_TERMS) + len(SPREAD_TERMS)

# The word of each cell of a 2 × 2 table, among the baskets that meet a condition.
_CELLS = {
    "neither": "met & in0 & ~(a | b)",
    "only_a": "met & in1 & a & ~b",
    "only_b": "met & in1 & b & ~a",
    "with_both": "met & in2 & a & b",
}


class GroupSums:
    """Each method is one pass, and gives sums by [request, ..., term]."""

    def __init__(self, groups: Groups) -> None:
        self._groups = groups
        self._engine = groups.engine

    def pairs(self, pairs: Staircase) -> np.ndarray:
        """The test and spread terms of each pair."""
        sums = np.zeros((len(pairs), PAIR_WORDS))
        with uploaded_ranges(self._engine, pairs) as ranges, self._engine.counting():
            for part in self._groups.parts:
                for whole in part.kinds:
                    self._add(sums, self._pairs_sql(part, ranges, len(pairs), whole=whole))
        a, b = pairs.pairs(np.arange(len(pairs)))
        sums[:, -2] += self._spreads_alone[a]
        sums[:, -1] += self._spreads_alone[b]
        return sums

    @property
    def most_conditions(self) -> int:
        """How many one pass can sum before its tables by group would spill."""
        large = max(part.kinds.get(False, 0) for part in self._groups.parts)
        return self._engine.shard_lines // max(1, large)

    def sets(self, sets: np.ndarray, terms: Sequence[str], required: int = 0) -> np.ndarray:
        """By [row, condition, term]: the first two items, given each combination of the next.

        Only baskets that hold the last `required` items count.
        """
        width = 2 ** (sets.shape[1] - 2 - required)
        sums = np.zeros((len(sets) * width, len(terms)))
        # An item's spread also counts in the groups that lack its partner.
        live = set(terms).isdisjoint(SPREAD_TERMS)
        if live:
            # The other terms are symmetric, and the first item's chunks are those gone through.
            sets = np.hstack([canonical(sets[:, :2]), sets[:, 2:]])
        items = {f"item{place}": column for place, column in enumerate(sets.T)}
        with (
            uploaded(self._engine, request=np.arange(len(sets)), **items) as requests,
            uploaded(self._engine, number=np.arange(width)) as conditions,
            self._engine.counting(),
        ):
            for part in self._groups.parts:
                for whole in part.kinds:
                    requested = self._requested(part, requests, sets.shape[1], whole, live)
                    cells = self._set_cells(requested, conditions, width, required, whole and live)
                    self._add(sums, self._summed(cells, dict.fromkeys(terms, "")))
        return sums.reshape(len(sets), width, len(terms))

    def example_sql(self) -> str:
        """The query of `pairs` for the groups of one chunk, on tables with plain names."""
        tables = GroupTables("lines", "members", "chunks", "words", "margins", {True: 1})
        return self._pairs_sql(tables, "ranges", 0, whole=True)

    @cached_property
    def _spreads_alone(self) -> np.ndarray:
        spreads = np.zeros((self._groups.item_count, 1))
        for part in self._groups.parts:
            self._add(spreads, f"SELECT item, sum(alone) FROM {part.margins} GROUP BY item")
        return spreads[:, 0]

    def _pairs_sql(self, part: GroupTables, ranges: str, slots: int, *, whole: bool) -> str:
        groups, meetings = self._groups, ""
        both = [groups.tally(f"x.b{h} & y.b{h}", "x.weight") for h in ROLES]
        if not whole:
            met = self._engine.render(
                "group_meetings",
                lines=part.lines,
                members=part.members,
                ranges=ranges,
                slots=slots,
            )
            meetings = f"LEFT JOIN ({met}) AS met ON met.cell = x.grp * {slots} + x.base + y.item"
            both = [f"coalesce(met.n{h}, 0)" for h in ROLES]
        parts = {
            "margins": part.margins,
            "ranges": ranges,
            "groups": _chosen(whole),
            "meetings": meetings,
        }
        if not groups.by_size:
            return self._engine.render(
                "group_pair_products", both=groups.as_number(both[1]), big=groups.big, **parts
            )
        named = ", ".join(f"{groups.as_number(x)} AS both{h}" for h, x in enumerate(both))
        cells = self._engine.render("group_pair_cells", both=named, **parts)
        less = {"spread_a": " - alone_a", "spread_b": " - alone_b"}
        return self._summed(cells, dict.fromkeys(TEST_TERMS, "") | less)

    def _requested(
        self, part: GroupTables, requests: str, items: int, whole: bool, live: bool
    ) -> str:
        """A query of each request's words in the chunks that matter to it."""
        skips = whole and live
        joins = (
            f"LEFT JOIN (SELECT cell, bits FROM {part.words} AS words WHERE {_chosen(whole)} "
            f"AND item IN (SELECT item{i} FROM {requests})) AS w{i} "
            f"ON w{i}.cell = chunks.chunk * {self._groups.item_count} + requests.item{i}"
            for i in range(2 * skips, items)
        )
        return self._engine.render(
            "group_live_chunks" if skips else "group_every_chunk",
            words=part.words,
            chunks=part.chunks,
            requests=requests,
            groups=_chosen(whole),
            tested="coalesce(w0.bits, 0) AS a, coalesce(w1.bits, 0) AS b",
            given="".join(f", coalesce(w{i}.bits, 0) AS given{i - 2}" for i in range(2, items)),
            joins="\n".join(joins),
        )

    def _set_cells(
        self, requested: str, conditions: str, width: int, required: int, single: bool
    ) -> str:
        """`single` says that a row is a whole group, which counts only if it has both items."""
        groups, given = self._groups, width.bit_length() - 1
        meeting = [
            "(in0 | in1 | in2)",
            *(
                f"CASE WHEN (conditions.number & {1 << i}) > 0 THEN given{i} ELSE ~given{i} END"
                for i in range(given)
            ),
            *(f"given{given + i}" for i in range(required)),
        ]
        counts = {name: groups.tally(word) for name, word in _CELLS.items()}
        return self._engine.render(
            "group_set_cells",
            requested=requested,
            conditions=conditions,
            width=width,
            meeting=" & ".join(meeting),
            cells=", ".join(
                f"{groups.as_number(count if single else f'sum({count})')} AS {name}"
                for name, count in counts.items()
            ),
            kept="(met & a) <> 0 AND (met & b) <> 0" if single else "met <> 0",
            grouping="" if single else "GROUP BY slot, grp",
        )

    def _summed(self, cells: str, terms: dict[str, str]) -> str:
        """`terms` maps each term to what follows it in its sum."""
        big = self._groups.big
        sums = ", ".join(
            f"sum((({term} + {big}) - {big}){less}) AS {term}" for term, less in terms.items()
        )
        tiny = self._groups.as_number("1e-100")
        return self._engine.render("group_terms", cells=cells, sums=sums, tiny=tiny)

    def _add(self, sums: np.ndarray, sql: str) -> None:
        slot, *columns = (x.to_numpy() for x in self._engine.fetch("sum groups", sql).columns)
        sums[slot, : len(columns)] += np.column_stack(columns)


def _chosen(whole: bool) -> str:
    return "whole" if whole else "NOT whole"
