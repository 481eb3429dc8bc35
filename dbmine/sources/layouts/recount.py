"""SQL that a user can run on their own table, to check a pair's counts without dbmine."""

from collections.abc import Sequence

from dbmine.options import Options
from dbmine.sources.files.spooled import is_text_file
from dbmine.sources.layouts.cells import ItemCells
from dbmine.sources.layouts.quantities import bought_sql
from dbmine.sources.layouts.relations import category_sql, key_sql
from dbmine.sources.layouts.weights import weight_sql
from dbmine.sources.source import Source
from dbmine.sources.wide.values import text_among


def item_condition(
    source: Source,
    options: Options,
    cells: ItemCells,
    spellings: Sequence[str],
    groups: Sequence[str] = (),
) -> str:
    """Return the condition that a row of the user's table has an item, in any layout but wide.

    `spellings` are the stored labels that mean the item, and `groups` its stored categories.
    """
    engine, array = source.engine, cells.sql
    if options.text:
        array = engine.render("tokens_of", text=source.text_sql(options.text), letters="[:alnum:]")
    if cells.is_array:
        held = engine.render(
            "has_element", array=array, condition=text_among(engine, "x", spellings)
        )
    else:
        held = text_among(engine, cells.sql, spellings)
    if options.group:
        held += f" AND {text_among(engine, category_sql(source, options.group), groups)}"
    return held


def recount_sql(
    source: Source,
    options: Options,
    has_a: str,
    has_b: str,
    period: tuple[str, int, int] | None = None,
) -> str:
    """Return a query for n, n_a, n_b and n_ab, given the conditions that a row has each item.

    A `period` is the SQL for a row's day, and the first and last day of the baskets that count.
    """
    columns = {"a": has_a, "b": has_b}
    if bought := bought_sql(source, options.quantity, options.na, options.decimal):
        columns = {name: f"{bought} AND {has}" for name, has in columns.items()}
    columns = {name: f"CASE WHEN {has} THEN 1 ELSE 0 END" for name, has in columns.items()}
    if weight := weight_sql(source, options):
        columns["weight"] = weight
    grouping = "\n    WHERE {} BETWEEN {} AND {}".format(*period) if period else ""
    if options.basket:
        # A key that dbmine keeps as an integer is still text in the user's file, and may be padded.
        as_text = is_text_file(source)
        keys = [
            key_sql(source, source.column(x), options.na, as_text=as_text) for x in options.basket
        ]
        keyed = " AND ".join(f"{key} IS NOT NULL" for key in keys)
        grouping = f"\n    WHERE {keyed}\n    GROUP BY {', '.join(keys)}"
        having = [f"count(CASE WHEN {bought} THEN 1 END) > 0"] if bought else []
        having += ["min({}) BETWEEN {} AND {}".format(*period)] if period else []
        grouping += f"\n    HAVING {' AND '.join(having)}" * bool(having)
        columns = {name: f"max({value})" for name, value in columns.items()}
    remarks = (
        f"-- Leaving out {item!r} changes none of these counts, as its baskets still count.\n"
        for item in options.exclude_item
    )
    return "".join(remarks) + source.engine.render(
        "recount",
        table=source.own_table,
        columns=",\n        ".join(f"{value} AS {name}" for name, value in columns.items()),
        grouping=grouping,
        weight="weight" if weight else "1",
        times="weight * " if weight else "",
    )
