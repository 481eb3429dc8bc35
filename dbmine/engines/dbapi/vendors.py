"""The little that dbmine must know of another database's SQL, and how it tells which that is."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

_PLAIN_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")
# Besides what ends a string: Spark expands `${x}` in one, and BigQuery's driver halves `%%`.
_TO_ESCAPE = re.compile(r"[\\'$%\x00-\x1f]")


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
    # True where BEGIN is sure to start a transaction, False where it cannot, None where it may.
    has_transactions: bool | None = None
    # Whether a name that is written without quotes is stored in upper case.
    folds_up: bool = False
    # Whether rows go into the text of an INSERT, as the drivers run a statement for each row of
    # parameters. A database that quotes with backticks escapes text with backslashes.
    takes_constants: bool = False

    def folded(self, name: str) -> str:
        """Return the name that the database stores for one that a user would write unquoted."""
        return name.upper() if self.folds_up and _PLAIN_NAME.fullmatch(name) else name

    def constant(self, value: object) -> str:
        """Return None, a flag, a number or text as an SQL constant. Floats lose no digit."""
        if isinstance(value, str):
            if self.quote == "`":
                return "'" + _TO_ESCAPE.sub(lambda x: f"\\u{ord(x[0]):04x}", value) + "'"
            return "'" + value.replace("'", "''") + "'"
        if isinstance(value, float):
            # Without an exponent it would be a decimal.
            named = repr(value).replace("inf", "Infinity").replace("nan", "NaN")
            return f"{value:.16e}" if math.isfinite(value) else f"CAST('{named}' AS {self.real})"
        return "NULL" if value is None else str(value).upper()


SQLITE = Vendor("SQLite", text="TEXT", folder="sqlite")
MYSQL = Vendor(
    "MySQL",
    quote="`",
    # The default collation would join labels that differ by case in the user's own queries.
    text="LONGTEXT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin",
    folder="mysql",
    has_transactions=True,
)
POSTGRES = Vendor("PostgreSQL", text="TEXT", folder="postgres", has_transactions=True)
_TRINO = Vendor("Trino", has_transactions=False, takes_constants=True)
_DATABRICKS = replace(_TRINO, name="Databricks", quote="`", text="STRING", real="DOUBLE")
_BY_NAME = {
    "sqlite": SQLITE,
    "mysql|mariadb": MYSQL,
    "postgres|psycopg|pg8000": POSTGRES,
    "bigquery": replace(_DATABRICKS, name="BigQuery", integer="INT64", real="FLOAT64"),
    "trino|presto": _TRINO,
    "databricks": _DATABRICKS,
    r"\bhive": replace(_DATABRICKS, name="Hive"),
    "snowflake": Vendor("Snowflake", folds_up=True),
}
UNKNOWN = Vendor("the database", has_limit=False)


def vendor_of(connection: Any, ask: Callable[[str], tuple[str, object]]) -> Vendor:
    """Return the vendor that a driver's name shows, or else one that fits the database's answers.

    `ask` runs a query for one value, and returns its column's name and the value, or ("", None).
    """
    name = " ".join(each.__module__ for each in type(connection).__mro__)
    if hasattr(connection, "adbc_get_info"):
        name = str(connection.adbc_get_info().get("vendor_name"))
    for pattern, vendor in _BY_NAME.items():
        if re.search(pattern, name.lower()):
            return vendor
    # PostgreSQL comes first, because there a failed query would abort the caller's transaction.
    if re.match(r"PostgreSQL \d\d", str(ask("SELECT version()")[1])):
        return POSTGRES
    vendor = replace(UNKNOWN, folds_up=ask("SELECT 1 AS dbmine")[0] == "DBMINE")
    # Where double quotes mark a string, every column would be read as its own name.
    if ask('SELECT "a" FROM (SELECT 1 AS "a") t')[1] == 1:
        return vendor
    if ask("SELECT `a` FROM (SELECT 1 AS `a`) t")[1] != 1:
        return vendor
    is_mysql = ask("SELECT @@max_allowed_packet")[1]
    return MYSQL if is_mysql else replace(vendor, quote="`", text="STRING", real="DOUBLE")
