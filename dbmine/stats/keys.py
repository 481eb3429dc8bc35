"""One integer for a row of several, by which to sort and number rows."""

from collections.abc import Iterable

import numpy as np

# Up to this many possible keys for each row, marking those that occur is faster than sorting.
_KEYS_PER_ROW = 8


def sort_keys(columns: Iterable[np.ndarray]) -> np.ndarray:
    """Keys that sort and compare as the rows of these columns do. No value is below -1."""
    first, *others = columns
    keys = first.astype(np.int64) + 1
    for column in others:
        radix = int(column.max(initial=0)) + 2
        if int(keys.max(initial=0)) >= 2**62 // radix:
            keys = _ranks(keys)
        keys *= radix
        keys += column
        keys += 1
    return keys


def numbered(*columns: np.ndarray) -> np.ndarray:
    """For each row, the rank of its combination of values among those that occur."""
    return _ranks(sort_keys(columns))


def _ranks(keys: np.ndarray) -> np.ndarray:
    if (keys[1:] >= keys[:-1]).all():
        return np.cumsum(np.diff(keys, prepend=keys[:1]) > 0)
    if keys.max() > _KEYS_PER_ROW * len(keys):
        return np.unique(keys, return_inverse=True)[1]
    occurs = np.zeros(keys.max() + 1, bool)
    occurs[keys] = True
    return (np.cumsum(occurs) - 1)[keys]
