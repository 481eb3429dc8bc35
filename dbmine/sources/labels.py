"""How stored text becomes a label. It happens here, so that all engines agree."""

import unicodedata

import pyarrow as pa
import pyarrow.compute as pc

from dbmine.options import SourceOptions


def clean_labels(stored: pa.Array | pa.ChunkedArray, options: SourceOptions) -> pa.Array:
    """Trim, compose accents, and fold case if asked. Blank and `--na` text becomes NULL."""
    if isinstance(stored, pa.ChunkedArray):
        stored = stored.combine_chunks()
    labels = _composed(pc.utf8_trim_whitespace(stored.cast(pa.string())))
    missing = pa.array(["", *(text.strip() for text in options.na)], pa.string())
    labels = pc.if_else(pc.is_in(labels, _composed(missing)), None, labels)
    return pc.utf8_lower(labels) if options.fold_case or options.text else labels


def _composed(labels: pa.Array) -> pa.Array:
    if pc.all(pc.string_is_ascii(labels)).as_py() is not False:
        return labels

    return pa.array([text and unicodedata.normalize("NFC", text) for text in labels.to_pylist()])
