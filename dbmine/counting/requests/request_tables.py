"""The small tables of requests that a pass sends to the engine."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import numpy as np
import pyarrow as pa

from dbmine.counting.requests.staircase import Staircase
from dbmine.engines.base import Engine


def uploaded(engine: Engine, **columns: np.ndarray) -> AbstractContextManager[str]:
    """Upload integer columns as a table that lasts for a `with` block, and give its name."""
    rows = pa.table({name: values.astype(np.int32) for name, values in columns.items()})
    return briefly(engine, engine.upload("requests", rows))


def uploaded_ranges(engine: Engine, pairs: Staircase) -> AbstractContextManager[str]:
    """Upload (item, low, high, base): an item's partners, and base + partner numbers a pair."""
    items = np.flatnonzero(pairs.high > pairs.low)
    low, high, base = pairs.low[items], pairs.high[items], pairs.base[items]
    return uploaded(engine, item=items, low=low, high=high - 1, base=base)


@contextmanager
def briefly(engine: Engine, table: str) -> Iterator[str]:
    """Drop a work table after a block."""
    # After an error the run's own clean-up drops it, without hiding that error.
    yield table
    engine.drop(table)
