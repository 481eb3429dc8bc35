"""Advice on columns that a run does not use, such as a customer's, a store's or a quantity."""

from collections.abc import Iterator, Sequence

from dbmine.engines.base import Kind
from dbmine.errors import InputError
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.sources.inspection.advice import command_line, flags
from dbmine.sources.inspection.key_checks import warn_of_restarts
from dbmine.sources.inspection.sample import Grouping, Sample, SampledColumn, take_sample
from dbmine.sources.layouts.times import read_time
from dbmine.sources.source import Source
from dbmine.sources.spelling.names import CUSTOMER, QUANTITY, STORE, TIME, name_words

# The customer comes first, because customers keep to their stores and so account for those too.
_ROLES = {"customer": CUSTOMER, "store": STORE}
# With fewer values or shorter ones, a column of any name is as likely an hour or a count of days.
_LEAST_CUSTOMERS = 20
_LEAST_CODE_LENGTH = 3.5
_DATE_WORDS = {"date", "datetime", "timestamp", "time", "ts", "at", "day", "datum", "fecha"}
_NUMBERED_WORDS = {"week"}


def check_unused_columns(source: Source, options: Options, journal: Journal) -> None:
    """Say where a long table shows that its key restarts, or that it has returns."""
    key, item = list(map(source.column, options.basket)), source.column(options.item[0])
    others = _worth_sampling(source, [x for x in source.columns if x not in (*key, item)])
    # Files keep the order of their rows, which can show a restart with no other column.
    if not others and (not source.files or source.volatile or source.feed):
        return
    sample = _sample_of(source, [*key, item], others)
    warn_of_restarts(sample, key, item, journal)
    if options.quantity or any(map(QUANTITY.names, source.columns)):
        return
    for column in (each for each in sample.columns if each.name in others):
        values = sample.values(column) if column.form == "whole" and column.length < 3 else {}
        if next(iter(values), None) == "1" and any(text.startswith("-") for text in values):
            advice = flags({"quantity": column.name})
            journal.note(
                f"The column {column.name!r} looks like a quantity, and is sometimes below zero. "
                f"Such returns count as purchases; {advice} leaves them out."
            )


def suggest_context(
    source: Source, options: Options, journal: Journal, command: str, names: Sequence[str] = ()
) -> None:
    """Note a column that `--adjust-for` should probably name, with the command.

    `source` has all its columns, and `options` have a layout. `names` are the items of `explain`.
    """
    if options.adjust_for:
        return
    # A customer that is part of a longer key, as with the date, still has several baskets.
    used = {source.column(name) for name in options.named_columns if name not in options.exclude}
    used -= {source.column(name) for name in options.basket if len(options.basket) > 1}
    used |= {x for x, reading in journal.columns.items() if not reading.startswith("skipped")}
    unused = _worth_sampling(source, [x for x in source.columns if x not in used])
    if not options.basket:
        unused = [x for x in unused if any(role.names(x) for role in _ROLES.values())]
    if not unused:
        return
    key = list(map(source.column, options.basket))
    if key:
        own = [*key, source.column(options.item[0])]
        others = [x for x in source.columns if x not in own]
        sample = _sample_of(source, own, _worth_sampling(source, others))
    else:
        sample = _sample_of(source, [], unused)
    for role, column in _candidates(sample, key):
        if column.name in unused and _is_context(sample, column, sample.grouped(key)):
            line = command_line(command, source, options, {"adjust_for": column.name}, names)
            journal.note(
                f"The column {column.name!r} looks like a {role}. What each {role} favours can "
                f"make unrelated items go together. To allow for that, run: {line}"
            )
            return


def _sample_of(source: Source, own: Sequence[str], others: Sequence[str]) -> Sample:
    """Sample the layout's `own` columns and some others, of which only the first are measured."""
    ranked = sorted(others, key=lambda x: not any(role.names(x) for role in _ROLES.values()))
    return take_sample(source, [*own, *ranked])


def _worth_sampling(source: Source, columns: Sequence[str]) -> list[str]:
    """Return the columns to look into: all of a table's, but a query's only on a name's hint.

    A sample of a query or of a remote table may cost as much as the query itself.
    """
    plain = [x for x in columns if source.columns[x] not in (Kind.LIST, Kind.BOOLEAN)]
    is_cheap = not (source.volatile or source.feed or source.remote)
    hinted = any(role.names(x) for x in plain for role in (CUSTOMER, STORE, TIME))
    return plain if is_cheap or hinted else []


def _candidates(sample: Sample, key: Sequence[str]) -> Iterator[tuple[str, SampledColumn]]:
    """Yield the columns that are named like a customer or a store, then those that look so."""
    for role, pattern in _ROLES.items():
        yield from ((role, each) for each in sample.columns if pattern.names(each.name))
    for each in sorted(sample.columns, key=lambda each: -each.distinct):
        is_code = each.form in ("whole", "code") and each.length >= _LEAST_CODE_LENGTH
        if (
            is_code
            and each.distinct >= _LEAST_CUSTOMERS
            and not (each.name in key or TIME.names(each.name))
        ):
            yield "customer or store", each


def suggest_time(
    source: Source, options: Options, journal: Journal, command: str, names: Sequence[str] = ()
) -> None:
    """Note a column that `--time` should probably name. The arguments are `suggest_context`'s."""
    if options.time or options.layout == "wide":
        return
    used = {source.column(name) for name in (*options.item, *options.adjust_for)}
    # A date comes before a week, as it is finer.
    for words in (_DATE_WORDS, _NUMBERED_WORDS):
        for column in source.columns:
            if column in used or not words.intersection(name_words(column)):
                continue
            if _is_time(source, column, options):
                line = command_line(command, source, options, {"time": column}, names)
                journal.note(
                    f"The column {column!r} looks like a date. Items that come and go can seem "
                    f"to go together, or to replace each other. To allow for that, run: {line}"
                )
                return


def _is_time(source: Source, column: str, options: Options) -> bool:
    """Tell whether a column holds dates, or numbers under a name such as `week`."""
    is_numbered = name_words(column)[0] in _NUMBERED_WORDS
    # Trying every spelling of a date takes long, and here it could not change the answer.
    if is_numbered and source.columns[column] is Kind.INTEGER:
        return True
    try:
        return read_time(source.for_sampling(), column, options).is_date or is_numbered
    except InputError:
        return False


def _is_context(sample: Sample, column: SampledColumn, grouping: Grouping) -> bool:
    """Tell whether each basket has one value of the column, and some value has several baskets."""
    if grouping.mixed[column.name] or grouping.values[column.name] <= column.distinct:
        return False
    if column.distinct > 1:
        return True
    # Rows sorted by store show only one at the top.
    source = sample.source
    sql = source.engine.render(
        "sources/varies", relation=source.relation, text=sample.text(column.name)
    )
    return bool(source.engine.fetch("look for a customer", sql)[0][0].as_py())
