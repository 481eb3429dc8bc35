"""The rows of one file on their way into the spool."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import pyarrow as pa

from dbmine.errors import InputError
from dbmine.journal import Journal
from dbmine.sources.files import limits
from dbmine.sources.files.parsing.records import Record
from dbmine.sources.files.parsing.shape import Shape, is_metadata
from dbmine.sources.files.spooling.fill_down import KeyFiller
from dbmine.sources.files.spooling.spool import LIST, Spool
from dbmine.sources.source import LINE_ITEMS, fold

_BATCH_BYTES = 2**24

Row = TypeVar("Row")


@dataclass
class FileRows:
    """Takes one file's rows from its reader, adds them to the spool, and counts those left out."""

    path: Path
    spool: Spool
    journal: Journal
    # Values that the file's folders give all its rows.
    partition: Mapping[str, str | None]
    filler: KeyFiller | None = None
    threads: int = 1
    dropped: Counter[str] = field(default_factory=Counter)
    # The folded names of the columns that it has.
    columns: set[str] = field(default_factory=set)

    def add(self, columns: Mapping[str, pa.Array]) -> None:
        """Append a batch of rows, given as arrays by column name, with the partition's values."""
        count = len(next(iter(columns.values())))
        constants = {
            name: pa.repeat(pa.scalar(value, pa.string()), count)
            for name, value in self.partition.items()
        }
        batch = constants | dict(columns)
        self.columns.update(map(fold, batch))
        self.spool.add(self.path, self.filler.fill(batch) if self.filler else batch)

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Wrap the adding of the file's rows, so that none of them is kept if it raises."""
        mark, dropped = self.spool.mark(), self.dropped.copy()
        try:
            yield
        except Exception:
            self.spool.back_to(mark)
            self.dropped = dropped
            if self.filler:
                self.filler = KeyFiller(self.path, self.filler.basket, self.filler.na)
            raise

    def add_lines(self, records: Iterable[Record], shape: Shape) -> None:
        """Append a basket for each record that is not blank."""
        if shape.leading:
            self.journal.note(
                f"By the heading, each line's items start at field {shape.leading + 1}."
            )
        self.add_baskets(self._baskets(records, shape))

    def add_baskets(self, baskets: Iterable[tuple[int, Sequence[str | None]]]) -> None:
        """Append baskets, each given as the number of its line and its items."""
        self.spool.is_lines = True
        for batch in in_batches(itertools.starmap(self._limited, baskets), record_bytes):
            self.add({LINE_ITEMS: pa.array(batch, LIST)})

    def _limited(self, line: int, items: Sequence[str | None]) -> Sequence[str | None]:
        if len(items) > limits.ITEMS_IN_LINE:
            raise InputError(
                f"{self.path}, line {line:,}, has {len(items):,} items, past the limit of "
                f"{limits.ITEMS_IN_LINE:,}. Check that each basket has its own line."
            )
        return items

    def _baskets(self, records: Iterable[Record], shape: Shape) -> Iterator[Record]:
        for line, fields in records:
            if not any(map(str.strip, fields)):
                self.dropped["blank"] += 1
            elif line < shape.first_line or (shape.is_numbered and is_metadata(fields)):
                self.dropped["comment or heading"] += 1
            else:
                yield line, fields[shape.leading :]


def in_batches(
    rows: Iterable[Row], size: Callable[[Row], int], most: int = _BATCH_BYTES
) -> Iterator[list[Row]]:
    """Yield the rows in lists, each of which is closed once its rows' sizes add up to `most`."""
    batch: list[Row] = []
    total = 0
    for row in rows:
        batch.append(row)
        total += size(row)
        if total >= most:
            yield batch
            batch, total = [], 0
    if batch:
        yield batch


def record_bytes(fields: Sequence[str | None]) -> int:
    """Return roughly the memory that a record's fields take as Python strings."""
    return 64 * (len(fields) + 1) + len("".join(filter(None, fields)))
