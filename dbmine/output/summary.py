"""The run summary, and the table in which it is stored."""

from typing import Any, TypedDict, get_type_hints

import pyarrow as pa


class Summary(TypedDict):
    """What a run read, decided and did, as a dictionary of values that JSON can hold."""

    version: str
    format_version: int
    command: str
    started: str
    source: str
    engine: str
    options: dict[str, Any]
    # The cut-offs in force, with supports as counts of baskets.
    thresholds: dict[str, Any]
    # `basket size` and the context columns, where the tests were stratified on them.
    adjusted_for: list[str]
    baskets: int
    items: int
    rows_dropped: dict[str, int]
    # How each column of a wide table was read.
    columns: dict[str, str]
    budget_words: int
    passes: int
    largest_pass_words: int
    pair_requests: int
    strong_pairs: int
    triple_candidates: int
    triple_requests: int
    # The number of rows of each result table.
    rows: dict[str, int]
    seconds: float
    notes: list[str]
    warnings: list[str]
    # Which state of a Delta or Iceberg table was read. Empty for any other source.
    snapshot: dict[str, Any]
    # The items of each column of numbers or dates, from the lowest up.
    ranges: dict[str, list[str]]


# Lists and dictionaries are stored as JSON.
_TYPES = {int: pa.int64(), float: pa.float64(), bool: pa.bool_()}
RUN_SCHEMA = pa.schema(
    [(name, _TYPES.get(kind, pa.string())) for name, kind in get_type_hints(Summary).items()]
)
