"""Making PostgreSQL's result tables ready for their rows, and checking that a role may."""

from collections.abc import Callable, Mapping
from typing import Any

from dbmine.engines.database import Database, ResultTable
from dbmine.engines.postgres_copy import definition
from dbmine.errors import RunError

Execute = Callable[[str], list[tuple[Any, ...]]]

# A table in a publication refuses DELETE, unless its rows have an identity.
_STORED = """
SELECT
    ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0),
    has_table_privilege(c.oid, 'INSERT') AND has_table_privilege(c.oid, 'DELETE'),
    pg_has_role(c.relowner, 'USAGE'),
    c.relreplident IN ('d', 'n')
        AND NOT EXISTS (
            SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary AND c.relreplident = 'd'
        )
        AND EXISTS (
            SELECT FROM pg_publication_tables JOIN pg_publication USING (pubname)
            WHERE pubdelete AND schemaname = n.nspname AND tablename = c.relname
        )
FROM pg_class AS c JOIN pg_namespace AS n ON n.oid = c.relnamespace
WHERE n.nspname = {schema} AND c.relname = '{name}'
"""


class Publisher:
    """One schema. Use it inside a transaction."""

    def __init__(self, database: Database, execute: Execute, schema: str) -> None:
        self._execute = execute
        self._schema = schema
        self._place, self._named = database.quote(schema), database.literal(schema)

    def check(self, tables: Mapping[str, ResultTable]) -> None:
        """Raise if the role may not replace these tables."""
        ((writable, usable, may_create),) = self._execute(
            "SELECT current_setting('transaction_read_only') = 'off', "
            "coalesce(has_schema_privilege(oid, 'USAGE'), true), "
            "coalesce(has_schema_privilege(oid, 'CREATE'), "
            "has_database_privilege(current_database(), 'CREATE')) "
            f"FROM (SELECT) AS one LEFT JOIN pg_namespace ON nspname = {self._named}"
        )
        stored = {name: self._stored(name) for name in tables}
        if not (writable and usable and (may_create or all(stored.values()))):
            raise RunError(
                f"This role cannot write to the schema {self._schema!r} here. Grant it USAGE and "
                "CREATE on that schema, or write to a file with -o."
            )
        for name, result in tables.items():
            for columns, may_replace, is_owner, lacks_identity in stored[name]:
                table = f"{self._place}.{name}"
                lacking = result.lacking(table, columns)
                if not may_replace:
                    raise RunError(f"This role cannot replace {table}. Grant it INSERT and DELETE.")
                if (lacking or lacks_identity) and not is_owner:
                    needs = f"ADD COLUMN {definition(list(lacking)[:1])}"
                    raise RunError(
                        f"Only its owner can give {table} what it needs: "
                        f"{needs if lacking else 'REPLICA IDENTITY FULL'}. Run once as that role."
                    )

    def emptied(self, name: str, result: ResultTable) -> str:
        """The table, with all its columns and no rows."""
        table = f"{self._place}.{name}"
        # Two runs that replaced the rows at once would each keep the other's.
        self._execute(f"SELECT pg_advisory_xact_lock(hashtext('dbmine ' || {self._named}))")
        if not self._execute(f"SELECT 1 FROM pg_namespace WHERE nspname = {self._named}"):
            self._execute(f"CREATE SCHEMA {self._place}")
        if not self._stored(name):
            self._execute(f"CREATE TABLE {table} ({definition(result.rows.schema)})")
        ((columns, _, _, lacks_identity),) = self._stored(name)
        for column in result.lacking(table, columns):
            self._execute(f"ALTER TABLE {table} ADD COLUMN {definition([column])}")
        if lacks_identity:
            self._execute(f"ALTER TABLE {table} REPLICA IDENTITY FULL")
        self._execute(f"DELETE FROM {table}")
        return table

    def _stored(self, name: str) -> list[tuple[Any, ...]]:
        return self._execute(_STORED.format(schema=self._named, name=name))
