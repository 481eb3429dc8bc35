"""What each command does, from top to bottom: read the source, stage it, search, and sum up."""

from dataclasses import asdict, replace
from typing import Any

from dbmine.api.counters import read_source, stage, stage_wide_table
from dbmine.api.flag_baskets import FlagBaskets
from dbmine.api.idle_options import note_item_options
from dbmine.api.job import Job
from dbmine.api.table_effects import column_effects, wants_column_effects
from dbmine.counting.coding.coded_columns import CodedColumns
from dbmine.counting.effort import Effort
from dbmine.counting.items.counter import Counter
from dbmine.miners.columns.column_links import (
    WideTable,
    column_link_rows,
    column_pair,
    link_columns,
)
from dbmine.miners.effects.of_links import with_like_for_like
from dbmine.miners.empty import why_no_column_links
from dbmine.miners.explain import explain_columns, explain_items
from dbmine.miners.mining import Amend, mine_items, tests_edges
from dbmine.miners.plan import Plan, plan_pairs
from dbmine.miners.shared.run import Run
from dbmine.output.explanation import Explanation
from dbmine.output.results import Results
from dbmine.sources.layouts.recount import recount_sql
from dbmine.sources.layouts.recount_columns import crosstable_sql, value_sql
from dbmine.sources.source import Source


def mine(job: Job) -> Results:
    """Find the job's tables. This is `mine`, and each command that gives one of its tables."""
    source, coded = read_source(job)
    flags = FlagBaskets.of(job, coded)
    by_size = job.options.adjust_size == "on"
    job = flags.whole_job() if flags else job
    amend: Amend = flags.amended if flags else dict
    tables, found = job.tables, {}
    if "effects" in tables and wants_column_effects(job.options):
        if flags and by_size:
            job.journal.warn(
                "Not adjusting for basket size in the effects, as the table has other columns "
                "than flags. To do so, keep only the flags, with --column or --exclude."
            )
        tables = [table for table in tables if table != "effects"]
        found["effects"], _ = column_effects(job, source)
    items, wide = stage(job, source, coded)
    if items is None:
        assert wide
        return _mine_columns(job, wide, amend)
    run = _start(job, items)
    rows = mine_items(run, tables, wide, amend) | found
    by_edges = tests_edges(job.tables, job.options.theta)
    thresholds: dict[str, Any] = {"min_count": run.items.min_count, **run.thresholds}
    return job.results(
        rows,
        items.effort,
        baskets=run.items.n,
        items=run.items.reaching_support,
        thresholds=thresholds | (asdict(run.cutoffs) if by_edges else {}),
        adjusted_for=["basket size"] * job.beside_baskets + run.adjusted_for,
        strong_pairs=run.strong_pairs,
        triple_candidates=run.triple_candidates,
    )


def effects(job: Job) -> Results:
    """Find the table `effects`. That of a wide table's columns needs no items."""
    if not wants_column_effects(job.options):
        return mine(job)
    note_item_options(job.asked, job.journal)
    rows, counter = column_effects(job, job.steady_source())
    read = sum(not fate.startswith("skipped") for fate in job.journal.columns.values())
    return job.results(
        {"effects": rows},
        counter.effort,
        baskets=counter.n,
        items=read,
        adjusted_for=job.options.adjust_for,
    )


def plan(job: Job) -> Plan:
    """Stage the items, and work out what `mine` would take from there."""
    items, _ = stage(job, *read_source(job))
    assert items
    return plan_pairs(_start(job, items), job.tables)


def explain(job: Job) -> Explanation:
    """Say why the two items or columns that the job names go together, or that they do not."""
    source, coded = read_source(job)
    if isinstance(coded, CodedColumns) and _is_about_columns(job, coded):
        note_item_options(job.asked, job.journal)
        return _explain_columns(job, source, stage_wide_table(job, source, coded, Effort()))
    flags = FlagBaskets.of(job, coded)
    if flags and all(map(flags.has, job.names)):
        run, wide = flags.start(), None
    else:
        items, wide = stage(flags.whole_job() if flags else job, source, coded)
        assert items
        run = _start(job, items)

    def recount(has_a: str, has_b: str, answered: list[str], days: tuple[int, int] | None) -> str:
        rows = f"(SELECT * FROM {source.own_table} AS source WHERE {' AND '.join(answered)})"
        judged = replace(source, own_table=rows) if answered else source
        return recount_sql(
            judged,
            job.options,
            has_a,
            has_b,
            (coded.time.sql, *days) if coded.time and days else None,
        )

    return explain_items(run, wide, job.names, recount)


def _start(job: Job, items: Counter) -> Run:
    run = Run.start(items, job.options, job.resources, job.journal)
    return replace(run, is_whole=job.command in ("mine", "plan"))


def _mine_columns(job: Job, wide: WideTable, amend: Amend) -> Results:
    """Find the table `links` between a wide table's columns, which needs no items."""
    graph = link_columns(wide, job.options, job.journal)
    rows = column_link_rows(graph, job.options, job.resources)
    rows = with_like_for_like(rows, graph, job.options.adjust_for)
    rows = amend({"links": rows})["links"]
    if not len(rows):
        job.journal.note(why_no_column_links(targeted=bool(job.options.target)))
    return job.results(
        {"links": rows},
        wide.counter.effort,
        baskets=wide.counter.n,
        items=sum(len(each.labels) for each in wide.counter.readings),
        thresholds=asdict(graph.cutoffs),
        adjusted_for=[*["basket size"] * job.beside_baskets, *job.options.adjust_for],
    )


def _explain_columns(job: Job, source: Source, wide: WideTable) -> Explanation:
    counter, options = wide.counter, job.options
    pair = column_pair(counter, job.names)
    graph = link_columns(wide, options, job.journal)
    links = column_link_rows(graph, options, job.resources)
    links = with_like_for_like(links, graph, options.adjust_for)
    values = (
        value_sql(
            source, counter.readings[x], counter.values[x], blanks=counter.answered[x] < counter.n
        )
        for x in pair
    )
    sql = crosstable_sql(source, options, *values)
    return explain_columns(graph, links, pair, sql, options.adjust_for)


def _is_about_columns(job: Job, coded: CodedColumns) -> bool:
    """Say whether either name is no item's label, but a column with values of its own."""
    columns = {each.column.strip().casefold() for each in coded.readings if each.kind != "flag"}
    labels = {label for each in coded.readings for label in each.labels}
    return any(x.strip() not in labels and x.strip().casefold() in columns for x in job.names)
