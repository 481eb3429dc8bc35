"""Rows read from text, kept as Parquet in the scratch folder for DuckDB to query."""

import itertools
from collections.abc import Callable, Collection, Mapping
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from dbmine.errors import InputError
from dbmine.journal import Journal
from dbmine.sources.files import limits
from dbmine.sources.source import SAMPLE_ROWS, fold

LIST = pa.list_(pa.string())
# Any number of so many digits fits in a BIGINT.
_WHOLE_DIGITS = 18
_SAMPLE_COLUMNS = 100


class Spool:
    """Writes batches of rows to Parquet files in `folder`, matching their columns by name."""

    def __init__(self, folder: Path, wants: Callable[[str], bool], keys: Collection[str]) -> None:
        """Store the columns for which `wants` is true, the `keys` as integers while they can be."""
        self.wants = cache(wants)
        self._keys = set(map(fold, keys))
        self.files: list[Path] = []
        # Those of the files that hold the first rows, with the unwanted columns too.
        self.first_files: list[Path] = []
        self.rows = 0
        # By folded name: the name as written, and the stored name, which is a plain `c7`.
        self.columns: dict[str, tuple[str, str]] = {}
        self.is_lines = False
        # How DuckDB alone would read the file, where it can; `{files}` stands for the paths.
        self.reader_sql: str | None = None
        # The type of every column by its stored name, whether it is wanted or not.
        self.types: dict[str, pa.DataType] = {}
        self.folder = folder
        self._writer: pq.ParquetWriter | None = None

    def add(self, path: Path, columns: Mapping[str, pa.Array]) -> None:
        """Append a batch of rows, given as arrays by column name. `path` is named in errors."""
        stored, room = {}, SAMPLE_ROWS - self.rows
        wanted = set(filter(self.wants, columns)) or {next(iter(columns))}
        if room > 0 and len(wanted) < len(columns):
            if len(next(iter(columns.values()))) > room:
                for part in (slice(room), slice(room, None)):
                    self.add(path, {name: values[part] for name, values in columns.items()})
                return
            wanted.update(itertools.islice(columns, _SAMPLE_COLUMNS))
        for name, values in columns.items():
            number = self.columns.setdefault(fold(name), (name, f"c{len(self.columns)}"))[1]
            if self.types.setdefault(number, values.type) != values.type:
                both = f"{_held(self.types[number])} and {_held(values.type)}"
                raise InputError(f"In {path}, {name!r} holds both {both}.")
            if name in wanted:
                stored[number] = self._compact(fold(name), values)
        require_few_columns(path, len(self.columns))
        table = pa.table(stored)
        if self._writer is None or self._writer.schema != table.schema:
            self.close()
            self.files.append(self.folder / f"rows{len(self.files)}.parquet")
            self.first_files += self.files[-1:] if room > 0 else []
            texts = [x.name for x in table.schema if x.type != pa.int64()]
            self._writer = pq.ParquetWriter(
                self.files[-1],
                table.schema,
                write_statistics=False,
                use_dictionary=texts if len(texts) < len(stored) else True,
            )
        self._writer.write_table(table)
        self.rows += len(table)

    def mark(self) -> tuple[int, int]:
        """Return the point that the spool has reached, for `back_to`."""
        self.close()
        return len(self.files), self.rows

    def back_to(self, mark: tuple[int, int]) -> None:
        """Forget the rows added since `mark`."""
        self.close()
        files, self.rows = mark
        del self.files[files:], self.first_files[files:]

    def close(self) -> None:
        """Finish the file being written."""
        if self._writer is not None:
            self._writer.close()
            self._writer = None

    def _compact(self, name: str, values: pa.Array) -> pa.Array:
        """Return a key's values as integers if that loses nothing, as those join far faster."""
        if name in self._keys and _are_whole_numbers(values):
            return values.cast(pa.int64())
        self._keys.discard(name)
        return values


def _are_whole_numbers(values: pa.Array) -> bool:
    """Tell whether each text is exactly how its number would be written, as `007` is not."""
    if values.type != pa.string() or not pc.all(pc.ascii_is_decimal(values)).as_py():
        return False
    lengths = pc.binary_length(values)
    padded = pc.and_(pc.starts_with(values, "0"), pc.greater(lengths, 1))
    return pc.max(lengths).as_py() <= _WHOLE_DIGITS and not padded.true_count


def _held(kind: pa.DataType) -> str:
    return {LIST: "lists", pa.string(): "single values"}.get(kind, f"values of type {kind}")


def trimmed(values: pa.Array) -> pa.Array:
    """Return the texts without their padding, and NULL where nothing else is left."""
    if _is_bare(values):
        return values
    values = pc.utf8_trim_whitespace(values)
    return pc.if_else(pc.equal(pc.binary_length(values), 0), None, values)


def _is_bare(values: pa.Array) -> bool:
    """Tell whether each text starts and ends with visible ASCII, far faster than trimming would."""
    _, offsets, data = values.buffers()
    if not len(values) or not data:
        return False
    ends = np.frombuffer(offsets, np.int32, len(values) + 1, 4 * values.offset)
    # As signed numbers, the bytes of other characters are below the space too.
    text = np.frombuffer(data, np.int8)
    if not (ends[1:] > ends[:-1]).all():
        return False
    if text[ends[0] : ends[-1]].min() > ord(" "):
        return True
    return bool(min(text.take(ends[:-1]).min(), text.take(ends[1:] - 1).min()) > ord(" "))


def column_names(header: list[str], path: Path, journal: Journal) -> list[str]:
    """Return a distinct name for each column: a blank one is numbered, a repeat gets a suffix."""
    names: dict[str, str] = {}
    for place, written in enumerate(header):
        name, copy = written or f"column{place}", 1
        while fold(name) in names:
            copy += 1
            name = f"{written or f'column{place}'}_{copy}"
        if copy > 1:
            journal.warn(f"{path} has two columns named {written!r}; the later one is {name!r}.")
        names[fold(name)] = name
    return list(names.values())


def require_few_columns(path: Path, count: int) -> None:
    """Raise InputError if a file has more columns than the limit."""
    if count > limits.COLUMNS:
        raise InputError(
            f"{path} has {count:,} columns, past the limit of {limits.COLUMNS:,}. "
            "Use the long layout, or --lines if each line is a basket."
        )
