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
    """The tables of one run, with its `summary`.

    Each table is a `pyarrow.Table` with the strongest rows first, as `results.links` or
    `results["links"]`. Asking for one that the run did not make raises `UsageError`. Printing the
    results gives the digest. They stay usable after their source is closed.

    >>> import dbmine, pyarrow as pa
    >>> orders = pa.table({"basket": [["tea", "milk"]] * 40 + [["tea"], ["milk"], []] * 10})
    >>> with dbmine.open(orders, items="basket") as baskets:
    ...     results = baskets.mine()
    >>> results.items.select(["item", "count"]).to_pylist()
    [{'item': 'milk', 'count': 50}, {'item': 'tea', 'count': 50}]
    >>> results.summary["baskets"]
    70
    """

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
        """Write the tables and the summary to a `.duckdb` file or to a folder.

        A single table may also go to a file of its own, in the format that its extension names. All
        tables are replaced at once or not at all. In CSV, `escape_formulas` puts a quote before a
        label that a spreadsheet would run as a formula.
        """
        destinations.check(destination, self.rows, self._inputs)
        with self._resources.account.working():
            destinations.write(
                destination,
                self.rows,
                self.summary,
                self._resources,
                escape_formulas=escape_formulas,
            )

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the report to `path`, as one HTML file that needs no network."""
        from dbmine.output.report import report_html

        destinations.check_file(path, self._inputs)
        with self._resources.account.working():
            destinations.write_text(path, report_html(self.rows, self.summary), self._resources)

    def write_summary(self, path: str | os.PathLike[str]) -> None:
        """Write the run's summary to `path` as JSON."""
        destinations.check_file(path, self._inputs)
        destinations.write_text(path, json.dumps(self.summary, indent=2) + "\n", self._resources)

    def __getitem__(self, name: str) -> pa.Table:
        if name not in self.rows:
            raise UsageError(f"These results have no table {name!r}, only {', '.join(self.rows)}.")
        return self.rows[name].table()

    @property
    def items(self) -> pa.Table:
        """The table of frequent items, with the count and support of each."""
        return self["items"]

    @property
    def pairs(self) -> pa.Table:
        """The table of pairs of items that are dependent (edge C) or independent (edge U)."""
        return self["pairs"]

    @property
    def ccc(self) -> pa.Table:
        """The table of triples in which item b accounts for the link between a and c."""
        return self["ccc"]

    @property
    def ccu(self) -> pa.Table:
        """The table of triples in which independent items a and b have a common effect."""
        return self["ccu"]

    @property
    def links(self) -> pa.Table:
        """The table of direct links between items or columns, with their size and any direction."""
        return self["links"]

    @property
    def arrows(self) -> pa.Table:
        """The table of directions: each row is a cause and its effect, with the evidence."""
        return self["arrows"]

    @property
    def confounders(self) -> pa.Table:
        """The table of links that reverse once the baskets are split by an item or a column."""
        return self["confounders"]

    @property
    def effects(self) -> pa.Table:
        """The table of effects on the outcome: each row is a cause's value against its baseline."""
        return self["effects"]

    @property
    def rules(self) -> pa.Table:
        """The table of association rules, in which the items of `body` predict `head`."""
        return self["rules"]
