"""A DB-API connection: reading its rows a batch at a time, and its transactions."""

import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import pyarrow as pa

from dbmine.engines.base import Batches
from dbmine.engines.database import Database, ResultTable
from dbmine.engines.dbapi import publishing, values
from dbmine.engines.dbapi.dialects import SQLITE, Dialect
from dbmine.errors import DbmineError, InputError, RunError, UsageError
from dbmine.masking import scrub

_CELLS_IN_BATCH = 120_000
_DESCRIBING = "read the columns"
_NAME = re.compile(r"""(\w[\w$-]*|"[^"]+"|`[^`]+`)(\.(\w[\w$-]*|"[^"]+"|`[^`]+`))*""")
_MARKS = {"qmark": "?", "numeric": ":{}", "named": ":p{}", "format": "%s", "pyformat": "%s"}


class Connection(Database):
    """What DB-API alone allows. A subclass adds what its driver can do besides."""

    def __init__(self, connection: Any, dialect: Dialect) -> None:
        self.connection = connection
        self.dialect = dialect
        # The Python types that each column's values have had.
        self.types_seen: dict[str, set[type]] = {}
        self._in_ours = False

    def quote(self, name: str) -> str:
        mark = self.dialect.quote
        return mark + name.replace(mark, mark * 2) + mark

    def table(self, name: str) -> str:
        if self.dialect.lists_all:
            return super().table(name)
        # A warehouse's catalog is slow to list, and it has its own rules for a name's case.
        if _NAME.fullmatch(name) and "--" not in name and self.exists(name):
            return name
        table = self._qualified(name.split("."))
        self.schema(table)
        return table

    def exists(self, table: str) -> bool:
        """Whether there is a table of this quoted name."""
        if self.dialect.lists_all:
            return table in map(self._qualified, self._tables())
        try:
            self.schema(table)
        except InputError:
            return False
        return True

    def has_schema(self, schema: str) -> bool:
        """Whether the schema is there. CREATE SCHEMA IF NOT EXISTS needs a privilege even so."""
        if self.dialect is SQLITE:
            if schema not in (row[1] for row in self.execute("publish", "PRAGMA database_list")):
                raise UsageError(f"SQLite has no schemas such as {schema!r}. Use --into main.")
            return True
        try:
            listed = self.execute("publish", "SELECT schema_name FROM information_schema.schemata")
        except RunError:
            return False
        return (schema,) in listed

    def schema(self, relation: str) -> pa.Schema:
        """The columns of a table or parenthesised query. A type that is not known is null."""
        sql = f"SELECT * FROM {relation} dbmine_source WHERE 1 = 0"
        with self.run(), self.gate(_DESCRIBING, sql), self._cursor() as cursor:
            cursor.execute(sql)
            return self._described(cursor)

    def stream(self, relation: str, names: Sequence[str], limit: int | None = None) -> Batches:
        """Some columns, from one statement. `limit` says that no more rows will be read."""
        selected = ", ".join(self._selected(self.quote(name)) for name in names)
        sql = f"SELECT {selected} FROM {relation} dbmine_source"
        sql += f" LIMIT {limit}" * bool(limit and self.dialect.has_limit)
        with self.run(), self.gate("copy the rows", sql), self._cursor(streaming=True) as cursor:
            cursor.execute(sql)
            yield from self._batches(cursor, names)

    def read_table(self, table: str) -> pa.Table:
        schema = self.schema(table)
        parts = [pa.Table.from_batches([batch]) for batch in self.stream(table, schema.names)]
        return pa.concat_tables(parts or [schema.empty_table()], promote_options="permissive")

    def execute(self, purpose: str, sql: str) -> list[tuple[Any, ...]]:
        """Run a statement, and return any rows."""
        with self.gate(purpose, sql), self._cursor() as cursor:
            cursor.execute(sql)
            return list(map(_plain, cursor.fetchall())) if cursor.description else []

    def insert(self, schema: str, name: str, rows: pa.RecordBatch) -> None:
        """Append rows to a table."""
        style = self._parameter_style()
        marks = ", ".join(_MARKS[style].format(place + 1) for place in range(rows.num_columns))
        columns = ", ".join(map(self.quote, rows.schema.names))
        start = f"{self._qualified((schema, name))} ({columns})"
        sql = f"INSERT INTO {start.replace('%', '%%') if '%' in marks else start} VALUES ({marks})"
        given: list[Any] = list(zip(*rows.to_pydict().values(), strict=True))
        if style == "named":
            given = [{f"p{place}": x for place, x in enumerate(row, 1)} for row in given]
        with self.gate("publish", sql), self._cursor() as cursor:
            cursor.executemany(sql, given)

    def check_publishing(self, schema: str, tables: Mapping[str, ResultTable]) -> None:
        with self.run():
            publishing.preparations(self, schema, tables)

    def publish(self, schema: str, tables: Mapping[str, ResultTable]) -> None:
        with self.transaction(commit=True):
            for statement in publishing.preparations(self, schema, tables):
                self.execute("publish", statement)
            publishing.replace_rows(self, schema, tables)

    @contextmanager
    def run(self) -> Iterator[None]:
        with self.transaction(commit=False):
            yield

    @contextmanager
    def transaction(self, *, commit: bool) -> Iterator[None]:
        """A transaction, or a savepoint inside the caller's. Within one of ours it does nothing.

        Where the driver does not tell whether one is open, reading leaves it alone, and
        publishing commits it.
        """
        idle = None if self._in_ours else self._is_idle()
        if self._in_ours or (idle is None and not commit):
            yield
            return
        purpose = "publish" if commit else "begin"
        if idle is not None:
            self.execute(purpose, "BEGIN" if idle else "SAVEPOINT dbmine")
        self._in_ours = True
        try:
            yield
            self._end(purpose, idle, commit=commit)
        except BaseException:
            with suppress(DbmineError):
                self._end(purpose, idle, commit=False)
            raise
        finally:
            self._in_ours = False

    def close(self) -> None:
        """A borrowed connection stays open."""

    def _end(self, purpose: str, idle: bool | None, *, commit: bool) -> None:
        if idle is False:
            if not commit:
                self.execute(purpose, "ROLLBACK TO SAVEPOINT dbmine")
            self.execute(purpose, "RELEASE SAVEPOINT dbmine")
            return
        # Under autocommit a driver's own methods do nothing, and otherwise it must be told.
        if idle:
            self.execute(purpose, "COMMIT" if commit else "ROLLBACK")
        with self.gate(purpose, "-- end"):
            self.connection.commit() if commit else self.connection.rollback()

    def _is_idle(self) -> bool | None:
        """Whether no transaction is open; None if the driver does not tell."""
        return None

    @contextmanager
    def _cursor(self, *, streaming: bool = False) -> Iterator[Any]:
        cursor = self._new_cursor(streaming)
        try:
            yield cursor
        except BaseException:
            with suppress(Exception):
                self._abandon(cursor)
            raise
        cursor.close()

    def _new_cursor(self, streaming: bool) -> Any:
        return self.connection.cursor()

    def _abandon(self, cursor: Any) -> None:
        cursor.close()

    def _described(self, cursor: Any) -> pa.Schema:
        # Some drivers describe a result only once it has been fetched.
        cursor.fetchall()
        return pa.schema([(column[0], pa.null()) for column in cursor.description])

    def _selected(self, column: str) -> str:
        return column

    def _batches(self, cursor: Any, names: Sequence[str]) -> Batches:
        while rows := cursor.fetchmany(max(1, _CELLS_IN_BATCH // len(names))):
            if isinstance(rows[0], Mapping):
                rows = list(map(_plain, rows))
            scales = [(*column, *[None] * 5)[5] for column in cursor.description]
            columns = map(self._converted, zip(*rows, strict=True), cursor.description)
            yield self._batch(list(columns), names, scales)

    def _converted(self, column: Sequence[Any], description: Sequence[Any]) -> Sequence[Any]:
        return column

    def _batch(
        self, columns: Sequence[Sequence[Any]], names: Sequence[str], scales: Sequence[object]
    ) -> pa.RecordBatch:
        arrays = []
        for name, column, scale in zip(names, columns, scales, strict=True):
            array, types = values.as_arrow(column, scale)
            self.types_seen.setdefault(name, set()).update(types)
            arrays.append(array)
        return pa.record_batch(arrays, list(names))

    def _parameter_style(self) -> str:
        for kind in type(self.connection).__mro__:
            module = kind.__module__
            while module:
                if style := getattr(sys.modules.get(module), "paramstyle", None):
                    return style
                module = module.rpartition(".")[0]
        raise UsageError("This connection's driver has no `paramstyle`. Write the results with -o.")

    def _tables(self) -> Sequence[tuple[str, ...]]:
        with self.run():
            return self.execute("list tables", self.dialect.tables)

    def _is_lost(self, error: Exception) -> bool:
        return isinstance(error, ConnectionError) or bool(getattr(self.connection, "closed", False))

    def _explain(self, error: Exception, purpose: str) -> DbmineError:
        words = error.args[-1] if len(error.args) == 2 else error
        name, reason = self.dialect.name, scrub(str(words).strip().split("\n")[0]) or repr(error)
        if self._is_lost(error):
            return RunError(f"Lost the connection to {name} ({purpose}): {reason}. Run again.")
        if purpose == _DESCRIBING:
            return InputError(f"{name[0].upper()}{name[1:]} could not read the source: {reason}")
        return RunError(f"{name[0].upper()}{name[1:]} failed ({purpose}): {reason}")


def _plain(row: Any) -> tuple[Any, ...]:
    """A borrowed connection may be set to give its rows as dictionaries."""
    return tuple(row.values() if isinstance(row, Mapping) else row)
