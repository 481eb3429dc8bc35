"""SQL that a user can run on their own wide table, to check two columns' counts without dbmine."""

from collections.abc import Sequence

from dbmine.options import Options
from dbmine.sources.layouts.weights import weight_sql
from dbmine.sources.source import Source
from dbmine.sources.wide.readings import ColumnReading


def value_sql(
    source: Source, reading: ColumnReading, values: Sequence[str], *, blanks: bool
) -> str:
    """Return SQL for the name, among `values`, of the value that a row has in one column.

    `values` follows the labels of `reading`. One more name after those is for a row that has none
    of them; with `blanks`, only if it is not blank.
    """
    conditions = [*reading.conditions, reading.answered if blanks else "1 = 1"]
    cases = zip(conditions, map(source.engine.literal, values), strict=False)
    return f"CASE {' '.join(f'WHEN {has} THEN {value}' for has, value in cases)} END"


def crosstable_sql(source: Source, options: Options, a: str, b: str) -> str:
    """Return a query that counts the user's rows by the two expressions `a` and `b`."""
    weight = weight_sql(source, options) or "1"
    return source.engine.render("recount_columns", table=source.own_table, a=a, b=b, weight=weight)
