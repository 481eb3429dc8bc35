"""An open source: rows that an engine can query."""

import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from dbmine.engines.base import Engine, Kind
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import InputError, near_matches

# The one column of a file that has a basket on each line.
LINE_ITEMS = "items"


def fold(name: str) -> str:
    """A name as it is compared: whatever its case, accents' form and spacing."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


@dataclass(frozen=True)
class Source:
    """A relation in an engine, not yet read as baskets."""

    # The engine that counts.
    engine: Engine
    # A table's name or a parenthesised query: it may follow FROM, and takes an alias.
    relation: str
    columns: Mapping[str, Kind]
    # For messages and summaries, so without any password.
    name: str
    # The relation as the user would write it, outside dbmine.
    own_table: str
    # The files read, which no result may overwrite.
    files: tuple[Path, ...] = ()
    # True where the file had a basket on each line; they are the list column LINE_ITEMS.
    is_lines: bool = False
    # True where the rows are in a database that can take results too.
    in_database: bool = False
    # True where two reads of `relation` may differ, as those of a sample or a LIMIT do.
    volatile: bool = False
    # The engine that has `relation`, where its rows stream to another to be counted.
    remote: Engine | None = None

    @property
    def home(self) -> Engine:
        """The engine in which the rows lie."""
        return self.remote or self.engine

    def column(self, name: str) -> str:
        """The column that the user means by `name`, whatever its case and outer spaces."""
        if name in self.columns:
            return name
        matches = [column for column in self.columns if fold(column) == fold(name)]
        if len(matches) != 1:
            raise InputError(
                f"{self.name} has no column {name!r}. {near_matches(name, self.columns)}"
            )
        return matches[0]

    def sql(self, name: str) -> str:
        """That column, quoted."""
        return self.engine.quote(self.column(name))

    def text_sql(self, name: str) -> str:
        """That column, as text."""
        return self.engine.render("as_text", value=self.sql(name))

    def steady(self, needed: Iterable[str]) -> "Source":
        """A source with the `needed` columns that gives the same rows until the run ends."""
        if not self.volatile and not self.remote:
            return self
        kinds = {name: self.columns[name] for name in map(self.column, needed)}
        if self.remote:
            assert isinstance(self.engine, DuckDBEngine)
            table = self.engine.load("source", self.remote.stream(self.relation, kinds))
            arrived = self.engine.columns(table)
            as_json = [
                f"""from_json({self.sql(x)}, '["TEXT"]') AS {self.sql(x)}"""
                for x, kind in kinds.items()
                if kind is Kind.LIST and arrived.get(x) is Kind.TEXT
            ]
            if as_json:
                table = f"(SELECT * REPLACE ({', '.join(as_json)}) FROM {table})"
        else:
            names = ", ".join(map(self.engine.quote, kinds))
            table = self.engine.create("source", f"SELECT {names} FROM {self.relation} AS source")
        return replace(self, relation=table, columns=kinds, volatile=False, remote=None)

    def close(self) -> None:
        """Remove what dbmine made."""
        try:
            self.engine.close()
        finally:
            if self.remote:
                self.remote.close()
