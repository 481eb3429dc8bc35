"""Which columns of a wide table give items, and what the run says of them."""

from collections.abc import Collection, Sequence

import pyarrow as pa

from dbmine.engines.base import Kind
from dbmine.errors import InputError, UsageError, listing
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.sources.files.spooled import narrowed
from dbmine.sources.inspection.advice import flags
from dbmine.sources.source import Source
from dbmine.sources.spelling.cleaning import excluded
from dbmine.sources.wide.reader import MOST_CATEGORIES, ColumnReader, Decision
from dbmine.sources.wide.readings import ColumnReading
from dbmine.sources.wide.values import read_values

_SAID = {
    "flag": "Read as flags, one item each",
    "category": "Read as categories, with items `column=value`",
    "code": "Taken for codes, and so read as categories (see --number)",
    "number": "Read as numbers, with an item for each value (see --category)",
    "binned": "Read as numbers, with an item for each range (see --category, --bins, --presence)",
    "hhmm": "Read as times of day, with 530 for 05:30 (see --number)",
    "date": "Read as dates or times, which nothing causes (see --number)",
    "answers": "Read as questions with several answers, each a flag `column=answer`",
}
_EXCLUDED = "an excluded item"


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
    told = _told(source, options, columns)
    # Only an exact count of its values tells a column of keys from one of quantities.
    probe = not options.presence
    counted = read_values(source, scanned, options, weight, MOST_CATEGORIES, probe=probe)
    found = {each.column: each for each in counted}
    weights = [source.column(options.weight)] if options.weight else []
    decisions = {}
    for column in columns:
        own = narrowed(source, [column, *weights])
        reader = ColumnReader(own, column, options, journal, weight, told.get(column))
        decisions[column] = reader.read(found.get(column))
    if options.exclude_item:
        decisions = _without_items(decisions, options.exclude_item, journal)
    _report(decisions, journal, asked=columns if options.column else told)
    if options.split and all(each.taken_for != "answers" for each in decisions.values()):
        journal.warn(f"--split {options.split!r} found no column with several answers in a cell.")
    readings = [reading for each in decisions.values() for reading in each.readings]
    journal.ranges = {each.column: each.labels for each in readings if each.number}
    if not readings:
        raise InputError(
            f"No column of {source.name} gives items. Try --column, or another layout."
        )
    _require_distinct(readings)
    return readings


def _told(source: Source, options: Options, columns: list[str]) -> dict[str, str]:
    """Return `category` or `number` for each column that the option of that name lists."""
    told: dict[str, str] = {}
    for way, names in (("category", options.category), ("number", options.number)):
        for column in map(source.column, names):
            if told.setdefault(column, way) != way:
                raise UsageError(f"The column {column!r} cannot be both --category and --number.")
    return {column: way for column, way in told.items() if column in columns}


def _without_items(
    decisions: dict[str, Decision], names: Sequence[str], journal: Journal
) -> dict[str, Decision]:
    """Return the decisions less the items that `--exclude-item` names."""
    readings = [reading for each in decisions.values() for reading in each.readings]
    labels = pa.array([label for each in readings for label in each.labels], pa.string())
    unwanted = set(labels.filter(excluded(names, journal, labels)).to_pylist())
    kept = {}
    for column, each in decisions.items():
        left = tuple(x for x in (old.without(unwanted) for old in each.readings) if x.labels)
        taken_for = _EXCLUDED if each.readings and not left else each.taken_for
        if left and each.readings[0].number and not left[0].number:
            taken_for = "category"
        kept[column] = Decision(taken_for, left)
    return kept


def _report(decisions: dict[str, Decision], journal: Journal, asked: Collection[str]) -> None:
    """Say what each column was taken for. Skipping one that the user `asked` for is a warning."""
    by_fate: dict[str, list[str]] = {fate: [] for fate in _SAID}
    for column, each in decisions.items():
        by_fate.setdefault(each.taken_for, []).append(column)
    for fate, names in by_fate.items():
        unwished = fate not in (*_SAID, _EXCLUDED) and any(name in asked for name in names)
        if names:
            say = journal.warn if unwished else journal.note
            say(f"{_SAID.get(fate, f'Skipped as {fate}')}: {listing(names)}.")
    journal.columns = {
        column: each.taken_for.replace("code", "category").replace("hhmm", "binned")
        if each.readings
        else f"skipped: {each.taken_for}"
        for column, each in decisions.items()
    }


def _require_distinct(readings: list[ColumnReading]) -> None:
    owner: dict[str, ColumnReading] = {}
    for reading in readings:
        for label in reading.labels:
            if owner.setdefault(label, reading) is not reading:
                raise InputError(
                    f"The columns {owner[label].column!r} and {reading.column!r} both give the "
                    f"item {label!r}. Leave one out with --exclude."
                )
