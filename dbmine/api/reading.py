"""A source read once for a run, and staged for items, for whole columns or for both."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

from dbmine.counting.coding.coded_columns import CodedColumns
from dbmine.counting.coding.coder import code_source
from dbmine.counting.effort import Effort
from dbmine.counting.items.adjustment import adjusts_size
from dbmine.counting.items.counter import Counter
from dbmine.counting.items.staging import Staging
from dbmine.counting.tables.column_counter import ColumnCounter
from dbmine.journal import Journal, progress
from dbmine.miners.columns import remarks
from dbmine.miners.columns.redundancy import dummy_sets
from dbmine.miners.search import tests_edges, uses_majority_values
from dbmine.options import Options
from dbmine.sources.layouts.recount import recount_sql
from dbmine.sources.layouts.recount_columns import crosstable_sql, value_sql
from dbmine.sources.source import Source

# These count items as they stand, and judge no pair.
_PLAIN_TABLES = {"items", "rules"}


class Reading:
    """Each counter is made on first use. Both add to one `effort`."""

    def __init__(
        self,
        source: Source,
        options: Options,
        tables: Collection[str],
        budget_words: int,
        journal: Journal,
    ) -> None:
        """Read what `tables` need. The options on size and context apply only to some tables."""
        self._source, self._tables, self._journal = source, tables, journal
        self._budget_words = budget_words
        self._options = (
            _adjusted(options) if tests_edges(tables, options) else _plain(options, journal)
        )
        self.effort = Effort()
        # Items to stage however rare they are.
        self.also: Sequence[str] = ()
        progress("Reading baskets")
        self._coded = code_source(source, self._options, journal)
        self._wide = self._coded if isinstance(self._coded, CodedColumns) else None
        journal.say_dropped()

    @cached_property
    def by_columns(self) -> bool:
        """Whether links are between whole columns.

        Flags that need adjusting are baskets in all but shape, and are linked as items.
        """
        if self._wide is None:
            return False
        return any(each.kind != "flag" for each in self._wide.readings) or not self.items.adjusted

    @cached_property
    def columns(self) -> ColumnCounter:
        """The counter of a wide table's whole columns."""
        assert self._wide is not None
        return ColumnCounter(self._wide, self._budget_words, self.effort)

    @cached_property
    def dummies(self) -> list[list[int]]:
        """The sets of a wide table's flags that encode one variable each."""
        sets = dummy_sets(self.columns)
        remarks.of_dummies(self._journal, self.columns.names, sets)
        return sets

    @cached_property
    def items(self) -> Counter:
        """The counter of items."""
        options, journal = self._options, self._journal
        majority_values = uses_majority_values(self._tables)
        staging = Staging(
            self._coded, options, self._source.name, majority_values=majority_values, also=self.also
        )
        staging.stratify(by_size=adjusts_size(staging, options.adjust_size or "off", journal))
        items = staging.items
        journal.note(
            f"{items.n:,} baskets; {items.reaching_support:,} items are in at least "
            f"{items.min_count:,} of them."
        )
        if self._wide and not _PLAIN_TABLES.issuperset(self._tables):
            items.set_exclusive(self._exclusive_items(self._wide))
            if self._wide.unanswered:
                remarks.of_blanks(journal, self.columns)
        return Counter(staging, self._budget_words, options.shape, self.effort)

    def names_items(self, names: Sequence[str]) -> bool:
        """Whether none of the names is that of a column with values of its own."""
        readings = self._wide.readings if self._wide else []
        columns = {each.column.strip().casefold() for each in readings if each.kind != "flag"}
        labels = {label for each in readings for label in each.labels}
        return all(x.strip() in labels or x.strip().casefold() not in columns for x in names)

    def items_sql(self, has_a: str, has_b: str, answered: Sequence[str]) -> str:
        """The query with which a user checks a pair, among the rows that are `answered`."""
        source = self._source
        if answered:
            rows = f"(SELECT * FROM {source.own_table} AS source WHERE {' AND '.join(answered)})"
            source = replace(source, own_table=rows)
        return recount_sql(source, self._options, has_a, has_b)

    def columns_sql(self, a: int, b: int) -> str:
        """The same for two columns."""
        source, counter = self._source, self.columns
        values = (
            value_sql(
                source,
                counter.readings[x],
                counter.values[x],
                blanks=counter.answered[x] < counter.n,
            )
            for x in (a, b)
        )
        return crosstable_sql(source, self._options, *values)

    def _exclusive_items(self, wide: CodedColumns) -> list[list[str]]:
        if self._options.tests == "paper" or sum(x.kind == "flag" for x in wide.readings) < 2:
            return []
        return [[self.columns.names[flag] for flag in each] for each in self.dummies]


def _adjusted(options: Options) -> Options:
    default = "auto" if options.tests == "strict" else "off"
    return replace(options, adjust_size=options.adjust_size or default)


def _plain(options: Options, journal: Journal) -> Options:
    if options.adjust_for or options.adjust_size == "on":
        journal.warn(
            "--adjust-size and --adjust-for apply to C- and U-edges and what rests on them, so "
            "this result is not adjusted."
        )
    contexts = options.adjust_for if options.layout == "wide" else ()
    return replace(options, adjust_size="off", adjust_for=(), exclude=(*options.exclude, *contexts))
