"""An open source: rows that an engine can query."""

import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from dbmine.engines.base import Engine, Kind
from dbmine.engines.database import Database
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import InputError, near_matches
from dbmine.sources.feeds import Feed, StreamFeed, distinct_names

# The one column of a file that has a basket on each line.
LINE_ITEMS = "items"
# Guesses and advice rest on this many of a source's first rows.
SAMPLE_ROWS = 20_000


def fold(name: str) -> str:
    """Return a name in the form in which names are compared: without case or extra spaces."""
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
    # The `columns` that `relation` lacks, because no option had named them when a file was read,
    # and a relation of the file's first rows that has those too.
    unread: frozenset[str] = frozenset()
    first_rows: str | None = None
    # True where `--query` was applied to a file or frame.
    is_queried: bool = False
    # True where two reads of `relation` may differ, as those of a sample or a LIMIT do.
    volatile: bool = False
    # True where text may have a collation, which only a database or a query can give it.
    may_collate: bool = False
    # The engine that has `relation`, where its rows stream to another to be counted.
    remote: Engine | None = None
    # Where the rows are outside any engine, what brings them into `relation`.
    feed: Feed | None = None
    # The names in `relation` of columns that DuckDB could not tell from others, but for case.
    aliases: Mapping[str, str] = field(default_factory=dict)
    # Which state of a Delta or Iceberg table this is.
    snapshot: Mapping[str, Any] = field(default_factory=dict)
    # The answers to queries on the first rows, by their SQL. Guesses and advice share them.
    sampled: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def fed_by(cls, feed: StreamFeed, name: str, own_table: str, **fields: Any) -> "Source":
        """Return a source whose rows `feed` brings into DuckDB. `fields` sets its other fields."""
        fields |= {"feed": feed, "aliases": feed.aliases}
        return cls(feed.engine, feed.relation, feed.kinds(feed.relation), name, own_table, **fields)

    def for_sampling(self) -> "Source":
        """Return the source in the engine that holds its rows now, before any run copies them.

        For a feed, this loads the first rows, and `relation` may then give only those.
        """
        if self.feed:
            self.feed.preview(self.relation)
        return replace(self, engine=self.remote or self.engine, remote=None)

    @property
    def database(self) -> Database:
        """The database that `--into` writes to."""
        return (self.feed and self.feed.database) or self.remote or self.engine

    def column(self, name: str) -> str:
        """Return the column that the user means by `name`, whatever its case and spacing.

        Raises InputError, with the nearest names, if there is none.
        """
        if name in self.columns:
            return name
        matches = [column for column in self.columns if fold(column) == fold(name)]
        if len(matches) != 1:
            raise InputError(
                f"{self.name} has no column {name!r}. {near_matches(name, self.columns)}"
            )
        return matches[0]

    def sql(self, name: str) -> str:
        """Return the column that the user means by `name`, as a quoted identifier."""
        column = self.column(name)
        return self.engine.quote(self.aliases.get(column, column))

    def text_sql(self, name: str) -> str:
        """Return SQL for the column that the user means by `name`, cast to text."""
        return self.engine.render("as_text", value=self.sql(name))

    def blanked_sql(self, text: str, blanks: Iterable[str]) -> str:
        """Return SQL that gives the expression `text`, or NULL where it equals one of `blanks`."""
        for blank in blanks:
            text = f"nullif({text}, {self.engine.literal(blank.strip())})"
        return text

    def steady(self, needed: Iterable[str]) -> "Source":
        """Return a source with the `needed` columns that gives the same rows until the run ends.

        That may copy those columns. In the result, two values are equal exactly if their texts are,
        whatever collation the user's table has.
        """
        names = list(dict.fromkeys(map(self.column, needed)))
        if not names:
            return self
        if self.remote:
            return self._exact(self.remote, names)._streamed(names)
        source = self
        if self.feed:
            stored = [self.aliases.get(name, name) for name in names]
            table, kinds = self.feed.copy(self.relation, stored)
            source = self._copied(table, dict(zip(names, kinds, strict=True)))
        elif self.volatile:
            sql = f"SELECT {', '.join(map(self.sql, names))} FROM {self.relation} AS source"
            source = self._copied(self.engine.copy_source(sql), self._kinds(names))
        return source._exact(self.engine, names)

    def close(self) -> None:
        """Remove dbmine's work tables, and close the connections that it opened."""
        try:
            self.engine.close()
        finally:
            if self.database is not self.engine:
                self.database.close()

    def _kinds(self, names: Iterable[str]) -> dict[str, Kind]:
        return {name: self.columns[name] for name in names}

    def _copied(self, table: str, columns: Mapping[str, Kind]) -> "Source":
        copied = replace(self, relation=table, columns=columns)
        return replace(copied, volatile=False, remote=None, feed=None)

    def _exact(self, engine: Engine, names: list[str]) -> "Source":
        stored = {self.aliases.get(name, name): self.columns[name] for name in names}
        doubtful = {x: k for x, k in stored.items() if self.may_collate or k is not Kind.TEXT}
        if not (found := engine.exact(self.relation, doubtful) if doubtful else {}):
            return self
        values = ", ".join(
            f"{found[x][0]} AS {engine.quote(x)}" if x in found else engine.quote(x) for x in stored
        )
        kinds = (found[x][1] if x in found else kind for x, kind in stored.items())
        return replace(
            self,
            relation=f"(SELECT {values} FROM {self.relation} AS stored)",
            own_table=f"(SELECT {values} FROM {self.own_table} AS stored)",
            columns=dict(zip(names, kinds, strict=True)),
        )

    def _streamed(self, names: list[str]) -> "Source":
        assert self.remote and isinstance(self.engine, DuckDBEngine)
        kinds, aliases, quote = self._kinds(names), distinct_names(names), self.engine.quote
        stored = [aliases.get(name, name) for name in names]
        with closing(self.remote.stream(self.relation, kinds)) as batches:
            table = self.engine.load("source", (x.rename_columns(stored) for x in batches))
        arrived = self.engine.columns(table)
        as_json = [
            f"""from_json({quote(x)}, '["TEXT"]') AS {quote(x)}"""
            for x, kind in zip(stored, kinds.values(), strict=True)
            if kind is Kind.LIST and arrived[x] is Kind.TEXT
        ]
        if as_json:
            table = f"(SELECT * REPLACE ({', '.join(as_json)}) FROM {table})"
        own_table = self.own_table
        if aliases:
            renamed = ", ".join(f"{quote(name)} AS {quote(x)}" for name, x in aliases.items())
            own_table = f"(SELECT *, {renamed} FROM {own_table} AS stored)"
        return replace(self._copied(table, kinds), aliases=aliases, own_table=own_table)
