"""SQLite, MySQL, and ADBC and DB-API connections."""

import importlib
import sqlite3
import sys
from contextlib import closing

import pyarrow.parquet as pq
import pytest

import dbmine
from dbmine.engines.database import ResultTable
from dbmine.output.destinations import stored_tables
from tests import daemons
from tests.lake.tables import FLAGS, LONG, counts, lines, load_sql
from tests.relay import Relay
from tests.servers import new_name


class Unknown:
    """A driver that dbmine does not know: SQLite, through DB-API and nothing else."""

    def __init__(self, path):
        self._inner = sqlite3.connect(path)

    def cursor(self):
        return self._inner.cursor()

    def commit(self):
        self._inner.commit()

    def rollback(self):
        self._inner.rollback()

    def close(self):
        self._inner.close()


def sqlite_by(driver, path):
    from adbc_driver_sqlite.dbapi import connect

    return closing({"sqlite3": sqlite3.connect, "adbc": connect}[driver](str(path)))


@pytest.fixture(params=["sqlite3", "adbc_sqlite", "mariadb", "psycopg2_postgres", "adbc_postgres"])
def place(request, tmp_path, sales):
    """A way to connect, the name of a table of sales there, and a schema for results."""
    rows, driver = pq.read_table(sales), request.param
    if "sqlite" in driver:
        with sqlite_by("sqlite3", tmp_path / "shop.db") as connection:
            table = load_sql(connection, rows)
        return lambda: sqlite_by(driver.partition("_")[0], tmp_path / "shop.db"), table, "main"
    if driver == "mariadb":
        server = request.getfixturevalue("mariadb")
        with server.connect() as connection:
            return server.connect, load_sql(connection, rows, "%s"), new_name()
    import adbc_driver_postgresql.dbapi
    import psycopg2

    postgres = request.getfixturevalue("postgres")
    module = psycopg2 if driver == "psycopg2_postgres" else adbc_driver_postgresql.dbapi
    return lambda: closing(module.connect(postgres.address)), postgres.load(rows), new_name()


def test_results_go_back_all_at_once_or_not_at_all(place):
    connect, table, schema = place
    with connect() as connection, dbmine.open(connection, table=table, **LONG) as baskets:
        baskets.publish(baskets.mine(top=1), schema)
        results = baskets.mine(top=40, tests="paper", theta=0.03)
        baskets.publish(results, schema)
        tables = stored_tables(baskets.mine(top=2).rows, results.summary)

        def failing():
            raise dbmine.RunError("the disk is gone")
            yield

        rules = tables["dbmine_rules"]
        reader = type(rules.rows).from_batches(rules.rows.schema, failing())
        with pytest.raises(dbmine.RunError, match="the disk is gone"):
            failed = tables | {"dbmine_rules": ResultTable(reader, rules.required)}
            baskets.source.database.publish(schema, failed)
    with connect() as other:
        stored = dbmine.read_results(other, schema=schema)
    assert stored.summary == results.summary
    assert [name for name in results.rows if not stored[name].equals(results[name])] == []


@pytest.mark.parametrize("place", ["sqlite3", "mariadb", "psycopg2_postgres"], indirect=True)
def test_a_callers_transaction_is_neither_committed_nor_lost(place):
    connect, table, schema = place
    with connect() as connection:
        with dbmine.open(connection, table=table, **LONG) as baskets:
            baskets.publish(baskets.run("items", top=1), schema)
            connection.cursor().execute(f"INSERT INTO {table} VALUES (-1, 'uncommitted')")
            with pytest.raises(dbmine.InputError, match="could not read the source"):
                dbmine.open(connection, query=f"SELECT nothing_such FROM {table}")
            results = baskets.run("items", min_count=1)
            assert "uncommitted" in results.items["item"].to_pylist()
            baskets.publish(results, schema)
        connection.rollback()
        assert "uncommitted" not in counts(connection, table=table)
        assert len(dbmine.read_results(connection, schema=schema).items) == 1


def test_a_driver_that_is_not_known(tmp_path, monkeypatch):
    monkeypatch.setattr(Unknown, "__module__", "some_driver")
    monkeypatch.setitem(sys.modules, "some_driver", sqlite3)
    with closing(Unknown(tmp_path / "shop.db")) as connection:
        table = load_sql(connection, lines("tea", "Tea"))
        assert counts(connection, table=table.upper()) == {"tea": 1, "Tea": 1}
        with pytest.raises(dbmine.InputError, match="no such table"):
            counts(connection, table="x; DROP TABLE y")


