"""Rows of several integer columns as one integer each, by which to sort and number them."""

from collections.abc import Iterable

import numpy as np

# Up to this many possible keys for each row, marking those that occur is faster than sorting.
_KEYS_PER_ROW = 8


def sort_keys(columns: Iterable[np.ndarray]) -> np.ndarray:
    """Return an int64 for each row, such that the keys sort and compare as the rows do.

    `columns` are integer arrays of one length, the most significant first, with no value below −1.
    Keys from different calls cannot be compared.
    """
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
    """Return each row's rank, from 0, among the different rows of these integer columns.

    No value may be below −1.

    >>> numbered(np.array([7, 2, 7]), np.array([1, 5, 1])).tolist()
    [1, 0, 1]
    """
    return _ranks(sort_keys(columns))


def unique_keys(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the different `keys` in order, and each key's place among them, in its shape."""
    low, high = (keys.min(), keys.max()) if keys.size else (0, 0)
    if high - low > _KEYS_PER_ROW * keys.size:
        return np.unique(keys, return_inverse=True)
    keys, occurs = keys - low, np.zeros(high - low + 1, bool)
    occurs[keys] = True
    different, places = np.flatnonzero(occurs), np.empty(len(occurs), np.int64)
    places[different] = np.arange(len(different))
    return different + low, places[keys]


def _ranks(keys: np.ndarray) -> np.ndarray:
    """Return each key's rank among the different keys."""
    if (keys[1:] >= keys[:-1]).all():
        return np.cumsum(np.diff(keys, prepend=keys[:1]) > 0)
    return unique_keys(keys)[1]
