"""Judges from a file's first records its delimiter, its header, and whether it is a table."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from dbmine.sources.files.parsing import subheaders
from dbmine.sources.files.parsing.records import SPACES, Record, filled_width
from dbmine.sources.files.parsing.subheaders import FIGURE
from dbmine.sources.files.parsing.subtotals import Subtotals
from dbmine.sources.source import fold
from dbmine.sources.spelling.list_text import is_list
from dbmine.sources.spelling.names import BASKET, GOODS, stem
from dbmine.sources.spelling.separators import find_separator

# The rows in which a header is looked for.
_MOST_TITLE_ROWS = 50
# More rows than this above a blank line are data, not a title.
_MOST_ROWS_APART = 5
# A table with more columns is not one of an id, a date and a basket.
_FEW_COLUMNS = 10
_METADATA = ("#", "@", "%")
_HEADING_STEMS = ("column", "col", "unnamed")
_NUMBER = re.compile(r"[-+#]?[\d.,]*\d")


@dataclass(frozen=True)
class Shape:
    """Where a file's data start, and what its header or heading says about them."""

    # The line of the first record that is data.
    first_line: int
    # A table's header as written; None if it has none.
    header: list[str] | None = None
    width: int = 0
    # FIMI or SPMF: item numbers, among lines of comments and metadata.
    is_numbered: bool = False
    # How many fields of a line, such as an id and a date, come before its items.
    leading: int = 0
    # The rows between a table's header and its data, such as the wording of a survey's questions.
    subheaders: Sequence[Record] = ()
    subtotals: Sequence[Subtotals] = ()


def is_metadata(fields: list[str]) -> bool:
    """Tell whether a line of an SPMF file is a comment or a declaration."""
    return bool(fields) and fields[0].startswith(_METADATA)


def table_delimiter(samples: Mapping[str, list[Record]], named: Sequence[str]) -> str:
    """Return the delimiter under which the `named` columns appear and the rows are most alike.

    `samples` has the file's first records as each possible delimiter splits them.
    """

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
    """Return the delimiter that cuts the lines into the labels that recur most.

    `samples` has the file's first records as each possible delimiter splits them.
    """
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
    """Tell whether the records are lists of items, in which a field's place means nothing."""
    if delimiter == SPACES and _is_numbered(records):
        return True
    rows = [fields[: filled_width(fields)] for _, fields in records]
    if not rows or sum(not all(row) for row in rows) > len(rows) / 20:
        return False
    place = _full_place(records)
    # Item1 to ItemN below a title are a table, although its rows end at different places.
    if place and len(rows[place]) > 2 and _fields_before_items(rows[place:]):
        return False
    body = rows[place + 1 :]
    if Counter(map(len, body or rows)).most_common(1)[0][1] >= 0.9 * len(body or rows):
        return False
    # A table whose last columns are often empty is ragged too, but has a header on top.
    recurs = not set(rows[0]).isdisjoint(label for row in rows[1:] for label in row)
    return recurs or len(rows[0]) < max(map(len, rows)) or _fields_before_items(rows) == 0


def lines_shape(records: list[Record], delimiter: str | None) -> Shape:
    """Return the shape of a file with a basket on each line.

    The baskets start below any comments, a title, or a heading such as `Item 1,Item 2`.
    """
    if delimiter == SPACES and _is_numbered(records):
        return Shape(1, is_numbered=True)
    rows = [fields for _, fields in records]
    start = next((i for i, row in enumerate(rows) if not re.match("#( |$)", row[0])), 0)
    apart = _set_apart(records)
    above = {label for row in rows[:apart] for label in row if label}
    if len(rows) > 10 * apart and above.isdisjoint(chain(*rows[apart:])):
        start = max(start, apart)
    leading = _fields_before_items(rows[start:])
    if leading is None:
        return Shape(records[start][0])
    return Shape(records[start + 1][0], leading=leading)


