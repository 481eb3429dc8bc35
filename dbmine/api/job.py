"""One run on an open source: from its options to its summary."""

import json
import time
from collections.abc import Collection, Mapping
from dataclasses import asdict, replace
from datetime import UTC, datetime
from typing import Any

from dbmine.counting.counter import Counter, Effort
from dbmine.counting.staging import Staging
from dbmine.errors import UsageError
from dbmine.journal import Journal
from dbmine.miners.cutoffs import Cutoffs
from dbmine.miners.empty import why_empty
from dbmine.miners.run import Run
from dbmine.miners.search import Search, tests_edges, uses_mirrors
from dbmine.options import ALGORITHMS, Options
from dbmine.output.results import Results, Summary
from dbmine.output.rows import Rows
from dbmine.resources import Resources
from dbmine.sources.guess import settle_layout
from dbmine.sources.source import Source
from dbmine.version import FORMAT_VERSION, VERSION


class Job:
    """Stages the source, searches it, and sums up. Use it inside `source.engine.run()`."""

    def __init__(
        self, command: str, source: Source, options: Options, resources: Resources, journal: Journal
    ) -> None:
        self.command = command
        self.source = source
        self.options = options
        self.resources = resources
        self.journal = journal
        self.budget_words = options.budget_words or resources.default_budget_words
        self._started = datetime.now(UTC)
        self._clock = time.perf_counter()
        allowed = ("auto", *ALGORITHMS.get(command, (options.algorithm,)))
        if options.algorithm not in allowed:
            raise UsageError(
                f"--algorithm for {command} must be one of {', '.join(allowed)}, "
                f"not {options.algorithm!r}."
            )

    def counter(self, *, adjusted: bool = False, mirrors: bool = True) -> Counter:
        """Stage the source. Only if `adjusted` do the options on size and context apply."""
        options = self.options = settle_layout(self.source, self.options, self.journal)
        if adjusted:
            default = "auto" if options.tests == "strict" else "off"
            options = replace(options, adjust_size=options.adjust_size or default)
        else:
            if options.adjust_for or options.adjust_size == "on":
                self.journal.warn(
                    "--adjust-size and --adjust-for apply to C- and U-edges and what rests on "
                    "them, so this result is not adjusted."
                )
            contexts = options.adjust_for if options.layout == "wide" else ()
            exclude = (*options.exclude, *contexts)
            options = replace(options, adjust_size="off", adjust_for=(), exclude=exclude)
        staging = Staging(self.source, options, self.journal, mirrors=mirrors)
        items = staging.items
        self.journal.note(
            f"{items.n:,} baskets; {items.reaching_support:,} items are in at least "
            f"{items.min_count:,} of them."
        )
        return Counter(staging, self.budget_words, options.shape)

    def search(self, tables: Collection[str]) -> Search:
        """Stage the source for a search for `tables`."""
        cutoffs = Cutoffs.of(self.options)
        counter = self.counter(
            adjusted=tests_edges(tables, self.options), mirrors=uses_mirrors(tables)
        )
        return Search(Run(counter, self.options, cutoffs, self.resources, self.journal), tables)

    def mine(self, tables: Collection[str]) -> Results:
        """Find `tables`."""
        search = self.search(tables)
        search.count_pairs()
        rows = {table: search.rows(table) for table in tables}
        for table in tables:
            if not len(rows[table]):
                self.journal.note(why_empty(search, table))
        run = search.run
        thresholds: dict[str, Any] = {"min_count": run.items.min_count, **run.thresholds}
        adjusted_for = []
        if tests_edges(tables, self.options):
            thresholds |= asdict(run.cutoffs)
            adjusted_for = ["basket size"] * run.counter.staging.by_size + [*run.options.adjust_for]
        return self.results(
            rows,
            run.counter.effort,
            baskets=run.items.n,
            items=run.items.reaching_support,
            thresholds=thresholds,
            adjusted_for=adjusted_for,
            strong_pairs=run.strong_pairs,
            triple_candidates=run.triple_candidates,
        )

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
        """The tables, with the run's summary."""
        summary = Summary(
            version=VERSION,
            format_version=FORMAT_VERSION,
            command=self.command,
            started=self._started.isoformat(timespec="seconds"),
            source=self.source.name,
            engine=self.source.engine.name,
            # Through JSON, so that it equals what is read back from a stored result.
            options=json.loads(json.dumps(self.options.changed())),
            thresholds=dict(thresholds or {}),
            adjusted_for=list(adjusted_for),
            baskets=baskets,
            items=items,
            rows_dropped=self.journal.rows_dropped,
            budget_words=self.budget_words,
            passes=effort.passes,
            largest_pass_words=effort.largest_pass_words,
            pair_requests=effort.pair_requests,
            strong_pairs=strong_pairs,
            triple_candidates=triple_candidates,
            triple_requests=effort.triple_requests,
            rows={name: len(table) for name, table in rows.items()},
            seconds=round(time.perf_counter() - self._clock, 3),
            notes=self.journal.notes,
            warnings=self.journal.warnings,
        )
        return Results(rows, summary)
