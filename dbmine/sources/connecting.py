"""Finding the database that an address or a connection stands for."""

import glob
import importlib
import os
import re
from contextlib import ExitStack, closing
from typing import Any, NamedTuple

import duckdb

from dbmine.engines.database import Database
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import RunError, UsageError
from dbmine.extras import extra
from dbmine.masking import mask, remember, remember_secrets, scrub
from dbmine.resources import Resources
from dbmine.stores import is_address

_POSTGRES = (
    r"postgres(ql)?(\+\w+)?://|\s*((host|hostaddr|dbname|service)\s*=[^/]*$|"
    r"(host\w*|port|dbname|user|pass\w+|service|options|ssl\w+|gss\w+|keepalives\w*|\w+_timeout|"
    r"client_encoding|\w*application_name|channel_binding|target_session_attrs|require\w+)"
    r"\s*=.*\s\w+\s*=)"
)


class _Driver(NamedTuple):
    """How to recognise the addresses and connections of one engine, and where its code is."""

    # In dbmine.engines. It is imported on first use, and has `connect(given, resources)`.
    module: str
    extra: str
    # How its addresses start.
    addresses: str
    # The library whose connections it borrows.
    package: str | None = None


_DRIVERS = (
    _Driver("postgres", "postgres", _POSTGRES, "psycopg"),
    _Driver("spark", "spark", "sc://|spark:", "pyspark"),
    _Driver("clickhouse", "clickhouse", r"clickhouse(s|db)?(\+\w+)?://", "clickhouse_connect"),
    _Driver("dbapi.mysql", "mysql", r"(mysql|mariadb)(\+\w+)?://"),
)


def connect(given: Any, resources: Resources) -> Database | None:
    """Return the database for a server's address, a connection, a session or a Spark frame.

    Returns None for anything else, such as a path or a local data frame.
    """
    database = _connect(given, resources)
    if database:
        database.show_sql = resources.show_sql
    return database


def _connect(given: Any, resources: Resources) -> Database | None:
    package, address = type(given).__module__.partition(".")[0], ""
    if isinstance(given, str):
        address = given
        remember_secrets(address)
    if isinstance(given, duckdb.DuckDBPyConnection):
        return DuckDBEngine(given)
    if any(x.__module__.startswith("sqlalchemy.") for x in type(given).__mro__):
        return _through_sqlalchemy(given, resources)
    for driver in _DRIVERS:
        is_its_address = re.match(driver.addresses, address) and not _is_local(address)
        if is_its_address or package == driver.package:
            with extra(driver.extra):
                module = importlib.import_module(f"dbmine.engines.{driver.module}")
            return module.connect(given, resources)
    # A frame may have a column of that name.
    if callable(getattr(given, "cursor", None)):
        from dbmine.engines.dbapi.drivers import borrow

        return borrow(given)
    if re.match(r"\w[\w+]+://", address) and not is_address(address):
        raise UsageError(
            f"{mask(address)} is not a source that dbmine reads. Give a local path, s3://, gs://, "
            "az://, postgresql://, clickhouse://, mysql://, sc:// or spark:MASTER. From Python, "
            "any ADBC or DB-API connection or SQLAlchemy Engine will do."
        )
    return None


def _through_sqlalchemy(given: Any, resources: Resources) -> Database | None:
    """Return the database behind a SQLAlchemy Engine, Connection or pooled connection.

    An Engine lends one of its pool's connections until the database is closed.
    """
    with ExitStack() as held:
        url = getattr(getattr(given, "engine", None), "url", None)
        remember(getattr(url, "password", None))
        try:
            if hasattr(given, "raw_connection"):
                pooled = held.enter_context(closing(given.raw_connection()))
            else:
                pooled = given if hasattr(given, "dbapi_connection") else given.connection
            database = _connect(pooled.dbapi_connection, resources)
        except AttributeError:
            database = None
        except Exception as error:
            reason = scrub(str(error).strip().split("\n")[0])
            # Not chained, because the driver's error may quote the password.
            raise RunError(f"Cannot connect through SQLAlchemy: {reason}") from None
        if database is None:
            raise UsageError("Of SQLAlchemy, pass an Engine or a Connection that is not async.")
        # A pooled connection that nothing refers to goes back to its pool.
        held.callback(lambda: (given, pooled))
        database.held.push(held.pop_all())
        return database


def _is_local(address: str) -> bool:
    """Tell whether local files have this name: a folder `host=a` looks like a libpq setting."""
    return os.path.lexists(address) or any(glob.iglob(address, recursive=True))  # noqa: PTH207
