"""How one column of a wide table is read, and the SQL that stages all of them as integers."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from dbmine.sources.source import Source
from dbmine.sources.wide.histograms import bin_sql
from dbmine.stats.binning import Bin, cuts_between

# The code of a flag that is answered, but not set.
NO = -1
# The labels of the codes of each part of a date.
CALENDAR = {
    "season": "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(),  # noqa: SIM905
    "weekday": ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"],
    "hour": [f"{hour:02}h" for hour in range(24)],
}


@dataclass(frozen=True)
class ColumnReading:
    """The items that one column of a wide table gives, and the SQL that finds them in a row."""

    # The column's name. For one answer to a question with several, it is `column=answer`.
    column: str
    # `flag`; `category`, with an item for each value; or `binned` or `date`, for each range.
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
    # SQL for the value as a float, NULL for a blank, if the column holds numbers that are not
    # codes. A `category` has it too if its values are a few numbers, as a rating's are. For a date
    # it is the days since 1970, with the time of day as the fraction.
    number: str | None = None
    # How a `number` is shown: as a `number`, a `date`, or a time of day on a `clock`.
    scale: str = "number"
    # Where there is a `number`: narrow bins of it, in order, which do not depend on `--bins`.
    fine: list[Bin] = field(default_factory=list)
    # Where the items are ranges: the values of `number` at which the second and later ones start.
    cuts: list[float] | None = None
    # For a date: SQL for those of `season` (0 to 11), `weekday` (0 to 6, from Monday) and `hour`
    # (0 to 23) that it has, and that vary.
    calendar: dict[str, str] = field(default_factory=dict)

    @property
    def values(self) -> list[str]:
        """The labels without the column's name, in order; for a flag, yes and no."""
        if self.kind == "flag":
            return ["yes", "no"]
        return [label.removeprefix(f"{self.column.strip()}=") for label in self.labels]

    @property
    def answered(self) -> str:
        """The SQL condition that a row is not blank, in the form that a user would write."""
        return f"({' OR '.join(filter(None, [*self.conditions, self.denial]))})"

    @property
    def has_hours(self) -> bool:
        """Whether it is a time of day, or a date with one."""
        return self.scale != "number" and any(x.low % 1 or x.high % 1 for x in self.fine)

    def quantile(self, share: float) -> float:
        """Return about the value below which this share of the column's numbers lie."""
        below = np.cumsum([each.weight for each in self.fine])
        return self.fine[int(np.searchsorted(below, share * below[-1]))].mean

    def without(self, labels: Collection[str]) -> "ColumnReading":
        """Return the reading less the items with these labels. Their rows then count as blanks.

        What is left of a number or a date is a category of its ranges.
        """
        kept = [place for place, label in enumerate(self.labels) if label not in labels]
        if len(kept) == len(self.labels):
            return self
        cases = " ".join(f"WHEN {old} THEN {new}" for new, old in enumerate(kept))
        return ColumnReading(
            self.column,
            "flag" if self.kind == "flag" else "category",
            [self.labels[place] for place in kept],
            f"CASE {self.code} {cases} END",
            [self.conditions[place] for place in kept],
        )


def staged_rows(
    source: Source, readings: Sequence[ColumnReading], others: Mapping[str, str], *, fine: bool
) -> str:
    """Return a relation with the code of `readings[i]` as `cell{i}`, and the `others` by name.

    With `fine`, a number or date also has its fine bin as `fine{i}`, and a date the parts of its
    calendar as `season{i}`, `weekday{i}` and `hour{i}`. All of these are SMALLINT.
    """
    render = source.engine.render
    read, cells = dict(others), {}
    for i, reading in enumerate(readings):
        number = f"number{i}"
        if reading.cuts is None:
            read[f"code{i}"], cells[f"cell{i}"] = reading.code, f"code{i}"
        else:
            cells[f"cell{i}"] = bin_sql(number, reading.cuts)
        if reading.number and (fine or reading.cuts is not None):
            read[number] = reading.number
        if reading.number and fine:
            cells[f"fine{i}"] = bin_sql(number, cuts_between(reading.fine))
            cells |= {f"{part}{i}": render(part, days=number) for part in reading.calendar}
    typed = (f"CAST({sql} AS SMALLINT) AS {name}" for name, sql in cells.items())
    return render(
        "wide/stage_cells",
        rows=source.relation,
        numbers=", ".join(f"{sql} AS {name}" for name, sql in read.items()),
        cells=", ".join([*typed, *others]),
    )
