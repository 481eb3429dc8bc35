"""Reading and staging columns for `test`, where a number or a date is among them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from dbmine.api.job import Job
from dbmine.counting.coding.coded_columns import code_wide
from dbmine.counting.effort import Effort
from dbmine.counting.tables.column_counter import ColumnCounter
from dbmine.errors import InputError, UsageError
from dbmine.journal import Journal
from dbmine.miners.columns.regression_test import regression_columns
from dbmine.miners.columns.tested_rows import Tested
from dbmine.sources.layouts.relations import attributes_of, wide_rows
from dbmine.sources.layouts.weights import weight_sql
from dbmine.sources.source import Source
from dbmine.sources.wide.readings import ColumnReading
from dbmine.sources.wide.table import read_columns


def read_for_regression(
    job: Job, source: Source, named: Sequence[str], others: Sequence[str]
) -> list[ColumnReading]:
    """Return the readings of the columns if `--method` is, or defaults to, additive; else none.

    It is the default if one of them is a date, or a number with more than a few values.
    """
    options, heard = job.options, Journal(is_quiet=True)
    if options.method == "additive" and options.df == "nominal":
        raise UsageError("--df nominal counts a table's cells, and --method additive has none.")
    if options.method not in (None, "additive") or options.df == "nominal" or options.presence:
        return []
    wanted = {*named, *others}
    unwanted = [column for column in source.columns if column not in wanted]
    column = (*named, *others) if options.column else ()
    own = replace(options, column=column, exclude=unwanted, split=None)
    try:
        readings = read_columns(source, own, heard, weight_sql(source, options))
    except InputError:
        if options.method or options.number:
            raise
        return []
    if not options.method and all(each.cuts is None for each in readings):
        return []
    for name in named:
        if all(each.column != name for each in readings):
            reason = heard.columns.get(name, "the weight").removeprefix("skipped: ")
            raise InputError(
                f"The column {name!r} is {reason}, so it cannot enter a regression. Leave it out, "
                "hold it fixed with --adjust-for, or say that it is a --number."
            )
    job.journal.take_over(heard)
    return readings


def regression_tests(
    job: Job,
    source: Source,
    readings: list[ColumnReading],
    given: Sequence[str],
    effort: Effort,
) -> Tested:
    """Test the job's pair, or all pairs. By default, only those with a number or a date."""
    options, places = job.options, {each.column: i for i, each in enumerate(readings)}
    held = [places[name] for name in given]
    tested = [*map(source.column, job.names)] or sorted(places.keys() - given)
    questions = [
        question
        for question in ((places[x], places[y], *held) for x, y in combinations(tested, 2))
        if options.method or any(readings[x].cuts is not None for x in question)
    ]
    if not questions:
        raise UsageError("--all-pairs needs two columns besides those of --given.")
    layout = wide_rows(source, readings, attributes_of(source, options))
    counter = ColumnCounter(code_wide(source.engine, layout, fine=True), job.budget_words, effort)
    contexts = [*map(source.column, options.adjust_for)]
    return regression_columns(counter, questions, contexts, job.journal)
