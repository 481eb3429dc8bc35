"""Yields the values of JSON Lines, or the elements of a JSON array, without holding the file."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NoReturn

from dbmine.errors import InputError
from dbmine.sources.files import limits

# A value, after the number of the line that it starts on and the length of its text.
Located = tuple[int, int, Any]

# Numbers keep their spelling.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda _: None)
_READ_CHARACTERS = 2**18
_SPACE = re.compile(r"[\s\ufeff\x1a]*")
# The end of a buffer can cut a token such as `-Infinity` or an escaped surrogate pair.
_LONGEST_TOKEN = 12


def line_value(path: Path, number: int, line: str) -> Located:
    """Parse one line of JSON Lines."""
    if line.strip() == "{":
        raise InputError(
            f"{path}, line {number:,}, starts an object that spans lines. Write one array of rows, "
            "or a row on each line. If the object holds the array, take that out, as with "
            "`jq .orders`."
        )
    try:
        value = _DECODER.decode(line)
    except json.JSONDecodeError as error:
        _refuse_invalid(path, number, error.msg)
    except RecursionError:
        _refuse_deep(path, number)
    return _checked(path, number, line, value)


def array_elements(path: Path, stream: IO[str]) -> Iterator[Located]:
    """Yield the elements of the array that is all of `stream`. Only one is held at a time."""
    reader = _ArrayReader(path, stream)
    reader.expect("[")
    while True:
        yield reader.element()
        if reader.expect(",]") == "]":
            break
    if reader.peek():
        _refuse_invalid(path, reader.line, "more follows the array")


class _ArrayReader:
    """A window on a stream of JSON, which knows the line that it has reached."""

    def __init__(self, path: Path, stream: IO[str]) -> None:
        self._path, self._stream = path, stream
        self._text, self._place, self.line = "", 0, 1

    def peek(self) -> str:
        """Skip any spaces, and return the next character, or '' at the end of the file."""
        while True:
            spaces = _SPACE.match(self._text, self._place)
            self._take(spaces.end() if spaces else self._place)
            if self._place < len(self._text) or not self._read_more():
                return self._text[self._place : self._place + 1]

    def expect(self, signs: str) -> str:
        """Take the next character, which must be one of `signs`."""
        if not (sign := self.peek()) or sign not in signs:
            _refuse_invalid(self._path, self.line, f"Expecting {' or '.join(map(repr, signs))}")
        return self._take(self._place + 1)

    def element(self) -> Located:
        """Take the next value, reading on until the window holds all of it."""
        self.peek()
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._place)
                return _checked(self._path, self.line, self._take(end), value)
            except RecursionError:
                _refuse_deep(self._path, self.line)
            except json.JSONDecodeError as error:
                at_end = error.pos >= len(self._text) - _LONGEST_TOKEN
                if not (at_end or "Unterminated" in error.msg) or not self._read_more():
                    self._take(error.pos)
                    _refuse_invalid(self._path, self.line, error.msg)

    def _take(self, end: int) -> str:
        taken, self._place = self._text[self._place : end], end
        self.line += taken.count("\n")
        return taken

    def _read_more(self) -> bool:
        held = len(self._text) - self._place
        if held >= limits.LINE_CHARACTERS:
            raise InputError(
                f"{self._path}, line {self.line:,}, starts an element longer than the limit of "
                f"{limits.LINE_CHARACTERS:,} characters. Give each row an element of its own."
            )
        # Doubling keeps a long element from being parsed more than a few times.
        more = self._stream.read(min(max(held, _READ_CHARACTERS), limits.LINE_CHARACTERS - held))
        if more:
            self._text, self._place = self._text[self._place :] + more, 0
        return bool(more)


def _checked(path: Path, line: int, text: str, value: Any) -> Located:
    if text.count("[") + text.count("{") > limits.JSON_DEPTH:
        level = [value]
        for _ in range(limits.JSON_DEPTH):
            members = (x.values() if isinstance(x, dict) else x for x in level)
            level = [x for each in members for x in each if isinstance(x, dict | list)]
        if level:
            _refuse_deep(path, line)
    return line, len(text), value


def _refuse_deep(path: Path, line: int) -> NoReturn:
    raise InputError(
        f"{path}, line {line:,}, is nested past the limit of {limits.JSON_DEPTH} levels. "
        "Write each row as a flat object."
    ) from None


def _refuse_invalid(path: Path, line: int, reason: str) -> NoReturn:
    raise InputError(
        f"{path}, line {line:,}, is not valid JSON ({reason}): the file is truncated, or is "
        "neither one array of rows nor JSON Lines, which has one whole row on each line."
    ) from None
