"""What all miners of one run share."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pyarrow as pa

from dbmine.counting.items.associations import Associations, Tests
from dbmine.counting.items.catalogue import Items
from dbmine.counting.items.counter import Counter
from dbmine.journal import Journal
from dbmine.miners.shared.blocks import slices
from dbmine.miners.shared.cutoffs import Cutoffs
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.options import MiningOptions
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.parallel import Outcome, Task, in_parallel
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
    def bounded(self) -> bool:
        """Whether pair counts bound a triple's test: all are plain counts of the same baskets."""
        return not self.adjusted and not self.items.has_blanks

    @property
    def adjusted_for(self) -> list[str]:
        """What those baskets are alike in."""
        return ["basket size"] * self.counter.by_size + [*self.options.adjust_for]

    @cached_property
    def knowledge(self) -> Knowledge:
        """What the user has declared, by item."""
        return Knowledge.of(self.options, partial(self.items.select, rarer=True))

    def targets(self, *, rarer: bool) -> np.ndarray | None:
        """A mask of the items that findings must involve, or None for any."""
        return self.items.select(self.options.target, rarer=rarer) if self.options.target else None

    def across(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """A mask of the pairs that `--between-groups` leaves."""
        if not self.options.between_groups:
            return np.ones(len(a), bool)
        return self.items.group_numbers[a] != self.items.group_numbers[b]

    def wanted(self, a: np.ndarray, b: np.ndarray, *, rarer: bool = True) -> np.ndarray:
        """A mask of the pairs that both `--target` and `--between-groups` leave."""
        targets = self.targets(rarer=rarer)
        return self.across(a, b) & (True if targets is None else targets[a] | targets[b])

    def map(self, work: Callable[[Task], Outcome], tasks: Iterable[Task]) -> Iterator[Outcome]:
        """`work` on each task, in order, on all threads."""
        return in_parallel(work, tasks, self.resources.threads)

    def batch_rows(self, requests_each: int, by_class: bool) -> int:
        """How many candidates to count together, if each makes so many requests."""
        words = max(self.counter.budget_words, self.resources.default_budget_words)
        classes = self.counter.classes.count if by_class else 1
        return max(1, words // (requests_each * (classes + _WORDS_PER_REQUEST)))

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

    def margins(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, ...]:
        """For pairs: the baskets that they are judged on, and those of them with each item."""
        return self.counter.pair_margins(a, b)

    def phi(self, a: np.ndarray, b: np.ndarray, n_ab: np.ndarray) -> np.ndarray:
        """The plain φ of pairs."""
        n, n_a, n_b = self.margins(a, b)
        return association.phi(n, n_a, n_b, n_ab)

    def if_adjusted(self, strength: np.ndarray) -> np.ndarray | None:
        """The column of adjusted strengths, which is NULL in a plain run."""
        return strength if self.adjusted else None


def p_columns(chi2: np.ndarray, df: np.ndarray | int) -> dict[str, np.ndarray]:
    """The columns `chi2`, `p` and `log10_p` of a test."""
    return {"chi2": chi2, "p": p_value(chi2, df), "log10_p": log10_p_value(chi2, df)}
