"""Deciding what one column of a wide table is: a flag, a category, a number, a date or nothing."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from dbmine.engines.base import Kind
from dbmine.errors import InputError, listing
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.sources.inspection.smells import Outcome, warn_of_smells
from dbmine.sources.source import Source
from dbmine.sources.spelling.cleaning import warn_of_lookalikes
from dbmine.sources.spelling.names import BASKET, is_id, name_words
from dbmine.sources.spelling.numbers import Numbers, read_numbers
from dbmine.sources.spelling.separators import named_separator
from dbmine.sources.wide.answers import answer_conditions, answered_sql, read_answers
from dbmine.sources.wide.codes import is_code
from dbmine.sources.wide.dates import DateDoubt, Dates, read_dates, read_hhmm, varying_parts
from dbmine.sources.wide.histograms import bin_sql, number_literal, query_histogram
from dbmine.sources.wide.ranges import Ranges, date_ranges, round_ranges
from dbmine.sources.wide.readings import NO, ColumnReading
from dbmine.sources.wide.values import Values, code_sql, find_misfits, flag_sql, one_of
from dbmine.stats.binning import Histogram, fine_bins

MOST_CATEGORIES = 1000
# A column of numbers with no more values than this, or than --bins, has an item for each.
_FEW_NUMBERS = 10
# With more values than this, `1,5` is a number and not two answers.
_MOST_NUMERIC_ANSWERS = 100
_LEAST_ID_ROWS = 20
_PLAIN_NUMBER = r"^-?(?:(?:0|[1-9][0-9]*)(?:[.][0-9]*)?|[.][0-9]+)(?:[eE][-+]?[0-9][0-9]?)?$"
_DECIMAL_COMMA = re.compile(r"^(-?\d+),(\d\d?)$")
# Under such a name, a run of whole numbers is a time series' axis, and not a row number.
_PERIODS = {"year", "week", "day", "hour", "time", "age"}
# Under such a name, `1:05:30` is how long something took, and not a time of day.
_DURATIONS = {"duration", "elapsed", "length", "pace", "lap", "finish", "wait", "spent", "runtime"}
_TRUE = re.compile(r"(?i)true|yes|wahr|vrai|1([.,]0+)?")
_FALSE = re.compile(r"(?i)false|no|falsch|faux|-?0([.,]0+)?")
_NUMBER_LIKE = re.compile(r"[+-]?[\d.,][\d.,'\s]*([eE][+-]?\d+)?")
_WITH_UNIT = re.compile(r"-?[$€£¥]\s?-?[\d.,]+|-?[\d.,]+(\s?[$€£¥%]|\s[^\W\d]{1,3})")
_ALWAYS = "1 = 1"


@dataclass(frozen=True)
class Decision:
    """What a column was taken for, and its readings: one, one for each answer, or none.

    `taken_for` is `flag`, `category`, `code`, `number`, `binned`, `hhmm`, `date` or `answers`.
    With no readings it says why the column is skipped, as in `an id`.
    """

    taken_for: str
    readings: tuple[ColumnReading, ...] = ()


@dataclass(frozen=True)
class ColumnReader:
    """Decides how a column of the source gives items.

    `weight` is SQL for a row's weight, if any. `told` is `category` or `number`, if given.
    """

    source: Source
    column: str
    options: Options
    journal: Journal
    weight: str | None
    told: str | None

    def read(self, values: Values | None) -> Decision:
        """Decide from the column's values, which are None for booleans and arrays."""
        if values is None:
            if self.source.columns[self.column] is Kind.LIST:
                return Decision("an array (see --items)")
            cell = self.source.sql(self.column)
            return _as("flag", self._flag(self.column.strip(), cell, f"NOT {cell}"))
        if values.is_listed and not values.levels:
            return Decision("empty")
        if self.told == "category":
            if not values.is_listed:
                raise InputError(
                    f"--category {self.column} has over {MOST_CATEGORIES:,} values. Group them "
                    "with --query, or leave the column out with --exclude."
                )
            return _as("category", self._category(values))
        meant = values.meant
        if values.is_listed and meant and all(map(_is_answer, meant)):
            self._say_marks(values, "were read as missing")
            true, false = (
                [x for x, label in values.labels.items() if answer.fullmatch(label or "")]
                for answer in (_TRUE, _FALSE)
            )
            return _as("flag", self._listed_flag(values, true, false))
        if len(values.levels) == 1 and values.is_full and not self.options.presence:
            return Decision("a constant")
        decision = self._as_dates(values) or self._as_id(values) or self._as_answers(values)
        return decision or self._as_numbers(values) or self._as_text(values)

    @property
    def _asked(self) -> bool:
        return bool(self.options.column or self.told)

    @property
    def _kept(self) -> str:
        return f"{self.weight or 1} > 0"

    @property
    def _few(self) -> int:
        return max(_FEW_NUMBERS, self.options.bins)

    def _as_id(self, values: Values) -> Decision | None:
        """Skip a key. A `price_index` has the name of one, but it has fractions."""
        named = values.nearly_unique and is_id(self.column) and not self._asked
        fractions = any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", x) for x in values.meant)
        return Decision("an id") if named and not fractions else None

    def _as_text(self, values: Values) -> Decision:
        if self.told:
            odd = next((x for x in values.meant if not _NUMBER_LIKE.fullmatch(x)), None)
            example = f", as {odd!r} shows" * bool(odd)
            raise InputError(
                f"--number {self.column} does not hold only numbers{example}. Name what stands for "
                "a missing value with --na, or make numbers of it with --query."
            )
        if values.nearly_unique and not (values.is_listed and self._asked):
            return Decision("an id or free text")
        if not values.is_listed:
            return Decision(f"over {MOST_CATEGORIES} values")
        if len(values.levels) == 1 and values.is_full:
            return Decision("a constant")
        return _as("category", self._category(values))

    def _as_dates(self, values: Values) -> Decision | None:
        """Read dates or times. Under `--number`, as durations or hhmm, they have no calendar."""
        options, source = self.options, self.source
        if self.told and all(map(str.isdecimal, values.meant)):
            return None
        dates = read_dates(source, values, options.na, options.date_order, self._kept)
        if isinstance(dates, DateDoubt):
            if self.told:
                raise InputError(dates.reason)
            self.journal.warn(dates.reason)
        as_hhmm = not (dates or self.told or options.presence)
        if as_hhmm:
            dates = read_hhmm(source, values, options.na, self._kept)
        if not isinstance(dates, Dates):
            return None
        if options.presence and not self._asked:
            return Decision("a date, under --presence")
        histogram, _ = query_histogram(source, dates.sql, self.weight, exact=values.is_listed)
        if not len(histogram) or histogram.low[0] == histogram.high[-1]:
            return None
        self._say_marks(values, "were read as missing")
        ranges = date_ranges(histogram, options.bins, few=self._few, clock=dates.clock)
        scale = "clock" if dates.clock else "date"
        reading = replace(self._ranged(dates.sql, histogram, ranges), scale=scale)
        if as_hhmm:
            return _as("hhmm", reading)
        if self.told or (dates.clock and _DURATIONS.intersection(name_words(self.column))):
            return _as("binned", reading)
        parts = varying_parts(source, dates, histogram, self._kept)
        calendar = {part: source.engine.render(part, days=f"({dates.sql})") for part in parts}
        return _as("date", replace(reading, kind="date", calendar=calendar))

    def _as_answers(self, values: Values) -> Decision | None:
        """Under `--split`, read a column whose cells hold the separator as a flag for each part."""
        source, options = self.source, self.options
        if not options.split or self.told or source.columns[self.column] is not Kind.TEXT:
            return None
        separator = named_separator(options.split)
        holds = any(separator in text.strip() for text in (*values.labels, *values.examples))
        numeric = all(_DECIMAL_COMMA.match(x) or x.isdecimal() for x in values.meant)
        if not holds or (numeric and (options.decimal or values.distinct > _MOST_NUMERIC_ANSWERS)):
            return None
        answers = read_answers(source, self.column, options, self._kept, MOST_CATEGORIES)
        if not answers.is_listed or answers.nearly_unique or not answers.levels:
            return None
        self._say_marks(answers, "count as answers; --na makes them missing")
        conditions = answer_conditions(source, answers, options.split)
        answered = _ALWAYS
        if not options.presence:
            answered = (
                answered_sql(source, answers, options.na, self._kept, self.journal) or _ALWAYS
            )
        flags = [
            self._flag(f"{self.column.strip()}={x}", has, answered) for x, has in conditions.items()
        ]
        warn_of_lookalikes([each.labels[0] for each in flags], self.journal)
        return Decision("answers", tuple(replace(x, column=x.labels[0]) for x in flags))

    def _as_numbers(self, values: Values) -> Decision | None:
        """Read numbers: as a flag under `--presence`, as codes, value by value, or in ranges."""
        presence = self.options.presence and not self.told
        few = values.is_listed and len(values.meant) <= self._few
        in_hand = self._listed_histogram(values, commas=few)
        if few and not presence and (in_hand or not self.told):
            return self._few_numbers(values, in_hand) if in_hand else None
        if not (numbers := self._numbers(values)):
            return None
        if presence:
            self._say_marks(values, "were read as missing")
            return self._presence(values, numbers)
        histogram, number = in_hand, numbers.sql
        if values.all_digits:
            number = self.source.engine.render("as_number", value=self.source.sql(self.column))
        if histogram is None:
            histogram, number = self._finite_histogram(number, exact=values.is_listed)
        if not len(histogram):
            return Decision("empty")
        counts_time = _PERIODS.intersection(name_words(self.column))
        if not self._asked and not counts_time and _numbers_rows(histogram):
            return Decision("an id")
        insisted = self.told or (self._asked and values.nearly_unique)
        if not insisted and is_code(self.column, histogram):
            if values.is_listed:
                return _as("code", self._category(values))
            return Decision(f"a code with over {MOST_CATEGORIES} values (see --number)")
        self._say_marks(values, "were read as missing")
        reading = self._ranged(number, histogram, round_ranges(histogram, self.options.bins))
        return _as("binned", replace(reading, is_full=values.is_full and values.all_digits))

    def _few_numbers(self, values: Values, histogram: Histogram) -> Decision | None:
        """Read a few numbers with an item for each. Two have no order to speak of."""
        if not self.told and (len(histogram) < 3 or "none" in map(str.lower, values.levels)):
            return None
        if not self.told and is_code(self.column, histogram):
            return _as("code", self._category(values))
        self._say_marks(values, "were read as missing")
        meant = {x: label if label in values.meant else None for x, label in values.labels.items()}
        reading = self._category(replace(values, labels=meant))
        numbers = (number_literal(_parsed(x.rpartition("=")[2])) for x in reading.labels)
        cases = " ".join(f"WHEN {place} THEN {x}" for place, x in enumerate(numbers))
        number = self.source.engine.render("as_number", value=f"CASE {reading.code} {cases} END")
        return _as("number", replace(reading, number=number, fine=fine_bins(histogram)))

    def _listed_histogram(self, values: Values, *, commas: bool) -> Histogram | None:
        """Return the histogram of listed values that are all plain numbers, without a query.

        With `commas`, `2,5` is plain too.
        """
        if (
            not values.is_listed
            or not values.meant
            or self.source.columns[self.column] is Kind.OTHER
        ):
            return None
        if self.options.decimal == "comma" and any("." in x for x in values.meant):
            return None
        plain = (_DECIMAL_COMMA.sub(r"\1.\2", x) if commas else x for x in values.meant)
        if not all(re.match(_PLAIN_NUMBER, x) for x in plain):
            return None
        meant = set(values.meant)
        found = [(values.labels[x] or "", n) for x, n in values.weights.items()]
        numbers, weights = zip(*((_parsed(x), n) for x, n in found if x in meant), strict=True)
        return Histogram.of_values(numbers, weights)

    def _finite_histogram(self, number: str, *, exact: bool) -> tuple[Histogram, str]:
        """Return the column's histogram from the engine, and `number` with infinity as NULL."""
        histogram, infinite = query_histogram(self.source, number, self.weight, exact=exact)
        if infinite:
            self.journal.note(f"Infinite values in {self.column!r} were read as missing.")
            infinity = self.source.engine.render("as_number", value="'Infinity'")
            number = f"CASE WHEN abs({number}) < {infinity} THEN {number} END"
        return histogram, number

    def _numbers(self, values: Values) -> Numbers | None:
        """Return how to read the column as numbers, or None. A near miss gets a warning."""
        source, column, options, meant = self.source, self.column, self.options, values.meant
        kind = source.columns[column]
        number_like = sum(bool(_NUMBER_LIKE.fullmatch(level)) for level in meant)
        if 2 * sum(bool(_WITH_UNIT.fullmatch(level)) for level in meant) > len(meant):
            self.journal.warn(
                f"The column {column!r} is not read as numbers, because its values have "
                f"units, as in {meant[-1]!r}. Remove them with --query."
            )
        if kind is Kind.OTHER or (kind is Kind.TEXT and 2 * number_like < len(meant)):
            return None
        spelled = meant or None
        if kind is Kind.TEXT and not values.is_listed:
            # If all values are plain, one stands for all, and none need be told from the others.
            text = source.engine.render("lower", text=f"trim({source.text_sql(column)})")
            (odd,) = find_misfits(source, text, [_PLAIN_NUMBER], options.na, self._kept)
            spelled = None if odd or options.decimal == "comma" else ["1.5"]
        numbers = read_numbers(source, column, options.na, options.decimal, spelled=spelled)
        if 0 < numbers.others <= values.distinct // 5 or (numbers.others and options.presence):
            self.journal.warn(
                f"The column {column!r} is not read as numbers, because of values such as "
                f"{numbers.other!r}. If that means missing, say so with --na."
            )
        return None if numbers.others or (numbers.padded and not self.told) else numbers

    def _ranged(self, number: str, histogram: Histogram, ranges: Ranges) -> ColumnReading:
        """Return the reading that has an item for each range of `number`, which is SQL."""
        ends = [None, *map(number_literal, ranges.cuts), None]
        bounds = (
            [f"{number} {sign} {end}" for sign, end in ((">=", low), ("<", high)) if end]
            for low, high in pairwise(ends)
        )
        return ColumnReading(
            self.column,
            "binned",
            [f"{self.column.strip()}={label}" for label in ranges.labels],
            bin_sql(number, ranges.cuts),
            [" AND ".join(each) or f"{number} IS NOT NULL" for each in bounds],
            number=number,
            fine=fine_bins(histogram),
            cuts=ranges.cuts,
        )

    def _presence(self, values: Values, numbers: Numbers) -> Decision:
        """Read a column of quantities as a flag that is set above zero, unless it is a key."""
        if not self.options.column and self._is_key(values, numbers):
            return Decision("an id")
        if not values.is_listed or not values.meant or not all(map(str.isdecimal, values.meant)):
            return _as("flag", self._flag(self.column.strip(), f"{numbers.sql} > 0"))
        above_zero = {level for level in values.meant if int(level)}
        held = [text for text, label in values.labels.items() if label in above_zero]
        return _as("flag", self._listed_flag(values, held, []))

    def _is_key(self, values: Values, numbers: Numbers) -> bool:
        """Return whether a column of numbers is a key. One of quantities has zeros or blanks."""
        unique = values.nearly_unique and values.distinct == values.rows
        if values.has_nulls or not (unique or is_id(values.column) or BASKET.names(values.column)):
            return False
        engine = self.source.engine
        sql = engine.render("wide/check_key_numbers", rows=self.source.relation, number=numbers.sql)
        (found,) = engine.fetch("look for a key", sql).to_pylist()
        return not found["unlike_keys"] and (unique or found["smallest"] > 0)

    def _category(self, values: Values) -> ColumnReading:
        """Return the reading that has an item `column=value` for each of a column's values."""
        self._say_marks(values, "count as values; --na makes them missing")
        levels = values.levels
        if all(re.match(_PLAIN_NUMBER, _DECIMAL_COMMA.sub(r"\1.\2", x)) for x in values.meant):
            levels = sorted(values.meant, key=_parsed) + [
                x for x in levels if x not in values.meant
            ]
        places = {level: place for place, level in enumerate(levels)}
        codes = {x: places[label] for x, label in values.labels.items() if label is not None}
        labels = [f"{values.column.strip()}={level}" for level in places]
        warn_of_lookalikes(labels, self.journal)
        if self.source.columns[values.column] is Kind.TEXT and not values.all_digits:
            listed, once = pa.array(levels, pa.string()), np.ones(len(places), np.int64)
            warn_of_smells(Outcome("wide", listed, once, column=values.column), self.journal)
        code = code_sql(self.source, values.column, codes)
        spellings: list[list[str]] = [[] for _ in places]
        for text, place in codes.items():
            spellings[place].append(text)
        conditions = [one_of(self.source, values.column, each) for each in spellings]
        return ColumnReading(
            values.column, "category", labels, code, conditions, is_full=values.is_full
        )

    def _say_marks(self, values: Values, fate: str) -> None:
        """Note what became of a column's marks for a missing value, such as NA."""
        if marks := [x for x in values.marks if x.lower() != "none"]:
            self.journal.note(f"Cells with {listing(marks)} in {values.column!r} {fate}.")

    def _flag(self, label: str, condition: str, denial: str = _ALWAYS) -> ColumnReading:
        """Return the reading with one item, from the SQL conditions for its yes and for its no.

        A row that meets neither is blank. Under `--presence` it means "not bought", and so is a no.
        """
        denial = _ALWAYS if self.options.presence else denial
        code = f"CASE WHEN {condition} THEN 0 WHEN {denial} THEN {NO} END"
        return ColumnReading(
            self.column, "flag", [label], code, [condition], denial, denial == _ALWAYS
        )

    def _listed_flag(self, values: Values, true: list[str], false: list[str]) -> ColumnReading:
        """Return a flag from the stored texts for yes and for no. With none for no, a blank is."""
        source, column = self.source, values.column
        denial = one_of(source, column, false) if false else _ALWAYS
        flag = self._flag(column.strip(), one_of(source, column, true), denial)
        # The code avoids the conditions' IN lists: DuckDB makes a join of each long one, which
        # takes minutes for a thousand columns.
        blank = NO if flag.denial == _ALWAYS else None
        known = dict.fromkeys(true, 0) | dict.fromkeys(false, NO)
        codes = {x: known.get(x, blank) for x in values.labels}
        full = flag.is_full or (values.is_full and None not in codes.values())
        return replace(flag, code=flag_sql(source, column, codes, blank), is_full=full)


def _as(taken_for: str, reading: ColumnReading) -> Decision:
    return Decision(taken_for, (reading,))


def _is_answer(level: str) -> bool:
    return bool(_TRUE.fullmatch(level) or _FALSE.fullmatch(level))


def _parsed(plain: str) -> float:
    return float(plain.replace(",", "."))


def _numbers_rows(histogram: Histogram) -> bool:
    """Return whether a column has each whole number of a run once, as row numbers do."""
    run = histogram.high[-1] - histogram.low[0] + 1
    once = (histogram.weight == histogram.high - histogram.low + 1).all()
    return bool(histogram.whole and once and histogram.weight.sum() == run >= _LEAST_ID_ROWS)
