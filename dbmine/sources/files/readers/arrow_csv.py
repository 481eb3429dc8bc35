"""A regular table, parsed by Arrow a block at a time. That is far faster than `records`."""

import codecs
import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.csv

from dbmine.errors import InputError
from dbmine.sources.files.parsing import records
from dbmine.sources.files.parsing.decoding import TextFile
from dbmine.sources.files.spooling.file_rows import Batch, TableRows
from dbmine.sources.files.spooling.spool import trimmed

# Below this size the careful reader is quick enough.
_LEAST_FILE_BYTES = 2**18
_BLOCK_BYTES = 2**23
# Each column of a block has a fixed cost, so a wide table takes larger blocks.
_COLUMN_BYTES = 2**13
_MOST_BLOCK_BYTES = 2**24
# More parsers would only wait for the one thread that writes.
_MOST_THREADS = 4
_PADDED_QUOTE = re.compile(rb'(?:^|[,;|\t\n]) +"')


class _Irregular(Exception):
    """A block has something that Arrow would read in another way than `records` does."""


def added_quickly(rows: TableRows, text: TextFile, delimiter: str) -> bool:
    """Add the table's rows, or none and return False if it has anything irregular."""
    file = rows.file
    plain = delimiter != records.SPACES and delimiter.isascii() and rows.shape.width > 1
    if not plain or file.path.stat().st_size < _LEAST_FILE_BYTES:
        return False
    try:
        with file.attempt():
            rows.add_batches(_Parser(rows, delimiter).batches(text))
    except (_Irregular, pa.ArrowInvalid):
        return False
    return True


@dataclass(frozen=True)
class _Parser:
    rows: TableRows
    delimiter: str

    def batches(self, text: TextFile) -> Iterator[Batch]:
        """A batch for each block, in order. The first has every column, so that all are known."""
        shape, threads = self.rows.shape, min(self.rows.file.threads, _MOST_THREADS)
        size = min(max(_BLOCK_BYTES, shape.width * _COLUMN_BYTES), _MOST_BLOCK_BYTES)
        waiting: deque[Future[Batch]] = deque()
        with ThreadPoolExecutor(threads) as pool:
            for number, block in enumerate(text.blocks(shape.first_line, size)):
                places = self._wanted if number else self._every
                waiting.append(pool.submit(self._batch, block, places))
                if len(waiting) > threads:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()

    @cached_property
    def _every(self) -> list[int]:
        return list(range(self.rows.shape.width))

    @cached_property
    def _wanted(self) -> list[int]:
        wants = self.rows.file.spool.wants
        return [place for place, name in enumerate(self.rows.names) if wants(name)] or self._every

    def _batch(self, block: bytes, places: list[int]) -> Batch:
        last_line = block[block.rfind(b"\n", 0, -1) + 1 :].decode()
        if _has_marks(block) or _pads_a_quote(block) or not self._closes_its_quotes(last_line):
            raise _Irregular
        batch = self._parsed(block, places)
        if places != self._every and self.rows.may_have_clutter(batch, last_line):
            return self._parsed(block, self._every)
        return batch

    def _parsed(self, block: bytes, places: list[int]) -> Batch:
        """Some of the columns. Arrow still checks that each row has all its fields."""
        names = list(map(str, places))
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(
                column_names=list(map(str, self._every)),
                block_size=len(block) + 1,
                use_threads=False,
            ),
            pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                include_columns=names,
                column_types=dict.fromkeys(names, pa.string()),
            ),
        )
        # Arrow lets a stray quote swallow lines.
        lines = np.count_nonzero(np.frombuffer(block, np.uint8)[:-1] == ord("\n")) + 1
        if len(table) != lines:
            raise _Irregular
        whole = (x.chunk(0) if x.num_chunks == 1 else x.combine_chunks() for x in table.columns)
        return dict(zip(places, map(trimmed, whole), strict=True))

    def _closes_its_quotes(self, line: str) -> bool:
        try:
            list(records.split([line], self.delimiter, self.rows.file.path))
        except InputError:
            return False
        return True


def _has_marks(block: bytes) -> bool:
    """Whether there is a comment, or a mark that joining files left behind."""
    # A search for one byte is many times faster than one for several, so it goes first.
    has_comment = b"#" in block and (block.startswith(b"# ") or b"\n# " in block)
    return has_comment or b"\x1a" in block or (b"\xef" in block and codecs.BOM_UTF8 in block)


def _pads_a_quote(block: bytes) -> bool:
    """Whether a quoted field follows padding, as in `1, "milk"`."""
    if b'"' not in block:
        return False
    data = np.frombuffer(block, np.uint8)
    before = data[np.flatnonzero(data[1:] == ord('"'))]
    return bool((before == ord(" ")).any() and _PADDED_QUOTE.search(block))
