"""The little that dbmine must know of another database's SQL."""

import re
from dataclasses import dataclass
from typing import Any

_STANDARD_TABLES = (
    "SELECT table_schema, table_name FROM information_schema.tables WHERE lower(table_schema) "
    "NOT IN ('information_schema', 'pg_catalog', 'performance_schema', 'mysql', 'sys')"
)


@dataclass(frozen=True)
class Dialect:
    """The defaults are the standard's."""

    name: str
    quote: str = '"'
    text: str = "VARCHAR"
    integer: str = "BIGINT"
    real: str = "DOUBLE PRECISION"
    boolean: str = "BOOLEAN"
    # A query for each table's qualified name, those that a bare name would find coming first.
    tables: str = _STANDARD_TABLES
    # Whether that query is cheap, and shows every table that a name could mean.
    lists_all: bool = False
    has_limit: bool = True


SQLITE = Dialect(
    "SQLite",
    text="TEXT",
    tables="SELECT schema, name FROM pragma_table_list WHERE type <> 'shadow' "
    "AND substr(name, 1, 7) <> 'sqlite_' ORDER BY schema <> 'temp', schema <> 'main', 1, 2",
    lists_all=True,
)
MYSQL = Dialect(
    "MySQL",
    quote="`",
    # The default collation would join labels that differ by case in the user's own queries.
    text="LONGTEXT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin",
    tables=f"{_STANDARD_TABLES} ORDER BY NOT table_schema <=> database(), 1, 2",
    lists_all=True,
)
POSTGRES = Dialect(
    "PostgreSQL",
    text="TEXT",
    tables="SELECT CAST(nspname AS text), CAST(relname AS text) FROM pg_class JOIN pg_namespace "
    "ON pg_namespace.oid = relnamespace WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname "
    "NOT IN ('pg_catalog', 'information_schema') "
    "ORDER BY pg_table_is_visible(pg_class.oid) DESC, 1, 2",
    lists_all=True,
)
_BY_NAME = {
    "sqlite": SQLITE,
    "mysql|mariadb": MYSQL,
    "postgres|psycopg|pg8000": POSTGRES,
    "bigquery": Dialect("BigQuery", "`", "STRING", "INT64", "FLOAT64", "BOOL"),
    "databricks|hive": Dialect("Databricks", "`", "STRING", real="DOUBLE"),
    "snowflake": Dialect("Snowflake"),
    "trino|presto": Dialect("Trino"),
}


def dialect_of(connection: Any) -> Dialect:
    """By the vendor that an ADBC driver names, or else by the driver's module."""
    name = " ".join(each.__module__ for each in type(connection).__mro__)
    if hasattr(connection, "adbc_get_info"):
        name = str(connection.adbc_get_info().get("vendor_name"))
    known = (each for pattern, each in _BY_NAME.items() if re.search(pattern, name.lower()))
    return next(known, Dialect("the database", has_limit=False))
