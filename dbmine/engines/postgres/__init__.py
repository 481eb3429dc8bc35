"""PostgreSQL: a run is one transaction that is rolled back, so it leaves nothing behind."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import psycopg
import pyarrow as pa
from psycopg.pq import TransactionStatus

from dbmine.engines.base import Batches, Kind, Speeds
from dbmine.engines.database import Tables
from dbmine.engines.postgres import bulk_copy, charsets
from dbmine.engines.postgres.column_types import ColumnType
from dbmine.engines.postgres.postgres_publisher import PostgresPublisher
from dbmine.engines.postgres.transactions import PostgresConnection
from dbmine.errors import RunError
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


class PostgresEngine(PostgresConnection):
    """Counts in temporary tables. It needs only the SELECT and TEMP privileges."""

    speeds = Speeds(row=120e-9, word=25e-9, statement=0.004)

    def __init__(self, connection: psycopg.Connection[Any], *, owned: bool = False) -> None:
        super().__init__(connection, owned=owned)
        self._why_no_temp: str | None = None
        # A table stays locked until its transaction ends, dropped or not, and a server has room
        # for only a few thousand locks. So emptied tables are kept, by their columns, and reused.
        self._spare: dict[str, list[str]] = {}
        self._definitions: dict[str, str] = {}

    def render(self, query: str, /, **parts: object) -> str:
        if query == "tokens_of":
            parts.setdefault("letters", charsets.letters(self.codec))
        return super().render(query, **parts)

    @contextmanager
    def run(self) -> Iterator[None]:
        kept = len(self._work_tables)
        idle = self.connection.info.transaction_status == TransactionStatus.IDLE
        try:
            with self.transaction("begin", commit=False, snapshot=idle):
                state = self._execute(self.render("session_state"))
                ((isolation, read_only, may_create, backend),) = state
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
        with self.transaction("stream", commit=False), self.gate("stream the rows", sql):
            yield from bulk_copy.copy_out(
                self._cursor(), sql, bulk_copy.schema_of(self._describe(sql))
            )

    def read_table(self, table: str) -> pa.Table:
        kinds = self.columns(table)
        batches = list(self.stream(table, kinds))
        return pa.Table.from_batches(batches) if batches else super().read_table(table)

    def check_publishing(self, schema: str, tables: Tables) -> None:
        PostgresPublisher(self, schema).check(tables)

    def publish(self, schema: str, tables: Tables) -> None:
        PostgresPublisher(self, schema).publish(tables)

    def _types(self, relation: str) -> dict[str, ColumnType]:
        purpose, sql = "read the columns", f"SELECT * FROM {relation} AS source"
        with self.transaction(purpose, commit=False), self.gate(purpose, sql):
            columns = self._describe(sql)
            # Only the catalog knows the types that users define, such as enums.
            oids = ", ".join({"0", *(str(each.type_code) for each in columns)})
            known = {x[0]: x[1:] for x in self._execute(self.render("name_types", oids=oids))}
        return {x.name: ColumnType(x.precision is not None, *known[x.type_code]) for x in columns}

    def _reused(self, name: str, definition: str) -> bool:
        """Rename a spare table of this `definition` to `name`, and tell whether there was one.

        Raises RunError if this session cannot have temporary tables.
        """
        if self._why_no_temp:
            raise RunError(_NO_TEMP.format(reason=self._why_no_temp))
        self._definitions[name] = definition
        if spare := self._spare.get(definition):
            self._execute(f"ALTER TABLE {spare.pop()} RENAME TO {name}")
            return True
        return False

    def _tables(self) -> Sequence[tuple[str, ...]]:
        return self.execute("list tables", self.render("list_tables"))

    def _create(self, name: str, sql: str) -> None:
        columns = [(x.name, x.type_code, x.scale) for x in self._describe(sql)]
        reused = self._reused(name, repr(columns))
        start = f"INSERT INTO {name}" if reused else f"CREATE TEMP TABLE {name} AS"
        # PostgreSQL never analyses a temporary table by itself.
        self._execute(f"{start} {sql}; ANALYZE {name}")

    def _upload(self, name: str, rows: pa.Table) -> None:
        definition = bulk_copy.definition(rows.schema)
        if not self._reused(name, definition):
            self._execute(f"CREATE TEMP TABLE {name} ({definition})")
        self.copy_in(name, rows.to_reader())
        self._execute(f"ANALYZE {name}")

    def _drop(self, name: str) -> None:
        self._execute(f"TRUNCATE {name}")
        self._spare.setdefault(self._definitions.pop(name), []).append(name)
