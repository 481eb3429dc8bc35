"""PostgreSQL: a run is one transaction that is rolled back, so it leaves nothing behind."""

import json
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import psycopg
import pyarrow as pa
from psycopg import errors
from psycopg.pq import TransactionStatus
from psycopg.rows import tuple_row

from dbmine.engines import postgres_copy as wire
from dbmine.engines.base import Engine, Kind, ResultTable, Speeds
from dbmine.errors import DbmineError, InputError, RunError, UsageError
from dbmine.journal import log
from dbmine.masking import mask, scrub

_CONNECT_SECONDS = "20"
# For one transaction only. Every join here is best done by hashing, and runs just once.
_SETTINGS = {
    "work_mem": "256MB",
    "jit": "off",
    "enable_nestloop": "off",
    "enable_mergejoin": "off",
    "enable_sort": "off",
    "join_collapse_limit": "1",
    "extra_float_digits": "1",
    "client_encoding": "UTF8",
}
_NO_TEMP = (
    "PostgreSQL refuses temporary tables here ({reason}), as on a read replica or without the TEMP "
    "privilege. Add --engine duckdb to stream the needed columns to this machine and count there."
)


class PostgresEngine(Engine):
    """Counts in temporary tables. It needs only the SELECT and TEMP privileges."""

    name = "postgres"
    speeds = Speeds(row=120e-9, word=25e-9, statement=0.004)

    def __init__(self, connection: psycopg.Connection[Any], *, owned: bool = False) -> None:
        super().__init__()
        if not isinstance(connection, psycopg.Connection):
            raise UsageError("Pass a psycopg.Connection, or the server's address.")
        self.connection = connection
        self._owned = owned
        self._in_transaction = False
        # A table stays locked until its transaction ends, dropped or not, and a server has room
        # for only a few thousand locks. So emptied tables are kept, by their columns, and reused.
        self._spare: dict[str, list[str]] = {}
        self._definitions: dict[str, str] = {}

    @classmethod
    def connect(cls, address: str) -> "PostgresEngine":
        """Connect by URL or settings. libpq's variables and files fill in the rest."""
        address = re.sub(r"^postgres(ql)?\+\w+", "postgresql", address)
        try:
            defaults = {"application_name": "dbmine", "connect_timeout": _CONNECT_SECONDS}
            settings: dict[str, Any] = defaults | psycopg.conninfo.conninfo_to_dict(address)
            connection = psycopg.connect(**settings, autocommit=True, client_encoding="UTF8")
        except (psycopg.Error, UnicodeError) as error:
            reason = scrub(" ".join(str(error).split("\n")[0].split()))
            # Not chained, because the driver's error may quote the password.
            raise RunError(f"Cannot connect to {mask(address)}: {reason}") from None
        # The second lets the server notice a killed client in mid-query, where it can.
        for setting in ("temp_buffers = '256MB'", "client_connection_check_interval = '1s'"):
            with suppress(psycopg.Error):
                connection.execute(f"SET {setting}".encode())
        return cls(connection, owned=True)

    def render(self, query: str, /, **parts: object) -> str:
        if query == "words_of":
            parts.setdefault("letters", _letters())
        return super().render(query, **parts)

    def literal(self, text: str) -> str:
        quoted = super().literal(text)
        return "E" + quoted.replace("\\", "\\\\") if "\\" in text else quoted

    @contextmanager
    def run(self) -> Iterator[None]:
        kept = len(self._work_tables)
        idle = self.connection.info.transaction_status == TransactionStatus.IDLE
        try:
            with self._transaction("begin", commit=False):
                if idle:
                    self._execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
                elif self._execute("SHOW transaction_isolation") == [("read committed",)]:
                    log.warning(
                        "The connection is inside a READ COMMITTED transaction, so counts may see "
                        "others' writes. Commit or roll back first to get one snapshot."
                    )
                self._execute("; ".join(f"SET LOCAL {k} = '{v}'" for k, v in _SETTINGS.items()))
                yield
        finally:
            del self._work_tables[kept:]
            self._spare.clear()

    def columns(self, relation: str) -> dict[str, Kind]:
        sql = f"SELECT * FROM {relation} AS source"
        with (
            self._transaction("read the columns", commit=False),
            self.gate("read the columns", sql),
        ):
            return {name: wire.kind_of(oid) for name, oid in self._describe(sql)}

    def stream(self, relation: str, columns: Mapping[str, Kind]) -> Iterator[pa.RecordBatch]:
        values = ", ".join(
            f"to_json({x}) AS {x}" if kind is Kind.LIST else x
            for x, kind in zip(map(self.quote, columns), columns.values(), strict=True)
        )
        sql = f"SELECT {values} FROM {relation} AS source"
        with self._transaction("stream", commit=False), self.gate("stream the rows", sql):
            yield from wire.copy_out(self._cursor(), sql, wire.schema_of(self._describe(sql)))

    def read_table(self, table: str) -> pa.Table:
        kinds = self.columns(table)
        batches = list(self.stream(table, kinds))
        rows = pa.Table.from_batches(batches) if batches else super().read_table(table)
        for place, (name, kind) in enumerate(kinds.items()):
            if kind is Kind.LIST:
                lists = pa.array(map(json.loads, rows[name].to_pylist()), pa.list_(pa.string()))
                rows = rows.set_column(place, name, lists)
        return rows

    def check_publishing(self, schema: str) -> None:
        name = self.literal(schema)
        allowed = self.fetch(
            "check the destination",
            "SELECT current_setting('transaction_read_only') = 'off' AND coalesce((SELECT "
            f"has_schema_privilege(oid, 'USAGE') FROM pg_namespace WHERE nspname = {name}), "
            "has_database_privilege(current_database(), 'CREATE'))",
        )
        if not allowed[0][0].as_py():
            raise RunError(
                f"This role cannot write to the schema {schema!r} here. Grant it USAGE and CREATE "
                "on that schema, or write to a file with -o."
            )

    def publish(self, schema: str, tables: Mapping[str, ResultTable]) -> None:
        place, named = self.quote(schema), self.literal(schema)
        with self._transaction("publish", commit=True), self.gate("publish", f"-- into {place}"):
            # Two runs that replaced the rows at once would each keep the other's.
            self._execute(f"SELECT pg_advisory_xact_lock(hashtext('dbmine ' || {named}))")
            if not self._execute(f"SELECT 1 FROM pg_namespace WHERE nspname = {named}"):
                self._execute(f"CREATE SCHEMA {place}")
            for name, result in tables.items():
                table, reader = f"{place}.{name}", result.rows
                if self._execute(f"SELECT to_regclass({self.literal(table)})") == [(None,)]:
                    self._execute(f"CREATE TABLE {table} ({self._definition(reader.schema)})")
                for column in result.lacking(table, self.columns(table)):
                    self._execute(f"ALTER TABLE {table} ADD COLUMN {self._definition([column])}")
                self._execute(f"DELETE FROM {table}")
                self._copy_in(table, reader)

    def close(self) -> None:
        if self._owned:
            self.connection.close()

    @contextmanager
    def _transaction(self, purpose: str, *, commit: bool) -> Iterator[None]:
        """A transaction, or a savepoint inside the caller's. Within one of ours it does nothing."""
        if self._in_transaction:
            yield
            return
        self._in_transaction = True
        try:
            with self.connection.transaction(force_rollback=not commit):
                yield
        except psycopg.Error as error:
            raise self._explain(error, purpose) from error
        finally:
            self._in_transaction = False

    def _cursor(self) -> psycopg.Cursor[tuple[Any, ...]]:
        return psycopg.Cursor(self.connection, row_factory=tuple_row)

    def _execute(self, sql: str) -> list[tuple[Any, ...]]:
        cursor = self._cursor().execute(sql.encode(), prepare=False)
        return cursor.fetchall() if cursor.description else []

    def _describe(self, sql: str) -> list[tuple[str, int]]:
        empty = f"SELECT * FROM ({sql}) AS described LIMIT 0"
        cursor = self._cursor().execute(empty.encode(), prepare=False)
        return [(column.name, column.type_code) for column in cursor.description or ()]

    def _definition(self, schema: Iterable[pa.Field]) -> str:
        return ", ".join(f"{self.quote(x.name)} {wire.SQL_TYPES[x.type]}" for x in schema)

    def _copy_in(self, table: str, reader: pa.RecordBatchReader) -> None:
        names = ", ".join(map(self.quote, reader.schema.names))
        wire.copy_in(self._cursor(), f"{table} ({names})", reader)

    def _reused(self, name: str, definition: str) -> bool:
        """Give `name` to a spare table with these columns, if there is one."""
        self._definitions[name] = definition
        if spare := self._spare.get(definition):
            self._execute(f"ALTER TABLE {spare.pop()} RENAME TO {name}")
            return True
        return False

    def _tables(self) -> Sequence[tuple[str, ...]]:
        listed = self.fetch(
            "list tables",
            "SELECT nspname, relname FROM pg_class JOIN pg_namespace ON pg_namespace.oid = "
            "relnamespace WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname NOT IN "
            "('pg_catalog', 'information_schema') AND NOT pg_is_other_temp_schema(relnamespace) "
            "ORDER BY pg_table_is_visible(pg_class.oid) DESC, 1, 2",
        )
        return list(zip(*listed.to_pydict().values(), strict=True))

    def _fetch(self, sql: str) -> pa.Table:
        with self._transaction("read", commit=False):
            schema = wire.schema_of(self._describe(sql))
            return pa.Table.from_batches(wire.copy_out(self._cursor(), sql, schema), schema)

    def _create(self, name: str, sql: str) -> None:
        reused = self._reused(name, repr(self._describe(sql)))
        start = f"INSERT INTO {name}" if reused else f"CREATE TEMP TABLE {name} AS"
        # PostgreSQL never analyses a temporary table by itself.
        self._execute(f"{start} {sql}; ANALYZE {name}")

    def _upload(self, name: str, rows: pa.Table) -> None:
        definition = self._definition(rows.schema)
        if not self._reused(name, definition):
            self._execute(f"CREATE TEMP TABLE {name} ({definition})")
        self._copy_in(name, rows.to_reader())
        self._execute(f"ANALYZE {name}")

    def _drop(self, name: str) -> None:
        self._execute(f"TRUNCATE {name}")
        self._spare.setdefault(self._definitions.pop(name), []).append(name)

    def _explain(self, error: Exception, purpose: str) -> DbmineError:
        reason = scrub(str(error).split("\n")[0])
        denied = isinstance(error, errors.InsufficientPrivilege) and "temp" in reason
        read_only = isinstance(error, errors.ReadOnlySqlTransaction) or "recovery" in reason
        if purpose != "publish" and (denied or read_only):
            return RunError(_NO_TEMP.format(reason=reason))
        if self.connection.closed:
            return RunError(f"Lost the connection to PostgreSQL ({purpose}): {reason}. Run again.")
        if isinstance(error, errors.DiskFull | errors.ConfigurationLimitExceeded):
            return RunError(
                f"PostgreSQL has no room for work tables ({purpose}): {reason}. Free space on the "
                "server, raise --min-support, or count here with --engine duckdb."
            )
        if purpose != "publish" and isinstance(error, psycopg.ProgrammingError | psycopg.DataError):
            return InputError(f"PostgreSQL could not read the source ({purpose}): {reason}")
        return RunError(f"PostgreSQL failed ({purpose}): {reason}")


@cache
def _letters() -> str:
    """Unicode's letters, digits and marks as ranges, because `[:alnum:]` varies with the locale."""
    kinds = "".join(unicodedata.category(chr(code))[0] for code in range(sys.maxunicode + 1))
    return "".join(f"{chr(x.start())}-{chr(x.end() - 1)}" for x in re.finditer("[LNM]+", kinds))
