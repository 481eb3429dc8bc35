"""The items of a run, numbered from the commonest down."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbmine.counting.coding.vocabulary import Vocabulary
from dbmine.counting.requests.itemsets import NO_ITEM
from dbmine.errors import InputError, near_matches

NO_COLUMN = -1


def least_count(share: float, baskets: int) -> int:
    """The least count that is `share` of the baskets, read as the decimal that the user wrote."""
    return math.ceil(Fraction(repr(share)) * baskets)


class Items:
    """Labels and counts by item number. The first `len(items)` reach the support threshold.

    Any after them are rare ones that were asked for by name, or the rare values of a wide
    table's columns, staged so that a whole column can be tried as a confounder; or they stand for
    an answer in a column that has blanks.
    """

    def __init__(
        self,
        vocabulary: Vocabulary,
        counts: np.ndarray,
        n: int,
        min_count: int,
        *,
        majority_values: bool,
        also: Sequence[str],
    ) -> None:
        """Choose and number the items, from the `counts` of the vocabulary's codes in `n` baskets.

        A majority value is the commoner value of a two-valued column, and says nothing that the
        rarer does not. `also` names items to include however rare they are.
        """
        self.n = n
        self._condition = vocabulary.condition
        self.min_count = min_count
        listed = np.asarray(vocabulary.labels.is_valid())
        self._all_labels, self._all_counts = vocabulary.labels, counts * listed
        self._all_product_codes = vocabulary.product_codes
        self.column_names = list(dict.fromkeys(filter(None, vocabulary.columns or ())))
        numbers = {name: i for i, name in enumerate(self.column_names)}
        column = np.full(len(counts), NO_COLUMN)
        if vocabulary.columns:
            column = np.array([numbers.get(name or "", NO_COLUMN) for name in vocabulary.columns])
        rank = pc.rank(vocabulary.labels).to_numpy().astype(np.int64)
        self._twin = _rarer_twins(column, counts, rank)
        majority = self._twin != np.arange(len(counts))

        frequent = listed & (counts >= min_count) & (majority_values | ~majority)
        values = np.bincount(column[counts > 0] + 1, minlength=len(numbers) + 1)[1:]
        self.many_valued_columns = np.flatnonzero(values > 2)
        staged = frequent | ~listed | (np.isin(column, self.many_valued_columns) & (counts > 0))
        named = [code for name in also if (code := self._code(name)) is not None]
        staged[named] = staged[self._twin[named]] = True
        order = np.lexsort((rank, -counts, ~frequent))
        self.codes = order[staged[order]]
        self._frequent = int(frequent.sum())
        self.reaching_support = int((self._all_counts >= min_count).sum())

        self.labels = vocabulary.labels.take(self.codes)
        self.counts = counts[self.codes]
        self.rank = rank[self.codes]
        self.column = column[self.codes]
        self.groups = vocabulary.groups and vocabulary.groups.take(self.codes)
        self.product_codes = vocabulary.product_codes and vocabulary.product_codes.take(self.codes)
        self.majority = majority[self.codes]
        # The item that stands for an answer in each one's column, or NO_ITEM if all rows have one.
        self.answered = np.full(len(self.codes), NO_ITEM)
        self.has_blanks = not listed.all()
        if vocabulary.answered is not None:
            numbers_by_code = np.full(len(counts) + 1, NO_ITEM)
            numbers_by_code[self.codes] = np.arange(len(self.codes))
            self.answered = numbers_by_code[vocabulary.answered[self.codes]]
        # Items with the same number here exclude each other by construction.
        self._variable = self.column.copy()

    def __len__(self) -> int:
        return self._frequent

    @property
    def commonest_count(self) -> int:
        """The count of the source's commonest item, frequent or not."""
        return int(self._all_counts.max(initial=0))

    @cached_property
    def group_numbers(self) -> np.ndarray:
        """A number for each item's group. An item with none is in a group of its own."""
        own = -1 - np.arange(len(self.codes))
        if self.groups is None:
            return own
        numbers = self.groups.dictionary_encode().indices.fill_null(-1).to_numpy()
        return np.where(numbers >= 0, numbers, own)

    def condition(self, item: int) -> str:
        """The condition that a row of the user's own table has the item."""
        return self._condition(int(self.codes[item]))

    def set_exclusive(self, dummies: Iterable[Sequence[str]]) -> None:
        """Treat each of these sets of flags as the values of one variable."""
        for number, labels in enumerate(dummies, len(self.column_names)):
            self._variable[np.asarray(pc.is_in(self.labels, pa.array(labels)))] = number

    def related(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """A mask of the pairs worth testing: not two values of one variable."""
        if self._variable.max(initial=NO_COLUMN) == NO_COLUMN:
            return np.ones(len(a), bool)
        return (self._variable[a] != self._variable[b]) | (self._variable[a] == NO_COLUMN)

    def answers(self, sets: np.ndarray) -> np.ndarray:
        """For an array of items, the item that stands for an answer to each, or NO_ITEM."""
        return np.where(sets == NO_ITEM, NO_ITEM, self.answered[sets])

    def primary(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """A mask of the pairs in which neither item is a majority value."""
        return ~(self.majority[a] | self.majority[b])

    def in_label_order(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pair with its labels in code-point order."""
        swap = self.rank[a] > self.rank[b]
        return np.where(swap, b, a), np.where(swap, a, b)

    def distinct_pairs(self) -> int:
        """How many different pairs there are to test."""
        frequent = slice(len(self))
        varying = ~self.majority[frequent] & (self.counts[frequent] < self.n)
        columns = self._variable[frequent][varying]
        values = np.bincount(columns[columns != NO_COLUMN])
        return math.comb(len(columns), 2) - int((values * (values - 1) // 2).sum())

    def find(self, name: str, *, rarer: bool = False, frequent: bool = True) -> int:
        """The number of the named item. With `rarer`, a majority value stands for the other."""
        code = self._code(name)
        if code is None:
            known = [*self.labels[: len(self)].to_pylist(), *self.column_names]
            raise InputError(f"There is no item {name!r}. {near_matches(name, known)}")
        code = self._twin[code] if rarer else code
        if frequent and self._all_counts[code] < self.min_count:
            raise InputError(
                f"The item {self._all_labels[code].as_py()!r} is in only "
                f"{self._all_counts[code]:,} baskets, below the threshold of {self.min_count:,}. "
                "Lower --min-count or --min-support."
            )
        return int(np.flatnonzero(self.codes == code)[0])

    def find_column(self, name: str) -> int | None:
        """The number of the wide table's column of that name, or None if it is an item's."""
        folded = [column.strip().casefold() for column in self.column_names]
        wanted = name.strip().casefold()
        return folded.index(wanted) if wanted in folded and self._code(name) is None else None

    def select(self, names: Sequence[str], *, rarer: bool = False) -> np.ndarray:
        """A mask of the items named, a column's name standing for all its values."""
        chosen = np.zeros(len(self.codes), bool)
        for name in names:
            if (column := self.find_column(name)) is not None:
                chosen |= self.column == column
            elif (answers := self._answers_to(name)).any():
                chosen |= answers
            else:
                chosen[self.find(name, rarer=rarer)] = True
        return chosen

    @cached_property
    def _folded_labels(self) -> pa.Array:
        return pc.utf8_lower(self._all_labels)

    def _answers_to(self, name: str) -> np.ndarray:
        """Return a mask of the answers to the question `name`, unless an item has that name."""
        answers = pc.starts_with(pc.utf8_lower(self.labels), f"{name.strip().lower()}=")
        return np.array(answers.fill_null(False), bool) & (self._code(name) is None)

    def _code(self, name: str) -> int | None:
        """The code of a label or a product code, spelled exactly or else in another letter case."""
        label = pa.scalar(unicodedata.normalize("NFC", name.strip()))
        matches = pc.indices_nonzero(pc.equal(self._all_labels, label))
        if not len(matches) and self._all_product_codes:
            matches = pc.indices_nonzero(pc.equal(self._all_product_codes, label))
        if not len(matches):
            matches = pc.indices_nonzero(pc.equal(self._folded_labels, pc.utf8_lower(label)))
        if not len(matches) and self._all_product_codes:
            folded = pc.utf8_lower(self._all_product_codes)
            matches = pc.indices_nonzero(pc.equal(folded, pc.utf8_lower(label)))
        return matches[0].as_py() if len(matches) == 1 else None


def _rarer_twins(column: np.ndarray, counts: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """For each code, itself; for the commoner value of a two-valued column, the rarer."""
    twin = np.arange(len(counts))
    for number in range(column.max(initial=NO_COLUMN) + 1):
        values = np.flatnonzero((column == number) & (counts > 0))
        if len(values) == 2:
            twin[values] = min(values, key=lambda code: (counts[code], rank[code]))
    return twin
