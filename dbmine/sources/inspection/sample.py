"""What the first rows of a source say about its columns. Only counts and values come back."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from dbmine.engines.base import Engine
from dbmine.errors import InputError
from dbmine.sources.source import Source

_ROWS = 20_000
_COLUMNS = 60
_VALUES = 2000
_MARKS = r"[,;|\t\n]|^ *[\[\{]|^ *(c|frozenset)?\("


@dataclass(frozen=True)
class Column:
    """One column of the sample."""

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
    """The first rows of some columns of a source."""

    source: Source
    names: Sequence[str]

    @property
    def rows(self) -> int:
        """How many rows it has."""
        return self._measures[0]

    @cached_property
    def columns(self) -> list[Column]:
        """The first of the columns."""
        found = self._measures[1:]
        return [Column(x, *found[4 * i : 4 * i + 4]) for i, x in enumerate(self.names[:_COLUMNS])]

    def values(self, column: Column) -> Counter[str]:
        """The column's commonest values, with their counts."""
        cells = f"(SELECT {self._text(column.name)} AS x FROM {self._relation}) AS cells"
        sql = (
            f"SELECT x, count(*) AS n FROM {cells} WHERE x IS NOT NULL "
            f"GROUP BY x ORDER BY n DESC, x LIMIT {_VALUES}"
        )
        found = self._engine.fetch("sample the values", sql)
        return Counter(dict(zip(*found.to_pydict().values(), strict=True)))

    def disorder(self, columns: Sequence[Column], fillers: Sequence[str]) -> tuple[int, int]:
        """How many of these cells repeat one in their row, and how many follow a blank."""
        cells = ", ".join(f"{self._text(x.name, *fillers)} AS x{i}" for i, x in enumerate(columns))
        repeats, gaps = [], []
        for i in range(1, len(columns)):
            earlier = ", ".join(f"x{place}" for place in range(i))
            repeats.append(f"count(CASE WHEN x{i} IN ({earlier}) THEN 1 END)")
            gaps.append(f"count(CASE WHEN x{i - 1} IS NULL THEN x{i} END)")
        row = self._engine.fetch(
            "compare the columns",
            f"SELECT {' + '.join(repeats)}, {' + '.join(gaps)} "
            f"FROM (SELECT {cells} FROM {self._relation}) AS cells",
        )
        return row[0][0].as_py(), row[1][0].as_py()

    def once_for_each(self, column: Column, key: Column) -> bool:
        """Whether the column is filled on exactly one row of each key, as an order's fields are."""
        if not (key.repeats and key.rows == self.rows and column.rows == key.distinct > 1):
            return False
        sql = (
            f"SELECT count(DISTINCT {self._text(key.name)}) FROM {self._relation} "
            f"WHERE {self._text(column.name)} IS NOT NULL"
        )
        return self._engine.fetch("compare the columns", sql)[0][0].as_py() == key.distinct

    @property
    def _engine(self) -> Engine:
        return self.source.home

    @property
    def _relation(self) -> str:
        return f"(SELECT * FROM {self.source.relation} AS source LIMIT {_ROWS}) AS sampled"

    def _text(self, name: str, *blanks: str) -> str:
        text = self._engine.render("as_text", value=self._engine.quote(name))
        for blank in ("", *blanks):
            text = f"nullif({text}, {self._engine.literal(blank)})"
        return text

    @cached_property
    def _measures(self) -> list[int]:
        engine, measures = self._engine, ["count(*)"]
        for x in map(self._text, self.names[:_COLUMNS]):
            length = engine.render("as_number", value=f"avg(length({x}))")
            marked = engine.render("matches", text=x, pattern=engine.literal(_MARKS))
            measures.append(
                f"count({x}), count(DISTINCT {x}), {length}, count(CASE WHEN {marked} THEN 1 END)"
            )
        row = engine.fetch(
            "sample the columns", f"SELECT {', '.join(measures)} FROM {self._relation}"
        )
        found = [column[0].as_py() or 0 for column in row.columns]
        if not found[0]:
            raise InputError(f"{self.source.name} has no rows. Check the source and any --query.")
        return found
