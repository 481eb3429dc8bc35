import csv
import io
import os
import socket
from dataclasses import dataclass
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from dbmine.cli.process import run
from tests import daemons
from tests.reference import as_long, random_baskets
from tests.servers import DuckDB, Postgres, Spark, require


@pytest.fixture(scope="session", autouse=True)
def no_cloud():
    """Whatever the developer's own keys, a store's client finds only a closed port of ours."""
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind((daemons.LOOPBACK, 0))
        for name in [x for x in os.environ if x.startswith(("AWS_", "AZURE_", "GOOGLE_"))]:
            patch.delenv(name)
        for name, value in daemons.cloud_environment(closed.getsockname()[1]).items():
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
    pq.write_table(as_long(random_baskets(0, count=4000)), path)
    return path


@pytest.fixture(scope="session")
def postgres():
    with Postgres.started() as server:
        yield server


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    with Spark.started(tmp_path_factory.mktemp("spark")) as server:
        yield server


@pytest.fixture(
    params=["duckdb", "postgres", pytest.param("spark", marks=pytest.mark.xdist_group("spark"))]
)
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
    with daemons.fake_gcs() as server:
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
