"""SQL that packs lines into bitmaps: 64 baskets to a word, and a segment of words to a row."""

from collections.abc import Sequence

from dbmine.counting.steps import with_steps
from dbmine.engines.base import Engine

WORDS_IN_SEGMENT = 16
BASKETS_IN_SEGMENT = 64 * WORDS_IN_SEGMENT


def following(columns: Sequence[str], table: str = "") -> str:
    """The columns as they continue a select list: ", a, b", or ", table.a AS a, ..."."""
    # Without the alias, ClickHouse would keep the table's name in that of an ambiguous column.
    return "".join(f", {table}.{x} AS {x}" if table else f", {x}" for x in columns)


def packing_sql(engine: Engine, lines: str, carried: Sequence[str]) -> str:
    """A query that packs `lines` into (item, word, bits), keeping the `carried` columns."""
    grain = f"item{following(carried)}"
    return engine.render("coding/pack_lines", lines=lines, basket="basket", grain=grain)


def bitmaps_sql(
    engine: Engine,
    item_count: int,
    carried: Sequence[str],
    width: int = WORDS_IN_SEGMENT,
    **steps: str,
) -> str:
    """A query of bitmaps with `width` words to a row, which is a power of two.

    The last of the named `steps` is `packed`, with the columns of `packing_sql`.
    """
    words = (engine.render("items/segment_word", last=width - 1, number=i) for i in range(width))
    rows = engine.render(
        "items/bitmaps",
        shift=width.bit_length() - 1,
        item_count=item_count,
        words=",\n    ".join(words),
        carried=following(carried),
    )
    return with_steps(rows, **steps)
