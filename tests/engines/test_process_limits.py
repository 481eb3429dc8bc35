"""What the process is given from outside: a container's quota, and logs that others write too."""

import json
import os
import resource
import subprocess
import sys

import duckdb
import pyarrow.parquet as pq
import pytest

import dbmine
from dbmine import resources
from dbmine.resources import Resources
from tests.lake.tables import FLAGS, LONG, lines


@pytest.mark.parametrize(
    ("own", "files", "threads"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/pod/job", {"pod/cpu.max": "50000 100000", "pod/job/cpu.max": "max 100000"}, 1),
        ("4:cpu,cpuacct:/docker/x", {"cpu/cpu.cfs_quota_us": "200000"}, 2),
        ("4:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1"}, 16),
    ],
)
def test_a_containers_cpu_quota(tmp_path, monkeypatch, own, files, threads):
    for name, text in {"own": own, "cpu/cpu.cfs_period_us": "100000", **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(resources, "_CGROUPS", tmp_path)
    monkeypatch.setattr(resources, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    assert Resources.settle("8GB").threads == threads


def test_no_more_threads_than_the_memory_can_feed(sales):
    with dbmine.open(sales, memory="400MB", threads=32, **LONG) as baskets:
        threads = baskets.source.engine.connection.sql("SELECT current_setting('threads')")
        assert threads.fetchall() == [(2,)]
        assert "Using 2 threads" in baskets.run("items").summary["notes"][0]


@pytest.mark.parametrize(
    ("rows", "own_cure", "borrowed_cure"),
    [
        ("repeat('x', 500) || range AS item FROM range(200000)", "--temp-dir", "temp_directory"),
        ("list(range)::TEXT AS item FROM range(20000000)", "--memory", "memory_limit"),
    ],
)
def test_a_full_disk_and_a_small_memory_each_name_their_cure(sales, rows, own_cure, borrowed_cure):
    borrowed = duckdb.connect(config={"temp_directory": str(sales.parent / "spill")})
    for source, cure in ((sales, own_cure), (borrowed, borrowed_cure)):
        with dbmine.open(source, query=f"SELECT 1 AS basket, {rows}", **LONG) as baskets:
            # DuckDB sets the second from the disk's free space.
            limits = "SET memory_limit = '30MB'; SET max_temp_directory_size = '1MB'"
            baskets.source.engine.connection.sql(f"{limits}; SET threads = 1")
            with pytest.raises(dbmine.RunError) as failure:
                baskets.items()
        cures = ("--temp-dir", "temp_directory", "--memory", "memory_limit")
        assert [x for x in cures if x in str(failure.value)] == [cure]


def test_a_pipe_that_fills_the_scratch_space(sales):
    done = subprocess.run(
        [sys.executable, "-m", "dbmine", "items", "-", *FLAGS],
        input=sales.read_bytes(),
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000)),
    )
    assert (done.returncode, b"set --temp-dir" in done.stderr) == (1, True), done.stderr


@pytest.mark.parametrize(
    ("path", "stream"),
    [("/dev/stderr", "stderr"), ("/dev/stdout", "stdout"), ("job.log", "stderr")],
)
def test_a_log_is_appended_to(sales, tmp_path, path, stream):
    log = tmp_path / "job.log"
    log.write_text("yesterday\n")
    command = [sys.executable, "-m", "dbmine", "items", sales, *FLAGS, "--summary", path]
    with log.open("a") as file:
        subprocess.run(command, cwd=tmp_path, check=True, **{stream: file})
        file.write("tomorrow\n")
    text = log.read_text()
    assert (text.startswith("yesterday\n"), text.endswith("tomorrow\n")) == (True, True)
    assert json.JSONDecoder().raw_decode(text, text.index("{\n"))[0]["baskets"] == 4000


def test_a_strangers_file_in_a_folder_is_not_replaced(cli, sales, tmp_path):
    (tmp_path / "out").mkdir()
    pq.write_table(lines("mine"), tmp_path / "out/links.parquet")
    assert "is not a dbmine result" in cli("mine", sales, *FLAGS, "-o", "out").err
    assert pq.read_table(tmp_path / "out/links.parquet").equals(lines("mine"))
