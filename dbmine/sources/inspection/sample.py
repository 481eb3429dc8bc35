"""What the first rows of a source say about its columns. Only counts and values come back."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from dbmine.errors import InputError
from dbmine.sources.source import Source

_ROWS = 20_000
_COLUMNS = 60
_VALUES = 2000
_MARKS = r"[,;|\t\n]|^ *[\[\{]|^ *(c|frozenset)?\("


@dataclass(frozen=True)
class SampledColumn:
    """The measures of one column in a source's first rows. `length` is the mean, in characters."""

    name: str
    # The rows with a value.
    rows: int
    distinct: int
    length: float
    # The rows whose value has a separator or starts with a bracket.
    marked: int

    @property
    def repeats(self) -> bool:
        """Whether any value occurs twice."""
        return self.distinct < self.rows


@dataclass(frozen=True)
class Sample:
    """The first rows of a source, with the measures of its columns. Each method runs a query."""

    source: Source
    # The columns that were asked for. Only the first few have an entry in `columns`.
    names: Sequence[str]
    rows: int
    columns: list[SampledColumn]

    def values(self, column: SampledColumn) -> Counter[str]:
        """Count the column's commonest values, as text."""
        text = _text(self.source, column.name)
        found = fetch_sampled(self.source, "sample_values", text=text, most=_VALUES)
        return Counter(dict(zip(*found.to_pydict().values(), strict=True)))

    def disorder(self, columns: Sequence[SampledColumn], fillers: Sequence[str]) -> tuple[int, int]:
        """Count the cells that repeat an earlier one of their row, and those that follow a blank.

        Only `columns` are compared, from left to right, and `fillers` count as blanks.
        """
        texts = (f"{_text(self.source, x.name, *fillers)} AS x{i}" for i, x in enumerate(columns))
        repeats, gaps = [], []
        for i in range(1, len(columns)):
            earlier = ", ".join(f"x{place}" for place in range(i))
            repeats.append(f"count(CASE WHEN x{i} IN ({earlier}) THEN 1 END)")
            gaps.append(f"count(CASE WHEN x{i - 1} IS NULL THEN x{i} END)")
        sums = {"repeats": " + ".join(repeats), "gaps": " + ".join(gaps)}
        row = fetch_sampled(self.source, "sample_disorder", texts=", ".join(texts), **sums)
        return row[0][0].as_py(), row[1][0].as_py()

    def once_for_each(self, column: SampledColumn, key: SampledColumn) -> bool:
        """Tell whether `column` is filled on just one row of each key, as an order's total is."""
        if not (key.repeats and key.rows == self.rows and column.rows == key.distinct > 1):
            return False
        keys, text = (_text(self.source, each.name) for each in (key, column))
        row = fetch_sampled(self.source, "sample_filled_keys", key=keys, text=text)
        return row[0][0].as_py() == key.distinct


def take_sample(source: Source, names: Sequence[str]) -> Sample:
    """Measure the named columns on the source's first rows. Raises InputError if it has none."""
    source = source.for_sampling()
    render, marks = source.engine.render, source.engine.literal(_MARKS)
    measures = (
        render(
            "sources/column_measures",
            text=text,
            mean_length=render("as_number", value=f"avg(length({text}))"),
            is_marked=render("matches", text=text, pattern=marks),
        )
        for text in (_text(source, name) for name in names[:_COLUMNS])
    )
    row = fetch_sampled(source, "sample_columns", measures=",\n    ".join(measures) or "0")
    rows, *found = (column[0].as_py() or 0 for column in row.columns)
    if not rows:
        raise InputError(f"{source.name} has no rows. Check the source and any --query.")
    columns = [SampledColumn(x, *found[4 * i : 4 * i + 4]) for i, x in enumerate(names[:_COLUMNS])]
    return Sample(source, names, rows, columns)


def fetch_sampled(source: Source, query: str, **parts: object) -> pa.Table:
    """Run a query of `sql/common/sources` on the first rows of a source from `for_sampling`."""
    engine = source.engine
    rows = engine.render("sources/first_rows", relation=source.relation, most=_ROWS)
    sql = engine.render(f"sources/{query}", rows=rows, **parts)
    return engine.fetch(query.replace("_", " "), sql)


def _text(source: Source, name: str, *blanks: str) -> str:
    text = source.engine.render("as_text", value=source.engine.quote(name))
    return source.blanked_sql(text, ("", *blanks))
