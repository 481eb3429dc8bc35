"""Numbers that are stored as text: `1234.5`, `1,234.5` or `1.234,5`."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dbmine.engines.base import Engine, Kind
from dbmine.errors import InputError
from dbmine.sources.source import Source

# Among flags or numbers, these can only mean that the value is missing.
MISSING_MARKS = (
    *("", "na", "n/a", "nan", "null", "none", "?", "-", ".", "\\n"),
    *("<na>", "(null)", "<null>", "[null]", "(blank)"),
    *("#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"),
)
# In text, infinity as pandas, R and JavaScript write it. It is missing, as it is among floats.
NO_NUMBERS = (*MISSING_MARKS, "inf", "+inf", "-inf", "infinity", "+infinity", "-infinity")
_SPACES = " \xa0\u202f'"
_EXPONENT = "([eE][+-]?[0-9]{1,2})?"
# A spreadsheet shows 12 digits or more with an exponent, and keeps only the first 15.
_SHORTENED = re.compile(r"\d([.,]\d+[eE]\+?|[eE]\+)0?(?P<exponent>1[1-9]|[2-9]\d)")
# Saved with its exponent and then formatted as a number, an id is left with six digits.
_ZEROED = re.compile(r"\d{15}0+|[1-9]\d{5}0{6,}")
_FLOAT_DIGITS = 16


@dataclass(frozen=True)
class Spelling:
    """One way to write numbers: its decimal mark, and the signs that may part thousands."""

    decimal: str
    grouping: str

    @property
    def pattern(self) -> str:
        """A regular expression that matches a whole number or fraction in this spelling."""
        whole = f"[0-9]+|[1-9][0-9]?[0-9]?([{self.grouping}][0-9][0-9][0-9])+"
        return f"^[+-]?(({whole})([{self.decimal}][0-9]*)?|[{self.decimal}][0-9]+){_EXPONENT}$"

    def number_sql(self, engine: Engine, text: str) -> str:
        """Return SQL for the number that the expression `text` spells, and NULL for other text."""
        plain = text
        for mark in self.grouping:
            plain = f"replace({plain}, {engine.literal(mark)}, '')"
        number = engine.render("as_number", value=f"replace({plain}, '{self.decimal}', '.')")
        return f"CASE WHEN {_matches(engine, text, self.pattern)} THEN {number} END"


_SPELLINGS = {"point": Spelling(".", "," + _SPACES), "comma": Spelling(",", "." + _SPACES)}
# What to look for among a column's values: those that match a pattern, or those that do not.
_SEARCHES = (
    *((each.pattern, False) for each in _SPELLINGS.values()),
    *((each, True) for each in ("^0[0-9]", ",", "[.]", "^[^.]*$", "[^-+0-9.eE]")),
)


@dataclass(frozen=True)
class Numbers:
    """A column as SQL for its numbers, with what was found in it that is no number."""

    # NULL for a missing value, and for one that is not a number.
    sql: str
    # Values that are neither numbers nor missing, and one of them.
    others: int = 0
    other: str | None = None
    # Whether values such as `007` show the digits to be codes.
    padded: bool = False


def read_numbers(
    source: Source,
    column: str,
    na: Sequence[str],
    decimal: str | None,
    *,
    whole: bool = False,
    spelled: Sequence[str] | None = None,
    ignored: str | None = None,
) -> Numbers:
    """Return SQL for a column's numbers, in the spelling that fits its values.

    Raises InputError where both spellings fit and give different numbers, unless `decimal` says
    which. Where the numbers must be `whole`, even `1.000` is such a case.

    `spelled` lists the column's values, if they are known, which spares a query. Text that is among
    `na`, or matches the pattern `ignored`, is missing.
    """
    engine = source.engine
    text = f"trim({source.text_sql(column)})"
    absent = [f"{text} IN ({_literals(engine, map(str.strip, na))})"] * bool(na)
    if ignored and source.columns[column] is Kind.TEXT:
        absent.append(_matches(engine, text, ignored))
    missing = " OR ".join(absent) or "1 = 0"

    def present(number: str) -> str:
        return f"CASE WHEN NOT ({missing}) THEN {number} END" if absent else number

    if source.columns[column] in (Kind.INTEGER, Kind.NUMBER):
        number = engine.render("as_number", value=source.sql(column))
        return Numbers(present(engine.render("without_nan", number=number)))

    if spelled is None:
        found = _search_in_sql(source, text, missing)
    else:
        hits = ([x for x in spelled if bool(re.search(each, x)) == on] for each, on in _SEARCHES)
        found = [(len(each), min(each, default=None)) for each in hits]
    point, comma, padded, with_comma, with_point, pointless, marked = found
    doubtful = with_comma[1] or (whole and pointless[0] and with_point[1])
    if not decimal and not point[0] and not comma[0] and doubtful:
        raise InputError(
            f"In the column {column!r}, {doubtful!r} may have a decimal mark or a thousands "
            "separator. Say which with --decimal point or --decimal comma."
        )
    name = decimal or ("comma" if comma[0] < point[0] else "point")
    number = _SPELLINGS[name].number_sql(engine, text)
    others, other = comma if name == "comma" else point
    if name == "point" and not others and not marked[0]:
        plain = engine.render("as_number", value=text)
        number = f"CASE WHEN {_matches(engine, text, '^[-+.]*[0-9]')} THEN {plain} END"
    return Numbers(present(number), others, other, padded[0] > 0)


def rounded_id(ids: Sequence[str], *, are_floats: bool = False) -> str | None:
    """Return one of the ids if a spreadsheet has rounded them, as to `5.76461E+17`; else None.

    Where the ids `are_floats`, an exponent is only how the engine writes them, up to a point.
    """
    for text in ids:
        found = _SHORTENED.fullmatch(text)
        if found and (not are_floats or int(found["exponent"]) >= _FLOAT_DIGITS):
            return text
    # By chance, one id in ten ends in a zero.
    return ids[0] if len(ids) > 2 and all(map(_ZEROED.fullmatch, ids)) else None


def _search_in_sql(source: Source, text: str, missing: str) -> list[tuple[int, str | None]]:
    """Return, for each of `_SEARCHES`, how many distinct values it finds, and the least of them."""
    engine = source.engine
    conditions = (f"{'' if on else 'NOT '}{_matches(engine, 'x', each)}" for each, on in _SEARCHES)
    tallies = (
        f"count(CASE WHEN {x} THEN 1 END), min(CASE WHEN {x} THEN x END)" for x in conditions
    )
    parts = {"relation": source.relation, "text": text, "is_missing": missing}
    parts |= {"searches": ",\n    ".join(tallies), "marks": _literals(engine, NO_NUMBERS)}
    row = engine.fetch("read numbers", engine.render("sources/search_spellings", **parts))
    values = [each[0].as_py() for each in row.columns]
    return list(zip(values[::2], values[1::2], strict=True))


def _matches(engine: Engine, text: str, pattern: str) -> str:
    """Return the condition that the regular expression `pattern` is found in `text`."""
    return engine.render("matches", text=text, pattern=engine.literal(pattern))


def _literals(engine: Engine, texts: Iterable[str]) -> str:
    return ", ".join(map(engine.literal, texts))
