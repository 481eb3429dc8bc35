"""SQL for `--quantity`, by which a return or a cancelled line is no purchase."""

from collections.abc import Sequence
from functools import partial

from dbmine.engines.base import Kind
from dbmine.errors import InputError
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.sources.inspection.advice import flags
from dbmine.sources.source import Source
from dbmine.sources.spelling.names import QUANTITY
from dbmine.sources.spelling.numbers import read_numbers

# A negative number with a typographic minus, with SAP's minus at the end, or in brackets.
_ODD_NEGATIVE = "−[0-9.,]+|[0-9.,]+-|[(][0-9.,]+[)]"
_NOT_ABOVE_ZERO = f"^ *(-[0-9.,]+|0[0.,]*|{_ODD_NEGATIVE}) *$"


def bought_sql(
    source: Source, quantity: str | None, na: Sequence[str], decimal: str | None
) -> str | None:
    """Return the condition that the column `quantity` is above zero, or None without a column.

    Raises InputError if the column holds text that is neither a number nor missing.
    """
    if quantity is None:
        return None
    column = source.column(quantity)
    read = partial(read_numbers, source, column, na, ignored=f"^({_ODD_NEGATIVE})$")
    try:
        numbers = read(decimal)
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
    """Return, as a list of at most one, an unused column that is named like a line's quantity."""
    if options.quantity or not options.basket:
        return []
    used = set(map(source.column, options.named_columns))
    kinds = (Kind.INTEGER, Kind.NUMBER, Kind.TEXT)
    named = (x for x, kind in source.columns.items() if QUANTITY.names(x) and kind in kinds)
    return [column for column in named if column not in used][:1]


def note_returns(source: Source, column: str, journal: Journal) -> None:
    """Note how many rows would count as purchases although `column` is zero or less in them."""
    engine, is_return = source.engine, "quantity <= 0"
    if source.columns[column] is Kind.TEXT:
        is_return = engine.render(
            "matches", text="quantity", pattern=engine.literal(_NOT_ABOVE_ZERO)
        )
    parts = {"relation": source.relation, "quantity": source.sql(column), "is_return": is_return}
    sql = engine.render("sources/count_returns", **parts)
    if count := engine.fetch("look for returns", sql)[0][0].as_py():
        rows = f"{count:,} {'row' if count == 1 else 'rows'}"
        journal.note(
            f"The column {column!r} is zero or less in {rows}. Such returns count as "
            f"purchases; {flags({'quantity': column})} leaves them out."
        )
