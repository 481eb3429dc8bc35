"""Publishing into a PostgreSQL schema, and checking beforehand that the role may."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from dbmine.engines.database import Tables
from dbmine.engines.postgres import charsets
from dbmine.engines.postgres.transactions import PostgresConnection
from dbmine.engines.publishing import Publisher
from dbmine.errors import RunError

_CHECKING = "check the destination"


class PostgresPublisher(Publisher[PostgresConnection]):
    """Replaces the rows in one transaction, or in a savepoint of the caller's."""

    def check(self, tables: Tables) -> None:
        with self.database.transaction(_CHECKING, commit=False):
            ((_, may_use, may_create),) = self._ask("schema_rights")
            stored = {name: self._ask("table_rights", name) for name in tables}
        if not (may_use and (may_create or all(stored.values()))):
            raise RunError(
                f"This role cannot write to the schema {self.schema!r} here. Grant it USAGE and "
                "CREATE on that schema, or write to a file with -o."
            )
        for name, result in tables.items():
            for columns, may_replace, is_owner, lacks_identity in stored[name]:
                table = self._table(name)
                lacking = result.lacking(table, columns)
                if not may_replace:
                    raise RunError(f"This role cannot replace {table}. Grant it INSERT and DELETE.")
                if (lacking or lacks_identity) and not is_owner:
                    needs = "REPLICA IDENTITY FULL"
                    needs = f"ADD COLUMN {self._definition(lacking[0])}" if lacking else needs
                    raise RunError(
                        f"Only its owner can give {table} what it needs: {needs}. "
                        "Run once as that role."
                    )

    def _is_atomic(self) -> bool:
        return True

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        logged = self.database.gate("publish", f"-- into {self.place}")
        with self.database.transaction("publish", commit=True), logged:
            # Two runs that replaced the rows at once would each keep the other's.
            lock = self.database.literal(f"dbmine {self.schema}")
            self.database.execute("publish", f"SELECT pg_advisory_xact_lock(hashtext({lock}))")
            yield

    def _replace(self, tables: Tables) -> None:
        for name in tables:
            ((*_, lacks_identity),) = self._ask("table_rights", name)
            if lacks_identity:
                self._prepare([f"ALTER TABLE {self._table(name)} REPLICA IDENTITY FULL"])
        super()._replace(tables)

    def _has_schema(self) -> bool:
        return self._ask("schema_rights")[0][0]

    def _stored_columns(self, name: str) -> list[str]:
        return [column for columns, *_ in self._ask("table_rights", name) for column in columns]

    def _append(self, name: str, rows: pa.RecordBatchReader) -> None:
        with self.database.gate("publish", f"-- rows copied into {self._table(name)}"):
            self.database.copy_in(self._table(name), charsets.storable(rows, self.database.codec))

    def _ask(self, query: str, table: str = "") -> list[tuple[Any, ...]]:
        """Run a catalogue query of `sql/postgres/` about the schema, or one of its tables."""
        sql = self.database.render(query, schema=self.database.literal(self.schema), table=table)
        return self.database.execute(_CHECKING, sql)
