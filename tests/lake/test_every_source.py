"""One suite for the sources that are copied: each must give the rows of a local Parquet file."""

import sqlite3
from collections import Counter
from contextlib import closing

import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest

import dbmine
from tests.lake import tables
from tests.lake.tables import LONG
from tests.reference import as_long, random_baskets

LABELS = {"i0": "tea", "i1": "Tea", "i2": "TEA", "i3": "café", "i4": "cafe", "i5": "it's 🥛"}
BASKETS = [[LABELS.get(x, x) for x in basket] for basket in random_baskets(0, count=1500)]
ROWS = as_long(BASKETS, store=["north", "North", "south"] * 500)
OPTIONS = {"tests": "paper", "alpha_independent": 0.2, "theta": 0.03, "max_body": 1}
SOURCES = {}


def source(make):
    SOURCES[make.__name__] = make


def stale(label):
    """Rows that a table's log has removed."""
    return ROWS.slice(0, 500).set_column(1, "item", pa.array([label] * 500))


@source
def s3(folder, fixture):
    pq.write_to_dataset(ROWS, folder, partition_cols=["store"])
    return fixture("s3").put_folder(folder.parent.name, folder), {}


@source
def delta(folder, fixture):
    from deltalake import DeltaTable, write_deltalake

    write_deltalake(folder, stale("overwritten"))
    write_deltalake(folder, pa.concat_tables([stale("deleted"), ROWS[:3000]]), mode="overwrite")
    DeltaTable(folder).delete("item = 'deleted'")
    rest = pa.concat_tables([ROWS[3000:4000], stale("in the vector"), ROWS[4000:]])
    vector = tables.delta_deletion_vector(range(1000, 1500))
    add = tables.delta_add(folder, rest, deletionVector=vector)
    tables.delta_commit(folder, tables.delta_protocol("deletionVectors"), add)
    return folder, {}


@source
def delta_in_s3(folder, fixture):
    return fixture("s3").put_folder(folder.parent.name, SOURCES["delta"](folder, fixture)[0]), {}


@source
def iceberg(folder, fixture):
    table = tables.iceberg_table(folder, ROWS.schema)
    table.append(pa.concat_tables([stale("deleted"), ROWS[:3000]]))
    table.delete("item = 'deleted'")
    before = {task.file.file_path for task in table.scan().plan_files()}
    table.append(pa.concat_tables([ROWS[3000:4000], stale("by position"), ROWS[4000:]]))
    (path,) = {task.file.file_path for task in table.scan().plan_files()} - before
    places = pa.table({"file_path": [path] * 500, "pos": range(1000, 1500)})
    tables.iceberg_delete_file(table, places, "POSITION_DELETES")
    return folder, {}


@source
def iceberg_in_s3(folder, fixture):
    return fixture("s3").put_folder(folder.parent.name, SOURCES["iceberg"](folder, fixture)[0]), {}


@source
def dataset(folder, fixture):
    pq.write_to_dataset(ROWS, folder, partition_cols=["store"], row_group_size=1000)
    return pyarrow.dataset.dataset(folder, partitioning="hive"), {}


@source
def sqlite(folder, fixture):
    with closing(sqlite3.connect(folder)) as connection:
        return folder, {"table": tables.load_sql(connection, ROWS)}


@source
def mariadb(folder, fixture):
    server = fixture("mariadb")
    with server.connect() as connection:
        return server.address, {"table": tables.load_sql(connection, ROWS, "%s")}


@source
def adbc_sqlite(folder, fixture):
    from adbc_driver_sqlite.dbapi import connect

    _, options = SOURCES["sqlite"](folder, fixture)
    return connect(str(folder)), options


@source
def adbc_postgres(folder, fixture):
    from adbc_driver_postgresql.dbapi import connect

    return connect(fixture("postgres").address), {"table": fixture("postgres").load(ROWS)}


@source
def psycopg2_postgres(folder, fixture):
    from psycopg2 import connect

    return connect(fixture("postgres").address), {"table": fixture("postgres").load(ROWS)}


def answers(given, **options):
    with dbmine.open(given, **LONG, **OPTIONS, **options) as baskets:
        return baskets.mine(), baskets.pairs(adjust_for="store")


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    path = tmp_path_factory.mktemp("expected") / "sales.parquet"
    pq.write_table(ROWS, path)
    return answers(path)


@pytest.mark.parametrize("name", SOURCES)
@pytest.mark.slow
def test_the_rows_of_a_local_file(name, expected, tmp_path, request):
    given, options = SOURCES[name](tmp_path / "sales", request.getfixturevalue)
    if hasattr(given, "cursor"):
        request.addfinalizer(given.close)
    results, adjusted = answers(given, **options)
    items = {row["item"]: row["count"] for row in results.items.to_pylist()}
    assert items == Counter(item for basket in BASKETS for item in basket)
    assert [x for x in results.rows if not results[x].equals(expected[0][x])] == []
    assert adjusted.equals(expected[1])
    assert results.summary["engine"] == "duckdb"
    assert any(note.startswith("Copying the needed columns") for note in results.summary["notes"])

    # With no layout, and with a query whose filter is on a column that is not mined.
    query = f"SELECT basket, item FROM {options.get('table', 'source')} WHERE store = 'south'"
    with dbmine.open(given, query=query) as baskets:
        items = {row["item"]: row["count"] for row in baskets.items().to_pylist()}
    assert items == Counter(item for basket in BASKETS[2::3] for item in basket)
