"""Warehouses' drivers, SQLAlchemy, and drivers that dbmine does not know."""

import gc
import math
import re
import sqlite3
from contextlib import closing

import numpy as np
import pyarrow as pa
import pytest
import sqlalchemy

import dbmine
from dbmine.engines.database import ResultTable
from dbmine.engines.dbapi import vendors
from dbmine.engines.dbapi.conversion import as_arrow
from tests import daemons
from tests.lake.tables import LONG, counts, lines, load_sql
from tests.lake.warehouses import STAND_INS, warehouse
from tests.servers import new_name

LABELS = [
    "it's",
    "a\\",
    "\\'; DROP TABLE sales; --",
    "100%% %s",
    "${x} :y ?",
    "two\nlines",
    '`☕"🥐',
]
FLOATS = [0.1, 1 / 3, -5e-324, 1.7976931348623157e308, 2.0, math.inf, -math.inf]


class Wrapper:
    """Shows only DB-API, as a pool's or a tracer's own class may."""

    paramstyle = "format"

    def __init__(self, inner):
        self.cursor, self.commit, self.rollback = inner.cursor, inner.commit, inner.rollback


def assert_stored(connection, schema, results):
    stored = dbmine.read_results(connection, schema=schema)
    assert stored.summary == results.summary
    assert all(stored[name].equals(results[name]) for name in results.rows)


@pytest.mark.parametrize("driver", STAND_INS)
def test_a_warehouse_gives_rows_and_takes_results(driver):
    items = [*LABELS, *(f"item {i}" for i in range(40))]
    rows = pa.table({"basket": [0] * len(items) + [1, 2], "item": [*items, "tea", "tea"]})
    with warehouse(driver) as (connection, server):
        server.database.from_arrow(rows).create("sales")
        with dbmine.open(connection, table="sales", **LONG, min_count=1) as baskets:
            results = baskets.run("items")
            baskets.publish(results, "insights")
            assert_stored(connection, "insights", results)
            assert len(results.items) == len(items) + 1
            results = baskets.run("rules", max_body=1, alpha=0.5)
            server.statements.clear()
            baskets.publish(results, "insights")
        assert len(server.statements) < 30 < 1000 < len(results.rules)
        assert any(column.null_count for column in results.rules.columns)
        assert_stored(connection, "insights", results)
        tables = server.database.sql("SELECT table_name FROM duckdb_tables()").fetchall()
    assert sorted(tables) == [("dbmine_items",), ("dbmine_rules",), ("dbmine_run",), ("sales",)]


@pytest.mark.parametrize("driver", ["google.cloud.bigquery.dbapi", "databricks.sql"])
def test_values_survive_as_constants_however_many(driver):
    rows = pa.table(
        {"a": [*LABELS, None], "b": [*FLOATS, None], "c": [True, False, None, True] * 2}
    )
    rows = pa.concat_tables([rows, rows.slice(0, 1).set_column(0, "a", [["x" * 90_000]])] * 12)
    with warehouse(driver) as (connection, server):
        server.database.sql("CREATE TABLE sales AS SELECT 1 AS basket, 'tea' AS item")
        with dbmine.open(connection, table="sales", **LONG) as baskets:
            tables = {"dbmine_run": ResultTable(rows.combine_chunks().to_reader(), [])}
            baskets.source.database.publish("main", tables)
        assert server.database.sql("FROM dbmine_run").to_arrow_table().equals(rows)


def test_spark_itself_reads_the_constants_for_databricks(spark):
    constants = map(vendors._DATABRICKS.constant, [*LABELS, *FLOATS, "\0"])
    assert spark.query(f"SELECT {', '.join(constants)}") == [(*LABELS, *FLOATS, "\0")]


def test_arrays_that_come_as_numpys():
    query = (
        "SELECT CAST(range(1200) AS TEXT[]) AS words, [1, NULL, 2] AS numbers "
        "UNION ALL SELECT ['a b', 'a', 'b'], [2]"
    )
    with warehouse("databricks.sql") as (connection, _):
        assert len(counts(connection, query=query, items="words")) == 1203
        assert counts(connection, query=query, items="numbers") == {"1": 1, "2": 2}


def test_numpys_scalars():
    assert as_arrow([np.int64(2), None, 3])[0].to_pylist() == [2, None, 3]
    assert as_arrow([np.True_, np.False_])[0].type == pa.bool_()
    assert as_arrow([np.datetime64("2020-01-02", "ns")])[0].type == pa.timestamp("us")


