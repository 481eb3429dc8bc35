"""The outcome of a run of `effects`, and the columns as the coded terms of a regression."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from dbmine.sources.wide.histograms import bin_sql
from dbmine.sources.wide.readings import CALENDAR, NO, ColumnReading
from dbmine.stats.binning import Bin, cuts_between


@dataclass(frozen=True)
class OutcomeColumn:
    """What is to be explained: a column's number, or whether it has one `value`."""

    reading: ColumnReading
    value: str | None

    @property
    def name(self) -> str:
        """The name of the column."""
        return self.reading.column.strip()

    @property
    def is_share(self) -> bool:
        """Whether a row's outcome is 0 or 1, so that its mean is a share."""
        return self.value is not None


@dataclass(frozen=True, eq=False)
class Term:
    """One way to code a column: by its values, its ranges, its fine bins or a part of its date.

    Codes run from 0, and the one after the last label is for a blank.
    """

    column: str
    # The name of its code in SQL.
    name: str
    labels: list[str]
    # What is read from a source row, by name: as dbmine reads it, and as a user would write it.
    read: dict[str, str]
    written: dict[str, str]
    # SQL for the code on what was read; NULL for a blank.
    code: str
    # The bin of each code, if the codes are those of a number in order.
    bins: list[Bin] = field(default_factory=list)

    @property
    def blank(self) -> int:
        """The code of a blank."""
        return len(self.labels)

    @property
    def width(self) -> int:
        """The number of codes."""
        return self.blank + 1


@dataclass(frozen=True, eq=False, kw_only=True)
class JointTerm(Term):
    """Two terms together. It is not staged: its `name` is SQL on the codes of its `parts`."""

    parts: tuple[Term, Term]
    # By [code, feature], the products of the parts' features.
    basis: np.ndarray


@dataclass(frozen=True, eq=False)
class ColumnTerms:
    """A column's terms: the one whose values are compared, and those that hold it fixed."""

    reading: ColumnReading
    values: Term
    held: list[Term]

    @property
    def name(self) -> str:
        """The name of the column."""
        return self.values.column

    @property
    def is_cyclic(self) -> bool:
        """Whether the values are the hours, weekdays or months of a date."""
        return self.values in self.held[1:]

    @classmethod
    def of(cls, reading: ColumnReading, place: int, render: Callable[..., str]) -> "ColumnTerms":
        """Code a column. Its `place` makes the names in SQL unique; `render` is the engine's."""
        column = reading.column.strip()
        stem = f"c{place}_{re.sub('[^a-z0-9]+', '_', column.lower())[:24]}"
        labels = reading.values
        if reading.cuts is None:
            code, conditions = reading.code, reading.conditions
            if reading.kind == "flag":
                code = f"{NO} * ({code})"
                conditions = [*conditions, reading.denial or "1 = 1"]
            cases = " ".join(f"WHEN {has} THEN {i}" for i, has in enumerate(conditions))
            read, written = {f"{stem}_read": code}, {f"{stem}_read": f"CASE {cases} END"}
            bins = reading.fine if len(reading.fine) == len(labels) else []
            values = Term(column, stem, labels, read, written, f"{stem}_read", bins)
            return cls(reading, values, [values])
        assert reading.number
        number, fine = f"{stem}_read", reading.fine
        read = {number: reading.number}

        def term(part: str, labels: list[str], code: str, bins: list[Bin]) -> Term:
            return Term(column, f"{stem}_{part}", labels, read, read, code, bins)

        held = [term("bin", [""] * len(fine), bin_sql(number, cuts_between(fine)), fine)]
        held += (term(x, CALENDAR[x], render(x, days=number), []) for x in reading.calendar)
        return cls(reading, term("range", labels, bin_sql(number, reading.cuts), []), held)
