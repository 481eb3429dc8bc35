"""The tables in which the engine keeps strata that are too many to count one by one.

A stratum is a context and a range of rest sizes. A basket is a member of up to three, because its
rest size depends on how many of the two tested items it holds. Members are packed into chunks of
up to 64, one word for each item. A stratum of one chunk is *small*, and any other is *large*.
Where items come and go, a stratum keeps to one era, and if it would be large is cut into spells.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from dbmine.counting.coding.coded import Coded, together
from dbmine.counting.steps import with_steps
from dbmine.counting.strata.periods import Periods
from dbmine.engines.base import Engine
from dbmine.journal import tracked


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
    # Where items come and go: the table (item, first_epoch, last_epoch) of their stretches.
    stretches: str = ""


def rounding_constant(engine: Engine, baskets: int) -> str:
    """The `big` of sql/common/rounded.sql, for sums over so many baskets."""
    return engine.render("as_number", value=3 << baskets.bit_length())


def memberships(size: np.ndarray, ranges: np.ndarray, first_range: int) -> pa.Table:
    """The `ranges` of ranged.sql, from basket sizes and what `rest_ranges` returns for them.

    There is a row for each size and each useful range that a basket of that size can fall in.
    """
    size, one = np.unique(size, return_index=True)
    ranges = ranges[one]
    row, role = np.nonzero((ranges >= first_range) & (np.diff(ranges, prepend=-2) != 0))
    columns = {"size": size[row], "rest_range": ranges[row, role], "role": role}
    columns |= {f"in{held}": ranges[row, held] == ranges[row, role] for held in range(3)}
    return pa.table({name: values.astype(np.int32) for name, values in columns.items()})


def stage_strata(
    coded: Coded,
    lines: Sequence[str],
    placed: Sequence[str],
    ranges: pa.Table,
    periods: Periods | None,
    item_count: int,
    baskets: int,
    *,
    by_size: bool,
) -> list[StratumTables]:
    """Make the tables from each shard's `lines` and `placed` baskets, and from `memberships`.

    They come in parts that the engine can join in memory, and no context spans two parts.
    """
    engine = coded.engine
    known: dict[str, object] = {
        "ranges": engine.upload("ranges", ranges),
        "compared": coded.compared or "1 = 1",
        "item_count": item_count,
        "big": rounding_constant(engine, baskets),
        "half": 0 if "weight" in coded.attributes else 32,
    }
    if periods:
        era = periods.eras()[periods.epoch] * by_size
        epochs = {"day": periods.days, "epoch": periods.epoch, "era": era}
        stretches = pa.table([*periods.stretches.T], ["item", "first_epoch", "last_epoch"])
        known["epochs"] = engine.upload("epochs", pa.table(epochs))
        known["stretches"] = engine.upload("stretches", stretches)
    parts = [(lines[0], placed[0])] if len(lines) == 1 else _by_context(engine, lines, placed)
    return [
        _stage_part(engine, own_lines, known | {"placed": own_placed}, dated=bool(periods))
        for own_lines, own_placed in tracked("Grouping like baskets", parts)
    ]


def _stage_part(
    engine: Engine, lines: str, known: dict[str, object], *, dated: bool
) -> StratumTables:
    """Make one part's tables. `known` fills the placeholders that name no table made here."""
    tables = {"lines": lines}

    def step(name: str) -> str:
        return engine.render(f"strata/{name}", **known, **tables)

    steps = {"ranged": step("ranged"), "spells": step("spells" if dated else "one_spell")}
    tables["members"] = engine.create("members", with_steps(step("members"), **steps))
    tables["chunks"] = engine.create("chunks", step("chunks"))
    sql = with_steps(step("dated_bitmaps"), bitmaps=step("bitmaps")) if dated else step("bitmaps")
    tables["bitmaps"] = engine.create("bitmaps", sql)
    tables["margins"] = engine.create("margins", step("margins"))
    small, count = (
        x.to_pylist() for x in engine.fetch("count strata", step("count_strata")).columns
    )
    counts = dict(zip(small, count, strict=True))
    return StratumTables(**tables, counts=counts, stretches=str(known.get("stretches", "")))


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
