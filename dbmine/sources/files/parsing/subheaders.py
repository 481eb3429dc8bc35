"""The rows that surveys, instruments and SQL clients put between a table's header and its data."""

import re
from itertools import zip_longest

from dbmine.sources.spelling.numbers import MISSING_MARKS

_MOST_ROWS = 3
_IMPORT_ID = re.compile(r"""\{\s*["']ImportId["']""")
# SurveyMonkey's second row has these under plain questions, and the choices under the others.
_RESPONSE = ("Response", "Open-Ended Response")
# Orange's tables have a row of types and then one of roles.
_TYPES = {"d", "c", "s", "t", "discrete", "continuous", "string", "time", "basket", ""}
_ROLES = {"class", "meta", "ignore", "weight", ""}
_BRACKETED = re.compile(r"\[.*\]|\(.*\)|-+")
_DASHES = re.compile(r":?-+:?|=+")
# A number, a date or a time.
FIGURE = re.compile(r"[-+]?[\d.,:/ -]*\d")


def names_choices(rows: list[list[str]]) -> bool:
    """Tell whether the second row names the choices of the first row's questions.

    SurveyMonkey's exports have such a row.
    """
    if len(rows) < 3 or not rows[0][0] or rows[1][0]:
        return False
    questions, choices, *answers = rows
    if questions[0].lower().replace(" ", "") == "respondentid":
        return all(row[0] for row in answers)
    marked = [place for place, cell in enumerate(choices) if cell in _RESPONSE]
    return bool(marked) and not any(
        row[x : x + 1] == [choices[x]] for row in answers for x in marked
    )


def with_choices(questions: list[str], choices: list[str]) -> list[str]:
    """Return one name for each column, as `Pets - Dog`, from the rows of questions and choices."""
    names, question = [], ""
    for own, choice in zip_longest(questions, choices, fillvalue=""):
        question = own or question
        names.append(f"{question} - {choice}" if choice and choice not in _RESPONSE else own)
    return names


def count_subheaders(header: list[str], body: list[list[str]]) -> int:
    """Return how many of the first rows of `body` still belong to the header."""
    for place, row in enumerate(body[:_MOST_ROWS]):
        if any(map(_IMPORT_ID.match, row)):
            return place + 1
    if len(body) > 1 and _is_rule(body[0], body[1:]):
        return 1
    if len(body) > 2 and set(body[0]) <= _TYPES:
        if set(body[1]) <= _ROLES and any(body[1]):
            return 2
        if {"discrete", "continuous"}.intersection(body[0]).difference(*body[1:]):
            return 1
    return int(
        len(body) > 2 and (_is_wording(header, body[0], body[1:]) or _is_units(body[0], body[1:]))
    )


def _is_rule(row: list[str], below: list[list[str]]) -> bool:
    """Tell whether the row is all dashes, also in a column where a dash does not mean missing."""
    if len(row) < 2 or not all(map(_DASHES.fullmatch, row)):
        return False
    return any(all(each[i : i + 1] != [cell] for each in below) for i, cell in enumerate(row))


def _is_units(row: list[str], below: list[list[str]]) -> bool:
    """Tell whether the row names units: it has words or dashes where the columns have numbers."""
    units, others = [], []
    for place, cell in enumerate(row):
        values = [each[place] for each in below if place < len(each)]
        meant = [x for x in values if x.lower() not in MISSING_MARKS]
        if FIGURE.fullmatch(cell) or cell in meant:
            return False
        if cell and meant and all(map(FIGURE.fullmatch, meant)):
            units.append(cell)
        elif cell and not _BRACKETED.fullmatch(cell):
            others.append(cell)
    # A row of data may have a name beside marks for missing numbers, or one stray word.
    worded = {x for x in units if x.lower() not in MISSING_MARKS}
    return len(worded) > 1 or (not others and len(row) > 2 and bool(worded or len(units) > 1))


def _is_wording(header: list[str], row: list[str], below: list[list[str]]) -> bool:
    """Tell whether the row words a survey's questions: it has no answer, and two plain titles."""
    if any(map(FIGURE.fullmatch, row)) or row == header:
        return False
    titles = 0
    for place, (name, cell) in enumerate(zip(header, row, strict=False)):
        if not cell:
            continue
        answers = [each[place] for each in below if place < len(each) and each[place]]
        if cell in answers:
            return False
        asks = "?" in cell[1:] and not any("?" in answer[1:] for answer in answers)
        wordy = " " in cell and any(map(str.isalpha, cell)) and row.count(cell) == 1
        above_numbers = wordy and bool(answers) and all(map(FIGURE.fullmatch, answers))
        titles += asks or above_numbers or cell.replace(" ", "").lower() == name.lower()
    return titles >= 2
