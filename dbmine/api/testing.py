"""The command `test`: stage the columns or items in question, and test each pair."""

from collections.abc import Sequence
from itertools import combinations

from dbmine.api.idle_options import note_reading_options
from dbmine.api.job import Job, compares_columns
from dbmine.api.tested_answers import with_answers
from dbmine.api.tested_items import stage_tested_items
from dbmine.api.tested_numbers import read_for_regression, regression_tests
from dbmine.counting.effort import Effort
from dbmine.counting.tables.cell_counter import CellCounter
from dbmine.counting.tables.column_staging import stage_categories
from dbmine.errors import UsageError
from dbmine.miners.columns.category_test import CategoryTest, category_columns
from dbmine.miners.columns.tested_rows import Tested, add_test_rows
from dbmine.output.results import Results
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.sources.source import Source
from dbmine.sources.wide.table import chosen_columns


def test(job: Job, given: Sequence[str]) -> Results:
    """Test the pair that the job names, or every pair if it names none, given some others."""
    options, effort = job.options, Effort()
    if options.method == "homogeneous" and not (given or options.adjust_for):
        raise UsageError("--method homogeneous compares strata, so it needs --given.")
    if compares_columns(job.source, options):
        parts = _test_columns(with_answers(job, given) if options.split else job, given, effort)
    elif options.method == "additive":
        raise UsageError("--method additive tests a table's columns. For items, leave it out.")
    else:
        source, named = job.steady_source(), [*given, *job.names]
        staged = stage_tested_items(
            source, named, options, job.journal, job.resources, every=not job.names
        )
        counter = CellCounter(*staged, job.budget_words, effort)
        parts = [_test_categories(job, counter, len(options.adjust_for) + len(given))]
    left_out = int(parts[0]["rows_left_out"][0])
    if sum(len(part["x"]) for part in parts) == 1:
        job.journal.dropped("a missing value in a tested column", left_out)
    job.journal.say_dropped()
    if untested := sum(int((part["testable_df"] == 0).sum()) for part in parts):
        job.journal.note(
            f"p is empty in {untested:,} of the tests, as no rows that are alike in the given "
            "columns differ in both X and Y."
        )
    if compares_columns(job.source, options) and not job.journal.columns:
        note_reading_options(job.asked, job.journal)
    rows = Rows(TABLES["test"], job.resources, options.top)
    add_test_rows(rows, parts, options.correction or "bonferroni")
    return job.results(
        {"test": rows},
        effort,
        baskets=int(parts[0]["n"][0]) + left_out,
        items=len({x for part in parts for x in (*part["x"], *part["y"], *part["given"][0])}),
        adjusted_for=options.adjust_for,
    )


def cell_counter(job: Job) -> CellCounter:
    """Stage any `adjust_for` columns, and then every other column or item, as categories."""
    options, journal = job.options, job.journal
    if compares_columns(job.source, options):
        source, required, others = _steady_columns(job, ())
        staged = stage_categories(source, [*required, *others], (), options, journal)
    else:
        staged = stage_tested_items(
            job.steady_source(), (), options, journal, job.resources, every=True
        )
    return CellCounter(*staged, job.budget_words, Effort())


def _test_columns(job: Job, given: Sequence[str], effort: Effort) -> list[Tested]:
    """Test by regression where a number or a date takes part, and else by tables of counts."""
    options = job.options
    adjusted = set(map(job.source.column, options.adjust_for))
    given = [name for name in map(job.source.column, given) if name not in adjusted]
    source, required, others = _steady_columns(job, [*given, *job.names])
    parts = []
    if readings := read_for_regression(job, source, required[len(adjusted) :], others):
        parts.append(regression_tests(job, source, readings, given, effort))
        numbers = {each.column for each in readings if each.cuts is not None}
        others = [x.column for x in readings if x.column in others and x.column not in numbers]
        if options.method or numbers.intersection(required) or len(others) < 2:
            return parts
    staged = stage_categories(source, required, others, options, job.journal)
    counter = CellCounter(*staged, job.budget_words, effort)
    return [*parts, _test_categories(job, counter, len(adjusted) + len(given))]


def _test_categories(job: Job, counter: CellCounter, held: int) -> Tested:
    """Test the pairs of the counter's columns, given the first `held` of them."""
    tested = range(held, len(counter.names))
    order = tested if job.names else sorted(tested, key=counter.names.__getitem__)
    if not (questions := [(*pair, *range(held)) for pair in combinations(order, 2)]):
        raise UsageError("--all-pairs needs two columns besides those of --given.")
    method = CategoryTest(counter, job.options.method or "chi2", job.options.df, job.journal)
    return category_columns(method, questions)


def _steady_columns(job: Job, named: Sequence[str]) -> tuple[Source, list[str], list[str]]:
    """Return the rows to test, the `adjust_for` and `named` columns, and those of all pairs."""
    source, options = job.source, job.options
    required = [source.column(name) for name in (*options.adjust_for, *named)]
    if len(set(required)) < len(required):
        raise UsageError("A test needs different columns as X, Y, --given and --adjust-for.")
    others = [x for x in chosen_columns(source, options) if not job.names and x not in required]
    return source.steady([*required, *others, *options.named_columns]), required, others
