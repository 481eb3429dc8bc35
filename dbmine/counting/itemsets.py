"""Arrays of itemsets. A row lists its items from the rarest down; NO_ITEM pads short rows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

NO_ITEM = -1


def canonical(sets: np.ndarray) -> np.ndarray:
    """Each row with its rarest item first."""
    return -np.sort(-sets, axis=1)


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
    _, first, place = np.unique(row_keys(sets), return_index=True, return_inverse=True)
    return sets[first], place


@dataclass(frozen=True)
class Level:
    """One level of a prefix tree: each node is its parent and one more item.

    The nodes that are themselves requested come first, and `rows` says which row each is.
    At the first level a parent is an item.
    """

    parent: np.ndarray
    item: np.ndarray
    rows: np.ndarray


def prefix_tree(sets: np.ndarray) -> Iterator[Level]:
    """The levels, from pairs up, of the tree of different canonical rows."""
    size = lengths(sets)
    rows, node = np.arange(len(sets)), sets[:, 0]
    for depth in range(1, size.max()):
        going_on = size[rows] > depth
        rows, node = rows[going_on], node[going_on]
        steps, node = distinct(np.column_stack([node, sets[rows, depth]]))
        ends_here = size[rows] == depth + 1
        requested = np.zeros(len(steps), bool)
        requested[node[ends_here]] = True
        order = np.concatenate([node[ends_here], np.flatnonzero(~requested)])
        renumbered = np.empty(len(steps), np.int64)
        renumbered[order] = np.arange(len(steps))
        node = renumbered[node]
        yield Level(steps[order, 0], steps[order, 1], rows[ends_here])
