"""Escapes the characters by which a user's text could control a terminal."""

import re

# Control characters, and those that reverse the direction of what follows.
_UNSAFE = "\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069"
_IN_LINE = re.compile(f"[{_UNSAFE}\t\n]")
_IN_TEXT = re.compile(f"[{_UNSAFE}]")


def printable(text: str, *, lines: bool = False) -> str:
    """Return the text with control characters as escapes. With `lines`, newlines and tabs stay."""
    return (_IN_TEXT if lines else _IN_LINE).sub(_escaped, text)


def _escaped(match: re.Match[str]) -> str:
    return {"\n": "\\n", "\t": "\\t", "\r": "\\r"}.get(match[0], f"\\u{ord(match[0]):04x}")
