"""The cost model that chooses between the sparse and the bit-word SQL shapes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dbmine.counting.itemsets import Level, lengths
from dbmine.counting.staging import WORDS_IN_SEGMENT, Staging
from dbmine.counting.staircase import Staircase

SPARSE, WORDS = "sparse", "words"
# The work on a line, in joined rows: to hash it for a join, to pack it, and to stage it.
_HASHING, _PACKING, _STAGING = 2, 8, 16
# Requested sets are mostly linked items, which meet more often than chance has it.
_ASSUMED_LIFT = 2


@dataclass(frozen=True)
class PairPart:
    """Pairs to count in one shape."""

    shape: str
    pairs: Staircase
    seconds: float


class Planner:
    """Estimates costs from the item counts alone. `shape` overrides its choice."""

    def __init__(self, staging: Staging, shape: str = "auto") -> None:
        self._staging = staging
        self._speeds = staging.engine.speeds
        self._shape = shape
        # Lines for each item: fewer than its count where a row stands for several baskets.
        self._lines = staging.items.counts * (staging.basket_rows / staging.items.n)
        self._lines_before = np.concatenate([[0], np.cumsum(self._lines)])

    def split_pairs(self, pairs: Staircase) -> list[PairPart]:
        """Words for the pairs among the commonest items and lines for the rest, at least cost."""
        if not len(pairs):
            return []
        end = int(pairs.high[pairs.high > pairs.low].max())
        splits = {SPARSE: [0], WORDS: [end]}.get(self._shape) or [0, end, *_powers_of_two(end)]
        return min(
            (self._split_at(pairs, split, end) for split in splits),
            key=lambda parts: sum(part.seconds for part in parts),
        )

    def further_pass(self, part: PairPart) -> float:
        """What each pass after the first adds, because it reads the staged table again."""
        rows = self._word_rows if part.shape == WORDS else self._lines
        return float(rows.sum() * self._speeds.row / 4 + 3 * self._speeds.statement)

    def sets_by_words(self, sets: np.ndarray) -> np.ndarray:
        """A mask of the canonical `sets` that are cheapest to count by words."""
        nothing = np.zeros(len(sets), bool)
        if self._shape != "auto":
            return nothing | (self._shape == WORDS)
        rarest = sets[:, 0]
        by_words = self._word_rows[rarest] * lengths(sets) * WORDS_IN_SEGMENT * self._speeds.word
        by_lines = self._pair_lines(rarest, sets[:, 1]) * self._speeds.row

        def seconds(chosen: np.ndarray) -> float:
            total = by_words[chosen].sum() + by_lines[~chosen].sum()
            if chosen.any():
                total += self._making_words(rarest[chosen].max() + 1) + self._speeds.statement
            if not chosen.all():
                total += self._making_lines() + self._walking(sets[~chosen])
            return total

        return min((nothing, ~nothing, by_words < by_lines), key=seconds)

    def scans(self, level: Level, hits: np.ndarray) -> bool:
        """Whether to extend by a scan of each basket, given the lines of each node's parent."""
        first = np.unique(level.parent, return_index=True)[1]
        return bool(hits[first].sum() * self._basket_size(np.unique(level.item)) < hits.sum())

    def lines_of(self, items: np.ndarray) -> np.ndarray:
        """The lines that each item has."""
        return self._lines[items]

    def share_with(self, items: np.ndarray) -> np.ndarray:
        """About what share of a requested set's baskets also hold each of `items`."""
        share = self._lines[items] / self._staging.basket_rows
        return np.minimum(1, share * self._staging.crowding * _ASSUMED_LIFT)

    @cached_property
    def _word_rows(self) -> np.ndarray:
        """The segments in which each item is expected."""
        return -self._staging.segments * np.expm1(-self._lines / self._staging.segments)

    def _split_at(self, pairs: Staircase, split: int, end: int) -> list[PairPart]:
        parts = []
        if len(dense := pairs.between(0, split)):
            rows_before = np.concatenate([[0], np.cumsum(self._word_rows)])
            joined = self._joined(dense, self._word_rows, rows_before) / self._staging.segments
            seconds = joined * 2 * WORDS_IN_SEGMENT * self._speeds.word + self._making_words(split)
            parts.append(PairPart(WORDS, dense, seconds + self._speeds.statement))
        if len(sparse := pairs.between(split, end)):
            joined = self._joined(sparse, self._lines, self._lines_before)
            joined *= self._staging.crowding / self._staging.basket_rows
            seconds = (2 * joined + _HASHING * self._lines_before[end]) * self._speeds.row
            seconds += self._making_lines() + self._speeds.statement
            parts.append(PairPart(SPARSE, sparse, seconds))
        return parts

    @staticmethod
    def _joined(pairs: Staircase, rows: np.ndarray, rows_before: np.ndarray) -> float:
        partners = rows_before[pairs.high] - rows_before[pairs.low]
        return float((rows[: len(partners)] * partners).sum())

    def _pair_lines(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return self._lines[a] * self.share_with(b)

    def _basket_size(self, items: np.ndarray) -> float:
        """How many of `items` come with an item, on average."""
        return float(self._lines[items].sum() * self._staging.crowding / self._staging.basket_rows)

    def _walking(self, sets: np.ndarray) -> float:
        """The cost of finding the baskets of the sets' rarest pairs, and of each later level."""
        width = len(self._lines)
        rarest, second = np.divmod(np.unique(sets[:, 0] * width + sets[:, 1]), width)
        seconds, firsts = np.unique(second), np.unique(rarest)
        joined = min(
            self._lines[rarest].sum(), self._lines[firsts].sum() * self._basket_size(seconds)
        )
        levels = lengths(sets).max() - 1
        hashed = levels * _HASHING * self._lines[seconds].sum()
        return (joined + hashed) * self._speeds.row + 4 * levels * self._speeds.statement

    def _making_lines(self) -> float:
        if self._staging.has_lines:
            return 0.0
        return float(self._lines_before[-1] * _STAGING * self._speeds.row)

    def _making_words(self, item_count: int) -> float:
        if item_count <= self._staging.items_in_words:
            return 0.0
        packing = self._lines_before[item_count] * _PACKING * self._speeds.row
        # A dense source is packed already; any other is packed from its lines.
        return float(packing + self._making_lines() + self._speeds.statement)


def _powers_of_two(end: int) -> list[int]:
    return [2**power for power in range(3, end.bit_length()) if 2**power < end]
