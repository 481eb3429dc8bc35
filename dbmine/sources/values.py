"""The values that a table's columns take, from a few scans for all of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from dbmine.engines.base import Engine, Kind
from dbmine.options import SourceOptions
from dbmine.sources.labels import clean_labels
from dbmine.sources.source import Source

# PostgreSQL's GROUPING takes no more.
_COLUMNS_IN_SCAN = 30


@dataclass(frozen=True)
class Values:
    """What one column holds. Rows of weight zero do not count."""

    column: str
    distinct: int
    # The rows with a value.
    rows: int
    has_nulls: bool
    # Each stored text with its label, or None if it is missing; the commonest first.
    # It is empty where the column has too many values to list.
    labels: dict[str, str | None]

    @property
    def levels(self) -> list[str]:
        """The different labels, in order."""
        return sorted({label for label in self.labels.values() if label is not None})

    @property
    def nearly_unique(self) -> bool:
        """Whether the column has nearly as many values as rows, and too many to be chance."""
        return self.distinct >= 20 and self.distinct > 0.9 * self.rows


def read_values(
    source: Source, columns: Sequence[str], options: SourceOptions, weight: str | None, most: int
) -> list[Values]:
    """The values of each column, listed where there are at most `most`."""
    engine = source.engine
    found = []
    for start in range(0, len(columns), _COLUMNS_IN_SCAN):
        part = columns[start : start + _COLUMNS_IN_SCAN]
        cells = [f"cell{i}" for i in range(len(part))]
        texts = [engine.render("as_text", value=cell) for cell in cells]
        sql = engine.render(
            "count_values",
            rows=source.relation,
            kept=f"{weight or 1} > 0",
            cells=", ".join(f"{_groupable(source, x)} AS cell{i}" for i, x in enumerate(part)),
            place=" ".join(f"WHEN grouping({x}) = 0 THEN {i}" for i, x in enumerate(cells)),
            texts=", ".join(texts),
            sets=", ".join(f"({cell})" for cell in cells),
        )
        table = engine.create("values", sql)
        rows = engine.fetch("read values", engine.render("read_values", table=table, most=most))
        engine.drop(table)
        by_place: dict[int, list[dict[str, Any]]] = {}
        for row in rows.sort_by([("n", "descending"), ("stored", "ascending")]).to_pylist():
            by_place.setdefault(row["place"], []).append(row)
        found += [_values(source, x, by_place.get(i, []), options) for i, x in enumerate(part)]
    return found


def code_sql(source: Source, column: str, codes: Mapping[str, int]) -> str:
    """The code of each stored text, and NULL for any other."""
    if not codes:
        return "CAST(NULL AS INTEGER)"
    whole = source.columns[column] is Kind.INTEGER
    value = source.sql(column) if whole else source.text_sql(column)
    spell = str if whole else source.engine.literal
    return (
        f"CASE {value} {' '.join(f'WHEN {spell(x)} THEN {code}' for x, code in codes.items())} END"
    )


def one_of(source: Source, column: str, stored: Sequence[str]) -> str:
    """The condition that the column holds one of these texts."""
    if source.columns[column] is Kind.INTEGER:
        return f"{source.sql(column)} IN ({', '.join(stored) or 'NULL'})"
    return text_among(source.engine, source.sql(column), stored)


def text_among(engine: Engine, value: str, stored: Sequence[str]) -> str:
    """The condition that a value is one of these texts, however it is padded."""
    texts = dict.fromkeys(engine.literal(text.strip(" ")) for text in stored)
    return f"trim({engine.render('as_text', value=value)}) IN ({', '.join(texts) or 'NULL'})"


def _groupable(source: Source, column: str) -> str:
    plain = source.columns[column] in (Kind.INTEGER, Kind.NUMBER, Kind.BOOLEAN)
    return source.sql(column) if plain else source.text_sql(column)


def _values(
    source: Source, column: str, rows: list[dict[str, Any]], options: SourceOptions
) -> Values:
    stored = [row["stored"] for row in rows if row["stored"] is not None]
    shown = stored
    if source.columns[column] is Kind.NUMBER:
        shown = ["" if text.lower() == "nan" else text.removesuffix(".0") for text in stored]
    labels = clean_labels(pa.array(shown, pa.string()), options).to_pylist()
    totals = next((row for row in rows if row["stored"] is None), {})
    return Values(
        column,
        totals.get("distinct_values", 0),
        totals.get("n") or 0,
        bool(totals.get("nulls")),
        dict(zip(stored, labels, strict=True)),
    )
