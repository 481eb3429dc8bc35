"""Fetching a query's result a page at a time, where the whole may exceed the budget."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from dbmine.engines.base import Engine


def in_pages(
    engine: Engine, sql: str, keys: str, size: int, fetch: Callable[[str], np.ndarray]
) -> Iterator[np.ndarray]:
    """Yield a query's rows in the order of the columns `keys`, in pages of `size` rows.

    The last page is the only shorter one, and may be empty. `fetch` runs one pass, and returns its
    result by [row, column].
    """
    table = engine.create("pages", engine.render("pages/order_rows", rows=sql, keys=keys))
    for first in count(1, size):
        page = fetch(
            engine.render("pages/read_page", rows=table, first=first, last=first + size - 1)
        )
        yield page[:, :-1]
        if len(page) < size:
            break
    engine.drop(table)