def _fields_before_items(rows: list[list[str]]) -> int | None:
    """Return how many fields of a line are not items, or None if the first row is no heading.

    Under the heading `id,date,items` there are two.
    """
    heading, *below = rows
    places = range(int(not heading[0]), min(filled_width(heading), _FEW_COLUMNS))
    leading = next((place for place in places if is_heading(heading[place:])), None)
    if leading is None:
        return None
    keys = [row[0] for row in below]
    if leading and BASKET.names(heading[0]) and len(set(keys)) < len(keys):
        return None
    # Where the items themselves are called item1 and item2, a row of them is a basket.
    later = {label for row in below for label in row[leading:] if label}
    kinds = set(map(stem, filter(None, heading[leading:])))
    alike = not later.isdisjoint(heading) or not kinds.isdisjoint(map(stem, later))
    return None if alike or not later else leading


def table_shape(
    records: list[Record], named: Sequence[str], excluded: Sequence[str], *, no_header: bool
) -> Shape:
    """Return the shape of a table, which starts below any title rows.

    It has no header if its first row is like the others, unless that row has the `named` columns.
    Those of them that are only `excluded` prove nothing.
    """
    rows = [fields for _, fields in records]
    if not no_header and subheaders.names_choices(rows):
        header = subheaders.with_choices(*rows[:2])
        return Shape(records[2][0], header, len(header), subheaders=records[1:2])
    place = _header_place(records, named)
    header, below = rows[place], rows[place + 1 :]
    # A column that is wanted vouches for its row. One that is not may be a mistaken --exclude.
    vouched = _named_place(records, named) is not None and set(named) != set(excluded)
    if no_header or (not vouched and _is_data(header, [x for x in below if x != header])):
        start = 0 if no_header else place
        return Shape(records[start][0], None, max(map(len, rows[start:])))
    extra = records[place + 1 :][: subheaders.count_subheaders(header, below)]
    line, last = records[place + len(extra)]
    return Shape(line + 1 + "".join(last).count("\n"), header, len(header), subheaders=extra)


def continues(records: list[Record], before: list[Record]) -> bool:
    """Tell whether the records are more rows of the table `before`, with no header of their own."""
    if _usual_width(records) != _usual_width(before):
        return False
    first, *rows = (fields for _, fields in records)
    header, *earlier = (fields for _, fields in before[_full_place(before) :])
    return first != header and _is_data(first, [*earlier, *rows])


def is_regular(records: list[Record]) -> bool:
    """Tell whether nearly all records have the same number of fields, and more than one."""
    width = _usual_width(records)
    return width > 1 and sum(len(fields) == width for _, fields in records) > 0.9 * len(records)


def has_columns(records: list[Record], named: Sequence[str]) -> bool:
    """Tell whether one of the first records is a header with all the `named` columns."""
    return _named_place(records, named) is not None


def _usual_width(records: list[Record]) -> int:
    widths = Counter(len(fields) for _, fields in records)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _named_place(records: list[Record], named: Sequence[str]) -> int | None:
    """Return the index of the first record with the named columns, unless it is plainly data."""
    wanted = set(map(fold, named))
    top = records[:_MOST_TITLE_ROWS] if wanted else []
    place = next((i for i, (_, row) in enumerate(top) if wanted <= set(map(fold, row))), None)
    if not place or place <= (first := _full_place(records)):
        return place
    rows = [fields for _, fields in records]
    row, others = rows[place], [each for each in rows[first + 1 :] if each != rows[place]]
    if any(
        _NUMBER.fullmatch(x) or x in _column(others, i)
        for i, x in enumerate(row)
        if x and (fold(x) in wanted or len(wanted) == 1)
    ):
        return None
    above, (line, _) = rows[place - 1], records[place]
    set_off = line > records[place - 1][0] + 1 or filled_width(row) > filled_width(above)
    titled = all(len(" ".join(each).split()) > len(each) + 1 for each in rows[first:place])
    return place if len(wanted) > 1 or set_off or titled or _is_header(rows[place:]) else None


def _header_place(records: list[Record], named: Sequence[str]) -> int:
    place = _named_place(records, named)
    return _full_place(records) if place is None else place


def _column(rows: list[list[str]], place: int) -> list[str]:
    return [row[place] for row in rows if place < len(row)]


