"""How stored text becomes a label. It happens here, so that all engines agree."""

import unicodedata
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from dbmine.errors import InputError
from dbmine.journal import Journal
from dbmine.options import SourceOptions

_PLAIN_SIGNS = str.maketrans("‘’“”–—", "''\"\"--", "\u200b\ufeff")


def clean_labels(stored: pa.Array | pa.ChunkedArray, options: SourceOptions) -> pa.Array:
    """Trim, compose accents, and fold case if asked. Blank and `--na` text becomes NULL."""
    if isinstance(stored, pa.ChunkedArray):
        stored = stored.combine_chunks()
    labels = _composed(pc.utf8_trim_whitespace(stored.cast(pa.string())))
    missing = pa.array(["", *(text.strip() for text in options.na)], pa.string())
    labels = pc.if_else(pc.is_in(labels, _composed(missing)), None, labels)
    return pc.utf8_lower(labels) if options.fold_case or options.text else labels


def grouped_labels(groups: pa.Array, items: pa.Array) -> pa.Array:
    """`GROUP / ITEM`, or the item alone where it has no group."""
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


def warn_of_lookalikes(labels: Sequence[str], journal: Journal) -> None:
    """Labels are kept as stored, so say where two are probably meant to be one."""
    remarks = {
        "letter case": (str.lower, "--fold-case joins them."),
        "spacing, punctuation or character width": (_plainly, "Join them with --query."),
    }
    for difference, (simplified, advice) in remarks.items():
        spellings: dict[str, list[str]] = {}
        for label in labels:
            spellings.setdefault(simplified(label), []).append(label)
        if alike := [sorted(each) for each in spellings.values() if len(each) > 1]:
            one, other, *_ = min(alike)
            journal.warn(
                f"Labels that differ only by {difference} are kept apart ({len(alike):,} in all, "
                f"such as {one!r} and {other!r}). {advice}"
            )


def _plainly(label: str) -> str:
    if not label.isascii():
        label = unicodedata.normalize("NFKC", label).translate(_PLAIN_SIGNS)
    return " ".join(label.rstrip(".").split())


def _composed(labels: pa.Array) -> pa.Array:
    if pc.all(pc.string_is_ascii(labels)).as_py() is not False:
        return labels
    return pa.array([text and unicodedata.normalize("NFC", text) for text in labels.to_pylist()])
