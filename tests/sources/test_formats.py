"""Workbooks as other tools write them, and formats that are refused by name."""

import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from tests.sources.running import LONG, counts
from tests.sources.shapes import as_xlsx
from tests.sources.test_files import workbook


def test_merged_cells_and_several_sheets(run):
    sheet = [
        ["Beleg", "Ware", "Preis"],
        [1, "rye", 2],
        [None, "öl", 3],
        [2, None, 3],
        ["Total", None, 8],
    ]
    merged = as_xlsx(sheet, ["A2:A3", "B3:B4", "A5:B5"])
    assert counts(run(merged, LONG, "in.xlsx")) == {"rye": 1, "öl": 2}
    book = workbook(May=sheet[:2], June=[sheet[0], [2, "öl"]], July=[sheet[0], [3, "ei"]])
    assert counts(run(book, f"{LONG} --sheet May --sheet June", "in.xlsx")) == {"rye": 1, "öl": 1}


def rewritten(book, changes):
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            for before, after in changes.items():
                part = part.replace(before, after)
            new.writestr(name, part)
    return content.getvalue()


@pytest.mark.parametrize(
    "changes",
    [
        {b"</fills>": b"<fill/></fills>"},
        {
            b"schemas.openxmlformats.org/%s/2006/%s" % ends: b"purl.oclc.org/ooxml/%s/%s" % ends
            for ends in ((b"spreadsheetml", b"main"), (b"officeDocument", b"relationships"))
        },
    ],
    ids=["an empty fill", "strict"],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_workbooks_that_openpyxl_alone_does_not_read(run, changes):
    book = rewritten(as_xlsx([["Beleg", "Ware"], [1, "rye"], [1, "öl"]]), changes)
    with pytest.raises((TypeError, IndexError)):
        openpyxl.load_workbook(io.BytesIO(book)).worksheets[0]
    assert counts(run(book, LONG, "in.xlsx")) == {"rye": 1, "öl": 1}


def stata(version):
    content = io.BytesIO()
    pd.DataFrame({"a": [1]}).to_stata(content, version=version)
    return content.getvalue()


def zipped(member):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(member, "x")
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (stata(114), "a Stata file. Export it as CSV, or run in Python: pandas.read_stata"),
        (stata(118), "a Stata file"),
        (b"$FL2@(#) IBM SPSS STATISTICS\0", "an SPSS file"),
        (bytes(12) + b"\xc2\xea\x81\x60\xb3\x14", "a SAS data set"),
        (b"HEADER RECORD*******LIBRARY HEADER RECORD!!!!!!!", "a SAS transport file"),
        (zipped("xl/workbook.bin"), "(xlsb). Save it as xlsx"),
        (zipped("content.xml"), "an OpenDocument file"),
        (zipped("sales.csv"), "a zip archive"),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name(run, content, said):
    done = run(content, name="export")
    assert (done.status, said in done.err) == (3, True), done.err
