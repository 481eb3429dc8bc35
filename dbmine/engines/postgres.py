"""PostgreSQL: a run is one transaction that is rolled back, so it leaves nothing behind."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
import pyarrow as pa
from psycopg import errors
from psycopg.pq import TransactionStatus
from psycopg.rows import tuple_row

from dbmine.engines import postgres_copy as wire
from dbmine.engines import postgres_text
from dbmine.engines.base import Batches, Engine, Kind, Speeds
from dbmine.engines.database import ResultTable
from dbmine.engines.postgres_publish import Publisher
from dbmine.engines.postgres_types import ColumnType, column_types
from dbmine.errors import DbmineError, InputError, RunError, UsageError
from dbmine.journal import log
from dbmine.masking import mask, scrub
from dbmine.resources import Resources

_CONNECT_SECONDS = "20"
# Every setting is for one transaction only, as a pooler hands the session on to other clients.
# Every join here is best done by hashing, and runs just once.
_SETTINGS = {
    "work_mem": "256MB",
    "jit": "off",
    "enable_nestloop": "off",
    "enable_mergejoin": "off",
    "enable_sort": "off",
    "join_collapse_limit": "1",
}
_NO_TEMP = (
    "PostgreSQL refuses temporary tables here, as {reason}. Add --engine duckdb to stream the "
    "needed columns to this machine and count there."
)


def connect(given: Any, resources: Resources) -> "PostgresEngine":
    """Borrow a connection, or connect by URL or settings. libpq's variables fill in the rest."""
    if not isinstance(given, str):
        return PostgresEngine(given)
    address = re.sub(r"^postgres(ql)?\+\w+", "postgresql", given)
    try:
        defaults = {"connect_timeout": _CONNECT_SECONDS}
        settings: dict[str, Any] = defaults | psycopg.conninfo.conninfo_to_dict(address)
        settings["client_encoding"] = "UTF8"
        connection = psycopg.connect(**settings, autocommit=True)
    except (psycopg.Error, UnicodeError) as error:
        reason = scrub(" ".join(str(error).split("\n")[0].split()))
        # Not chained, because the driver's error may quote the password.
        raise RunError(f"Cannot connect to {mask(address)}: {reason}") from None
    return PostgresEngine(connection, owned=True)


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
        self._why_no_temp: str | None = None
        self._codec = postgres_text.codec_of(connection.info.parameter_status("server_encoding"))
        # A table stays locked until its transaction ends, dropped or not, and a server has room
        # for only a few thousand locks. So emptied tables are kept, by their columns, and reused.
        self._spare: dict[str, list[str]] = {}
        self._definitions: dict[str, str] = {}

    def render(self, query: str, /, **parts: object) -> str:
        if query == "tokens_of":
            parts.setdefault("letters", postgres_text.letters(self._codec))
        return super().render(query, **parts)

    def literal(self, text: str) -> str:
        quoted = super().literal(postgres_text.comparable(text, self._codec))
        return "E" + quoted.replace("\\", "\\\\") if "\\" in text else quoted

    @contextmanager
    def run(self) -> Iterator[None]:
        kept = len(self._work_tables)
        idle = self.connection.info.transaction_status == TransactionStatus.IDLE
        try:
            with self._transaction("begin", commit=False, snapshot=idle):
                ((isolation, read_only, may_create, backend),) = self._execute(
                    "SELECT current_setting('transaction_isolation'), "
                    "current_setting('transaction_read_only') = 'on', "
                    "has_database_privilege(current_database(), 'TEMP'), pg_backend_pid()"
                )
                if isolation == "read committed":
                    log.warning(
                        "The connection is inside a READ COMMITTED transaction, so counts may see "
                        "others' writes. Commit or roll back first to get one snapshot."
                    )
                self._why_no_temp = None if may_create else "this role lacks the TEMP privilege"
                if read_only:
                    self._why_no_temp = "it is a read replica or the session is read-only"
                self._execute("; ".join(f"SET LOCAL {k} = '{v}'" for k, v in _SETTINGS.items()))
                # A session keeps these buffers until it ends. A pooler shows a made-up process id.
                if self._owned and backend == self.connection.info.backend_pid:
                    self._try("SET LOCAL temp_buffers = '256MB'")
                yield
        finally:
            del self._work_tables[kept:]
            self._spare.clear()

    def columns(self, relation: str) -> dict[str, Kind]:
        return {name: each.kind for name, each in self._types(relation).items()}

    def is_steady(self, table: str) -> bool:
        oid = f"{self.literal(table)}::regclass"
        sql = f"SELECT relkind IN ('v', 'f') FROM pg_class WHERE oid = {oid}"
        return not self.fetch("list tables", sql)[0][0].as_py()

    def exact(self, relation: str, columns: Mapping[str, Kind]) -> dict[str, tuple[str, Kind]]:
        types, sql = self._types(relation), "SELECT bool_and(collisdeterministic) FROM pg_collation"
        blind = not self.fetch("look for collations", sql)[0][0].as_py()
        found = {name: types[name].exact(self.quote(name), collate=blind) for name in columns}
        return {name: (sql, columns[name]) for name, sql in found.items() if sql}

    def stream(self, relation: str, columns: Mapping[str, Kind]) -> Batches:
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
        return pa.Table.from_batches(batches) if batches else super().read_table(table)

    def check_publishing(self, schema: str, tables: Mapping[str, ResultTable]) -> None:
        purpose = "check the destination"
        with self._transaction(purpose, commit=False), self.gate(purpose, "-- privileges"):
            Publisher(self, self._execute, schema).check(tables)

    def publish(self, schema: str, tables: Mapping[str, ResultTable]) -> None:
        place = self.quote(schema)
        with self._transaction("publish", commit=True), self.gate("publish", f"-- into {place}"):
            publisher = Publisher(self, self._execute, schema)
            for name, result in tables.items():
                rows = postgres_text.storable(result.rows, self._codec)
                self._copy_in(publisher.emptied(name, result), rows)

    def close(self) -> None:
        if self._owned:
            self.connection.close()

    @contextmanager
    def _transaction(self, purpose: str, *, commit: bool, snapshot: bool = False) -> Iterator[None]:
        """A transaction, or a savepoint inside the caller's. Within one of ours it does nothing."""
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

    def _cursor(self) -> psycopg.Cursor[tuple[Any, ...]]:
        return psycopg.Cursor(self.connection, row_factory=tuple_row)

    def _execute(self, sql: str) -> list[tuple[Any, ...]]:
        cursor = self._cursor().execute(sql.encode(), prepare=False)
        return cursor.fetchall() if cursor.description else []

    def _try(self, setting: str) -> None:
        with suppress(psycopg.DataError, psycopg.ProgrammingError), self.connection.transaction():
            self._execute(setting)

    def _types(self, relation: str) -> dict[str, ColumnType]:
        purpose, sql = "read the columns", f"SELECT * FROM {relation} AS source"
        with self._transaction(purpose, commit=False), self.gate(purpose, sql):
            return column_types(self._execute, self._describe(sql))

    def _describe(self, sql: str) -> list[psycopg.Column]:
        empty = f"SELECT * FROM ({sql}) AS described LIMIT 0"
        cursor = self._cursor().execute(empty.encode(), prepare=False)
        return cursor.description or []

    def _copy_in(self, table: str, reader: pa.RecordBatchReader) -> None:
        names = ", ".join(map(self.quote, reader.schema.names))
        wire.copy_in(self._cursor(), f"{table} ({names})", reader)

    def _reused(self, name: str, definition: str) -> bool:
        """Give `name` to a spare table with these columns, if there is one."""
        if self._why_no_temp:
            raise RunError(_NO_TEMP.format(reason=self._why_no_temp))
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
        columns = [(x.name, x.type_code, x.scale) for x in self._describe(sql)]
        reused = self._reused(name, repr(columns))
        start = f"INSERT INTO {name}" if reused else f"CREATE TEMP TABLE {name} AS"
        # PostgreSQL never analyses a temporary table by itself.
        self._execute(f"{start} {sql}; ANALYZE {name}")

    def _upload(self, name: str, rows: pa.Table) -> None:
        definition = wire.definition(rows.schema)
        if not self._reused(name, definition):
            self._execute(f"CREATE TEMP TABLE {name} ({definition})")
        self._copy_in(name, rows.to_reader())
        self._execute(f"ANALYZE {name}")

    def _drop(self, name: str) -> None:
        self._execute(f"TRUNCATE {name}")
        self._spare.setdefault(self._definitions.pop(name), []).append(name)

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
