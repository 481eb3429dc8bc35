"""`clickhouse://` addresses: the official client's HTTP side, on a stand-in for the server."""

import itertools
import signal
import threading

import clickhouse_connect
import pyarrow as pa
import pytest

import dbmine
from tests.daemons import LOOPBACK
from tests.engines.clickhouse_http import PASSWORD, Refusal, http_server
from tests.lake.tables import FLAGS, LONG, counts, lines
from tests.reference import as_long, random_baskets
from tests.servers import new_name


@pytest.fixture
def server(clickhouse):
    with http_server() as server:
        server.table = clickhouse.load(lines("tea", "jam", "tea"))
        yield server


def test_from_an_address_into_a_database_and_on_to_a_report(clickhouse, server, cli, tmp_path):
    rows, schema = as_long(random_baskets(0, count=3000)), new_name()
    source = (server.address, "--table", clickhouse.load(rows), *FLAGS)
    done = cli("pairs", *source, "--into", schema, "--show-sql", "--summary", "run.json")
    assert done.status == 0, done.err
    assert server.work_tables() == []
    stored = dbmine.read_results(server.address, schema=schema)
    with dbmine.open(rows, **LONG) as baskets:
        assert stored.pairs.equals(baskets.pairs())
    assert stored.summary["engine"] == "clickhouse"
    assert cli("report", server.address, "--schema", schema, "-o", "report.html").status == 0
    said = done.err + str(stored.summary) + "".join(x.read_text() for x in tmp_path.iterdir())
    assert "miner:***@" in said
    assert "p@ss" not in said


def test_only_labels_and_counts_leave_the_server(clickhouse, server):
    sent = []
    for count in (30_000, 300_000):
        query = (
            f"SELECT hex(number % {count // 3}) AS basket, number % 7 AS item FROM numbers({count})"
        )
        before = server.bytes_sent
        with dbmine.open(server.address, query=query, **LONG) as baskets:
            assert len(baskets.pairs()) == 21
        sent.append(server.bytes_sent - before)
    assert sent[1] < sent[0] + 2000


def test_the_password_may_be_in_the_environment_and_is_never_shown(server, monkeypatch):
    bare = server.address.replace(f":{PASSWORD}", "")
    monkeypatch.setenv("CLICKHOUSE_PASSWORD", PASSWORD)
    assert counts(bare, table=server.table) == {"tea": 2, "jam": 1}
    monkeypatch.setenv("CLICKHOUSE_PASSWORD", "wrong-one")
    for address in (bare, server.address.replace(PASSWORD, "wrong-two")):
        with pytest.raises(dbmine.RunError, match="Authentication failed") as caught:
            dbmine.open(address)
        assert "wrong-" not in str(caught.value)


def test_addresses_that_lead_nowhere(server, closed_port):
    for address in (
        f"clickhouse://miner:hunter22@{LOOPBACK}:{closed_port}/shop",
        # The server speaks no TLS, so this shows that the client does.
        server.address.replace("clickhouse:", "clickhouses:") + "?connect_timeout=1",
    ):
        with pytest.raises(dbmine.RunError, match=r"Cannot connect to .*miner:\*\*\*@.*8123"):
            dbmine.open(address)
    with pytest.raises(dbmine.RunError, match=r"shop: \[Errno \d+\] Connection refused\. Check"):
        dbmine.open(f"clickhouse://{LOOPBACK}:{closed_port}/shop")
    with pytest.raises(dbmine.UsageError, match="USER@HOST:PORT"):
        dbmine.open(f"clickhouse://{LOOPBACK}:port/shop")


def test_a_setting_in_the_address_goes_to_the_server(server):
    query = "SELECT 1 AS basket, getSetting('max_block_size') AS item"
    assert counts(f"{server.address}?max_block_size=4321", query=query) == {"4321": 1}


@pytest.mark.parametrize("has_session", [False, True])
def test_a_borrowed_client_is_left_as_it_was(server, has_session):
    login = {"host": LOOPBACK, "port": server.server_port, "username": "miner"}
    client = clickhouse_connect.get_client(
        **login, password=PASSWORD, autogenerate_session_id=has_session
    )
    before = dict(client.params)
    assert counts(client, table=server.table) == {"tea": 2, "jam": 1}
    assert (client.params, client.command("SELECT 1")) == (before, 1)
    assert sum(session is not None for _, session in server.sessions) == 1


def test_a_server_that_allows_only_short_sessions(server):
    server.most_idle_seconds = 60
    assert counts(server.address, table=server.table) == {"tea": 2, "jam": 1}


def test_a_load_balancer_that_loses_the_session(server):
    turns = itertools.cycle("ab")
    server.node = lambda _: next(turns)
    with pytest.raises(dbmine.RunError, match=r"load balancer.*--engine duckdb"):
        counts(server.address, table=server.table)
    assert counts(server.address, table=server.table, engine="duckdb") == {"tea": 2, "jam": 1}


def test_the_privileges_for_temporary_tables(server):
    def deny(body):
        if body.startswith(b"CREATE TEMPORARY") and denied in body:
            raise Refusal(497, "Not enough privileges: the grant CREATE TEMPORARY TABLE ON *.*")

    server.before, denied = deny, b"MergeTree"
    assert counts(server.address, table=server.table) == {"tea": 2, "jam": 1}
    denied = b"ENGINE"
    with pytest.raises(dbmine.RunError, match=r"refuses work tables.*--engine duckdb"):
        counts(server.address, table=server.table)


def test_an_interrupt_stops_the_query_and_drops_the_work_tables(server):
    def hang(body):
        if body.startswith(b"CREATE") and b"_labels ENGINE" in body:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            server.killed.wait(30)

    server.before = hang
    with pytest.raises(KeyboardInterrupt):
        counts(server.address, table=server.table)
    assert server.killed.is_set()
    assert server.work_tables() == []


def test_an_upload_that_the_client_sends_twice_is_not_counted_twice(server):
    def hang_up(body):
        if body.startswith(b"INSERT"):
            server.after = lambda _: None
            raise ConnectionError

    server.after = hang_up
    with pytest.raises(dbmine.RunError, match="broke during an upload"):
        counts(server.address, table=server.table)
    assert server.work_tables() == []


def test_a_stream_that_breaks_between_batches_is_an_error(server):
    def cut(body, answer):
        if not body.startswith(b'SELECT "basket" AS'):
            return answer
        pa.ipc.read_message(rest := pa.BufferReader(answer))
        return answer[: rest.tell()]

    server.cut = cut
    with pytest.raises(dbmine.RunError, match="Lost the connection to ClickHouse"):
        counts(server.address, table=server.table, engine="duckdb")
