"""The values that a table's columns take, from a few scans for all of them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pyarrow as pa

from dbmine.engines.base import Engine, Kind
from dbmine.options import SourceOptions
from dbmine.sources.files.spooled import narrowed
from dbmine.sources.source import Source
from dbmine.sources.spelling.cleaning import clean_labels
from dbmine.sources.spelling.numbers import MISSING_MARKS, NO_NUMBERS

# Each column has a hash table of its own during its scan.
_COLUMNS_IN_SCAN = 20
# Side by side, scans keep several threads busy on a file that has one row group.
_SCANS_AT_ONCE = 4
# Those hash tables fill the memory where columns are many, so then they share one.
_MOST_SEPARATE_COLUMNS = _COLUMNS_IN_SCAN * _SCANS_AT_ONCE
_COLUMNS_UNPIVOTED = 75
# Enough to show that a column of measurements has over a thousand values.
_PROBED_ROWS = 3000
_EXAMPLES = 200


@dataclass(frozen=True)
class Values:
    """The different values of one column, and how many rows have them.

    Rows of weight zero do not count, and any other row counts once.
    """

    column: str
    distinct: int
    # The rows with a value.
    rows: int
    has_nulls: bool
    # Each stored text with its label, or None if it is missing; the commonest first.
    # It is empty where the column has too many values to list.
    labels: dict[str, str | None]
    # The weight of the rows with each of those texts.
    weights: dict[str, int]
    # Where the values are too many to list: the labels of the commonest.
    examples: list[str]
    # True if only the first rows were counted.
    is_partial: bool
    # The texts, in lower case, that mean a missing value among flags, numbers or dates.
    missing: Sequence[str] = MISSING_MARKS

    @property
    def is_listed(self) -> bool:
        """Whether `labels` has every value."""
        return bool(self.labels) or not self.distinct

    @cached_property
    def meant(self) -> list[str]:
        """The labels, or else the examples, less marks for a missing value such as NA."""
        return [x for x in self.levels or self.examples if x.lower() not in self.missing]

    @property
    def marks(self) -> list[str]:
        """The labels, or else the examples, that are marks for a missing value such as NA."""
        return [x for x in self.levels or self.examples if x.lower() in self.missing]

    @property
    def is_full(self) -> bool:
        """Whether the values are listed, no row is NULL, and no text means missing."""
        return self.is_listed and not self.has_nulls and all(self.labels.values())

    @property
    def all_digits(self) -> bool:
        """Whether the values are listed, and each is stored as nothing but digits."""
        return bool(self.labels) and all(
            label and text.isascii() and text.isdecimal() for text, label in self.labels.items()
        )

    @cached_property
    def levels(self) -> list[str]:
        """The column's different labels in code-point order, without the missing ones."""
        return sorted({label for label in self.labels.values() if label is not None})

    @property
    def nearly_unique(self) -> bool:
        """Whether the column has nearly as many values as rows, and too many to be chance."""
        return self.distinct >= 20 and self.distinct > 0.9 * self.rows


def read_values(
    source: Source,
    columns: Sequence[str],
    options: SourceOptions,
    weight: str | None,
    most: int,
    *,
    probe: bool = False,
) -> list[Values]:
    """Return the `Values` of each column, listed for those that have at most `most`.

    `weight` is SQL for a row's weight, if any. One scan counts many columns. With `probe`, a column
    that has too many values in the first rows is counted no further, which bounds the memory.
    """
    limit = _PROBED_ROWS if probe else None
    found = _count(source, columns, options, weight, most, limit)
    if again := [x.column for x in found.values() if x.is_listed and x.is_partial]:
        found |= _count(source, again, options, weight, most, None)
    return list(found.values())


