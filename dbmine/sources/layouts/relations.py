"""Each layout as one relation with fixed column names, whatever the source calls them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from dbmine.engines.base import Kind
from dbmine.errors import InputError, UsageError, listing
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.sources.files.spooled import is_json, require_order
from dbmine.sources.inspection.advice import flags
from dbmine.sources.inspection.item_columns import find_item_columns
from dbmine.sources.inspection.sample import take_sample
from dbmine.sources.layouts.cells import ItemCells, item_cells
from dbmine.sources.layouts.contexts import context_sql, context_values
from dbmine.sources.layouts.quantities import bought_sql, note_returns, unnamed_quantities
from dbmine.sources.layouts.times import TimeColumn, read_time
from dbmine.sources.layouts.weights import weight_sql
from dbmine.sources.source import LINE_ITEMS, Source
from dbmine.sources.spelling.names import GOODS, stem
from dbmine.sources.wide.readings import ColumnReading, staged_rows
from dbmine.sources.wide.table import chosen_columns, read_columns


@dataclass(frozen=True)
class Layout:
    """A source as the relation `rows`, whose columns have fixed names.

    `attributes` lists those of the basket's attributes `weight`, `context` and `day` that it
    has. `time` says how the day was read.
    """

    rows: str
    attributes: tuple[str, ...]
    time: TimeColumn | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class LongRows(Layout):
    """A row for each line of a basket, with the columns `keys`, and `label` or the array `labels`.

    With `--group` it has `category` too. In place of `context` it has the columns `contexts`; those
    and `weight` may be blank on some of a basket's rows. Under `--quantity`, `bought` is 0 on a row
    that does not count. Such a row is kept, because it may be the one that has the order's fields.
    """

    cells: ItemCells
    keys: tuple[str, ...]
    contexts: tuple[str, ...]
    # True where one integer column is the key, and so can serve as the basket's number.
    numbered: bool
    # True where that key is read as it is stored, so that an engine can skip to a range of it.
    is_key_stored: bool
    # Under `--label`: a relation (label, item_name) of the rows that count.
    names: str | None = None


@dataclass(frozen=True)
class ListRows(Layout):
    """A row for each basket, its items in the array `labels`."""

    cells: ItemCells


@dataclass(frozen=True)
class WideRows(Layout):
    """A row for each basket. Its column `cell{i}` is an index into the labels of `readings[i]`."""

    readings: list[ColumnReading]
    # The same rows, with the fine bins of numbers and the calendar of dates. See `staged_rows`.
    fine_rows: str
    # The relation that they are read from, row for row.
    source: str


def read_layout(source: Source, options: Options, journal: Journal) -> Layout:
    """Return the source as a relation with fixed column names, in the options' layout."""
    time = read_time(source, options.time, options) if options.time else None
    attributes = attributes_of(source, options) | ({"day": time.sql} if time else {})
    return replace(_layout(source, options, attributes, journal), time=time)


def _layout(
    source: Source, options: Options, attributes: dict[str, str], journal: Journal
) -> Layout:
    if options.basket:
        return _long(source, options, attributes, journal)
    if options.layout != "wide":
        named = item_cells(source, options)
        return ListRows(
            _select(source, {"labels": named.sql, **attributes}), tuple(attributes), named
        )
    readings = read_columns(source, options, journal, attributes.get("weight"))
    _warn_of_item_columns(source, readings, journal)
    return wide_rows(source, readings, attributes)


def wide_rows(
    source: Source, readings: list[ColumnReading], attributes: dict[str, str]
) -> WideRows:
    """Return the wide layout of some readings, with the `attributes` of `attributes_of`."""
    rows, fine_rows = (staged_rows(source, readings, attributes, fine=x) for x in (False, True))
    return WideRows(rows, tuple(attributes), readings, fine_rows, source.relation)


def needed_columns(source: Source, options: Options) -> list[str]:
    """Return the columns of the source that a run in the options' layout reads."""
    if options.layout == "wide":
        return [*chosen_columns(source, options), *options.named_columns]
    lines = [LINE_ITEMS] if options.lines and source.is_lines else []
    return [*options.named_columns, *lines, *unnamed_quantities(source, options)]


