"""`--quantity`: a row of a return or a cancelled line is no purchase."""

from functools import partial

from dbmine.engines.base import Kind
from dbmine.errors import InputError
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.sources.inspection.advice import flags
from dbmine.sources.source import Source
from dbmine.sources.spelling.names import QUANTITY
from dbmine.sources.spelling.numbers import read_numbers

# With a typographic minus, with SAP's minus at the end, or in an accountant's brackets.
_ODD_NEGATIVE = "−[0-9.,]+|[0-9.,]+-|[(][0-9.,]+[)]"
_NOT_ABOVE_ZERO = f"^ *(-[0-9.,]+|0[0.,]*|{_ODD_NEGATIVE}) *$"


def bought_sql(source: Source, options: Options) -> str | None:
    """The condition that a row's quantity is above zero; None without `--quantity`."""
    if options.quantity is None:
        return None
    column = source.column(options.quantity)
    read = partial(read_numbers, source, column, options.na, ignored=f"^({_ODD_NEGATIVE})$")
    try:
        numbers = read(options.decimal)
    except InputError:
        # Whichever mark `1,234` has, its sign is the same.
        numbers = read("point")
    if numbers.others:
        raise InputError(
            f"--quantity {column} must hold numbers, but has {numbers.other!r}. If that means "
            "missing, say so with --na; otherwise mend it with --query."
        )
    return f"{numbers.sql} > 0"


def unnamed_quantities(source: Source, options: Options) -> list[str]:
    """The column, if any, that looks like the quantities of a long layout and is not used."""
    if options.quantity or not options.basket:
        return []
    used = set(map(source.column, options.named_columns))
    kinds = (Kind.INTEGER, Kind.NUMBER, Kind.TEXT)
    named = (x for x, kind in source.columns.items() if QUANTITY.names(x) and kind in kinds)
    return [column for column in named if column not in used][:1]


def note_returns(source: Source, options: Options, journal: Journal) -> None:
    """Say so if rows with no quantity above zero are about to count as purchases."""
    engine = source.engine
    for column in unnamed_quantities(source, options):
        returned = "quantity <= 0"
        if source.columns[column] is Kind.TEXT:
            returned = engine.render(
                "matches", text="quantity", pattern=engine.literal(_NOT_ABOVE_ZERO)
            )
        # Grouped first, so that the pattern is tried once for each value.
        sql = (
            f"SELECT CAST(sum(CASE WHEN {returned} THEN n END) AS BIGINT) FROM (SELECT "
            f"{source.sql(column)} AS quantity, count(*) AS n FROM {source.relation} AS source "
            "GROUP BY 1) AS quantities"
        )
        if count := engine.fetch("look for returns", sql)[0][0].as_py():
            rows = f"{count:,} {'row' if count == 1 else 'rows'}"
            journal.note(
                f"The column {column!r} is zero or less in {rows}. Such returns count as "
                f"purchases; {flags({'quantity': column})} leaves them out."
            )
