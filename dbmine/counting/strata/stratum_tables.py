"""The tables in which the engine keeps strata that are too many to count one by one.

A stratum is a context and a range of rest sizes. A basket is a member of up to three, because its
rest size depends on how many of the two tested items it holds. Members are packed into chunks of
up to 64, one word for each item. A stratum of one chunk is *small*, and any other is *large*.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from dbmine.counting.coding.coded import together
from dbmine.engines.base import Engine
from dbmine.journal import tracked
from dbmine.stats.basket_classes import rest_ranges


@dataclass(frozen=True)
class StratumTables:
    """The tables of some contexts' strata, each named after its query in sql/common/strata."""

    lines: str
    members: str
    chunks: str
    bitmaps: str
    margins: str
    # How many strata are small (True) and large (False), where there are any.
    counts: dict[bool, int]


def rounding_constant(engine: Engine, baskets: int) -> str:
    """The `big` of sql/common/rounded.sql, for sums over so many baskets."""
    return engine.render("as_number", value=3 << baskets.bit_length())


def memberships(size: np.ndarray, baskets: np.ndarray, *, by_size: bool) -> pa.Table:
    """The `ranges` of members.sql, from basket sizes and the number of baskets with each.

    There is a row for each size and each useful range that a basket of that size can fall in.
    """
    ranges, first_range = rest_ranges(size if by_size else None, baskets)
    size, one = np.unique(size, return_index=True)
    ranges = ranges[one]
    row, role = np.nonzero((ranges >= first_range) & (np.diff(ranges, prepend=-2) != 0))
    columns = {"size": size[row], "rest_range": ranges[row, role], "role": role}
    columns |= {f"in{held}": ranges[row, held] == ranges[row, role] for held in range(3)}
    return pa.table({name: values.astype(np.int32) for name, values in columns.items()})


def stage_strata(
    engine: Engine,
    lines: Sequence[str],
    placed: Sequence[str],
    ranges: pa.Table,
    item_count: int,
    baskets: int,
) -> list[StratumTables]:
    """Make the tables from each shard's `lines` and `placed` baskets, and from `memberships`.

    They come in parts that the engine can join in memory, and no context spans two parts.
    """
    known = {"ranges": engine.upload("ranges", ranges), "item_count": item_count}
    known["big"] = rounding_constant(engine, baskets)
    parts = [(lines[0], placed[0])] if len(lines) == 1 else _by_context(engine, lines, placed)
    staged = []
    for own_lines, own_placed in tracked("Grouping like baskets", parts):
        tables = {"lines": own_lines}
        for name in ("members", "chunks", "bitmaps", "margins"):
            sql = engine.render(f"strata/{name}", placed=own_placed, **known, **tables)
            tables[name] = engine.create(name, sql)
        found = engine.fetch("count strata", engine.render("strata/count_strata", **tables))
        counts = dict(zip(found[0].to_pylist(), found[1].to_pylist(), strict=True))
        staged.append(StratumTables(**tables, counts=counts))
    return staged


def _by_context(
    engine: Engine, lines: Sequence[str], placed: Sequence[str]
) -> list[tuple[str, str]]:
    """Cut the shards' lines and baskets again, so that each context lies in one part."""
    labelled = [
        f"({engine.render('strata/context_lines', lines=x, placed=y)})"
        for x, y in zip(lines, placed, strict=True)
    ]
    # A line is in up to three strata, and in several tables at a time.
    splits = (engine.split(together(x), ["context"], 2 * len(lines)) for x in (labelled, placed))
    return list(zip(*splits, strict=True))
