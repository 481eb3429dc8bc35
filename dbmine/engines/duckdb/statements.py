"""Running single statements on a DuckDB connection."""

import glob
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from dbmine.engines.base import Engine, Kind
from dbmine.engines.duckdb.signals import cancelled_by_signals
from dbmine.errors import DbmineError, InputError, RunError
from dbmine.masking import scrub
from dbmine.resources import full_temp_dir

_INTEGER_TYPES = {"tinyint", "smallint", "integer", "bigint", "utinyint", "usmallint", "uinteger"}
_KINDS = {
    "boolean": Kind.BOOLEAN,
    **dict.fromkeys(_INTEGER_TYPES, Kind.INTEGER),
    **dict.fromkeys(("float", "double", "decimal", "ubigint", "hugeint"), Kind.NUMBER),
    **dict.fromkeys(("varchar", "enum"), Kind.TEXT),
    **dict.fromkeys(("list", "array"), Kind.LIST),
}


class _Loan:
    """Arrow rows that can be taken back. A transaction keeps all that was registered in it."""

    def __init__(self, rows: pa.Table) -> None:
        self.rows = rows

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.rows.__arrow_c_stream__(requested_schema)


class DuckDBConnection(Engine):
    """The statements, types and errors of DuckDB, on which `DuckDBEngine` and its helpers build."""

    name = "duckdb"

    def __init__(self, connection: duckdb.DuckDBPyConnection, scratch: Path | None = None) -> None:
        """Borrow `connection`, or if there is a folder `scratch`, own them both."""
        super().__init__()
        self.connection = connection
        self.scratch = scratch

    def execute(self, purpose: str, sql: str) -> list[tuple[Any, ...]]:
        with self.gate(purpose, sql):
            rows = self.connection.sql(sql)
            return [] if rows is None else rows.fetchall()

    def in_transaction(self) -> bool:
        """Tell whether a transaction is open. A failed BEGIN would tell too, but would abort it."""
        return len({self.execute("begin", "SELECT txid_current()")[0] for _ in range(2)}) == 1

    @contextmanager
    def transaction(self, purpose: str, *, commit: bool) -> Iterator[None]:
        """Run the block in the caller's open transaction, or else in a new one.

        A new one is committed if `commit` is set and the block succeeds, and else rolled back.
        """
        if self.in_transaction():
            yield
            return
        self.execute(purpose, "BEGIN")
        try:
            yield
            self.execute(purpose, "COMMIT" if commit else "ROLLBACK")
        except BaseException:
            with suppress(DbmineError):
                self.execute(purpose, "ROLLBACK")
            raise

    def literal(self, text: str) -> str:
        quoted = super().literal(text)
        return "(" + quoted.replace("\0", "' || chr(0) || '") + ")" if "\0" in text else quoted

    def paths(self, files: Sequence[Path | str]) -> str:
        """Return one path, or a list of several, as SQL that DuckDB will not take for a glob."""
        names = (x if isinstance(x, str) else str(x.absolute()) for x in files)
        literals = [self.literal(glob.escape(name)) for name in names]
        return literals[0] if len(files) == 1 else f"[{', '.join(literals)}]"

    @contextmanager
    def gate(self, purpose: str, sql: str) -> Iterator[None]:
        with cancelled_by_signals(self.connection), super().gate(purpose, sql):
            yield

    def view(self, frame: Any) -> str:
        name = f"{self._prefix}_frame"
        with self.gate("read the frame", f"-- an Arrow table is known as {name}"):
            self.connection.register(name, frame)
        return name

    @contextmanager
    def registered(self, rows: pa.Table) -> Iterator[str]:
        """Yield a name under which SQL can read the Arrow rows, until the block ends."""
        name, loan = f"{self._prefix}_arrow", _Loan(rows)
        with self.gate("upload", f"-- {len(rows):,} rows are known as {name}"):
            self.connection.register(name, loan)
        try:
            yield name
        finally:
            del loan.rows
            with suppress(duckdb.Error):
                self.connection.unregister(name)

    def columns(self, relation: str) -> dict[str, Kind]:
        return {name: _KINDS.get(x.id, Kind.OTHER) for name, x in self.types(relation).items()}

    def types(self, relation: str) -> dict[str, Any]:
        """Return DuckDB's own type for each column of a table or parenthesised query."""
        sql = f"SELECT * FROM {relation} AS source"
        with self.gate("read the columns", sql):
            rows = self.connection.sql(sql)
            return dict(zip(rows.columns, rows.types, strict=True))

    def _fetch(self, sql: str) -> pa.Table:
        return self.connection.sql(sql).to_arrow_table()

    def _create(self, name: str, sql: str) -> None:
        self.connection.sql(f"CREATE TEMP TABLE {name} AS {sql}")

    def _upload(self, name: str, rows: pa.Table) -> None:
        # A real table has statistics, which the optimiser needs to pick its joins.
        with self.registered(rows) as registered:
            self._create(name, f"SELECT * FROM {registered}")

    def _drop(self, name: str) -> None:
        self.connection.sql(f"DROP TABLE IF EXISTS temp.{name}")
        if self.scratch:
            shutil.rmtree(self.scratch / name, ignore_errors=True)

    def _explain(self, error: Exception, purpose: str) -> BaseException:
        reason = scrub(str(error).split("\n")[0])
        if isinstance(error, duckdb.InterruptException) or reason == "Query interrupted":
            return KeyboardInterrupt()
        is_full = "No space left" in reason or "File too large" in reason
        # DuckDB stops spilling when the disk is nearly full, and calls that a lack of memory too.
        if "max_temp_directory_size" in str(error) or (is_full and str(self.scratch) in reason):
            if self.scratch:
                return full_temp_dir(self.scratch.parent, purpose)
            return RunError(
                f"DuckDB has no room to spill ({purpose}). Free space in this connection's "
                "temp_directory, or raise its max_temp_directory_size."
            )
        if is_full:
            return RunError(f"The disk is full ({purpose}). Free space there. {reason}")
        if isinstance(error, duckdb.OutOfMemoryException):
            cure = "Raise --memory, or lower --threads"
            if not self.scratch:
                cure = "Raise this connection's memory_limit, or lower its threads"
            return RunError(f"DuckDB has too little memory ({purpose}). {cure}. {reason}")
        if "lock" in reason.lower().split() or "file handle conflict" in reason:
            return RunError(
                f"Cannot {purpose}: another connection has it locked. Close that one, or wait "
                f"for it, and run again. {reason}"
            )
        unreadable = purpose.startswith("open") or type(error) is duckdb.Error
        if purpose != "publish" and (
            unreadable or isinstance(error, duckdb.ProgrammingError | duckdb.DataError)
        ):
            return InputError(f"DuckDB could not read the source ({purpose}): {reason}")
        return RunError(f"DuckDB failed ({purpose}): {reason}")
