"""What `mine` would take, worked out from the staged items and a sample of their sets."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from typing import Any

from dbmine.counting.items.counter import PlannedCount
from dbmine.miners.mining import Judges
from dbmine.miners.rules.forecast import Forecast, roughly
from dbmine.miners.shared.run import Run
from dbmine.miners.shared.sweep import sweeps
from dbmine.resources import format_duration, format_size

_LONG_SECONDS = 3600
# Measured on one core: judging a counter in NumPy, and writing a result row.
_SECONDS_PER_COUNTER = 3e-8
_SECONDS_PER_ROW = 2e-6
# A result row that has spilled.
_BYTES_PER_ROW = 30


@dataclass(frozen=True)
class Plan:
    """What `mine` would take: the sizes, passes, memory and SQL of its pair count, and a rough
    time.

    `Baskets.plan` returns one. Print it for a summary with the SQL, or read its fields. `memory`
    and `scratch` are in bytes.

    >>> import dbmine
    >>> with dbmine.open([["tea", "jam"], ["tea", "milk"], ["jam"]]) as baskets:
    ...     plan = baskets.plan()
    >>> plan.baskets, plan.items, plan.pairs
    (3, 3, 3)
    """

    engine: str
    baskets: int
    items: int
    min_count: int
    strata: int
    pairs: int
    testable_pairs: int
    memory: int
    budget_words: int
    passes: int
    largest_pass_words: int
    seconds: float
    counts: list[PlannedCount]
    warnings: list[str]
    # By size from 2 up, about how many sets are frequent; and the bytes needed in `--temp-dir`.
    frequent_sets: list[int] = field(default_factory=list)
    scratch: int = 0

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as a dictionary that JSON can hold."""
        return asdict(self)

    def __str__(self) -> str:
        sets = [f"{n:,} frequent sets of {size}" for size, n in enumerate(self.frequent_sets, 2)]
        facts = {
            "engine": self.engine,
            "baskets": f"{self.baskets:,}",
            "items": f"{self.items:,}, each in at least {self.min_count:,} baskets",
            "pairs": f"{self.pairs:,}, of which {self.testable_pairs:,} can be edges",
            "strata": f"{self.strata:,}",
            "memory": f"{format_size(self.memory)}; the largest pass holds "
            f"{self.largest_pass_words:,} of {self.budget_words:,} counters",
            "passes": f"{self.passes:,} for the pairs; those for triples depend on the edges found",
            "time": f"roughly {format_duration(self.seconds)} for the pairs",
            "rules": "from about " + (", ".join(sets) or "no sets"),
            "scratch": f"up to roughly {format_size(self.scratch)} in --temp-dir",
        }
        lines = [f"{name:<8} {value}" for name, value in facts.items()]
        lines += [f"warning  {warning}" for warning in self.warnings]
        for count in self.counts:
            lines += [
                "",
                f"-- {count.shape} shape: {count.pairs:,} pairs x {count.strata:,} strata, "
                f"{count.passes:,} {'pass' if count.passes == 1 else 'passes'}",
                count.sql + ";",
            ]
        return "\n".join(lines)


def plan_pairs(run: Run, tables: Collection[str]) -> Plan:
    """Plan the pair count for `tables`, which must include the C- and U-edges."""
    judges = Judges.of(run, tables).needed()
    counts = [each for sweep in sweeps(judges) for each in run.counter.plan(*sweep)]
    testable = len(sweeps(judges[:1])[0][0])
    counters = sum(count.largest_pass_words * count.passes for count in counts)
    seconds = sum(count.seconds for count in counts)
    seconds += counters * _SECONDS_PER_COUNTER / run.resources.threads
    # Nearly every testable pair is a U-edge under strict cut-offs, and one in twenty otherwise.
    seconds += testable * (1 - run.cutoffs.alpha_independent) * _SECONDS_PER_ROW
    passes = sum(count.passes for count in counts)
    warnings = []
    if seconds > _LONG_SECONDS:
        advice = "Raise --min-support: the work falls with the square of the items."
        if passes * run.counter.statement_seconds > seconds / 10:
            advice = "Raise --budget-words or --memory, so that each pass answers more."
        elif run.options.adjust_for and not run.counter.sums_in_sql:
            advice += " Fewer or coarser --adjust-for columns also shrink it."
        warnings.append(f"The pairs alone would take roughly {format_duration(seconds)}. {advice}")
    own = run.own_support("rules")
    forecast = Forecast.of(run, own.floor if own else run.items.min_count)
    if not own and (warning := forecast.warning()):
        warnings.append(warning)
    sets = {x.size: min(x.sets, own.budget) if own else x.sets for x in forecast.levels}
    # A set gives up to a rule for each of its items.
    rows = testable + sum(size * count for size, count in sets.items())
    spilled = int(rows * _BYTES_PER_ROW) * (rows * _BYTES_PER_ROW > run.resources.store_bytes)
    return Plan(
        engine=run.counter.engine_name,
        baskets=run.items.n,
        items=len(run.items),
        min_count=run.items.min_count,
        strata=run.counter.count_strata(),
        pairs=sum(count.pairs for count in counts if count.shape != "groups"),
        testable_pairs=testable,
        memory=run.resources.memory,
        budget_words=run.counter.budget_words,
        passes=passes,
        largest_pass_words=max((count.largest_pass_words for count in counts), default=0),
        seconds=round(seconds, 2),
        counts=counts,
        warnings=warnings,
        frequent_sets=[roughly(count) for count in sets.values()],
        scratch=run.counter.scratch_bytes() + spilled,
    )
