"""The tables of one run, with its summary."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pyarrow as pa

from dbmine.errors import UsageError
from dbmine.output import destinations, digest
from dbmine.output.rows import Rows
from dbmine.output.summary import Summary
from dbmine.resources import Resources

__all__ = ["Results", "Summary"]


class Results:
    """Result tables by name, as attributes too: `results.arrows` is a `pyarrow.Table`."""

    def __init__(
        self,
        rows: Mapping[str, Rows],
        summary: Summary,
        resources: Resources,
        inputs: Sequence[Path],
    ) -> None:
        self.rows = dict(rows)
        self.summary = summary
        self._resources = resources
        self._inputs = inputs

    def __repr__(self) -> str:
        return digest.as_text(self.rows, self.summary)

    def _repr_html_(self) -> str:
        return digest.as_html(self.rows, self.summary)

    def write(self, destination: str | os.PathLike[str], *, escape_formulas: bool = True) -> None:
        """Write to a `.duckdb` file or a folder; a single table also to a file of its own.

        All tables are replaced at once or not at all.
        """
        destinations.check(destination, self.rows, self._inputs)
        destinations.write(
            destination, self.rows, self.summary, self._resources, escape_formulas=escape_formulas
        )

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the report: one HTML file that needs no network."""
        from dbmine.output.report import report_html

        destinations.check_file(path, self._inputs)
        destinations.write_text(path, report_html(self.rows, self.summary), self._resources)

    def write_summary(self, path: str | os.PathLike[str]) -> None:
        """Write the summary as JSON."""
        destinations.check_file(path, self._inputs)
        destinations.write_text(path, json.dumps(self.summary, indent=2) + "\n", self._resources)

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
    def links(self) -> pa.Table:
        """Direct links, together or apart, with any direction."""
        return self["links"]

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
