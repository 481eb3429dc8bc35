import csv
import io
import os
from dataclasses import dataclass
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from dbmine.cli.process import run
from tests.reference import as_long, random_baskets
from tests.servers import DuckDB, Postgres, Spark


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
