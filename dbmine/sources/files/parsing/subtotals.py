"""The rows of totals that a spreadsheet or a report puts among and below a table's data."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter

from dbmine.sources.files.parsing.records import Record
from dbmine.sources.spelling.names import TOTAL

# A report's groups are on its left.
_COLUMNS_TRIED = 10
_GROUPS_TRIED = 20


@dataclass(frozen=True)
class Subtotals:
    """Rows such as `1001 Total`, which follow each group of rows."""

    # The place of their column, and the word that they add to the group's value.
    place: int
    word: str

    @property
    def pattern(self) -> str:
        """A regular expression that is found in their cells."""
        return f"^{re.escape(self.word)} | {re.escape(self.word)}$"

    def labels(self, row: Sequence[str], *, grand: bool = False) -> bool:
        """Tell whether a row is one. In the `grand` total, their word may be part of another."""
        cell = "".join(row[self.place : self.place + 1]).strip()
        if grand:
            is_total = self.word.lower() in cell.lower() or TOTAL.names(cell)
        else:
            is_total = bool(re.search(self.pattern, cell))
        return is_total and not _has_words(row, self.place)


def find_subtotals(rows: Sequence[list[str]]) -> list[Subtotals]:
    """Return the columns in which each change of value passes through a row of totals.

    That row adds the same word to the value, and has only figures besides. Unless the word is a
    known one, the rows of data must have more than figures.
    """
    found = []
    for place in range(min(_COLUMNS_TRIED, max(map(len, rows), default=0))):
        filled = (row for row in rows if place < len(row) and row[place])
        runs = [list(run) for _, run in groupby(filled, itemgetter(place))]
        # An odd one at the end is the grand total, or a group that is cut off.
        groups = list(zip(runs[::2], runs[1::2], strict=False))[:_GROUPS_TRIED]
        if len(groups) < 2 or any(len(total) > 1 for _, total in groups):
            continue
        words = groups[0][1][0][place].split()
        for word in dict.fromkeys((words[-1], words[0])):
            kind, is_known = Subtotals(place, word), TOTAL.names(word)
            if any(map(str.isalpha, word)) and all(
                kind.labels(total)
                and not kind.labels(data)
                # A date in a label is written as the sheet shows it, and not as it is stored.
                and (is_known or (data[place] in total[place] and _has_words(data, place)))
                for (data, *_), (total,) in groups
            ):
                found.append(kind)
    return found


def marked(records: Iterable[Record], kinds: Sequence[Subtotals]) -> Iterator[tuple[Record, bool]]:
    """Yield each record, and whether it is a subtotal or the grand total below one."""
    follows_total = False
    for record in records:
        is_total = any(
            x.labels(record[1]) or (follows_total and x.labels(record[1], grand=True))
            for x in kinds
        )
        yield record, is_total
        follows_total = is_total or (follows_total and not any(record[1]))


def _has_words(row: Sequence[str], place: int) -> bool:
    return any(map(str.isalpha, "".join([*row[:place], *row[place + 1 :]])))
