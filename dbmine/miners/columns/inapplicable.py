"""Values that say "does not apply": they occur in just the rows of another column's value."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dbmine.counting.tables.column_counter import ColumnCounter
from dbmine.sources.spelling.absences import says_absent

# Two values that share fewer rows than this may do so by chance.
_LEAST_ROWS = 10
# In a smaller share of the rows, a word that several columns share may be one rare event.
_LEAST_SHARE = 0.05


@dataclass(frozen=True)
class Inapplicable:
    """A column's `value` that only repeats the value `deciding_value` of the column `decider`."""

    value: int
    decider: int
    deciding_value: int
    # The column's commonest other value, or of a number the median of the others.
    usual: int


def find_inapplicable(counter: ColumnCounter, columns: Sequence[int]) -> dict[int, Inapplicable]:
    """Return by column its value that does not apply, where one of the categories has such.

    Of the columns that share a set of rows, a flag decides. Else it is the one whose label no other
    has, as with "No" among several "No internet service", or else the leftmost.
    """
    pooled = counter.pooled()
    counts = {x: table[0] for (x,), table in pooled.answered_tables([(x,) for x in columns])}
    by_count: dict[float, set[int]] = {}
    for column, own in counts.items():
        for count in own[own >= _LEAST_ROWS].tolist():
            by_count.setdefault(count, set()).add(column)
    pairs = {
        (a, b)
        for alike in by_count.values()
        for a, b in combinations(sorted(alike), 2)
        if max(len(counts[a]), len(counts[b])) > 2
    }
    # By (column, value), the values of other columns that have the same rows.
    same: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for (a, b), table in pooled.answered_tables(sorted(pairs)):
        shared = (table[0] == counts[a][:, None]) & (table[0] == counts[b]) & (table[0] > 0)
        if shared.sum() == 1 and table[0][shared] >= _LEAST_ROWS and not _nested(table[0]):
            i, j = np.argwhere(shared)[0].tolist()
            same.setdefault((a, i), []).append((b, j))
            same.setdefault((b, j), []).append((a, i))
    found: dict[int, Inapplicable] = {}
    for (column, value), others in sorted(same.items(), key=lambda x: -counts[x[0][0]][x[0][1]]):
        group = [(column, value), *others]
        labels = Counter(counter.values[x][i] for x, i in group)
        decider = min(
            group, key=lambda x: (len(counts[x[0]]) > 2, labels[counter.values[x[0]][x[1]]], x)
        )
        is_common = counts[column][value] >= _LEAST_SHARE * counts[column].sum()
        beside = [counter.values[x][i] for x, i in others if (x, i) != decider and is_common]
        own, deciding = (counter.values[x][i] for x, i in (group[0], decider))
        is_absent = says_absent(own, beside) or says_absent(deciding)
        if is_absent and decider[0] != column and len(counts[column]) > 2:
            usual = np.where(np.arange(len(counts[column])) == value, 0, counts[column]).argmax()
            found.setdefault(column, Inapplicable(value, *decider, int(usual)))
    return found


def find_zeros(
    counter: ColumnCounter, numbers: Mapping[int, int], categories: Sequence[int]
) -> dict[int, Inapplicable]:
    """Return by column of numbers its zero, if that occurs in just the rows of a category's value.

    A code such as −99 counts as a zero. `numbers` has each column's variable of fine bins, to which
    `value` and `usual` refer.
    """
    # Of several, the commonest comes last and stays.
    zeros = {
        x: place
        for x in numbers
        for place, each in sorted(enumerate(counter.readings[x].fine), key=lambda x: x[1].weight)
        if each.low == each.high and each.weight >= _LEAST_ROWS and says_absent(f"{each.low:.15g}")
    }
    owner = {numbers[column]: column for column in zeros}
    pairs = [(x, y) for x in owner for y in categories]
    found: dict[int, Inapplicable] = {}
    tables = sorted(counter.pooled().answered_tables(pairs), key=lambda x: (x[1].shape[2], x[0]))
    for (x, decider), (table,) in tables:
        zero, rows = zeros[owner[x]], table.sum(axis=1)
        value = int(table[zero].argmax())
        if table[zero, value] == rows[zero] == table[:, value].sum() > 0 and len(rows) > 2:
            rows[zero] = 0
            middle = int(np.searchsorted(rows.cumsum(), rows.sum() / 2))
            found.setdefault(owner[x], Inapplicable(zero, decider, value, middle))
    return found


def _nested(table: np.ndarray) -> bool:
    """Say whether one column groups the other's values into three or more, as countries do cities.

    A country with one city is then no sign of anything.
    """
    occupied = table > 0
    rows, columns = occupied.any(axis=1).sum(), occupied.any(axis=0).sum()
    return bool(occupied.sum() == max(rows, columns) and min(rows, columns) > 2)
