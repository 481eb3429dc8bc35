"""Sources in which SQL's idea of equal values, or of one table, is not dbmine's."""

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dbmine
from tests import daemons
from tests.lake.tables import FLAGS, LONG, counts, lines
from tests.servers import DuckDB, Postgres, new_name, require

ENGINES = [{}, {"engine": "duckdb"}]


@pytest.mark.parametrize("database", ["duckdb", "postgres", "clickhouse"], indirect=True)
def test_a_view_that_draws_at_random_is_read_once(database):
    table, view = database.load(lines(*["tea"] * 3000)), new_name()
    draw = "randCanonical()" if database.name == "clickhouse" else "random()"
    database.query(
        f"CREATE VIEW {view} AS SELECT 'k' || basket AS basket, item FROM {table} "
        f"WHERE {draw} < 0.1"
    )
    with dbmine.open(database.handle, table=view, **LONG) as baskets:
        assert baskets.items()["support"].to_pylist() == [1.0]
        assert 150 < baskets.summary["baskets"] < 450


@pytest.fixture(params=["duckdb", "postgres", "spark"])
def blind(request):
    """An engine, and its collation that ignores case."""
    if request.param == "duckdb":
        yield DuckDB(), "NOCASE"
    elif request.param == "spark":
        yield request.getfixturevalue("spark"), "UTF8_LCASE"
    else:
        require(daemons.program("initdb"), "The system's PostgreSQL")
        with daemons.full_postgres() as address:
            server = Postgres(address)
            server.query(
                "CREATE EXTENSION citext; CREATE COLLATION blind "
                "(provider = icu, locale = 'und-u-ks-level2', deterministic = false)"
            )
            yield server, "blind"


def test_a_collation_that_ignores_case(blind):
    database, collation = blind
    table = database.load(pa.table({"k": ["a", "A", "b"], "x": ["tea", "TEA", "tea"]}))
    array = {"duckdb": "list({0})", "postgres": "array_agg({0})", "spark": "collect_list({0})"}
    k, x = f"k COLLATE {collation}", f"x COLLATE {collation}"
    long = f"SELECT {k} AS basket, {x} AS item FROM {table}"
    assert len(database.query(f"SELECT DISTINCT item FROM ({long}) AS t")) == 1
    lists = f"SELECT {array[database.name].format(x)} AS x FROM {table} GROUP BY k"
    assert counts(database.handle, query=long) == {"tea": 2, "TEA": 1}
    assert counts(database.handle, query=lists, items="x") == {"tea": 2, "TEA": 1}
    if database.name == "postgres":
        citext = f"SELECT k::citext AS basket, x::citext AS item FROM {table}"
        assert counts(database.handle, query=citext) == {"tea": 2, "TEA": 1}


@pytest.mark.parametrize("engine", ENGINES)
def test_equal_numbers_are_one_value(postgres, engine):
    table = new_name()
    postgres.query(
        f"CREATE TABLE {table} AS SELECT x::numeric AS x, x::numeric(4, 2) AS price, "
        "ARRAY[x::numeric] AS xs, i % 2 AS y "
        "FROM unnest(ARRAY['1', '1.0', '2.5', '2.50']) AS x, generate_series(1, 25) AS i"
    )
    source = {"source": postgres.handle, "table": table, **engine}
    assert counts(**source, wide=True, column="x") == {"x=1": 50, "x=2.5": 50}
    assert counts(**source, basket="x", item="y") == {"0": 2, "1": 2}
    assert counts(**source, basket="y", item="price") == {"1.00": 2, "2.50": 2}
    assert counts(**source, items="xs") == {"1": 50, "2.5": 50}
    with dbmine.open(postgres.handle, table=table, **engine) as baskets:
        assert baskets.test("x", "y").select(["n", "df"]).to_pylist() == [{"n": 100, "df": 1}]


@pytest.mark.parametrize("engine", ENGINES)
def test_columns_that_differ_only_by_case(postgres, engine):
    table = postgres.load(pa.table({"Promo": [True] * 3 + [False], "promo": [False] * 3 + [True]}))
    with dbmine.open(postgres.handle, table=table, wide=True, **engine) as baskets:
        found = baskets.explain("Promo", "promo")
    assert (found.n, found.n_a, found.n_b, found.n_ab) == (4, 3, 1, 0)
    assert postgres.query(found.sql) == [(4, 3, 1, 0)]


