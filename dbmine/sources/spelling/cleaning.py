"""Turns stored text into labels. That is done in Python, so that all engines agree."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbmine.errors import InputError, near_matches
from dbmine.journal import Journal

_PLAIN_SIGNS = str.maketrans("‘’“”–—", "''\"\"--", "\u200b\ufeff")
_CLOSING_ZERO = re.compile(r"(.*=)?-?\d+\.0$")
_LABELS_AS_OBJECTS = 2**12


def clean_labels(stored: pa.Array | pa.ChunkedArray, na: Sequence[str], *, lower: bool) -> pa.Array:
    """Return the label for each stored text: trimmed, its accents composed, perhaps in lower case.

    Text that is blank or among `na` becomes NULL.
    """
    if isinstance(stored, pa.ChunkedArray):
        stored = stored.combine_chunks()
    labels = _composed(pc.utf8_trim_whitespace(stored.cast(pa.string())))
    missing = pa.array(["", *(text.strip() for text in na)], pa.string())
    labels = pc.if_else(pc.is_in(labels, _composed(missing)), None, labels)
    return pc.utf8_lower(labels) if lower else labels


def grouped_labels(groups: pa.Array, items: pa.Array) -> pa.Array:
    """Return `GROUP / ITEM` for each item, or the item alone where its group is NULL.

    Raises InputError if two different items would get one label.
    """
    labels = pc.coalesce(pc.binary_join_element_wise(groups, items, " / "), items)
    named = pa.table({"label": labels, "item": items}).drop_null()
    ends = named.group_by("label").aggregate([("item", "min"), ("item", "max")])
    clashes = ends.filter(pc.not_equal(ends["item_min"], ends["item_max"])).sort_by("label")
    if len(clashes):
        clash = clashes.slice(0, 1).to_pylist()[0]
        raise InputError(
            f"With their groups, the items {clash['item_min']!r} and {clash['item_max']!r} would "
            f"both be labelled {clash['label']!r}. Rename one with --query."
        )
    return labels


def excluded(names: Sequence[str], journal: Journal, *spellings: pa.Array) -> np.ndarray:
    """Return a mask of the labels that `names` match, exactly or else in another letter case.

    Each of `spellings` has a name for every label, such as with its group and without. A name that
    matches nothing gets a warning.
    """
    mask = np.zeros(len(spellings[0]), bool)
    for name in names:
        wanted = pa.array([unicodedata.normalize("NFC", name.strip())])
        for spell in (lambda x: x, pc.utf8_lower):
            named = np.any([pc.is_in(spell(each), spell(wanted)) for each in spellings], axis=0)
            if named.any():
                mask |= named
                break
        else:
            # No error, so that a scheduled job survives a day on which the item did not sell.
            hint = near_matches(name, spellings[0].drop_null().unique().to_pylist())
            journal.warn(f"--exclude-item {name!r} matches no item. {hint}")
    return mask


def warn_of_lookalikes(labels: Sequence[str] | pa.Array, journal: Journal) -> None:
    """Warn of labels that are kept apart but differ only by case, spacing or punctuation.

    That includes 7 and 7.0, which arise where only some columns or files have blanks.
    """
    remarks: dict[str, tuple[Callable[[str], str], str]] = {
        "letter case": (str.lower, "--fold-case joins them."),
        "spacing, punctuation or character width": (_plainly, "Join them with --query."),
        "a closing .0": (_without_zero, "Join them with --query."),
    }
    listed = labels if isinstance(labels, pa.Array) else pa.array(labels, pa.string())
    for difference, (simplified, advice) in remarks.items():
        # Hashes find the few suspects, as a dictionary of millions of labels would fill the memory.
        hashes = np.fromiter(map(hash, map(simplified, _each(listed))), np.int64, len(listed))
        ordered = np.sort(hashes)
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        spellings: dict[str, list[str]] = {}
        for label in _each(listed.filter(np.isin(hashes, repeated))):
            spellings.setdefault(simplified(label), []).append(label)
        if alike := [sorted(each) for each in spellings.values() if len(each) > 1]:
            one, other, *_ = min(alike)
            journal.warn(
                f"Labels that differ only by {difference} are kept apart ({len(alike):,} in all, "
                f"such as {one!r} and {other!r}). {advice}"
            )


def _without_zero(label: str) -> str:
    return label[:-2] if label.endswith(".0") and _CLOSING_ZERO.match(label) else label


def _each(labels: pa.Array) -> Iterator[Any]:
    """Yield the labels as Python's strings, of which only a few exist at a time."""
    for start in range(0, len(labels), _LABELS_AS_OBJECTS):
        yield from labels.slice(start, _LABELS_AS_OBJECTS).to_pylist()


def _plainly(label: str) -> str:
    if not label.isascii():
        label = unicodedata.normalize("NFKC", label).translate(_PLAIN_SIGNS)
    return " ".join(label.rstrip(".").split())


def _composed(labels: pa.Array) -> pa.Array:
    if pc.all(pc.string_is_ascii(labels)).as_py() is not False:
        return labels
    composed = (text and unicodedata.normalize("NFC", text) for text in _each(labels))
    return pa.array(composed, pa.string(), size=len(labels))
