"""Publishing into a schema of DuckDB's current catalog."""

from contextlib import AbstractContextManager, suppress

import pyarrow as pa

from dbmine.engines.duckdb.statements import DuckDBConnection
from dbmine.engines.publishing import Publisher
from dbmine.errors import DbmineError, RunError


class DuckDBPublisher(Publisher[DuckDBConnection]):
    """Replaces the rows in one transaction: the caller's if one is open, and else its own."""

    def __init__(self, database: DuckDBConnection, schema: str) -> None:
        super().__init__(database, schema)
        # A schema's name alone is ambiguous where a catalog has the same one.
        ((catalog,),) = database.execute("publish", "SELECT current_database()")
        self.place = f"{database.quote(catalog)}.{self.place}"

    def _is_atomic(self) -> bool:
        # DuckDB has no savepoints, and a caller may commit their transaction after our failure.
        return not self.database.in_transaction()

    def _transaction(self) -> AbstractContextManager[None]:
        return self.database.transaction("publish", commit=True)

    def _stored_columns(self, name: str) -> list[str]:
        literal = self.database.literal
        sql = self.database.render("list_columns", schema=literal(self.schema), table=literal(name))
        return [column for (column,) in self.database.execute("check the destination", sql)]

    def _prepare(self, statements: list[str]) -> None:
        """Run the statements, but raise if a view that worked before them no longer does.

        DuckDB expands a view's `*` at each use, so a new column can break a UNION in one.
        """
        listed = self.database.execute("publish", self.database.render("list_result_views"))
        views = (".".join(map(self.database.quote, parts)) for parts in listed if statements)
        working = list(filter(self._binds, views))
        super()._prepare(statements)
        if broken := [view for view in working if not self._binds(view)]:
            raise RunError(
                f"The result tables gain columns, which would break the view {broken[0]}. Name its "
                "columns in place of *, or use UNION ALL BY NAME. Nothing was changed."
            )

    def _binds(self, view: str) -> bool:
        with suppress(DbmineError):
            return bool(self.database.columns(view))
        return False

    def _append(self, name: str, rows: pa.RecordBatchReader) -> None:
        # A batch at a time: one thread reads each, so the rows keep their order.
        for batch in rows:
            with self.database.registered(pa.Table.from_batches([batch])) as registered:
                sql = f"INSERT INTO {self._table(name)} BY NAME FROM {registered}"
                self.database.execute("publish", sql)