@pytest.mark.parametrize("driver", ["sqlite3", "adbc"])
def test_sqlite_columns_of_mixed_types_and_leading_nulls(tmp_path, driver):
    with sqlite_by("sqlite3", tmp_path / "shop.db") as connection:
        connection.execute("CREATE TABLE sales (basket, item)")
        rows = [(1, None)] * 70_000 + [(2, 7)] * 70_000 + [(2.0, 7.0), (2**60 + 1, "it's")]
        rows += [(2**60 + 2, "it's"), (0.5, 7), (0.5, "café".encode())]
        connection.executemany("INSERT INTO sales VALUES (?, ?)", rows)
        connection.commit()
    with sqlite_by(driver, tmp_path / "shop.db") as connection:
        assert counts(connection) == {"7": 2, "it's": 2, "café": 1}


@pytest.mark.parametrize("driver", ["psycopg2", "adbc_driver_postgresql.dbapi"])
def test_numbers_arrays_and_names_that_differ_by_case(postgres, driver):
    query = (
        'SELECT x::numeric AS "Size", ARRAY[x] AS size FROM unnest('
        "ARRAY['1', '1.0', '2.5', '2.50', '10']) AS x"
    )
    with closing(importlib.import_module(driver).connect(postgres.address)) as connection:
        assert counts(connection, query=query, wide=True) == {
            "Size=1": 2,
            "Size=2.5": 2,
            "Size=10": 1,
        }
        assert len(counts(connection, query=query, items="size")) == 5


def test_a_sqlite_file_on_the_command_line(cli):
    with sqlite_by("sqlite3", "my shop?.db") as connection:
        table = load_sql(connection, lines("tea", "jam"))
    assert "Did you mean" in cli("items", "my shop?.db", "--table", table + "x").err
    refused = cli("items", "my shop?.db", *FLAGS, "--into", "insights")
    assert (refused.status, "--into main" in refused.err) == (2, True)
    assert cli("items", "my shop?.db", *FLAGS, "--into", "main").status == 0
    assert dbmine.read_results("my shop?.db").items["item"].to_pylist() == ["jam", "tea"]
    assert len(cli("items", "sqlite:///my shop?.db", *FLAGS).rows) == 2
    assert cli("report", "my shop?.db", "-o", "report.html").status == 0
    with sqlite_by("sqlite3", "my shop?.db") as connection:
        connection.execute("CREATE TABLE dbmine_rules (mine)")
    assert "is not a dbmine result" in cli("mine", "my shop?.db", *FLAGS, "--into", "main").err


def test_mysql_privileges_passwords_and_queries(cli, mariadb):
    with mariadb.connect() as connection:
        table, user = load_sql(connection, lines("a", "A", "5%"), "%s"), new_name()
    login = f"{user}@'{daemons.LOOPBACK}'"
    mariadb.query(f"GRANT SELECT ON shop.* TO {login} IDENTIFIED BY '{daemons.MYSQL_PASSWORD}'")
    command = ("items", mariadb.address_of(user), *FLAGS, "--show-sql")
    query = f"SELECT basket, CONCAT(`item`, '!') AS item FROM {table} WHERE item NOT LIKE '5%';"
    done = cli(*command, "--query", query, "--summary", "/dev/null")
    assert [row["item"] for row in done.rows] == ["A!", "a!"]
    assert done.err.count("-- copy the rows took") == 1
    assert daemons.MYSQL_PASSWORD not in done.err
    for schema in ("shop", "elsewhere"):
        refused = cli(*command, "--table", table, "--into", schema)
        assert (refused.status, "cannot write to the database" in refused.err) == (1, True)
        assert "copy the rows" not in refused.err
    wrong = cli("items", mariadb.address.replace(daemons.MYSQL_PASSWORD, "wr@ng/word"))
    assert (wrong.status, "Access denied" in wrong.err, "ng/word" in wrong.err) == (1, True, False)


def test_mysql_bits_are_flags(mariadb):
    table = new_name()
    mariadb.query(f"CREATE TABLE {table} (tea BIT(1), jam BOOLEAN)")
    mariadb.query(f"INSERT INTO {table} VALUES (1, 1), (1, 0), (0, 0), (NULL, 0)")
    assert counts(mariadb.address, table=table, wide=True) == {"tea": 2, "jam": 1}


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_mysql_connection_that_drops(cli, mariadb):
    schema, query = new_name(), "SELECT seq AS basket, seq % 3 AS item FROM seq_1_to_100000"
    with Relay(mariadb.port) as relay:
        address = daemons.MariaDB(relay.port).address
        command = ("items", address, "--query", query, "--into", schema)
        relay.drop(after=0, times=1)
        assert cli(*command, *FLAGS, "--top", 2).status == 0
        relay.drop(after=1_000_000, times=2)
        done = cli(*command, *FLAGS)
    assert (done.status, "Lost the connection to MySQL" in done.err) == (1, True), done.err
    assert len(dbmine.read_results(mariadb.address, schema=schema).items) == 2
