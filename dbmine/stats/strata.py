"""Groups of like baskets: the same context, and about the same rest size.

The rest size of a basket is its size less the two tested items, so the group that a basket
falls in depends on how many of the two it holds. Counts are therefore kept by *stratum*: a
context and a range of sizes that share their group for 0, 1 and 2 tested items.
"""

from dataclasses import dataclass

import numpy as np

# Each range of rest sizes ends at about this multiple of where it starts.
_SIZE_RATIO = 1.45
# The largest baskets, too few to compare among themselves, share the last range.
_LAST_RANGE_SHARE = 0.004
# Sizes vary "clearly more" when their variance is this multiple of what chance gives,
_LEAST_VARIANCE_RATIO = 1.5
# and when, among at least so many items, this share of the pairs has such an odds ratio.
_SHARE_TOGETHER = ((20, 0.6), (8, 0.95))
_LEAST_ODDS_RATIO = 1.1


@dataclass(frozen=True)
class Strata:
    """How strata add up to groups."""

    count: int
    # Indexed by [tested items held, group]: the group is the strata from `starts` up to `stops`.
    starts: np.ndarray
    stops: np.ndarray

    def group(self, counts: np.ndarray, held: int) -> np.ndarray:
        """Counts by group from counts by stratum, of baskets that hold `held` tested items."""
        if self.count == 1:
            return counts.astype(np.float64)
        running = np.zeros((*counts.shape[:-1], self.count + 1))
        np.cumsum(counts, axis=-1, out=running[..., 1:])
        return running.take(self.stops[held], axis=-1) - running.take(self.starts[held], axis=-1)


UNSTRATIFIED = Strata(1, np.zeros((3, 1), np.int64), np.ones((3, 1), np.int64))


def stratify(
    context: np.ndarray, size: np.ndarray | None, baskets: np.ndarray
) -> tuple[Strata, np.ndarray]:
    """Strata for kinds of baskets, given each kind's context number, size and count.

    Returns the strata and the stratum of each kind. With no sizes, a stratum is a context.
    """
    ranges = np.zeros((len(context), 3), np.int64)
    first_range = 0
    if size is not None:
        edges = _range_edges(size, baskets)
        ranges = np.searchsorted(edges, size[:, None] - np.arange(3), side="right") - 1
        first_range = 0 if _records_empty_baskets(size, baskets) else 1
    width = ranges.max() + 2
    # Sorted by context and then size, so that every group is a run of strata.
    keys, stratum = np.unique(context[:, None] * width + ranges + 1, axis=0, return_inverse=True)
    groups = np.unique(keys)
    groups = groups[groups % width > first_range]
    starts, stops = (
        np.array([np.searchsorted(keys[:, held], groups, side) for held in range(3)])
        for side in ("left", "right")
    )
    # A group tells nothing unless some of its baskets can hold just one of the items, or else
    # some can hold both and some neither.
    filled = stops > starts
    useful = filled[1] | (filled[0] & filled[2])
    return Strata(len(keys), starts[:, useful], stops[:, useful]), stratum.ravel()


def size_variance_ratio(size: np.ndarray, baskets: np.ndarray, item_counts: np.ndarray) -> float:
    """The variance of basket sizes, over what independent items would give."""
    mean = np.average(size, weights=baskets)
    share = np.sort(item_counts) / baskets.sum()
    by_chance = (share * (1 - share)).sum()
    return float(np.average((size - mean) ** 2, weights=baskets) / by_chance) if by_chance else 0.0


def sizes_vary(variance_ratio: float) -> bool:
    """Whether sizes vary clearly more than independent items would make them."""
    return variance_ratio >= _LEAST_VARIANCE_RATIO


def most_go_together(n: int, counts: np.ndarray, both: np.ndarray) -> bool:
    """Whether items go together across the board, given their counts and a matrix of their pairs'.

    A few clusters of linked items also make sizes vary, and adjusting for those would blur the
    very links that are sought. The fewer the items, the more one cluster can look like all.
    """
    a, b = np.triu_indices(len(counts), 1)
    n_a, n_b, n_ab = (x.astype(np.float64) for x in (counts[a], counts[b], both[a, b]))
    together = n_ab * (n - n_a - n_b + n_ab) > _LEAST_ODDS_RATIO * (n_a - n_ab) * (n_b - n_ab)
    return any(
        len(counts) >= items and together.mean() >= share for items, share in _SHARE_TOGETHER
    )


def _range_edges(size: np.ndarray, baskets: np.ndarray) -> np.ndarray:
    """The first rest size of each range."""
    edges = [0, 1]
    while True:
        edge = max(edges[-1] + 1, round(edges[-1] * _SIZE_RATIO))
        if baskets[size > edge].sum() < _LAST_RANGE_SHARE * baskets.sum():
            return np.array(edges)
        edges.append(edge)


def _records_empty_baskets(size: np.ndarray, baskets: np.ndarray) -> bool:
    """A till records no visit without a purchase, which makes rest size 0 useless.

    Any mixture of Poisson sizes has n₀ ≥ n₁² / 2n₂. Half of that is taken as enough.
    """
    empty, one, two = (float(baskets[size == k].sum()) for k in range(3))
    return empty > 0 and 4 * empty * two >= one * one
