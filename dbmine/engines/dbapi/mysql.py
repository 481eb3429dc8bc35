"""MySQL and MariaDB, by address through PyMySQL, or on a borrowed connection."""

import importlib
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from dbmine.engines.database import Tables
from dbmine.engines.dbapi.connection import Connection
from dbmine.engines.dbapi.dbapi_publisher import DbapiPublisher
from dbmine.engines.dbapi.vendors import MYSQL
from dbmine.errors import DbmineError, RunError, UsageError, listing
from dbmine.extras import extra
from dbmine.masking import mask, scrub
from dbmine.resources import Resources

_CONNECT_SECONDS = 20
_ATTEMPTS = 3
_UNREACHABLE, _LOST = {2003}, {1053, 1927, 2006, 2013, 2055}
_DENIED = {1044, 1142, 1143, 1227}
_IN_TRANSACTION = 1
_BIT_TYPE = 16
_TEXTS = ("unix_socket", "ssl_ca", "ssl_cert", "ssl_key")
_SWITCHES = ("ssl_verify_cert", "ssl_verify_identity", "ssl_disabled")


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
        statements = self._preparations(tables)
        for table in map(self._table, tables):
            statements += [f"DELETE FROM {table}", f"INSERT INTO {table} () VALUES ()"]
        for statement in statements:
            self._rehearse(statement)

    def publish(self, tables: Tables) -> None:
        with self.database.run():
            statements = self._preparations(tables)
        if statements and self.database.is_idle() is False:
            raise UsageError(
                "MySQL would commit this connection's open transaction to create the result "
                "tables. Commit or roll back first."
            )
        self._prepare(statements)
        with self._transaction():
            self._replace(tables)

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
        self._address, self._settings = address, _settings(address)
        super().__init__(self._connect(), MYSQL)

    def close(self) -> None:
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
            self.close()
            self.connection = self._connect()
        return True

    def _abandon(self, cursor: Any) -> None:
        if type(cursor).__name__ == "SSCursor":
            # Closing only the cursor would first read all the rows that are left.
            self.close()
        super()._abandon(cursor)


def _code(error: Exception) -> object:
    """Return MySQL's number for an error, wherever the driver keeps it."""
    return getattr(error, "errno", None) or next(iter(error.args), None)


def _settings(address: str) -> dict[str, Any]:
    """Return the arguments of `pymysql.connect` for a `mysql://` address."""
    # The password runs to the last @, because users do not always escape theirs.
    login, _, rest = address.partition("://")[2].rpartition("@")
    user, _, password = map(unquote, login.partition(":"))
    try:
        parts = urlsplit(f"//{rest}")
        given = {"host": parts.hostname, "port": parts.port, "database": unquote(parts.path[1:])}
    except ValueError:
        raise UsageError("Write the address as mysql://USER@HOST:PORT/DATABASE.") from None
    settings: dict[str, Any] = given | {"user": user, "password": password}
    for name, value in parse_qsl(parts.query):
        if name not in (*_TEXTS, *_SWITCHES, "charset"):
            raise UsageError(
                f"A mysql:// address has a setting that is none of {listing(_TEXTS + _SWITCHES)}."
            )
        settings[name] = value.lower() in ("1", "true", "yes") if name in _SWITCHES else value
    settings["password"] = settings["password"] or os.environ.get("MYSQL_PWD")
    if Path("~/.my.cnf").expanduser().is_file():
        settings["read_default_file"] = "~/.my.cnf"
    fixed = {"charset": "utf8mb4", "autocommit": True, "connect_timeout": _CONNECT_SECONDS}
    return {name: value for name, value in settings.items() if value} | fixed
