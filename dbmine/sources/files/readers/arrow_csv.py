"""Parses a regular table with Arrow, a chunk at a time, far faster than Python's `csv` does."""

import codecs
import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pyarrow.csv

from dbmine.errors import InputError
from dbmine.sources.files.parsing import records
from dbmine.sources.files.parsing.decoding import TextFile
from dbmine.sources.files.spooling.spool import trimmed
from dbmine.sources.files.spooling.table_rows import Batch, TableRows

# Below this size the careful reader is quick enough.
_LEAST_FILE_BYTES = 2**18
_CHUNK_BYTES = 2**23
# Each column of a chunk has a fixed cost, so a wide table takes larger chunks.
_COLUMN_BYTES = 2**13
_MOST_CHUNK_BYTES = 2**24
# More parsers would only wait for the one thread that writes.
_MOST_THREADS = 4
# Arrow takes only one character, and not NUL, so this replaces a longer delimiter.
_STAND_IN = "\x1e"
_PADDED_QUOTE = re.compile(rb'(?:^|[,;|\t\n]) +"')


class _Irregular(Exception):
    """A chunk has something that Arrow would read in another way than `records.split` does."""


def added_quickly(rows: TableRows, text: TextFile, delimiter: str) -> bool:
    """Add all the table's rows and return True, or none and return False if it is irregular.

    A small file also gives False, as do subtotals, and a delimiter that Arrow does not take.
    """
    file = rows.file
    plain = delimiter != records.SPACES and delimiter.isascii() and rows.shape.width > 1
    if not plain or rows.shape.subtotals or file.path.stat().st_size < _LEAST_FILE_BYTES:
        return False
    try:
        with file.attempt():
            rows.add_batches(_Parser(rows, delimiter).batches(text))
    except (_Irregular, pa.ArrowInvalid):
        return False
    return True


class _Parser:
    def __init__(self, rows: TableRows, delimiter: str) -> None:
        self.rows, self.delimiter = rows, delimiter
        self._every = list(range(rows.shape.width))
        self._wanted = [
            x for x in self._every if rows.file.spool.wants(rows.names[x])
        ] or self._every

    def batches(self, text: TextFile) -> Iterator[Batch]:
        """Yield a batch for each chunk, in order. The first has every column, to make all known."""
        shape, threads = self.rows.shape, min(self.rows.file.threads, _MOST_THREADS)
        size = min(max(_CHUNK_BYTES, shape.width * _COLUMN_BYTES), _MOST_CHUNK_BYTES)
        waiting: deque[Future[Batch]] = deque()
        with ThreadPoolExecutor(threads) as pool:
            for number, chunk in enumerate(text.chunks(shape.first_line, size)):
                places = self._wanted if number else self._every
                waiting.append(pool.submit(self._batch, chunk, places))
                if len(waiting) > threads:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()

    def _batch(self, chunk: bytes, places: list[int]) -> Batch:
        if len(self.delimiter) > 1:
            # A quoted value may hold the delimiter.
            if b'"' in chunk or _STAND_IN.encode() in chunk:
                raise _Irregular
            chunk = chunk.replace(self.delimiter.encode(), _STAND_IN.encode())
        last_line = chunk[chunk.rfind(b"\n", 0, -1) + 1 :].decode()
        if _has_marks(chunk) or _pads_a_quote(chunk) or not self._closes_its_quotes(last_line):
            raise _Irregular
        batch = self._parsed(chunk, places)
        if places != self._every and self.rows.may_have_clutter(batch, last_line):
            return self._parsed(chunk, self._every)
        return batch

    def _parsed(self, chunk: bytes, places: list[int]) -> Batch:
        """Parse the columns at `places`. Arrow still checks that each row has all its fields."""
        names = list(map(str, places))
        table = pyarrow.csv.read_csv(
            pa.BufferReader(chunk),
            pyarrow.csv.ReadOptions(
                column_names=list(map(str, self._every)),
                block_size=len(chunk) + 1,
                use_threads=False,
            ),
            pyarrow.csv.ParseOptions(
                delimiter=self.delimiter if len(self.delimiter) == 1 else _STAND_IN,
                ignore_empty_lines=False,
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                include_columns=names,
                column_types=dict.fromkeys(names, pa.string()),
            ),
        )
        # Arrow lets a stray quote swallow lines.
        lines = np.count_nonzero(np.frombuffer(chunk, np.uint8)[:-1] == ord("\n")) + 1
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


def _has_marks(chunk: bytes) -> bool:
    """Tell whether a chunk has a comment, or a mark that joining files left behind."""
    # A search for one byte is many times faster than one for several, so it goes first.
    has_comment = b"#" in chunk and (chunk.startswith(b"# ") or b"\n# " in chunk)
    return has_comment or b"\x1a" in chunk or (b"\xef" in chunk and codecs.BOM_UTF8 in chunk)


def _pads_a_quote(chunk: bytes) -> bool:
    """Tell whether a quoted field follows padding, as in `1, "milk"`, which Arrow misreads."""
    if b'"' not in chunk:
        return False
    data = np.frombuffer(chunk, np.uint8)
    before = data[np.flatnonzero(data[1:] == ord('"'))]
    return bool((before == ord(" ")).any() and _PADDED_QUOTE.search(chunk))
