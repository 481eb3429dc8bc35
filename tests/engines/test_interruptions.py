"""A run that is killed at any point leaves the previous result whole, and the next run works."""

import resource
import signal
import subprocess
import sys
import threading
import time

import duckdb
import pyarrow.parquet as pq
import pytest

import dbmine
from tests.servers import new_name

pytestmark = pytest.mark.slow

FLAGS = ("--basket", "basket", "--item", "item")
# Two scans, so that a thread other than the main one is sure to have an endless task.
SCANS = "(FROM range(1e12::BIGINT) UNION ALL FROM range(2e12::BIGINT)) AS t(i)"
SLOW_QUERY = f"SELECT sum(hash(i)) AS basket, 1 AS item FROM {SCANS}"


def start(*arguments, **settings):
    command = [sys.executable, "-m", "dbmine", "mine", *map(str, arguments), *FLAGS, "--show-sql"]
    return subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **settings
    )


def read_until(process, text):
    assert any(text in line for line in process.stderr), f"the run never reached {text!r}"


def finish(process):
    said = process.communicate(timeout=60)[1]
    assert "Traceback" not in said
    return process.returncode, said


def whole_result(location, **where):
    """The stored result's `--top`, once its tables are seen to agree with its summary."""
    stored = dbmine.read_results(location, **where)
    assert {name: len(stored[name]) for name in stored.rows} == stored.summary["rows"]
    return stored.summary["options"].get("top")


def wait_for(postgres, sql):
    for _ in range(600):
        if rows := postgres.query(sql):
            return rows
        time.sleep(0.05)
    pytest.fail(f"nothing came of {sql}")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize(
    ("destination", "point"),
    [
        ("out.duckdb", "-- count pairs"),
        ("out.duckdb", "dbmine_ccc BY NAME"),
        ("out", "-- count itemsets"),
    ],
)
def test_a_killed_run_and_local_results(cli, sales, tmp_path, number, destination, point):
    assert cli("mine", sales, *FLAGS, "--top", 2, "-o", destination).status == 0
    process = start(sales, "-o", destination, "--temp-dir", tmp_path)
    read_until(process, point)
    process.send_signal(number)
    status, _ = finish(process)
    # The signal may come too late to stop the run, but never leaves a mixture.
    assert whole_result(destination) in ((2, None) if "BY NAME" in point else (2,))
    assert status in (143, -number, 0)
    if number == signal.SIGTERM:
        assert not [*tmp_path.glob("dbmine-*"), *tmp_path.glob(".*.tmp")]
    assert cli("mine", sales, *FLAGS, "-o", destination).status == 0
    assert whole_result(destination) is None


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_cancels_a_running_duckdb_query(sales, tmp_path, number):
    process = start(sales, "--query", SLOW_QUERY, "--temp-dir", tmp_path)
    read_until(process, "-- source")
    time.sleep(0.5)
    process.send_signal(number)
    status, said = finish(process)
    assert (status, "Stopped by a signal" in said) == (128 + number, True)
    assert not list(tmp_path.glob("dbmine-*"))


def test_ctrl_c_cancels_a_query_in_python_and_keeps_the_connection():
    connection, handler = duckdb.connect(config={"threads": 2}), signal.getsignal(signal.SIGINT)
    done, hung = threading.Event(), threading.Event()

    def press():
        time.sleep(0.5)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        if not done.wait(30):
            hung.set()
            connection.interrupt()

    with dbmine.open(connection, query=SLOW_QUERY, basket="basket", item="item") as baskets:
        threading.Thread(target=press).start()
        with pytest.raises(KeyboardInterrupt):
            baskets.items()
    done.set()
    assert not hung.is_set()
    assert connection.sql("SELECT 1").fetchall() == [(1,)]
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize("how", ["SIGTERM", "SIGKILL", "backend"])
@pytest.mark.parametrize("point", ["staging", "dbmine_arrows", "dbmine_run"])
def test_a_killed_run_on_postgres(postgres, cli, sales, how, point):
    table, schema = postgres.load(pq.read_table(sales)), new_name()
    command = (postgres.address, "--table", table, "--into", schema)
    assert cli("mine", *command, *FLAGS, "--top", 2).status == 0
    with postgres.connect(autocommit=False) as blocker:
        # The run is held at this point by a lock, so the kill cannot miss it.
        blocker.execute(
            f"LOCK TABLE {schema}.{point.replace('staging', 'dbmine_run')} IN SHARE MODE"
        )
        if point == "staging":
            slow = f"SELECT * FROM {table} WHERE (SELECT pg_sleep(600)) IS NOT NULL"
            command = (postgres.address, "--query", slow, "--into", schema)
        process = start(*command)
        read_until(process, "-- source" if point == "staging" else "-- into")
        ours = "FROM pg_stat_activity WHERE application_name = 'dbmine'"
        ((backend,),) = wait_for(
            postgres, f"SELECT pid {ours} AND wait_event IN ('relation', 'PgSleep')"
        )
        if how == "backend":
            postgres.query(f"SELECT pg_terminate_backend({backend})")
        else:
            process.send_signal(getattr(signal, how))
        status, said = finish(process)
        wait_for(postgres, f"SELECT 1 WHERE NOT EXISTS (SELECT {ours})")
    assert status == {"SIGTERM": 143, "SIGKILL": -9, "backend": 1}[how]
    assert ("Lost the connection" in said) == (how == "backend")
    assert whole_result(postgres.address, schema=schema) == 2
    assert postgres.work_tables() == []
    assert cli("mine", postgres.address, "--table", table, "--into", schema, *FLAGS).status == 0
    assert whole_result(postgres.address, schema=schema) is None


@pytest.mark.parametrize("destination", ["out", "out.duckdb"])
def test_a_full_disk(cli, sales, destination):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))

    assert cli("mine", sales, *FLAGS, "--top", 2, "-o", destination).status == 0
    status, said = finish(start(sales, "-o", destination, preexec_fn=limit_files))
    assert (status, "File too large" in said.splitlines()[-1]) == (1, True)
    assert whole_result(destination) == 2


def test_a_locked_duckdb_file(cli, sales):
    assert cli("mine", sales, *FLAGS, "--top", 2, "-o", "out.duckdb").status == 0
    with duckdb.connect("out.duckdb"):
        status, said = finish(start(sales, "-o", "out.duckdb"))
    assert (status, "has it locked" in said) == (1, True)
    assert whole_result("out.duckdb") == 2


def test_a_closed_pipe_ends_quietly(sales):
    command = [sys.executable, "-m", "dbmine", "rules", sales, *FLAGS, "--quiet"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
