"""Files with a basket on each line, in which a line holds more than its items."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from dbmine.errors import InputError
from dbmine.sources.files.parsing.decoding import TextFile
from dbmine.sources.files.parsing.plain_sql import lines_sql, quoted
from dbmine.sources.files.parsing.shape import is_heading, is_metadata
from dbmine.sources.files.spooling.file_rows import FileRows
from dbmine.sources.spelling import list_text

_NUMBER = r"-?\d+(?:\.\d+)?"
_UTILITY = re.compile(
    rf"(\d+(?:\s+\d+)*)\s*:\s*({_NUMBER})\s*:\s*({_NUMBER}(?:\s+{_NUMBER})*)(?::\d+)?"
)
_SEQUENCE = re.compile(r"(?:(?:\d+\s+)+-1\s+)*(?:\d+\s+)*-2")
_COUNTED = re.compile(r"(.*\S)\s*=\s*(-?[0-9]*\.?[0-9]+)")


@dataclass(frozen=True)
class LineFormat:
    """A format with a basket on each line, and how to take the items out of a line."""

    note: str
    # A line's items, or None if it is not in this format.
    items: Callable[[str], list[str | None] | None]
    # The same in DuckDB: an array from the text `line`, and the condition that it is a basket.
    sql: str
    kept_sql: str | None = None
    has_metadata: bool = False
    has_heading: bool = False


def find_line_format(path: Path, lines: list[str], *, asked: bool) -> LineFormat | None:
    """Return the format of a file that starts with these lines, or None for plain delimited text.

    `asked` says that `--lines` was given, so that the lines are known to be baskets.
    """
    lines = list(filter(None, map(str.strip, lines)))
    data = [line for line in lines if not is_metadata([line])]
    if not data:
        return None
    # A time of day looks the same, but its last number is not the sum of the others.
    if all(map(_with_utilities, data)) and any(map(_adds_up, data)):
        return _SPMF_UTILITY
    if all(map(_SEQUENCE.fullmatch, data)):
        return _SPMF_SEQUENCE
    heading = len(lines) > 1 and is_heading([lines[0]])
    for notation in list_text.NOTATIONS:
        if all(re.match(notation.pattern, line) for line in lines[heading:]):
            return _lists(notation, heading)
    named = ".basket" in map(str.lower, path.suffixes)
    cells = {cell.strip() for line in lines for cell in line.split(",")} if named or asked else ()
    counted = {found[1] for cell in cells if (found := _COUNTED.fullmatch(cell))}
    if named and (counted or any("," in line for line in lines)):
        return _ORANGE
    # Labels such as `age=3` are items of their own, unless `age` is one too.
    if 2 * len(counted.intersection(cells)) > len(counted):
        return _ORANGE
    return None


def read_line_format(file: FileRows, text: TextFile, format: LineFormat) -> None:
    """Add a basket to `file` for each line, and note which format was read."""
    file.journal.note(format.note)
    file.add_baskets(_baskets(file, text, format))
    file.spool.reader_sql = lines_sql(format.sql, kept=format.kept_sql)


def _baskets(
    file: FileRows, text: TextFile, format: LineFormat
) -> Iterator[tuple[int, list[str | None]]]:
    heading = format.has_heading
    for number, line in enumerate(map(str.strip, text.lines()), 1):
        if not line:
            file.dropped["blank"] += 1
        elif heading or (format.has_metadata and is_metadata([line])):
            file.dropped["comment or heading"] += 1
            heading = False
        elif (items := format.items(line)) is not None:
            yield number, items
        else:
            raise InputError(
                f"{file.path}, line {number:,}, is not written like the lines above it: the file "
                "is truncated, or joins two formats. Mend that line."
            )


def _with_utilities(line: str) -> list[str | None] | None:
    found = _UTILITY.fullmatch(line)
    return [*found[1].split()] if found and len(found[1].split()) == len(found[3].split()) else None


def _adds_up(line: str) -> bool:
    items, total, parts = line.split(":")[:3]
    return len(items.split()) > 1 or float(total) == float(parts)


def _of_sequence(line: str) -> list[str | None] | None:
    return [x for x in line.split() if x[0] != "-"] if _SEQUENCE.fullmatch(line) else None


def _without_counts(line: str) -> list[str | None]:
    cells = ((cell, _COUNTED.fullmatch(cell)) for cell in map(str.strip, line.split(",")))
    return [
        found[1] if found else cell for cell, found in cells if not found or float(found[2]) > 0
    ]


def _lists(notation: list_text.Notation, heading: bool) -> LineFormat:
    def items(line: str) -> list[str | None] | None:
        return notation.items(line) if re.match(notation.pattern, line) else None

    opening, closing, element = map(
        quoted, (list_text.OPENING, list_text.CLOSING, notation.element)
    )
    inner = f"regexp_replace(regexp_replace(line, {opening}, ''), {closing}, '')"
    bare = r"""regexp_replace(trim(x), '^["''](.*)["'']$', '\1')"""
    plain = rf"""regexp_replace({bare}, '\\(["''\\])', '\1', 'g')"""
    sql = f"[{plain} FOR x IN regexp_extract_all({inner}, {element})]"
    kept = f"regexp_matches(line, {opening})"
    return LineFormat(
        "Reading each line as a list in brackets.", items, sql, kept, has_heading=heading
    )


_SPMF_DATA = r"regexp_matches(line, '^\s*\d')"
_SPMF_UTILITY = LineFormat(
    "Reading SPMF's format with utilities; only the items are used.",
    _with_utilities,
    r"regexp_extract_all(split_part(line, ':', 1), '\d+')",
    _SPMF_DATA,
    has_metadata=True,
)
_SPMF_SEQUENCE = LineFormat(
    "Reading SPMF's format of sequences; each sequence is one basket.",
    _of_sequence,
    r"regexp_extract_all(line, '-?\d+')",
    r"regexp_matches(line, '^\s*[-\d]')",
    has_metadata=True,
)
_ORANGE = LineFormat(
    "Reading Orange's basket format, in which `tea=2` is the item tea.",
    _without_counts,
    r"[regexp_replace(x, '=\s*[\d.]+\s*$', '') FOR x IN string_split(line, ',') "
    r"IF NOT regexp_matches(x, '=\s*(-[\d.]+|[0.]+)\s*$')]",
)