class Snowflake(Wrapper):
    """Imitates, on PostgreSQL, only that a name without quotes stands for one in upper case."""

    __module__ = "snowflake.connector"

    def __init__(self, inner):
        class Folding(inner.cursor_factory):
            def execute(self, sql):
                bare = r"(?<=FROM )(?!information_schema)(\w+)\.(\w+)"
                return super().execute(re.sub(bare, lambda x: f'"{x[1]}"."{x[2]}"'.upper(), sql))

        inner.cursor_factory = Folding
        super().__init__(inner)


def test_plain_names_fold_as_snowflake_folds_them(postgres):
    schema, table = new_name().upper(), postgres.load(lines("tea"))
    postgres.query(f'CREATE SCHEMA "{schema}"')
    with postgres.connect() as inner:
        connection = Snowflake(inner)
        with dbmine.open(connection, table=table, **LONG) as baskets:
            results = baskets.run("items")
            for _ in range(2):
                baskets.publish(results, schema.lower())
        assert_stored(connection, schema.lower(), results)
    assert postgres.query(f'SELECT "ITEM" FROM "{schema}"."DBMINE_ITEMS"') == [("tea",)]
    assert not postgres.query(f"SELECT 1 FROM pg_namespace WHERE nspname = '{schema.lower()}'")


@pytest.mark.parametrize("server", ["mariadb", "postgres"])
@pytest.mark.parametrize("autocommit", [False, True])
def test_an_unknown_driver_is_known_by_its_answers(request, server, autocommit):
    with request.getfixturevalue(server).connect(autocommit=autocommit) as inner:
        table, schema = load_sql(inner, lines("tea", "jam", "tea"), "%s"), new_name()
        with dbmine.open(Wrapper(inner), table=table, **LONG) as baskets:
            results = baskets.run("items")
            baskets.publish(results, schema)
        inner.rollback()
        assert results.items["count"].to_pylist() == [2, 1]
        assert_stored(inner, schema, results)


@pytest.mark.parametrize("style", [None, "dollars"])
def test_an_unknown_paramstyle_is_refused_before_anything_changes(style):
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as inner:
        connection, table = Wrapper(inner), load_sql(inner, lines("tea"))
        with dbmine.open(connection, table=table, **LONG) as baskets:
            results, connection.paramstyle = baskets.run("items"), "qmark"
            baskets.publish(results, "main")
            connection.paramstyle = style
            with pytest.raises(dbmine.UsageError, match="paramstyle"):
                baskets.publish(baskets.run("items"), "main")
        assert_stored(inner, "main", results)


@pytest.fixture(params=["sqlite", "mariadb", "psycopg_postgres", "psycopg2_postgres"])
def alchemy(request, tmp_path):
    """A SQLAlchemy engine, the name of a table there, and a schema for results."""
    if request.param == "sqlite":
        address, schema = f"sqlite:///{tmp_path}/shop.db", "main"
    else:
        driver, _, server = request.param.rpartition("_")
        address, schema = request.getfixturevalue(server).address, new_name()
        address = address.replace("://", f"+{driver or 'pymysql'}://")
    engine = sqlalchemy.create_engine(address)
    with closing(engine.raw_connection()) as connection:
        mark = "?" if schema == "main" else "%s"
        table = load_sql(connection, lines("tea", "jam", "tea"), mark)
    yield engine, table, schema
    engine.dispose()


def test_sqlalchemys_engines_and_connections(alchemy):
    engine, table, schema = alchemy
    with dbmine.open(engine, table=table, **LONG) as baskets:
        results = baskets.run("items")
        baskets.publish(results, schema)
    assert results.items["count"].to_pylist() == [2, 1]
    assert_stored(engine, schema, results)
    with pytest.raises(dbmine.InputError, match="no table"):
        dbmine.open(engine, table="nothing")
    assert engine.pool.checkedout() == 0
    with engine.connect() as connection:
        connection.exec_driver_sql(f"INSERT INTO {table} VALUES (9, 'uncommitted')")
        assert "uncommitted" in counts(connection, table=table)
        connection.rollback()
    with pytest.raises(dbmine.RunError, match="is closed"):
        dbmine.open(connection)
    with dbmine.open(engine.raw_connection(), table=table, **LONG) as baskets:
        gc.collect()
        assert engine.pool.checkedout() == 1
        assert baskets.items().equals(results.items)


def test_sqlalchemys_failure_to_connect_hides_the_password(closed_port):
    address = f"mysql+pymysql://miner:hunter22@{daemons.LOOPBACK}:{closed_port}/shop"
    with pytest.raises(dbmine.RunError, match="Cannot connect through SQLAlchemy") as caught:
        dbmine.open(sqlalchemy.create_engine(address))
    assert "hunter22" not in str(caught.value)
