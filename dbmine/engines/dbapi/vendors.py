"""The little that dbmine must know of another database's SQL."""

import re
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Vendor:
    """How one vendor's database spells quotes and types. The defaults are the standard's."""

    name: str
    quote: str = '"'
    text: str = "VARCHAR"
    integer: str = "BIGINT"
    real: str = "DOUBLE PRECISION"
    boolean: str = "BOOLEAN"
    # Its folder in `sql/`, if it has a cheap query there for every table that a name could mean.
    folder: str | None = None
    has_limit: bool = True


SQLITE = Vendor("SQLite", text="TEXT", folder="sqlite")
MYSQL = Vendor(
    "MySQL",
    quote="`",
    # The default collation would join labels that differ by case in the user's own queries.
    text="LONGTEXT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin",
    folder="mysql",
)
POSTGRES = Vendor("PostgreSQL", text="TEXT", folder="postgres")
_BY_NAME = {
    "sqlite": SQLITE,
    "mysql|mariadb": MYSQL,
    "postgres|psycopg|pg8000": POSTGRES,
    "bigquery": Vendor("BigQuery", "`", "STRING", "INT64", "FLOAT64", "BOOL"),
    "databricks|hive": Vendor("Databricks", "`", "STRING", real="DOUBLE"),
    "snowflake": Vendor("Snowflake"),
    "trino|presto": Vendor("Trino"),
}


def vendor_of(connection: Any) -> Vendor:
    """Return the vendor that an ADBC driver names, or else the one in the driver's module name."""
    name = " ".join(each.__module__ for each in type(connection).__mro__)
    if hasattr(connection, "adbc_get_info"):
        name = str(connection.adbc_get_info().get("vendor_name"))
    known = (each for pattern, each in _BY_NAME.items() if re.search(pattern, name.lower()))
    return next(known, Vendor("the database", has_limit=False))
