"""`dbmine.open`, and the baskets that it returns."""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Concatenate, ParamSpec, Self, TypeVar, cast

import pyarrow as pa

from dbmine.api import runs, testing
from dbmine.api.job import Job
from dbmine.errors import UsageError, near_matches
from dbmine.journal import Journal
from dbmine.miners.plan import Plan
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
    """An open source of baskets or rows, as `dbmine.open` returns it.

    Each method is one run, which reads the source's current rows once. It takes the mining options
    of the command of its name as keywords, and they override those given to `open`. A table comes
    back as a `pyarrow.Table`, the strongest row first, and `summary` then describes the run.

    Here people buy jam for tea or for toast, and now and then for its own sake:

    >>> import dbmine
    >>> sales = {"": 3600, "jam": 400, "tea": 800, "toast": 800, "tea toast": 100,
    ...          "tea jam": 1200, "toast jam": 1200, "tea toast jam": 900}
    >>> rows = [names.split() for names, times in sales.items() for _ in range(times)]
    >>> baskets = dbmine.open(rows)
    >>> baskets.items().select(["item", "count"]).to_pydict()
    {'item': ['jam', 'tea', 'toast'], 'count': [3700, 3000, 3000]}
    >>> baskets.links().select(["a", "b", "direction"]).to_pydict()
    {'a': ['jam', 'jam'], 'b': ['tea', 'toast'], 'direction': ['b->a', 'b->a']}
    >>> baskets.arrows(target="tea").select(["cause", "effect", "witness"]).to_pylist()
    [{'cause': 'tea', 'effect': 'jam', 'witness': 'toast'}]
    >>> baskets.rules(min_confidence=0.8).select(["body", "head"]).to_pylist()
    [{'body': ['tea', 'toast'], 'head': 'jam'}]
    >>> baskets.summary["baskets"]
    9000
    >>> baskets.close()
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
        """Find all the tables from one reading of the source, and return them with the summary.

        >>> import dbmine
        >>> baskets = dbmine.open([["tea", "jam"]] * 40 + [["tea"], ["jam"]] * 5 + [[]] * 50)
        >>> baskets.mine().pairs["edge"].to_pylist()
        ['C']
        >>> baskets.close()
        """
        return self.run("mine", **options)

    @_keywords_of(MiningOptions)
    def items(self, **options: Any) -> pa.Table:
        """Return the items that reach the support threshold, with their counts."""
        return self.run("items", **options).items

    @_keywords_of(MiningOptions)
    def pairs(self, **options: Any) -> pa.Table:
        """Return the dependent (C) and independent (U) pairs; with `theta`, those that strong."""
        return self.run("pairs", **options).pairs

    @_keywords_of(MiningOptions)
    def ccc(self, **options: Any) -> pa.Table:
        """Return the triples in which b accounts for the link of a and c."""
        return self.run("ccc", **options).ccc

    @_keywords_of(MiningOptions)
    def ccu(self, **options: Any) -> pa.Table:
        """Return the triples in which independent a and b have a common effect."""
        return self.run("ccu", **options).ccu

    @_keywords_of(MiningOptions)
    def links(self, **options: Any) -> pa.Table:
        """Return the direct links between items or columns, with their size and any direction."""
        return self.run("links", **options).links

    @_keywords_of(MiningOptions)
    def arrows(self, **options: Any) -> pa.Table:
        """Return each cause and its effect, with the evidence and the direction's stability."""
        return self.run("arrows", **options).arrows

    @_keywords_of(MiningOptions)
    def confounders(self, **options: Any) -> pa.Table:
        """Return the links that reverse once a third item or column is held fixed."""
        return self.run("confounders", **options).confounders

    @_keywords_of(MiningOptions)
    def rules(self, **options: Any) -> pa.Table:
        """Return the association rules, body ⇒ head, with support, confidence and lift."""
        return self.run("rules", **options).rules

    @_keywords_of(MiningOptions)
    def effects(self, **options: Any) -> pa.Table:
        """Return by how much each driver, or each `cause`, moves the `outcome` among like rows.

        The offer here went mostly to members, who spend more anyway:

        >>> import dbmine, pyarrow as pa
        >>> cells = {"member": [1, 1, 0, 0], "offer": [1, 0, 1, 0], "n": [80, 20, 20, 80]}
        >>> orders = pa.table(cells | {"spend": [55.0, 50.0, 25.0, 20.0]})
        >>> with dbmine.open(orders, weight="n") as baskets:
        ...     (row,) = baskets.effects(outcome="spend", cause="offer", given="member").to_pylist()
        >>> round(row["plain_effect"], 2), round(row["effect"], 2)
        (23.0, 5.0)
        """
        return self.run("effects", **options).effects

    @_keywords_of(MiningOptions)
    def plan(self, **options: Any) -> Plan:
        """Read the items, and return the sizes, passes, memory and SQL that `mine` would take."""
        with self.job("plan", options) as job:
            return runs.plan(job)

    def run_test(
        self,
        x: str | None = None,
        y: str | None = None,
        given: str | Sequence[str] = (),
        *,
        all_pairs: bool = False,
        **options: Any,
    ) -> Results:
        """Do as `test` does, but return `Results`, which can be written or published."""
        pair = None if x is None or y is None else (str(x), str(y))
        if (all_pairs and (x, y) != (None, None)) or not (all_pairs or pair):
            raise UsageError("Give either X and Y, or --all-pairs.")
        with self.job("test", options, pair or ()) as job:
            named = [given] if isinstance(given, str) else [*map(str, given)]
            results = testing.test(job, named or job.options.given)
        self.summary = results.summary
        return results

    @_signature_of(run_test)
    def test(self, *names: Any, **options: Any) -> pa.Table:
        """Test whether x and y are independent within each combination of those `given`.

        They name columns if the layout is wide or not given, and items otherwise. With `all_pairs`
        and no x or y, every two are tested. Returns the table `test`, with a row for each pair.

        >>> import dbmine
        >>> baskets = dbmine.open([["tea", "jam"]] * 40 + [["tea"], ["jam"]] * 5 + [[]] * 50,
        ...                       items="items")
        >>> baskets.test("tea", "jam")["df"].to_pylist()
        [1]
        >>> baskets.close()
        """
        return self.run_test(*names, **options)["test"]

    def explain(self, a: str, b: str, **options: Any) -> Explanation:
        """Say why two items or two columns go together. Print the answer, or read its fields.

        >>> import dbmine
        >>> baskets = dbmine.open([["tea", "jam"]] * 40 + [["tea"], ["jam"]] * 5 + [[]] * 50)
        >>> baskets.explain("tea", "jam").verdict
        'linked'
        >>> baskets.close()
        """
        with self.job("explain", options, (str(a), str(b))) as job:
            return runs.explain(job)

    def check_publishing(self, schema: str, tables: Iterable[str] = ()) -> None:
        """Raise an error if results with these `tables` could not be published to `schema`."""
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
        """Write `results` into a schema of the source's database, all at once or not at all."""
        self.check_publishing(schema, results.rows)
        with self._resources.account.working():
            self.source.database.publish(schema, stored_tables(results.rows, results.summary))

    def run(self, command: str, **options: Any) -> Results:
        """Run `mine` or a table's command, and return its tables with their summary.

        A large table stays on disk until it is read.

        >>> import dbmine
        >>> baskets = dbmine.open([["tea", "jam"]] * 40 + [["tea"], ["jam"]] * 5 + [[]] * 50)
        >>> baskets.run("items").summary["rows"]
        {'items': 2}
        >>> baskets.close()
        """
        commands = ("mine", *TABLE_COMMANDS, "effects")
        if command not in commands:
            raise UsageError(f"There is no command {command!r}. {near_matches(command, commands)}")
        with self.job(command, options) as job:
            results = runs.effects(job) if command == "effects" else runs.mine(job)
        self.summary = results.summary
        return results

    @contextmanager
    def job(self, command: str, given: dict[str, Any], names: Sequence[str] = ()) -> Iterator[Job]:
        """Start one run, for dbmine's own use. `names` are the two of `explain` or `test`."""
        if self._closed:
            raise UsageError("These baskets are closed. Open the source again.")
        given = {name: value for name, value in given.items() if value is not None}
        MiningOptions.parse(given)
        defaults = self._options.changed()
        if given.keys() & {"min_support", "min_count"}:
            defaults |= {"min_support": None, "min_count": None}
        options, journal = Options.parse(defaults | given), self._journal.copy()
        with self._resources.account.working(), self.source.engine.run():
            yield Job.start(command, names, self.source, options, self._resources, journal)


@_keywords_of(Options)
def open(source: object, **options: Any) -> Baskets:
    """Open a source of baskets or rows, and return the `Baskets` whose methods mine it.

    `source` is a file, glob, folder, address, frame, connection or list of baskets. The options are
    those of the command line, with `_` for `-`; with none for the layout, the obvious one is taken.
    Close the result, or use it in a `with` block. A borrowed connection stays open.

    >>> import dbmine, pyarrow as pa
    >>> sales = pa.table({"order_id": [1, 1, 2], "product": ["milk", "tea", "milk"]})
    >>> with dbmine.open(sales, basket="order_id", item="product") as baskets:
    ...     baskets.items().select(["item", "count", "support"]).to_pydict()
    {'item': ['milk', 'tea'], 'count': [2, 1], 'support': [1.0, 0.5]}
    """
    parsed = Options.parse(options)
    resources = Resources.settle(parsed.memory, parsed.threads, parsed.temp_dir, parsed.show_sql)
    journal = Journal()
    if parsed.threads and resources.threads < parsed.threads:
        journal.note(f"Using {resources.threads} threads, as --memory cannot feed more.")
    with resources.account.working():
        opened = open_source(source, parsed, resources, journal)
    return Baskets(opened, parsed, resources, journal)
