"""The labels of a source, each known by an integer code."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

NO_CODE = -1


@dataclass(frozen=True)
class Vocabulary:
    """Every label of a source, frequent or not. All the fields are indexed by code."""

    labels: pa.Array
    # For a wide table: the column that the label is a value of, or None for a flag.
    columns: Sequence[str | None] | None
    # Gives the SQL condition that a row of the user's own table has a code.
    condition: Callable[[int], str]
    # Under `--group`: the label's group, or NULL if it has none.
    groups: pa.Array | None = None
    # For a wide table: the code that a row has if the label's column is not blank there, or
    # NO_CODE if it is never blank. Such a code has a NULL label: it is counted but never listed.
    answered: np.ndarray | None = None
    # Under `--label`: the user's own code for the product that the label names.
    product_codes: pa.Array | None = None
