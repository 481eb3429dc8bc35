"""Guesses the layout where the options name none, or refuses with a command to copy."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from dbmine.engines.base import Kind
from dbmine.errors import UsageError, listing
from dbmine.journal import Journal
from dbmine.options import Options, SourceOptions
from dbmine.sources.files.spooled import is_text_file
from dbmine.sources.guessing.habits import check_unused_columns
from dbmine.sources.guessing.long_tables import find_long_table, with_key
from dbmine.sources.inspection.advice import command_line, flags
from dbmine.sources.inspection.item_columns import find_item_columns
from dbmine.sources.inspection.sample import Sample, SampledColumn, take_sample
from dbmine.sources.source import Source
from dbmine.sources.spelling.list_text import NOTATIONS, is_list
from dbmine.sources.spelling.names import BASKET, GOODS, ITEM, LINE_ITEM, OWNER, WEIGHT, is_id, stem
from dbmine.sources.spelling.numbers import MISSING_MARKS
from dbmine.sources.spelling.separators import find_separator, named_separator

_DOCUMENT_CHARACTERS = 80
_MANY_VALUES = 50
_FEW_ROWS = 20

# The options of a layout, and whether no other is plausible.
_Guess = tuple[dict[str, Any], bool]


def settle_layout(
    source: Source, options: Options, journal: Journal, command: str, names: Sequence[str] = ()
) -> Options:
    """Return the options with a layout: their own, or else the only plausible one.

    Where several are plausible, raises UsageError with `command` for the likeliest. `names` are the
    items that follow the source in that command.
    """
    settled = options
    # Text was read when it was opened. Any other source may have changed since the last run.
    if not is_text_file(source) or source.volatile:
        source.sampled.clear()
    if not options.layout:
        layout, obvious = _guess(source, options)
        if not obvious:
            raise UsageError(
                f"The layout of {source.name} is not obvious. Its columns are "
                f"{listing(source.columns)}. Name one with --basket and --item, --items, --lines, "
                f"--wide or --text, as in: {command_line(command, source, options, layout, names)}"
            )
        settled = replace(options, **layout)
        journal.note(f"No layout was given, so the source is read with {flags(layout)}")
    if settled.basket and not settled.fill_down:
        check_unused_columns(source, settled, journal)
    if settled.split and len(set(map(stem, settled.item))) > 1:
        journal.note(
            f"Pooling the items of {listing(settled.item)}. To keep each column's apart, use "
            "--wide in place of --item."
        )
    return settled


def _guess(source: Source, options: Options) -> _Guess:
    if source.is_lines:
        return {"lines": True}, True
    lists = [name for name, kind in source.columns.items() if kind is Kind.LIST]
    if lists:
        return {"items": lists[0]}, len(lists) == 1
    reserved = set(map(source.column, options.named_columns))
    guesser = _Guesser(
        take_sample(source, [x for x in source.columns if x not in reserved]), options
    )
    shapes = [
        guesser.keyed_lines,
        guesser.order_export,
        guesser.unnamed_lines,
        guesser.any_joined_cells,
    ]
    # An order's lines may have tags and numbered taxes, which are not its items.
    if not any(map(LINE_ITEM.names, source.columns)):
        shapes = [guesser.item_columns, guesser.joined_cells, *shapes]
    return next(filter(None, (shape() for shape in shapes)), None) or guesser.otherwise()


def _are_lists(values: Iterable[str]) -> bool:
    cells = [x for x in values if x.strip().lower() not in MISSING_MARKS]
    return bool(cells) and any(all(re.match(x.pattern, cell) for cell in cells) for x in NOTATIONS)


class _Guesser:
    """Tries known shapes of table on a sample. Each gives a guess, or None if it does not fit."""

    def __init__(self, sample: Sample, options: SourceOptions) -> None:
        self._sample, self._options, self._columns = sample, options, sample.columns
        self._keys = [x for x in sample.columns if BASKET.names(x.name) and x.rows and not x.marked]
        self._items = [x for x in sample.columns if ITEM.names(x.name) or LINE_ITEM.names(x.name)]

    def item_columns(self) -> _Guess | None:
        """Guess a table with one item in each of several columns, such as Item1 to ItemN."""
        found = find_item_columns(self._sample)
        if not found:
            return None
        layout: dict[str, Any] = {"item": found.names}
        if found.fillers:
            layout["na"] = list(dict.fromkeys([*self._options.na, *found.fillers]))
        return self._with_key(layout, found.is_sure)

    def joined_cells(self) -> _Guess | None:
        """Guess a table in which one column holds lists, or items joined by a separator."""
        columns = sorted(self._columns, key=lambda each: not self._names_goods(each))
        found = [(each, guess) for each in columns if (guess := self._joined(each))]
        if not found:
            return None
        column, (split, sure) = found[0]
        rivals = [each for each in columns if each is not column and self._names_goods(each)]
        sure = sure and len(found) == 1 and not rivals
        if any(key.repeats or key.rows < self._sample.rows for key in self._keys):
            return self._with_key({"item": column.name, "split": split or ","}, sure)
        return {"items": column.name} | ({"split": split} if split else {}), sure

    def keyed_lines(self) -> _Guess | None:
        """Guess a table with one item on each row, and a basket's key that repeats."""
        keys = [each for each in self._keys if each.repeats]
        if not keys or len(self._columns) < 2:
            return None
        found = with_key(self._sample, keys[0])
        if not found:
            layout = {"basket": [keys[0].name], "item": self._by_variety(keys[0])[0].name}
            return layout, len(keys) == 1 and len(self._columns) == 2
        return {"basket": found.key, "item": found.item}, found.is_sure and len(keys) == 1

    def unnamed_lines(self) -> _Guess | None:
        """Guess a table with one item on each row, whose key only its values show."""
        found = find_long_table(self._sample)
        return ({"basket": found.key, "item": found.item}, found.is_sure) if found else None

    def order_export(self) -> _Guess | None:
        """Guess lines of orders whose key, or whose other fields, are on the first line only."""
        columns, sample = self._columns, self._sample
        full = [each for each in columns if each.rows == sample.rows]
        items = self._items
        for key in full:
            # In a few rows, blanks can fall once on each value by chance.
            telling = items or key.distinct >= _FEW_ROWS
            if telling and key not in items and any(sample.once_for_each(x, key) for x in columns):
                for item in items or (x for x in self._by_variety(key) if x in full):
                    return {"basket": [key.name], "item": item.name}, False
        for key in [*self._keys, *columns[:1]]:
            named = key in self._keys or is_id(key.name)
            is_sparse = 0 < key.rows <= 0.9 * sample.rows and not key.repeats and key not in items
            if is_sparse and (items or (full and len(columns) <= 2 + named)):
                item = (items or sorted(full, key=lambda each: -each.distinct))[0]
                return self._filled({"basket": [key.name], "item": item.name}), False
        if lines := [each for each in items if LINE_ITEM.names(each.name)]:
            for key in (each for each in full if each not in items):
                return {"basket": [key.name], "item": lines[0].name}, False
        return None

    def any_joined_cells(self) -> _Guess | None:
        """Guess joined items in a column of any name. It may also be a survey's question."""
        joined = []
        for column in self._columns:
            if column.marked and 10 * column.marked >= column.rows:
                values = self._sample.values(column)
                if _are_lists(values) and any("'" in cell or '"' in cell for cell in values):
                    return {"items": column.name}, False
                if (separator := find_separator(values)) and separator.is_sure:
                    joined.append((column.name, separator.typed))
        if not joined:
            return None
        (name, split), *others = joined
        # Several such columns are questions, whose answers must be kept apart.
        are_questions = any(split == other for _, other in others)
        return ({"wide": True} if are_questions else {"items": name}) | {"split": split}, False

    def otherwise(self) -> _Guess:
        """Return the likeliest reading of a table that has none of the known shapes."""
        columns, items = self._columns, self._items
        owners = [each.name for each in columns if OWNER.names(each.name) and each.repeats]
        if items and owners:
            return {"basket": owners, "item": items[0].name}, False
        documents = [each for each in columns if each.length > _DOCUMENT_CHARACTERS]
        if documents:
            return {"text": documents[0].name}, len(documents) == 1 and len(columns) <= 3
        if len(columns) < 2:
            if is_text_file(self._sample.source):
                return {"lines": True}, False
            return {"wide": True}, not any(map(self._names_goods, columns))
        long_only = self._options.quantity or self._options.group or self._options.label
        varies = any(each.distinct > _MANY_VALUES / 2 for each in columns)
        # In a few rows, a key may well not repeat.
        too_few = self._keys and items and self._sample.rows < _FEW_ROWS
        # Amounts are neither keys nor items.
        is_pair = len(columns) == 2 and all(each.form != "fraction" for each in columns)
        if long_only or too_few or (is_pair and (items or varies)):
            item = (items or sorted(columns[:2], key=lambda each: each.distinct))[0]
            key = next(each for each in (*self._keys, *columns) if each is not item)
            named = key in self._keys and items == [item]
            return {"basket": [key.name], "item": item.name}, bool(long_only) and named
        weights = [each.name for each in columns if WEIGHT.names(each.name) or self._counts(each)]
        if weights and not self._options.weight:
            return {"wide": True, "weight": weights[0]}, False
        varied = [each for each in columns if each.distinct > _MANY_VALUES and each.repeats]
        labels = [each for each in varied if each.form == "text"]
        keys = [each.name for each in varied if each.form in ("whole", "code", "date")]
        if len(labels) == 1 and 0 < len(keys) == len(columns) - 1 <= 2:
            return {"basket": keys, "item": labels[0].name}, False
        # A long table has two columns of many values that are not amounts, or one of labels.
        could_be_long = labels or len([x for x in varied if x.form != "fraction"]) > 1
        is_doubtful = (could_be_long and 2 * len(varied) > len(columns)) or (items and varied)
        return {"wide": True}, not is_doubtful

    def _counts(self, column: SampledColumn) -> bool:
        """Tell whether a column of whole numbers stands beside each combination of the others."""
        others = [x for x in self._columns if x is not column and x.repeats]
        is_crossed = math.prod(x.distinct for x in others) == self._sample.rows > 4
        is_count = column.form == "whole" and column is self._columns[-1] and column.distinct > 2
        return is_count and is_crossed and all(x.form == "text" for x in others)

    def _names_goods(self, column: SampledColumn) -> bool:
        return column in self._items or (GOODS.names(column.name) and column not in self._keys)

    def _by_variety(self, key: SampledColumn) -> list[SampledColumn]:
        return sorted((x for x in self._columns if x is not key), key=lambda each: -each.distinct)

    def _joined(self, column: SampledColumn) -> tuple[str | None, bool] | None:
        """Return the separator of a column whose cells may be baskets, and whether that is sure.

        The separator is None where the cells are lists. Any other column gives None.
        """
        others = [each for each in self._columns if each is not column]
        alone = len(others) <= 1 and not any(each.repeats for each in others)
        asked = self._options.split
        is_likely = alone or asked or self._names_goods(column)
        # Beside an id and a title, only cells that surely hold several items are taken for them.
        if not is_likely and (len(others) > 2 or any(each.repeats for each in others)):
            return None
        values = self._sample.values(column)
        separator = find_separator(values)
        if not is_likely:
            return (
                (separator.typed, True)
                if separator and separator.is_sure and not _are_lists(values)
                else None
            )
        if asked:
            holds = any(named_separator(asked) in cell for cell in values)
            return (asked, True) if holds else None
        if _are_lists(values):
            return None, True
        if 2 * sum(n for cell, n in values.items() if is_list(cell)) > values.total():
            # Splitting would keep the brackets. `--items` then names the cell that is no list.
            return None, False
        if values and all(cell.startswith(('{"', '[{"')) for cell in values):
            # `--items` then refuses these objects, with the query that takes their items out.
            return None, False
        if separator and separator.is_sure:
            return separator.typed, True
        # Prose has separators too, and so have the products of a table with one on each row.
        if not separator or (column.length > _DOCUMENT_CHARACTERS and not GOODS.names(column.name)):
            return None
        keyed_once = any(not key.repeats and key.rows == self._sample.rows for key in self._keys)
        is_likely = separator.mixes and separator.text != " " and keyed_once
        return (separator.typed, False) if alone or is_likely else None

    def _with_key(self, layout: dict[str, Any], sure: bool) -> _Guess:
        """Return a guess for rows of several items, with the table's key added if it has one."""
        if not self._keys:
            return layout, sure
        key = min(self._keys, key=lambda each: not each.repeats)
        keyed = {"basket": [key.name]} | layout
        if key.rows < self._sample.rows and not key.repeats:
            return self._filled(keyed), False
        return keyed, sure and (len(self._keys) == 1 or not key.repeats)

    def _filled(self, layout: dict[str, Any]) -> dict[str, Any]:
        source = self._sample.source
        return layout | {"fill_down": True} if source.files and not source.in_database else layout
