"""Object stores as source and destination, and their failures."""

import gzip
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import dbmine
from tests import daemons
from tests.lake import tables
from tests.lake.tables import FLAGS, LONG, counts, lines, parquet_bytes
from tests.relay import Relay
from tests.servers import new_name

TEA = parquet_bytes(lines("tea", "jam"))


@pytest.fixture
def key():
    return new_name()


@pytest.fixture
def relay(s3, use_port, monkeypatch):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "2")
    with Relay(s3.port) as started:
        use_port(started.port)
        yield started


@pytest.fixture
def large(s3, key):
    """The columns that are mined take about 0.5 MB, and the other one 4 MB."""
    random = np.random.default_rng(0)
    rows = {"basket": random.integers(2**40, size=50_000), "item": random.integers(3, size=50_000)}
    rows["unused"] = [random.bytes(80) for _ in range(50_000)]
    return s3.put(f"{key}/sales.parquet", parquet_bytes(pa.table(rows)))


def assert_no_settings(text, port):
    settings = (daemons.AWS_KEY, daemons.AWS_SECRET, daemons.AWS_REGION, daemons.AZURE_KEY)
    assert [x for x in (*settings, daemons.LOOPBACK, f":{port}") if x in text] == []


def test_files_globs_and_folders(store, key):
    store.put(f"{key}/day=03/a [1].parquet", TEA)
    store.put(f"{key}/day=3/000000_0", TEA)
    store.put(f"{key}/_temporary/day=3/b.parquet", parquet_bytes(lines("uncommitted")))
    store.put(f"{key}/_SUCCESS", b"")
    for whole in (key, f"{key}/", f"{key}/*", f"{key}/**/*"):
        assert counts(store.address(whole), item="day") == {"03": 2, "3": 2}
    for one in (f"{key}/day=03/a [1].parquet", f"{key}/**/*.parquet", f"{key}/day=3"):
        assert counts(store.address(one)) == {"tea": 1, "jam": 1}


def test_results_go_there_and_come_back(cli, store, key, sales):
    source = store.put(f"{key}/sales.parquet", sales.read_bytes())
    out, report, summary = (store.address(f"{key}/{x}") for x in ("out", "r.html", "run.json"))
    # Deleting a draft is slow on Azurite, so there the run has one table.
    command = ("pairs" if store.scheme == "az" else "mine", source, *FLAGS, "-o", out)
    assert cli(*command, "--top", 3).status == 0
    done = cli(*command, "--top", 2, "--show-sql", "--report", report, "--summary", summary)
    assert done.status == 0, done.err
    stored = dbmine.read_results(out)
    assert stored.summary == json.loads(store.get(f"{key}/run.json"))
    assert len(stored.pairs) == 2
    assert store.names(f"{key}/out") == sorted(f"{x}.parquet" for x in (*stored.rows, "dbmine_run"))
    assert b"<html" in store.get(f"{key}/r.html")
    assert_no_settings(done.out + done.err + json.dumps(stored.summary), store.port)
    assert cli("report", out, "-o", "local.html").status == 0
    assert "is the input" in cli("items", source, *FLAGS, "-o", source).err


@pytest.mark.parametrize("store", ["gs", "az"], indirect=True)
def test_table_formats_beyond_s3(store, key, tmp_path):
    from deltalake import write_deltalake

    tables.iceberg_table(tmp_path / "ice", lines("tea").schema).append(lines("tea"))
    write_deltalake(tmp_path / "delta", lines("jam"))
    folder = store.put_folder(key, tmp_path)
    assert counts(f"{folder}/ice") == {"tea": 1}
    if store.scheme == "az":
        assert counts(f"{folder}/delta") == {"jam": 1}


def test_text_files_and_databases(cli, s3, key):
    s3.put(f"{key}/day=1/a.csv.gz", gzip.compress(b"basket,item\n1,tea\n"))
    s3.put(f"{key}/day=2/a.csv.gz", gzip.compress(b"basket,item\n2,tea\n"))
    assert counts(s3.address(key), item="day") == {"1": 1, "2": 1}
    database, table = s3.address(f"{key}-results.duckdb"), s3.address(f"{key}-items.csv")
    for command, destination in (("items", table), ("items", database), ("pairs", database)):
        assert cli(command, s3.address(key), *FLAGS, "-o", destination).status == 0
    header = b"item,count,support,code,first_sold,last_sold,follows"
    assert s3.get(f"{key}-items.csv") == header + b"\ntea,2,1,,,,\n"
    assert counts(database, table="dbmine_items", basket="count") == {"tea": 1}
    broken = s3.put(f"{key}/broken.xlsx", b"no workbook")
    assert f"{broken} is corrupt" in cli("items", broken).err


def test_only_the_needed_columns_are_fetched_and_only_once(relay, large):
    with dbmine.open(large, **LONG) as baskets:
        assert baskets.mine().summary["baskets"] == 50_000
    assert 300_000 < relay.received < 800_000


