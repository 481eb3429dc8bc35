"""How one column of a wide table gives items: as a flag, by its values, or in bins."""

import re
from bisect import bisect_left
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from dbmine.engines.base import Kind
from dbmine.errors import listing
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.sources.inspection.smells import Outcome, warn_of_smells
from dbmine.sources.source import Source
from dbmine.sources.spelling.cleaning import warn_of_lookalikes
from dbmine.sources.spelling.names import BASKET, is_id
from dbmine.sources.spelling.numbers import MISSING_MARKS, Numbers, read_numbers
from dbmine.sources.wide.bins import listed_bins, query_bins
from dbmine.sources.wide.values import Values, code_sql, flag_sql, one_of

MOST_CATEGORIES = 1000
# The code of a flag that is answered, but not set.
NO = -1
# A numeric column with no more values than this, or than --bins, keeps them as they are.
_FEW_NUMBERS = 10
# With up to this many values, looking a text up is quicker than reading it as a number.
_MOST_LOOKED_UP = 32
_TRUE = re.compile(r"(?i)true|yes|wahr|vrai|1([.,]0+)?")
_FALSE = re.compile(r"(?i)false|no|falsch|faux|-?0([.,]0+)?")
_NUMBER_LIKE = re.compile(r"[+-]?[\d.,][\d.,'\s]*([eE][+-]?\d+)?")
_WITH_UNIT = re.compile(r"-?[$€£¥]\s?-?[\d.,]+|-?[\d.,]+(\s?[$€£¥%]|\s[^\W\d]{1,3})")
_ALWAYS = "1 = 1"


@dataclass(frozen=True)
class ColumnReading:
    """The items that one column of a wide table gives, and the SQL that finds them in a row."""

    column: str
    # `flag`, `category` or `binned`.
    kind: str
    labels: list[str]
    # SQL for the place of a row's item in `labels`; NO for a flag's no, and NULL for a blank.
    code: str
    # For each label, the condition that a row has it, in the form that a user would write.
    conditions: list[str]
    # The condition that a flag is answered with no, in the same form.
    denial: str | None = None
    # True where `code` is known to be NULL on no row.
    is_full: bool = False

    @property
    def answered(self) -> str:
        """The SQL condition that a row is not blank, in the form that a user would write."""
        return f"({' OR '.join(filter(None, [*self.conditions, self.denial]))})"

    def without(self, labels: Collection[str]) -> "ColumnReading":
        """Return the reading less the items with these labels. Their rows then count as blanks."""
        kept = [place for place, label in enumerate(self.labels) if label not in labels]
        if len(kept) == len(self.labels):
            return self
        cases = " ".join(f"WHEN {old} THEN {new}" for new, old in enumerate(kept))
        return replace(
            self,
            labels=[self.labels[place] for place in kept],
            code=f"CASE {self.code} {cases} END",
            conditions=[self.conditions[place] for place in kept],
            is_full=False,
        )


