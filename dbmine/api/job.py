"""One run on an open source: from its options to its summary."""

import json
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime
from functools import cached_property
from itertools import combinations
from typing import Any

from dbmine.counting.adjustment import adjusts_size
from dbmine.counting.coding import code_source
from dbmine.counting.contingency import TableCounter
from dbmine.counting.counter import Counter, Effort
from dbmine.counting.staging import Staging
from dbmine.counting.variables import stage_columns, stage_items
from dbmine.errors import UsageError
from dbmine.journal import Journal, progress
from dbmine.masking import mask
from dbmine.miners.columns import independence
from dbmine.miners.empty import why_empty
from dbmine.miners.explain import EXPLAINING_TABLES, explain
from dbmine.miners.search import Search, tests_edges, uses_mirrors
from dbmine.miners.shared.cutoffs import Cutoffs
from dbmine.miners.shared.run import Run
from dbmine.options import ALGORITHMS, Options
from dbmine.output.explanation import Explanation
from dbmine.output.results import Results, Summary
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.resources import Resources
from dbmine.sources.columns import chosen_columns
from dbmine.sources.guess import settle_layout
from dbmine.sources.habits import suggest_context
from dbmine.sources.layouts import needed_columns
from dbmine.sources.recount import recount_sql
from dbmine.sources.source import Source
from dbmine.version import FORMAT_VERSION, VERSION


class Job:
    """Stages the source, searches it, and sums up. Use it inside `source.engine.run()`."""

    def __init__(
        self, command: str, source: Source, options: Options, resources: Resources, journal: Journal
    ) -> None:
        self.command = command
        self.options = options
        self._source = source
        self.resources = resources
        self.journal = journal
        self.budget_words = options.budget_words or resources.default_budget_words
        # The two items or columns that `explain` or `test` is about.
        self._names: Sequence[str] = ()
        self._started = datetime.now(UTC)
        self._clock = time.perf_counter()
        # Cut-offs at odds with each other are refused before any work is done.
        Cutoffs.of(options)
        allowed = ("auto", *ALGORITHMS.get(command, (options.algorithm,)))
        if options.algorithm not in allowed:
            raise UsageError(
                f"--algorithm for {command} must be one of {', '.join(allowed)}, "
                f"not {options.algorithm!r}."
            )

    @cached_property
    def source(self) -> Source:
        """The source with its layout settled, and the same rows for the whole run."""
        self.options = settle_layout(
            self._source, self.options, self.journal, self.command, self._names
        )
        return self._source.steady(needed_columns(self._source, self.options))

    def counter(self, *, adjusted: bool, mirrors: bool, also: Sequence[str]) -> Counter:
        """Stage the source. Only if `adjusted` do the options on size and context apply."""
        source, options = self.source, self.options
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
        progress("Reading baskets")
        coded = code_source(source, options, self.journal)
        staging = Staging(coded, options, source.name, mirrors=mirrors, also=also)
        staging.stratify(by_size=adjusts_size(staging, options.adjust_size or "off", self.journal))
        if adjusted:
            suggest_context(self._source, self.options, self.journal, self.command, also)
        items = staging.items
        self.journal.say_dropped()
        self.journal.note(
            f"{items.n:,} baskets; {items.reaching_support:,} items are in at least "
            f"{items.min_count:,} of them."
        )
        return Counter(staging, self.budget_words, options.shape)

    def table_counter(
        self, named: Sequence[str], *, every: bool, all_required: bool = False
    ) -> TableCounter:
        """Stage the `named` columns or items for tests, and with `every` all the others."""
        source, options = self._source, self.options
        if source.is_lines or options.layout not in (None, "wide"):
            source = self.source
            plain = replace(self.options, adjust_size="off", adjust_for=())
            variables = stage_items(source, named, plain, self.journal, every=every)
            return TableCounter(variables, self.budget_words)
        required = [source.column(name) for name in named]
        if len(set(required)) < len(required):
            raise UsageError("A test needs different columns as X, Y and --given.")
        others = [x for x in chosen_columns(source, options) if every and x not in required]
        source = source.steady([*required, *others, *options.named_columns])
        if all_required:
            required, others = [*required, *others], []
        variables = stage_columns(source, required, others, options, self.journal)
        return TableCounter(variables, self.budget_words)

    def test(self, pair: tuple[str, str] | None, given: Sequence[str]) -> Results:
        """Test one pair, or with None all pairs."""
        if self.options.method == "homogeneous" and not given:
            raise UsageError("--method homogeneous compares strata, so it needs --given.")
        self._names = pair or ()
        counter = self.table_counter([*given, *(pair or ())], every=pair is None)
        variables = counter.variables
        tested = range(len(given), len(variables.names))
        order = tested if pair else sorted(tested, key=variables.names.__getitem__)
        if not (pairs := list(combinations(order, 2))):
            raise UsageError("--all-pairs needs two columns besides those of --given.")
        rows = Rows(TABLES["test"], self.resources, self.options.top)
        independence.add_rows(rows, counter, pairs, range(len(given)), self.options, self.journal)
        self.journal.say_dropped()
        return self.results(
            {"test": rows}, counter.effort, baskets=variables.baskets, items=len(variables.names)
        )

    def explain(self, a: str, b: str) -> Explanation:
        """Say why two items go together."""
        self._names = (a, b)
        self.options = replace(self.options, target=(a,), top=None)
        search = self.search(EXPLAINING_TABLES, also=(a, b))
        return explain(search, a, b, self._recount_sql)

    def _recount_sql(self, has_a: str, has_b: str, answered: list[str]) -> str:
        source = self.source
        if answered:
            rows = f"(SELECT * FROM {source.own_table} AS source WHERE {' AND '.join(answered)})"
            source = replace(source, own_table=rows)
        return recount_sql(source, self.options, has_a, has_b)

    def search(self, tables: Collection[str], also: Sequence[str] = ()) -> Search:
        """Stage the source for a search for `tables`, with the items in `also` however rare."""
        counter = self.counter(
            adjusted=tests_edges(tables, self.options), mirrors=uses_mirrors(tables), also=also
        )
        cutoffs = Cutoffs.of(self.options, by_size=counter.by_size)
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
            adjusted_for = run.adjusted_for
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
        options = self.options.changed()
        if self.options.query:
            options["query"] = mask(self.options.query)
        summary = Summary(
            version=VERSION,
            format_version=FORMAT_VERSION,
            command=self.command,
            started=self._started.isoformat(timespec="seconds"),
            source=self._source.name,
            engine=self._source.engine.name,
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
            seconds=round(time.perf_counter() - self._clock, 3),
            notes=self.journal.notes,
            warnings=self.journal.warnings,
        )
        return Results(rows, summary, self.resources, self._source.files)
