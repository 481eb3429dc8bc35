"""No old result is removed until the new one is whole: a failure at each step of each writer."""

import itertools
import re
import sqlite3
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import duckdb
import pytest

import dbmine
from dbmine.output import destinations
from dbmine.output.destinations import stored_tables
from tests.lake.tables import LONG, lines, load_sql
from tests.lake.test_drivers import Wrapper
from tests.lake.warehouses import warehouse
from tests.servers import new_name

ROWS = lines("tea", "tea", "jam")
ATOMIC = ["duckdb", "sqlite", "postgres", "psycopg2_postgres", "adbc_postgres", "mariadb"]
ATOMIC += ["unknown_mariadb", "unknown_sqlite", "adbc_sqlite"]
WITHOUT_TRANSACTIONS = [
    "duckdb_in_transaction",
    "sqlite_without_journal",
    "myisam_mariadb",
    "trino",
    "clickhouse",
]


@pytest.fixture(scope="module")
def old_and_new():
    with dbmine.open(ROWS, **LONG) as baskets:
        return baskets.run("items", top=1), baskets.run("items")


def connect(kind, request, stack):
    """A connection under autocommit, and a schema for results."""
    if kind in ("spark", "clickhouse"):
        return request.getfixturevalue(kind).handle, new_name()
    if kind == "trino":
        return stack.enter_context(warehouse("trino.dbapi"))[0], "insights"
    if "duckdb" in kind:
        connection = stack.enter_context(duckdb.connect())
        return connection.begin() if "transaction" in kind else connection, "insights"
    if "adbc" in kind:
        import adbc_driver_postgresql.dbapi as postgresql
        import adbc_driver_sqlite.dbapi as sqlite

        if "sqlite" in kind:
            return stack.enter_context(sqlite.connect(autocommit=True)), "main"
        address = request.getfixturevalue("postgres").address
        return stack.enter_context(postgresql.connect(address, autocommit=True)), new_name()
    if kind == "psycopg2_postgres":
        import psycopg2

        connection = psycopg2.connect(request.getfixturevalue("postgres").address)
        connection.autocommit = True
    elif "sqlite" in kind:
        connection = sqlite3.connect(":memory:", isolation_level=None)
        connection.execute(f"PRAGMA journal_mode = {'off' if 'journal' in kind else 'memory'}")
    else:
        connection = request.getfixturevalue(kind.rpartition("_")[2]).connect(autocommit=True)
    stack.enter_context(closing(connection))
    if "unknown" in kind:
        connection = Wrapper(connection)
        connection.paramstyle = "qmark" if "sqlite" in kind else "format"
    return connection, "main" if "sqlite" in kind else new_name()


@pytest.fixture
def place(request, old_and_new):
    """A connection, dbmine's database on it, and a schema that holds the old results."""
    with ExitStack() as stack:
        connection, schema = connect(request.param, request, stack)
        baskets = dbmine.open(connection, query="SELECT 1 AS basket, 'tea' AS item", **LONG)
        database = stack.enter_context(baskets).source.database
        publish(database, schema, old_and_new[0])
        for name in ("items", "run") if "myisam" in request.param else ():
            database.execute("test", f"ALTER TABLE {schema}.dbmine_{name} ENGINE = MyISAM")
        yield connection, database, schema


def publish(database, schema, results):
    database.publish(schema, stored_tables(results.rows, results.summary))


def which(old_and_new, location, **where):
    """Which results are stored whole: "old", "new", or None if they are known not to be whole."""
    try:
        stored = dbmine.read_results(location, **where)
    except dbmine.InputError as error:
        assert re.search("not whole|no whole", str(error)), error
        return None
    (name,) = (
        name
        for name, results in zip(("old", "new"), old_and_new, strict=True)
        if stored.summary == results.summary and stored.items.equals(results.items)
    )
    return name


class Fault:
    """Fails one step, or with `lasting` every step from that one on."""

    def __init__(self, step, lasting):
        self.step, self.lasting, self.seen = step, lasting, 0

    def pass_step(self):
        self.seen += 1
        if self.seen == self.step or (self.lasting and self.seen > self.step):
            raise OSError("injected")


