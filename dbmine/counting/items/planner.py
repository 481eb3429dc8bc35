"""The cost model that chooses between the SQL shapes: `sparse` on lines, `words` on bitmaps."""

from dataclasses import dataclass

import numpy as np

from dbmine.counting.items.bitmaps import WORDS_IN_SEGMENT
from dbmine.counting.items.census import Histogram
from dbmine.counting.items.staging import Staging
from dbmine.counting.requests.itemsets import NO_ITEM, RarestPairs, lengths
from dbmine.counting.requests.staircase import Staircase

SPARSE, WORDS = "sparse", "words"
# The work on a line, in joined rows: to hash it for a join, to pack it, and to stage it.
_HASHING, _PACKING, _STAGING = 2, 8, 16
# Requested sets are mostly linked items, which co-occur more often than chance has it.
_ASSUMED_LIFT = 2
# Bitmaps are kept, and a search asks for sets many times. So one batch bears this share of them.
_SHARE_OF_BITMAPS = 1 / 4
# To read a bitmap and hash it for a join takes about as long as to look it up this many times.
_LOOK_UPS_IN_HASHING = 4


@dataclass(frozen=True)
class PairPart:
    """Pairs to count in one shape."""

    shape: str
    pairs: Staircase
    seconds: float


class Planner:
    """Estimates costs in seconds from the item counts and sizes. `shape` overrides its choice."""

    def __init__(self, staging: Staging, shape: str = "auto") -> None:
        self._staging = staging
        self._speeds = staging.engine.speeds
        self._shape = shape
        census = staging.census
        self._basket_rows = census.basket_rows
        # Lines for each item: fewer than its count where a row stands for several baskets.
        self._lines = staging.items.counts * (census.basket_rows / census.n)
        self._lines_before = np.concatenate([[0], np.cumsum(self._lines)])
        self.segments = staging.count_segments()
        # By item: the rows of its bitmap, which are the segments in which it is expected.
        self._word_rows = -self.segments * np.expm1(-self._lines / self.segments)
        self._crowding = 1.0 if staging.packed else _crowding(census.count_sizes())

    def split_pairs(self, pairs: Staircase) -> list[PairPart]:
        """Split `pairs` at least cost: bitmaps for those of common items, lines for the rest."""
        if not len(pairs):
            return []
        end = int(pairs.high[pairs.high > pairs.low].max())
        splits = {SPARSE: [0], WORDS: [end]}.get(self._shape) or [0, end, *_powers_of_two(end)]
        return min(
            (self._split_at(pairs, split, end) for split in splits),
            key=lambda parts: sum(part.seconds for part in parts),
        )

    def cooccurrences(self, pairs: Staircase) -> float:
        """How often, in all, the pairs are expected to occur."""
        joined = self._joined(pairs, self._lines, self._lines_before)
        return joined * self._crowding / self._basket_rows

    def further_pass(self, part: PairPart) -> float:
        """The seconds that each pass after the first adds, by reading the staged table again."""
        rows = self._word_rows if part.shape == WORDS else self._lines
        return float(rows.sum() * self._speeds.row / 4 + 3 * self._speeds.statement)

    def sets_by_words(self, sets: RarestPairs) -> np.ndarray:
        """A mask of the `sets` that are best counted from bitmaps."""
        if self._shape != "auto":
            return np.full(len(sets.rows), self._shape == WORDS)
        # Sets that begin with the same pair cost the same for each of their items.
        pairs, first, items = sets.pairs, sets.rows[:, 0], len(self._lines)
        own_sizes = lengths(sets.rows) + 1
        rarest, sizes = pairs[:, 0], np.bincount(first, own_sizes, len(pairs))
        # A query reads the bitmaps once for each item of its longest set.
        reading = int(own_sizes.max()) * WORDS_IN_SEGMENT * self._speeds.word
        # Costs by rarest item.
        by_words = self._word_rows * np.bincount(rarest, sizes, items)
        by_words *= WORDS_IN_SEGMENT * self._speeds.word
        met = np.minimum(self._pair_lines(*pairs.T), self._rarest_words(rarest))
        by_lines = np.bincount(rarest, met * sizes, items) * self._speeds.row
        used = np.flatnonzero(np.bincount(rarest))

        def seconds(split: int) -> float:
            total = by_words[:split].sum() + by_lines[split:].sum()
            if used[0] < split:
                packed = self.items_to_pack(used[used < split][-1] + 1)
                total += self._making_words(packed) * _SHARE_OF_BITMAPS + self._speeds.statement
                total += reading * self._word_rows[:packed].sum()
            if used[-1] >= split:
                total += self._making_lines() + self._cooccurring(pairs[pairs[:, 0] >= split])
            return total

        # The sets of the commonest items may go by words, and the others by lines.
        splits = (0, *_powers_of_two(len(self._lines))[::2], len(self._lines))
        return (rarest < min(splits, key=seconds))[first]

    def items_to_pack(self, wanted: int) -> int:
        """How many items to give bitmaps, so that the `wanted` commonest have them.

        New bitmaps take in further items up to twice the rows, and so are seldom made again.
        """
        if wanted <= self._staging.items_in_bitmaps:
            return self._staging.items_in_bitmaps
        rows = np.cumsum(self._word_rows)
        return int(np.searchsorted(rows, 2 * rows[wanted - 1], side="right"))

    def packing(self, sets: RarestPairs, classes: int) -> tuple[int, int]:
        """For the bitmaps of the sets' pairs: the best words to a row, and the rows in a shard."""
        shards = len(self._staging.stage_lines())
        lines, met = (
            self._lines[sets.pairs[:, 0]] / shards,
            self._pair_lines(*sets.pairs.T) / shards,
        )
        # NO_ITEM is counted in the first place.
        uses = np.bincount(sets.rows.ravel("K") + 1, minlength=len(lines) + 1)[1:]

        def rows(width: int) -> np.ndarray:
            return np.minimum(met, lines / (64 * width) + classes / 2)

        def seconds(width: int) -> float:
            repacked = rows(1).sum() * (width > 1)
            return (rows(width) @ uses + repacked) * (self._speeds.row + width * self._speeds.word)

        width = min((1, 4, WORDS_IN_SEGMENT), key=seconds)
        return width, int(rows(width).sum())

    def scans(self, pairs: np.ndarray) -> bool:
        """Whether to find the baskets of (rarest, other) pairs by a scan, not by look-ups."""
        return self._scanned(pairs) < self._lines[pairs[:, 0]].sum()

    def _split_at(self, pairs: Staircase, split: int, end: int) -> list[PairPart]:
        parts = []
        if len(dense := pairs.between(0, split)):
            rows_before = np.concatenate([[0], np.cumsum(self._word_rows)])
            joined = self._joined(dense, self._word_rows, rows_before) / self.segments
            seconds = joined * 2 * WORDS_IN_SEGMENT * self._speeds.word + self._making_words(split)
            parts.append(PairPart(WORDS, dense, seconds + self._speeds.statement))
        if len(sparse := pairs.between(split, end)):
            joined = self.cooccurrences(sparse)
            seconds = (2 * joined + _HASHING * self._lines_before[end]) * self._speeds.row
            seconds += self._making_lines() + self._speeds.statement
            parts.append(PairPart(SPARSE, sparse, seconds))
        return parts

    @staticmethod
    def _joined(pairs: Staircase, rows: np.ndarray, rows_before: np.ndarray) -> float:
        partners = rows_before[pairs.high] - rows_before[pairs.low]
        return float((rows[: len(partners)] * partners).sum())

    def _pair_lines(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        share = self._lines[b] / self._basket_rows
        return self._lines[a] * np.minimum(1, share * self._crowding * _ASSUMED_LIFT)

    def _rarest_words(self, rarest: np.ndarray) -> np.ndarray:
        return self._lines[rarest] / 64 + self._staging.strata.classes.count / 2

    def _scanned(self, pairs: np.ndarray) -> float:
        """The rows of a scan: each rarest item's lines, times the commoner items beside them."""
        rarest, wanted = np.flatnonzero(np.bincount(pairs[:, 0])), np.zeros(len(self._lines))
        wanted[pairs[:, 1]] = self._lines[pairs[:, 1]]
        met = (self._lines * (np.cumsum(wanted) - wanted))[rarest].sum()
        return float(met * self._crowding / self._basket_rows)

    def _cooccurring(self, pairs: np.ndarray) -> float:
        """The cost of finding and packing the baskets of (rarest, other) pairs."""
        rows = min(self._scanned(pairs), self._lines[pairs[:, 0]].sum())
        rows += _HASHING * self._pair_lines(*pairs.T).sum()
        rows += _PACKING * self._lines[np.flatnonzero(np.bincount(pairs.ravel()))].sum()
        return float(rows * self._speeds.row + 4 * self._speeds.statement)

    def _making_lines(self) -> float:
        if self._staging.has_lines:
            return 0.0
        return float(self._lines_before[-1] * _STAGING * self._speeds.row)

    def _making_words(self, item_count: int) -> float:
        # A dense source is packed already; any other is packed from its lines.
        if self._staging.packed or item_count <= self._staging.items_in_bitmaps:
            return 0.0
        packing = self._lines_before[item_count] * _PACKING * self._speeds.row
        return float(packing + self._making_lines() + self._speeds.statement)


def padded(sets: np.ndarray, bitmaps: int) -> np.ndarray:
    """Bring `sets` to one length by repeating their first items, if that is worth the look-ups.

    One query then counts them all, where each length would hash the same `bitmaps` again.
    """
    by_length = np.bincount(lengths(sets))
    present, longest = np.flatnonzero(by_length), len(by_length) - 1
    added = by_length[present] @ (longest - present)
    if not 0 < added <= present[:-1].sum() * bitmaps * _LOOK_UPS_IN_HASHING:
        return sets
    return np.where(sets == NO_ITEM, sets[:, :1], sets)[:, :longest]


def is_busy(sets: np.ndarray, bitmaps: int) -> bool:
    """Whether a query of `sets` is worth splitting in parts, though each hashes the `bitmaps`."""
    return len(sets) > bitmaps * _LOOK_UPS_IN_HASHING


def _crowding(histogram: Histogram) -> float:
    """How much more often items co-occur than they would in baskets of equal size."""
    mean = np.average(histogram.size, weights=histogram.rows)
    return float(np.average(histogram.size**2, weights=histogram.rows) / mean**2) if mean else 1.0


def _powers_of_two(end: int) -> list[int]:
    return [2**power for power in range(3, end.bit_length()) if 2**power < end]
