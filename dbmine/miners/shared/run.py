"""What all miners of one run share."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from dbmine.counting.associations import Associations, Tests
from dbmine.counting.counter import Counter
from dbmine.counting.items import Items
from dbmine.journal import Journal
from dbmine.miners.shared.blocks import Outcome, Task, in_parallel, slices
from dbmine.miners.shared.cutoffs import Cutoffs
from dbmine.options import MiningOptions
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.resources import Resources
from dbmine.stats import association
from dbmine.stats.chi2 import log10_p_value, p_value

# The words that a request's indexes and sort keys take, besides its counters.
_WORDS_PER_REQUEST = 6


@dataclass
class Run:
    """A counter, the options, and the tallies for the summary."""

    counter: Counter
    options: MiningOptions
    cutoffs: Cutoffs
    resources: Resources
    journal: Journal
    strong_pairs: int = 0
    triple_candidates: int = 0
    thresholds: dict[str, float | str] = field(default_factory=dict)

    @property
    def items(self) -> Items:
        """The run's items."""
        return self.counter.items

    @property
    def adjusted(self) -> bool:
        """Whether tests compare like baskets with like."""
        return self.counter.adjusted

    @property
    def adjusted_for(self) -> list[str]:
        """What those baskets are alike in."""
        return ["basket size"] * self.counter.by_size + [*self.options.adjust_for]

    @cached_property
    def roots(self) -> np.ndarray:
        """A mask of the items known to have no cause."""
        return self.items.select(self.options.root, rarer=True)

    def targets(self, *, rarer: bool) -> np.ndarray | None:
        """A mask of the items that findings must involve, or None for any."""
        return self.items.select(self.options.target, rarer=rarer) if self.options.target else None

    def map(self, work: Callable[[Task], Outcome], tasks: Iterable[Task]) -> Iterator[Outcome]:
        """`work` on each task, in order, on all threads."""
        return in_parallel(work, tasks, self.resources.threads)

    def batch_rows(self, requests_each: int, by_stratum: bool) -> int:
        """How many candidates to count together, if each makes so many requests."""
        words = max(self.counter.budget_words, self.resources.default_budget_words)
        strata = self.counter.strata.count if by_stratum else 1
        return max(1, words // (requests_each * (strata + _WORDS_PER_REQUEST)))

    def map_tests(
        self, work: Callable[[slice, Tests], Outcome], associations: Associations
    ) -> Iterator[Outcome]:
        """`work` on each block of rows and their tests."""
        blocks = slices(len(associations), associations.words_in_row // 4)
        return self.map(lambda rows: work(rows, associations.block(rows)), blocks)

    def rows(self, table: str) -> Rows:
        """An empty result table."""
        return Rows(TABLES[table], self.resources, self.options.top)

    def labels(self, items: np.ndarray) -> pa.Array:
        """The labels of items; NULL for a negative number."""
        return self.items.labels.take(pa.array(items, mask=items < 0))

    def phi(self, a: np.ndarray, b: np.ndarray, n_ab: np.ndarray) -> np.ndarray:
        """The plain φ of pairs."""
        return association.phi(self.items.n, self.items.counts[a], self.items.counts[b], n_ab)

    def if_adjusted(self, strength: np.ndarray) -> np.ndarray | None:
        """The column of adjusted strengths, which is NULL in a plain run."""
        return strength if self.adjusted else None


def p_columns(chi2: np.ndarray, df: np.ndarray | int) -> dict[str, np.ndarray]:
    """The columns `chi2`, `p` and `log10_p` of a test."""
    return {"chi2": chi2, "p": p_value(chi2, df), "log10_p": log10_p_value(chi2, df)}
