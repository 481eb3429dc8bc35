"""Staging items for `test`, as columns that say whether a basket holds each."""

from collections.abc import Sequence

import numpy as np

from dbmine.counting.coding.coder import code_source
from dbmine.counting.items.census import Census
from dbmine.counting.tables.coded_rows import CodedRows
from dbmine.counting.tables.column_staging import stage_flags
from dbmine.errors import UsageError
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.resources import Resources
from dbmine.sources.source import Source

_MOST_ITEMS = 300


def stage_tested_items(
    source: Source,
    named: Sequence[str],
    options: Options,
    journal: Journal,
    resources: Resources,
    *,
    every: bool,
) -> tuple[CodedRows, int]:
    """Stage any `adjust_for` columns, the named items, and with `every` all other frequent ones.

    Return the staged rows and the number of baskets.
    """
    census = Census(code_source(source, options, journal, resources), source.name)
    items = census.choose_items(options.min_count, options.min_support, also=named)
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
    flags = census.flags_sql(items.codes[chosen].tolist())
    return stage_flags(source, flags, names, options.adjust_for)
