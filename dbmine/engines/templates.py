"""The queries in `sql/`: an engine's own spelling where it has one, else the common one.

A query may call an operator of `bits.sql`, or another file, as `@name(x, y)`. Calls are expanded
before `{placeholders}` are filled, so an @ in a user's text is never taken for one.
"""

import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel has the folder inside the package; a checkout has it beside.
_FOLDER = _PACKAGE / "sql" if (_PACKAGE / "sql").is_dir() else _PACKAGE.parent / "sql"


@cache
def template(dialect: str, name: str) -> str:
    """The text of a query or an operator, with its `{placeholders}` and without its comments."""
    paths = [_FOLDER / folder / f"{name}.sql" for folder in (dialect, "common")]
    text = _operators(dialect).get(name) or _read(paths[0] if paths[0].exists() else paths[1])
    # From the right, so that the arguments of a call hold no further call.
    for call in reversed([*re.finditer(r"@(\w+)\(", text)]):
        body = template(dialect, call[1])
        arguments, end = _arguments(text, call.end())
        names = dict.fromkeys(re.findall(r"{(\w+)}", body))
        filled = body.format(**dict(zip(names, filter(None, arguments), strict=True)))
        text = text[: call.start()] + filled + text[end:]
    return text


@cache
def _operators(dialect: str) -> dict[str, str]:
    paths = (_FOLDER / folder / "bits.sql" for folder in ("common", dialect))
    text = "\n".join(_read(path) for path in paths if path.exists())
    return dict(re.findall(r"^@(\w+)\(.*?\) = (.+)$", text, re.MULTILINE))


def _read(path: Path) -> str:
    lines = path.read_text(encoding="utf-8").splitlines()
    return "\n".join(line for line in lines if not line.lstrip().startswith("--")).strip()


def _arguments(text: str, start: int) -> tuple[list[str], int]:
    """The arguments of the call whose bracket opens just before `start`, and where it ends."""
    arguments, depth = [], 0
    for end, character in enumerate(text[start:], start):
        if character in ",)" and not depth:
            arguments.append(text[start:end].strip())
            start = end + 1
            if character == ")":
                break
        depth += (character == "(") - (character == ")")
    return arguments, start
