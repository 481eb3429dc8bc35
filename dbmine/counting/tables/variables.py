"""Staging for independence tests: columns, or items, become small integer codes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from dbmine.counting.coding.coder import code_source
from dbmine.counting.items.staging import Staging
from dbmine.engines.base import Engine
from dbmine.errors import InputError, UsageError
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.sources.layouts.weights import weight_sql
from dbmine.sources.source import Source
from dbmine.sources.wide.values import Values, code_sql, read_values

_MOST_VALUES = 100_000
# Beyond this many values, a join is quicker than a CASE.
_MOST_CASES = 100
_MOST_ITEMS = 300


@dataclass(frozen=True)
class Variables:
    """A work table (v0, v1, ..., n): a row for each combination of codes that occurs."""

    engine: Engine
    table: str
    names: list[str]
    # For each variable, how many codes it has.
    levels: list[int]
    rows: int
    baskets: int

    @classmethod
    def stage(
        cls, source: Source, coded: str, names: Sequence[str], levels: Sequence[int]
    ) -> "Variables":
        """Collapse the equal rows of a query with those columns."""
        engine, columns = source.engine, ", ".join(f"v{i}" for i in range(len(names)))
        table = engine.create(
            "variables",
            f"SELECT {columns}, CAST(sum(n) AS BIGINT) AS n FROM ({coded}) AS coded "
            f"WHERE n > 0 GROUP BY {columns}",
        )
        totals = engine.fetch("count rows", f"SELECT count(*), CAST(sum(n) AS BIGINT) FROM {table}")
        rows, baskets = (column[0].as_py() for column in totals.columns)
        if not rows:
            raise InputError(f"{source.name} has no rows. Check the source and any --query.")
        return cls(engine, table, list(names), list(levels), rows, baskets)


def stage_columns(
    source: Source,
    required: Sequence[str],
    optional: Sequence[str],
    options: Options,
    journal: Journal,
) -> Variables:
    """The columns as variables. One that is not categorical is refused, or skipped if optional."""
    engine, weight = source.engine, weight_sql(source, options)
    names, levels, codes, joins = [], [], [], []
    for values in read_values(source, [*required, *optional], options, weight, _MOST_VALUES):
        if values.distinct > _MOST_VALUES or (
            values.nearly_unique and not _weighty(values, weight)
        ):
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
            codes.append(code_sql(source, values.column, known))
        else:
            lookup = pa.table({"dbmine_text": list(known), "dbmine_code": list(known.values())})
            table = engine.upload("codes", lookup)
            joins.append(
                f"LEFT JOIN {table} ON {table}.dbmine_text = {source.text_sql(values.column)}"
            )
            codes.append(f"{table}.dbmine_code")
        names.append(values.column)
        levels.append(len(places))
    if len(names) < 2:
        raise InputError(f"{source.name} has fewer than two categorical columns to test.")
    columns = ", ".join(f"{code} AS v{i}" for i, code in enumerate(codes))
    coded = (
        f"SELECT {columns}, {weight or 1} AS n FROM {source.relation} AS source {' '.join(joins)}"
    )
    return Variables.stage(source, coded, names, levels)


def stage_items(
    source: Source, named: Sequence[str], options: Options, journal: Journal, *, every: bool
) -> Variables:
    """The named items as variables, and with `every` all the other frequent ones."""
    staging = Staging(code_source(source, options, journal), options, source.name, also=named)
    items = staging.items
    chosen = [items.find(name, frequent=False) for name in named]
    if len(set(chosen)) < len(chosen):
        raise UsageError("A test needs different items as X, Y and --given.")
    if every:
        chosen += np.setdiff1d(np.arange(len(items)), chosen).tolist()
        if not 2 <= len(chosen) <= _MOST_ITEMS:
            raise UsageError(
                f"--all-pairs takes 2 to {_MOST_ITEMS} items, and {len(chosen):,} are frequent. "
                "Change --min-support, or use `dbmine pairs`, which tests any number."
            )
    names = items.labels.take(chosen).to_pylist()
    return Variables.stage(source, staging.flags_sql(chosen), names, [2] * len(chosen))


def _weighty(values: Values, weight: str | None) -> bool:
    """Whether rows may be cells of a table of counts, each value having but few of them."""
    return weight is not None and values.distinct <= _MOST_CASES
