"""Finds the key and the items of a long table by their values. Names only rank the candidates.

A key is a number or code that stands on a few adjacent rows. Items differ within a basket and recur
across baskets. A wide table that happens to be sorted has several other columns that vary freely.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from dbmine.sources.inspection.key_checks import is_store_or_time, restarting_with
from dbmine.sources.inspection.sample import Grouping, Sample, SampledColumn
from dbmine.sources.spelling.names import GOODS, ITEM, LINE_ITEM, is_id

_LEAST_BASKETS = 5
_MOST_KEYS_TRIED = 6
# The absence of repeats in a basket means something only where chance would give this many.
_TELLING_REPEATS = 5
# A line has few measures of its own, such as its quantity, price and tax.
_MOST_MEASURES = 4
# In so narrow a table, any column may be the one within which a key starts again.
_FEW_COLUMNS = 4
_GROUPED_DIGITS = re.compile(r"[1-9]\d{0,2}([.,]\d{3})*")


@dataclass(frozen=True)
class LongTable:
    """The columns of a basket's key and of its items, and whether no other reading is plausible."""

    key: list[str]
    item: str
    is_sure: bool


def with_key(sample: Sample, key: SampledColumn) -> LongTable | None:
    """Return the table whose key is named as one, with its likeliest items, or None without any."""
    grouping = sample.grouped([key.name])
    named = [each for each in sample.columns if _is_named_item(each)]
    if not named:
        return _by_values(sample, key, is_named=True)
    items = [x for x in named if not _numbers_lines(sample, x, grouping)]
    items = [x for x in items if grouping.mixed[x.name]] or items
    if not items and (found := _by_values(sample, key, is_named=True)):
        return found
    return _completed(sample, key, (items or named)[0], is_sure=len(items or named) == 1)


def find_long_table(sample: Sample) -> LongTable | None:
    """Return the reading of a table in which no column is named like a key, if it is a long one."""
    keys = [
        each
        for each in sample.columns
        if not (_is_named_item(each) or GOODS.names(each.name))
        and each.rows >= 0.9 * sample.rows
        and 3 <= each.distinct <= each.rows / 1.2
        and _is_written_as_key(sample, each)
    ]
    # Keys stand near the left, and an order's is finer than its customer's or its store's.
    runs = {each: sample.grouped([each.name]).runs for each in keys[:_MOST_KEYS_TRIED]}
    for key in sorted(runs, key=lambda x: (runs[x] > x.rows / 1.2, -x.distinct)):
        if found := _by_values(sample, key, is_named=False):
            return found if found.is_sure else _or_better(sample, found, runs)
    return _in_any_order(sample, runs)


def _or_better(sample: Sample, table: LongTable, keys: Iterable[SampledColumn]) -> LongTable:
    """Return a doubtful reading, or a better one where the order of the rows has misled it."""
    item = next(each for each in sample.columns if each.name == table.item)
    if not _avoids_repeats(sample, item, sample.grouped(table.key)):
        return _in_any_order(sample, keys) or table
    # In rows that are sorted by item, that looks like a part of the key.
    other = _in_any_order(sample, keys) if len(table.key) > 1 else None
    return other if other and other.item in table.key else table


def _in_any_order(sample: Sample, keys: Iterable[SampledColumn]) -> LongTable | None:
    """Return a reading in which one of `keys` starts again each day or at each till, or None.

    The rows may be sorted by anything, so only this shows it: no item is twice in such a basket.
    """
    found = (
        (item, LongTable(key, item.name, is_sure=False))
        for key, grouping in _longer_keys(sample, keys)
        for item in sample.columns
        if _may_be_items(sample, item, grouping) and _avoids_repeats(sample, item, grouping)
    )
    # Any two of till, number and item seem to be a key for the third.
    best = max(found, key=lambda x: (x[0].form != "whole", x[0].distinct), default=None)
    return best[1] if best else None


def _longer_keys(
    sample: Sample, keys: Iterable[SampledColumn]
) -> Iterator[tuple[list[str], Grouping]]:
    """Yield each key with a second column, if the two make baskets of several rows."""
    others = [x for x in sample.columns if x.distinct > 1 and x.form != "fraction"]
    others.sort(key=lambda x: (not is_store_or_time(x), x.distinct))
    if len(sample.columns) > _FEW_COLUMNS:
        others = list(filter(is_store_or_time, others))[:2]
    for key in ([x.name, y.name] for x in keys for y in others if x is not y):
        grouping = sample.grouped(key)
        if _LEAST_BASKETS <= grouping.baskets <= grouping.rows / 1.2:
            yield key, grouping


