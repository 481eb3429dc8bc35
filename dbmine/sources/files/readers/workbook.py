"""Reads the sheets of an xlsx workbook, with each cell as the text that it shows."""

import datetime
import itertools
import re
import shlex
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dbmine.errors import InputError, UsageError, listing, near_matches
from dbmine.options import Options
from dbmine.sources.files import limits
from dbmine.sources.files.parsing import shape
from dbmine.sources.files.parsing.records import Record, filled_width
from dbmine.sources.files.readers import workbook_xml
from dbmine.sources.files.readers.delimited import is_undecided, settle_table
from dbmine.sources.files.spooling.file_rows import FileRows
from dbmine.sources.files.spooling.table_rows import TableRows
from dbmine.sources.source import fold

_SAMPLE_ROWS = 1000
_RECALCULATE = "Open it in a spreadsheet, recalculate, and save it."
_PADDED_NUMBER = re.compile(r"(0+)(?:\.(0+))?")

# A sheet's first records, and its shape.
_Table = tuple[list[Record], shape.Shape]


def read_workbook(file: FileRows, options: Options) -> None:
    """Add the rows of the sheets that `--sheet` names, or of the only one that fits."""
    import openpyxl

    try:
        _require_modest(file.path)
        path = workbook_xml.mended(file.path, file.spool.folder)
        with path.open("rb") as stream, warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would lose if it saved the file.
            warnings.simplefilter("ignore")
            workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            titles: Sequence[str | None] = options.sheet
            first: _Table | None = None
            for title in titles or [None]:
                sheet, sample = _choose_sheet(
                    file, workbook.worksheets, title, options.named_columns
                )
                table = _read_sheet(file, sheet, sample, options, first)
                first = first or table
    except UsageError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        SyntaxError,
        LookupError,
        TypeError,
        ValueError,
        EOFError,
    ) as error:
        raise InputError(
            f"{file.path} is truncated, corrupt or not an xlsx workbook ({error}). Save it again."
        ) from error


def _require_modest(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
    total = sum(part.file_size for part in parts)
    held = sum(part.file_size for part in parts if "worksheets/" not in part.filename)
    for size, limit in ((total, limits.WORKBOOK_BYTES), (held, limits.WORKBOOK_STRING_BYTES)):
        if size > limit:
            raise InputError(
                f"{path} unpacks to {size:,} bytes, past the limit of {limit:,}. Save it as CSV."
            )


def _choose_sheet(
    file: FileRows, sheets: list[Any], title: str | None, named: Sequence[str]
) -> tuple[Any, list[Record]]:
    titles = [sheet.title for sheet in sheets]
    if title is not None:
        sheets = [sheet for sheet in sheets if fold(sheet.title) == fold(title)]
        if not sheets:
            hint = near_matches(title, titles)
            raise InputError(f"{file.path} has no sheet {title!r}. {hint}")
    elif len(sheets) > 1:
        sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    filled = [(sheet, sample) for sheet in sheets if (sample := _sample(sheet))]
    fitting = [each for each in filled if shape.has_columns(each[1], named)]
    tables = [each for each in filled if max(len(row) for _, row in each[1]) > 1 < len(each[1])]
    candidates = fitting or tables or filled
    if not candidates:
        raise InputError(
            f"{file.path} is empty, or has only formulas with no saved result. {_RECALCULATE}"
        )
    if len(candidates) > 1:
        names = listing(sheet.title for sheet, _ in candidates)
        raise UsageError(f"{file.path} has the sheets {names}. Pick one or more with --sheet.")
    chosen, top = candidates[0]
    if more := [x.title for x, rows in filled if x is not chosen and shape.continues(rows, top)]:
        every = " ".join(f"--sheet {shlex.quote(x)}" for x in (chosen.title, *more))
        file.journal.warn(
            f"Only the sheet {chosen.title!r} is read, but its rows seem to go on in "
            f"{listing(more)}. To read them all, add {every}."
        )
    elif len(titles) > 1 and title is None:
        file.journal.note(f"Reading the sheet {chosen.title!r}; --sheet picks another.")
    return chosen, top


def _read_sheet(
    file: FileRows, sheet: Any, sample: list[Record], options: Options, first: _Table | None
) -> _Table:
    """Add a sheet's rows. One with no header takes that of the `first` sheet, if it is like it."""
    width = max(len(row) for _, row in sample)
    with sheet._get_source() as xml:
        if count := workbook_xml.uncalculated(file.path, xml):
            file.journal.warn(
                f"In the sheet {sheet.title!r} of {file.path}, formulas have no saved result "
                f"({count:,} in all), and were read as blank or zero. {_RECALCULATE}"
            )

    def padded(records: Iterator[Record]) -> Iterator[Record]:
        return ((line, row + [""] * (width - len(row))) for line, row in records)

    def below(first_line: int) -> Iterator[Record]:
        # A title that is merged across the table stays one cell, or it would look like a header.
        with sheet._get_source() as xml:
            ranges = [each for each in workbook_xml.merged_ranges(xml) if each[0] >= first_line]
        return workbook_xml.unmerged(_records(sheet), ranges, width)

    if options.lines or (is_undecided(options) and shape.holds_baskets(sample, None)):
        found = shape.lines_shape(sample, None)
        file.add_lines(below(found.first_line), found)
        return sample, found
    if first and first[1].header and shape.continues(sample, first[0]):
        file.journal.note(f"The sheet {sheet.title!r} has no header, so it takes the first one's.")
        found, width = replace(first[1], first_line=sample[0][0]), max(width, first[1].width)
    else:
        found = settle_table(file, list(padded(iter(sample))), options)
    TableRows(file, found).add_records(padded(below(found.first_line)))
    return sample, found


def _sample(sheet: Any) -> list[Record]:
    return [(line, row) for line, row in itertools.islice(_records(sheet), _SAMPLE_ROWS) if row]


def _records(sheet: Any) -> Iterator[Record]:
    # The size that a sheet declares is often wrong, and would cut the rows short.
    sheet.reset_dimensions()
    for line, cells in enumerate(sheet.iter_rows(), 1):
        row = [_shown(cell) for cell in cells]
        yield line, row[: filled_width(row)]


def _shown(cell: Any) -> str:
    value = cell.value
    if value is None or cell.data_type == "e":
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if not isinstance(value, int | float):
        # A line end inside a cell is a newline, as in a text file.
        return re.sub("(\r|_x000D_)\n?", "\n", str(value)).strip()
    if padding := _PADDED_NUMBER.fullmatch(cell.number_format or ""):
        decimals = len(padding[2] or "")
        text = f"{value:0{len(padding[0])}.{decimals}f}"
        if float(text) == value:
            return text
    return repr(value).removesuffix(".0")
