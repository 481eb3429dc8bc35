import csv
import io
import os
import signal
import socket
from dataclasses import dataclass
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from dbmine.cli.process import run
from tests import daemons
from tests.reference import as_long, random_baskets
from tests.servers import ClickHouse, DuckDB, Postgres, Spark, require

# The fixtures that start a server, the costliest first, by the word that a parameter uses for each.
SERVERS = {
    "spark": "spark",
    "clickhouse": "clickhouse",
    "s3": "s3_server",
    "az": "az_server",
    "gs": "gs_server",
    "mariadb": "mariadb",
    "postgres": "postgres",
}


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="No servers, public data or slow tests.")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    mark_servers(items)
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=[item for item in items if not is_quick(item)])
        items[:] = filter(is_quick, items)


def is_quick(item):
    marks = {mark.name for mark in item.iter_markers()}
    return marks.isdisjoint({"server", "slow"}) and "data" not in item.fixturenames


def mark_servers(items):
    """Mark the tests that need a server: by a fixture, or by a parameter that names one."""
    for item in items:
        values = item.callspec.params.values() if hasattr(item, "callspec") else ()
        words = {word for x in values if isinstance(x, str) for word in x.split("_")}
        used = [x for x, fixture in SERVERS.items() if x in words or fixture in item.fixturenames]
        if used:
            item.add_marker("server")
        # One worker takes a server's tests, so that it starts once. PostgreSQL starts quickly.
        if used and used[0] != "postgres":
            item.add_marker(pytest.mark.xdist_group(used[0]))


@pytest.fixture(autouse=True)
def no_unmarked_server(request):
    yield
    used = set(request.fixturenames) & set(SERVERS.values())
    assert not used or request.node.get_closest_marker("server"), f"Name {used} in a parameter."


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_interrupts():
    """A shell's background job starts with SIGINT ignored, and some tests send it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def closed_port():
    """A port of ours on which nothing listens."""
    with socket.socket() as closed:
        closed.bind((daemons.LOOPBACK, 0))
        yield closed.getsockname()[1]


@pytest.fixture(scope="session", autouse=True)
def no_cloud(closed_port):
    """Whatever the developer's own keys, a store's client finds only a closed port."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [x for x in os.environ if x.startswith(("AWS_", "AZURE_", "GOOGLE_"))]:
            patch.delenv(name)
        for name, value in daemons.cloud_environment(closed_port).items():
            patch.setenv(name, value)
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets; tests that need it skip without it."""
    folder = os.environ.get("DBMINE_TEST_DATA")
    if not folder:
        pytest.skip("DBMINE_TEST_DATA is not set")
    return Path(folder).absolute()


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.status == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out, newline="")))


@pytest.fixture
def cli(capsysbinary, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DBMINE_SOURCE", raising=False)

    def call(*arguments):
        status = run([str(each) for each in arguments])
        out, err = capsysbinary.readouterr()
        return Outcome(status, out.decode(), err.decode())

    return call


@pytest.fixture
def sales(tmp_path):
    """A Parquet file of sales lines that has findings of every kind."""
    path = tmp_path / "sales.parquet"
    pq.write_table(as_long(random_baskets(1, count=4000)), path)
    return path


@pytest.fixture(scope="session")
def postgres():
    with Postgres.started() as server:
        server.query("ALTER SYSTEM SET fsync = off")
        server.query("SELECT pg_reload_conf()")
        yield server


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    # On small tables, compiling and planning cost far more than the queries. A heap that starts
    # large is collected less often.
    settings = {
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Xms1500m "
        "-Xmn700m -XX:MetaspaceSize=512m",
        "spark.sql.adaptive.enabled": "false",
        "spark.sql.codegen.wholeStage": "false",
        "spark.sql.codegen.factoryMode": "NO_CODEGEN",
        "spark.sql.ui.explainMode": "simple",
        "spark.sql.maxPlanStringLength": "100",
        "spark.log.level": "ERROR",
    }
    with Spark.started(tmp_path_factory.mktemp("spark"), settings) as server:
        yield server


@pytest.fixture(scope="session")
def clickhouse():
    with ClickHouse.started() as engine:
        yield engine


@pytest.fixture(params=["duckdb", "postgres", "spark", "clickhouse"])
def database(request):
    """Each engine in turn."""
    return DuckDB() if request.param == "duckdb" else request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def mariadb():
    require(daemons.program("mariadbd"), "MariaDB")
    with daemons.mariadb() as server:
        yield server


@pytest.fixture(scope="session")
def s3_server():
    with daemons.seaweedfs() as server:
        yield server


@pytest.fixture(scope="session")
def gs_server():
    with daemons.gcs_emulator() as server:
        yield server


@pytest.fixture(scope="session")
def az_server():
    require(daemons.program("azurite-blob"), "Azurite")
    with daemons.azurite() as server:
        yield server


@pytest.fixture
def use_port(monkeypatch):
    """Points the stores' clients at a port."""

    def point(port):
        for name, value in daemons.cloud_environment(port).items():
            monkeypatch.setenv(name, value)

    return point


@pytest.fixture
def s3(s3_server, use_port):
    use_port(s3_server.port)
    return s3_server


@pytest.fixture(params=["s3", "gs", "az"])
def store(request, use_port):
    """Each object store in turn."""
    server = request.getfixturevalue(f"{request.param}_server")
    use_port(server.port)
    return server
