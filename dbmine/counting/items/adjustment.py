"""Whether a run compares baskets of like size: the choice that `--adjust-size auto` makes."""

import numpy as np
import pyarrow.compute as pc

from dbmine.counting.items.catalogue import Items
from dbmine.counting.items.census import Census
from dbmine.journal import Journal
from dbmine.stats import sizes, tuning
from dbmine.stats.association import Association, phi
from dbmine.stats.basket_classes import classify
from dbmine.stats.chi2 import critical_value

# The chance that any of the probed pairs passes for dependent by luck.
_ALPHA = 0.05


def adjusts_size(census: Census, items: Items, choice: str, journal: Journal) -> bool:
    """Whether to adjust for size, given the `choice` of on, off or auto. The journal says why."""
    if choice == "off":
        return False
    if columns := items.column_names:
        (journal.warn if choice == "on" else journal.note)(
            f"Not adjusting for basket size: a column such as {columns[0]!r} "
            "gives a row one item whatever its value."
        )
        return False
    if items.has_blanks:
        (journal.warn if choice == "on" else journal.note)(
            "Not adjusting for basket size: a row with blanks has no known size."
        )
        return False
    if choice == "on":
        return _sizes_differ(census, journal)
    if not (reason := _reason_to_adjust(census, journal)):
        journal.note("Not adjusting for basket size: the items do not all rise with it.")
    elif _sizes_differ(census, journal):
        journal.note(f"Adjusting for basket size: {reason}.")
        return True
    return False


def _reason_to_adjust(census: Census, journal: Journal) -> str | None:
    """Probe the pairs of the items that vary most, and say what shows that size links them."""
    counts, n = census.code_counts, census.n
    rank = pc.rank(census.coded.vocabulary.labels).to_numpy()
    codes = np.lexsort((rank, -np.minimum(counts, n - counts)))[: tuning.ITEMS_PROBED]
    codes = np.sort(codes[(counts[codes] > 0) & (counts[codes] < n)])
    # The probe comes first, because a dense source can answer it without working out any sizes.
    both = census.count_among(codes)
    probe = sizes.Probe.of(n, counts[codes], both)
    if sizes.most_go_together(probe):
        ratio = sizes.variance_ratio(*census.count_sizes().sizes, counts)
        return f"sizes vary {ratio:.1f} times as much as independent items would make them"
    # A few flags of a wide table are no till's baskets.
    few = len(codes) < tuning.FEWEST_ITEMS
    if len(codes) < 2 or (few and census.coded.vocabulary.columns):
        return None
    lacks_empties = sizes.would_leave_empties(n, counts) and not sizes.records_empties(
        *census.count_sizes().sizes
    )
    a, b = np.triu_indices(len(codes), 1)
    plain_phi = phi(n, counts[codes[a]], counts[codes[b]], both[a, b])
    least = critical_value(_ALPHA / len(a), 1)
    signs = np.sign(plain_phi[n * plain_phi**2 > least])
    if few:
        # Among so few items, any empty basket shows that the source records them.
        if not (lacks_empties and len(signs)) or census.count_sizes().size.min() == 0:
            return None
        journal.warn(
            f"With only {len(codes)} items and no record of the baskets that hold none of them, "
            "links and directions may be false. Mine whole baskets and narrow the findings with "
            "--target, or give each empty basket a row with a blank item."
        )
        # Two items leave no rest size.
        if len(codes) == 2:
            return None
    if lacks_empties and sizes.may_all_repel(probe):
        plain, adjusted = sizes.lifts_by_chance(*census.count_sizes().sizes)
        if plain >= 1 or 0 < plain < adjusted:
            return (
                "baskets are small and empty ones go unrecorded, which makes all items seem to "
                "avoid each other"
            )
    # Appetites push all pairs one way, and only the lack of empty baskets pushes some the other.
    alike = len(signs) if lacks_empties else int(max((signs > 0).sum(), (signs < 0).sum()))
    if not sizes.accounts_for_most(alike, len(signs) - alike):
        return None
    left = int((_among_like_sizes(census, codes).chi2 > least).sum())
    if not sizes.accounts_for_most(len(signs) - left, left):
        return None
    return (
        f"among {len(codes)} items it accounts for {len(signs) - left} of the {len(signs)} "
        "dependent pairs"
    )


def _among_like_sizes(census: Census, codes: np.ndarray) -> Association:
    """Test the pairs of a few sorted `codes`, however size is allowed for."""
    size, baskets = census.count_sizes().sizes
    size, place = np.unique(size, return_inverse=True)
    baskets = np.bincount(place, baskets)
    classes, own = classify(np.zeros_like(size), size, baskets, census.code_counts, True)
    by_class = np.eye(classes.count)[own]
    counts = census.count_among_by_size(codes, size) @ by_class
    a, b = np.triu_indices(len(codes), 1)
    both, n_a, n_b = counts[a, b], counts[a, a], counts[b, b]
    cells = (baskets @ by_class - n_a - n_b + both, n_a - both, n_b - both, both)
    return Association.of_classes((x[:, None] for x in cells), classes)


def _sizes_differ(census: Census, journal: Journal) -> bool:
    size = census.count_sizes().size
    if size.min() == size.max():
        journal.warn(f"Not adjusting for basket size: every basket has {size[0]} items.")
    return bool(size.min() < size.max())
