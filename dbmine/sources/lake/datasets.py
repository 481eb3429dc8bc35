"""A PyArrow dataset as a source."""

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from dbmine.engines.base import Batches
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import RunError
from dbmine.masking import scrub
from dbmine.sources.feeds import StreamFeed


class DatasetFeed(StreamFeed):
    """Reads a dataset a row group at a time, as a scan of the whole reads ahead without bound."""

    def __init__(self, engine: DuckDBEngine, dataset: Any) -> None:
        super().__init__(engine, dataset.schema)
        self._dataset = dataset

    def batches(self, names: Sequence[str], limit: int | None) -> Batches:
        try:
            for piece, settings in self._pieces():
                yield from piece.to_batches(columns=list(names), batch_readahead=1, **settings)
        except (OSError, pa.ArrowException) as error:
            raise RunError(f"Cannot read the Arrow dataset: {scrub(str(error))}") from None

    def _pieces(self) -> Iterator[tuple[Any, dict[str, Any]]]:
        try:
            fragments = self._dataset.get_fragments()
        except ValueError:
            # A filtered dataset does not show its fragments.
            yield self._dataset, {"fragment_readahead": 1}
            return
        for fragment in fragments:
            by_groups = hasattr(fragment, "split_by_row_group")
            for piece in fragment.split_by_row_group() if by_groups else [fragment]:
                yield piece, {"schema": self._dataset.schema}