def key_sql(source: Source, column: str, na: Sequence[str], *, as_text: bool = False) -> str:
    """Return SQL for one column of a basket's key.

    It is NULL if it is blank or among `na`. Text is trimmed. Other types stay as they are, unless
    `as_text` is set.
    """
    engine, text = source.engine, source.text_sql(column)
    if as_text or source.columns[column] is Kind.TEXT:
        text = f"trim({text})"
        # Numbers in JSON keep their spelling, but 1 and 1.0 are one key.
        if is_json(source):
            text = rf"regexp_replace({text}, '^(-?[0-9]+)[.]0+$', '\1')"
        return source.blanked_sql(text, ("", *na))
    if marks := [engine.literal(x.strip()) for x in na if any(map(str.isdigit, x))]:
        return f"CASE WHEN {text} NOT IN ({', '.join(marks)}) THEN {source.sql(column)} END"
    return source.sql(column)


def category_sql(source: Source, column: str) -> str:
    """Return SQL for an item's group as text. It is never NULL, so that rows can join on it."""
    if source.columns[source.column(column)] is Kind.LIST:
        raise InputError(f"--group needs one category for each row, but {column!r} holds arrays.")
    return f"coalesce({source.text_sql(column)}, '')"


def _long(
    source: Source, options: Options, attributes: dict[str, str], journal: Journal
) -> LongRows:
    columns = [source.column(name) for name in options.basket]
    group = options.group and source.column(options.group)
    for item in map(source.column, options.item):
        if item in (*columns, group):
            other = "--group" if item == group else "--basket"
            raise UsageError(f"The column {item!r} cannot be both {other} and --item.")
    if options.fill_down:
        require_order(source)
    cells = item_cells(source, options)
    keys = {f"key{i}": key_sql(source, column, options.na) for i, column in enumerate(columns)}
    naming = {"labels" if cells.is_array else "label": cells.sql}
    if group:
        naming["category"] = category_sql(source, group)
    contexts = {
        f"context{i}": value
        for i, value in enumerate(context_values(source, options.adjust_for, options.na))
    }
    kept = {name: value for name, value in attributes.items() if name != "context"}
    bought = bought_sql(source, options.quantity, options.na, options.decimal)
    for column in unnamed_quantities(source, options):
        note_returns(source, column, journal)
    own = keys | naming | contexts | kept
    if bought:
        own["bought"] = f"CASE WHEN {bought} THEN 1 ELSE 0 END"
    numbered = [source.columns[column] for column in columns] == [Kind.INTEGER]
    rows = _select(source, own)
    names = _names(source, options.label, cells, bought) if options.label else None
    stored = numbered and keys["key0"] == source.sql(columns[0]) and not options.fill_down
    return LongRows(
        rows, tuple(attributes), cells, tuple(keys), tuple(contexts), numbered, stored, names
    )


def _names(source: Source, column: str, cells: ItemCells, bought: str | None) -> str:
    """Return a relation of each row's item and its name, which is NULL unless it was `bought`."""
    if source.columns[source.column(column)] is Kind.LIST:
        raise InputError(f"--label needs one name for each row, but {column!r} holds arrays.")
    name = f"CASE WHEN {bought} THEN {source.sql(column)} END" if bought else source.sql(column)
    return _select(source, {"label": cells.sql, "item_name": name})


def _warn_of_item_columns(source: Source, readings: list[ColumnReading], journal: Journal) -> None:
    names = [x.column for x in readings if x.kind == "category" and GOODS.names(stem(x.column))]
    found = find_item_columns(take_sample(source, names)) if len(names) > 1 else None
    if found and found.is_sure:
        journal.warn(
            f"The columns {listing(found.names)} seem to name the same items, which the wide "
            f"layout keeps apart. To join them, use {flags({'item': found.names})}."
        )


def attributes_of(source: Source, options: Options) -> dict[str, str]:
    """Return SQL for a row's `weight` and its `context`, where the options give it one."""
    attributes = {}
    if weight := weight_sql(source, options):
        attributes["weight"] = weight
    if options.adjust_for:
        attributes["context"] = context_sql(
            source.engine, context_values(source, options.adjust_for, options.na)
        )
    return attributes


def _select(source: Source, columns: dict[str, str]) -> str:
    named = ", ".join(f"{value} AS {name}" for name, value in columns.items())
    return f"(SELECT {named} FROM {source.relation} AS source)"
