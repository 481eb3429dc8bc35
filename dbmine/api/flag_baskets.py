"""Flags that are baskets in all but shape, in a wide table that has other columns too.

The graph of columns cannot allow for basket size. So what joins two such flags is found as among
items, and what involves another column is found as in any wide table.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from dbmine.api.counters import stage_items
from dbmine.api.job import Job
from dbmine.counting.coding.coded import Coded
from dbmine.counting.coding.coded_columns import CodedColumns
from dbmine.counting.effort import Effort
from dbmine.counting.items.catalogue import Items
from dbmine.counting.items.counter import Counter
from dbmine.errors import InputError
from dbmine.journal import Journal
from dbmine.miners.mining import mine_items, tests_edges
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.miners.shared.run import Run
from dbmine.options import KNOWLEDGE_OPTIONS, MiningOptions, Options
from dbmine.output.rows import Rows
from dbmine.stats import tuning

# The tables that adjustments apply to, and the columns in which each names its items.
_NAMING = {
    "pairs": ("a", "b"),
    "ccc": ("a", "b", "c"),
    "ccu": ("a", "b", "effect"),
    "links": ("a", "b"),
    "arrows": ("cause", "effect"),
}


@dataclass(frozen=True)
class FlagBaskets:
    """A job's flags, by their `labels`, staged as items and adjusted for basket size."""

    job: Job
    labels: list[str]
    counter: Counter

    @classmethod
    def of(cls, job: Job, coded: Coded) -> "FlagBaskets | None":
        """Stage the flags, or return None unless they need adjusting and have other columns."""
        options = job.options
        judges = options.tests == "strict" and tests_edges(job.tables, options.theta)
        if not (isinstance(coded, CodedColumns) and judges) or options.adjust_size == "off":
            return None
        places = [i for i, x in enumerate(coded.readings) if x.kind == "flag"]
        if not tuning.FEWEST_ITEMS <= len(places) < len(coded.readings):
            return None
        if not coded.unanswered.keys().isdisjoint(places):
            return None
        flags = coded.only(places)
        counter = stage_items(replace(job, journal=Journal(is_quiet=True)), flags, Effort())
        if not counter.by_size:
            return None
        job.journal.note(
            f"The {len(places):,} flags are like a basket's items, so the links among them allow "
            "for how many a row has. Links with other columns do not. --adjust-size off treats "
            "all columns alike."
        )
        return cls(job, flags.vocabulary.labels.to_pylist(), counter)

    def whole_job(self) -> Job:
        """Return the job for the whole table, whose tables `amended` needs."""
        job = self.job
        needs_links = "arrows" in job.tables and "links" not in job.tables
        options = replace(job.options, adjust_size="off", top=None)
        tables = [*job.tables, *["links"] * needs_links]
        return replace(job, options=options, tables=tables, beside_baskets=True)

    def start(self) -> Run:
        """Return a run on the flags, with what the options say about them."""
        options = _about_items(self.job.options, self.counter.items)
        return Run.start(self.counter, options, self.job.resources, Journal(is_quiet=True))

    def has(self, name: str) -> bool:
        """Say whether a name that the user gave is a flag's."""
        return _is_about(self.counter.items, "root", name)

    def amended(self, whole: Mapping[str, Rows]) -> dict[str, Rows]:
        """Return the tables of `whole_job`, with the rows on flags alone replaced."""
        job, run = self.job, self.start()
        adjusted = [name for name in job.tables if name in _NAMING]
        wanted = run.options.target or not job.options.target
        own = mine_items(run, adjusted, None) if wanted else {}
        is_flag = partial(pc.is_in, value_set=pa.array(self.labels))
        others = _OtherColumns(whole.get("links"), set(self.labels))
        tables = {}
        for name in (x for x in job.tables if x in whole):
            if name not in _NAMING and not job.options.top:
                tables[name] = whole[name]
                continue
            tables[name] = rows = Rows(whole[name].spec, job.resources, job.options.top)
            ends = _NAMING.get(name, ())
            for batch in whole[name].reader():
                of_flags = [is_flag(batch[end]) for end in ends]
                _add(rows, batch.filter(pc.invert(reduce(pc.and_, of_flags))) if ends else batch)
            for batch in own[name].reader() if name in own else ():
                if name in ("links", "arrows"):
                    pairs = zip(*(batch[end].to_pylist() for end in ends), strict=True)
                    batch = batch.filter([not others.explain(*pair) for pair in pairs])
                _add(rows, batch)
        return tables


class _OtherColumns:
    """What the links between all columns say about the pairs of some `flags`."""

    def __init__(self, links: Rows | None, flags: set[str]) -> None:
        self._flags = flags
        self._near: dict[str, set[str]] = defaultdict(set)
        for row in links.table().select(["a", "b"]).to_pylist() if links else ():
            self._near[row["a"]].add(row["b"])
            self._near[row["b"]].add(row["a"])

    def explain(self, a: str, b: str) -> bool:
        """Say whether two flags have no link there, but are both linked with another column."""
        return b not in self._near[a] and bool((self._near[a] & self._near[b]) - self._flags)


def _add(rows: Rows, batch: pa.RecordBatch) -> None:
    rows.add(dict(zip(batch.schema.names, batch.columns, strict=True)))


def _about_items(options: Options, items: Items) -> Options:
    """Return the options less the targets and knowledge that name anything but these items."""
    kept: dict[str, Any] = {
        option: [x for x in getattr(options, option) if _is_about(items, option, x)]
        for option in KNOWLEDGE_OPTIONS
    }
    targets = [x for x in options.target if _is_about(items, "root", x)]
    return replace(options, **kept, target=targets, top=None)


def _is_about(items: Items, option: str, value: str) -> bool:
    """Say whether a value of one of the options of knowledge names only these items."""
    given: dict[str, Any] = {option: [value]}
    try:
        Knowledge.of(MiningOptions(**given), items.select)
    except InputError:
        return False
    return True
