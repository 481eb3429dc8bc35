"""`--time`: SQL for the day of a row, from a column of dates or of numbered days or weeks."""

from dataclasses import dataclass
from datetime import date, timedelta

from dbmine.engines.base import Kind
from dbmine.errors import InputError
from dbmine.options import SourceOptions
from dbmine.sources.source import Source
from dbmine.sources.wide.dates import DateDoubt, read_dates
from dbmine.sources.wide.values import read_values

# Enough values to tell one spelling of dates from another.
_LISTED_VALUES = 1_000


@dataclass(frozen=True)
class TimeColumn:
    """The column of `--time`. `sql` gives a source row's day as an integer, or NULL if blank.

    A date's day counts from 1970-01-01. A number is its own day, rounded down.
    """

    name: str
    sql: str
    is_date: bool

    def shown(self, day: int) -> str:
        """Return a day as the user would write it."""
        return str(date(1970, 1, 1) + timedelta(day) if self.is_date else day)


def read_time(source: Source, name: str, options: SourceOptions) -> TimeColumn:
    """Read the named column as dates, or else as numbers. Any other column is refused."""
    column = source.column(name)
    kind, dates = source.columns[column], None
    if kind not in (Kind.LIST, Kind.BOOLEAN):
        (values,) = read_values(source, [column], options, None, _LISTED_VALUES, probe=True)
        dates = read_dates(source, values, options.na, options.date_order)
        if not dates and values.meant and values.all_digits:
            kind = Kind.INTEGER
    if isinstance(dates, DateDoubt):
        raise InputError(f"--time needs dates. {dates.reason}")
    if dates and not dates.clock:
        return TimeColumn(name, f"CAST(floor({dates.sql}) AS BIGINT)", is_date=True)
    if kind not in (Kind.INTEGER, Kind.NUMBER):
        raise InputError(
            f"--time needs a column of dates, or of numbers such as weeks, and {column!r} has "
            "neither. Convert it with --query."
        )
    text = source.blanked_sql(f"trim({source.text_sql(column)})", ("", "nan", "NaN", *options.na))
    number = source.engine.render("as_number", value=text)
    return TimeColumn(name, f"CAST(floor({number}) AS BIGINT)", is_date=False)
