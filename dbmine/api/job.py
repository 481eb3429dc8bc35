"""One run on an open source: from its options to its summary."""

import json
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime
from functools import cached_property, partial
from itertools import combinations
from typing import Any

from dbmine.api.reading import Reading
from dbmine.api.tested_items import stage_items
from dbmine.counting.effort import Effort
from dbmine.counting.tables.cell_counter import CellCounter
from dbmine.counting.tables.column_staging import stage_categories
from dbmine.errors import UsageError
from dbmine.journal import Journal
from dbmine.masking import mask
from dbmine.miners.columns.category_test import CategoryTest, add_rows
from dbmine.miners.columns.discovery import ColumnGraph, find_graph
from dbmine.miners.columns.links import link_rows
from dbmine.miners.columns.naming import select_columns
from dbmine.miners.empty import why_empty, why_no_column_links
from dbmine.miners.explain import EXPLAINING_TABLES, explain
from dbmine.miners.explain_columns import explain_columns
from dbmine.miners.search import Search, tests_edges
from dbmine.miners.shared.cutoffs import Cutoffs
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.miners.shared.run import Run
from dbmine.options import ALGORITHMS, Options
from dbmine.output.explanation import Explanation
from dbmine.output.results import Results, Summary
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.resources import Resources
from dbmine.sources.guessing.habits import suggest_context
from dbmine.sources.guessing.layout import settle_layout
from dbmine.sources.layouts.relations import needed_columns
from dbmine.sources.source import Source
from dbmine.sources.wide.table import chosen_columns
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

    def read(self, tables: Collection[str]) -> Reading:
        """Read the source for a search for `tables`."""
        source = self.source
        reading = Reading(source, self.options, tables, self.budget_words, self.journal)
        if tests_edges(tables, self.options):
            suggest_context(self._source, self.options, self.journal, self.command, self._names)
        return reading

    def table_counter(
        self, named: Sequence[str], *, every: bool, all_required: bool = False
    ) -> CellCounter:
        """Stage the `named` columns or items for tests, and with `every` all the others."""
        source, options = self._source, self.options
        if source.is_lines or options.layout not in (None, "wide"):
            source = self.source
            plain = replace(self.options, adjust_size="off", adjust_for=())
            staged = stage_items(source, named, plain, self.journal, every=every)
            return CellCounter(*staged, self.budget_words)
        required = [source.column(name) for name in named]
        if len(set(required)) < len(required):
            raise UsageError("A test needs different columns as X, Y and --given.")
        others = [x for x in chosen_columns(source, options) if every and x not in required]
        source = source.steady([*required, *others, *options.named_columns])
        if all_required:
            required, others = [*required, *others], []
        staged = stage_categories(source, required, others, options, self.journal)
        return CellCounter(*staged, self.budget_words)

    def test(self, pair: tuple[str, str] | None, given: Sequence[str]) -> Results:
        """Test one pair, or with None all pairs."""
        if self.options.method == "homogeneous" and not given:
            raise UsageError("--method homogeneous compares strata, so it needs --given.")
        self._names = pair or ()
        counter = self.table_counter([*given, *(pair or ())], every=pair is None)
        tested = range(len(given), len(counter.names))
        order = tested if pair else sorted(tested, key=counter.names.__getitem__)
        if not (pairs := list(combinations(order, 2))):
            raise UsageError("--all-pairs needs two columns besides those of --given.")
        rows = Rows(TABLES["test"], self.resources, self.options.top)
        test = CategoryTest(counter, self.options.method, self.options.df, self.journal)
        questions = [(*pair, *range(len(given))) for pair in pairs]
        add_rows(rows, test, questions, self.options.correction or "bonferroni")
        self.journal.say_dropped()
        return self.results(
            {"test": rows}, counter.effort, baskets=counter.n, items=len(counter.names)
        )

    def explain(self, a: str, b: str) -> Explanation:
        """Say why two items, or two columns, go together."""
        self._names = (a, b)
        self.options = replace(self.options, target=(a,), top=None)
        reading = self.read(EXPLAINING_TABLES)
        if not reading.names_items(self._names):
            columns = self._column_search(reading)
            return explain_columns(columns, a, b, reading.columns_sql, self.options, self.resources)
        reading.also = self._names
        return explain(self._search(reading, EXPLAINING_TABLES), a, b, reading.items_sql)

    def search(self, tables: Collection[str]) -> Search:
        """Stage the source for a search for `tables`."""
        return self._search(self.read(tables), tables)

    def mine(self, tables: Collection[str]) -> Results:
        """Find `tables`."""
        reading = self.read(tables)
        if set(tables) == {"links"} and reading.by_columns:
            return self._links_of_columns(reading)
        search = self._search(reading, tables)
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

    def _search(self, reading: Reading, tables: Collection[str]) -> Search:
        cutoffs = Cutoffs.of(self.options, by_size=reading.items.by_size)
        run = Run(reading.items, self.options, cutoffs, self.resources, self.journal)
        wanted = "links" in tables or ("arrows" in tables and cutoffs.strict)
        by_columns = wanted and self.command != "plan" and reading.by_columns
        return Search(run, tables, self._column_search(reading) if by_columns else None)

    def _column_search(self, reading: Reading) -> ColumnGraph:
        select = partial(select_columns, reading.columns.readings)
        knowledge = Knowledge.of(self.options, select)
        select(self.options.target)
        # The papers have no graph of columns, so their preset has no say in it.
        cutoffs = Cutoffs.of(replace(self.options, tests="strict"))
        return find_graph(reading.columns, reading.dummies, knowledge, cutoffs, self.journal)

    def _links_of_columns(self, reading: Reading) -> Results:
        """They need no items, so none are staged."""
        search = self._column_search(reading)
        rows = link_rows(search.counter, search.links, self.options, self.resources)
        if not len(rows):
            self.journal.note(why_no_column_links(self.options))
        return self.results(
            {"links": rows},
            reading.effort,
            baskets=search.counter.n,
            items=sum(len(each.labels) for each in search.counter.readings),
            thresholds=asdict(search.cutoffs),
            adjusted_for=self.options.adjust_for,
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
            snapshot=dict(self._source.snapshot),
        )
        return Results(rows, summary, self.resources, self._source.files)
