"""Delimited text as records: lists of fields, each with the line that it starts on."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from dbmine.errors import InputError, UsageError
from dbmine.sources.files import limits
from dbmine.sources.spelling.separators import Separator

Record = tuple[int, list[str]]

SPACES = " "
# For a table of one column: a character that no text has.
NO_DELIMITER = "\x1f"
# On a tie the first wins: a comma is the likeliest to be part of a value.
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "pipes", ",": "commas", SPACES: "spaces"}
_SPELLED = {name[:-1]: each for each, name in DELIMITERS.items()} | {"\\t": "\t", "spaces": SPACES}
# A run of signs, or one that text seldom has. Hive writes \x01.
_SIGNS = re.compile(r"[:;|~^#@*$!]{2,5}|[~^§¦¬\x01-\x08\x1c-\x1e]")
_ESCAPE = re.compile(r"\\(?:x|u00)([0-9a-fA-F]{2})|\\(0[0-7]{2})")
# Parsers take only one character, so a longer delimiter is replaced by one that no text has.
_STAND_IN = "\0"
_LINES_TRIED = 1000


def named_delimiter(text: str) -> str:
    """Return the text that a value of `--delimiter` stands for, such as a tab for `tab`."""
    delimiter = _SPELLED.get(text.lower(), text.replace("\\t", "\t"))
    delimiter = _ESCAPE.sub(lambda x: chr(int(x[1], 16) if x[1] else int(x[2], 8)), delimiter)
    if not delimiter or set(delimiter) & set('"\r\n\0'):
        raise UsageError(
            "--delimiter takes the characters between two fields, `tab` or `space`, but no quote "
            f"or line end, so not {text!r}."
        )
    return delimiter


def odd_delimiter(lines: list[str]) -> str | None:
    """Return unusual signs, such as `::`, `~|~` or `^`, that part nearly all the lines alike.

    Returns None if there is none, or if one of the usual delimiters does that too.
    """
    rows = [line for line in lines if line.strip()]

    def parts_alike(text: str) -> bool:
        count = rows[0].count(text)
        return count > 0 and sum(row.count(text) == count for row in rows) > 0.9 * len(rows)

    found = next(filter(parts_alike, _odd_signs(rows[0] if rows else "")), None)
    if found and any(x not in found + SPACES and parts_alike(x) for x in DELIMITERS):
        return None
    return found


def odd_separator(lines: list[str]) -> str | None:
    """Return unusual signs that part many lines into items, whose places vary."""
    for signs, count in Counter(x for line in lines for x in {*_odd_signs(line)}).most_common(1):
        if count > len(lines) / 10 and Separator.among(lines, signs).mixes:
            return signs
    return None


def _odd_signs(line: str) -> list[str]:
    # `||` and `;;` are more often an empty field.
    return [x for x in _SIGNS.findall(line) if x.strip(x[0]) or x[0] not in "|;"]


def escapes_quotes(lines: Iterable[str], delimiters: Iterable[str]) -> bool:
    """Tell whether a backslash escapes the quotes inside values, as in MySQL's and Spark's files.

    In standard CSV a value may also end in a backslash. So the lines that have one before a quote
    are tried both ways, and the way under which more are well quoted wins.
    """
    signs = "".join(delimiters).replace(SPACES, "") or SPACES
    telling = itertools.islice((line for line in lines if '\\"' in line), _LINES_TRIED)
    votes = (_well_quoted(re.sub(r"\\.", "", x), signs) - _well_quoted(x, signs) for x in telling)
    return sum(votes) > 0


def split(
    lines: Iterable[str], delimiter: str, path: Path, first_line: int = 1
) -> Iterator[Record]:
    """Yield the records of `lines`. Raises InputError if a quote opens a field and never closes."""
    if len(delimiter) > 1:
        marked = (line.replace(delimiter, _STAND_IN) for line in lines)
        for number, fields in split(marked, _STAND_IN, path, first_line):
            yield number, [field.replace(_STAND_IN, delimiter) for field in fields]
        return
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))
    raw: list[str] = []
    ended = False

    def remembered() -> Iterator[str]:
        nonlocal ended
        for line in lines:
            raw.append(line.replace("\t", SPACES) if delimiter == SPACES else line)
            yield raw[-1]
        ended = True

    number = first_line
    try:
        for fields in csv.reader(remembered(), delimiter=delimiter, skipinitialspace=True):
            if ended or (len(raw) > 1 and not _well_quoted("".join(raw), delimiter)):
                raise csv.Error
            yield number, fields
            number += len(raw)
            raw.clear()
    except csv.Error:
        raise InputError(
            f"{path}, line {number:,}, opens a quote that is never closed: the file is truncated, "
            'or a value that starts with " is not quoted. Export it again, or mend that line.'
        ) from None


def sample(lines: list[str], delimiter: str, path: Path, first_line: int) -> list[Record]:
    """Return the records of `lines` that are not blank, trimmed, up to any unclosed quote."""
    found = []
    records = split(lines, delimiter, path, first_line)
    try:
        for number, fields in records:
            if any(trimmed := [field.strip() for field in fields]):
                found.append((number, trimmed))
    except InputError:
        # The sample may end inside a field. The full read reports any real fault.
        pass
    return found


def filled_width(fields: list[str]) -> int:
    """Return the number of fields, less the empty ones at the end."""
    return len(fields) - sum(1 for _ in itertools.takewhile(lambda x: not x.strip(), fields[::-1]))


def _well_quoted(record: str, delimiters: str) -> bool:
    """Tell whether every quote that closes a field is followed by one of `delimiters`."""
    mark = re.escape(delimiters)
    field = f'(?: *+"(?:[^"]++|"")*+" *?|(?! *")[^{mark}\n]*+)'
    return bool(re.fullmatch(f"{field}(?:[{mark}]{field})*\n?", record))