def _by_values(sample: Sample, key: SampledColumn, *, is_named: bool) -> LongTable | None:
    """Return the reading with this key and the column that behaves most like items, or None."""
    whole_key = [key.name, *restarting_with(sample, [key.name], None)]
    grouping = sample.grouped(whole_key)
    others = [each for each in sample.columns if each.name not in whole_key]
    is_adjacent = grouping.runs <= 1.1 * grouping.baskets
    if not is_named and not _LEAST_BASKETS <= grouping.baskets <= grouping.rows / 1.2:
        return None
    telling = {
        x: _avoids_repeats(sample, x, grouping)
        for x in others
        if _may_be_items(sample, x, grouping)
    }
    hinted = [x for x in telling if _is_named_item(x) or (is_id(x.name) and x.form != "text")]
    # Any measure differs within a basket, and so does any column within the values of another.
    items = [
        x
        for x in telling
        if telling[x] or ((is_named or is_adjacent) and (x in hinted or x.form != "whole"))
    ]
    if not items and is_adjacent:
        # Too few rows to rule out chance. Long numbers that never repeat are still likely codes.
        items = [x for x in telling if x.length >= 3 and grouping.values[x.name] == x.rows]
    if not items:
        return None
    item = max(items, key=lambda x: (x in hinted, telling[x], x.distinct, x.form != "whole"))
    by_item = sample.grouped([item.name])
    free = [x for x in others if grouping.varies(x.name) and by_item.varies(x.name)]
    categories = [x for x in free if x.form == "text"]
    is_labelled = item.form != "whole"
    if len(categories) > 1 or (len(free) > _MOST_MEASURES and not (telling[item] and is_labelled)):
        return None
    # A price goes with its item, and so avoids repeats as well.
    rivals = [x for x in items if x is not item and not (is_labelled and x.form == "whole")]
    if is_labelled:
        is_plain = telling[item] or ((is_named or is_id(key.name)) and not categories)
    else:
        is_plain = (is_named or is_id(key.name)) and item in hinted
    return _completed(
        sample, key, item, is_sure=is_plain and not rivals and (is_named or is_adjacent)
    )


def _completed(
    sample: Sample, key: SampledColumn, item: SampledColumn, *, is_sure: bool
) -> LongTable:
    return LongTable(
        [key.name, *restarting_with(sample, [key.name], item.name)], item.name, is_sure
    )


def _is_written_as_key(sample: Sample, column: SampledColumn) -> bool:
    """Tell whether a column has whole numbers or codes. A spreadsheet may group their digits."""
    if column.form == "fraction":
        return all(map(_GROUPED_DIGITS.fullmatch, sample.values(column)))
    return column.form in ("whole", "code") and not column.marked


def _is_named_item(column: SampledColumn) -> bool:
    return ITEM.names(column.name) or LINE_ITEM.names(column.name)


def _may_be_items(sample: Sample, column: SampledColumn, grouping: Grouping) -> bool:
    """Tell whether a column's values mostly differ within a basket, and recur in other baskets."""
    values = grouping.values[column.name]
    return (
        column.form in ("text", "code", "whole")
        and column.rows >= 0.9 * grouping.rows
        and 2 < column.distinct <= 0.9 * values
        and column.rows - values <= 0.4 * (grouping.rows - grouping.baskets)
        # A panel or an experiment has nearly every value in every basket.
        and values < 0.9 * column.distinct * grouping.baskets
        and not _numbers_lines(sample, column, grouping)
    )


def _numbers_lines(sample: Sample, column: SampledColumn, grouping: Grouping) -> bool:
    """Tell whether a column counts a basket's lines: its least number is in nearly all baskets."""
    if column.form != "whole" or grouping.baskets < 3:
        return False
    counts = sample.values(column)
    least = min(counts, key=lambda text: (len(text), text))
    return counts[least] >= 0.9 * grouping.baskets


def _avoids_repeats(sample: Sample, column: SampledColumn, grouping: Grouping) -> bool:
    """Tell whether a basket has the same value twice far less often than chance would have it."""
    counts = sample.values(column).values()
    same = sum(n * (n - 1) for n in counts) / (column.rows * (column.rows - 1))
    by_chance = min(grouping.pairs * same, grouping.rows - grouping.baskets)
    repeats = column.rows - grouping.values[column.name]
    return by_chance >= _TELLING_REPEATS and repeats <= by_chance / 5
