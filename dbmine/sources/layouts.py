"""Each layout as one relation with fixed column names, whatever the source calls them."""

from dataclasses import dataclass

from dbmine.engines.base import Kind
from dbmine.errors import InputError, UsageError
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.sources.columns import ColumnReading, chosen_columns, read_columns
from dbmine.sources.contexts import context_sql, context_values
from dbmine.sources.source import LINE_ITEMS, Source
from dbmine.sources.weights import weight_sql


@dataclass(frozen=True)
class Layout:
    """A relation, with the columns named in `traits`: `weight`, `context`, both or neither."""

    rows: str
    traits: tuple[str, ...]


@dataclass(frozen=True)
class LongRows(Layout):
    """A row for each item of a basket: the `keys` columns, `label`, and any `category`.

    In place of `context` it has the `contexts` columns, which some rows may leave blank.
    """

    keys: tuple[str, ...]
    contexts: tuple[str, ...]
    # True where one integer column is the key, and so can serve as the basket's number.
    numbered: bool


@dataclass(frozen=True)
class ListRows(Layout):
    """A row for each basket, its items in the array `labels`."""


@dataclass(frozen=True)
class WideRows(Layout):
    """A row for each basket. Its column `cell{i}` is an index into the labels of `readings[i]`."""

    readings: list[ColumnReading]


def read_layout(source: Source, options: Options, journal: Journal) -> Layout:
    """The source in the layout that the options name."""
    traits = _traits(source, options)
    if options.item:
        return _long(source, options, options.item, traits)
    if options.layout != "wide":
        labels = _label_array(source, options)
        return ListRows(_select(source, {"labels": labels, **traits}), tuple(traits))
    readings = read_columns(source, options, journal, traits.get("weight"))
    cells = {f"cell{i}": f"CAST({each.code} AS SMALLINT)" for i, each in enumerate(readings)}
    return WideRows(_select(source, cells | traits), tuple(traits), readings)


def needed_columns(source: Source, options: Options) -> list[str]:
    """The columns that the layout reads."""
    if options.layout == "wide":
        return [*chosen_columns(source, options), *options.named_columns]
    return [*options.named_columns, *([LINE_ITEMS] if options.lines and source.is_lines else [])]


def key_sql(source: Source, column: str, options: Options) -> str:
    """A column of a basket's key. Text is trimmed, and is no key if blank or `--na`."""
    key = source.sql(column)
    if source.columns[column] is not Kind.TEXT:
        return key
    key = f"trim({source.text_sql(column)})"
    for missing in ("", *options.na):
        key = f"nullif({key}, {source.engine.literal(missing.strip())})"
    return key


def category_sql(source: Source, column: str) -> str:
    """An item's group as text. It is never NULL, so that rows can be joined on it."""
    if source.columns[source.column(column)] is Kind.LIST:
        raise InputError(f"--group needs one category for each row, but {column!r} holds arrays.")
    return f"coalesce({source.text_sql(column)}, '')"


def _long(source: Source, options: Options, item: str, traits: dict[str, str]) -> LongRows:
    columns = [source.column(name) for name in options.basket]
    if source.column(item) in columns:
        raise UsageError(f"The column {item!r} cannot be both --basket and --item.")
    if source.columns[source.column(item)] is Kind.LIST:
        raise InputError(f"The column {item!r} holds arrays. Use --items in place of --item.")
    keys = {f"key{i}": key_sql(source, column, options) for i, column in enumerate(columns)}
    naming = {"label": source.sql(item)}
    if options.group:
        if source.column(options.group) == source.column(item):
            raise UsageError(f"The column {item!r} cannot be both --group and --item.")
        naming["category"] = category_sql(source, options.group)
    contexts = {f"context{i}": value for i, value in enumerate(context_values(source, options))}
    weight = {name: value for name, value in traits.items() if name == "weight"}
    rows = _select(source, keys | naming | contexts | weight)
    numbered = [source.columns[column] for column in columns] == [Kind.INTEGER]
    return LongRows(rows, tuple(traits), tuple(keys), tuple(contexts), numbered)


def _label_array(source: Source, options: Options) -> str:
    if options.text:
        return source.engine.render("words_of", text=source.text_sql(options.text))
    if options.lines and not source.is_lines:
        raise UsageError(f"--lines reads a text file, which {source.name} is not. Try --items.")
    column = source.column(options.items or LINE_ITEMS)
    if source.columns[column] is not Kind.LIST:
        raise InputError(
            f"--items needs a column of arrays, which {column!r} is not. "
            "Use --basket and --item for one item a row, or split the text with --query."
        )
    return source.sql(column)


def _traits(source: Source, options: Options) -> dict[str, str]:
    traits = {}
    if weight := weight_sql(source, options):
        traits["weight"] = weight
    if options.adjust_for:
        traits["context"] = context_sql(source.engine, context_values(source, options))
    return traits


def _select(source: Source, columns: dict[str, str]) -> str:
    named = ", ".join(f"{value} AS {name}" for name, value in columns.items())
    return f"(SELECT {named} FROM {source.relation} AS source)"
