"""Whether a run compares baskets of like size: the choice that `--adjust-size auto` makes."""

import numpy as np
import pyarrow.compute as pc

from dbmine.counting.items.staging import Staging
from dbmine.journal import Journal
from dbmine.stats import sizes, tuning

_SMALL_BASKETS = {
    True: "Adjusting for basket size: baskets are small and empty ones go unrecorded, which makes "
    "all items seem to avoid each other.",
    False: "Not adjusting for basket size: the sizes are too irregular for that to help. Baskets "
    "are small, so items may seem to avoid each other.",
}


def adjusts_size(staging: Staging, choice: str, journal: Journal) -> bool:
    """Decide, and say why."""
    if choice == "off":
        return False
    if columns := staging.items.column_names:
        (journal.warn if choice == "on" else journal.note)(
            f"Not adjusting for basket size: a column such as {columns[0]!r} "
            "gives a row one item whatever its value."
        )
        return False
    if staging.items.has_blanks:
        (journal.warn if choice == "on" else journal.note)(
            "Not adjusting for basket size: a row with blanks has no known size."
        )
        return False
    if choice == "on":
        return _sizes_differ(staging, journal)
    # The probe comes first, because a dense source can answer it without working out any sizes.
    n, counts = staging.items.n, staging.code_counts
    probe = _probe(staging)
    if sizes.most_go_together(probe):
        if not _sizes_differ(staging, journal):
            return False
        ratio = sizes.variance_ratio(*staging.sizes, counts)
        journal.note(
            f"Adjusting for basket size: sizes vary {ratio:.1f} times as much as independent "
            "items would make them."
        )
        return True
    if sizes.would_lack_empties(n, counts, probe) and not sizes.records_empties(*staging.sizes):
        plain, adjusted = sizes.lifts_by_chance(*staging.sizes)
        if 0 < plain < 1:
            helps = plain < adjusted < 1 / plain
            journal.note(_SMALL_BASKETS[helps])
            return helps
    journal.note("Not adjusting for basket size: the items do not all rise with it.")
    return False


def _sizes_differ(staging: Staging, journal: Journal) -> bool:
    size = staging.sizes[0]
    if size.min() == size.max():
        journal.warn(f"Not adjusting for basket size: every basket has {size[0]} items.")
    return bool(size.min() < size.max())


def _probe(staging: Staging) -> sizes.Probe:
    """The pairs of the items that vary most, which have the most to tell."""
    counts, n = staging.code_counts, staging.items.n
    rank = pc.rank(staging.vocabulary.labels).to_numpy()
    codes = np.lexsort((rank, -np.minimum(counts, n - counts)))[: tuning.ITEMS_PROBED]
    codes = np.sort(codes[(counts[codes] > 0) & (counts[codes] < n)])
    return sizes.Probe.of(n, counts[codes], staging.count_among(codes))
