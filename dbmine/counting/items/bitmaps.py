"""SQL that packs (basket, item) into bits: 64 baskets to a word, and some words to a row."""

from collections.abc import Sequence

from dbmine.engines.base import Engine

WORDS_IN_SEGMENT = 16
BASKETS_IN_SEGMENT = 64 * WORDS_IN_SEGMENT


def following(columns: Sequence[str], table: str = "") -> str:
    """The columns as they continue a select list."""
    return "".join(f", {table}{'.' * bool(table)}{column}" for column in columns)


def packing_sql(engine: Engine, lines: str, carried: Sequence[str]) -> str:
    """A relation (item, word, bits), and the `carried` columns, which no word mixes."""
    bit, grain = engine.render("bit", number="basket"), f"item{following(carried)}"
    return f"({engine.render('pack_lines', lines=lines, basket='basket', bit=bit, grain=grain)})"


def word_rows_sql(
    engine: Engine, packed: str, item_count: int, carried: Sequence[str], width: int
) -> str:
    """A query of (cell, basket, item, w0, w1, ...) from that one. `width` is a power of two."""
    words = ",\n    ".join(
        f"bit_or(CASE WHEN (word & {width - 1}) = {i} THEN bits ELSE 0 END) AS w{i}"
        for i in range(width)
    )
    return engine.render(
        "stage_words",
        packed=packed,
        shift=width.bit_length() - 1,
        item_count=item_count,
        words=words,
        carried=following(carried),
    )