def _full_place(records: list[Record]) -> int:
    """Return the index of the first record that has as many values as the table's rows."""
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
    """Tell whether `row` is data: most of its values recur below it, or one is a basket."""
    if row == [str(i) for i in range(len(row))]:
        return False
    filled = [(i, value) for i, value in enumerate(row) if value]
    recurring = sum(any(each[i : i + 1] == [value] for each in body) for i, value in filled[:100])
    if 2 * recurring > len(filled[:100]):
        # Some exports mark an item by its name, in the column of that name.
        marks = (cell in ("", name) for each in body for cell, name in zip(each, row, strict=False))
        return not (all(row) and not all(map(all, body)) and all(marks))
    if len(row) > _FEW_COLUMNS:
        return False
    # Ids, amounts and times seldom recur, but they are written like those below them.
    alike = [x for i, x in filled if _is_written_like(x, _column(body, i))]
    if 2 * len(alike) >= len(filled) > 1 and (recurring or not all(map(str.isdecimal, alike))):
        named = (x for i, x in filled if x not in alike and _are_figures(_column(body, i)))
        if all(map(FIGURE.fullmatch, named)):
            return True
    return any(
        _is_basket(cell, _column(body, i), alone=all(re.search(r"\d", x) for x in row if x != cell))
        for i, cell in filled
    )


def _is_written_like(cell: str, below: list[str]) -> bool:
    """Tell whether a cell is a number or date with the same digits and signs as one below it."""
    digits = re.sub(r"\d", r"\\d", re.escape(cell))
    return bool(FIGURE.fullmatch(cell)) and any(re.fullmatch(digits, each) for each in below)


def _are_figures(cells: list[str]) -> bool:
    return all(map(FIGURE.fullmatch, filter(None, cells)))


def _is_basket(cell: str, below: list[str], *, alone: bool) -> bool:
    """Tell whether a cell is a list, or has items that the joined cells below it have.

    One item is enough only if the cell is `alone`: the rest of its row looks like ids and dates.
    """
    if cell[0] in "[{" and is_list(cell):
        return all(map(is_list, filter(None, below)))
    separator = find_separator(Counter([cell, *below]))
    if not separator or not separator.is_plain:
        return False
    later = {part.strip() for each in below for part in each.split(separator.text)}
    parts = [part.strip() for part in cell.split(separator.text)]
    if len(parts) == 1:
        return alone and parts[0] in later
    return later.issuperset(parts) or (alone and (separator.is_sure or not later.isdisjoint(parts)))


def _set_apart(records: list[Record]) -> int:
    """Return how many records stand above the file's one blank line, or 0 unless they are few."""
    gaps = [i for i in range(1, len(records)) if records[i][0] > records[i - 1][0] + 1]
    return gaps[0] if len(gaps) == 1 and gaps[0] <= _MOST_ROWS_APART else 0


def _is_header(rows: list[list[str]]) -> bool:
    """Tell whether the first row is full, and unlike those below it, which have numbers."""
    first, *body = rows
    numbers = [[any(map(str.isdigit, value)) for value in row] for row in rows[:2]]
    if not body or not all(first) or len(first) < len(body[0]) or any(numbers[0]):
        return False
    return any(numbers[1]) and set(first).isdisjoint(value for row in body for value in row)


def _is_numbered(records: list[Record]) -> bool:
    rows = ["".join(fields) for _, fields in records if not is_metadata(fields)]
    declared = any(fields[0].startswith("@ITEM=") for _, fields in records)
    return all(row.isdecimal() for row in rows) and (bool(rows) or declared)


def is_heading(row: list[str]) -> bool:
    """Tell whether a row heads lines of items, as `Item 1,Item 2`, `V1,V2` or `products` does."""
    labels = list(filter(None, row))
    if len(labels) == 1 and GOODS.names(labels[0]):
        return True
    stems = list(map(stem, labels))
    numbered = all(re.search(r"\d", label) for label in labels)
    counting = [re.sub(r"\D", "", label) for label in labels]
    in_order = len(labels) > 2 and counting in (
        [str(i + start) for i in range(len(labels))] for start in (0, 1)
    )
    if numbered and in_order and set(stems) <= {"v", "x", ""}:
        return True
    named = all(GOODS.names(each) or each in _HEADING_STEMS for each in stems)
    return named and (numbered or (len(labels) > 1 and len(set(stems)) == 1))
