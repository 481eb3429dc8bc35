"""`test` under `--split`: each answer to a question with several becomes a column of its own."""

from collections.abc import Sequence
from dataclasses import replace

from dbmine.api.job import Job
from dbmine.engines.base import Kind
from dbmine.journal import Journal
from dbmine.sources.layouts.weights import weight_sql
from dbmine.sources.source import Source, fold
from dbmine.sources.wide.readings import NO
from dbmine.sources.wide.table import chosen_columns, read_columns


def with_answers(job: Job, given: Sequence[str]) -> Job:
    """Return the job on a source that also has a column `question=answer` for each answer.

    Among all pairs, the answers take their question's place. A question that is named stays whole.
    """
    source, options = job.source, job.options
    names = [fold(name) for name in (*job.names, *given)]
    named = [x for x in source.columns if fold(x) in names]
    asked = [x for x in source.columns if any(name.startswith(f"{fold(x)}=") for name in names)]
    wanted = [
        *dict.fromkeys([*named, *asked, *([] if job.names else chosen_columns(source, options))])
    ]
    if not (texts := [x for x in wanted if source.columns[x] is Kind.TEXT]):
        return job
    source, heard = source.steady([*wanted, *options.named_columns]), Journal(is_quiet=True)
    own = replace(options, column=texts, exclude=(), exclude_item=())
    readings = read_columns(source, own, heard, weight_sql(source, options))
    if not (answers := [x for x in readings if x.column not in source.columns]):
        return job
    questions = [x for x in texts if any(y.column.startswith(f"{x.strip()}=") for y in answers)]
    for question in (x for x in questions if x in named):
        example = next(x.column for x in answers if x.column.startswith(f"{question.strip()}="))
        job.journal.note(
            f"{question!r} is tested by its whole cells. For one answer, name it as {example!r}."
        )
    engine = source.engine
    flags = (
        f"CASE {x.code} WHEN 0 THEN 'yes' WHEN {NO} THEN 'no' END AS {engine.quote(x.column)}"
        for x in answers
    )
    rows = engine.render("wide/add_columns", rows=source.relation, columns=", ".join(flags))
    columns = {**source.columns, **{x.column: Kind.TEXT for x in answers}}
    widened = Source(engine, rows, columns, source.name, source.own_table, aliases=source.aliases)
    options = replace(
        options,
        column=options.column and (*options.column, *(x.column for x in answers)),
        exclude=(*options.exclude, *(x for x in questions if x not in named)),
    )
    return replace(job, source=widened, options=options)
