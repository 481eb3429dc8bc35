"""Records, from delimited text or a worksheet, become the rows of a table or baskets."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, reduce
from pathlib import Path
from typing import TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from dbmine.errors import InputError
from dbmine.journal import Journal
from dbmine.sources.files import limits
from dbmine.sources.files.parsing.records import Record, filled_width
from dbmine.sources.files.parsing.shape import Shape, is_metadata
from dbmine.sources.files.spooling.fill_down import KeyFiller
from dbmine.sources.files.spooling.spool import LIST, Spool, column_names, trimmed
from dbmine.sources.source import LINE_ITEMS, fold
from dbmine.sources.spelling.names import GOODS, stem

_BATCH_BYTES = 2**24
# A comment, or the fence of a table that was copied from Markdown.
_REMARKS = ("# ", "```")
_TOTAL = re.compile(r"(?i)(grand )?totals?:?|sum|summe|gesamt|\(\d+ rows?( affected)?\)")

Row = TypeVar("Row")
# Some rows of a table: its columns, trimmed, by their places.
Batch = dict[int, pa.Array]


@dataclass
class FileRows:
    """Where one file's rows go, and what was left out on the way."""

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
        """Append a batch of rows."""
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
        """Around the adding of all the file's rows. If that fails, none of them is kept."""
        mark, dropped = self.spool.mark(), self.dropped.copy()
        try:
            yield
        except Exception:
            self.spool.back_to(mark)
            self.dropped = dropped
            if self.filler:
                self.filler = KeyFiller(self.path, self.filler.options)
            raise

    def add_lines(self, records: Iterable[Record], shape: Shape) -> None:
        """Append a basket for each record that is not blank."""
        if shape.leading:
            self.journal.note(
                f"By the heading, each line's items start at field {shape.leading + 1}."
            )
        self.add_baskets(self._baskets(records, shape))

    def add_baskets(self, baskets: Iterable[tuple[int, Sequence[str | None]]]) -> None:
        """Append baskets, each with the number of its line."""
        self.spool.is_lines = True
        for batch in in_batches(itertools.starmap(self._limited, baskets), _record_bytes):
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