def faults(lasting):
    """A fault for each step in turn, until one is not reached."""
    for step in itertools.count(1):
        yield (fault := Fault(step, lasting))
        if fault.seen < step:
            assert step > 2
            return


@contextmanager
def failing(database, fault, steps):
    gate = database.gate

    @contextmanager
    def faulty(purpose, sql):
        with gate(purpose, sql):
            # A server rolls back by itself when it loses the connection.
            if re.search(steps, sql) and not re.search("ROLLBACK|RELEASE", sql):
                fault.pass_step()
            yield

    database.gate = faulty
    try:
        yield
    finally:
        del database.gate


def outcomes(place, old_and_new, lasting, steps=""):
    connection, database, schema = place
    for fault in faults(lasting):
        said = None
        with failing(database, fault, steps):
            try:
                publish(database, schema, old_and_new[1])
            except dbmine.DbmineError as error:
                said = str(error)
        state = which(old_and_new, connection, schema=schema)
        assert said or state == "new"
        if state is None:
            draft = f"{schema}.dbmine_items{re.search(r'_draft_[0-9a-f]+', said)[0]}"
            assert len(database.execute("test", f"SELECT * FROM {draft}")) == 2
        yield state
        if state != "old":
            publish(database, schema, old_and_new[0])


@pytest.mark.slow
@pytest.mark.parametrize("place", ATOMIC + WITHOUT_TRANSACTIONS, indirect=True)
def test_one_failed_statement_leaves_the_old_results_or_the_new(place, old_and_new):
    assert set(outcomes(place, old_and_new, lasting=False)) == {"old", "new"}


@pytest.mark.slow
@pytest.mark.parametrize("place", ATOMIC + WITHOUT_TRANSACTIONS, indirect=True)
def test_a_lost_connection_leaves_the_old_results_or_whole_drafts(request, place, old_and_new):
    found = set(outcomes(place, old_and_new, lasting=True))
    is_atomic = request.node.callspec.params["place"] in ATOMIC
    assert found == ({"old", "new"} if is_atomic else {"old", "new", None})


@pytest.mark.parametrize("place", ["spark"], indirect=True)
def test_each_write_that_fails_on_spark(place, old_and_new):
    steps = "CREATE|INSERT|rows written"
    # As a killed run leaves it.
    place[1].execute("test", f"CREATE TABLE {place[2]}.dbmine_run_draft_0123abcd (x int) USING csv")
    assert set(outcomes(place, old_and_new, lasting=False, steps=steps)) == {"old", "new"}
    assert len(place[1].execute("test", f"SHOW TABLES IN {place[2]}")) == 2


@pytest.mark.parametrize("place", WITHOUT_TRANSACTIONS, indirect=True)
def test_a_good_run_removes_the_drafts_of_a_failed_one(place, old_and_new):
    connection, database, schema = place
    fault = Fault(2, lasting=True)
    with (
        failing(database, fault, "DELETE|TRUNCATE"),
        pytest.raises(dbmine.RunError, match="not whole") as caught,
    ):
        publish(database, schema, old_and_new[1])
    suffix = re.search("_draft_[0-9a-f]+", str(caught.value))[0]
    assert database.execute("test", f"SELECT * FROM {schema}.dbmine_items{suffix}")
    publish(database, schema, old_and_new[1])
    assert which(old_and_new, connection, schema=schema) == "new"
    for name in ("items", "run"):
        # This would fail if the draft were still there.
        is_clickhouse = getattr(database, "name", "") == "clickhouse"
        columns = "(x int)" + " ENGINE = Memory" * is_clickhouse
        database.execute("test", f"CREATE TABLE {schema}.dbmine_{name}{suffix} {columns}")


