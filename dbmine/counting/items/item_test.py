"""The test of independence for items: two items given others, among like baskets."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dbmine.counting.items.counter import Counter
from dbmine.counting.items.crosstabs import Crosstabs
from dbmine.counting.requests.itemsets import NO_ITEM
from dbmine.counting.strata.sums import BRACKET_TERMS, ODDS_TERMS, SPREAD_TERMS, TEST_TERMS
from dbmine.parallel import Outcome, in_parallel
from dbmine.stats.association import Association
from dbmine.stats.basket_classes import BasketClasses
from dbmine.stats.chi2 import p_value
from dbmine.stats.independence import Questions
from dbmine.stats.odds import OddsRatio, odds_ratio

# Which of a question's given items a test holds fixed, by their places from 0.
Places = tuple[int, ...]
_ALL = slice(None)
# The counts that one thread works on at a time, so that they stay in the processor's cache.
_WORDS_IN_BLOCK = 2**18


@dataclass(frozen=True)
class ItemOutcomes:
    """The outcomes of a batch of questions, in their order."""

    sums: Association
    # The baskets with all of a question's items, or None where the engine returned only sums.
    with_all: np.ndarray | None

    @property
    def statistic(self) -> np.ndarray:
        """Mantel and Haenszel's χ², added up over the combinations of the given items."""
        return self.sums.chi2

    @property
    def df(self) -> np.ndarray:
        """The combinations of the given items in which both tested items vary."""
        return self.sums.df

    @property
    def p(self) -> np.ndarray:
        """The tail probability of the statistic; NaN where df is 0."""
        return p_value(self.statistic, self.df)


@dataclass(frozen=True)
class TabledBlock:
    """A block of questions, as counts by [question, combination of its items, basket class]."""

    table: np.ndarray
    classes: BasketClasses

    def given(self, places: Places, rows: slice | np.ndarray = _ALL) -> Association:
        """Test the questions at `rows`, holding only the given items at `places` fixed."""
        table = self.table[rows]
        count, combinations, classes = table.shape
        given = combinations.bit_length() - 3
        # An axis for each given item, the last item first, as the bits of a combination have it.
        if unused := tuple(given - place for place in range(given) if place not in places):
            table = table.reshape(count, *[2] * given, 4, classes).sum(axis=unused)
        return Association.of(table.reshape(count, 4 << len(places), classes), self.classes)


@dataclass(frozen=True)
class SummedBlock:
    """A block of questions, as the engine's sums over strata by [question, condition, term]."""

    sums: Mapping[Places, np.ndarray]
    bracketed: bool

    def given(self, places: Places, rows: slice | np.ndarray = _ALL) -> Association:
        """Test the questions at `rows`, holding only the given items at `places` fixed."""
        return Association.of_sums(self.sums[places][rows], self.bracketed)


Block = TabledBlock | SummedBlock


@dataclass(frozen=True)
class ItemTest:
    """An `IndependenceTest[ItemOutcomes]`. The questions of one batch have the same length."""

    counter: Counter
    threads: int

    def __call__(
        self,
        questions: Questions,
        known: Mapping[int, np.ndarray] | None = None,
        *,
        estimating: bool = False,
    ) -> ItemOutcomes:
        """Test x against y for each (x, y, *given). `known` spares counts, as in `Crosstabs`.

        Sums for `estimating` an effect go by the rest size alone, as the odds ratio does. Without
        it, the φ of a test with given items may be NaN.
        """
        questions = np.asarray(questions)
        every = tuple(range(questions.shape[1] - 2))

        def test(_: slice, block: Block) -> list[np.ndarray]:
            with_all = [block.table[:, -1].sum(axis=1)] if isinstance(block, TabledBlock) else []
            return [*vars(block.given(every)).values(), *with_all]

        blocks = self.by_block(test, questions, [every], known, estimating=estimating)
        fields = [np.concatenate(field) for field in zip(*blocks, strict=True)]
        with_all = None if self.counter.sums_in_sql else fields.pop()
        return ItemOutcomes(Association(*fields), with_all)

    def by_block(
        self,
        work: Callable[[slice, Block], Outcome],
        questions: np.ndarray,
        subsets: Sequence[Places],
        known: Mapping[int, np.ndarray] | None = None,
        *,
        estimating: bool = False,
    ) -> Iterator[Outcome]:
        """Count once for the tests given several `subsets` of each question's given items.

        Yields `work(rows, block)` for each run of questions, in order, using all threads. A
        question may end in NO_ITEM.
        """
        counter = self.counter
        crosstabs = None if counter.sums_in_sql else Crosstabs(counter, questions, True, known)
        classes = replace(counter.classes, bracketed=False) if estimating else counter.classes
        # Plain pairs are always asked for their φ, which takes the spreads.
        spreads = estimating or questions.shape[1] == 2
        terms = (*TEST_TERMS, *BRACKET_TERMS * classes.bracketed, *SPREAD_TERMS * spreads)
        sums = {} if crosstabs else _sums(counter, questions, subsets, terms)
        step = max(1, _WORDS_IN_BLOCK // (crosstabs.words_in_table if crosstabs else 64))

        def judge(start: int) -> Outcome:
            rows = slice(start, start + step)
            if crosstabs:
                return work(rows, TabledBlock(crosstabs.tables(rows), classes))
            own = {places: x[rows] for places, x in sums.items()}
            return work(rows, SummedBlock(own, classes.bracketed))

        return in_parallel(judge, range(0, len(questions), step), self.threads)


def odds_ratios(counter: Counter, pairs: np.ndarray) -> tuple[OddsRatio, np.ndarray]:
    """Return each pair's odds ratio among like baskets, and its baskets beyond chance's."""
    if counter.sums_in_sql:
        r, s, *others = counter.sum_strata(pairs, ODDS_TERMS)[:, 0].T
        return OddsRatio.of_sums(r, s, *others), r - s
    table, classes = Crosstabs(counter, pairs, True).tables(_ALL), counter.classes
    cells = [classes.by_stratum(table[:, i], [i.bit_count()])[0] for i in range(4)]
    return odds_ratio(np.stack(cells, axis=1)), Association.of_cells(*cells).excess


def _sums(
    counter: Counter, questions: np.ndarray, subsets: Sequence[Places], terms: Sequence[str]
) -> dict[Places, np.ndarray]:
    """Have the engine sum the strata for each subset. Those of one size share their passes."""
    found: dict[Places, np.ndarray] = {}
    for size in sorted(set(map(len, subsets))):
        alike = [places for places in subsets if len(places) == size]
        requests = np.stack([questions[:, [0, 1, *(2 + x for x in places)]] for places in alike])
        complete = (requests != NO_ITEM).all(axis=2)
        sums = np.zeros((*complete.shape, 2**size, len(terms)))
        sums[complete] = counter.sum_strata(requests[complete], terms)
        found |= dict(zip(alike, sums, strict=True))
    return found
