"""The tables of one run, with its summary."""

from collections.abc import Mapping
from typing import Any, TypedDict

import pyarrow as pa

from dbmine.errors import UsageError
from dbmine.output.rows import Rows


class Summary(TypedDict):
    """What a run read, decided and did. It holds only what JSON can."""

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


class Results:
    """Result tables by name, as attributes too: `results.arrows` is a `pyarrow.Table`."""

    def __init__(self, rows: Mapping[str, Rows], summary: Summary) -> None:
        self.rows = dict(rows)
        self.summary = summary

    def __getitem__(self, name: str) -> pa.Table:
        if name not in self.rows:
            raise UsageError(f"These results have no table {name!r}, only {', '.join(self.rows)}.")
        return self.rows[name].table()

    @property
    def items(self) -> pa.Table:
        """The frequent items."""
        return self["items"]

    @property
    def pairs(self) -> pa.Table:
        """Pairs that are dependent (C) or independent (U)."""
        return self["pairs"]

    @property
    def ccc(self) -> pa.Table:
        """Links that a third item accounts for."""
        return self["ccc"]

    @property
    def ccu(self) -> pa.Table:
        """Independent items with a common effect."""
        return self["ccu"]

    @property
    def arrows(self) -> pa.Table:
        """Causes and their effects."""
        return self["arrows"]

    @property
    def confounders(self) -> pa.Table:
        """Links that reverse within groups."""
        return self["confounders"]

    @property
    def rules(self) -> pa.Table:
        """Association rules."""
        return self["rules"]
