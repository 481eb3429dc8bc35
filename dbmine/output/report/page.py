"""Puts the report's content, script and style into one page."""

import base64
import hashlib
import html
import json
from collections.abc import Mapping
from importlib import resources
from string import Template
from typing import Any

from dbmine.output.report.content import content
from dbmine.output.rows import Rows

_SCRIPTS = (
    "common",
    "layout",
    "drawing",
    "charts",
    "curves",
    "evidence",
    "graph",
    "effects",
    "findings",
    "reversals",
    "tables",
    "main",
)


def report_html(rows: Mapping[str, Rows], summary: Mapping[str, Any]) -> str:
    """Return the report on a run's tables as one HTML page.

    Labels enter it only as JSON, and the script shows them only as text.
    """
    assets = resources.files(__package__)
    script = "\n".join(assets.joinpath(f"{name}.js").read_text("utf-8") for name in _SCRIPTS)
    return Template(assets.joinpath("page.html").read_text("utf-8")).substitute(
        title=html.escape(summary["source"]),
        style=assets.joinpath("page.css").read_text("utf-8"),
        content=json.dumps(content(rows, summary), separators=(",", ":")).replace("<", "\\u003c"),
        script=script,
        hash=_hash(script),
    )


def _hash(script: str) -> str:
    """Return the token with which the page's security policy allows this script and no other."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