@dataclass
class TableRows:
    """The rows below a header."""

    file: FileRows
    shape: Shape
    # The columns that `--item` names.
    named_items: Sequence[str] = ()

    @cached_property
    def item_columns(self) -> set[str]:
        """The columns that may each name an item."""
        named = set(map(fold, self.named_items))
        return {name for name in self.names if fold(name) in named or GOODS.names(stem(name))}

    @cached_property
    def names(self) -> list[str]:
        """A name for each field of a record."""
        header = self.shape.header or [""] * self.shape.width
        return column_names(header, self.file.path, self.file.journal)

    def add_records(self, records: Iterable[Record], *, whole: bool = True) -> None:
        """Append records of any width. Unless the file is `whole`, a short last one is an error."""
        batches = in_batches(self._fitted(records, whole), _record_bytes)
        self.add_batches(
            dict(enumerate(trimmed(pa.array(x, pa.string())) for x in zip(*batch, strict=True)))
            for batch in batches
        )

    def add_batches(self, batches: Iterable[Batch]) -> None:
        """Append batches, less blank rows, repeated headers and a closing total.

        A batch may lack columns, unless it `may_have_clutter`.
        """
        last: Batch = {}
        for batch in batches:
            if self._is_whole(batch):
                batch = dict(enumerate(self._without_clutter([*batch.values()])))
            if len(next(iter(batch.values()))):
                self._add(last)
                last = batch
        if self._is_whole(last) and self._is_total([x[-1].as_py() for x in last.values()]):
            self.file.dropped["a total below the table"] += 1
            last = {place: column[:-1] for place, column in last.items()}
        self._add(last)

    def may_have_clutter(self, batch: Batch, last_line: str) -> bool:
        """Whether it takes the batch's other columns to tell that all its rows are data."""
        if _TOTAL.search(last_line) or _blank_rows([*batch.values()]):
            return True
        place, column = next(iter(batch.items()))
        if not self.shape.header:
            return False
        name = self.shape.header[place]
        return not name or bool(pc.any(pc.ends_with(column, name)).as_py())

    def _is_whole(self, batch: Batch) -> bool:
        return len(batch) == self.shape.width

    def _add(self, batch: Batch) -> None:
        if batch:
            header = self.shape.header or [""] * self.shape.width
            kept = [i for i, x in batch.items() if header[i] or x.null_count < len(x)]
            self.file.add({self.names[i]: batch[i] for i in kept or [min(batch)]})

    def _without_clutter(self, columns: list[pa.Array]) -> list[pa.Array]:
        clutter = {}
        if blank := _blank_rows(columns):
            clutter["blank"] = blank
        named = [pair for pair in zip(self.shape.header or (), columns, strict=False) if pair[0]]
        # From the last column, because a joined file may have a byte-order mark in its first.
        if len(named) > 1 and pc.any(pc.equal(named[-1][1], named[-1][0])).as_py():
            same = (pc.equal(pc.utf8_ltrim(x, '\ufeff"'), name) for name, x in named)
            clutter["a repeated header"] = reduce(pc.and_, same).fill_null(False)
        if not clutter:
            return columns
        self.file.dropped.update({reason: mask.true_count for reason, mask in clutter.items()})
        kept = pc.invert(reduce(pc.or_, clutter.values()))
        return [column.filter(kept) for column in columns]

    @staticmethod
    def _is_total(row: list[str | None]) -> bool:
        # Once each, because the word may stand in cells that were merged.
        first, *rest = dict.fromkeys(value for value in row if value)
        return bool(_TOTAL.fullmatch(first)) and not any(map(str.isalpha, "".join(rest)))

    def _fitted(self, records: Iterable[Record], whole: bool) -> Iterator[list[str]]:
        width, path = self.shape.width, self.file.path
        needed = filled_width(self.shape.header or ["?"] * width)
        # Rows often end with their last item, where the last columns are Item1 to ItemN.
        while (
            needed > 1
            and self.names[needed - 1] in self.item_columns
            and self.names[needed - 2] in self.item_columns
        ):
            needed -= 1
        short, first_short, line, fields = 0, 0, 0, [""]
        for line, fields in records:
            if line < self.shape.first_line:
                continue
            if len(fields) == width:
                yield fields
                continue
            if filled_width(fields) > width:
                raise InputError(
                    f"{path}, line {line:,}, has {filled_width(fields)} fields where the table has "
                    f"{width}. Quote values that hold the delimiter, check --delimiter, or use "
                    "--lines if each line is a basket."
                )
            if filled_width(fields) and len(fields) < needed:
                if len(fields) == 1 and fields[0].startswith(_REMARKS):
                    self.file.dropped["comment or heading"] += 1
                    continue
                short, first_short = short + 1, first_short or line
            yield fields[:width] + [""] * (width - len(fields))
        if first_short == line and short and not whole and not _TOTAL.fullmatch(fields[0]):
            raise InputError(
                f"{path} ends in the middle of line {line:,}, after {len(fields)} of {needed} "
                "fields: it is truncated. Export it again, or remove that line."
            )
        if short:
            self.file.journal.warn(
                f"In {path}, {short:,} of the rows (the first on line {first_short:,}) have fewer "
                f"than {needed} fields. The rest were read as missing."
            )


def _blank_rows(columns: list[pa.Array]) -> pa.Array | None:
    """A mask of the rows with no value, if there are any."""
    if not all(column.null_count for column in columns):
        return None
    blank = reduce(pc.and_, (column.is_null() for column in columns))
    return blank if blank.true_count else None


def in_batches(
    rows: Iterable[Row], size: Callable[[Row], int], most: int = _BATCH_BYTES
) -> Iterator[list[Row]]:
    """Batches of rows whose sizes add up to about `most`."""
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


def _record_bytes(fields: Sequence[str | None]) -> int:
    return 64 * (len(fields) + 1) + len("".join(filter(None, fields)))
