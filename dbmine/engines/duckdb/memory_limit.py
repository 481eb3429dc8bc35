"""A private DuckDB's memory limit, which follows what the rest of the process holds."""

from contextlib import suppress

import duckdb

from dbmine.journal import sql_log
from dbmine.memory import give_back
from dbmine.resources import Resources, format_size

# Smaller changes than this share of the greatest limit are not worth making.
_LEAST_CHANGE = 1 / 16


class MemoryLimit:
    """Sets `memory_limit` on a connection that starts with `resources.engine_bytes`.

    DuckDB counts only its own blocks and hash tables. Everything else in the process is found by
    subtraction: Python's data, other libraries, and DuckDB's records of tables and files. A lower
    limit takes effect at once, as DuckDB writes blocks to its scratch folder.
    """

    def __init__(self, connection: duckdb.DuckDBPyConnection, resources: Resources) -> None:
        self._connection, self._resources = connection, resources
        self._size = resources.engine_bytes
        resources.account.spillers.add(self)

    def fit(self) -> None:
        """Before a statement, give DuckDB what the rest of the process and one step leave."""
        resources, most = self._resources, self._resources.engine_bytes
        if self._size == most <= resources.account.free() - resources.step_bytes:
            return
        # A failed transaction answers no query, and must still get its ROLLBACK.
        with suppress(duckdb.Error):
            counted, slack = self._counted(), most * _LEAST_CHANGE
            is_tight = resources.account.free() < resources.step_bytes
            if is_tight or self._affordable(counted) < self._size - slack:
                give_back()
            size = self._affordable(counted)
            if abs(size - self._size) > slack or self._size < size == most:
                self._set(size)

    def spill(self, size: int) -> None:
        """Write about `size` bytes of tables to disk. The next statement may read them back."""
        with suppress(duckdb.Error):
            self._set(max(self._counted() - size, self._resources.least_engine_bytes // 4))

    def _affordable(self, counted: int) -> int:
        resources = self._resources
        size = counted + resources.account.free() - resources.step_bytes
        return min(max(size, resources.least_engine_bytes), resources.engine_bytes)

    def _counted(self) -> int:
        sql = "SELECT sum(memory_usage_bytes) FROM duckdb_memory()"
        return self._connection.sql(sql).fetchall()[0][0]

    def _set(self, size: int) -> None:
        self._connection.sql(f"SET memory_limit = '{size}B'")
        self._size = size
        sql_log.debug("-- DuckDB may now hold %s", format_size(size))
