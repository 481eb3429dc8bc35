"""The command `test`: stage the columns or items in question, and test each pair."""

from collections.abc import Sequence
from itertools import combinations

from dbmine.api.job import Job
from dbmine.api.tested_items import stage_items
from dbmine.counting.tables.cell_counter import CellCounter
from dbmine.counting.tables.column_staging import stage_categories
from dbmine.errors import UsageError
from dbmine.miners.columns.category_test import CategoryTest, add_rows
from dbmine.output.results import Results
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.sources.wide.table import chosen_columns


def test(job: Job, given: Sequence[str]) -> Results:
    """Test the pair that the job names, or every pair if it names none, given some others."""
    options = job.options
    if _of_columns(job):
        adjusted = set(map(job.source.column, options.adjust_for))
        given = [name for name in given if job.source.column(name) not in adjusted]
    held = len(options.adjust_for) + len(given)
    if options.method == "homogeneous" and not held:
        raise UsageError("--method homogeneous compares strata, so it needs --given.")
    counter = cell_counter(job, [*given, *job.names], every=not job.names)
    tested = range(held, len(counter.names))
    order = tested if job.names else sorted(tested, key=counter.names.__getitem__)
    if not (questions := [(*pair, *range(held)) for pair in combinations(order, 2)]):
        raise UsageError("--all-pairs needs two columns besides those of --given.")
    rows = Rows(TABLES["test"], job.resources, options.top)
    method = CategoryTest(counter, options.method, options.df, job.journal)
    add_rows(rows, method, questions, options.correction or "bonferroni")
    job.journal.say_dropped()
    return job.results(
        {"test": rows},
        counter.effort,
        baskets=counter.n,
        items=len(counter.names),
        adjusted_for=options.adjust_for,
    )


def cell_counter(
    job: Job, named: Sequence[str], *, every: bool, all_required: bool = False
) -> CellCounter:
    """Stage any `adjust_for` columns, the `named` columns or items, and with `every` the rest."""
    source, options = job.source, job.options
    if not _of_columns(job):
        staged = stage_items(job.steady_source(), named, options, job.journal, every=every)
        return CellCounter(*staged, job.budget_words)
    required = [source.column(name) for name in (*options.adjust_for, *named)]
    if len(set(required)) < len(required):
        raise UsageError("A test needs different columns as X, Y, --given and --adjust-for.")
    others = [x for x in chosen_columns(source, options) if every and x not in required]
    source = source.steady([*required, *others, *options.named_columns])
    if all_required:
        required, others = [*required, *others], []
    staged = stage_categories(source, required, others, options, job.journal)
    return CellCounter(*staged, job.budget_words)


def _of_columns(job: Job) -> bool:
    """Say whether the test compares the table's own columns, and not items."""
    return not job.source.is_lines and job.options.layout in (None, "wide")