def test_threads_that_read_one_object_at_once(s3, key):
    items = np.random.default_rng(0).integers(50, size=400_000)
    rows = pa.table({"basket": np.arange(len(items)), "item": items})
    source = s3.put(f"{key}/sales.parquet", parquet_bytes(rows, row_group_size=10_000))
    expected = {str(item): count for item, count in enumerate(np.bincount(items))}
    assert counts(source, threads=4, memory="1GB") == expected


@pytest.mark.parametrize("store", ["s3", "az"], indirect=True)
@pytest.mark.parametrize("side", ["source", "destination"])
def test_a_wrong_key(cli, store, key, sales, monkeypatch, side):
    source = store.put(f"{key}/sales.parquet", TEA)
    connection = daemons.cloud_environment(store.port)["AZURE_STORAGE_CONNECTION_STRING"]
    wrong = connection.replace(daemons.AZURE_KEY, "d3Jvbmcta2V5")
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", wrong)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "d3Jvbmcta2V5")
    arguments = [source] if side == "source" else [sales, "-o", store.address(key)]
    done = cli("items", *arguments, *FLAGS)
    assert (done.status, "The store refuses" in done.err) == (3 if side == "source" else 1, True)
    assert "d3Jvbmcta2V5" not in done.err
    assert "baskets" not in done.err
    assert_no_settings(done.err, store.port)


def test_a_missing_bucket_or_object(cli, store, sales):
    nowhere = f"{store.scheme}://nowhere/sales"
    for arguments in ([nowhere], [f"{nowhere}.parquet"], [sales, "-o", nowhere]):
        done = cli("items", *arguments, *FLAGS)
        assert (done.status, "There is no bucket" in done.err) == (3, True), done.err
    assert "No object matches" in cli("items", store.address("nothing/*.parquet")).err


def test_keys_in_an_address_are_refused_unseen(cli):
    done = cli("items", "s3://name:hunter22@lake/sales.parquet")
    assert (done.status, "hunter22" in done.err, "environment" in done.err) == (2, False, True)


@pytest.mark.parametrize("fate", ["vanished", "was replaced"])
def test_an_object_that_changes_under_the_run(s3, key, fate):
    s3.put(f"{key}/a.parquet", TEA)
    s3.put(f"{key}/b.parquet", TEA)
    with dbmine.open(s3.address(key), **LONG) as baskets:
        if fate == "vanished":
            s3.files.delete_file(f"{daemons.BUCKET}/{key}/b.parquet")
        else:
            s3.put(f"{key}/b.parquet", parquet_bytes(lines("tea", "jam", "oats")))
        with pytest.raises(dbmine.RunError, match=f"b.parquet {fate} while"):
            baskets.items()


def test_a_connection_that_drops_once_is_retried(relay, large):
    relay.drop(after=200_000, times=1)
    assert sum(counts(large).values()) == 50_000
    assert relay.dropped == 1


@pytest.mark.parametrize("way", ["reading", "writing"])
def test_a_connection_that_keeps_dropping_leaves_the_old_results(cli, s3, key, relay, large, way):
    command = ("items", large, "-o", s3.address(f"{key}/out"), "--min-count", 1)
    assert cli(*command, *FLAGS).status == 0
    relay.drop(after=200_000, times=100, uploads=way == "writing")
    done = cli(*command, "--basket", "item", "--item", "basket")
    assert (done.status, "Check the network" in done.err) == (1, True), done.err
    assert 2 <= relay.dropped <= 10
    assert_no_settings(done.err, relay.port)
    relay.drop(0, 0)
    assert len(dbmine.read_results(s3.address(f"{key}/out")).items) == 3


def test_a_folder_without_its_run_is_not_whole(cli, s3, key, sales):
    assert cli("items", sales, *FLAGS, "-o", s3.address(key)).status == 0
    s3.files.delete_file(f"{daemons.BUCKET}/{key}/dbmine_run.parquet")
    with pytest.raises(dbmine.InputError, match="no whole results"):
        dbmine.read_results(s3.address(key))
    s3.put(f"{key}/links.parquet", TEA)
    assert "is not a dbmine result" in cli("mine", sales, *FLAGS, "-o", s3.address(key)).err


@pytest.mark.parametrize(
    ("library", "name"),
    [("fsspec", "cloud"), ("deltalake", "delta"), ("pyiceberg", "iceberg"), ("pymysql", "mysql")],
)
def test_a_missing_extra_gets_its_line(s3, key, tmp_path, closed_port, library, name):
    tables.delta_commit(tmp_path)
    source = {
        "cloud": s3.put(f"{key}/sales.parquet", TEA),
        "delta": tmp_path,
        "iceberg": Path("v1.metadata.json"),
        "mysql": f"mysql://miner@{daemons.LOOPBACK}:{closed_port}/shop",
    }[name]
    program = f"import sys; sys.modules['{library}'] = None; import dbmine.cli; dbmine.cli.main()"
    command = [sys.executable, "-c", program, "items", source]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, f"pip install '.[{name}]'" in done.stderr) == (2, True), done.stderr
