"""A table or query in a database, as a source."""

from collections.abc import Sequence
from dataclasses import replace

from dbmine.engines.base import Batches, Engine, Kind
from dbmine.engines.database import Database
from dbmine.engines.dbapi.connection import Connection
from dbmine.engines.dbapi.conversion import NUMBERS
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import InputError, UsageError, listing
from dbmine.options import Options
from dbmine.sources.feeds import StreamFeed
from dbmine.sources.source import Source


def counted_in(engine: Engine, address: str | None, options: Options) -> Source:
    """Return the source that `--table` or `--query` names, in a database that counts."""
    name, relation = _chosen(engine, address, options.table, options.query)
    steady = not options.query and engine.is_steady(relation)
    relation = engine.as_source(relation)
    return replace(in_engine(engine, name, relation, relation), volatile=not steady)


def in_engine(engine: Engine, name: str, own_table: str, relation: str) -> Source:
    """Return a source for a relation of `engine` that may give other rows each time it is read.

    `name` is for messages, and `own_table` is the relation as the user would write it.
    """
    columns = engine.columns(relation)
    source = Source(engine, relation, columns, name, own_table, in_database=True)
    return replace(source, volatile=True, may_collate=True)


def copied_from(
    database: Connection, engine: DuckDBEngine, address: str | None, options: Options
) -> Source:
    """Return the source that `--table` or `--query` names, whose rows are copied into `engine`."""
    address = address or database.vendor.name
    name, relation = _chosen(database, address, options.table, options.query)
    feed = _ConnectionFeed(engine, database, relation)
    if not options.layout:
        # Most drivers show a column's type only by its values.
        feed.preview(feed.relation)
    return Source.fed_by(feed, name, relation, in_database=True)


def subquery(query: str) -> str:
    """Return a user's query in parentheses, so that it may follow FROM."""
    # The line end keeps a closing comment from swallowing the parenthesis.
    return f"({query.strip().rstrip(';')}\n)"


def _chosen(
    database: Database, address: str | None, name: str | None, query: str | None
) -> tuple[str, str]:
    """Return the source's name for messages, and its relation.

    With neither a table nor a query, the database's only table is chosen.
    """
    where = f" in {address}" if address else ""
    if query:
        return f"the query{where}", subquery(query)
    if name is None:
        tables = [each for each in database.tables() if not each.lower().startswith("dbmine_")]
        if len(tables) != 1:
            known = f"There are: {listing(tables)}." if tables else "It has no tables."
            raise UsageError(f"Say what to mine{where} with --table or --query. {known}")
        name = tables[0]
    return f"{name}{where}", database.table(name)


class _ConnectionFeed(StreamFeed):
    """The rows of a table or query behind an ADBC or DB-API connection."""

    database: Connection

    def __init__(self, engine: DuckDBEngine, database: Connection, relation: str) -> None:
        self.database, self._table = database, relation
        schema = database.schema(relation)
        if twice := {name for name in schema.names if schema.names.count(name) > 1}:
            raise InputError(f"The query has two columns named {min(twice)!r}. Rename one with AS.")
        self._untyped = {each.name for each in schema if each.type == "null"}
        super().__init__(engine, schema)

    def batches(self, names: Sequence[str], limit: int | None) -> Batches:
        return self.database.stream(self._table, names, limit)

    def kind(self, name: str, stored: Kind) -> Kind:
        seen = self.database.types_seen.get(name)
        if not seen:
            return Kind.OTHER if name in self._untyped else stored
        # Decimals, and whole numbers among fractions, are stored as text.
        return Kind.NUMBER if stored is Kind.TEXT and seen <= NUMBERS else stored
