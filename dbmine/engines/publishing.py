"""The one procedure by which results replace earlier ones in a schema of any database."""

import re
import secrets
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any, Generic, TypeVar

import pyarrow as pa

from dbmine.engines.database import Database, Tables
from dbmine.errors import DbmineError, RunError
from dbmine.journal import log

ADatabase = TypeVar("ADatabase", bound=Database)

_DRAFT = re.compile("dbmine_[a-z_]+_draft_[0-9a-f]{8}")
LABELS = pa.list_(pa.string())
# The types of dbmine's own columns, as DuckDB and PostgreSQL spell them.
SQL_TYPES = {
    pa.int32(): "integer",
    pa.int64(): "bigint",
    pa.float64(): "double precision",
    pa.bool_(): "boolean",
    pa.string(): "text",
    LABELS: "text[]",
}


class Publisher(ABC, Generic[ADatabase]):
    """Writes result tables into one schema. A subclass supplies what its database does its own way.

    Tables are kept and their rows replaced, so that the user's views, grants and added columns
    survive. The last of the tables is the marker: it is emptied first and filled last, so a row in
    it shows that all the others are whole.

    No old row is removed until the new ones are known to be whole. Where a failure is sure to be
    undone, one transaction sees to that. Anywhere else the rows first go into draft tables, are
    counted there, and are then moved within the database.
    """

    types: Mapping[pa.DataType, str] = SQL_TYPES
    # What follows the list of columns in CREATE TABLE.
    table_options = ""
    # What CREATE calls a schema.
    schema_word = "SCHEMA"

    def __init__(self, database: ADatabase, schema: str) -> None:
        self.database, self.schema = database, schema
        # The schema as SQL names it.
        self.place = database.quote(schema)
        self._draft_suffix = f"_draft_{secrets.token_hex(4)}"

    def check(self, tables: Tables) -> None:
        """Raise if publishing these tables is sure to fail. Nothing is changed."""
        self._preparations(tables)

    def publish(self, tables: Tables) -> None:
        """Create the tables and columns that are missing, and replace the rows."""
        if not self._is_atomic():
            self._publish_through_drafts(tables)
            return
        with self._transaction():
            self._prepare(self._preparations(tables))
            self._replace(tables)

    def _publish_through_drafts(self, tables: Tables) -> None:
        # They may be the only whole results there are, so they stay until the new ones are in.
        abandoned = self._earlier_drafts()
        try:
            with self._committed():
                self._prepare(self._preparations(tables))
                for name, result in tables.items():
                    self._write_draft(name, result.rows)
        except BaseException:
            self._drop_drafts(tables)
            raise
        try:
            self._move_drafts(tables)
        except BaseException as error:
            # With its marker, the old result is whole. Without, the only way out is forward.
            if self._has_marker(tables):
                self._drop_drafts(tables)
                raise
            self._move_drafts_again(tables)
            if not isinstance(error, DbmineError):
                self._drop_drafts(tables)
                raise
            log.warning("Publishing took a second try. %s", error)
        self._drop_drafts(tables, abandoned)

    def _earlier_drafts(self) -> list[str]:
        """Return the names of the drafts that failed runs have left, if tables can be listed."""
        with suppress(DbmineError):
            return list(filter(_DRAFT.fullmatch, map(str.lower, self._table_names())))
        return []

    def _write_draft(self, name: str, rows: pa.RecordBatchReader) -> None:
        """Store rows in a new draft table. Raise unless all arrived and table `name` takes them."""
        draft, sizes = name + self._draft_suffix, []

        def counted() -> Iterator[pa.RecordBatch]:
            for batch in rows:
                sizes.append(len(batch))
                yield batch

        self._execute(self._creation(draft, rows.schema))
        self._append(draft, pa.RecordBatchReader.from_batches(rows.schema, counted()))
        if (stored := self._count(draft)) != sum(sizes):
            raise RunError(
                f"The database kept {stored:,} of the {sum(sizes):,} rows for {name}. Any earlier "
                "results are unchanged. Run again, or write to a file with -o."
            )
        # Moving no rows tries the privilege and the types of the columns.
        self._execute(f"INSERT INTO {self._from_draft(name, rows.schema)} WHERE 1 = 0")

    def _move_drafts(self, tables: Tables) -> None:
        *_, marker = insertions = [(x, self._from_draft(x, tables[x].rows.schema)) for x in tables]
        with self._transaction():
            self._overwrite(marker[0], f"{marker[1]} WHERE 1 = 0")
            for name, insertion in insertions:
                self._overwrite(name, insertion)

    def _move_drafts_again(self, tables: Tables) -> None:
        try:
            self._move_drafts(tables)
        except DbmineError as error:
            raise RunError(
                f"{error} The tables in {self.place} are not whole, but the new results are, in "
                f"the tables there that end in {self._draft_suffix}. Run again, which removes them."
            ) from error

    def _has_marker(self, tables: Tables) -> bool:
        with suppress(DbmineError), self._committed():
            return self._count(list(tables)[-1]) > 0
        return False

    def _drop_drafts(self, tables: Tables, earlier: Iterable[str] = ()) -> None:
        try:
            with self._committed():
                for name in (*(x + self._draft_suffix for x in tables), *earlier):
                    self._execute(f"DROP TABLE IF EXISTS {self._table(name)}")
        except DbmineError:
            log.warning("Tables with _draft_ in their names are left in %s.", self.place)

    def _preparations(self, tables: Tables) -> list[str]:
        """Return the statements that create the missing schema, tables and columns.

        Raises RunError for a table that has a result's name but is not a result.
        """
        statements = []
        for name, result in tables.items():
            table = self._table(name)
            if stored := self._stored_columns(name):
                added = map(self._definition, result.lacking(table, stored))
                statements += [f"ALTER TABLE {table} ADD COLUMN {column}" for column in added]
            else:
                statements.append(self._creation(name, result.rows.schema))
        if statements and not self._has_schema():
            statements.insert(0, f"CREATE {self.schema_word} IF NOT EXISTS {self.place}")
        return statements

    def _prepare(self, statements: list[str]) -> None:
        for statement in statements:
            self._execute(statement)

    def _replace(self, tables: Tables) -> None:
        for name in reversed(list(tables)):
            self._execute(f"DELETE FROM {self._table(name)}")
        for name, result in tables.items():
            self._append(name, result.rows)

    def _overwrite(self, name: str, insertion: str) -> None:
        """Replace the rows of table `name`, given what follows INSERT INTO for the new ones."""
        # BigQuery refuses a DELETE without a condition.
        self._execute(f"DELETE FROM {self._table(name)} WHERE 1 = 1")
        self._execute(f"INSERT INTO {insertion}")

    def _from_draft(self, name: str, schema: pa.Schema) -> str:
        """Return what follows INSERT INTO to copy a draft's rows into table `name`."""
        columns = ", ".join(map(self._quoted, schema.names))
        draft = self._table(name + self._draft_suffix)
        return f"{self._table(name)} ({columns}) SELECT {columns} FROM {draft}"

    def _creation(self, name: str, schema: pa.Schema) -> str:
        columns = ", ".join(map(self._definition, schema))
        return f"CREATE TABLE {self._table(name)} ({columns}){self.table_options}"

    def _count(self, name: str) -> int:
        return int(self._execute(f"SELECT count(*) FROM {self._table(name)}")[0][0])

    def _execute(self, sql: str) -> list[tuple[Any, ...]]:
        return self.database.execute("publish", sql)

    def _quoted(self, name: str) -> str:
        return self.database.quote(name)

    def _table(self, name: str) -> str:
        return f"{self.place}.{name}"

    def _definition(self, column: pa.Field) -> str:
        return f"{self._quoted(column.name)} {self.types[column.type]}"

    def _table_names(self) -> list[str]:
        """Return the bare names of the schema's tables. Those of other schemas do no harm."""
        return self.database.tables()

    def _has_schema(self) -> bool:
        """Tell whether the schema is known to exist, which saves the privilege to create it."""
        return False

    def _committed(self) -> AbstractContextManager[None]:
        """Make what the block does last, where a driver would otherwise leave it uncommitted."""
        return nullcontext()

    @abstractmethod
    def _is_atomic(self) -> bool:
        """Tell whether `_transaction` is sure to undo a DELETE. If in doubt, it is not."""

    @abstractmethod
    def _transaction(self) -> AbstractContextManager[None]:
        """Commit what the block does if it succeeds, and otherwise undo it as far as can be."""

    @abstractmethod
    def _stored_columns(self, name: str) -> Collection[str]:
        """Return the column names of the schema's table `name`, or none if it does not exist."""

    @abstractmethod
    def _append(self, name: str, rows: pa.RecordBatchReader) -> None:
        """Insert the rows into the schema's table `name`, matching the columns by name."""
