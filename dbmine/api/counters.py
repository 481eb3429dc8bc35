"""The first steps of a run: read the source once, and stage it for items, columns or both."""

from dbmine.api.idle_options import note_item_options
from dbmine.api.job import Job
from dbmine.counting.coding.coded import Coded
from dbmine.counting.coding.coded_columns import CodedColumns
from dbmine.counting.coding.coder import code_source
from dbmine.counting.effort import Effort
from dbmine.counting.items.adjustment import adjusts_size
from dbmine.counting.items.census import Census
from dbmine.counting.items.counter import Counter
from dbmine.counting.items.staging import Staging
from dbmine.counting.items.stratification import stratify
from dbmine.counting.tables.column_counter import ColumnCounter
from dbmine.counting.tables.exact_numbers import ExactNumbers
from dbmine.journal import progress
from dbmine.miners.columns import remarks
from dbmine.miners.columns.column_links import WideTable
from dbmine.miners.columns.redundancy import dummy_sets
from dbmine.miners.mining import tests_edges, uses_majority_values
from dbmine.sources.guessing.habits import suggest_context, suggest_time
from dbmine.sources.source import Source

# These tables count items as they stand, and judge no pair.
_PLAIN_TABLES = {"items", "rules"}


def read_source(job: Job) -> tuple[Source, Coded]:
    """Number the baskets and code the labels. Returns the rows that were read, and their codes."""
    source = job.steady_source()
    progress("Reading baskets")
    coded = code_source(source, job.options, job.journal, job.resources, fine=_links_columns(job))
    job.journal.say_dropped()
    if tests_edges(job.tables, job.options.theta):
        for suggest in (suggest_context, suggest_time):
            suggest(job.source, job.options, job.journal, job.command, job.names)
    return source, coded


def stage(job: Job, source: Source, coded: Coded) -> tuple[Counter | None, WideTable | None]:
    """Return the counter of items, and the wide table if its links are between whole columns.

    There is no counter of items if the job wants nothing but those links.
    """
    effort = Effort()
    if not isinstance(coded, CodedColumns):
        return stage_items(job, coded, effort), None
    flags = sum(each.kind == "flag" for each in coded.readings)
    only_flags, strict = flags == len(coded.readings), job.options.tests == "strict"
    if job.command == "links" and not only_flags:
        if not job.beside_baskets:
            note_item_options(job.asked, job.journal)
        return None, stage_wide_table(job, source, coded, effort)
    items = stage_items(job, coded, effort)
    if _PLAIN_TABLES.issuperset(job.tables):
        return items, None
    # Flags that need adjusting are baskets in all but shape, and are linked as items.
    by_columns = _links_columns(job) and not (only_flags and items.adjusted)
    may_have_dummies = strict and flags > 1
    if not (by_columns or may_have_dummies or coded.unanswered):
        return items, None
    wide = stage_wide_table(job, source, coded, effort, dummies=by_columns or may_have_dummies)
    if may_have_dummies:
        items.items.set_exclusive([[wide.counter.names[x] for x in each] for each in wide.dummies])
    if coded.unanswered:
        remarks.of_blanks(job.journal, wide.counter)
    if by_columns and job.command == "links":
        note_item_options(job.asked, job.journal, size_judged=True)
        return None, wide
    return items, wide if by_columns else None


def stage_wide_table(
    job: Job, source: Source, coded: CodedColumns, effort: Effort, *, dummies: bool = True
) -> WideTable:
    """Stage a wide table's whole columns, and look for flags that are `dummies` of one variable."""
    counter = ColumnCounter(coded, job.budget_words, effort)
    sets = dummy_sets(counter) if dummies else []
    remarks.of_dummies(job.journal, counter.names, sets)
    return WideTable(counter, ExactNumbers(source, coded.readings), sets)


def _links_columns(job: Job) -> bool:
    """Say whether the job needs the graph of columns, if its source is a wide table."""
    by_arrows = "arrows" in job.tables and job.options.tests == "strict"
    return job.command != "plan" and ("links" in job.tables or by_arrows)


def stage_items(job: Job, coded: Coded, effort: Effort) -> Counter:
    """Number the frequent items and any that the job names, and decide the strata."""
    options, journal = job.options, job.journal
    majority_values = uses_majority_values(job.tables)
    adjust_size = options.adjust_size or ("auto" if options.tests == "strict" else "off")
    census = Census(coded, job.source.name)
    items = census.choose_items(
        options.min_count, options.min_support, majority_values=majority_values, also=job.names
    )
    by_size = adjusts_size(census, items, adjust_size, journal)
    strata = stratify(census, items, by_size=by_size, strict=options.tests == "strict")
    staging = Staging(census, items, strata)
    frequent = (
        "1 item is" if items.reaching_support == 1 else f"{items.reaching_support:,} items are"
    )
    journal.note(f"{items.n:,} baskets; {frequent} in at least {items.min_count:,} of them.")
    return Counter(staging, job.budget_words, options.shape, effort)
