"""Statements in one ClickHouse session, whose temporary tables go when it expires."""

import re
import secrets
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from typing import Any

import pyarrow as pa

from dbmine.engines.base import Batches
from dbmine.engines.clickhouse import settings
from dbmine.engines.clickhouse.column_types import plain
from dbmine.errors import RunError, listing
from dbmine.masking import scrub

# How long a session may be idle, which is how long the tables of a killed run stay. The first is
# the most that a server allows by default.
_IDLE_SECONDS = (3600, 600, 60)
READONLY, _INVALID_SESSION_TIMEOUT = 164, 374
# Shorter queries are within the parser's default limits.
_LONG_QUERY = 30_000


class Session:
    """Sends statements through a clickhouse-connect client, and changes nothing in that client.

    It uses the client's own session if there is one, so that the user's temporary tables are seen.
    """

    def __init__(self, client: Any) -> None:
        self.client = client
        self._id = client.get_client_setting("session_id") or secrets.token_hex(16)
        self._idle_seconds = list(_IDLE_SECONDS)
        # The session's value of each of `settings.NAMES` that this server has.
        self.own: dict[str, str] = {}
        # Those that the user may not change.
        self.fixed: set[str] = set()

    def read_settings(self) -> None:
        """Fill `own` and `fixed`. Raises RunError if a fixed setting could cut results short."""
        names = ", ".join(map(literal, settings.NAMES))
        sql = f"SELECT name, value, readonly FROM system.settings WHERE name IN ({names})"
        # That table does not show whether these two can be set, so only trying can tell.
        try:
            rows = self.fetch(f"{sql} SETTINGS limit = 0, offset = 0", {}).to_pylist()
        except Exception as error:
            if code_of(error) == READONLY:
                raise _cut_short(["limit", "offset"]) from error
            raise
        self.own = {row["name"]: row["value"] for row in rows}
        self.fixed = {row["name"] for row in rows if row["readonly"]}
        if self.own.get("readonly") == "1":
            self.fixed = set(self.own)
        self.fixed -= {"limit", "offset"}
        if cutting := self.refused(settings.WHOLE_RESULTS):
            raise _cut_short(cutting)

    def refused(self, wanted: Mapping[str, str]) -> list[str]:
        """Return the names of the `wanted` settings that are fixed at another value."""
        return [x for x, value in wanted.items() if x in self.fixed and self.own[x] != value]

    def allowed(self, wanted: Mapping[str, str]) -> dict[str, str]:
        """Return the `wanted` settings that this server has and this user may change."""
        return {x: value for x, value in wanted.items() if x in self.own and x not in self.fixed}

    def clause(self, wanted: Mapping[str, str]) -> str:
        """Return the SETTINGS clause for those of the `wanted` that are allowed, if any is."""
        pairs = (f"{name} = {literal(value)}" for name, value in self.allowed(wanted).items())
        return f"\nSETTINGS {listed}" if (listed := ", ".join(pairs)) else ""

    def send(self, sql: str, wanted: Mapping[str, str] | None = None) -> bytes:
        """Run a statement to its end under the `wanted` settings, and return what it prints."""
        own = self.allowed({**(wanted or {}), **self._parsing(sql)})
        while True:
            try:
                with self._request() as request:
                    return self.client.raw_query(sql, settings=own | request)
            except Exception as error:
                if code_of(error) != _INVALID_SESSION_TIMEOUT or len(self._idle_seconds) == 1:
                    raise
                del self._idle_seconds[0]

    def fetch(self, sql: str, wanted: Mapping[str, str]) -> pa.Table:
        """Run a query under the `wanted` settings, and return its rows."""
        answer = self.send(f"{sql}\nFORMAT ArrowStream{self.clause(wanted)}")
        return plain(pa.ipc.open_stream(answer).read_all())

    def stream(self, sql: str, wanted: Mapping[str, str]) -> Batches:
        """Yield a query's rows as they arrive."""
        sql = f"{sql}\nFORMAT ArrowStream{self.clause(wanted)}"
        with self._request() as request:
            own = self.allowed(self._parsing(sql)) | request
            with closing(self.client.raw_stream(sql, settings=own)) as answer:
                reader = pa.ipc.open_stream(answer)
                yield pa.RecordBatch.from_pylist([], reader.schema)
                yield from reader
                # A connection that broke between two batches shows only here.
                answer.read()

    def insert(self, table: str, rows: pa.Table) -> None:
        """Append rows to a table, matching the columns by name."""
        with pa.ipc.new_stream(sink := pa.BufferOutputStream(), rows.schema) as writer:
            writer.write_table(rows)
        with self._request() as request:
            own = self.allowed(settings.WRITING | settings.WHOLE_RESULTS) | request
            block = sink.getvalue().to_pybytes()
            self.client.raw_insert(table, rows.column_names, block, own, "ArrowStream")

    def _parsing(self, sql: str) -> Mapping[str, str]:
        return settings.LONG_QUERIES if len(sql) > _LONG_QUERY else {}

    @contextmanager
    def _request(self) -> Iterator[dict[str, Any]]:
        """Yield the parameters of one request, and stop its statement if the block is cut short."""
        name = f"dbmine-{secrets.token_hex(8)}"
        session = {"session_id": self._id, "session_timeout": self._idle_seconds[0]}
        try:
            yield session | {"query_id": name}
        except BaseException as error:
            # The server would go on, and the session takes no DROP until it is done.
            if code_of(error) is None:
                with suppress(Exception):
                    sql = f"KILL QUERY WHERE query_id = '{name}' AND user = currentUser() SYNC"
                    self.client.raw_query(sql, settings={"session_id": name})
            raise


def _cut_short(names: list[str]) -> RunError:
    return RunError(
        "ClickHouse could leave out rows without an error, because this user cannot change "
        f"{listing(names)}. Connect as a user whose limits raise an error."
    )


def literal(text: str) -> str:
    """Return any text as a constant of ClickHouse's SQL."""
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


def code_of(error: BaseException) -> int | None:
    """Return ClickHouse's number for an error, or None if the error is not the server's."""
    found = re.search(r"\bCode: (\d+)", str(error))
    return getattr(error, "code", None) or (int(found[1]) if found else None)


def reason_of(error: Exception) -> str:
    """Return the gist of an error, without the query that it quotes or any secret."""
    cause: BaseException | None = error
    while cause and code_of(error) is None:
        # The network's own words lie under several wrappers.
        error = cause if isinstance(cause, OSError) else error
        cause = cause.__cause__ or cause.__context__
    words = " ".join(str(error).split()).split("DB::Exception: ", 1)[-1]
    tail = r"\.? In scope |: while executing |: While | \(version \d| \(for url | \([A-Z_]{6,}\)"
    return scrub(re.split(tail, words)[0]).rstrip(". ") or repr(error)
