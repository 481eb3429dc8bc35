"""The ways in which dates and times are written, and SQL that reads each as days since 1970.

The patterns match text in lower case, and mean the same to Python and to every engine. A time zone
in the text is ignored, because a weekday or an hour matters as the clock showed it.
"""

import re
from dataclasses import dataclass, replace

from dbmine.engines.base import Engine

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# The fields of a form: a year (Y), a recent one (C) or one of two digits (y); a month (m) or its
# name (b); a day (d); the same with a leading zero (M, D); seconds since 1970, from 2001 on (t).
_FIELDS = {
    "Y": "([1-9][0-9][0-9][0-9])",
    "C": "((?:19|20)[0-9][0-9])",
    "y": "([0-9][0-9])",
    "m": "(1[0-2]|0?[1-9])",
    "M": "(1[0-2]|0[1-9])",
    "b": f"({'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?[.]?",
    "d": "(3[01]|[12][0-9]|0?[1-9])",
    "D": "(3[01]|[12][0-9]|0[1-9])",
    "t": "(1[0-9]{9})",
}
# What stands between and after the fields. `k` is milliseconds, and `0` the end of a float.
_SIGNS = {"/": "[-/.]", "-": "[-/]", ".": "[.]", "_": "(?:st|nd|rd|th)?[-/., ]*"}
_SIGNS |= {"k": "(?:[0-9]{3})?", "0": "(?:[.]0)?"}
_WEEKDAY = "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_CLOCK = "(?:2[0-3]|[01]?[0-9]):[0-5][0-9](?::[0-5][0-9](?:[.,][0-9]+)?)?(?: ?[ap]m)?"
_CLOCK_FIELDS = "([0-9][0-9]?):([0-9][0-9]):?([0-9][0-9])?"
_ZONE = "(?: ?(?:z|[a-z]{2,3}[tc]))?(?: ?[-+][0-9][0-9]?(?::?[0-9][0-9])*)?"
# As POSIX has it, the years 69 to 99 are of the twentieth century.
_FIRST_SHORT_YEAR = 69


@dataclass(frozen=True)
class DateSpelling:
    """One way to write a date. `form` has a letter for each field, and signs for what lies between.

    An empty form is a time of day alone. With `has_time`, a time of day may follow the date.
    """

    form: str
    has_time: bool = False

    @property
    def order(self) -> str:
        """The order of year, month and day, as `--date-order` names it: `dmy`, for example."""
        return re.sub("[^ymd]", "", self.form.lower().replace("c", "y").replace("b", "m"))

    @property
    def needs_name(self) -> bool:
        """Whether ordinary numbers look the same, so that only a column's name can tell."""
        return self.form in ("CM0", "tk0")

    @property
    def pattern(self) -> str:
        """A regular expression for a whole value, with a group for each of the date's fields."""
        if not self.form:
            return f"^{_CLOCK}{_ZONE}$"
        date = "".join((_FIELDS | _SIGNS)[letter] for letter in self.form)
        time = f"(?:(?:t|,? +){_CLOCK}{_ZONE})?" * self.has_time
        return f"^{_WEEKDAY * ('b' in self.form)}{date}{time}$"

    def days_sql(self, engine: Engine, text: str) -> str:
        """Return SQL for the days since 1970 that `text` spells, and NULL for any other text.

        The time of day is the fraction. A date with no day is the first of its month.
        """

        def group(pattern: str, place: int) -> str:
            literal = engine.literal(pattern)
            return engine.render("matched_group", text=text, pattern=literal, place=place)

        def matches(pattern: str) -> str:
            return engine.render("matches", text=text, pattern=engine.literal(pattern))

        date = replace(self, has_time=False).pattern.removesuffix("$")
        letters = (letter for letter in self.form if letter in _FIELDS)
        fields = {x: group(f"{date}(?:[^0-9]|$)", i) for i, x in enumerate(letters, 1)}
        seconds = [f"CAST({fields['t']} AS BIGINT)" if "t" in fields else _day(engine, fields)]
        if self.has_time or not self.form:
            hour, minute, second = (
                f"coalesce(CAST({group(_CLOCK_FIELDS, i)} AS INTEGER), 0)" for i in (1, 2, 3)
            )
            half_day = f"CASE WHEN {matches('pm')} THEN 12 ELSE 0 END"
            hour = f"CASE WHEN {matches('[ap]m')} THEN mod({hour}, 12) + {half_day} ELSE {hour} END"
            seconds.append(f"3600 * {hour} + 60 * {minute} + {second}")
        days = engine.render("as_number", value=" + ".join(filter(None, seconds))) + " / 86400"
        return f"CASE WHEN {matches(self.pattern)} THEN {days} END"


_WITH_DAY = ("Y/m/d", "CMD0", "d/m/Y", "m/d/Y", "d_b_Y", "b_d_Y", "Y_b_d", "d_b_y")
_SHORT_YEAR = ("d-m-y", "m-d-y", "y-M-D", "D.M.y", "M.D.y", "y.M.D")
_WITHOUT_DAY = ("C-M", "m-C", "b_Y", "Y_b", "CM0")
# The simplest spelling comes first, as it is the quickest to read.
SPELLINGS = (
    *(DateSpelling(form, time) for time in (False, True) for form in _WITH_DAY + _SHORT_YEAR),
    *map(DateSpelling, (*_WITHOUT_DAY, "tk0", "")),
)


def _day(engine: Engine, fields: dict[str, str]) -> str:
    """Return SQL for the seconds from 1970 to the start of a day, given SQL for its fields."""
    if not fields:
        return ""
    numbers = {letter.upper(): f"CAST({text} AS INTEGER)" for letter, text in fields.items()}
    year = numbers.get("Y") or numbers["C"]
    if "y" in fields:
        year = f"{1900 + _FIRST_SHORT_YEAR} + mod({year} + {100 - _FIRST_SHORT_YEAR}, 100)"
    month = numbers.get("M")
    if "b" in fields:
        names = " ".join(f"WHEN '{name}' THEN {i}" for i, name in enumerate(_MONTHS, 1))
        month = f"CASE {fields['b']} {names} END"
    # Counting on from the first of the month cannot fail, as making the 30th of February would.
    date = engine.render("first_of_month", year=year, month=month)
    first = engine.render("days_since_1970", date=date)
    return f"86400 * CAST({first} + {numbers.get('D', 1)} - 1 AS BIGINT)"
