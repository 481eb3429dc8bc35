"""Formats that dbmine does not read, each with its name and the way to convert it."""

import re
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import IO

from dbmine.errors import InputError

# Enough of a file's start for every signature below.
START_BYTES = 512


def _convert(name: str, reading: str) -> str:
    return f"{name}. Export it as CSV, or run in Python: {reading}.to_parquet('data.parquet')"


_STATA = _convert("a Stata file", "pandas.read_stata(PATH)")
_SPSS = _convert("an SPSS file", "pandas.read_spss(PATH)")
_SAS = _convert("a SAS data set", "pandas.read_sas(PATH, encoding='infer')")
_XLSB = "a binary Excel workbook (xlsb). Save it as xlsx or CSV"
_SIGNATURES = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as xlsx or CSV",
    rb"%PDF-": "a PDF document. Export the table as CSV",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip",
    rb"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    rb"BZh[1-9]1AY&SY": "compressed with bzip2. Unpack it, or use gzip",
    rb"7z\xbc\xaf|Rar!\x1a": "an archive. Unpack it",
    rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01[\0\x01]": _STATA,
    rb"\$FL[23]@\(#\)": _SPSS,
    rb".{40}ASCII SPSS PORT": _convert("an SPSS portable file", "pyreadstat.read_por(PATH)[0]"),
    rb"\0{12}\xc2\xea\x81[\x60\x63]": _SAS,
    rb"HEADER RECORD\*{7}LIB": _convert("a SAS transport file", "pyreadstat.read_xport(PATH)[0]"),
    rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]": "an R data file. Export the table with write.csv",
    rb"ARROW1\0|FEA1\0": _convert("an Arrow or Feather file", "pandas.read_feather(PATH)"),
    rb"ORC[\0-\x08\x11]": _convert("an ORC file", "pandas.read_orc(PATH)"),
    rb"Obj\x01": "an Avro file. Export the table as Parquet or CSV",
    rb"\x89HDF": "an HDF5 file. Export the table as Parquet or CSV",
    rb"\0\x01\0\0Standard (Jet|ACE) DB": "an Access database. Export the table as CSV",
}
# A file with one of these names is that format if it is binary, whatever its version.
_SUFFIXES = {".dta": _STATA, ".sav": _SPSS, ".zsav": _SPSS, ".sas7bdat": _SAS, ".xlsb": _XLSB}
_ZIP_MEMBERS = {
    "xl/workbook.bin": _XLSB,
    "content.xml": "an OpenDocument file. Save it as xlsx or CSV",
    "Index/Document.iwa": "an Apple Numbers file. Export it as xlsx or CSV",
    "word/document.xml": "a Word document. Export the table as CSV",
}


def refuse_foreign(path: Path, start: bytes) -> None:
    """Raise InputError if the file's first bytes, `start`, show a format that is not read."""
    advice = next((x for mark, x in _SIGNATURES.items() if re.match(mark, start, re.DOTALL)), None)
    if b"\0" in start and not start.startswith((b"PK", b"PAR1", b"\xff\xfe", b"\xfe\xff")):
        advice = advice or _SUFFIXES.get(path.suffix.lower())
    if advice:
        raise InputError(f"{path} is {advice}.")


def refuse_foreign_zip(path: Path, stream: IO[bytes]) -> None:
    """Raise if a zip file is whole, but is not an xlsx workbook."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(stream) as archive:
        names = archive.namelist()
        for member, advice in _ZIP_MEMBERS.items():
            if member in names:
                raise InputError(f"{path} is {advice}.")
        if "[Content_Types].xml" not in names:
            raise InputError(f"{path} is a zip archive, not an xlsx workbook. Unpack it.")
