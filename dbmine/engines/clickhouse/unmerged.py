"""Keeps out rows that a merge has yet to replace or collapse, for a user who cannot set `final`."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from dbmine.engines.base import Engine
from dbmine.errors import RunError, listing
from dbmine.journal import log

_MERGES_ROWS = re.compile("Replacing|Collapsing|Summing|Aggregating|Coalescing|Graphite")
# These hand FINAL on to the tables behind them. A plain view takes it too, and ignores it.
_PASSES_FINAL_ON = ("Distributed", "Merge", "MaterializedView", "Buffer", "Alias")
_ILLEGAL_FINAL = re.compile("(doesn't|does not) support FINAL")
# The steps of a plan that do not show which tables they read.
_OPAQUE = re.compile("Remote|Cluster|CreatingSet")
_CURE = (
    "Use --engine duckdb with a --query that has FINAL after the name of each such table, or "
    "connect as a user with readonly = 2, or with final = 1 in their profile."
)


def as_merged(engine: Engine, relation: str, kind: str) -> str:
    """Return a table, with FINAL if it takes that. `kind` is its engine, or empty for a query.

    Nothing outside a view or a query can add FINAL to its tables. So this raises RunError if its
    plan reads a merging table without, and warns if the plan does not tell.
    """
    final = f"(SELECT * FROM {relation} FINAL)"
    if _MERGES_ROWS.search(kind) or (kind in _PASSES_FINAL_ON and _takes_final(engine, final)):
        return final
    if kind in ("", "View"):
        _require_final(engine, relation)
    return relation


def _takes_final(engine: Engine, final: str) -> bool:
    try:
        engine.execute("try FINAL", f"SELECT count(*) FROM (SELECT * FROM {final} LIMIT 1)")
    except RunError as error:
        if not _ILLEGAL_FINAL.search(str(error)):
            raise
        return False
    return True


def _require_final(engine: Engine, relation: str) -> None:
    # A fault in the query itself is reported here, and not taken for a plan that is withheld.
    engine.columns(relation)
    steps: list[dict[str, Any]] = []
    with suppress(RunError):
        lines = engine.execute("plan", f"EXPLAIN json = 1, actions = 1 SELECT * FROM {relation}")
        steps = list(_steps(json.loads("".join(line for (line,) in lines))))
    sql = "SELECT concat(database, '.', name), engine FROM system.tables"
    kinds = dict(engine.execute("list tables", sql))
    reads = (x for x in steps if x["Node Type"] == "ReadFromMergeTree" and not x.get("FINAL"))
    plain = sorted({step.get("Description", "") for step in reads})
    if stale := [name for name in plain if _MERGES_ROWS.search(kinds.get(name, ""))]:
        raise RunError(
            f"The source reads {listing(stale)} with the rows that a merge has yet to replace or "
            f"collapse, and this ClickHouse user cannot set final = 1. {_CURE}"
        )
    if not steps or set(plain) - set(kinds) or any(_OPAQUE.search(x["Node Type"]) for x in steps):
        log.warning(
            "This ClickHouse user cannot set final = 1, nor see all the tables that the source "
            "reads. If one replaces or collapses rows when it merges, its stale rows count. %s",
            _CURE,
        )


def _steps(plan: Any) -> Iterator[dict[str, Any]]:
    """Yield the steps of a plan in JSON, at any depth."""
    if isinstance(plan, dict):
        if "Node Type" in plan:
            yield plan
        plan = [x for name, x in plan.items() if "Plan" in name]
    for part in plan if isinstance(plan, list) else ():
        yield from _steps(part)
