"""The database that an address, a connection or a file stands for."""

import glob
import os
import re
from pathlib import Path
from typing import Any

import duckdb

from dbmine.engines.database import Database
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.errors import UsageError
from dbmine.extras import extra
from dbmine.masking import mask, remember_secrets
from dbmine.resources import Resources
from dbmine.stores import is_address

_POSTGRES = re.compile(
    r"postgres(ql)?(\+\w+)?://|\s*((host|hostaddr|dbname|service)\s*=[^/]*$|"
    r"(host\w*|port|dbname|user|pass\w+|service|options|ssl\w+|gss\w+|keepalives\w*|\w+_timeout|"
    r"client_encoding|\w*application_name|channel_binding|target_session_attrs|require\w+)"
    r"\s*=.*\s\w+\s*=)"
)
_SQLITE_START = b"SQLite format 3\0"


def connect(given: Any, resources: Resources) -> Database | None:
    """The database for a server's address, a connection, a session or a Spark frame."""
    database = _connect(given, resources)
    if database:
        database.show_sql = resources.show_sql
    return database


def is_sqlite(file: Path) -> bool:
    """Whether a file is a SQLite database."""
    try:
        with file.open("rb") as stream:
            return stream.read(len(_SQLITE_START)) == _SQLITE_START
    except OSError:
        return False


def _connect(given: Any, resources: Resources) -> Database | None:
    package, address = type(given).__module__.partition(".")[0], ""
    if isinstance(given, str):
        address = given
        remember_secrets(address)
    if isinstance(given, duckdb.DuckDBPyConnection):
        return DuckDBEngine(given)
    if package == "psycopg" or (_POSTGRES.match(address) and not _is_local(address)):
        with extra("postgres"):
            from dbmine.engines.postgres import PostgresEngine
        return PostgresEngine.connect(address) if address else PostgresEngine(given)
    if package == "pyspark" or address.startswith(("sc://", "spark:")):
        with extra("spark"):
            from dbmine.engines.spark import SparkEngine
        if address:
            return SparkEngine.start(address, resources)
        return SparkEngine(given.sparkSession if type(given).__name__ == "DataFrame" else given)
    if re.match(r"(mysql|mariadb)(\+\w+)?://", address):
        from dbmine.engines.dbapi.mysql import MySqlServer

        return MySqlServer(address)
    # By its class, because a frame has an attribute for each of its columns.
    if hasattr(type(given), "cursor"):
        from dbmine.engines.dbapi.drivers import borrow

        return borrow(given)
    if re.match(r"\w[\w+]+://", address) and not is_address(address):
        raise UsageError(
            f"{mask(address)} is not a source that dbmine reads. Give a local path, s3://, gs://, "
            "az://, postgresql://, mysql://, sc:// or spark:MASTER. From Python, any ADBC or "
            "DB-API connection will do."
        )
    return None


def _is_local(address: str) -> bool:
    """A partition's folder looks like a setting."""
    return os.path.lexists(address) or any(glob.iglob(address, recursive=True))  # noqa: PTH207
