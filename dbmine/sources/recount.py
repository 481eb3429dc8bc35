"""SQL that a user can run on their own table, to check a pair's counts without dbmine."""

from collections.abc import Sequence

from dbmine.options import Options
from dbmine.sources.layouts import category_sql, key_sql
from dbmine.sources.source import LINE_ITEMS, Source
from dbmine.sources.values import text_among
from dbmine.sources.weights import weight_sql


def item_condition(
    source: Source, options: Options, spellings: Sequence[str], groups: Sequence[str] = ()
) -> str:
    """The condition that a row of a long, list or text layout has a label spelled in these ways."""
    engine = source.engine
    if options.item:
        held = text_among(engine, source.sql(options.item), spellings)
        if options.group:
            held += f" AND {text_among(engine, category_sql(source, options.group), groups)}"
        return held
    if options.text:
        array = engine.render("words_of", text=source.text_sql(options.text), letters="[:alnum:]")
    else:
        array = source.sql(options.items or LINE_ITEMS)
    return engine.render("has_element", array=array, condition=text_among(engine, "x", spellings))


def recount_sql(source: Source, options: Options, has_a: str, has_b: str) -> str:
    """A query for n, n_a, n_b and n_ab, from the conditions that a row has each item."""
    columns = {"a": has_a, "b": has_b}
    columns = {name: f"CASE WHEN {has} THEN 1 ELSE 0 END" for name, has in columns.items()}
    if weight := weight_sql(source, options):
        columns["weight"] = weight
    grouping = ""
    if options.item:
        keys = [key_sql(source, source.column(x), options) for x in options.basket]
        keyed = " AND ".join(f"{key} IS NOT NULL" for key in keys)
        grouping = f"\n    WHERE {keyed}\n    GROUP BY {', '.join(keys)}"
        columns = {name: f"max({value})" for name, value in columns.items()}
    return source.engine.render(
        "recount",
        table=source.own_table,
        columns=",\n        ".join(f"{value} AS {name}" for name, value in columns.items()),
        grouping=grouping,
        weight="weight" if weight else "1",
        times="weight * " if weight else "",
    )
