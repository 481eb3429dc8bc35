"""Which columns of a wide table give items, and what the run says of them."""

import pyarrow as pa

from dbmine.engines.base import Kind
from dbmine.errors import InputError, listing
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.sources.files.spooled import narrowed
from dbmine.sources.inspection.advice import flags
from dbmine.sources.source import Source
from dbmine.sources.spelling.cleaning import excluded
from dbmine.sources.wide.readings import MOST_CATEGORIES, ColumnReader, ColumnReading
from dbmine.sources.wide.values import read_values

_SAID = {
    "flag": "Read as flags, one item each",
    "category": "Read as categories, with items `column=value`",
    "binned": "Cut at quantiles (see --bins and --presence)",
}


def chosen_columns(source: Source, options: Options) -> list[str]:
    """Return the columns that `--column` and `--exclude` leave, less the weight and the context."""
    for name in options.exclude:
        try:
            source.column(name)
        except InputError as error:
            raise InputError(
                f"{error} To leave out an item, use {flags({'exclude_item': name})}."
            ) from None
    reserved = [*options.exclude, *options.adjust_for, *filter(None, [options.weight])]
    left_out = set(map(source.column, reserved))
    wanted = dict.fromkeys(map(source.column, options.column)) or source.columns
    return [column for column in wanted if column not in left_out]


def read_columns(
    source: Source, options: Options, journal: Journal, weight: str | None
) -> list[ColumnReading]:
    """Return the reading of each chosen column that gives items, and note in the journal how.

    `weight` is SQL for a row's weight, if any. Raises `InputError` if no column gives items, or two
    give the same one.
    """
    columns = chosen_columns(source, options)
    scanned = [x for x in columns if source.columns[x] not in (Kind.BOOLEAN, Kind.LIST)]
    found = {x.column: x for x in read_values(source, scanned, options, weight, MOST_CATEGORIES)}
    weights = [source.column(options.weight)] if options.weight else []
    readings: list[ColumnReading] = []
    skipped: dict[str, list[str]] = {}
    for column in columns:
        reader = ColumnReader(narrowed(source, [column, *weights]), options, journal, weight)
        reading = reader.read(column, found.get(column))
        if isinstance(reading, ColumnReading):
            readings.append(reading)
        else:
            skipped.setdefault(reading, []).append(column)
    if options.exclude_item:
        labels = pa.array([label for each in readings for label in each.labels], pa.string())
        unwanted = set(labels.filter(excluded(options.exclude_item, journal, labels)).to_pylist())
        readings = [each.without(unwanted) for each in readings]
        if emptied := [each.column for each in readings if not each.labels]:
            skipped["an excluded item"] = emptied
        readings = [each for each in readings if each.labels]
    for kind, sentence in _SAID.items():
        if names := [each.column for each in readings if each.kind == kind]:
            journal.note(f"{sentence}: {listing(names)}.")
    for reason, names in skipped.items():
        say = journal.warn if options.column and reason != "an excluded item" else journal.note
        say(f"Skipped as {reason}: {listing(names)}.")
    journal.columns = {each.column: each.kind for each in readings} | {
        name: f"skipped: {reason}" for reason, names in skipped.items() for name in names
    }
    if not readings:
        raise InputError(
            f"No column of {source.name} gives items. Try --column, or another layout."
        )
    _require_distinct(readings)
    return readings


def _require_distinct(readings: list[ColumnReading]) -> None:
    owner: dict[str, str] = {}
    for reading in readings:
        for label in reading.labels:
            if owner.setdefault(label, reading.column) != reading.column:
                raise InputError(
                    f"The columns {owner[label]!r} and {reading.column!r} both give the item "
                    f"{label!r}. Leave one out with --exclude."
                )
