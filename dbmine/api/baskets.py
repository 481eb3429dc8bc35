"""`dbmine.open`, and the baskets that it returns."""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Concatenate, ParamSpec, Self, TypeVar, cast

import pyarrow as pa

from dbmine.api.job import Job
from dbmine.errors import UsageError, near_matches
from dbmine.journal import Journal
from dbmine.miners.plan import Plan, plan
from dbmine.options import TABLE_COMMANDS, MiningOptions, Options
from dbmine.output.destinations import PREFIX, expected_tables, stored_tables
from dbmine.output.explanation import Explanation
from dbmine.output.results import Results, Summary
from dbmine.output.schemas import TABLES
from dbmine.resources import Resources
from dbmine.sources.opening import open_source
from dbmine.sources.source import Source

Keywords = ParamSpec("Keywords")
Returned = TypeVar("Returned")


def _keywords_of(
    options: Callable[Keywords, object],
) -> Callable[[Callable[..., Returned]], Callable[Concatenate[Any, Keywords], Returned]]:
    """Tell type checkers and editors that a function's `**options` are this class's fields."""
    return lambda function: cast(Any, function)


def _signature_of(
    method: Callable[Keywords, object],
) -> Callable[[Callable[..., Returned]], Callable[Keywords, Returned]]:
    """Give a method that passes its arguments on the signature of the one that takes them."""

    def signed(function: Any) -> Any:
        returned = inspect.signature(function).return_annotation
        function.__signature__ = inspect.signature(method).replace(return_annotation=returned)
        return function

    return signed


