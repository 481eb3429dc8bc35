"""Arrays of itemsets. A row lists its items from the rarest down; NO_ITEM pads short rows."""

import numpy as np

NO_ITEM = -1


def canonical(sets: np.ndarray) -> np.ndarray:
    """Each row with its rarest item first."""
    return -np.sort(-sets, axis=1)


def without_repeats(sets: np.ndarray) -> np.ndarray:
    """Canonical rows that have each of their items once."""
    sets = canonical(sets)
    sets[:, 1:][sets[:, 1:] == sets[:, :-1]] = NO_ITEM
    return canonical(sets)


def lengths(sets: np.ndarray) -> np.ndarray:
    """The number of items in each row."""
    return (sets != NO_ITEM).sum(axis=1)


def row_keys(sets: np.ndarray) -> np.ndarray:
    """An integer for each row, which sorts and compares as the rows do."""
    radix = int(sets.max(initial=0)) + 2
    keys = np.zeros(len(sets), np.int64)
    for column in sets.T:
        if int(keys.max(initial=0)) >= 2**62 // radix:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * radix + column + 1
    return keys


def distinct(sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different rows in order, and for each row its place among them."""
    keys, place = np.unique(row_keys(sets), return_inverse=True)
    one_row = np.empty(len(keys), np.int64)
    one_row[place] = np.arange(len(sets))
    return sets[one_row], place


def anchored(sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different pairs of a canonical row's first item with another, and the rows as those.

    A basket holds a row's items if it holds each of its pairs.
    """
    held = sets[:, 1:] != NO_ITEM
    anchors = np.broadcast_to(sets[:, :1], held.shape)
    pairs, place = distinct(np.column_stack([anchors[held], sets[:, 1:][held]]))
    rows = np.full(held.shape, NO_ITEM)
    rows[held] = place
    return pairs, rows
