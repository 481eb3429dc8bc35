import json
import logging
from concurrent.futures import ThreadPoolExecutor

import pytest

import dbmine
from dbmine.api import runs
from tests.reference import as_long, random_baskets
from tests.servers import new_name

LONG = {"basket": "basket", "item": "item"}
FLAGS = ("--basket", "basket", "--item", "item")


@pytest.fixture
def table(postgres):
    return postgres.load(as_long(random_baskets(0, count=2000)))


def address_of_reader(postgres, table, password="unused"):
    role = new_name()
    postgres.query(f"CREATE ROLE {role} LOGIN; GRANT SELECT ON {table} TO {role}")
    return role, postgres.address.replace("//postgres:@", f"//{role}:{password}@")


def test_select_and_temp_are_enough(postgres, table, cli):
    _, address = address_of_reader(postgres, table, "s3cret-word")
    done = cli(
        "mine",
        address,
        "--table",
        table,
        *FLAGS,
        "--show-sql",
        "--summary",
        "run.json",
        "--report",
        "r.html",
    )
    assert done.status == 0, done.err
    with open("run.json") as summary, open("r.html") as report:  # noqa: PTH123
        written = summary.read()
        assert json.loads(written)["rows"]["links"]
        assert "s3cret" not in done.out + done.err + written + report.read()
    denied = cli("mine", address, "--table", table, *FLAGS, "--into", "elsewhere")
    assert (denied.status, "cannot write to the schema" in denied.err) == (1, True)


def test_a_read_only_server_names_the_way_out(postgres, table, cli):
    role, address = address_of_reader(postgres, table)
    postgres.query(f"ALTER ROLE {role} SET default_transaction_read_only = on")
    refused = cli("items", address, "--table", table, *FLAGS)
    assert (refused.status, "--engine duckdb" in refused.err) == (1, True)
    streamed = cli("items", address, "--table", table, *FLAGS, "--engine", "duckdb")
    assert streamed.rows == cli("items", postgres.address, "--table", table, *FLAGS).rows


@pytest.mark.parametrize(
    "password", ["hunter22", "pa%40ss%2Fword", "bad%zzescape", "with@sign/inside"]
)
def test_no_password_reaches_an_error(cli, closed_port, password):
    where = f"host=127.0.0.1&hostaddr=127.0.0.1&port={closed_port}"
    done = cli("items", f"postgresql://nobody:{password}@/postgres?{where}")
    assert done.status == 1
    assert "Cannot connect to postgresql://nobody:***@" in done.err
    assert not any(part in done.err for part in ("hunter22", "%40ss", "zzescape", "sign", "inside"))


def test_all_counts_come_from_one_snapshot(postgres, table):
    class Writer(logging.Handler):
        def emit(self, record):
            if "took" in record.getMessage():
                postgres.query(f"INSERT INTO {table} SELECT max(basket) + 1, 'always' FROM {table}")

    writer, log = Writer(), logging.getLogger("dbmine.sql")
    with dbmine.open(postgres.address, table=table, show_sql=True, **LONG) as baskets:
        log.addHandler(writer)
        try:
            always = baskets.items().to_pylist()[0]
        finally:
            log.removeHandler(writer)
    assert (always["item"], always["count"]) == ("always", baskets.summary["baskets"])
    assert postgres.query(f"SELECT count(DISTINCT basket) FROM {table}")[0][0] > always["count"] + 3


def test_a_borrowed_connection_is_left_as_it_was_found(postgres, table):
    from psycopg.rows import dict_row

    with postgres.connect(autocommit=False, row_factory=dict_row) as connection:
        with dbmine.open(connection, table=table, **LONG) as baskets:
            baskets.items()
            assert connection.info.transaction_status.name == "IDLE"
            connection.execute(f"INSERT INTO {table} VALUES (-1, 'uncommitted')")
            assert "uncommitted" in baskets.items(min_count=1)["item"].to_pylist()
        assert connection.info.transaction_status.name == "INTRANS"
        assert connection.execute("SHOW enable_nestloop").fetchone() == {"enable_nestloop": "on"}
        connection.rollback()
    assert postgres.query(f"SELECT * FROM {table} WHERE basket < 0") == []


def test_two_runs_at_once_leave_one_whole_result(postgres, table):
    schema = new_name()

    def run(_):
        with dbmine.open(postgres.address, table=table, **LONG) as baskets:
            results = baskets.mine()
            baskets.publish(results, schema)
            return results

    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(run, range(2))
    stored = dbmine.read_results(postgres.address, schema=schema)
    assert all(
        stored[name].equals(one[name]) and one[name].equals(other[name]) for name in one.rows
    )


def test_grants_survive_and_a_strangers_table_is_never_emptied(postgres, table, cli):
    role, schema = address_of_reader(postgres, table)[0], new_name()
    command = (postgres.address, "--table", table, *FLAGS, "--into", schema)
    assert cli("items", *command).status == 0
    postgres.query(f"GRANT SELECT ON {schema}.dbmine_items TO {role}")
    assert cli("items", *command).status == 0
    allowed = f"SELECT has_table_privilege('{role}', '{schema}.dbmine_items', 'SELECT')"
    assert postgres.query(allowed) == [(True,)]

    postgres.query(f"CREATE TABLE {schema}.dbmine_rules AS SELECT 1 AS mine")
    assert "is not a dbmine result" in cli("mine", *command).err
    assert postgres.query(f"SELECT * FROM {schema}.dbmine_rules") == [(1,)]
    assert postgres.query(f"SELECT command FROM {schema}.dbmine_run") == [("items",)]


def test_many_passes_reuse_their_tables(postgres, table):
    with dbmine.open(postgres.handle, table=table, tests="paper", **LONG) as baskets:
        with baskets.job("pairs", {"budget_words": 1}) as job:
            results = runs.mine(job)
            assert len(postgres.work_tables()) < 40 < results.summary["passes"]
        assert results.pairs.equals(baskets.pairs())
