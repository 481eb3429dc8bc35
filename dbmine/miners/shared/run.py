"""The state that the miners of items share in one run."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pyarrow as pa

from dbmine.counting.items.catalogue import Items
from dbmine.counting.items.counter import Counter
from dbmine.counting.items.item_test import ItemTest
from dbmine.counting.requests.itemsets import NO_ITEM
from dbmine.journal import Journal
from dbmine.miners.shared.cutoffs import Cutoffs
from dbmine.miners.shared.knowledge import Knowledge
from dbmine.miners.shared.own_support import OwnSupport
from dbmine.miners.shared.successors import predecessors
from dbmine.options import DEFAULT_THETA, MiningOptions
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.parallel import Outcome, Task, in_parallel
from dbmine.resources import Resources
from dbmine.stats import association
from dbmine.stats.chi2 import log10_p_value, p_value

# The words that a request's indexes and sort keys take for each item but the first.
_WORDS_PER_ITEM = 3


@dataclass
class Run:
    """The counter and the test, what the user asked for and knows, and the summary's tallies."""

    counter: Counter
    test: ItemTest
    options: MiningOptions
    cutoffs: Cutoffs
    knowledge: Knowledge
    resources: Resources
    journal: Journal
    # By item: the one whose place it took in the catalogue, or NO_ITEM.
    follows: np.ndarray
    # Whether this is `mine` or its plan, which may choose the support of rules and reversals.
    is_whole: bool = False
    strong_pairs: int = 0
    triple_candidates: int = 0
    thresholds: dict[str, float | str] = field(default_factory=dict)

    @classmethod
    def start(
        cls, counter: Counter, options: MiningOptions, resources: Resources, journal: Journal
    ) -> "Run":
        """Make the run of a staged counter. A declared name that matches no item is refused."""
        cutoffs = Cutoffs.of(options, by_size=counter.by_size)
        knowledge = Knowledge.of(options, partial(counter.items.select, rarer=True))
        test = ItemTest(counter, resources.threads)
        follows = np.full(len(counter.items.codes), NO_ITEM)
        if counter.dated:
            follows = predecessors(counter.dated, counter.items.labels.to_pylist())
        return cls(counter, test, options, cutoffs, knowledge, resources, journal, follows)

    @property
    def items(self) -> Items:
        """The items that the counter has staged."""
        return self.counter.items

    @property
    def adjusted(self) -> bool:
        """Whether the tests compare only baskets of like size or context."""
        return self.counter.adjusted

    @property
    def bounded(self) -> bool:
        """Whether pair counts bound a triple's test, as plain counts of the same baskets do."""
        return not self.adjusted and not self.items.has_blanks

    @property
    def adjusted_for(self) -> list[str]:
        """The names of what the compared baskets are alike in, for messages and the summary."""
        on_sale = ["what was on sale"] * bool(self.counter.dated)
        return ["basket size"] * self.counter.by_size + [*self.options.adjust_for, *on_sale]

    @property
    def theta(self) -> float:
        """The least |φ| of a strong pair, and of a link before and after its reversal."""
        return self.options.theta or DEFAULT_THETA

    def targets(self, *, rarer: bool) -> np.ndarray | None:
        """Return a mask of the items of `--target`, or None without that option.

        With `rarer`, the majority value of a two-valued column stands for the rarer one.
        """
        return self.items.select(self.options.target, rarer=rarer) if self.options.target else None

    def across(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return a mask of the pairs (a, b) that `--between-groups` leaves."""
        if not self.options.between_groups:
            return np.ones(len(a), bool)
        return self.items.group_numbers[a] != self.items.group_numbers[b]

    def wanted(self, a: np.ndarray, b: np.ndarray, *, rarer: bool = True) -> np.ndarray:
        """Return a mask of the pairs (a, b) that both `--target` and `--between-groups` leave."""
        targets = self.targets(rarer=rarer)
        return self.across(a, b) & (True if targets is None else targets[a] | targets[b])

    def map(self, work: Callable[[Task], Outcome], tasks: Iterable[Task]) -> Iterator[Outcome]:
        """Yield the outcome of `work` on each task, in order, using all threads."""
        return in_parallel(work, tasks, self.resources.threads)

    def batch_rows(self, requests_each: int, by_class: bool, items: int = 3) -> int:
        """Return how many candidates fit one batch, if each needs so many counts of `items`."""
        words = max(self.counter.budget_words, self.resources.default_budget_words)
        classes = self.counter.classes.count if by_class else 1
        return max(1, words // (requests_each * (classes + _WORDS_PER_ITEM * (items - 1))))

    def own_support(self, table: str) -> OwnSupport | None:
        """Return the limits on the support of `rules` or `confounders`, if the run chooses it."""
        return OwnSupport.of(table, self.options, self.items) if self.is_whole else None

    def rows(self, table: str) -> Rows:
        """Return an empty result table of that name, which keeps only the `--top` rows."""
        return Rows(TABLES[table], self.resources, self.options.top)

    def labels(self, items: np.ndarray) -> pa.Array:
        """Return the labels of item numbers as a dictionary array, with NULL for a negative one."""
        return pa.DictionaryArray.from_arrays(pa.array(items, mask=items < 0), self.items.labels)

    def margins(
        self, a: np.ndarray, b: np.ndarray, *, ever: bool = False
    ) -> tuple[np.ndarray, ...]:
        """Return n, n_a and n_b of pairs: the baskets that could have both, and those with each.

        Those are the ones that answered both, or that date from when both were on sale. With
        `ever`, the date plays no part.
        """
        dated = self.counter.dated
        return dated.margins(a, b) if dated and not ever else self.counter.pair_margins(a, b)

    def phi(
        self, a: np.ndarray, b: np.ndarray, n_ab: np.ndarray, *, ever: bool = False
    ) -> np.ndarray:
        """Return the unadjusted φ of pairs (a, b) that occur together in `n_ab` baskets."""
        n, n_a, n_b = self.margins(a, b, ever=ever)
        return association.phi(n, n_a, n_b, n_ab)

    def successive(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return a mask of the pairs (a, b) in which one item follows the other."""
        return (self.follows[a] == b) | (self.follows[b] == a)

    def if_adjusted(self, strength: np.ndarray) -> np.ndarray | None:
        """Return `strength` for a column of adjusted φ, or None (all NULL) in a plain run."""
        return strength if self.adjusted else None


def p_columns(chi2: np.ndarray, df: np.ndarray | int) -> dict[str, np.ndarray]:
    """Return the result columns `chi2`, `p` and `log10_p` of some χ² tests."""
    return {"chi2": chi2, "p": p_value(chi2, df), "log10_p": log10_p_value(chi2, df)}
