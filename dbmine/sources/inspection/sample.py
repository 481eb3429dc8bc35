"""What the first rows of a source say about its columns. Only counts and values come back."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pyarrow as pa

from dbmine.errors import InputError
from dbmine.sources.source import SAMPLE_ROWS, Source

_COLUMNS = 60
_VALUES = 2000
_MARKS = r"[,;|\t\n]|^ *[\[\{]|^ *(c|frozenset)?\("
_FRACTION = "^[^0-9]{0,4}[0-9., ]*[.,][0-9]*[1-9]0*[^0-9]{0,4}$"
_WHOLE = re.compile(r"-?\d+([.,]0+)?")
_MOMENT = re.compile(
    r"(\d{4}([./-])\d\d?\2\d\d?|\d\d?([./ -])(\d\d?|[^\W\d]{3,9})\3(\d\d|\d{4}))([T ,].*)?"
    r"|[^\W\d]{3,9} \d\d?, \d{4}.*|\d\d?:\d\d.*"
)

# What a column's values look like. A code has digits, as `A-1007` has; a date may be a time too.
Form = Literal["whole", "fraction", "date", "code", "text"]


@dataclass(frozen=True)
class SampledColumn:
    """The measures of one column in a source's first rows."""

    name: str
    # The number of rows with a value, of distinct values, and of characters in the mean value.
    rows: int
    distinct: int
    length: float
    # The number of rows whose value has a separator or starts with a bracket.
    marked: int
    form: Form

    @property
    def repeats(self) -> bool:
        """Whether any value occurs twice."""
        return self.distinct < self.rows


@dataclass(frozen=True)
class Grouping:
    """How a key cuts a sample's rows into baskets, and how other columns behave in those."""

    baskets: int
    # The number of rows with a key, and of their runs of adjacent rows with the same key.
    rows: int
    runs: int
    # The number of pairs of rows that share a basket.
    pairs: int
    # By column: its distinct values in each basket, summed over the baskets.
    values: Mapping[str, int]
    # By column: the number of baskets with two values or more.
    mixed: Mapping[str, int]
    # By column: the number of rows whose value differs from that above it in the same run.
    changes: Mapping[str, int]

    def varies(self, column: str) -> bool:
        """Tell whether the column has several values in more baskets than slips would explain."""
        return self.mixed[column] > self.baskets / 20


@dataclass(frozen=True)
class Repeats:
    """The pairs of rows with one key, and how many of them have the same item."""

    # Within a run of adjacent rows.
    within: int
    alike_within: int
    # From two runs.
    across: int
    alike_across: int
    # The number of keys that have an item in two runs.
    keys: int


