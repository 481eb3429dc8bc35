"""Fills the gaps in openpyxl's streaming reader: merged cells, formulas, and odd XML."""

import re
import shutil
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from dbmine.sources.files import limits
from dbmine.sources.files.parsing.records import Record

_CHUNK_BYTES = 2**20
_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)["']""")
_STRICT = b"http://purl.oclc.org/ooxml/"
# Strict Open XML differs, for our purposes, only in the names of its namespaces.
_STRICT_NAME = re.compile(re.escape(_STRICT) + rb"(\w+)/")
_EMPTY_FILL = re.compile(rb"<((?:\w+:)?)fill\s*(?:/>|>\s*</\1fill>)")
# A formula's cell and its saved value. A text that came out empty has the cell type `str`.
_FORMULA = re.compile(
    rb"""<(?:\w+:)?c\s([^>]*)>\s*<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</[^>]*>)\s*(?:<(?:\w+:)?v>([^<]*))?"""
)
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")

# A merged range: its first row, last row, first column and last column, the columns from zero.
Range = tuple[int, int, int, int]


def mended(path: Path, scratch: Path) -> Path:
    """Return the workbook's path, or that of a copy in `scratch` that openpyxl can read.

    openpyxl fails on the namespaces of Strict Open XML, and on fills that are empty.
    """
    with path.open("rb") as stream, zipfile.ZipFile(stream) as archive:
        small = (x for x in archive.namelist() if x.endswith(("workbook.xml", "styles.xml")))
        if not any(
            _STRICT in part or _EMPTY_FILL.search(part) for part in map(archive.read, small)
        ):
            return path
        copy = scratch / "mended.xlsx"
        with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
            for name in archive.namelist():
                with archive.open(name) as old, target.open(name, "w") as new:
                    # A sheet names its namespaces at its start, and may be too large to hold.
                    start = old.read(
                        _CHUNK_BYTES if name.endswith(".xml") and "sheets/" in name else -1
                    )
                    start = _STRICT_NAME.sub(rb"http://schemas.openxmlformats.org/\1/2006/", start)
                    new.write(_EMPTY_FILL.sub(rb"<\1fill><\1patternFill/></\1fill>", start))
                    shutil.copyfileobj(old, new)
    return copy


def merged_ranges(sheet: IO[bytes]) -> list[Range]:
    """Return the merged ranges in a sheet's XML, from the top down."""
    from openpyxl.utils import range_boundaries

    ranges, tail = set(), b""
    while chunk := sheet.read(_CHUNK_BYTES):
        for found in _MERGE.findall(tail + chunk):
            left, top, right, bottom = range_boundaries(found.decode())
            ranges.add((top, bottom, left - 1, min(right, limits.COLUMNS) - 1))
        tail = chunk[-64:]
    return sorted(ranges)


def uncalculated(path: Path, sheet: IO[bytes]) -> int:
    """Count the formulas in a sheet's XML that have no result saved with them.

    Libraries that write workbooks do not calculate. They leave a formula's value out, or give all
    of them zero and ask the spreadsheet to recalculate on opening.
    """
    formulas, blank, zero, text = 0, 0, 0, b""
    while chunk := sheet.read(_CHUNK_BYTES):
        whole, _, text = (text + chunk).rpartition(b"row>")
        for cell, value in _FORMULA.findall(whole) if re.search(rb"f[ >/]", whole) else ():
            formulas += 1
            blank += not value and b"str" not in cell
            zero += value == b"0"
    if blank or not 0 < zero == formulas:
        return blank
    with zipfile.ZipFile(path) as archive:
        books = (archive.read(x) for x in archive.namelist() if x.endswith("workbook.xml"))
        return zero if any(map(_RECALCULATE.search, books)) else 0


def unmerged(records: Iterable[Record], ranges: Iterable[Range], width: int) -> Iterator[Record]:
    """Yield the records with each merged range's value in all its cells, up to `width` columns."""
    waiting = list(ranges)[::-1]
    active: list[tuple[Range, str]] = []
    for line, row in records:
        while waiting and waiting[-1][0] <= line:
            cells = waiting.pop()
            if value := "".join(row[cells[2] : cells[2] + 1]):
                active.append((cells, value))
        active = [each for each in active if each[0][1] >= line]
        for (_, _, left, right), value in active:
            end = min(right + 1, width)
            row.extend([""] * (end - len(row)))
            row[left:end] = [value] * (end - left)
        yield line, row
