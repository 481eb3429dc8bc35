"""Makes a table's rows of the records of a text file or a worksheet, less any clutter."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce

import pyarrow as pa
import pyarrow.compute as pc

from dbmine.errors import InputError
from dbmine.sources.files.parsing import subtotals
from dbmine.sources.files.parsing.records import Record, filled_width
from dbmine.sources.files.parsing.shape import Shape
from dbmine.sources.files.spooling.file_rows import FileRows, in_batches, record_bytes
from dbmine.sources.files.spooling.spool import column_names, trimmed
from dbmine.sources.source import fold
from dbmine.sources.spelling.names import GOODS, stem

# A comment, or the fence of a table that was copied from Markdown.
_REMARKS = ("# ", "```")
_TOTAL = re.compile(r"(?i)(grand )?totals?:?|sum|summe|gesamt|\(\d+ rows?( affected)?\)")

# Some rows of a table: its columns, trimmed, by their places.
Batch = dict[int, pa.Array]


class TableRows:
    """Takes the records below a table's header, and adds those that are data to the file's rows."""

    def __init__(self, file: FileRows, shape: Shape, named_items: Sequence[str] = ()) -> None:
        """`named_items` are the columns that `--item` names."""
        self.file, self.shape = file, shape
        self.names = column_names(shape.header or [""] * shape.width, file.path, file.journal)
        named = set(map(fold, named_items))
        self._item_columns = {x for x in self.names if fold(x) in named or GOODS.names(stem(x))}

    def add_records(self, records: Iterable[Record], *, whole: bool = True) -> None:
        """Append records of any width, padded to the table's.

        `whole` says that the file ends in a line end. Otherwise a short last record shows that the
        file was cut off, and raises InputError.
        """
        if self.shape.subtotals:
            records = self._without_subtotals(records)
        batches = in_batches(self._fitted(records, whole), record_bytes)
        self.add_batches(
            dict(enumerate(trimmed(pa.array(x, pa.string())) for x in zip(*batch, strict=True)))
            for batch in batches
        )

    def add_batches(self, batches: Iterable[Batch]) -> None:
        """Append batches, less the clutter: blank rows, repeated headers and a closing total.

        A batch may lack columns that no run needs, unless `may_have_clutter` is true of it.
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
        """Tell whether the columns that a batch lacks are needed to be sure that it is all data."""
        if _TOTAL.search(last_line) or _blank_rows([*batch.values()]):
            return True
        place, column = next(iter(batch.items()))
        if not self.shape.header:
            return False
        name = self.shape.header[place]
        return not name or bool(pc.any(pc.ends_with(column, name)).as_py())

    def _without_subtotals(self, records: Iterable[Record]) -> Iterator[Record]:
        for record, is_total in subtotals.marked(records, self.shape.subtotals):
            if is_total and record[0] >= self.shape.first_line:
                self.file.dropped["a subtotal or their total"] += 1
            else:
                yield record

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
        while needed > 1 and self._item_columns.issuperset(self.names[needed - 2 : needed]):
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
    """Return a mask of the rows with no value in any column, or None if there are none."""
    if not all(column.null_count for column in columns):
        return None
    blank = reduce(pc.and_, (column.is_null() for column in columns))
    return blank if blank.true_count else None
