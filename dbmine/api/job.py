"""What a run is asked to do, settled before it starts, and the summary that it ends with."""

import json
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

from dbmine.api.idle_options import note_idle_options
from dbmine.counting.effort import Effort
from dbmine.errors import UsageError
from dbmine.journal import Journal
from dbmine.masking import mask
from dbmine.miners.explain import EXPLAINING_TABLES
from dbmine.miners.mining import tests_edges
from dbmine.miners.shared.cutoffs import Cutoffs
from dbmine.options import ALGORITHMS, TABLE_COMMANDS, Options
from dbmine.output.results import Results, Summary
from dbmine.output.rows import Rows
from dbmine.resources import Resources
from dbmine.sources.guessing.layout import settle_layout
from dbmine.sources.layouts.relations import needed_columns
from dbmine.sources.source import Source, fold
from dbmine.version import FORMAT_VERSION, VERSION

# The tables that a command needs, unless they are just the one of its own name.
_TABLES = {"mine": TABLE_COMMANDS, "plan": TABLE_COMMANDS, "explain": EXPLAINING_TABLES}


@dataclass(frozen=True)
class Job:
    """One run of a command on an open source. Use it inside `source.engine.run()`."""

    command: str
    # The two items or columns that `explain` or `test` is about.
    names: Sequence[str]
    tables: Sequence[str]
    source: Source
    # The user's options with the layout, for the summary; and those of them that the run obeys.
    asked: Options
    options: Options
    resources: Resources
    journal: Journal
    # In seconds since 1970.
    started: float
    # Whether the table's flags are also mined as baskets, beside this job's search among columns.
    beside_baskets: bool = False

    @classmethod
    def start(
        cls,
        command: str,
        names: Sequence[str],
        source: Source,
        given: Options,
        resources: Resources,
        journal: Journal,
    ) -> "Job":
        """Check the `given` options and settle them. Nothing changes them afterwards."""
        started, tables = time.time(), _TABLES.get(command, (command,))
        _check(command, given)
        if command == "test" and compares_columns(source, given):
            note_idle_options(command, source, given, journal, of_pair=bool(names))
            return cls(command, names, tables, source, given, given, resources, journal, started)
        if command == "mine" and given.outcome:
            tables = (*tables, "effects")
        if "effects" in tables and not given.layout and _names_a_column(source, str(given.outcome)):
            given = replace(given, wide=True)
        options = asked = settle_layout(source, given, journal, command, names)
        dated = command == "items" or tests_edges(tables, asked.theta)
        if asked.time and dated and asked.layout == "wide":
            raise UsageError(
                "--time is for baskets. With --wide, a date is a column like any other."
            )
        note_idle_options(command, source, asked, journal, of_pair=bool(names))
        if command == "explain":
            # An explanation is read from all the findings that involve its first item.
            options = replace(asked, target=names[:1], top=None)
        if "effects" in tables:
            options = _with_outcome_last(asked)
        if command != "test" and not tests_edges(tables, asked.theta):
            options = _unadjusted(asked, journal)
        options = options if dated else replace(options, time=None)
        return cls(command, names, tables, source, asked, options, resources, journal, started)

    @property
    def budget_words(self) -> int:
        """The most counters that one pass may hold."""
        return self.options.budget_words or self.resources.default_budget_words

    def steady_source(self) -> Source:
        """Return the columns that the layout needs, with the same rows until the run ends."""
        return self.source.steady(needed_columns(self.source, self.asked))

    def results(
        self,
        rows: Mapping[str, Rows],
        effort: Effort,
        *,
        baskets: int,
        items: int,
        thresholds: Mapping[str, Any] | None = None,
        adjusted_for: Collection[str] = (),
        strong_pairs: int = 0,
        triple_candidates: int = 0,
    ) -> Results:
        """End the run: return its tables with a summary, of which the keywords are fields."""
        options = self.asked.changed()
        if self.asked.query:
            options["query"] = mask(self.asked.query)
        summary = Summary(
            version=VERSION,
            format_version=FORMAT_VERSION,
            command=self.command,
            started=datetime.fromtimestamp(self.started, UTC).isoformat(timespec="seconds"),
            source=self.source.name,
            engine=self.source.engine.name,
            # Through JSON, so that it equals what is read back from a stored result.
            options=json.loads(json.dumps(options)),
            thresholds=dict(thresholds or {}),
            adjusted_for=list(adjusted_for),
            baskets=baskets,
            items=items,
            rows_dropped=self.journal.rows_dropped,
            columns=self.journal.columns,
            budget_words=self.budget_words,
            passes=effort.passes,
            largest_pass_words=effort.largest_pass_words,
            pair_requests=effort.pair_requests,
            strong_pairs=strong_pairs,
            triple_candidates=triple_candidates,
            triple_requests=effort.triple_requests,
            rows={name: len(table) for name, table in rows.items()},
            seconds=round(time.time() - self.started, 3),
            notes=self.journal.notes,
            warnings=self.journal.warnings,
            snapshot=dict(self.source.snapshot),
            ranges=self.journal.ranges,
        )
        return Results(rows, summary, self.resources, self.source.files)


def compares_columns(source: Source, options: Options) -> bool:
    """Say whether `test` compares the table's own columns, as it does unless given a layout."""
    return not source.is_lines and options.layout in (None, "wide")


def _check(command: str, options: Options) -> None:
    """Refuse cut-offs at odds with each other, or another command's algorithm, before any work."""
    Cutoffs.of(options)
    if not options.outcome and (command == "effects" or (command == "mine" and options.cause)):
        raise UsageError("Name what to explain with --outcome: a column, COL=VALUE or an item.")
    allowed = ("auto", *ALGORITHMS.get(command, (options.algorithm,)))
    if options.algorithm not in allowed:
        raise UsageError(
            f"--algorithm for {command} must be one of {', '.join(allowed)}, "
            f"not {options.algorithm!r}."
        )


def _names_a_column(source: Source, name: str) -> bool:
    """Say whether a name, or its part before `=`, is that of one of the source's own columns."""
    names = {fold(name), fold(name.partition("=")[0])}
    return not source.is_lines and not names.isdisjoint(map(fold, source.columns))


def _with_outcome_last(options: Options) -> Options:
    """Return the options with the outcome as a leaf, unless they say what may follow from it."""
    name = str(options.outcome)
    name = name.partition("=")[0] if options.layout == "wide" else name
    placed = [x.partition(":")[2] for x in options.tier] + [
        x.split("->")[0] for x in options.require
    ]
    return (
        options if fold(name) in map(fold, placed) else replace(options, leaf=(*options.leaf, name))
    )


def _unadjusted(options: Options, journal: Journal) -> Options:
    """Return the options for tables that count items as they stand, and warn of what is dropped."""
    if options.adjust_for or options.adjust_size == "on":
        journal.warn(
            "--adjust-size and --adjust-for apply to C- and U-edges and what rests on them, so "
            "this result is not adjusted."
        )
    contexts = options.adjust_for if options.layout == "wide" else ()
    return replace(options, adjust_size="off", adjust_for=(), exclude=(*options.exclude, *contexts))
