"""The columns of a wide table that the user's names mean."""

from collections.abc import Sequence

import numpy as np

from dbmine.errors import InputError, near_matches
from dbmine.sources.wide.readings import ColumnReading


def find_column(readings: Sequence[ColumnReading], name: str) -> int:
    """Return the place of the column with this name, or else of the one with this item."""
    names = [reading.column.strip() for reading in readings]
    for spell in (str.strip, lambda text: text.strip().casefold()):
        for labels in ([[x] for x in names], [x.labels for x in readings]):
            for column, own in enumerate(labels):
                if spell(name) in map(spell, own):
                    return column
    items = [x for each in readings for x in each.labels if "=" in name]
    raise InputError(f"There is no column {name!r}. {near_matches(name, [*names, *items])}")


def select_columns(readings: Sequence[ColumnReading], names: Sequence[str]) -> np.ndarray:
    """Return a mask over `readings` of the columns that the names mean.

    The name of a question with several answers means the flags of all of them.
    """
    chosen = np.zeros(len(readings), bool)
    for name in names:
        question = f"{name.strip().casefold()}="
        answers = [i for i, x in enumerate(readings) if x.column.casefold().startswith(question)]
        chosen[answers or find_column(readings, name)] = True
    return chosen
