"""Suggests adjusting for a customer or store, whose habits make unrelated items go together."""

from collections.abc import Sequence

from dbmine.engines.base import Kind
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.sources.inspection.advice import command_line
from dbmine.sources.inspection.sample import fetch_sampled
from dbmine.sources.layouts.relations import key_sql
from dbmine.sources.source import Source
from dbmine.sources.spelling.names import CUSTOMER, STORE

# The customer comes first, because customers keep to their stores and so account for those too.
_ROLES = {"customer": CUSTOMER, "store": STORE}


def suggest_context(
    source: Source, options: Options, journal: Journal, command: str, names: Sequence[str] = ()
) -> None:
    """Note a column that `--adjust-for` should probably name, with the command.

    `source` has all its columns, and `options` have a layout. `names` are the items of `explain`.
    """
    if options.adjust_for:
        return
    # A customer that is part of a longer key, as with the date, still has several baskets.
    used = {source.column(name) for name in options.named_columns if name not in options.exclude}
    used -= {source.column(name) for name in options.basket if len(options.basket) > 1}
    for role, pattern in _ROLES.items():
        for column, kind in source.columns.items():
            mined = not journal.columns.get(column, "skipped").startswith("skipped")
            unused = column not in used and not mined and kind not in (Kind.LIST, Kind.BOOLEAN)
            if (
                pattern.names(column)
                and unused
                and _is_context(source, column, options.basket, options.na)
            ):
                line = command_line(command, source, options, {"adjust_for": column}, names)
                journal.note(
                    f"The column {column!r} looks like a {role}. What each {role} favours can "
                    f"make unrelated items go together. To allow for that, run: {line}"
                )
                return


def _is_context(source: Source, column: str, basket: Sequence[str], na: Sequence[str]) -> bool:
    """Tell whether each basket has one value of the column, and some value has several baskets."""
    source = source.for_sampling()
    engine = source.engine
    text = engine.render("as_text", value=key_sql(source, column, na))
    keys = [key_sql(source, source.column(name), na) for name in basket]
    parts = {"basket": ", ".join(keys), "is_keyed": " AND ".join(f"{x} IS NOT NULL" for x in keys)}
    row = fetch_sampled(
        source, "sample_context" if keys else "sample_row_context", text=text, **parts
    )
    with_value, values, varying = (each[0].as_py() for each in row.columns)
    if varying or values == with_value:
        return False
    if values > 1:
        return True
    # Rows sorted by store show only one at the top.
    sql = engine.render("sources/varies", relation=source.relation, text=text)
    return bool(engine.fetch("look for a customer", sql)[0][0].as_py())
