"""Whether a run compares baskets of like size: the choice that `--adjust-size auto` makes."""

import numpy as np
import pyarrow.compute as pc

from dbmine.counting.items.catalogue import Items
from dbmine.counting.items.census import Census
from dbmine.journal import Journal
from dbmine.stats import sizes, tuning

_SMALL_BASKETS = {
    True: "Adjusting for basket size: baskets are small and empty ones go unrecorded, which makes "
    "all items seem to avoid each other.",
    False: "Not adjusting for basket size: the sizes are too irregular for that to help. Baskets "
    "are small, so items may seem to avoid each other.",
}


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
    # The probe comes first, because a dense source can answer it without working out any sizes.
    n, counts = census.n, census.code_counts
    probe = _probe(census)
    if sizes.most_go_together(probe):
        if not _sizes_differ(census, journal):
            return False
        ratio = sizes.variance_ratio(*census.count_sizes().sizes, counts)
        journal.note(
            f"Adjusting for basket size: sizes vary {ratio:.1f} times as much as independent "
            "items would make them."
        )
        return True
    if sizes.would_lack_empties(n, counts, probe) and not sizes.records_empties(
        *census.count_sizes().sizes
    ):
        plain, adjusted = sizes.lifts_by_chance(*census.count_sizes().sizes)
        if 0 < plain < 1:
            helps = plain < adjusted < 1 / plain
            journal.note(_SMALL_BASKETS[helps])
            return helps
    journal.note("Not adjusting for basket size: the items do not all rise with it.")
    return False


def _sizes_differ(census: Census, journal: Journal) -> bool:
    size = census.count_sizes().size
    if size.min() == size.max():
        journal.warn(f"Not adjusting for basket size: every basket has {size[0]} items.")
    return bool(size.min() < size.max())


def _probe(census: Census) -> sizes.Probe:
    """Count the pairs among the items that vary most, which have the most to tell."""
    counts, n = census.code_counts, census.n
    rank = pc.rank(census.coded.vocabulary.labels).to_numpy()
    codes = np.lexsort((rank, -np.minimum(counts, n - counts)))[: tuning.ITEMS_PROBED]
    codes = np.sort(codes[(counts[codes] > 0) & (counts[codes] < n)])
    return sizes.Probe.of(n, counts[codes], census.count_among(codes))