@pytest.mark.parametrize("schema", ["main", "shop"])
def test_a_duckdb_file_that_names_its_own_catalog(cli, schema):
    with duckdb.connect("shop.duckdb") as database:
        database.execute(f"CREATE SCHEMA IF NOT EXISTS shop.{schema}")
        database.execute(f"CREATE TABLE shop.{schema}.s AS SELECT 1 AS basket, 'tea' AS item")
    by_query = ("--query", f"FROM {schema}.s")
    for what in (("--table", f"shop.{schema}.s"), ("--table", "s"), by_query):
        assert len(cli("items", "shop.duckdb", *what, *FLAGS).rows) == 1
    with duckdb.connect("shop.duckdb") as database:
        # DuckDB 2 takes no view on a schema that has its catalog's name.
        database.execute("CREATE OR REPLACE TABLE shop.main.t AS SELECT 1 AS basket, 'tea' AS item")
        database.execute('CREATE VIEW seen AS FROM "shop"."main"."t"')
    for name in ("seen", "s"):
        assert cli("items", "shop.duckdb", "--table", name, *FLAGS, "--into", "shop").status == 0
    assert len(dbmine.read_results("shop.duckdb", schema="shop").items) == 1


def test_spark_partitions_are_text(spark, tmp_path):
    rows = lines("007", "7", "7")
    pq.write_to_dataset(rows, tmp_path / "basket=x" / "sales", partition_cols=["item"])
    assert counts(spark.handle, table=f"{tmp_path}/basket=x/sales") == {"007": 1, "7": 2}


def test_what_was_cached_stays_cached(spark):
    table = spark.load(lines("tea", "jam"))
    frame = spark.handle.createDataFrame(lines("tea")).cache()
    spark.handle.catalog.cacheTable(table)
    assert (counts(frame), len(counts(spark.handle, table=table))) == ({"tea": 1}, 2)
    assert frame.storageLevel.useMemory
    assert spark.handle.catalog.isCached(table)


def test_spark_computes_a_work_table_once_and_frees_it(spark):
    from dbmine.engines.spark import SparkEngine

    engine, stored = SparkEngine(spark.handle), spark.handle.sparkContext._jsc.sc()
    now = "reflect('java.lang.System', 'nanoTime')"
    clock = f"WITH clock AS (SELECT {now} AS now) SELECT * FROM clock"
    with engine.run():
        first = engine.create("clock", clock)
        newest = max(stored.getRDDStorageInfo(), key=lambda x: x.id()).id()
        second = engine.create("clock", f"SELECT *, {now} AS later FROM {first}")
        for table in (first, second):
            again = f"WITH again AS (SELECT * FROM {table}) SELECT * FROM again"
            assert engine.fetch("read", f"SELECT * FROM {table}") == engine.fetch("read", again)
    assert not stored.getPersistentRDDs().contains(newest)


def test_a_serverless_spark(spark, monkeypatch):
    """The session is real. Only the service's refusals and its setting are put in."""
    from pyspark.errors import AnalysisException

    session = spark.handle
    table, schema = spark.load(pa.table({"items": [["tea", "jam"], ["tea"]]})), new_name()
    sql, before = session.sql, spark.query("SHOW TABLES")

    def without_caching(statement):
        if statement.startswith("CACHE"):
            raise AnalysisException("[NOT_SUPPORTED_WITH_SERVERLESS] CACHE TABLE is not supported")
        return sql(statement)

    def setting(_, name, *default):
        if name == "spark.sql.catalogImplementation":
            raise AnalysisException("[CONFIG_NOT_AVAILABLE]")
        return "auto" if name == "spark.sql.shuffle.partitions" else get(_, name, *default)

    get = type(session.conf).get
    monkeypatch.setattr(session, "sql", without_caching)
    monkeypatch.setattr(type(session.conf), "get", setting)
    with dbmine.open(session, table=table, items="items") as baskets:
        baskets.publish(baskets.run("items"), schema)
    assert sorted(spark.query(f"SELECT item, count FROM {schema}.dbmine_items")) == [
        ("jam", 1),
        ("tea", 2),
    ]
    assert spark.query("SHOW TABLES") == before
