"""A DB-API connection: reading its rows a batch at a time, and its transactions."""

import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import pyarrow as pa

from dbmine.engines.base import Batches
from dbmine.engines.database import Database
from dbmine.engines.dbapi import conversion
from dbmine.engines.dbapi.vendors import Vendor
from dbmine.engines.templates import template
from dbmine.errors import DbmineError, InputError, RunError, UsageError, listing
from dbmine.masking import scrub

_VALUES_IN_BATCH = 120_000
# BigQuery and Trino take statements of up to a million characters.
_CHARACTERS_IN_INSERT = 200_000
_DESCRIBING = "read the columns"
_NAME = re.compile(r"""(\w[\w$-]*|"[^"]+"|`[^`]+`)(\.(\w[\w$-]*|"[^"]+"|`[^`]+`))*""")
_MARKS = {"qmark": "?", "numeric": ":{}", "named": ":p{}", "format": "%s", "pyformat": "%s"}


class Connection(Database):
    """Reads and writes with what DB-API alone allows. A subclass adds what its driver can do."""

    def __init__(self, connection: Any, vendor: Vendor) -> None:
        super().__init__()
        self.connection = connection
        self.vendor = vendor
        # The Python types that each column's values have had.
        self.types_seen: dict[str, set[type]] = {}
        self._in_ours = False

    def quote(self, name: str) -> str:
        mark = self.vendor.quote
        return mark + name.replace(mark, mark * 2) + mark

    def table(self, name: str) -> str:
        if self.vendor.folder:
            return super().table(name)
        # A warehouse's catalog is slow to list, and it has its own rules for a name's case.
        if _NAME.fullmatch(name) and "--" not in name and self.exists(name):
            return name
        table = self._qualified(name.split("."))
        self.schema(table)
        return table

    def exists(self, table: str) -> bool:
        """Tell whether there is a table of this name, which is given as SQL writes it."""
        if self.vendor.folder:
            return table in map(self._qualified, self._tables())
        with suppress(InputError):
            return bool(self.schema(table))
        return False

    def schema(self, relation: str) -> pa.Schema:
        """Return the columns of a table or parenthesised query. An unknown type is null."""
        sql = f"SELECT * FROM {relation} dbmine_source WHERE 1 = 0"
        with self.run(), self.gate(_DESCRIBING, sql), self.cursor() as cursor:
            cursor.execute(sql)
            return self._described(cursor)

    def stream(self, relation: str, names: Sequence[str], limit: int | None = None) -> Batches:
        """Yield the named columns of a relation in batches, all from one statement.

        `limit` promises that no more rows will be read. More may be yielded even so.
        """
        selected = ", ".join(self._selected(self.quote(name)) for name in names)
        sql = f"SELECT {selected} FROM {relation} dbmine_source"
        sql += f" LIMIT {limit}" * bool(limit and self.vendor.has_limit)
        with self.run(), self.gate("copy the rows", sql), self.cursor(streaming=True) as cursor:
            cursor.execute(sql)
            yield from self._batches(cursor, names)

    def read_table(self, table: str) -> pa.Table:
        schema = self.schema(table)
        parts = [pa.Table.from_batches([batch]) for batch in self.stream(table, schema.names)]
        rows = pa.concat_tables(parts or [schema.empty_table()], promote_options="permissive")
        return rows.rename_columns(self.unfolded(schema.names))

    def ask(self, sql: str) -> tuple[str, object]:
        """Return the column's name and the value of a query for one, or ("", None) if it fails."""
        with suppress(DbmineError), self.gate("know the database", sql), self.cursor() as cursor:
            ((value,),) = _rows_of(cursor, sql)
            return cursor.description[0][0], value
        return "", None

    def execute(self, purpose: str, sql: str) -> list[tuple[Any, ...]]:
        with self.gate(purpose, sql), self.cursor() as cursor:
            return _rows_of(cursor, sql)

    def insert(self, table: Sequence[str], rows: pa.RecordBatch) -> None:
        """Append rows to the table with these parts to its name, matching the columns by name."""
        columns = ", ".join(map(self.quote, rows.schema.names))
        start = f"INSERT INTO {self._qualified(table)} ({columns}) VALUES "
        given: list[Any] = list(zip(*rows.to_pydict().values(), strict=True))
        if self.vendor.takes_constants:
            for values in _joined(f"({', '.join(map(self.vendor.constant, x))})" for x in given):
                with self.gate("publish", f"{start}..."), self.cursor() as cursor:
                    _rows_of(cursor, start + values)
            return
        style = self._parameter_style()
        marks = ", ".join(_MARKS[style].format(place + 1) for place in range(rows.num_columns))
        sql = f"{start.replace('%', '%%') if '%' in marks else start}({marks})"
        if style == "named":
            given = [{f"p{place}": x for place, x in enumerate(row, 1)} for row in given]
        with self.gate("publish", sql), self.cursor() as cursor:
            cursor.executemany(sql, given)

    def require_inserting(self) -> None:
        """Raise if `insert` cannot work with this driver."""
        if not self.vendor.takes_constants:
            self._parameter_style()

    def unfolded(self, stored: list[str]) -> list[str]:
        """Return the names of a result table's columns as dbmine spells them."""
        return [x.lower() if self.vendor.folded(x.lower()) == x else x for x in stored]

    @contextmanager
    def run(self) -> Iterator[None]:
        with self.transaction(commit=False):
            yield

    @contextmanager
    def transaction(self, *, commit: bool, begin: bool = True) -> Iterator[None]:
        """Run the block in a new transaction, or in a savepoint of the caller's open one.

        It is committed if `commit` is set and the block succeeds, and else rolled back. Inside
        another such block, it does nothing. Where the driver does not tell whether a transaction is
        open, reading leaves it alone and publishing commits it; `begin` then says whether to try a
        BEGIN, without which autocommit would keep each statement.
        """
        idle = None if self._in_ours else self.is_idle()
        if self._in_ours or (idle is None and not commit):
            yield
            return
        purpose, certain = "publish" if commit else "begin", self.vendor.has_transactions
        if idle is not None:
            self.execute(purpose, "BEGIN" if idle else "SAVEPOINT dbmine")
        elif begin and certain is not False:
            with suppress(*[] if certain else [RunError]):
                self.execute(purpose, "BEGIN")
                idle = True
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

    def _close(self) -> None:
        """Leave the connection open, as it is borrowed."""

    def _end(self, purpose: str, idle: bool | None, *, commit: bool) -> None:
        if idle is False:
            if not commit:
                self.execute(purpose, "ROLLBACK TO SAVEPOINT dbmine")
            self.execute(purpose, "RELEASE SAVEPOINT dbmine")
            return
        # Under autocommit a driver's own methods do nothing or fail, and otherwise it must be told.
        if idle:
            self.execute(purpose, "COMMIT" if commit else "ROLLBACK")
        with self.gate(purpose, "-- COMMIT" if commit else "-- ROLLBACK"):
            if getattr(self.connection, "autocommit", None) is not True:
                self.connection.commit() if commit else self.connection.rollback()

    def is_idle(self) -> bool | None:
        """Tell whether no transaction is open, or return None if the driver does not say."""
        return None

    @contextmanager
    def cursor(self, *, streaming: bool = False) -> Iterator[Any]:
        """Yield a cursor, and close it afterwards. `streaming` asks for one that holds few rows."""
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
        """Close a cursor whose rows may not all have been read."""
        cursor.close()

    def _described(self, cursor: Any) -> pa.Schema:
        """Return the columns of the query that the cursor has just run."""
        # Some drivers describe a result only once it has been fetched.
        cursor.fetchall()
        return pa.schema([(column[0], pa.null()) for column in cursor.description])

    def _selected(self, column: str) -> str:
        """Return the expression by which to select a quoted column."""
        return column

    def _batches(self, cursor: Any, names: Sequence[str]) -> Batches:
        while rows := cursor.fetchmany(max(1, _VALUES_IN_BATCH // len(names))):
            if isinstance(rows[0], Mapping):
                rows = list(map(_plain, rows))
            scales = [(*column, *[None] * 5)[5] for column in cursor.description]
            columns = map(self._converted, zip(*rows, strict=True), cursor.description)
            yield self._batch(list(columns), names, scales)

    def _converted(self, column: Sequence[Any], description: Sequence[Any]) -> Sequence[Any]:
        """Return one column's values, with any that the driver gives in an odd form put right."""
        return column

    def _batch(
        self, columns: Sequence[Sequence[Any]], names: Sequence[str], scales: Sequence[object]
    ) -> pa.RecordBatch:
        """Return columns of Python values as a batch, and note their types in `types_seen`."""
        arrays = []
        for name, column, scale in zip(names, columns, scales, strict=True):
            array, types = conversion.as_arrow(column, scale)
            self.types_seen.setdefault(name, set()).update(types)
            arrays.append(array)
        return pa.record_batch(arrays, list(names))

    def _parameter_style(self) -> str:
        """Return the `paramstyle` of the connection, or of the nearest module above its class."""
        holders = [self.connection]
        for kind in type(self.connection).__mro__:
            parts = kind.__module__.split(".")
            holders += [sys.modules.get(".".join(parts[:end])) for end in range(len(parts), 0, -1)]
        style = next(filter(None, (getattr(x, "paramstyle", None) for x in holders)), None)
        if (style := getattr(style, "value", style)) not in _MARKS:
            raise UsageError(
                f"This connection's driver has no `paramstyle` among {listing(_MARKS)}, so it "
                "cannot take rows. Write the results with -o."
            )
        return str(style)

    def _tables(self) -> Sequence[tuple[str, ...]]:
        with self.run():
            return self.execute(
                "list tables", template(self.vendor.folder or "common", "list_tables")
            )

    def _is_lost(self, error: Exception) -> bool:
        return isinstance(error, ConnectionError) or bool(getattr(self.connection, "closed", False))

    def _explain(self, error: Exception, purpose: str) -> DbmineError:
        words = error.args[-1] if len(error.args) == 2 else error
        name, reason = self.vendor.name, scrub(str(words).strip().split("\n")[0]) or repr(error)
        if self._is_lost(error):
            return RunError(f"Lost the connection to {name} ({purpose}): {reason}. Run again.")
        if purpose == _DESCRIBING:
            return InputError(f"{name[0].upper()}{name[1:]} could not read the source: {reason}")
        return RunError(f"{name[0].upper()}{name[1:]} failed ({purpose}): {reason}")


def _rows_of(cursor: Any, sql: str) -> list[tuple[Any, ...]]:
    """Run a statement to its end, which Trino's reach only when their rows are fetched."""
    cursor.execute(sql)
    return list(map(_plain, cursor.fetchall())) if cursor.description else []


def _joined(rows: Iterable[str]) -> Iterator[str]:
    """Yield the rows of a VALUES clause in lists that are short enough for one statement."""
    held: list[str] = []
    length = 0
    for row in rows:
        if held and length + len(row) > _CHARACTERS_IN_INSERT:
            yield ", ".join(held)
            held, length = [], 0
        held.append(row)
        length += len(row) + 2
    if held:
        yield ", ".join(held)


def _plain(row: Any) -> tuple[Any, ...]:
    """Return a row as a tuple. A borrowed connection may be set to give dictionaries."""
    return tuple(row.values() if isinstance(row, Mapping) else row)
