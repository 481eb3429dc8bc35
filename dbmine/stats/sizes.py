"""Signs that the sizes of baskets make links between items that have none.

Large baskets hold more of everything, so all items seem to attract. And where a visit without a
purchase leaves no basket, all items seem to repel.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from dbmine.stats import tuning


@dataclass(frozen=True)
class Probe:
    """How the pairs among a few items lean, as a sample of all pairs.

    `items` is their number. `together` is the share of their pairs with an odds ratio above
    `tuning.LEANING_ODDS`, and `apart` the share with one below 1.
    """

    items: int
    together: float
    apart: float

    @classmethod
    def of(cls, n: int, counts: np.ndarray, both: np.ndarray) -> "Probe":
        """Return the probe of items that are in `counts` of n baskets.

        `both[i, j]` is the number of baskets with items i and j, and is read only for i < j.
        """
        a, b = np.triu_indices(len(counts), 1)
        n_a, n_b, n_ab = (x.astype(np.float64) for x in (counts[a], counts[b], both[a, b]))
        alike, unlike = n_ab * (n - n_a - n_b + n_ab), (n_a - n_ab) * (n_b - n_ab)
        leaning = (alike > tuning.LEANING_ODDS * unlike, unlike > alike)
        return cls(len(counts), *(float(each.sum() / max(1, len(a))) for each in leaning))


def most_go_together(probe: Probe) -> bool:
    """Return whether so many of the probed pairs go together that basket size is the likely cause.

    That takes many items, because among few, one cluster could account for it.
    """
    return probe.items >= tuning.MANY_ITEMS and probe.together >= tuning.MOST_PAIRS


def accounts_for_most(removed: int, left: int) -> bool:
    """Return whether size accounts for the dependent pairs, if it removes and leaves so many."""
    return removed >= tuning.REMOVED_FOR_EACH_LEFT * (left + 1)


def variance_ratio(size: np.ndarray, baskets: np.ndarray, item_counts: np.ndarray) -> float:
    """Return the variance of basket sizes, over the Σp(1 − p) that independent items would give.

    `baskets[i]` baskets have `size[i]` items, and an item's p is its count over all baskets. The
    ratio is 0 if no item varies.
    """
    mean = np.average(size, weights=baskets)
    share = np.sort(item_counts) / baskets.sum()
    by_chance = (share * (1 - share)).sum()
    return float(np.average((size - mean) ** 2, weights=baskets) / by_chance) if by_chance else 0.0


def would_leave_empties(n: int, item_counts: np.ndarray) -> bool:
    """Return whether independent items would leave so many of n baskets empty that it matters.

    They would leave a share Π(1 − count / n), which must reach `tuning.LEAST_SHARE_EMPTY`.
    """
    return bool(np.prod(1 - np.sort(item_counts) / n) >= tuning.LEAST_SHARE_EMPTY)


def may_all_repel(probe: Probe) -> bool:
    """Return whether the probe fits a lack of empty baskets. Few items must mostly lean apart."""
    return probe.items >= tuning.MANY_ITEMS or probe.apart >= tuning.MOST_PAIRS


def unseen_empties(n: int, item_counts: np.ndarray) -> float:
    """Return how many empty baskets independent items would add to n baskets that hold something.

    It is the e for which e / (n + e) = Π(1 − count / (n + e)), but at most 1,000 n: where no basket
    has two items, there is no such e.
    """

    def surplus(empty: float) -> float:
        return float(np.prod(np.maximum(1 - item_counts / (n + empty), 0))) - empty / (n + empty)

    return scipy.optimize.brentq(surplus, 0, 1000 * n) if surplus(1000 * n) < 0 else 1000.0 * n


def lifts_by_chance(size: np.ndarray, baskets: np.ndarray) -> tuple[float, float]:
    """Return the lift that basket sizes alone give two rare, unrelated items: (plain, adjusted).

    `baskets[i]` baskets have `size[i]` items. With n_s baskets of size s, one item is in about
    s·n_s of them and two are in s(s − 1)·n_s, times their shares. The adjusted lift compares
    baskets of one rest size, which is the size less the two items, and leaves out rest size 0.
    Poisson sizes give 1 both ways.
    """
    n = np.bincount(size, baskets, minlength=4)
    s = np.arange(len(n))
    one, two = s * n, s * (s - 1) * n
    by_rest = (one[2:-1] ** 2 / np.maximum(n[1:-2], 1)).sum()
    plain = two.sum() * n.sum() / one.sum() ** 2
    return float(plain), float(two[3:].sum() / by_rest) if by_rest else 0.0


def records_empties(size: np.ndarray, baskets: np.ndarray) -> bool:
    """Return whether the source seems to record its empty baskets, as a till does not.

    `baskets[i]` baskets have `size[i]` items. Any mixture of Poisson sizes has n₀ ≥ n₁² / 2n₂,
    where n_s counts the baskets of size s. Half of that is taken as enough.
    """
    empty, one, two = (float(baskets[size == k].sum()) for k in range(3))
    return empty > 0 and 4 * empty * two >= one * one
