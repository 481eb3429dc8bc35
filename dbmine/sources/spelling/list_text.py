"""Lists that were saved as text. The patterns mean the same to Python and to every engine."""

import re
from dataclasses import dataclass

_DOUBLE_QUOTED = r'"[^"\\]*(?:\\.[^"\\]*)*"'
QUOTED = rf"(?:{_DOUBLE_QUOTED}|'[^'\\]*(?:\\.[^'\\]*)*')"
# A list's opening and its closing bracket, and the signs that no bare element holds.
_BRACKETS = (
    (r"\[", r"\]", r"\[\]"),
    (r"\{", r"\}", r"\{\}"),
    (r"(?:c|set|frozenset)?\(", r"\)", r"\(\)"),
    (r"frozenset\(\{", r"\}\)", r"\{\}"),
)
OPENING = r"^\s*(?:frozenset\(\{|(?:c|set|frozenset)?\(|[\[\{])"
CLOSING = r"(?:\}\)|[\]\}\)])\s*$"
_NULLS = ("null", "NULL", "None", "nan", "NaN")
_NUMPY_SCALAR = re.compile(r"np\.\w+\((.*)\)")
_ESCAPE = re.compile(r"\\(x[0-9a-f]{2}|u[0-9a-fA-F]{4}|U000[0-9a-f]{5}|.)")
_CONTROLS = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f"}


@dataclass(frozen=True)
class Notation:
    """One way to write a list as text, such as JSON's or PostgreSQL's."""

    # Matches a whole list.
    pattern: str
    # Finds each element between the brackets, with its quotes.
    element: str

    def items(self, text: str) -> list[str | None]:
        """Return the items of a text that matches `pattern`, with None for a null."""
        inner = re.sub(CLOSING, "", re.sub(OPENING, "", text))
        return [self.unquoted(each) for each in re.findall(self.element, inner)]

    def unquoted(self, element: str) -> str | None:
        """Return the item that one element of a list stands for, or None for a null."""
        element = element.strip()
        if scalar := _NUMPY_SCALAR.fullmatch(element):
            element = scalar[1]
        if element in _NULLS:
            return None
        if not element.startswith('"' if self is _POSTGRES else ('"', "'")):
            return element
        return unescaped(element[1:-1])


def unescaped(quoted: str) -> str:
    """Return the text that stood between two quotes, with its backslash escapes resolved."""
    if "\\" not in quoted:
        return quoted
    # JSON writes a rare character as two halves.
    halves = _ESCAPE.sub(_escaped_character, quoted).encode("utf-16", "surrogatepass")
    return halves.decode("utf-16", "replace")


def _escaped_character(match: re.Match[str]) -> str:
    code = match[1]
    return chr(int(code[1:], 16)) if len(code) > 1 else _CONTROLS.get(code, code)


def _list_in(opening: str, closing: str, signs: str) -> str:
    bare = rf"""[^\s,"'\[\{{{signs}][^,{signs}]*"""
    # NumPy puts no commas between quoted elements.
    return rf"{opening}\s*(?:{QUOTED}(?:\s*,\s*|\s+)|{bare},\s*)*(?:{QUOTED}\s*|{bare})?{closing}"


_NUMPY_NUMBERS = Notation(r"^\s*\[[\s0-9]*\]\s*$", "[0-9]+")
# Lists as JSON, Python, NumPy, R, DuckDB and Spark write them.
_COMMON = Notation(
    rf"^\s*(?:{'|'.join(_list_in(*each) for each in _BRACKETS)})\s*$",
    rf"""{QUOTED}|[^\s,"'][^,]*""",
)
# In PostgreSQL's arrays an apostrophe is a letter, and an element with a space is quoted.
_POSTGRES_ELEMENT = rf'{_DOUBLE_QUOTED}|[^\s,"\{{\}}]+'
_POSTGRES = Notation(
    rf"^\s*\{{(?:(?:{_POSTGRES_ELEMENT}),)*(?:{_POSTGRES_ELEMENT})?\}}\s*$", _POSTGRES_ELEMENT
)
# A column is read in the first that fits all its cells.
NOTATIONS = (_NUMPY_NUMBERS, _COMMON, _POSTGRES)


def is_list(text: str) -> bool:
    """Tell whether the text is a list in any of the notations."""
    return any(re.match(each.pattern, text) for each in NOTATIONS)
