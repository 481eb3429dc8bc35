"""Puts the report's content, script, style and graph library into one page."""

import base64
import hashlib
import html
import json
import re
from collections.abc import Mapping
from importlib import resources, util
from pathlib import Path
from string import Template
from typing import Any

from dbmine.errors import RunError
from dbmine.output.report.content import content
from dbmine.output.rows import Rows

_SCRIPTS = ("common.js", "graph.js", "reversals.js", "tables.js", "main.js")


def report_html(rows: Mapping[str, Rows], summary: Mapping[str, Any]) -> str:
    """The page. Labels enter it only as JSON, and the script shows them only as text."""
    assets = resources.files(__package__)
    library = _graph_library()
    script = "\n".join(assets.joinpath(name).read_text("utf-8") for name in _SCRIPTS)
    return Template(assets.joinpath("page.html").read_text("utf-8")).substitute(
        title=html.escape(summary["source"]),
        style=assets.joinpath("page.css").read_text("utf-8"),
        content=json.dumps(content(rows, summary), separators=(",", ":")).replace("<", "\\u003c"),
        library=library,
        script=script,
        hashes=" ".join(map(_hash, (library, script))),
    )


def _graph_library() -> str:
    """vis-network, from the copy that pyvis carries. pyvis itself is never imported."""
    package = util.find_spec("pyvis")
    folders = package.submodule_search_locations if package else None
    copies = sorted(Path(folders[0]).glob("**/vis-9*/vis-network.min.js")) if folders else []
    if not copies:
        raise RunError("The report needs the pyvis package. Run: pip install 'pyvis>=0.3.2,<0.4'")
    return re.sub(r"//# sourceMappingURL=\S+", "", copies[-1].read_text("utf-8"))


def _hash(script: str) -> str:
    """The token with which the page's security policy allows this script and no other."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
