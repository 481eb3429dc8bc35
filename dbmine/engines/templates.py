"""The queries in `sql/`: an engine's own spelling where it has one, else the common one."""

from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel has the folder inside the package; a checkout has it beside.
_FOLDER = _PACKAGE / "sql" if (_PACKAGE / "sql").is_dir() else _PACKAGE.parent / "sql"


@cache
def template(dialect: str, name: str) -> str:
    """The query's text with its `{placeholders}`, less its comment lines."""
    path = _FOLDER / dialect / f"{name}.sql"
    if not path.exists():
        path = _FOLDER / "common" / f"{name}.sql"
    lines = path.read_text(encoding="utf-8").splitlines()
    return "\n".join(line for line in lines if not line.lstrip().startswith("--")).strip()
