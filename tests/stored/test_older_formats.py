"""What format versions 1 and 2 stored opens, reports and can be written over.

The release that had each format wrote the files in its folder, by `dbmine mine --config job.toml`
on `sales()`. postgres.sql is a dump of what it published, and columns/ a wide table's links.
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


class Stored:
    """The files of one format version."""

    def __init__(self, version):
        self.version, self.folder = version, Path(__file__).parent / f"version{version}"
        self.tables = {x.stem: pq.read_table(x) for x in (self.folder / "results").iterdir()}
        self.run = self.tables.pop("dbmine_run")
        self.options = json.loads(self.run["options"][0].as_py())
        self.job = ("--config", self.folder / "job.toml")

    def assert_read_as(self, read):
        assert read.summary["format_version"] == self.version
        assert read.summary["options"].items() >= self.options.items()
        assert set(read.rows) == set(self.tables)
        for name, rows in self.tables.items():
            assert len(rows)
            assert read[name].schema == TABLES[name].schema
            assert read[name].column_names[: rows.num_columns] == rows.column_names
            assert read[name].select(rows.column_names).to_pylist() == rows.to_pylist()
            assert all(x.null_count == len(rows) for x in read[name].columns[rows.num_columns :])


def sales():
    return as_long(random_baskets(0, count=4000, awkward=False))


@pytest.fixture(params=[1, 2])
def old(cli, request):
    """The working directory, with the job's source and both forms of its results."""
    old = Stored(request.param)
    pq.write_table(sales(), "sales.parquet")
    shutil.copytree(old.folder / "results", "results")
    Path("results.duckdb").write_bytes(
        gzip.decompress((old.folder / "results.duckdb.gz").read_bytes())
    )
    return old


@pytest.fixture
def schema(database, old):
    """A schema that holds the old results."""
    name = new_name()
    if database.name == "postgres":
        database.query((old.folder / "postgres.sql").read_text().replace(old.folder.name, name))
        return name
    database.query(f"CREATE SCHEMA {name}")
    for table, rows in {**old.tables, "run": old.run}.items():
        if database.name == "spark":
            database.handle.createDataFrame(rows).write.saveAsTable(f"{name}.dbmine_{table}")
        else:
            database.handle.from_arrow(rows).create(f"{name}.dbmine_{table}")
    return name


@pytest.mark.parametrize("location", ["results", "results.duckdb"])
def test_they_open_and_report(cli, old, location):
    stored = dbmine.read_results(location)
    old.assert_read_as(stored)
    assert old.tables["arrows"]["cause"][0].as_py() in repr(stored)
    assert "<table" in stored._repr_html_()
    done = cli("report", location, "-o", "report.html")
    assert done.status == 0, done.err
    assert "sales.parquet" in Path("report.html").read_text()
    stored.write("copy.duckdb")
    old.assert_read_as(dbmine.read_results("copy.duckdb"))


@pytest.mark.parametrize("location", ["results", "results.duckdb"])
def test_the_job_file_writes_over_them_a_table_at_a_time(cli, old, location):
    assert cli("items", *old.job, "-o", location).status == 0
    assert list(dbmine.read_results(location).rows) == ["items"]
    assert cli("mine", *old.job, "-o", location).status == 0
    stored = dbmine.read_results(location)
    assert (stored.summary["format_version"], "links" in stored.rows) == (3, True)
    assert stored.pairs.select(old.tables["pairs"].column_names).equals(old.tables["pairs"])


def test_views_in_a_duckdb_file_stay(cli, old):
    with duckdb.connect("results.duckdb") as database:
        database.execute("CREATE VIEW seen AS SELECT * FROM dbmine_arrows")
        database.execute("CREATE VIEW runs AS SELECT * FROM dbmine_run")
        database.execute("CREATE INDEX by_cause ON dbmine_arrows (cause)")
    assert cli("mine", *old.job, "--top", 2, "-o", "results.duckdb").status == 0
    with duckdb.connect("results.duckdb") as database:
        assert len(database.sql("FROM seen").fetchall()) == 2
        assert database.sql("SELECT format_version FROM runs").fetchall() == [(3,)]


def test_a_view_that_new_columns_would_break_is_named(cli, old):
    with duckdb.connect("results.duckdb") as database:
        database.execute("CREATE TABLE archive AS FROM dbmine_arrows")
        database.execute("CREATE VIEW history AS FROM archive UNION ALL FROM dbmine_arrows")
    done = cli("mine", *old.job, "-o", "results.duckdb")
    assert (done.status, '"history"' in done.err) == (1, True)
    old.assert_read_as(dbmine.read_results("results.duckdb"))
    with duckdb.connect("results.duckdb") as database:
        assert len(database.sql("FROM history").fetchall()) == 2 * len(old.tables["arrows"])


@pytest.mark.parametrize(
    ("database", "old"),
    [("duckdb", 1), ("duckdb", 2), ("postgres", 1), ("postgres", 2), ("spark", 1)],
    indirect=True,
)
def test_publishing_upgrades_a_schema_under_its_views(database, old, schema):
    old.assert_read_as(dbmine.read_results(database.handle, schema=schema))
    database.query(f"CREATE VIEW {schema}.seen AS SELECT * FROM {schema}.dbmine_arrows")
    with dbmine.open(database.handle, table=database.load(sales()), **old.options) as baskets:
        baskets.publish(baskets.run("items"), schema)
        assert len(database.query(f"SELECT * FROM {schema}.seen")) == len(old.tables["arrows"])
        results = baskets.run("arrows", top=2)
        baskets.publish(results, schema)
    stored = dbmine.read_results(database.handle, schema=schema)
    assert (stored.summary, stored.arrows) == (results.summary, results.arrows)
    assert len(database.query(f"SELECT * FROM {schema}.seen")) == 2


@pytest.mark.parametrize("database", ["duckdb", "postgres"], indirect=True)
def test_a_refused_run_leaves_them_in_their_format(database, old, schema):
    with dbmine.open(database.handle, table=database.load(sales()), **old.options) as baskets:
        results = baskets.mine()
        database.query(f"ALTER TABLE {schema}.dbmine_rules RENAME head TO mine")
        with pytest.raises(dbmine.RunError, match="is not a dbmine result: it lacks 'head'"):
            baskets.publish(results, schema)
    database.query(f"ALTER TABLE {schema}.dbmine_rules RENAME mine TO head")
    old.assert_read_as(dbmine.read_results(database.handle, schema=schema))
    row = database.query(f"SELECT * FROM {schema}.dbmine_arrows")[0]
    assert len(row) == old.tables["arrows"].num_columns


@pytest.mark.parametrize("old", [2], indirect=True)
@pytest.mark.parametrize("database", ["duckdb", "postgres"], indirect=True)
def test_links_gain_their_columns_and_effects_joins_them(database, old, schema):
    with dbmine.open(database.handle, table=database.load(sales()), **old.options) as baskets:
        results = baskets.mine(outcome="i3")
        baskets.publish(results, schema)
    stored = dbmine.read_results(database.handle, schema=schema)
    assert len(stored.effects)
    assert (stored.links, stored.effects) == (results.links, results.effects)


def test_old_links_between_columns_offer_no_plain_rate_as_an_effect(cli):
    stored = dbmine.read_results(Path(__file__).parent / "version2" / "columns")
    assert stored.links["direction"].to_pylist() == ["a->b", "a->b"]
    stored.report("report.html")
    assert Path("report.html").read_text().count('"unadjusted, ') >= 2
