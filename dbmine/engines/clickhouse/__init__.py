"""ClickHouse, through its official client. Work tables are the temporary tables of one session."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import pyarrow as pa
from clickhouse_connect.driver import Client

from dbmine.engines.base import Batches, Engine, Kind, Speeds
from dbmine.engines.clickhouse import settings
from dbmine.engines.clickhouse.addresses import client_for
from dbmine.engines.clickhouse.clickhouse_publisher import ClickHousePublisher
from dbmine.engines.clickhouse.column_types import ColumnType
from dbmine.engines.clickhouse.failures import COUNT_HERE, explained
from dbmine.engines.clickhouse.session import Session, code_of, literal
from dbmine.engines.clickhouse.unmerged import as_merged
from dbmine.engines.database import Tables
from dbmine.errors import DbmineError, RunError, UsageError, listing
from dbmine.journal import log
from dbmine.resources import Resources

# Larger work tables are kept on the server's disk, which costs more for each table.
_MOST_VALUES_IN_MEMORY = 5_000_000
# What a query needs for each line of a shard.
_BYTES_PER_LINE = 250
_PART = "dbmine_part"
# Merging the parts of a table that is read a few times would be wasted work.
_ON_DISK = "MergeTree ORDER BY {} SETTINGS max_bytes_to_merge_at_max_space_in_pool = 1"
# The queries that users run in their own sessions.
_FOR_USERS = ("recount", "recount_columns", "effects/check_effect")


def connect(given: Any, resources: Resources) -> "ClickHouseEngine":
    """Borrow a clickhouse-connect client or that of a DB-API connection, or connect by address."""
    client = client_for(given) if isinstance(given, str) else getattr(given, "client", given)
    if not isinstance(client, Client):
        raise UsageError(f"Pass a client from get_client(), not a {type(given).__name__}.")
    return ClickHouseEngine(client, owned=isinstance(given, str), show_sql=resources.show_sql)


class ClickHouseEngine(Engine):
    """Counts in a copy of the needed columns, as only one query sees one state of a table."""

    name = "clickhouse"
    speeds = Speeds(row=15e-9, word=3e-9, statement=0.01)
    shard_lines = 16_000_000

    def __init__(self, client: Client, *, owned: bool, show_sql: bool) -> None:
        super().__init__()
        self._session = Session(client)
        self._owned, self.show_sql = owned, show_sql
        self._is_large = False
        # Further settings for the queries of the current block.
        self._tuning: dict[str, str] = {}
        with self.gate("read the settings", "-- system.settings"):
            self._session.read_settings()
        # What goes with each query.
        self._settings = settings.STANDARD_SQL | settings.WHOLE_RESULTS | settings.OTHERS
        if caps := [x for name in settings.MEMORY_CAPS if (x := int(self._session.own[name]))]:
            self.shard_lines = min(self.shard_lines, max(1, min(caps) // _BYTES_PER_LINE))
            self._settings |= dict.fromkeys(settings.SPILL_THRESHOLDS, str(min(caps) // 4))

    def quote(self, name: str) -> str:
        return super().quote(name.replace("\\", "\\\\"))

    def literal(self, text: str) -> str:
        return literal(text)

    def render(self, query: str, /, **parts: object) -> str:
        clause = self._session.clause(settings.FOR_PRINTED_QUERIES) if query in _FOR_USERS else ""
        return super().render(query, **parts) + clause

    def execute(self, purpose: str, sql: str) -> list[tuple[Any, ...]]:
        wanted = self._settings | settings.WRITING
        with self.gate(purpose, sql):
            if re.match(r"SELECT|WITH|DESCRIBE|EXPLAIN", sql):
                columns = self._session.fetch(sql, wanted).columns
                return list(zip(*(column.to_pylist() for column in columns), strict=True))
            self._session.send(sql, wanted if sql.startswith("INSERT") else None)
        return []

    def as_source(self, relation: str) -> str:
        listed = self.execute("list tables", self.render("list_tables"))
        kinds = {self._qualified([*filter(None, parts)]): kind for *parts, kind in listed}
        kind = kinds.get(relation, "")
        if self._session.refused({"final": "1"}):
            relation = as_merged(self, relation, kind)
        own = {x: self._session.own.get(x, "") for x in settings.STANDARD_SQL}
        clause = self._session.clause({x: y for x, y in own.items() if y != self._settings[x]})
        if "MergeTree" in kind or kind == "Memory" or not clause:
            return relation
        return f"(SELECT * FROM {relation} AS source{clause})"

    def columns(self, relation: str) -> dict[str, Kind]:
        return {name: each.kind for name, each in self._types(relation).items()}

    def exact(self, relation: str, columns: Mapping[str, Kind]) -> dict[str, tuple[str, Kind]]:
        types = {x: each for x, each in self._types(relation).items() if x in columns}
        checks = {x: sql for x, each in types.items() if (sql := each.invalid_sql(self.quote(x)))}
        invalid = set()
        if checks:
            counts = ", ".join(f"countIf({x}) AS n{i}" for i, x in enumerate(checks.values()))
            (row,) = self.execute("check the text", f"SELECT {counts} FROM {relation} AS source")
            invalid = {name for name, count in zip(checks, row, strict=True) if count}
        found = {x: each.exact(self.quote(x), invalid=x in invalid) for x, each in types.items()}
        return {name: (sql, columns[name]) for name, sql in found.items() if sql}

    def copy_source(self, sql: str) -> str:
        self._is_large = True
        table = super().copy_source(sql)
        ((rows,),) = self.execute("count rows", f"SELECT count(*) FROM {table}")
        self._is_large = rows * len(self._types(table)) > _MOST_VALUES_IN_MEMORY
        return table

    def expect_lines(self, lines: int) -> None:
        self._is_large |= 2 * lines > _MOST_VALUES_IN_MEMORY

    @contextmanager
    def counting(self, *, dense: bool = False) -> Iterator[None]:
        before, self._tuning = self._tuning, settings.AS_WRITTEN | settings.GROUPED
        try:
            yield
        finally:
            self._tuning = before

    def stream(self, relation: str, columns: Mapping[str, Kind]) -> Batches:
        types = self._types(relation)
        values = ", ".join(
            f"{types[x].streamed(self.quote(x))} AS {self.quote(x)}" for x in columns
        )
        sql = f"SELECT {values} FROM {relation} AS source"
        with self.gate("stream the rows", sql):
            for batch in self._session.stream(sql, self._settings):
                batch.validate(full=True)
                yield batch.cast(pa.schema(map(_without_zone, batch.schema)))

    def check_publishing(self, schema: str, tables: Tables) -> None:
        ClickHousePublisher(self, self._session, schema).check(tables)

    def publish(self, schema: str, tables: Tables) -> None:
        ClickHousePublisher(self, self._session, schema).publish(tables)

    @cached_property
    def _has_disk(self) -> bool:
        """Whether this user may keep temporary tables on disk, which takes a further privilege."""
        name, engine = f"{self._prefix}_trial", _ON_DISK.format("x")
        try:
            self._session.send(f"CREATE TEMPORARY TABLE {name} (x Int8) ENGINE = {engine}")
        except Exception as error:
            if code_of(error) is None:
                raise
            log.info("ClickHouse keeps this user's work tables in memory, and not on disk.")
            return False
        finally:
            self._drop(name)
        return True

    def _types(self, relation: str) -> dict[str, ColumnType]:
        rows = self.execute("read the columns", f"DESCRIBE (SELECT * FROM {relation} AS source)")
        return {name: ColumnType.parse(written) for name, written, *_ in rows}

    def _tables(self) -> Sequence[tuple[str, ...]]:
        listed = self.execute("list tables", self.render("list_tables"))
        return [tuple(filter(None, row[:2])) for row in listed]

    def _split(self, rows: str, keys: Sequence[str], count: int) -> list[str]:
        part = f"toUInt32(ifNull(cityHash64({', '.join(keys)}), 0) % {count})"
        sql = f"SELECT *, {part} AS {_PART} FROM {rows} AS whole"
        table = self._new_table("parts")
        with self.gate("split rows", sql):
            self._create(table, sql, order=_PART)
        return [f"(SELECT * EXCEPT {_PART} FROM {table} WHERE {_PART} = {i})" for i in range(count)]

    def _fetch(self, sql: str) -> pa.Table:
        return self._session.fetch(sql, self._settings | self._tuning)

    def _create(self, name: str, sql: str, order: str = "tuple()") -> None:
        self._require_work_tables()
        engine = _ON_DISK.format(order) if self._is_large and self._has_disk else "Memory"
        clause = self._session.clause(
            self._settings | settings.GROUPED | self._tuning | settings.WRITING
        )
        start = f"CREATE TEMPORARY TABLE {name} ENGINE = {engine}"
        self._session.send(f"{start} AS SELECT * FROM (\n{sql}\n){clause}")

    def _upload(self, name: str, rows: pa.Table) -> None:
        self._require_work_tables()
        names = {pa.int32(): "Int32", pa.int64(): "Int64"}
        types = (names.get(x.type, "String") for x in rows.columns)
        columns = ", ".join(
            f"{self.quote(x)} {f'Nullable({kind})' if rows[x].null_count else kind}"
            for x, kind in zip(rows.column_names, types, strict=True)
        )
        self._session.send(f"CREATE TEMPORARY TABLE {name} ({columns}) ENGINE = Memory")
        self._session.insert(name, rows)
        # The client sends the rows again if the connection breaks, though they may have arrived.
        if self._fetch(f"SELECT count(*) FROM {name}")[0][0].as_py() != len(rows):
            raise RunError("The connection to ClickHouse broke during an upload. Run again.")

    def _require_work_tables(self) -> None:
        refused = self._session.refused(self._settings)
        if refused := [x for x in refused if x not in settings.SPILL_THRESHOLDS]:
            is_read_only = self._session.own["readonly"] == "1"
            cause = "has readonly = 1" if is_read_only else f"cannot change {listing(refused)}"
            raise RunError(f"ClickHouse cannot count for this user, who {cause}. {COUNT_HERE}")

    def _drop(self, name: str) -> None:
        self._session.send(f"DROP TEMPORARY TABLE IF EXISTS {name}")

    def _close(self) -> None:
        self._drop_since(0, quietly=True)
        if self._owned:
            with suppress(Exception):
                self._session.client.close()

    def _explain(self, error: Exception, purpose: str) -> DbmineError:
        return explained(error, purpose, self._prefix)


def _without_zone(field: pa.Field) -> pa.Field:
    return field.with_type(pa.timestamp("us")) if pa.types.is_timestamp(field.type) else field