@dataclass(frozen=True)
class ColumnReader:
    """Decides how a source's columns give items. `weight` is SQL for a row's weight, if any."""

    source: Source
    options: Options
    journal: Journal
    weight: str | None

    def read(self, column: str, values: Values | None) -> ColumnReading | str:
        """Return a column's reading, or else why it is skipped, such as `an id`.

        `values` is None for a column of booleans or arrays, whose values are not counted.
        """
        if values is None:
            if self.source.columns[column] is Kind.LIST:
                return "an array (see --items)"
            return self._flag(column, self.source.sql(column), f"NOT {self.source.sql(column)}")
        listed = values.distinct <= MOST_CATEGORIES
        if listed and not values.levels:
            return "empty"
        # The values without marks such as NA, which may stand for a missing one.
        meant = [level for level in values.levels if level.lower() not in MISSING_MARKS]
        if meant and all(_TRUE.fullmatch(x) or _FALSE.fullmatch(x) for x in meant):
            self._say_marks(values, meant, "were read as missing")
            true, false = (
                [x for x, label in values.labels.items() if answer.fullmatch(label or "")]
                for answer in (_TRUE, _FALSE)
            )
            return self._listed_flag(values, true, false)
        asked = bool(self.options.column)
        if values.nearly_unique and is_id(column) and not asked:
            return "an id"
        few = listed and len(meant) <= max(_FEW_NUMBERS, self.options.bins)
        if (self.options.presence or not few) and (numbers := self._numbers(values, meant)):
            self._say_marks(values, meant, "were read as missing")
            if self.options.presence:
                return self._presence(values, numbers, meant)
            return self._binned(values, numbers)
        if not listed or (values.nearly_unique and not asked):
            return (
                "an id or free text" if values.nearly_unique else f"over {MOST_CATEGORIES} values"
            )
        if len(values.levels) == 1 and values.is_full:
            return "a constant"
        return self._category(values, meant)

    def _presence(self, values: Values, numbers: Numbers, meant: list[str]) -> ColumnReading | str:
        """Return a column of quantities as a flag that is set above zero, unless it is a key."""
        if not self.options.column and self._is_key(values, numbers):
            return "an id"
        if not meant or not all(map(str.isdecimal, meant)):
            return self._flag(values.column, f"{numbers.sql} > 0")
        above_zero = {level for level in meant if int(level)}
        held = [text for text, label in values.labels.items() if label in above_zero]
        return self._listed_flag(values, held, [])

    def _is_key(self, values: Values, numbers: Numbers) -> bool:
        """Return whether a column of numbers is a key. One of quantities has zeros or blanks."""
        unique = values.nearly_unique and values.distinct == values.rows
        if values.has_nulls or not (unique or is_id(values.column) or BASKET.names(values.column)):
            return False
        engine = self.source.engine
        sql = engine.render("check_key_numbers", rows=self.source.relation, number=numbers.sql)
        (found,) = engine.fetch("look for a key", sql).to_pylist()
        return not found["unlike_keys"] and (unique or found["smallest"] > 0)

    def _numbers(self, values: Values, meant: list[str]) -> Numbers | None:
        """Return how to read a column as numbers, or None. A near miss gets a warning."""
        kind = self.source.columns[values.column]
        number_like = sum(bool(_NUMBER_LIKE.fullmatch(level)) for level in meant)
        if 2 * sum(bool(_WITH_UNIT.fullmatch(level)) for level in meant) > len(meant):
            self.journal.warn(
                f"The column {values.column!r} is not read as numbers, because its values have "
                f"units, as in {meant[-1]!r}. Remove them with --query."
            )
        if kind is Kind.OTHER or (kind is Kind.TEXT and 2 * number_like < len(meant)):
            return None
        numbers = read_numbers(
            self.source, values.column, self.options.na, self.options.decimal, spelled=meant or None
        )
        if 0 < numbers.others <= values.distinct // 5 or (numbers.others and self.options.presence):
            self.journal.warn(
                f"The column {values.column!r} is not read as numbers, because of values such as "
                f"{numbers.other!r}. If that means missing, say so with --na."
            )
        return None if numbers.others or numbers.padded else numbers

    def _binned(self, values: Values, numbers: Numbers) -> ColumnReading | str:
        """Return a column of numbers cut at its quantiles, or else why it is skipped."""
        engine, column = self.source.engine, values.column
        number = numbers.sql
        if in_hand := values.all_digits and not self.weight:
            bins = listed_bins(values, self.options.bins)
            number = engine.render("as_number", value=self.source.sql(column))
        else:
            bins = query_bins(self.source, number, self.weight, self.options.bins)
        if not bins:
            return "empty"
        whole = all(each.whole for each in bins)
        counts_rows = whole and bins[-1].high - bins[0].low + 1 == values.rows
        if counts_rows and values.distinct == values.rows >= 20 and not self.options.column:
            return "an id"
        limits = [engine.render("as_number", value=f"'{each.high!r}'") for each in bins]
        cases = " ".join(f"WHEN {number} <= {x} THEN {i}" for i, x in enumerate(limits))
        code = f"CASE {cases} END"
        if in_hand and values.distinct <= _MOST_LOOKED_UP:
            highs = [each.high for each in bins]
            places = {text: bisect_left(highs, float(text)) for text in values.labels}
            code = code_sql(self.source, column, places)
        labels = [f"{column.strip()}={each.label}" for each in bins]
        within = [f"{numbers.sql} BETWEEN {each.low!r} AND {each.high!r}" for each in bins]
        full = values.is_full and values.all_digits
        return ColumnReading(column, "binned", labels, code, within, is_full=full)

    def _category(self, values: Values, meant: list[str]) -> ColumnReading:
        """Return the reading that has an item `column=value` for each of a column's values."""
        self._say_marks(values, meant, "count as values; --na makes them missing")
        places = {level: place for place, level in enumerate(values.levels)}
        codes = {x: places[label] for x, label in values.labels.items() if label is not None}
        labels = [f"{values.column.strip()}={level}" for level in places]
        warn_of_lookalikes(labels, self.journal)
        if self.source.columns[values.column] is Kind.TEXT and not values.all_digits:
            levels, once = pa.array(list(places), pa.string()), np.ones(len(places), np.int64)
            warn_of_smells(Outcome("wide", levels, once, column=values.column), self.journal)
        code = code_sql(self.source, values.column, codes)
        spellings: list[list[str]] = [[] for _ in places]
        for text, place in codes.items():
            spellings[place].append(text)
        conditions = [one_of(self.source, values.column, each) for each in spellings]
        return ColumnReading(
            values.column, "category", labels, code, conditions, is_full=values.is_full
        )

    def _say_marks(self, values: Values, meant: Collection[str], fate: str) -> None:
        """Note a column's marks such as NA, which are its values not in `meant`, and their fate."""
        if marks := [x for x in values.levels if x not in meant and x.lower() != "none"]:
            self.journal.note(f"Cells with {listing(marks)} in {values.column!r} {fate}.")

    def _flag(self, column: str, condition: str, denial: str = _ALWAYS) -> ColumnReading:
        """Return the reading with one item, from the SQL conditions for its yes and for its no.

        A row that meets neither is blank. Under `--presence` it means "not bought", and so is a no.
        """
        denial = _ALWAYS if self.options.presence else denial
        code = f"CASE WHEN {condition} THEN 0 WHEN {denial} THEN {NO} END"
        return ColumnReading(
            column, "flag", [column.strip()], code, [condition], denial, denial == _ALWAYS
        )

    def _listed_flag(self, values: Values, true: list[str], false: list[str]) -> ColumnReading:
        """Return a flag from the stored texts for yes and for no. With none for no, a blank is."""
        source, column = self.source, values.column
        denial = one_of(source, column, false) if false else _ALWAYS
        flag = self._flag(column, one_of(source, column, true), denial)
        # The code avoids the conditions' IN lists: DuckDB makes a join of each long one, which
        # takes minutes for a thousand columns.
        blank = NO if flag.denial == _ALWAYS else None
        known = dict.fromkeys(true, 0) | dict.fromkeys(false, NO)
        codes = {x: known.get(x, blank) for x in values.labels}
        full = flag.is_full or (values.is_full and None not in codes.values())
        return replace(flag, code=flag_sql(source, column, codes, blank), is_full=full)