def test_rows_that_a_database_drops_without_a_word(old_and_new, monkeypatch):
    with warehouse("trino.dbapi") as (connection, server):
        server.database.from_arrow(ROWS).create("sales")
        with dbmine.open(connection, table="sales", **LONG) as baskets:
            baskets.publish(old_and_new[0], "main")
            database = baskets.source.database
            insert = database.insert
            monkeypatch.setattr(database, "insert", lambda table, rows: insert(table, rows[:1]))
            with pytest.raises(dbmine.RunError, match="kept 1 of the 2 rows"):
                baskets.publish(old_and_new[1], "main")
        assert which(old_and_new, connection, schema="main") == "old"
        assert len(server.database.sql("FROM duckdb_tables()")) == 3


def test_a_table_that_refuses_the_new_rows_under_autocommit(old_and_new):
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as inner:
        connection, table = Wrapper(inner), load_sql(inner, ROWS)
        connection.paramstyle = "qmark"
        with dbmine.open(connection, table=table, **LONG) as baskets:
            baskets.publish(old_and_new[0], "main")
            inner.execute("CREATE UNIQUE INDEX one_row ON dbmine_items (count > 0)")
            with pytest.raises(dbmine.RunError, match="UNIQUE"):
                baskets.publish(old_and_new[1], "main")
        assert which(old_and_new, inner, schema="main") == "old"
        assert len(inner.execute("SELECT * FROM sqlite_master").fetchall()) == 4


class FaultyStore:
    """A real store's client, which first passes each write's name to `check`."""

    def __init__(self, inner, check):
        self._inner, self._check = inner, check

    def __getattr__(self, name):
        if name in ("open_output_stream", "copy_file", "delete_file"):
            self._check(name)
        return getattr(self._inner, name)


def write_through(check, results, address, monkeypatch):
    def located(name, real=destinations.located):
        place = real(name)
        filesystem = FaultyStore(place.client.filesystem, check)
        return replace(place, client=replace(place.client, filesystem=filesystem))

    with monkeypatch.context() as patch:
        patch.setattr(destinations, "located", located)
        results.write(address)


@pytest.mark.parametrize("lasting", [False, True])
def test_each_request_that_fails_in_a_store(s3, old_and_new, monkeypatch, lasting):
    found = set()
    for fault in faults(lasting):
        key, said = new_name(), None
        old_and_new[0].write(address := s3.address(key))
        try:
            write_through(lambda _, x=fault: x.pass_step(), old_and_new[1], address, monkeypatch)
        except dbmine.RunError as error:
            said = str(error)
        found.add(state := which(old_and_new, address))
        assert said or state == "new"
        if state is None:
            start = re.search(r"\.dbmine-\w+", said)[0]
            assert sum(name.startswith(start) for name in s3.names(key)) == 2
    assert found == ({"old", "new", None} if lasting else {"old", "new"})


@pytest.mark.parametrize("name", ["folder", "results.duckdb"])
def test_a_result_that_is_too_large_for_s3_to_copy(s3, old_and_new, monkeypatch, name):
    def check(request):
        if request == "copy_file":
            raise OSError(
                "AWS Error UNKNOWN (HTTP status 400) during CopyObject operation: The specified "
                "copy source is larger than the maximum allowable size for a copy source"
            )

    key = new_name()
    old_and_new[0].write(address := s3.address(f"{key}/{name}"))
    write_through(check, old_and_new[1], address, monkeypatch)
    assert which(old_and_new, address) == "new"
    assert not [each for each in s3.names(key) if each.startswith(".")]


def test_each_rename_that_fails_in_a_folder_that_cannot_be_exchanged(
    old_and_new, tmp_path, monkeypatch
):
    (tmp_path / "subfolder").mkdir()
    rename = Path.replace
    for fault in faults(lasting=False):
        old_and_new[0].write(tmp_path)
        with monkeypatch.context() as patch, suppress(dbmine.RunError):
            patch.setattr(Path, "replace", lambda *x, y=fault: y.pass_step() or rename(*x))
            old_and_new[1].write(tmp_path)
        assert which(old_and_new, tmp_path) == ("old" if fault.seen >= fault.step else "new")
        assert len(list(tmp_path.iterdir())) == 3