class Baskets:
    """An open source. Each method is one run, which stages the source's current rows once.

    Every method takes the mining options as keywords. They override those given to `open`.
    """

    def __init__(
        self, source: Source, options: Options, resources: Resources, journal: Journal
    ) -> None:
        self.source = source
        # The summary of the latest run.
        self.summary: Summary | None = None
        self._options = options
        self._resources = resources
        self._journal = journal
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<dbmine.Baskets {self.source.name} on {self.source.engine.name}>"

    def close(self) -> None:
        """Remove what dbmine made. A connection or session that was passed in stays open."""
        if not self._closed:
            self._closed = True
            self.source.close()

    @_keywords_of(MiningOptions)
    def mine(self, **options: Any) -> Results:
        """Every table, from one staging and one pair count."""
        return self.run("mine", **options)

    @_keywords_of(MiningOptions)
    def items(self, **options: Any) -> pa.Table:
        """The items that reach the support threshold."""
        return self.run("items", **options).items

    @_keywords_of(MiningOptions)
    def pairs(self, **options: Any) -> pa.Table:
        """Dependent (C) and independent (U) pairs; with `theta`, the pairs that strong."""
        return self.run("pairs", **options).pairs

    @_keywords_of(MiningOptions)
    def ccc(self, **options: Any) -> pa.Table:
        """Triples in which b accounts for the link of a and c."""
        return self.run("ccc", **options).ccc

    @_keywords_of(MiningOptions)
    def ccu(self, **options: Any) -> pa.Table:
        """Triples in which independent a and b have a common effect."""
        return self.run("ccu", **options).ccu

    @_keywords_of(MiningOptions)
    def links(self, **options: Any) -> pa.Table:
        """Direct links between items, or between a wide table's columns."""
        return self.run("links", **options).links

    @_keywords_of(MiningOptions)
    def arrows(self, **options: Any) -> pa.Table:
        """Causes and their effects."""
        return self.run("arrows", **options).arrows

    @_keywords_of(MiningOptions)
    def confounders(self, **options: Any) -> pa.Table:
        """Links that reverse within the groups of a third item or a column."""
        return self.run("confounders", **options).confounders

    @_keywords_of(MiningOptions)
    def rules(self, **options: Any) -> pa.Table:
        """Association rules."""
        return self.run("rules", **options).rules

    @_keywords_of(MiningOptions)
    def plan(self, **options: Any) -> Plan:
        """The sizes, passes, memory and SQL that `mine` would take."""
        with self.job("plan", options) as job:
            return plan(job.search(TABLE_COMMANDS))

    def run_test(
        self,
        x: str | None = None,
        y: str | None = None,
        given: str | Sequence[str] = (),
        *,
        all_pairs: bool = False,
        **options: Any,
    ) -> Results:
        """Whether x and y are independent given some others; or with `all_pairs`, each two are.

        They are columns if the layout is wide or not given, and items otherwise.
        """
        pair = None if x is None or y is None else (str(x), str(y))
        if (all_pairs and (x, y) != (None, None)) or not (all_pairs or pair):
            raise UsageError("Give either X and Y, or --all-pairs.")
        with self.job("test", options) as job:
            results = job.test(pair, [given] if isinstance(given, str) else [*map(str, given)])
        self.summary = results.summary
        return results

    @_signature_of(run_test)
    def test(self, *names: Any, **options: Any) -> pa.Table:
        """As `run_test`, but only the table."""
        return self.run_test(*names, **options)["test"]

    def explain(self, a: str, b: str, **options: Any) -> Explanation:
        """Why two items go together, in words and counts. Print it, or read its fields."""
        with self.job("explain", options) as job:
            return job.explain(str(a), str(b))

    def check_publishing(self, schema: str, tables: Iterable[str] = ()) -> None:
        """Raise if results with these tables cannot go into a schema of the source's database."""
        source = self.source
        if not source.in_database:
            raise UsageError(
                f"--into writes to a source database, which {source.name} is not. Use -o."
            )
        for name in (*TABLES, "run"):
            # The name ends a qualified one, in any engine's quotes.
            if re.search(rf"(?i){re.escape(schema)}\W+{PREFIX}{name}\b", source.own_table):
                raise UsageError(f"{PREFIX}{name} is the input, which dbmine never overwrites.")
        source.database.check_publishing(schema, expected_tables(tables))

    def publish(self, results: Results, schema: str) -> None:
        """Write results into a schema of the source's database, all at once or not at all."""
        self.check_publishing(schema, results.rows)
        self.source.database.publish(schema, stored_tables(results.rows, results.summary))

    def run(self, command: str, **options: Any) -> Results:
        """A command's tables with their summary. Large ones stay on disk until they are read."""
        commands = ("mine", *TABLE_COMMANDS)
        if command not in commands:
            raise UsageError(f"There is no command {command!r}. {near_matches(command, commands)}")
        with self.job(command, options) as job:
            results = job.mine(TABLE_COMMANDS if command == "mine" else (command,))
        self.summary = results.summary
        return results

    @contextmanager
    def job(self, command: str, given: dict[str, Any]) -> Iterator[Job]:
        """One run, for dbmine's own use."""
        if self._closed:
            raise UsageError("These baskets are closed. Open the source again.")
        given = {name: value for name, value in given.items() if value is not None}
        MiningOptions.parse(given)
        defaults = self._options.changed()
        if given.keys() & {"min_support", "min_count"}:
            defaults |= {"min_support": None, "min_count": None}
        options = Options.parse(defaults | given)
        job = Job(command, self.source, options, self._resources, self._journal.copy())
        with self.source.engine.run():
            yield job


@_keywords_of(Options)
def open(source: object, **options: Any) -> Baskets:
    """Open a file, glob, folder, database, frame or connection as baskets.

    The options are those of the command line, with `_` for `-`. Close the result, or use it in
    a `with` block.
    """
    parsed = Options.parse(options)
    resources = Resources.settle(parsed.memory, parsed.threads, parsed.temp_dir, parsed.show_sql)
    journal = Journal()
    if parsed.threads and resources.threads < parsed.threads:
        journal.note(f"Using {resources.threads} threads, as --memory cannot feed more.")
    opened = open_source(source, parsed, resources, journal)
    return Baskets(opened, parsed, resources, journal)
