"""Delimited text as records: lists of fields, each with the line that it starts on."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from dbmine.errors import InputError, UsageError
from dbmine.sources.files import limits

Record = tuple[int, list[str]]

SPACES = " "
# For a table of one column: a character that no text has.
NO_DELIMITER = "\x1f"
# On a tie the first wins: a comma is the likeliest to be part of a value.
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "pipes", ",": "commas", SPACES: "spaces"}
_SPELLED = {name[:-1]: each for each, name in DELIMITERS.items()} | {"\\t": "\t", "spaces": SPACES}


def named_delimiter(text: str) -> str:
    """Return the character that a value of `--delimiter` stands for, such as a tab for `tab`."""
    delimiter = _SPELLED.get(text.lower(), text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise UsageError(f"--delimiter takes one character, `tab` or `space`, not {text!r}.")
    return delimiter


def split(
    lines: Iterable[str], delimiter: str, path: Path, first_line: int = 1
) -> Iterator[Record]:
    """Yield the records of `lines`. Raises InputError if a quote opens a field and never closes."""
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


def _well_quoted(record: str, delimiter: str) -> bool:
    """Tell whether every quote that closes a field is followed by the field's end."""
    mark = re.escape(delimiter)
    field = f'(?: *+"(?:[^"]++|"")*+" *?|(?! *")[^{mark}\n]*+)'
    return bool(re.fullmatch(f"{field}(?:{mark}{field})*\n?", record))
