"""Turns a file's bytes into text. The encoding is settled on the whole file, never a sample."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, AnyStr

from dbmine.errors import InputError, UsageError
from dbmine.journal import Journal
from dbmine.sources.files import limits
from dbmine.sources.files.formats import open_bytes

_CHUNK_BYTES = 2**18
# UTF-32 comes first, because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN_LETTERS = "àáâãäåæçèéêëìíîïñòóôõöøùúûüœÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜŒß"
_WESTERN_SIGNS = "€£¥¢°®™©½¼¾²³µ×«»§ºª¿¡•·…‘“”„"
# What other code pages look like when read as Windows-1252: rare characters, long runs of
# accents, signs inside words, and capitals after small letters.
_NOT_WESTERN = re.compile(
    f"[^\0-\x7f{_WESTERN_LETTERS}{_WESTERN_SIGNS}\xa0’´–—]|[^\0-\x7f\xa0]{{4}}"
    "|[a-z][£¥½¼¾²³µ§ºª¿¡][a-z]|[a-z][À-ÖØ-Þ]|Ã[^\0-\x7f]"
)
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")


@dataclass(frozen=True)
class TextFile:
    """A file whose every byte is known to decode."""

    path: Path
    encoding: str
    # Whether any line ends in a carriage return alone, as on old Macs.
    has_bare_returns: bool
    ends_in_newline: bool
    # Whether any quote follows a backslash, and whether that was found to escape it.
    has_backslash_quotes: bool
    escapes_quotes: bool = False

    @contextmanager
    def open(self) -> Iterator[io.TextIOWrapper]:
        """Open the file as text, in which every kind of line end is a newline."""
        with open_bytes(self.path) as file:
            yield io.TextIOWrapper(file, self.encoding)

    def lines(self) -> Iterator[str]:
        """Yield the lines, less the byte-order and end-of-file marks that joined files carry."""
        with self.open() as text:
            for line in text:
                yield self._as_standard(line.strip("\ufeff\x1a"))

    def chunks(self, first_line: int, size: int) -> Iterator[bytes]:
        """Yield whole lines from `first_line` on, as UTF-8, about `size` bytes at a time."""
        is_standard = not (self.has_bare_returns or self.escapes_quotes)
        if self.encoding in ("utf-8", "utf-8-sig") and is_standard:
            with open_bytes(self.path) as file:
                file.read(len(codecs.BOM_UTF8) * self._starts_with_mark())
                yield from _whole_lines(file, first_line, size)
        else:
            with self.open() as text:
                yield from (
                    self._as_standard(x).encode() for x in _whole_lines(text, first_line, size)
                )

    def _as_standard(self, text: str) -> str:
        """Return the text with any escaped quotes doubled, as standard CSV has them."""
        if not self.escapes_quotes:
            return text
        return "\\".join(part.replace('\\"', '""') for part in text.split("\\\\"))

    def _starts_with_mark(self) -> bool:
        with open_bytes(self.path) as file:
            return file.read(len(codecs.BOM_UTF8)) == codecs.BOM_UTF8


def _whole_lines(stream: IO[AnyStr], first_line: int, size: int) -> Iterator[AnyStr]:
    for _ in range(first_line - 1):
        stream.readline()
    while chunk := stream.read(size) + stream.readline():
        yield chunk


def decode(
    path: Path, encoding: str | None, journal: Journal, *, limit_lines: bool = True
) -> TextFile:
    """Settle a file's encoding, and check that all of it decodes.

    A byte-order mark comes first, then `encoding`, then UTF-16 or UTF-8 by the bytes. Plainly
    Western text is read as Windows-1252 with a warning; anything else raises InputError.
    """
    with open_bytes(path) as file:
        start = file.read(4096)
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    known = marked or _checked_name(encoding) or _unmarked_utf16(start)
    try:
        return _scan(path, known or "utf-8", limit_lines)
    except _Undecodable as failure:
        where = f"{path}, line {failure.line:,},"
        if failure.at_end:
            raise InputError(f"{where} ends inside a character: the file is truncated.") from None
        if known:
            raise InputError(f"{where} is not valid {known}. Check --encoding.") from None
        _require_western(path, where)
    journal.warn(f"{path} is not UTF-8, so it was read as Windows-1252. --encoding overrides that.")
    return _scan(path, "cp1252", limit_lines)


class _Undecodable(Exception):
    def __init__(self, line: int, at_end: bool) -> None:
        self.line, self.at_end = line, at_end


def _checked_name(encoding: str | None) -> str | None:
    if encoding is None:
        return None
    try:
        "".encode(encoding)
    except LookupError:
        raise UsageError(f"--encoding {encoding!r} is unknown. Try cp1252 or utf-16.") from None
    return codecs.lookup(encoding).name


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 5 and min(even, odd) <= max(even, odd) // 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _chunks(path: Path) -> Iterator[bytes]:
    with open_bytes(path) as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk
    yield b""


def _scan(path: Path, encoding: str, limit_lines: bool) -> TextFile:
    # Counting lines takes longer than all the checks, and only a message needs their numbers.
    with suppress(InputError, _Undecodable):
        return _checked(path, encoding, limit_lines, count_lines=False)
    return _checked(path, encoding, limit_lines, count_lines=True)


def _checked(path: Path, encoding: str, limit_lines: bool, *, count_lines: bool) -> TextFile:
    decoder = codecs.getincrementaldecoder(encoding)()
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    line, line_length, last, backslash_quotes = 1, 0, "", False
    for chunk in _chunks(path):
        try:
            text = newlines.decode(decoder.decode(chunk, not chunk), not chunk)
        except UnicodeError as error:
            before = chunk[: getattr(error, "start", 0)]
            _refuse_binary(path, line, chunk.decode("latin-1") * ("16" not in encoding))
            raise _Undecodable(line + before.count(b"\n"), at_end=not chunk) from None
        _refuse_binary(path, line, text)
        first, end = text.find("\n"), text.rfind("\n")
        line_length += len(text) if first < 0 else first
        if limit_lines and line_length > limits.LINE_CHARACTERS:
            raise InputError(
                f"{path}, line {line:,}, is longer than the limit of "
                f"{limits.LINE_CHARACTERS:,} characters. Check that the file has line ends. If it "
                "is one JSON object that holds the rows, take those out, as with `jq .orders`."
            )
        line_length = line_length if first < 0 else len(text) - end - 1
        line += text.count("\n") if count_lines else 0
        backslash_quotes |= ("\\" in text or last[-1:] == "\\") and '\\"' in last[-1:] + text
        last = (last + text[-64:])[-64:]
    ends = newlines.newlines or ()
    bare_returns = "\r" in ((ends,) if isinstance(ends, str) else ends)
    return TextFile(
        path, encoding, bare_returns, last.rstrip("\x1a").endswith("\n"), backslash_quotes
    )


def _refuse_binary(path: Path, line: int, text: str) -> None:
    if (place := text.find("\0")) >= 0:
        line += text.count("\n", 0, place)
        raise InputError(
            f"{path}, line {line:,}, has a NUL byte: the file is binary or corrupt. "
            "Export it again as CSV or Parquet."
        )


def _require_western(path: Path, where: str) -> None:
    for chunk in _chunks(path):
        if chunk.isascii():
            continue
        if _NOT_WESTERN.search(chunk.decode("cp1252", "replace")) or _UTF8_LETTER.search(chunk):
            raise InputError(
                f"{where} is not UTF-8, and the encoding cannot be told from the bytes. Name it "
                "with --encoding, such as cp1252, cp1250, cp1251, cp850, shift_jis or gbk."
            )
