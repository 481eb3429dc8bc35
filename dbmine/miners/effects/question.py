"""What the user asks of a wide table: the outcome, causes, given columns and baselines."""

from collections.abc import Sequence
from dataclasses import dataclass

from dbmine.counting.outcomes.terms import OutcomeColumn
from dbmine.errors import InputError, UsageError, listing, near_matches
from dbmine.journal import Journal
from dbmine.miners.columns.naming import find_column
from dbmine.options import MiningOptions
from dbmine.sources.wide.readings import NO, ColumnReading


@dataclass(frozen=True)
class EffectQuestion:
    """The options of `effects`, with each column by its place among the table's readings."""

    outcome: OutcomeColumn
    place: int
    causes: list[int]
    given: list[int]
    # By column, the code of the value that `--baseline` names.
    baselines: dict[int, int]

    @classmethod
    def of(
        cls, readings: Sequence[ColumnReading], options: MiningOptions, journal: Journal
    ) -> "EffectQuestion":
        """Find the columns that the options name, and refuse names at odds with each other."""
        place, code = _column_and_value(readings, str(options.outcome), journal)
        causes, given = (
            list(dict.fromkeys(_column_and_value(readings, name, journal)[0] for name in names))
            for names in (options.cause, options.given)
        )
        if place in (*causes, *given):
            raise UsageError(
                f"{readings[place].column!r} is the outcome, so it is no --cause and not --given."
            )
        if len(causes) == 1 and causes[0] in given:
            raise UsageError(f"{readings[causes[0]].column!r} is the cause, so it is not --given.")
        baselines: dict[int, int] = {}
        for name in options.baseline:
            column, value = _column_and_value(readings, name, journal)
            if value is None:
                example = f"{name}={readings[column].values[0]}"
                raise UsageError(f"--baseline takes COL=VALUE, as in {example!r}.")
            if causes and column not in causes:
                raise UsageError(
                    f"--baseline names {readings[column].column!r}, which is no --cause."
                )
            if baselines.setdefault(column, value) != value:
                raise UsageError(f"--baseline names two values of {readings[column].column!r}.")
        for name in options.cause:
            column, value = _column_and_value(readings, name, journal)
            if value is not None and len(readings[column].values) > 2:
                journal.note(
                    f"A --cause is a whole column, so each value of {readings[column].column!r} is "
                    f"compared with a baseline. --baseline {name!r} makes this the baseline."
                )
        return cls(_outcome(readings[place], code), place, causes, given, baselines)


def _column_and_value(
    readings: Sequence[ColumnReading], name: str, journal: Journal
) -> tuple[int, int | None]:
    """Return the column that `COL` or `COL=VALUE` means, and the code of any value."""
    columns = {each.column.strip().casefold() for each in readings}
    folded = name.strip().casefold()
    for skipped, why in journal.columns.items():
        if why.startswith("skipped") and skipped.strip().casefold() in (
            folded,
            folded.split("=")[0],
        ):
            raise InputError(
                f"The column {skipped!r} was {why.replace(':', ' as', 1)}, so it has no effects. "
                "--number or --category says how to read it, and --adjust-for holds any fixed."
            )
    cuts = [i for i, x in enumerate(name) if x == "=" and name[:i].strip().casefold() in columns]
    if folded in columns or not cuts:
        return find_column(readings, name), None
    column, value = find_column(readings, name[: cuts[-1]]), name[cuts[-1] + 1 :].strip()
    values = readings[column].values
    if readings[column].kind == "flag":
        value = {"true": "yes", "1": "yes", "false": "no", "0": "no"}.get(value.lower(), value)
    for spell in (str, str.casefold):
        if spell(value) in (spelt := [*map(spell, values)]):
            return column, spelt.index(spell(value))
    raise InputError(
        f"{readings[column].column!r} has no value {value!r}. {near_matches(value, values)}"
    )


def _outcome(reading: ColumnReading, code: int | None) -> OutcomeColumn:
    """Return a number as it is, and anything else as the flag that it has one value."""
    values, name = reading.values, reading.column.strip()
    if code is None and reading.kind == "flag":
        code = 0
    if code is None:
        if reading.number and reading.kind != "date":
            return OutcomeColumn(reading, None)
        mean = f", or take a mean with --number {name!r}" * any(map(str.isdigit, values[0]))
        raise UsageError(
            f"{name!r} has the values {listing(values)}. Name the one to explain, as in "
            f"--outcome {f'{name}={values[-1]}'!r}{mean}."
        )
    conditions = [*reading.conditions, *filter(None, [reading.denial])]
    has = f"{reading.code} = {-code if reading.kind == 'flag' else code}"
    flag = ColumnReading(
        reading.column,
        "flag",
        [name],
        f"CASE WHEN {has} THEN 0 WHEN NOT {has} THEN {NO} END",
        [conditions[code]],
        reading.answered,
        reading.is_full,
    )
    return OutcomeColumn(flag, values[code])
