"""What miners count with: requests in, counts out, in passes that fit the budget."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from dbmine.counting.effort import Effort
from dbmine.counting.items.passes import Pass
from dbmine.counting.items.planner import WORDS, Planner
from dbmine.counting.items.staging import Staging
from dbmine.counting.requests.itemsets import (
    NO_ITEM,
    RarestPairs,
    canonical,
    distinct,
    lengths,
    without_repeats,
)
from dbmine.counting.requests.staircase import Staircase
from dbmine.counting.steps import once
from dbmine.counting.strata.sums import SPREAD_TERMS
from dbmine.journal import Stretch
from dbmine.stats.association import Association
from dbmine.stats.basket_classes import BasketClasses

# Counters are numbered by 32-bit integers in SQL.
_MOST_WORDS = 2**30
# The work on one pair in one stratum, in joined rows.
_ROWS_IN_STRATUM_TERM = 6
# The tables of strata take so many times the room of the lines.
_TABLES_OF_STRATA = 12


@dataclass(frozen=True)
class PairCounts:
    """One pass of a sweep: counts by [pair, class], with one column if not by class."""

    pairs: Staircase
    counts: np.ndarray
    # Where the engine sums the strata: its sums by [pair, term], and `counts` has one column.
    sums: np.ndarray | None = None

    def totals(self, numbers: np.ndarray | slice) -> np.ndarray:
        """The counts of the pairs with these numbers, over all classes."""
        counts = self.counts[numbers]
        return counts[:, 0] if counts.shape[1] == 1 else counts.sum(axis=1)

    def among_like(
        self, numbers: np.ndarray, classes: BasketClasses, totals: np.ndarray, singles: np.ndarray
    ) -> Association:
        """Test the pairs with these numbers among like baskets, given `Counter.margins`."""
        if self.sums is not None:
            return Association.of_sums(self.sums[numbers, None], classes.bracketed)
        (a, b), both = self.pairs.pairs(numbers), self.counts[numbers]
        only_a, only_b = singles[a] - both, singles[b] - both
        cells = (totals - only_a - singles[b], only_a, only_b, both)
        return Association.of_classes((x[:, None] for x in cells), classes)


@dataclass(frozen=True)
class PlannedCount:
    """The pairs that a sweep would count in one shape, with the SQL of the first pass."""

    shape: str
    pairs: int
    strata: int
    passes: int
    largest_pass_words: int
    seconds: float
    sql: str


class Counter:
    """Counts pairs and itemsets, in total or by basket class."""

    def __init__(self, staging: Staging, budget_words: int, shape: str, effort: Effort) -> None:
        self._staging = staging
        self.items = staging.items
        self.classes = staging.strata.classes
        self.by_size = staging.strata.by_size
        # Whether the strata are so many that the engine sums them, and there is only one class.
        self.sums_in_sql = staging.strata.in_engine
        self.adjusted = self.sums_in_sql or self.classes.count > 1
        self._pair_words = len(staging.strata.terms) + len(SPREAD_TERMS)
        # Under `--time`: when each item was on sale; and the same, if some item was not always.
        self.periods, self.dated = staging.strata.periods, staging.strata.dated
        self.budget_words = budget_words
        self.effort = effort
        self.engine_name = staging.engine.name
        self.statement_seconds = staging.engine.speeds.statement
        self._pass_words = min(budget_words, _MOST_WORDS)
        self._shape = shape
        self._remembered: list[PairCounts] = []
        # Counted now, because the threads that judge pairs cannot use the engine.
        self._with_answer = self._count_with_answers() if self.items.has_blanks else None

    def count_strata(self) -> int:
        """The number of basket classes, or of strata where the engine sums them."""
        if self.sums_in_sql:
            return self._staging.stage_strata().count_strata()[0]
        return self.classes.count

    def margins(self, by_class: bool) -> tuple[np.ndarray, np.ndarray]:
        """The baskets in each class, and the counts by [item, class]. Without `by_class`, one."""
        if self._width(by_class) == 1:
            return np.array([self.items.n]), self.items.counts[:, None]
        return self._staging.count_by_class()

    def pair_margins(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, ...]:
        """By pair: the baskets that answered both items, and those of them with a, and with b."""
        items = self.items
        if self._with_answer is None:
            return np.broadcast_to(items.n, a.shape), items.counts[a], items.counts[b]
        counts, place = self._with_answer
        answer_a, answer_b = items.answered[a], items.answered[b]
        return (
            counts[answer_a, place[answer_b]],
            counts[a, place[answer_b]],
            counts[b, place[answer_a]],
        )

    def scratch_bytes(self) -> int:
        """Roughly what the staged tables will take in `--temp-dir`."""
        lines = int(self.items.counts.sum()) * self._staging.census.basket_rows // self.items.n
        return self._staging.engine.scratch_bytes(lines * _TABLES_OF_STRATA**self.sums_in_sql)

    def basket_sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """Basket sizes, which may repeat, and the number of baskets with each."""
        return self._staging.census.count_sizes().sizes

    def sweep(self, pairs: Staircase, by_class: bool = False) -> Iterator[PairCounts]:
        """Count all of `pairs`. While the budget has room, `count` reuses what was swept."""
        step = self._requests_in_pass(by_class)
        done = 0
        for part in self._make_planner().split_pairs(pairs):
            for start in range(0, len(part.pairs), step):
                cut = part.pairs.cut(start, start + step)
                stretch = Stretch("Counting pairs", done, len(cut), len(pairs))
                counts = self._run(stretch, by_class, Pass.pairs, cut, part.shape)
                block = PairCounts(cut, counts)
                self.effort.pair_requests += len(cut)
                done += len(cut)
                held = sum(each.counts.size for each in self._remembered)
                if held + counts.size <= self._pass_words:
                    self._remembered.append(block)
                if by_class and self.sums_in_sql:
                    self.effort.add_pass(len(cut) * self._pair_words)
                    block = PairCounts(cut, counts, self._staging.stage_strata().pairs(cut))
                yield block

    def sum_strata(self, sets: np.ndarray, terms: Sequence[str]) -> np.ndarray:
        """Have the engine sum `terms` over the strata, by [row, condition, term].

        A row of `sets` tests its first two items, given each combination of its others.
        """
        sums = np.empty((len(sets), 2 ** (sets.shape[1] - 2), len(terms)))
        words = sums.shape[1] * len(terms)
        fitting = self._staging.stage_strata().most_conditions // sums.shape[1]
        step = max(1, min(self._pass_words // words, fitting))
        self.effort.triple_requests += len(sets) * (sets.shape[1] > 2)
        answers = without_repeats(self.items.answers(sets))
        for needed in np.unique(lengths(answers)).tolist():
            alike = np.flatnonzero(lengths(answers) == needed)
            for start in range(0, len(alike), step):
                rows = alike[start : start + step]
                requests = np.hstack([sets[rows], answers[rows, :needed]])
                sums[rows] = self._staging.stage_strata().sets(requests, terms, needed)
                self.effort.add_pass(len(rows) * words)
        return sums

    def forget(self) -> None:
        """Free the swept counts that were kept for `count`."""
        self._remembered.clear()

    def count(self, sets: np.ndarray, by_class: bool = False) -> np.ndarray:
        """Count itemsets of two or more, which may repeat, by [row, class]."""
        counts, place = self.count_distinct(sets, by_class)
        return counts[place]

    def count_distinct(self, sets: np.ndarray, by_class: bool) -> tuple[np.ndarray, np.ndarray]:
        """Count the different itemsets among `sets`. Also returns each row's place among them."""
        sets, place = distinct(canonical(sets.astype(np.int64, copy=False)))
        counts = np.empty((len(sets), self._width(by_class)), np.int64)
        missing = self._recall(sets, counts)
        pair_requests = int((lengths(sets)[missing] == 2).sum())
        self.effort.pair_requests += pair_requests
        self.effort.triple_requests += len(missing) - pair_requests
        step, done = self._requests_in_pass(by_class), 0
        for start in range(0, len(missing), step):
            rows = missing[start : start + step]
            own = sets if len(rows) == len(sets) else sets.take(rows, axis=0)
            paired = RarestPairs.of(own)
            by_words = self._make_planner().sets_by_words(paired)
            for part, query, wanted in (
                (rows[by_words], Pass.sets_by_words, own[by_words]),
                (rows[~by_words], Pass.sets_by_lines, paired.where(~by_words)),
            ):
                if len(part):
                    stretch = Stretch("Counting sets", done, len(part), len(missing))
                    counts[part] = self._run(stretch, by_class, query, wanted)
                    done += len(part)
        return counts, place

    def count_any(self, sets: np.ndarray, by_class: bool) -> tuple[np.ndarray, np.ndarray]:
        """Like `count_distinct`, but a row may repeat an item, or have one or none."""
        sets, place = distinct(without_repeats(sets))
        totals, singles = self.margins(by_class)
        counts = np.where(sets[:, :1] == NO_ITEM, totals, singles[sets[:, 0]])
        if (larger := lengths(sets) > 1).any():
            counts[larger] = self.count(sets[larger], by_class)
        return counts, place

    def plan(self, pairs: Staircase, by_class: bool) -> Iterator[PlannedCount]:
        """What a sweep of `pairs` would take, for each shape that it would use."""
        step = self._requests_in_pass(by_class)
        passes = self._passes(by_class, Stretch("Planning", 0, 0, 0))
        for part in self._make_planner().split_pairs(pairs):
            count = -(-len(part.pairs) // step) * len(passes)
            table = "bitmaps" if part.shape == WORDS else "lines"
            yield PlannedCount(
                shape=part.shape,
                pairs=len(part.pairs),
                strata=self._width(by_class),
                passes=count,
                largest_pass_words=min(step, len(part.pairs)) * passes[0].width,
                seconds=part.seconds + (count - 1) * self._make_planner().further_pass(part),
                sql=passes[0].pairs_sql(part.pairs.cut(0, step), part.shape, table, "ranges"),
            )
        if by_class and self.sums_in_sql and len(pairs):
            count, joined = self._staging.stage_strata().count_strata()
            yield PlannedCount(
                shape="groups",
                pairs=len(pairs),
                strata=count,
                passes=-(-len(pairs) // step),
                largest_pass_words=min(step, len(pairs)) * self._pair_words,
                seconds=joined * _ROWS_IN_STRATUM_TERM * self._staging.engine.speeds.row,
                sql=self._staging.stage_strata().example_sql(),
            )

    @once
    def _make_planner(self) -> Planner:
        return Planner(self._staging, self._shape)

    def _count_with_answers(self) -> tuple[np.ndarray, np.ndarray]:
        """Counts by [item, answer], and each answer's place. The last of each is NO_ITEM."""
        items = np.append(np.arange(len(self.items.codes)), NO_ITEM)
        answers = np.append(np.setdiff1d(self.items.answered, NO_ITEM), NO_ITEM)
        pairs = np.column_stack([items.repeat(len(answers)), np.tile(answers, len(items))])
        counts, place = self.count_any(pairs, False)
        places = np.zeros(len(items), np.int64)
        places[answers] = np.arange(len(answers))
        return counts[place].reshape(len(items), len(answers)), places

    def _requests_in_pass(self, by_class: bool) -> int:
        """How many requests one pass answers."""
        words = self._pair_words if by_class and self.sums_in_sql else self._width(by_class)
        return max(1, self._pass_words // words)

    def _passes(self, by_class: bool, stretch: Stretch) -> list[Pass]:
        """The passes for one batch of requests: one, unless the classes alone exceed the budget."""
        width = self._width(by_class)
        starts = range(0, width, self._pass_words)
        ranges = [range(x, min(x + self._pass_words, width)) if width > 1 else None for x in starts]
        return [
            Pass(self._staging, self._make_planner(), each, partial(stretch.report, i, len(ranges)))
            for i, each in enumerate(ranges)
        ]

    def _width(self, by_class: bool) -> int:
        return self.classes.count if by_class else 1

    def _run(
        self,
        stretch: Stretch,
        by_class: bool,
        query: Callable[..., np.ndarray],
        *arguments: object,
    ) -> np.ndarray:
        parts = []
        for each in self._passes(by_class, stretch):
            each.report(0)
            parts.append(query(each, *arguments))
            self.effort.add_pass(stretch.size * each.width)
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def _recall(self, sets: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Fill in the pairs that a sweep has counted, and return the rows still missing."""
        missing = np.ones(len(sets), bool)
        pairs = np.flatnonzero(lengths(sets) == 2)
        for block in self._remembered:
            if block.counts.shape[1] < counts.shape[1]:
                continue
            numbers = block.pairs.numbers(sets[pairs, 1], sets[pairs, 0])
            rows, found = pairs[numbers >= 0], block.counts[numbers[numbers >= 0]]
            counts[rows] = found if counts.shape[1] > 1 else found.sum(axis=1, keepdims=True)
            missing[rows] = False
        return np.flatnonzero(missing)
