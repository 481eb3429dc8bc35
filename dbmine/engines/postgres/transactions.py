"""Running statements on a psycopg connection, always inside a transaction."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
import pyarrow as pa
from psycopg import errors
from psycopg.rows import tuple_row

from dbmine.engines.base import Engine
from dbmine.engines.postgres import bulk_copy, charsets
from dbmine.errors import DbmineError, InputError, RunError, UsageError
from dbmine.masking import scrub


class PostgresConnection(Engine):
    """The transactions, statements and errors on which `PostgresEngine` and its publisher build."""

    name = "postgres"

    def __init__(self, connection: psycopg.Connection[Any], *, owned: bool = False) -> None:
        super().__init__()
        if not isinstance(connection, psycopg.Connection):
            raise UsageError("Pass a psycopg.Connection, or the server's address.")
        self.connection = connection
        self._owned = owned
        self._in_transaction = False
        self.codec = charsets.codec_of(connection.info.parameter_status("server_encoding"))

    def execute(self, purpose: str, sql: str) -> list[tuple[Any, ...]]:
        with self.transaction(purpose, commit=False), self.gate(purpose, sql):
            return self._execute(sql)

    def literal(self, text: str) -> str:
        quoted = super().literal(charsets.comparable(text, self.codec))
        return "E" + quoted.replace("\\", "\\\\") if "\\" in text else quoted

    @contextmanager
    def transaction(self, purpose: str, *, commit: bool, snapshot: bool = False) -> Iterator[None]:
        """Run the block in a new transaction, or in a savepoint of the caller's open one.

        It is committed if `commit` is set and the block succeeds, and else rolled back. `snapshot`
        asks for REPEATABLE READ. Inside another such block, it does nothing.
        """
        if self._in_transaction:
            yield
            return
        self._in_transaction = True
        try:
            with self.connection.transaction(force_rollback=not commit):
                if snapshot:
                    self._execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
                encoding = self.connection.info.parameter_status("client_encoding")
                self._execute("SET LOCAL client_encoding = 'UTF8'")
                if not commit:
                    self._execute("SET LOCAL extra_float_digits = 1")
                if self._owned:
                    # PgBouncer would keep a name that was given on connecting.
                    if not self.connection.info.parameter_status("application_name"):
                        self._execute("SET LOCAL application_name = 'dbmine'")
                    # The server then notices a killed client in mid-query, where it can.
                    self._try("SET LOCAL client_connection_check_interval = '1s'")
                yield
                if commit:
                    # A released savepoint leaves its settings to the caller's transaction.
                    self._execute(f"SET LOCAL client_encoding = '{encoding}'")
        except psycopg.Error as error:
            raise self._explain(error, purpose) from error
        finally:
            self._in_transaction = False

    def copy_in(self, table: str, reader: pa.RecordBatchReader) -> None:
        """Append Arrow rows to a table through COPY, matching the columns by name."""
        names = ", ".join(map(self.quote, reader.schema.names))
        bulk_copy.copy_in(self._cursor(), f"{table} ({names})", reader)

    def _close(self) -> None:
        if self._owned:
            self.connection.close()

    def _cursor(self) -> psycopg.Cursor[tuple[Any, ...]]:
        return psycopg.Cursor(self.connection, row_factory=tuple_row)

    def _execute(self, sql: str) -> list[tuple[Any, ...]]:
        cursor = self._cursor().execute(sql.encode(), prepare=False)
        return cursor.fetchall() if cursor.description else []

    def _try(self, setting: str) -> None:
        """Run a SET, and carry on without it if this server or platform refuses it."""
        with suppress(psycopg.DataError, psycopg.ProgrammingError), self.connection.transaction():
            self._execute(setting)

    def _describe(self, sql: str) -> list[psycopg.Column]:
        """Return the names and types of a query's columns, without computing its rows."""
        empty = f"SELECT * FROM ({sql}) AS described LIMIT 0"
        cursor = self._cursor().execute(empty.encode(), prepare=False)
        return cursor.description or []

    def _fetch(self, sql: str) -> pa.Table:
        with self.transaction("read", commit=False):
            schema = bulk_copy.schema_of(self._describe(sql))
            return pa.Table.from_batches(bulk_copy.copy_out(self._cursor(), sql, schema), schema)

    def _explain(self, error: Exception, purpose: str) -> DbmineError:
        reason = scrub(str(error).split("\n")[0])
        if self.connection.closed:
            return RunError(f"Lost the connection to PostgreSQL ({purpose}): {reason}. Run again.")
        if isinstance(error, errors.DiskFull | errors.ConfigurationLimitExceeded):
            return RunError(
                f"PostgreSQL has no room for work tables ({purpose}): {reason}. Free space on the "
                "server, raise --min-support, or count here with --engine duckdb."
            )
        if purpose != "publish" and isinstance(error, errors.InsufficientPrivilege):
            return InputError(f"PostgreSQL refuses this role: {reason}. Grant it, or use another.")
        if isinstance(error, errors.TooManyColumns | errors.ProgramLimitExceeded):
            return RunError(
                f"The table is too wide for PostgreSQL to count ({reason}). Choose columns with "
                "--column or --exclude, or count here with --engine duckdb."
            )
        if purpose != "publish" and isinstance(error, psycopg.ProgrammingError | psycopg.DataError):
            return InputError(f"PostgreSQL could not read the source ({purpose}): {reason}")
        return RunError(f"PostgreSQL failed ({purpose}): {reason}")