@dataclass(frozen=True)
class Sample:
    """Some rows of a source, with the measures of its columns. Each method takes a query."""

    source: Source
    # The sampled rows, as a relation, and how many they are.
    relation: str
    rows: int
    # The columns that were asked for. Only the first few have an entry in `columns`.
    names: Sequence[str]
    columns: list[SampledColumn]

    def values(self, column: SampledColumn) -> Counter[str]:
        """Count the column's commonest values, as text."""
        found = self._fetch("sample_values", text=self.text(column.name), most=_VALUES)
        return Counter(dict(zip(*found.to_pydict().values(), strict=True)))

    def disorder(self, columns: Sequence[SampledColumn], fillers: Sequence[str]) -> tuple[int, int]:
        """Count the cells that repeat an earlier one of their row, and those that follow a blank.

        Only `columns` are compared, from left to right, and `fillers` count as blanks.
        """
        texts = (f"{self.text(x.name, *fillers)} AS x{i}" for i, x in enumerate(columns))
        repeats, gaps = [], []
        for i in range(1, len(columns)):
            earlier = ", ".join(f"x{place}" for place in range(i))
            repeats.append(f"count(CASE WHEN x{i} IN ({earlier}) THEN 1 END)")
            gaps.append(f"count(CASE WHEN x{i - 1} IS NULL THEN x{i} END)")
        sums = {"repeats": " + ".join(repeats), "gaps": " + ".join(gaps)}
        row = self._fetch("sample_disorder", texts=", ".join(texts), **sums)
        return row[0][0].as_py(), row[1][0].as_py()

    def grouped(self, key: Sequence[str], days: Sequence[str] = ()) -> Grouping:
        """Measure every column in the baskets that the columns `key` would make.

        With no key, each row is a basket. Of the columns `days`, the time of day is ignored.
        """
        names = [column.name for column in self.columns]
        texts = (
            f"regexp_replace({self.text(x)}, '[T ][0-9]+:.*', '')" if x in days else self.text(x)
            for x in names
        )

        def each(entry: str) -> str:
            return "".join(f",\n        {entry.format(i=i)}" for i in range(len(names)))

        place = self.source.engine.render("sources/row_place")
        row = self._fetch(
            "sample_baskets",
            place=place,
            key=self._joined(key) or place,
            texts="".join(f",\n        {text} AS x{i}" for i, text in enumerate(texts)),
            above=each("lag(x{i}) OVER (ORDER BY place) AS above{i}"),
            tallies=each(
                "count(DISTINCT x{i}) AS values{i}, "
                "count(CASE WHEN continues AND x{i} <> above{i} THEN 1 END) AS changes{i}"
            ),
            totals=each(
                "sum(values{i}), count(CASE WHEN values{i} > 1 THEN 1 END), sum(changes{i})"
            ),
        )
        baskets, rows, runs, pairs, *found = (int(x[0].as_py() or 0) for x in row.columns)
        values, mixed, changes = (dict(zip(names, found[i::3], strict=True)) for i in range(3))
        return Grouping(baskets, rows, runs, pairs, values, mixed, changes)

    def repeats(self, key: Sequence[str], item: str, part: str | None = None) -> Repeats:
        """Count where items occur twice under a key. A change in the column `part` ends a run."""
        row = self._fetch(
            "sample_repeats",
            place=self.source.engine.render("sources/row_place"),
            key=self._joined(key),
            part=self.text(part or key[0]),
            item=self.text(item),
        )
        pairs, alike, all_pairs, all_alike, keys = (x[0].as_py() or 0 for x in row.columns)
        return Repeats(pairs, alike, all_pairs - pairs, all_alike - alike, keys)

    def once_for_each(self, column: SampledColumn, key: SampledColumn) -> bool:
        """Tell whether `column` is filled on just one row of each key, as an order's total is."""
        if not (key.repeats and key.rows == self.rows and column.rows == key.distinct > 1):
            return False
        grouping = self.grouped([key.name])
        return grouping.values[column.name] == key.distinct and not grouping.mixed[column.name]

    def text(self, name: str, *blanks: str) -> str:
        """Return SQL for a column as text, which is NULL if it is empty or among `blanks`."""
        return self.source.blanked_sql(self.source.text_sql(name), ("", *blanks))

    def _joined(self, names: Sequence[str]) -> str:
        return f" || {self.source.engine.render('unit_separator')} || ".join(map(self.text, names))

    def _fetch(self, query: str, **parts: object) -> pa.Table:
        sql = self.source.engine.render(f"sources/{query}", rows=self.relation, **parts)
        known = self.source.sampled
        if sql not in known:
            known[sql] = self.source.engine.fetch(query.replace("_", " "), sql)
        return known[sql]


def take_sample(source: Source, names: Sequence[str]) -> Sample:
    """Measure the named columns on the source's first rows. Raises InputError if it has none."""
    source = source.for_sampling()
    engine, measured = source.engine, names[:_COLUMNS]
    whole = source.first_rows or source.relation
    relation = engine.render("sources/first_rows", relation=whole, most=SAMPLE_ROWS)
    empty = Sample(source, relation, 0, names, [])
    patterns = {"marks": engine.literal(_MARKS), "fraction": engine.literal(_FRACTION)}
    texts = (f"{empty.text(name)} AS x{i}" for i, name in enumerate(measured))
    measures = (
        engine.render("sources/column_measures", x=f"x{i}", **patterns)
        for i in range(len(measured))
    )
    row = empty._fetch(
        "sample_columns", texts=", ".join(texts) or "0", measures=",\n    ".join(measures) or "0"
    )
    rows, *found = (column[0].as_py() or 0 for column in row.columns)
    if not rows:
        raise InputError(f"{source.name} has no rows. Check the source and any --query.")
    columns = [_column(name, *found[8 * i : 8 * i + 8]) for i, name in enumerate(measured)]
    return Sample(source, relation, rows, names, columns)


def _column(name: str, *measures: Any) -> SampledColumn:
    """Return a column from the eight measures of `column_measures.sql`."""
    rows, distinct, length, marked, fractions, with_digits, *ends = measures
    form: Form = "code"
    if with_digits <= 0.8 * rows:
        form = "text"
    elif all(map(_MOMENT.fullmatch, ends)):
        form = "date"
    elif fractions > rows / 10:
        form = "fraction"
    elif all(map(_WHOLE.fullmatch, ends)):
        form = "whole"
    return SampledColumn(name, rows, distinct, length, marked, form)
