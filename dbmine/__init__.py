"""Causal rules and confounders from SQL counts.

import dbmine

with dbmine.open("sales.parquet", basket="order_id", item="product") as baskets:
    arrows = baskets.arrows(target="milk")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dbmine.errors import DbmineError, InputError, RunError, UsageError
from dbmine.version import VERSION

if TYPE_CHECKING:
    from dbmine.api import Baskets, ChiSq, GSq, open, read_results
    from dbmine.miners.plan import Plan
    from dbmine.output.explanation import Explanation
    from dbmine.output.results import Results

__version__ = VERSION
__all__ = [
    "Baskets",
    "ChiSq",
    "DbmineError",
    "Explanation",
    "GSq",
    "InputError",
    "Plan",
    "Results",
    "RunError",
    "UsageError",
    "open",
    "read_results",
]

# Imported on first use, so that `dbmine --help` loads neither DuckDB nor NumPy.
_HOMES = {
    **dict.fromkeys(("Baskets", "ChiSq", "GSq", "open", "read_results"), "dbmine.api"),
    "Explanation": "dbmine.output.explanation",
    "Plan": "dbmine.miners.plan",
    "Results": "dbmine.output.results",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dbmine' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
