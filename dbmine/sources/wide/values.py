"""The values that a table's columns take, from a few scans for all of them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pyarrow as pa

from dbmine.engines.base import Engine, Kind
from dbmine.options import SourceOptions
from dbmine.sources.files.spooled import narrowed
from dbmine.sources.source import Source
from dbmine.sources.spelling.cleaning import clean_labels

# Each column has a hash table of its own during its scan.
_COLUMNS_IN_SCAN = 20
# Side by side, scans keep several threads busy on a file that has one row group.
_SCANS_AT_ONCE = 4
# Those hash tables fill the memory where columns are many, so then they share one.
_MOST_SEPARATE_COLUMNS = _COLUMNS_IN_SCAN * _SCANS_AT_ONCE
_COLUMNS_UNPIVOTED = 75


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
    # The rows with each of those texts.
    counts: dict[str, int]

    @property
    def is_full(self) -> bool:
        """Whether no row is NULL, and no listed text means missing."""
        return not self.has_nulls and all(self.labels.values())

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
    source: Source, columns: Sequence[str], options: SourceOptions, weight: str | None, most: int
) -> list[Values]:
    """Return the `Values` of each column, listed for those that have at most `most`.

    `weight` is SQL for a row's weight, if any. One scan counts many columns.
    """
    engine = source.engine
    weights = [source.column(options.weight)] if options.weight else []
    many = len(columns) > _MOST_SEPARATE_COLUMNS
    scan, step = (_unpivoting_scan, _COLUMNS_UNPIVOTED) if many else (_scan, _COLUMNS_IN_SCAN)
    scans = []
    for start in range(0, len(columns), step):
        part = dict(enumerate(columns[start : start + step], start))
        sql = scan(narrowed(source, [*part.values(), *weights]), part, f"{weight or 1} > 0")
        scans.append(f"({sql})")
    by_place: dict[int, list[dict[str, Any]]] = {}
    for start in range(0, len(scans), _SCANS_AT_ONCE):
        table = engine.create("values", "\nUNION ALL\n".join(scans[start : start + _SCANS_AT_ONCE]))
        rows = engine.fetch("read values", engine.render("read_values", table=table, most=most))
        engine.drop(table)
        for row in rows.sort_by([("n", "descending"), ("stored", "ascending")]).to_pylist():
            by_place.setdefault(row["place"], []).append(row)
    return [_values(source, x, by_place.get(i, []), options) for i, x in enumerate(columns)]


def _scan(source: Source, part: Mapping[int, str], kept: str) -> str:
    """Return the query that counts the values of the columns in `part`, with a hash table each.

    `part` gives the columns by their places, and `kept` is the condition on the rows that count.
    """
    return source.engine.render(
        "count_values",
        rows=source.relation,
        kept=kept,
        cells=", ".join(f"{_groupable(source, x)} AS cell{i}" for i, x in part.items()),
        place=" ".join(f"WHEN grouping(cell{i}) = 0 THEN {i}" for i in part),
        texts=", ".join(source.engine.render("as_text", value=f"cell{i}") for i in part),
        sets=", ".join(f"(cell{i})" for i in part),
    )


def _unpivoting_scan(source: Source, part: Mapping[int, str], kept: str) -> str:
    """Return the query that counts what `_scan` does, with one hash table for all the columns."""
    render = source.engine.render
    return render(
        "count_unpivoted_values",
        rows=source.relation,
        kept=kept,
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
    source: Source, column: str, rows: list[dict[str, Any]], options: SourceOptions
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
    return Values(
        column,
        totals.get("distinct_values", 0),
        totals.get("n") or 0,
        bool(totals.get("nulls")),
        dict(zip(stored, labels, strict=True)),
        {row["stored"]: row["n"] for row in rows if row["stored"] is not None},
    )
