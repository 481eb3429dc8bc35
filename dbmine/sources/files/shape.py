"""What a file's first records say about it: its delimiter, its header, a table or baskets."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from dbmine.sources.files.records import SPACES, Record, filled_width
from dbmine.sources.source import fold

# The rows in which a header is looked for.
_MOST_TITLE_ROWS = 50
_MOST_ROWS_APART = 5
_METADATA = ("#", "@", "%")
_NUMBERED_HEADING = re.compile(r"(?i)(item|product|article|column|col)[ _]?\d+")


@dataclass(frozen=True)
class Shape:
    """How to read the records."""

    is_lines: bool
    # The line of the first record that is data.
    first_line: int
    # A table's header as written; None if it has none.
    header: list[str] | None = None
    width: int = 0
    # FIMI or SPMF: item numbers, among lines of comments and metadata.
    is_numbered: bool = False


def is_metadata(fields: list[str]) -> bool:
    """Whether a line of an SPMF file is a comment or a declaration."""
    return bool(fields) and fields[0].startswith(_METADATA)


def table_delimiter(samples: Mapping[str, list[Record]], named: Sequence[str]) -> str:
    """The delimiter under which the named columns appear, and the rows are most alike."""

    def merit(delimiter: str) -> tuple[bool, bool, float, int]:
        records = samples[delimiter]
        width = _usual_width(records)
        alike = sum(len(fields) == width for _, fields in records) / max(1, len(records))
        splits = is_regular(records) if delimiter == SPACES else width > 1
        header = _header_place(records, named) if records else 0
        # Decimal commas split every row alike, but not the header.
        whole = bool(records) and header < 3 and len(records[header][1]) == width
        score = (alike + whole / 4 - (delimiter == SPACES) / 2) * splits
        return _named_place(records, named) is not None, splits, round(score, 2), width * splits

    return max(samples, key=merit)


def lines_delimiter(samples: Mapping[str, list[Record]]) -> str:
    """The delimiter that cuts the lines into the labels that recur most."""
    if _is_numbered(samples.get(SPACES, [])):
        return SPACES

    def split_share(delimiter: str) -> float:
        records = samples[delimiter]
        return sum(len(fields) > 1 for _, fields in records) / max(1, len(records))

    def variety(delimiter: str) -> float:
        labels = [label for _, fields in samples[delimiter] for label in fields if label]
        return len(set(labels)) / max(1, len(labels))

    marks = [each for each in samples if each != SPACES and split_share(each) > 0]
    if SPACES in samples and all(split_share(each) < 0.05 for each in marks):
        marks.append(SPACES)
    return min(marks or samples, key=variety)


def holds_baskets(records: list[Record], delimiter: str | None) -> bool:
    """Whether the lines are lists of items, in which a place means nothing."""
    if delimiter == SPACES and _is_numbered(records):
        return True
    rows = [fields[: filled_width(fields)] for _, fields in records]
    if not rows or sum(not all(row) for row in rows) > len(rows) / 20:
        return False
    body = rows[_header_place(records, ()) + 1 :]
    if Counter(map(len, body or rows)).most_common(1)[0][1] >= 0.9 * len(body or rows):
        return False
    # A table whose last columns are often empty is ragged too, but has a header on top.
    recurs = not set(rows[0]).isdisjoint(label for row in rows[1:] for label in row)
    return recurs or len(rows[0]) < max(map(len, rows)) or _is_heading(rows[0])


def lines_shape(records: list[Record], delimiter: str | None) -> Shape:
    """A basket on each line, below any comments, a title, or a heading such as `Item 1,Item 2`."""
    if delimiter == SPACES and _is_numbered(records):
        return Shape(True, 1, is_numbered=True)
    rows = [fields for _, fields in records]
    start = next((i for i, row in enumerate(rows) if not re.match("#( |$)", row[0])), 0)
    apart = _set_apart(records)
    above = {label for row in rows[:apart] for label in row if label}
    if len(rows) > 10 * apart and above.isdisjoint(chain(*rows[apart:])):
        start = max(start, apart)
    later = {label for row in rows[start + 1 :] for label in row if label}
    start += bool(later) and _is_heading(rows[start]) and later.isdisjoint(rows[start])
    return Shape(True, records[start][0])


def table_shape(records: list[Record], named: Sequence[str], *, no_header: bool) -> Shape:
    """A table below any title rows. It has no header if its first row is like the others."""
    place = _header_place(records, named)
    line, header = records[place]
    body = [fields for _, fields in records[place + 1 :] if fields != header]
    if no_header or (_named_place(records, named) is None and _is_data(header, body)):
        start = 0 if no_header else place
        return Shape(False, records[start][0], None, max(len(row) for _, row in records[start:]))
    return Shape(False, line + 1 + "".join(header).count("\n"), header, len(header))


def is_regular(records: list[Record]) -> bool:
    """Whether nearly all records have the same number of fields, and more than one."""
    width = _usual_width(records)
    return width > 1 and sum(len(fields) == width for _, fields in records) > 0.9 * len(records)


def has_columns(records: list[Record], named: Sequence[str]) -> bool:
    """Whether one of the first records has all these names."""
    return _named_place(records, named) is not None


def _usual_width(records: list[Record]) -> int:
    widths = Counter(len(fields) for _, fields in records)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _named_place(records: list[Record], named: Sequence[str]) -> int | None:
    wanted = set(map(fold, named))
    rows = records[:_MOST_TITLE_ROWS] if wanted else []
    return next((i for i, (_, row) in enumerate(rows) if wanted <= set(map(fold, row))), None)


def _header_place(records: list[Record], named: Sequence[str]) -> int:
    """The first row with the named columns, or else the first that is as full as the table."""
    if (place := _named_place(records, named)) is not None:
        return place
    rows = [fields for _, fields in records]
    # Rows set apart from a header are titles, however full they are.
    if (apart := _set_apart(records)) and _is_header(rows[apart:]):
        return apart
    filled = [sum(map(bool, row)) for row in rows]
    usual = sorted(filled)[len(filled) * 3 // 4]
    for place, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        # The column of a data frame's row numbers has no name.
        unnamed_first = not row[0] and filled[place] > 1
        if filled[place] + unnamed_first >= usual and not row[0].startswith("# "):
            # A header that leaves a few columns unnamed sits right above its data.
            above = place and filled[place - 1] > max(2, usual / 2)
            return place - 1 if above and _is_data(row, rows[place + 1 :]) else place
    return 0


def _is_data(row: list[str], body: list[list[str]]) -> bool:
    """Whether most of the row's values occur again in their own columns."""
    if row == [str(i) for i in range(len(row))]:
        return False
    filled = [(i, value) for i, value in enumerate(row) if value]
    recurring = sum(any(each[i : i + 1] == [value] for each in body) for i, value in filled[:100])
    return 2 * recurring > len(filled[:100])


def _set_apart(records: list[Record]) -> int:
    """How many rows, if only a few, stand above the file's one blank line."""
    gaps = [i for i in range(1, len(records)) if records[i][0] > records[i - 1][0] + 1]
    return gaps[0] if len(gaps) == 1 and gaps[0] <= _MOST_ROWS_APART else 0


def _is_header(rows: list[list[str]]) -> bool:
    """Whether the first row is full, and unlike those below it, which have numbers."""
    first, *body = rows
    numbers = [[any(map(str.isdigit, value)) for value in row] for row in rows[:2]]
    if not body or not all(first) or len(first) < len(body[0]) or any(numbers[0]):
        return False
    return any(numbers[1]) and set(first).isdisjoint(value for row in body for value in row)


def _is_numbered(records: list[Record]) -> bool:
    rows = ["".join(fields) for _, fields in records if not is_metadata(fields)]
    declared = any(fields[0].startswith("@ITEM=") for _, fields in records)
    return all(row.isdecimal() for row in rows) and (bool(rows) or declared)


def _is_heading(row: list[str]) -> bool:
    return all(_NUMBERED_HEADING.fullmatch(label) for label in row if label)
