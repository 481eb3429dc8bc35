"""What format version 1 stored opens, reports and can be written over.

The release that had that format wrote the files in version1/, by `dbmine mine --config job.toml`
on `sales()`. postgres.sql is a dump of what it published.
"""

import gzip
import json
import shutil
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
import pytest

import dbmine
from dbmine.output.schemas import TABLES
from tests.reference import as_long, random_baskets
from tests.servers import new_name

STORED = Path(__file__).parent / "version1"
OLD = {path.stem: pq.read_table(path) for path in (STORED / "results").iterdir()}
RUN = OLD.pop("dbmine_run")
OPTIONS = json.loads(RUN["options"][0].as_py())
JOB = ("--config", STORED / "job.toml")


def sales():
    return as_long(random_baskets(0, count=4000, awkward=False))


@pytest.fixture
def old(cli):
    """The working directory, with the job's source and both forms of its results."""
    pq.write_table(sales(), "sales.parquet")
    shutil.copytree(STORED / "results", "results")
    Path("results.duckdb").write_bytes(gzip.decompress((STORED / "results.duckdb.gz").read_bytes()))


@pytest.fixture
def schema(database, old):
    """A schema that holds the old results."""
    name = new_name()
    if database.name == "postgres":
        database.query((STORED / "postgres.sql").read_text().replace("version1", name))
        return name
    database.query(f"CREATE SCHEMA {name}")
    for table, rows in {**OLD, "run": RUN}.items():
        if database.name == "spark":
            database.handle.createDataFrame(rows).write.saveAsTable(f"{name}.dbmine_{table}")
        else:
            database.handle.from_arrow(rows).create(f"{name}.dbmine_{table}")
    return name


def assert_old(stored):
    assert stored.summary["format_version"] == 1
    assert stored.summary["options"].items() >= OPTIONS.items()
    assert set(stored.rows) == set(OLD)
    for name, rows in OLD.items():
        assert len(rows)
        assert stored[name].schema == TABLES[name].schema
        assert stored[name].select(rows.column_names).to_pylist() == rows.to_pylist()
    assert set(stored.arrows["stability"].to_pylist()) == {None}
    assert set(stored.confounders["significant"].to_pylist()) == {None}


@pytest.mark.parametrize("location", ["results", "results.duckdb"])
def test_they_open_and_report(cli, old, location):
    stored = dbmine.read_results(location)
    assert_old(stored)
    assert OLD["arrows"]["cause"][0].as_py() in repr(stored)
    assert "<table" in stored._repr_html_()
    done = cli("report", location, "-o", "report.html")
    assert done.status == 0, done.err
    assert "sales.parquet" in Path("report.html").read_text()
    stored.write("copy.duckdb")
    assert_old(dbmine.read_results("copy.duckdb"))


@pytest.mark.parametrize("location", ["results", "results.duckdb"])
def test_the_job_file_writes_over_them_a_table_at_a_time(cli, old, location):
    assert cli("items", *JOB, "-o", location).status == 0
    assert list(dbmine.read_results(location).rows) == ["items"]
    assert cli("mine", *JOB, "-o", location).status == 0
    stored = dbmine.read_results(location)
    assert (stored.summary["format_version"], "links" in stored.rows) == (2, True)
    assert stored.pairs.select(OLD["pairs"].column_names).equals(OLD["pairs"])


def test_views_in_a_duckdb_file_stay(cli, old):
    with duckdb.connect("results.duckdb") as database:
        database.execute("CREATE VIEW seen AS SELECT * FROM dbmine_arrows")
        database.execute("CREATE VIEW runs AS SELECT * FROM dbmine_run")
        database.execute("CREATE INDEX by_cause ON dbmine_arrows (cause)")
    assert cli("mine", *JOB, "--top", 2, "-o", "results.duckdb").status == 0
    with duckdb.connect("results.duckdb") as database:
        assert len(database.sql("FROM seen").fetchall()) == 2
        assert database.sql("SELECT format_version FROM runs").fetchall() == [(2,)]


def test_a_view_that_new_columns_would_break_is_named(cli, old):
    with duckdb.connect("results.duckdb") as database:
        database.execute("CREATE TABLE archive AS FROM dbmine_arrows")
        database.execute("CREATE VIEW history AS FROM archive UNION ALL FROM dbmine_arrows")
    done = cli("mine", *JOB, "-o", "results.duckdb")
    assert (done.status, '"history"' in done.err) == (1, True)
    assert_old(dbmine.read_results("results.duckdb"))
    with duckdb.connect("results.duckdb") as database:
        assert len(database.sql("FROM history").fetchall()) == 2 * len(OLD["arrows"])


def test_publishing_upgrades_a_schema_under_its_views(database, schema):
    assert_old(dbmine.read_results(database.handle, schema=schema))
    database.query(f"CREATE VIEW {schema}.seen AS SELECT * FROM {schema}.dbmine_arrows")
    with dbmine.open(database.handle, table=database.load(sales()), **OPTIONS) as baskets:
        baskets.publish(baskets.run("items"), schema)
        assert len(database.query(f"SELECT * FROM {schema}.seen")) == len(OLD["arrows"])
        results = baskets.run("arrows", top=2)
        baskets.publish(results, schema)
    stored = dbmine.read_results(database.handle, schema=schema)
    assert (stored.summary, stored.arrows) == (results.summary, results.arrows)
    assert len(database.query(f"SELECT * FROM {schema}.seen")) == 2


@pytest.mark.parametrize("database", ["duckdb", "postgres"], indirect=True)
def test_a_refused_run_leaves_them_in_their_format(database, schema):
    with dbmine.open(database.handle, table=database.load(sales()), **OPTIONS) as baskets:
        results = baskets.mine()
        database.query(f"ALTER TABLE {schema}.dbmine_rules RENAME head TO mine")
        with pytest.raises(dbmine.RunError, match="is not a dbmine result: it lacks 'head'"):
            baskets.publish(results, schema)
    database.query(f"ALTER TABLE {schema}.dbmine_rules RENAME mine TO head")
    assert_old(dbmine.read_results(database.handle, schema=schema))
    row = database.query(f"SELECT * FROM {schema}.dbmine_arrows")[0]
    assert len(row) == OLD["arrows"].num_columns
