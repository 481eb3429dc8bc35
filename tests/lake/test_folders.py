"""Which files a folder or glob means, and what their folders' names say."""

import json
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dbmine
from tests.lake.tables import LONG, counts, lines
from tests.servers import new_name


def write(path, rows):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(rows, path)


@pytest.fixture(autouse=True)
def in_an_empty_folder(cli):
    pass


@pytest.mark.parametrize("source", ["lake", "lake/**/*.parquet", "lake/*", "lake/**", "l*/**/*"])
def test_uncommitted_files_are_skipped(source):
    write("lake/day=1/a.parquet", lines("tea", "jam"))
    write("lake/_temporary/0/day=1/b.parquet", lines("uncommitted"))
    write("lake/.hive-staging/c.parquet", lines("uncommitted"))
    assert counts(source) == {"tea": 1, "jam": 1}


def test_a_hidden_folder_is_read_where_it_is_named():
    write("lake/x/_raw/a.parquet", lines("tea"))
    assert counts("lake/x/_raw") == counts("lake/*/_raw/*.parquet") == {"tea": 1}


@pytest.mark.parametrize("source", ["lake", "lake/*", "lake/**/*"])
def test_linked_partitions_and_files_without_a_suffix_are_read_once(source):
    write("lake/day=1/a.parquet", lines("tea"))
    write("lake/day=1/000000_0", lines("jam"))
    write("elsewhere/b.parquet", lines("oats"))
    Path("lake/day=2").symlink_to("../elsewhere")
    Path("lake/current").symlink_to("day=1")
    options = {"wide": True, "column": ["item", "day"]}
    expected = {"day=1": 2, "day=2": 1, "item=tea": 1, "item=jam": 1, "item=oats": 1}
    assert counts(source, **options) == expected


def test_a_folder_survives_a_loop_and_a_read_me_but_not_a_dead_link():
    write("lake/day=1/a.parquet", lines("tea"))
    Path("lake/day=1/back").symlink_to("..")
    Path("lake/README").write_text("Sales by day.")
    Path("lake/day=1/000001_0").touch()
    assert counts("lake") == {"tea": 1}
    Path("lake/day=2").symlink_to("unmounted")
    with pytest.raises(dbmine.InputError, match="day=2 is a link to nothing"):
        counts("lake")


def test_folders_above_the_source_are_no_partitions():
    write("item=x/sales/day=03/a.parquet", lines("tea", "jam"))
    write("item=x/sales/day=o%27clock/a.parquet", lines("jam", "tea"))
    assert counts("item=x/sales", basket=["basket", "day"]) == {"tea": 2, "jam": 2}
    assert counts("item=x/sales", item="day") == {"03": 2, "o'clock": 2}
    with dbmine.open("item=x/sales", **LONG) as baskets:
        assert duckdb.sql(baskets.explain("tea", "jam").sql).fetchall() == [(2, 2, 2, 2)]


@pytest.mark.parametrize("query", [None, "SELECT * FROM source"])
def test_strings_that_are_stored_as_bytes(query):
    # These keys are no text, and trimming them would join them.
    keys = [b" \xff", b"\xff ", b"\xff"]
    items = ["café".encode(), "café".encode(), b"tea"]
    write("a.parquet", pa.table({"basket": keys, "item": items, "all": [[x] for x in items]}))
    assert counts("a.parquet", query=query) == {"café": 2, "tea": 1}
    assert counts("a.parquet", query=query, items="all") == {"café": 2, "tea": 1}
    assert counts("a.parquet", wide=True, column="item") == {"item=café": 2, "item=tea": 1}


def write_sink():
    write("lake/sink/day=1/part 1.parquet", lines("tea"))
    write("lake/sink/day=2/part-2.parquet", lines("jam"))
    write("lake/sink/day=2/part-3.parquet", lines("uncommitted"))
    log = Path("lake/sink/_spark_metadata")
    log.mkdir()
    batches = {"8": "part-3", "9.compact": "part%201", "10": "part-2", ".11.tmp": "part-3"}
    for name, file in batches.items():
        entry = {"path": f"hdfs://before/the/move/{file}.parquet", "action": "add"}
        (log / name).write_text(f"v1\n{json.dumps(entry)}")


@pytest.mark.parametrize("source", ["lake", "lake/sink", "lake/sink/*/*.parquet"])
def test_only_the_committed_files_of_a_stream_are_read(s3, source, caplog):
    write_sink()
    stored = s3.put_folder(new_name(), ".")
    assert counts(source) == counts(f"{stored}/{source}") == {"tea": 1, "jam": 1}
    assert caplog.text.count("Left out 1 of the 3 files") == 2
    assert counts("lake/sink/day=2") == counts(f"{stored}/lake/sink/day=2") == {"jam": 1}


def test_a_streams_log_that_is_empty_or_corrupt():
    write("sink/a.parquet", lines("tea"))
    Path("sink/_spark_metadata").mkdir()
    with pytest.raises(dbmine.InputError, match="committed none"):
        counts("sink")
    Path("sink/_spark_metadata/0").write_text("v1\n{")
    with pytest.raises(dbmine.InputError, match="Cannot read the log"):
        counts("sink")


def test_a_sink_that_spark_wrote(spark, tmp_path, caplog):
    write("new/a.parquet", lines("tea", "jam"))
    rows = spark.handle.readStream.schema("basket LONG, item STRING").parquet(f"{tmp_path}/new")
    writer = rows.writeStream.trigger(availableNow=True).option("path", f"{tmp_path}/my sink")
    writer.start(checkpointLocation=f"{tmp_path}/state").awaitTermination()
    write("my sink/part-9.parquet", lines("uncommitted"))
    assert counts(spark.handle, table=f"{tmp_path}/my sink") == {"tea": 1, "jam": 1}
    assert "not committed" not in caplog.text
    dbmine.open(spark.handle, table=f"{tmp_path}/my sink/*.parquet").close()
    assert "not committed" in caplog.text
    assert counts("my sink") == {"tea": 1, "jam": 1}