def find_misfits(
    source: Source, text: str, patterns: Sequence[str], na: Sequence[str], kept: str
) -> list[str | None]:
    """Return for each pattern a value that it does not match, or None if it matches all.

    `text` is SQL for the value in lower case. Missing values and rows not `kept` do not count.
    """
    engine = source.engine
    fits = (engine.render("matches", text="x", pattern=engine.literal(x)) for x in patterns)
    sql = engine.render(
        "wide/find_misfits",
        rows=source.relation,
        kept=kept,
        text=text,
        missing=", ".join(engine.literal(x.strip().lower()) for x in (*NO_NUMBERS, *na)),
        misfits=", ".join(
            f"min(CASE WHEN NOT {each} THEN x END) AS misfit{i}" for i, each in enumerate(fits)
        ),
    )
    return [column[0].as_py() for column in engine.fetch("try spellings", sql).columns]


def _count(
    source: Source,
    columns: Sequence[str],
    options: SourceOptions,
    weight: str | None,
    most: int,
    limit: int | None,
) -> dict[str, Values]:
    """Return the `Values` by column, from the first `limit` rows if that is given."""
    engine = source.engine
    weights = [source.column(options.weight)] if weight and options.weight else []
    # For a few rows, making a hash table for each column takes longer than filling it.
    many = bool(limit) or len(columns) > _MOST_SEPARATE_COLUMNS
    groupings = 1 if many else min(_COLUMNS_IN_SCAN, engine.most_groupings)
    scan, step = (_unpivoting_scan, _COLUMNS_UNPIVOTED) if many else (_scan, groupings)
    at_once = min(_SCANS_AT_ONCE, engine.most_groupings // groupings)
    scans = []
    for start in range(0, len(columns), step):
        part = dict(enumerate(columns[start : start + step], start))
        read = narrowed(source, [*part.values(), *weights])
        if limit:
            kept = f"{weight or 1} > 0"
            first = engine.render("first_rows", rows=read.relation, kept=kept, count=limit)
            read = replace(read, relation=first)
        scans.append(f"({scan(read, part, weight or '1')})")
    by_place: dict[int, list[dict[str, Any]]] = {}
    for start in range(0, len(scans), at_once):
        table = engine.create("values", "\nUNION ALL\n".join(scans[start : start + at_once]))
        sql = engine.render("wide/read_values", table=table, most=most, examples=_EXAMPLES)
        rows = engine.fetch("read values", sql)
        engine.drop(table)
        for row in rows.sort_by([("n", "descending"), ("stored", "ascending")]).to_pylist():
            by_place.setdefault(row["place"], []).append(row)
    return {
        column: _values(source, column, by_place.get(place, []), options, most, limit)
        for place, column in enumerate(columns)
    }


def _scan(source: Source, part: Mapping[int, str], weight: str) -> str:
    """Return the query that counts the values of the columns in `part`, with a hash table each.

    `part` gives the columns by their places, and `weight` is SQL for a row's weight.
    """
    return source.engine.render(
        "wide/count_values",
        rows=source.relation,
        weight=weight,
        cells=", ".join(f"{_groupable(source, x)} AS cell{i}" for i, x in part.items()),
        place=" ".join(f"WHEN grouping(cell{i}) = 0 THEN {i}" for i in part),
        texts=", ".join(source.engine.render("as_text", value=f"cell{i}") for i in part),
        sets=", ".join(f"(cell{i})" for i in part),
    )


def _unpivoting_scan(source: Source, part: Mapping[int, str], weight: str) -> str:
    """Return the query that counts what `_scan` does, with one hash table for all the columns."""
    render = source.engine.render
    return render(
        "wide/count_unpivoted_values",
        rows=source.relation,
        weight=weight,
        places=", ".join(map(str, part)),
        texts=", ".join(render("as_text", value=_groupable(source, x)) for x in part.values()),
    )


def code_sql(source: Source, column: str, codes: Mapping[str, int]) -> str:
    """Return SQL that maps a column's stored texts to their `codes`, and any other to NULL."""
    if not codes:
        return "CAST(NULL AS INTEGER)"
    value, spell = _comparable(source, column)
    # DuckDB plans and runs a look-up several times faster than a CASE of many texts.
    if len(codes) > 2 and source.columns[column] is not Kind.INTEGER:
        texts, numbers = ", ".join(map(spell, codes)), ", ".join(map(str, codes.values()))
        return source.engine.render("look_up", value=value, texts=texts, codes=numbers)
    return (
        f"CASE {value} {' '.join(f'WHEN {spell(x)} THEN {code}' for x, code in codes.items())} END"
    )


def flag_sql(
    source: Source, column: str, codes: Mapping[str, int | None], blank: int | None
) -> str:
    """Return SQL that maps a flag's stored texts to their `codes`, and NULL to `blank`.

    `codes` must have every stored text. Those with the code 0 are left to the ELSE, because a
    column of quantities has many.
    """
    value, spell = _comparable(source, column)
    cases = {f"{value} = {spell(x)}": code for x, code in codes.items() if code != 0}
    cases[f"{value} IS NULL"] = blank
    whens = (f"WHEN {x} THEN {'NULL' if code is None else code}" for x, code in cases.items())
    return f"CASE {' '.join(whens)} ELSE 0 END"


def _comparable(source: Source, column: str) -> tuple[str, Callable[[str], str]]:
    """Return SQL for a column, and a function that writes a stored text as a literal to match."""
    if source.columns[column] is Kind.INTEGER:
        return source.sql(column), str
    return source.text_sql(column), source.engine.literal


def one_of(source: Source, column: str, stored: Sequence[str]) -> str:
    """Return the SQL condition that a column holds one of these stored texts."""
    if source.columns[column] is Kind.INTEGER:
        return f"{source.sql(column)} IN ({', '.join(stored) or 'NULL'})"
    return text_among(source.engine, source.sql(column), stored)


def text_among(engine: Engine, value: str, stored: Sequence[str]) -> str:
    """Return the SQL condition that `value` is one of these texts, ignoring spaces around it."""
    texts = dict.fromkeys(engine.literal(text.strip(" ")) for text in stored)
    return f"trim({engine.render('as_text', value=value)}) IN ({', '.join(texts) or 'NULL'})"


def _groupable(source: Source, column: str) -> str:
    """Return SQL for a column in the form that is quickest to group by and spells values alike."""
    if source.columns[column] is Kind.NUMBER:
        return source.engine.render("number_cell", value=source.sql(column))
    plain = source.columns[column] in (Kind.INTEGER, Kind.BOOLEAN)
    return source.sql(column) if plain else source.text_sql(column)


def _plain_number(text: str) -> str:
    """Return a number's text without trailing zeros or a minus on zero. NaN gives a blank."""
    if re.fullmatch(r"-?\d+\.\d+", text):
        text = text.rstrip("0").removesuffix(".")
    return {"-0": "0", "nan": ""}.get(text.lower(), text)


def _values(
    source: Source,
    column: str,
    rows: list[dict[str, Any]],
    options: SourceOptions,
    most: int,
    limit: int | None,
) -> Values:
    stored = [row["stored"] for row in rows if row["stored"] is not None]
    shown = stored
    if source.columns[column] is Kind.NUMBER:
        # Zero and minus zero are grouped as one, under either's spelling.
        zeros = [text.removeprefix("-") for text in stored if _plain_number(text) == "0"]
        stored = list(dict.fromkeys([*stored, *zeros, *(f"-{text}" for text in zeros)]))
        shown = list(map(_plain_number, stored))
    labels = clean_labels(
        pa.array(shown, pa.string()), options.na, lower=options.fold_case
    ).to_pylist()
    totals = next((row for row in rows if row["stored"] is None), {})
    listed = totals.get("distinct_values", 0) <= most
    return Values(
        column,
        totals.get("distinct_values", 0),
        totals.get("n") or 0,
        bool(totals.get("nulls")),
        dict(zip(stored, labels, strict=True)) if listed else {},
        {row["stored"]: row["weight"] for row in rows if listed and row["stored"] is not None},
        [] if listed else sorted(set(filter(None, labels))),
        totals.get("all_rows", 0) == limit,
        NO_NUMBERS if source.columns[column] is Kind.TEXT else MISSING_MARKS,
    )
