"""MySQL and MariaDB, by address through PyMySQL, or on a borrowed connection."""

import importlib
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from dbmine.engines.database import Tables
from dbmine.engines.dbapi.connection import Connection
from dbmine.engines.dbapi.dbapi_publisher import DbapiPublisher
from dbmine.engines.dbapi.mysql_settings import settings_for
from dbmine.engines.dbapi.vendors import MYSQL
from dbmine.engines.templates import template
from dbmine.errors import DbmineError, RunError, UsageError
from dbmine.extras import extra
from dbmine.masking import mask, scrub
from dbmine.resources import Resources

_ATTEMPTS = 3
_UNREACHABLE, _LOST = {2003}, {1053, 1927, 2006, 2013, 2055}
_DENIED = {1044, 1142, 1143, 1227}
_IN_TRANSACTION = 1
_BIT_TYPE = 16


def connect(address: str, resources: Resources) -> "MySqlServer":
    """Connect by URL. MYSQL_PWD and ~/.my.cnf fill in the rest."""
    return MySqlServer(address)


class MySql(Connection):
    """A connection to MySQL or MariaDB, through any of their drivers."""

    def tables(self) -> list[str]:
        with self.run():
            ((own,),) = self.execute("list tables", "SELECT database()")
            return [name for schema, name in self._tables() if own in (None, schema)]

    def check_publishing(self, schema: str, tables: Tables) -> None:
        with self.run():
            MySqlPublisher(self, schema).check(tables)

    def publish(self, schema: str, tables: Tables) -> None:
        MySqlPublisher(self, schema).publish(tables)

    def is_idle(self) -> bool | None:
        if not hasattr(self.connection, "server_status"):
            busy = getattr(self.connection, "in_transaction", None)
            return None if busy is None else not busy
        # PyMySQL learns the state only from the answer to a command that gives no rows.
        self.execute("begin", "DO 0")
        return not self.connection.server_status & _IN_TRANSACTION

    def _new_cursor(self, streaming: bool) -> Any:
        packages = {kind.__module__.partition(".")[0] for kind in type(self.connection).__mro__}
        # These two fetch a whole result at once, unless they are asked for this class.
        for package in packages & {"pymysql", "MySQLdb"} if streaming else ():
            return self.connection.cursor(importlib.import_module(f"{package}.cursors").SSCursor)
        return self.connection.cursor()

    def _converted(self, column: Sequence[Any], description: Sequence[Any]) -> Sequence[Any]:
        if description[1] != _BIT_TYPE:
            return column
        # BIT(1) often serves as a boolean, but comes as a byte.
        return [int.from_bytes(x) if isinstance(x, bytes) else x for x in column]

    def _abandon(self, cursor: Any) -> None:
        if not getattr(self.connection, "open", True) and getattr(cursor, "_result", None):
            # PyMySQL would try to read the rest, now and again when it is collected.
            cursor._result.unbuffered_active = False
        cursor.close()

    def _is_lost(self, error: Exception) -> bool:
        return _code(error) in _LOST or not getattr(self.connection, "open", True)


class MySqlPublisher(DbapiPublisher):
    """Creates tables and columns before the transaction begins, as doing so would commit it."""

    # MySQL's other kinds of table have no transactions.
    table_options = " ENGINE = InnoDB"

    def check(self, tables: Tables) -> None:
        self.database.require_inserting()
        statements = self._preparations(tables)
        for table in map(self._table, tables):
            statements += [f"DELETE FROM {table}", f"INSERT INTO {table} () VALUES ()"]
        for statement in statements:
            self._rehearse(statement)

    def publish(self, tables: Tables) -> None:
        with self.database.run():
            statements = self._preparations(tables)
        if (statements or not self._is_atomic()) and self.database.is_idle() is False:
            raise UsageError(
                "MySQL would commit this connection's open transaction to create the result "
                "tables. Commit or roll back first."
            )
        self._prepare(statements)
        super().publish(tables)

    def _is_atomic(self) -> bool:
        sql = template("mysql", "tables_without_transactions")
        with self.database.run():
            return not self._execute(sql.format(schema=self.schema.encode().hex().upper()))

    def _table_names(self) -> list[str]:
        with self.database.run():
            return [name for (name,) in self._execute(f"SHOW TABLES FROM {self.place}")]

    def _rehearse(self, statement: str) -> None:
        """Raise if the user lacks a privilege for the statement. Preparing it changes nothing."""
        try:
            with self.database.cursor() as cursor:
                cursor.execute("PREPARE dbmine FROM %s", [statement])
                cursor.execute("DEALLOCATE PREPARE dbmine")
        except Exception as error:
            # Any other error is about a table that is yet to be made.
            if _code(error) in _DENIED:
                raise RunError(
                    f"This user cannot write to the database {self.schema!r}. Grant it SELECT, "
                    "CREATE, INSERT and DELETE there, or write to a file with -o."
                ) from error


class MySqlServer(MySql):
    """A PyMySQL connection that dbmine opens from an address, and opens again if it is lost."""

    def __init__(self, address: str) -> None:
        self._address, self._settings = address, settings_for(address)
        super().__init__(self._connect(), MYSQL)

    def _close(self) -> None:
        with suppress(Exception):
            self.connection.close()

    def _connect(self) -> Any:
        with extra("mysql"):
            import pymysql
        attempt = 0
        while True:
            time.sleep(attempt / 2)
            attempt += 1
            try:
                return pymysql.connect(**self._settings)
            except (pymysql.Error, OSError, RuntimeError) as error:
                if attempt == _ATTEMPTS or _code(error) not in _UNREACHABLE | _LOST:
                    reason = scrub(str(error.args[-1]))
                    # Not chained, because the driver's error may quote the password.
                    raise RunError(f"Cannot connect to {mask(self._address)}: {reason}") from None

    def is_idle(self) -> bool:
        # The server may have closed the connection while the mining went on.
        try:
            self.execute("begin", "DO 0")
        except DbmineError:
            self._close()
            self.connection = self._connect()
        return True

    def _abandon(self, cursor: Any) -> None:
        if type(cursor).__name__ == "SSCursor":
            # Closing only the cursor would first read all the rows that are left.
            self._close()
        super()._abandon(cursor)


def _code(error: Exception) -> object:
    """Return MySQL's number for an error, wherever the driver keeps it."""
    return getattr(error, "errno", None) or next(iter(error.args), None)
