"""Unused columns that look like a customer or a store, whose habits make items go together."""

from collections.abc import Sequence
from dataclasses import replace

from dbmine.engines.base import Kind
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.sources.inspection.advice import command_line
from dbmine.sources.layouts.relations import key_sql
from dbmine.sources.source import Source
from dbmine.sources.spelling.names import CUSTOMER, STORE

_SAMPLE_ROWS = 20_000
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
            if pattern.names(column) and unused and _groups_baskets(source, options, column):
                line = command_line(command, source, options, {"adjust_for": column}, names)
                journal.note(
                    f"The column {column!r} looks like a {role}. What each {role} favours can "
                    f"make unrelated items go together. To allow for that, run: {line}"
                )
                return


def _groups_baskets(source: Source, options: Options, column: str) -> bool:
    """Whether, in the first rows, a basket has one value and a value has several baskets."""
    there = replace(source, engine=source.home, remote=None)
    engine = there.engine
    text = engine.render("as_text", value=key_sql(there, column, options))
    keys = [key_sql(there, there.column(name), options) for name in options.basket]
    rows = f"(SELECT * FROM {there.relation} AS source LIMIT {_SAMPLE_ROWS}) AS source"
    baskets = f"SELECT {text} AS low, {text} AS high FROM {rows}"
    if keys:
        baskets = (
            f"SELECT min({text}) AS low, max({text}) AS high FROM {rows} "
            f"WHERE {' AND '.join(f'{key} IS NOT NULL' for key in keys)} GROUP BY {', '.join(keys)}"
        )
    row = engine.fetch(
        "look for a customer",
        "SELECT count(low), count(DISTINCT low), count(CASE WHEN low <> high THEN 1 END) "
        f"FROM ({baskets}) AS baskets",
    )
    with_value, values, varying = (each[0].as_py() for each in row.columns)
    if varying or values == with_value:
        return False
    if values > 1:
        return True
    # Rows sorted by store show only one at the top.
    sql = f"SELECT min({text}) <> max({text}) FROM {there.relation} AS source"
    return bool(engine.fetch("look for a customer", sql)[0][0].as_py())
