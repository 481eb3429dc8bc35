"""An open source: rows that an engine can query."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from dbmine.engines.base import Engine, Kind
from dbmine.errors import InputError, near_matches

# The one column of a file that has a basket on each line.
LINE_ITEMS = "items"


@dataclass(frozen=True)
class Source:
    """A relation in an engine, not yet read as baskets."""

    engine: Engine
    # A table's name or a parenthesised query: it may follow FROM, and takes an alias.
    relation: str
    columns: Mapping[str, Kind]
    # For messages and summaries, so without any password.
    name: str
    # The files read, which no result may overwrite.
    files: tuple[Path, ...] = ()
    # True where the file had a basket on each line; they are the list column LINE_ITEMS.
    is_lines: bool = False

    def column(self, name: str) -> str:
        """The column that the user means by `name`, whatever its case and outer spaces."""
        if name in self.columns:
            return name
        wanted = name.strip().casefold()
        matches = [column for column in self.columns if column.strip().casefold() == wanted]
        if len(matches) != 1:
            raise InputError(
                f"{self.name} has no column {name!r}. {near_matches(name, self.columns)}"
            )
        return matches[0]

    def sql(self, name: str) -> str:
        """That column, quoted."""
        return self.engine.quote(self.column(name))
