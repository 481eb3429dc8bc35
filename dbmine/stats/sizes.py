"""Signs that the sizes of baskets make links between items that have none.

Large baskets hold more of everything, so all items seem to attract. And where a visit without a
purchase leaves no basket, all items seem to repel.
"""

from dataclasses import dataclass

import numpy as np

from dbmine.stats import tuning


@dataclass(frozen=True)
class Probe:
    """A few items, and the shares of their pairs that lean together, and at all apart."""

    items: int
    together: float
    apart: float

    @classmethod
    def of(cls, n: int, counts: np.ndarray, both: np.ndarray) -> "Probe":
        """From their counts, and the upper triangle of a matrix of their pairs'."""
        a, b = np.triu_indices(len(counts), 1)
        n_a, n_b, n_ab = (x.astype(np.float64) for x in (counts[a], counts[b], both[a, b]))
        alike, unlike = n_ab * (n - n_a - n_b + n_ab), (n_a - n_ab) * (n_b - n_ab)
        leaning = (alike > tuning.LEANING_ODDS * unlike, unlike > alike)
        return cls(len(counts), *(float(each.sum() / max(1, len(a))) for each in leaning))


def most_go_together(probe: Probe) -> bool:
    """Whether items go together across the board."""
    least = tuning.MOST_PAIRS if probe.items >= tuning.MANY_ITEMS else tuning.NEARLY_ALL_PAIRS
    return probe.items >= tuning.FEWEST_ITEMS and probe.together >= least


def variance_ratio(size: np.ndarray, baskets: np.ndarray, item_counts: np.ndarray) -> float:
    """The variance of basket sizes, over what independent items would give."""
    mean = np.average(size, weights=baskets)
    share = np.sort(item_counts) / baskets.sum()
    by_chance = (share * (1 - share)).sum()
    return float(np.average((size - mean) ** 2, weights=baskets) / by_chance) if by_chance else 0.0


def would_lack_empties(n: int, item_counts: np.ndarray, probe: Probe) -> bool:
    """Whether chance would leave enough baskets empty for their absence to show."""
    telling = probe.items >= tuning.MANY_ITEMS or (
        probe.items >= tuning.FEWEST_ITEMS and probe.apart >= tuning.MOST_PAIRS
    )
    return telling and bool(np.prod(1 - np.sort(item_counts) / n) >= tuning.LEAST_SHARE_EMPTY)


def lifts_by_chance(size: np.ndarray, baskets: np.ndarray) -> tuple[float, float]:
    """What sizes alone make of the lift of two rare, unrelated items: plain, and by rest size.

    With n_s baskets of size s, one item is in about s·n_s of them and two are in s(s − 1)·n_s,
    times their shares. Poisson sizes give 1 both ways. Rest size 0 is left out.
    """
    n = np.bincount(size, baskets, minlength=4)
    s = np.arange(len(n))
    one, two = s * n, s * (s - 1) * n
    by_rest = (one[2:-1] ** 2 / np.maximum(n[1:-2], 1)).sum()
    plain = two.sum() * n.sum() / one.sum() ** 2
    return float(plain), float(two[3:].sum() / by_rest) if by_rest else 0.0


def records_empties(size: np.ndarray, baskets: np.ndarray) -> bool:
    """A till records no visit without a purchase, which makes rest size 0 useless.

    Any mixture of Poisson sizes has n₀ ≥ n₁² / 2n₂. Half of that is taken as enough.
    """
    empty, one, two = (float(baskets[size == k].sum()) for k in range(3))
    return empty > 0 and 4 * empty * two >= one * one
