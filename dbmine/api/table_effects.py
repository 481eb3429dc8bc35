"""`effects` on a wide table: read the columns, stage them beside the outcome, and estimate."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from dbmine.api.counters import stage_wide_table
from dbmine.api.job import Job
from dbmine.counting.coding.coded_columns import code_wide
from dbmine.counting.outcomes.outcome_counter import OutcomeCounter
from dbmine.counting.outcomes.terms import ColumnTerms
from dbmine.errors import UsageError
from dbmine.journal import Journal, progress
from dbmine.miners.columns.column_links import link_columns
from dbmine.miners.columns.naming import find_column, select_columns
from dbmine.miners.effects.adjustment_set import NamedGraph
from dbmine.miners.effects.effect_rows import effect_rows
from dbmine.miners.effects.of_columns import ColumnEffects
from dbmine.miners.effects.question import EffectQuestion
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.options import CUTOFF_OPTIONS, Options
from dbmine.output.rows import Rows
from dbmine.sources.layouts.relations import attributes_of, wide_rows
from dbmine.sources.source import Source, fold
from dbmine.sources.wide.readings import ColumnReading
from dbmine.sources.wide.table import chosen_columns, read_columns

# The graph is searched within each context only if they have so many rows on average.
_LEAST_CONTEXT_ROWS = 2000


def wants_column_effects(options: Options) -> bool:
    """Say whether effects are between whole columns. Quantities bought are baskets all the same."""
    return options.layout == "wide" and not options.presence and options.adjust_size != "on"


def column_effects(job: Job, source: Source) -> tuple[Rows, OutcomeCounter]:
    """Return the table `effects` of a wide table, and the counter that made it."""
    options, journal = _only_named(source, job.asked), job.journal
    progress("Reading columns")
    attributes = attributes_of(source, options)
    readings = read_columns(source, options, journal, attributes.get("weight"))
    question = EffectQuestion.of(readings, options, journal)
    readings[question.place] = question.outcome.reading
    columns = [ColumnTerms.of(x, i, source.engine.render) for i, x in enumerate(readings)]
    by_graph = not (question.causes and question.given)
    known = options if by_graph else Options()
    knowledge = Knowledge.of(known, partial(select_columns, readings))

    progress("Staging the outcome")
    staged = range(len(columns)) if by_graph else [*question.causes, *question.given]
    terms = [term for x in staged for term in columns[x].held]
    terms += [columns[x].values for x in question.causes or staged if x != question.place]
    counter = OutcomeCounter(
        source,
        question.outcome,
        terms,
        attributes.get("weight"),
        attributes.get("context"),
        job.budget_words,
    )
    journal.dropped(f"no value of {question.outcome.name!r}", counter.unanswered)
    journal.say_dropped()
    if counter.n < _LEAST_CONTEXT_ROWS * counter.contexts:
        attributes.pop("context", None)

    def search(chosen: Sequence[ColumnTerms], cause: str | None) -> tuple[NamedGraph, NamedGraph]:
        # In the order of their names, so that the table's order of columns breaks no tie.
        own = sorted((x.reading for x in chosen), key=lambda reading: reading.column)
        coded = code_wide(source.engine, wide_rows(source, own, attributes), fine=True)
        about = _knowledge_of(options, readings, own, None if cause else question.outcome.name)
        # What the search has to say is about links, which this run does not show.
        quiet = replace(job, journal=Journal(is_quiet=True))
        wide = stage_wide_table(quiet, source, coded, counter.effort)
        graph = NamedGraph.of(link_columns(wide, about, quiet.journal))
        outcome = question.outcome.name
        if cause is None or graph.place[cause] < graph.place[outcome]:
            return graph, graph
        # What was seen to follow the outcome stays there. Left free, it often comes first of all.
        arrows = [(cause, outcome), *((outcome, x) for x in graph.effects_of(outcome) - {cause})]
        ordered = replace(
            about, require=[*about.require, *(f"{x}->{y}" for x, y in sorted(arrows))]
        )
        try:
            return graph, NamedGraph.of(link_columns(wide, ordered, quiet.journal))
        except UsageError:
            # The user has ruled that arrow out.
            return graph, graph

    effects = ColumnEffects(counter, columns, question, knowledge, options.adjust_for, journal)
    # The user's own cut-offs say exactly what counts as a link.
    only_linked = not options.changed().keys().isdisjoint(CUTOFF_OPTIONS)
    if not counter.yy:
        journal.warn(
            f"{question.outcome.name!r} does not vary among like rows, so nothing moves it."
        )
        found = []
    elif question.causes:
        found = list(effects.of_causes(search))
    else:
        found = list(effects.of_drivers(search, only_linked=only_linked))
    if counter.yy and not found:
        journal.note(
            f"No effects: no column is clearly linked with {question.outcome.name!r}. Mine more "
            "rows, or ask for one column's effect with --cause."
        )
    return effect_rows(found, job.resources, options.top), counter


def _only_named(source: Source, options: Options) -> Options:
    """With both `--cause` and `--given`, return options that read no other column."""
    named = [str(options.outcome), *options.cause, *options.given, *options.baseline]
    names = {fold(each) for name in named for each in (name, name.partition("=")[0])}
    columns = chosen_columns(source, options)
    unnamed = [column for column in columns if fold(column) not in names]
    found = all({fold(x), fold(x.partition("=")[0])} & {*map(fold, columns)} for x in named)
    if not (options.cause and options.given and found):
        return options
    return replace(options, exclude=(*options.exclude, *unnamed))


def _knowledge_of(
    options: Options,
    every: Sequence[ColumnReading],
    kept: Sequence[ColumnReading],
    leaf: str | None,
) -> Options:
    """Return the options with only what they say about the `kept` columns, and one more leaf."""

    def column(name: str) -> str | None:
        reading = every[find_column(every, name)]
        return reading.column if reading in kept else None

    def arrows(written: Sequence[str]) -> list[str]:
        ends = Knowledge.of(Options(forbid=written), partial(select_columns, every)).forbidden
        pairs = [(every[x], every[y]) for x, y in sorted(ends)]
        return [f"{x.column}->{y.column}" for x, y in pairs if x in kept and y in kept]

    tiers = (written.partition(":") for written in options.tier)
    return replace(
        options,
        root=[*filter(None, map(column, options.root))],
        leaf=[*filter(None, [*map(column, options.leaf), leaf])],
        tier=[f"{tier}:{column(name)}" for tier, _, name in tiers if column(name)],
        forbid=arrows(options.forbid),
        require=arrows(options.require),
        target=(),
    )
