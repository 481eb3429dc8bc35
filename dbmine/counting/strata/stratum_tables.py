"""Groups of like baskets that are too many to count one by one, staged as tables in the engine.

A group is a context and a range of rest sizes. A basket is a member of up to three, because its
rest size depends on how many of the two tested items it holds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from dbmine.counting.coding.coded import together
from dbmine.engines.base import Engine
from dbmine.journal import tracked

ROLES = range(3)


@dataclass(frozen=True)
class GroupTables:
    """The tables of sql/common/group_*.sql for some of the contexts."""

    lines: str
    members: str
    chunks: str
    words: str
    margins: str
    # How many groups have one chunk (True) and several (False), where there are any.
    kinds: dict[bool, int]


@dataclass(frozen=True)
class Groups:
    """All the groups, in parts that the engine can join in memory."""

    engine: Engine
    item_count: int
    weighted: bool
    by_size: bool
    # A float that rounds what is added to it, so that the sums are exact in any order.
    big: str
    parts: list[GroupTables]

    def size(self) -> tuple[int, int]:
        """How many groups there are, and how many pairs of items share one."""
        groups = pairs = 0
        for part in self.parts:
            by_group = f"(SELECT count(*) AS n FROM {part.margins} GROUP BY grp)"
            sql = f"SELECT count(*), CAST(sum(n * n) AS BIGINT) FROM {by_group} AS sizes"
            count, squares = (x[0].as_py() for x in self.engine.fetch("size groups", sql).columns)
            groups, pairs = groups + count, pairs + (squares or 0) // 2
        return groups, pairs

    def tally(self, word: str, weight: str = "weight") -> str:
        """The baskets that a word stands for."""
        bits = self.engine.render("bit_count", word=word)
        return f"{weight} * {bits}" if self.weighted else bits

    def as_number(self, value: str) -> str:
        """The value as a float."""
        return self.engine.render("as_number", value=value)


def memberships(size: np.ndarray, ranges: np.ndarray, first_range: int) -> pa.Table:
    """A row for each size and useful range, from `ranges` by [size, tested items held]."""
    size, one = np.unique(size, return_index=True)
    ranges = ranges[one]
    row, role = np.nonzero((ranges >= first_range) & (np.diff(ranges, prepend=-2) != 0))
    columns = {"size": size[row], "rest_range": ranges[row, role], "role": role}
    columns |= {f"in{h}": ranges[row, h] == ranges[row, role] for h in ROLES}
    return pa.table({name: values.astype(np.int32) for name, values in columns.items()})


def stage_groups(
    engine: Engine,
    lines: Sequence[str],
    placed: Sequence[str],
    ranges: pa.Table,
    *,
    item_count: int,
    baskets: int,
    weighted: bool,
    by_size: bool,
) -> Groups:
    """From each shard's lines and placed baskets, and the `ranges` that group_members takes."""
    big = engine.render("as_number", value=3 << baskets.bit_length())
    groups = Groups(engine, item_count, weighted, by_size, big, [])
    uploaded = engine.upload("ranges", ranges)
    parts = [(lines[0], placed[0])] if len(lines) == 1 else _by_context(engine, lines, placed)
    for own_lines, own_placed in tracked("Grouping like baskets", parts):
        members = engine.render("group_members", placed=own_placed, ranges=uploaded)
        groups.parts.append(_tables(groups, own_lines, engine.create("members", members)))
    return groups


def _by_context(
    engine: Engine, lines: Sequence[str], placed: Sequence[str]
) -> list[tuple[str, str]]:
    """The shards cut again, so that each context's baskets lie in one part."""
    labelled = [
        f"(SELECT lines.basket, item, context FROM {x} AS lines "
        f"JOIN {y} AS placed ON placed.place = lines.basket)"
        for x, y in zip(lines, placed, strict=True)
    ]
    # A line is in up to three groups, and in several tables at a time.
    splits = (engine.split(together(x), ["context"], 2 * len(lines)) for x in (labelled, placed))
    return list(zip(*splits, strict=True))


def _tables(groups: Groups, lines: str, members: str) -> GroupTables:
    engine = groups.engine
    bit = engine.render("bit", number="nth")
    masks = ", ".join(f"bit_or(CASE WHEN in{h} = 1 THEN {bit} ELSE 0 END) AS in{h}" for h in ROLES)
    chunks = engine.create("chunks", engine.render("group_chunks", members=members, masks=masks))
    sql = engine.render(
        "group_words", lines=lines, members=members, bit=bit, item_count=groups.item_count
    )
    words = engine.create("chunk bits", sql)
    counts = {f"n{h}": groups.as_number(groups.tally(f"b{h}")) for h in (0, 1)}
    parts = {"words": words, "chunks": chunks, "total0": groups.as_number("total0")}
    single, others = (
        engine.render("group_masked", groups=x, **parts) for x in ("whole", "NOT whole")
    )
    sql = engine.render("group_margins", whole=single, others=others, big=groups.big, **counts)
    margins = engine.create("margins", sql)
    sql = f"SELECT whole, count(DISTINCT grp) FROM {chunks} GROUP BY whole"
    whole, count = (column.to_pylist() for column in engine.fetch("count groups", sql).columns)
    return GroupTables(lines, members, chunks, words, margins, dict(zip(whole, count, strict=True)))
