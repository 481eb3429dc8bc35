"""ClickHouse's errors as dbmine's, each with its cure."""

import re

from dbmine.engines.clickhouse.session import READONLY, code_of, reason_of
from dbmine.errors import DbmineError, InputError, RunError

COUNT_HERE = "Add --engine duckdb to stream the needed columns to this machine and count there."
_UNKNOWN_TABLE, _OUT_OF_MEMORY, _SESSION_IS_LOCKED = 60, 241, 373
_QUERY_IS_PROHIBITED, _ACCESS_DENIED = 392, 497
# The server goes on to quote the statement, which is dbmine's own around the user's query.
_SYNTAX = re.compile(r"(.*?)Syntax error.*?: failed at position \d+(?: \((.*?)\)(?: \(line|:))?")


def explained(error: Exception, purpose: str, prefix: str) -> DbmineError:
    """Return the error to raise for the step `purpose`. Work tables' names start with `prefix`."""
    code, reason = code_of(error), reason_of(error)
    if code is None:
        return RunError(f"Lost the connection to ClickHouse ({purpose}): {reason}. Run again.")
    if code == _UNKNOWN_TABLE and prefix in reason:
        return RunError(
            f"ClickHouse lost a work table ({purpose}). Its session expired, or a load balancer "
            f"sent the query to another server, in which case connect to one server. {COUNT_HERE}"
        )
    if code == _SESSION_IS_LOCKED:
        return RunError(
            f"Another query is using this client's ClickHouse session ({purpose}). Give dbmine a "
            "client of its own."
        )
    if purpose == "read the columns":
        if found := _SYNTAX.match(reason):
            cause = found[1].rstrip(": ") or "Syntax error" + f" near {found[2]!r}" * bool(found[2])
            reason = f"{cause}. --query takes one SELECT, without FORMAT or INTO OUTFILE."
        return InputError(f"ClickHouse could not read the source: {reason}")
    refused = code in (READONLY, _QUERY_IS_PROHIBITED)
    if purpose != "publish" and (refused or (code == _ACCESS_DENIED and "TEMPORARY" in reason)):
        return RunError(f"ClickHouse refuses work tables here: {reason}. {COUNT_HERE}")
    if code == _OUT_OF_MEMORY and purpose not in ("publish", "stream the rows"):
        return RunError(
            f"ClickHouse ran out of memory ({purpose}): {reason}. Lower --budget-words, or "
            f"raise max_memory_usage. {COUNT_HERE}"
        )
    return RunError(f"ClickHouse failed ({purpose}): {reason}")
