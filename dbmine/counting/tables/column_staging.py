"""Staging columns as `CodedRows`: from a wide table's readings, from raw values, or from items."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from dbmine.counting.coding.coded_columns import CodedColumns
from dbmine.counting.tables.coded_rows import NO_CONTEXT, CodedColumn, CodedRows
from dbmine.engines.base import Engine
from dbmine.errors import InputError
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.sources.layouts.contexts import context_part_sql
from dbmine.sources.layouts.weights import weight_sql
from dbmine.sources.source import Source
from dbmine.sources.wide.readings import CALENDAR, ColumnReading
from dbmine.sources.wide.table import read_columns
from dbmine.sources.wide.values import code_sql, read_values

_MOST_VALUES = 100_000
# Beyond this many values, a join is quicker than a CASE.
_MOST_CASES = 100
# PostgreSQL allows 1,664 entries in a select list.
_COLUMNS_IN_SURVEY = 500

# By a number's or date's column and the name of a part, the place of that part's own column. A
# number has the part `value`. A date has `trend`, and perhaps `season`, `weekday` and `hour`.
Parts = dict[int, dict[str, int]]


def stage_readings(coded: CodedColumns) -> tuple[CodedRows, int, list[int], Parts]:
    """Stage a wide table's columns as they were read: flags, categories and ranges of numbers.

    A flag's values are yes and no. Any fine bins and parts of a calendar follow as more columns.
    Return the staged rows, the number of baskets, for each column the baskets that answered it, and
    the places of those further columns.
    """
    engine, weight = coded.engine, "weight" if "weight" in coded.attributes else "1"
    source = f"{coded.baskets} AS baskets"
    if weight != "1":
        source = f"(SELECT * FROM {source} WHERE {weight} > 0) AS baskets"
    rows, n, filled = _count_answers(coded, source, weight)
    columns, answered = [], []
    for i, reading in enumerate(coded.readings):
        name, count = reading.column.strip(), filled.get(i, n)
        values, code = reading.values, f"-cell{i}" if reading.kind == "flag" else f"cell{i}"
        if count < n and i not in coded.unanswered:
            # Here a blank says no, which is the last value.
            values = values if reading.kind == "flag" else [*values, "none"]
            code, count = f"coalesce({code}, {len(values) - 1})", n
        columns.append(CodedColumn(name, values, code, blanks=count < n))
        answered.append(count)
    parts: Parts = {}
    for i, reading in enumerate(coded.readings):
        for part, column in _fine_columns(i, reading).items() if coded.fine else ():
            parts.setdefault(i, {})[part] = len(columns)
            # A number has no value for "none", so here a blank stays one even under `--presence`.
            answered.append(filled.get(i, n))
            columns.append(column._replace(blanks=answered[-1] < n))
    context = NO_CONTEXT
    if "context" in coded.attributes:
        table, labels = _number_contexts(engine, "context", source)
        source += f" JOIN {table} AS contexts ON contexts.label = baskets.context"
        context = CodedColumn("context", labels, "contexts.code")
    staged = CodedRows.stage(engine, source, [*columns, context], rows=rows, weight=weight)
    return staged, n, answered, parts


def _fine_columns(place: int, reading: ColumnReading) -> dict[str, CodedColumn]:
    """Return by part the further columns that a number or a date was coded with."""
    name, means = reading.column.strip(), [repr(each.mean) for each in reading.fine]
    parts = {
        "trend" if reading.kind == "date" else "value": CodedColumn(name, means, f"fine{place}")
    }
    for part in reading.calendar:
        parts[part] = CodedColumn(f"{name} ({part})", CALENDAR[part], f"{part}{place}")
    return parts if reading.number else {}


def stage_categories(
    source: Source,
    required: Sequence[str],
    optional: Sequence[str],
    options: Options,
    journal: Journal,
) -> tuple[CodedRows, int]:
    """Stage columns with each of their values as a category. Return the rows and the baskets.

    A column with too many values is refused if it is `required`, and else left out with a warning.
    Under `--presence`, a quantity has the two values no and yes.
    """
    weight = weight_sql(source, options)
    columns, rows = [], f"{source.relation} AS source"
    flags = _presence_flags(source, [*required, *optional], options, weight)
    for values in read_values(source, [*required, *optional], options, weight, _MOST_VALUES):
        if values.column in flags:
            columns.append(CodedColumn(values.column, ["no", "yes"], flags[values.column]))
            continue
        # Weighted rows may be the cells of a table of counts, in which each value has few rows.
        may_be_counts = weight is not None and values.distinct <= _MOST_CASES
        if values.distinct > _MOST_VALUES or (values.nearly_unique and not may_be_counts):
            problem = (
                f"The column {values.column!r} has {values.distinct:,} values in {values.rows:,} "
                "rows, too many for a category"
            )
            if values.column in required:
                raise InputError(f"{problem}. Leave it out, or group its values with --query.")
            journal.warn(f"{problem}, so it is left out.")
            continue
        places = {level: place for place, level in enumerate(values.levels)}
        known = {text: places[label] for text, label in values.labels.items() if label is not None}
        if len(known) <= _MOST_CASES:
            code = code_sql(source, values.column, known)
        else:
            lookup = pa.table({"dbmine_text": list(known), "dbmine_code": list(known.values())})
            table = source.engine.upload("codes", lookup)
            rows += f" LEFT JOIN {table} ON {table}.dbmine_text = {source.text_sql(values.column)}"
            code = f"{table}.dbmine_code"
        columns.append(CodedColumn(values.column, values.levels, code, blanks=True))
    if len(columns) < 2:
        raise InputError(f"{source.name} has fewer than two categorical columns to test.")
    return _stage_and_count(source, rows, columns, weight or "1")


def _presence_flags(
    source: Source, names: Sequence[str], options: Options, weight: str | None
) -> dict[str, str]:
    """Return SQL that gives 0 or 1, by name, for the columns that `--presence` makes flags."""
    if not options.presence:
        return {}
    unnamed = [column for column in source.columns if column not in names]
    own = replace(options, column=names if options.column else (), exclude=unnamed, split=None)
    readings = read_columns(source, own, Journal(is_quiet=True), weight)
    return {
        x.column: f"CASE WHEN {x.code} = 0 THEN 1 ELSE 0 END" for x in readings if x.kind == "flag"
    }


def stage_flags(
    source: Source, flags: str, names: Sequence[str], contexts: Sequence[str]
) -> tuple[CodedRows, int]:
    """Stage a query whose v0, v1, ... are 0 or 1 and whose n is a weight, as `stage_categories`.

    The columns named `contexts`, whose values the query has in `context`, are staged first.
    """
    engine = source.engine
    stored = engine.create("flags", flags) if contexts else f"({flags})"
    columns, rows = [], f"{stored} AS flags"
    for place, name in enumerate(contexts, 1):
        value = context_part_sql(engine, place)
        table, labels = _number_contexts(engine, value, stored)
        rows += f" JOIN {table} AS contexts{place} ON contexts{place}.label = {value}"
        columns.append(CodedColumn(name, labels, f"contexts{place}.code"))
    columns += [CodedColumn(name, ["no", "yes"], f"v{i}") for i, name in enumerate(names)]
    return _stage_and_count(source, rows, columns, "n")


def _number_contexts(engine: Engine, context: str, rows: str) -> tuple[str, list[str]]:
    """Upload a table (label, code) of the values of the SQL `context`; return it and the labels."""
    sql = engine.render("tables/list_contexts", context=context, rows=rows)
    # Sorted here, so that all engines number them alike.
    labels = engine.fetch("read contexts", sql).sort_by("label")["label"].cast(pa.string())
    codes = pa.table({"label": labels, "code": np.arange(len(labels), dtype=np.int32)})
    return engine.upload("contexts", codes), labels.to_pylist()


def _stage_and_count(
    source: Source, rows: str, columns: Sequence[CodedColumn], weight: str
) -> tuple[CodedRows, int]:
    """Stage rows whose number is not known yet, and then count them and their baskets."""
    engine, kept = source.engine, rows if weight == "1" else f"{rows} WHERE {weight} > 0"
    staged = CodedRows.stage(engine, kept, [*columns, NO_CONTEXT], rows=0, weight=weight)
    totals = engine.fetch("count rows", engine.render("tables/count_coded_rows", rows=staged.table))
    stored, n = (column[0].as_py() for column in totals.columns)
    if not stored:
        raise InputError(f"{source.name} has no rows. Check the source and any --query.")
    return replace(staged, rows=stored), n


def _count_answers(
    coded: CodedColumns, source: str, weight: str
) -> tuple[int, int, dict[int, int]]:
    """Count the rows, the baskets, and by column that may have blanks the baskets without one."""

    def tally(value: str) -> str:
        if weight == "1":
            return f"count({value})"
        return f"CAST(sum(CASE WHEN {value} IS NULL THEN 0 ELSE weight END) AS BIGINT)"

    gapped = [i for i, reading in enumerate(coded.readings) if not reading.is_full]
    found: dict[int, int] = {}
    for start in range(0, len(gapped) or 1, _COLUMNS_IN_SURVEY):
        places = gapped[start : start + _COLUMNS_IN_SURVEY]
        tallies = [f"{tally('1')} AS n", *(f"{tally(f'cell{i}')} AS n{i}" for i in places)]
        sql = coded.engine.render("tables/count_answers", rows=source, tallies=", ".join(tallies))
        rows, n, *rest = (x[0].as_py() for x in coded.engine.fetch("count answers", sql).columns)
        found |= zip(places, rest, strict=True)
    if not rows:
        raise InputError("The source has no rows. Check it and any --query.")
    return rows, n, found
