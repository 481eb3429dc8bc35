"""The accounting of `--memory`, on a made-up resident size. `benchmark memory` has real ones."""

import signal
import threading
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest

import dbmine
from dbmine import memory
from dbmine.cli import process as command_line
from dbmine.engines.duckdb import DuckDBEngine, memory_limit
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.resources import Resources, parse_size
from tests.lake.tables import FLAGS, LONG

MB = 10**6


@pytest.fixture
def process(monkeypatch):
    """A process with `used` bytes, and `freed` ones that stay resident until given back."""
    state = SimpleNamespace(used=150 * MB, freed=0, given_back=0)

    def give_back():
        state.freed, state.given_back = 0, state.given_back + 1

    monkeypatch.setattr(memory, "resident_bytes", lambda: state.used + state.freed)
    for module in (memory, memory_limit):
        monkeypatch.setattr(module, "give_back", give_back)
    return state


def limit_of(engine):
    ((setting,),) = engine.execute("ask", "SELECT current_setting('memory_limit')")
    return pytest.approx(parse_size(setting), rel=0.01)


@pytest.mark.parametrize("limit", ["400MB", "1GB", "64GB"])
def test_the_shares_fit_the_working_memory(limit):
    shares = Resources.settle(limit, threads=64)
    assert shares.engine_bytes + shares.step_bytes + 4 * shares.store_bytes <= shares.working_bytes
    assert 0 < shares.standing_bytes < shares.working_bytes - shares.step_bytes


def test_duckdb_gets_what_the_rest_of_the_process_leaves(process):
    resources = Resources.settle("1GB")
    with closing(DuckDBEngine.start(resources)) as engine:
        assert limit_of(engine) == resources.engine_bytes and not process.given_back
        process.used = 500 * MB
        assert limit_of(engine) == 500 * MB - resources.step_bytes
        process.used = 900 * MB
        assert limit_of(engine) == resources.least_engine_bytes
        process.used = 150 * MB
        assert limit_of(engine) == resources.engine_bytes


def test_duckdb_loses_nothing_to_freed_pages_or_to_its_own_tables(process):
    resources = Resources.settle("400MB")
    with closing(DuckDBEngine.start(resources)) as engine:
        engine.create("rows", "SELECT hash(range) FROM range(4000000)")
        process.used, process.freed = 235 * MB, 100 * MB
        assert limit_of(engine) == resources.engine_bytes and process.given_back == 1


def test_room_is_made_by_spilling_and_the_rows_survive(process):
    resources = Resources.settle("400MB")
    with closing(DuckDBEngine.start(resources)) as engine:
        table = engine.create("rows", "SELECT range AS n, hash(range) FROM range(2000000)")
        resources.make_room(100 * MB)
        assert not engine.scratch_bytes(0)
        resources.make_room(220 * MB)
        assert engine.scratch_bytes(0)
        assert engine.execute("sum", f"SELECT sum(n) FROM {table}") == [(sum(range(2000000)),)]
        assert limit_of(engine) == resources.engine_bytes


def test_a_calling_programs_memory_is_not_counted(process):
    process.used = 5000 * MB
    account = Resources.settle("1GB").account
    free = account.free()
    for _ in range(3):
        process.used += 700 * MB
        with account.working():
            assert account.free() == free == 830 * MB
            process.used += 200 * MB
            assert account.free() == free - 200 * MB
        # The caller drops the results.
        process.used -= 200 * MB
        with account.working():
            assert account.free() == free


def test_freed_pages_go_back_once_half_of_the_room_is_gone(process):
    watcher = memory.Watcher(950 * MB)
    process.freed = 390 * MB
    assert watcher.look() == 410 * MB
    process.freed = 410 * MB
    assert watcher.look() == 800 * MB
    # What is in use cannot be given back, so it is not tried again at each look.
    process.used = 750 * MB
    assert [watcher.look(), watcher.look(), process.given_back] == [200 * MB, 200 * MB, 2]


def test_a_command_stops_with_advice_before_its_limit(process, sales, monkeypatch, capsys):
    def fill(*_):
        process.used = 490 * MB
        for _ in range(2000):
            threading.Event().wait(0.01)

    monkeypatch.setattr("dbmine.api.runs.stage", fill)
    monkeypatch.setattr(command_line._Stopper, "_give_up", staticmethod(lambda _: None))
    stopper = command_line._Stopper()
    before = signal.signal(signal.SIGINT, stopper)
    try:
        limits = ["--memory", "500MB", "--temp-dir", str(sales.parent)]
        status = command_line.run(["items", str(sales), *FLAGS, *limits], stopper)
    finally:
        signal.signal(signal.SIGINT, before)
    assert status == 1 and "more than 500MB of memory. Raise --memory" in capsys.readouterr().err
    assert not list(sales.parent.glob("dbmine-*"))


@pytest.mark.parametrize(
    ("standing_bytes", "command", "advice"),
    [
        (100, "items", "20 different labels.*Raise --memory"),
        (4000, "links", "linked pairs are too many.*--min-phi or --memory"),
        (4000, "rules", "sets of 2 items.*within 1GB"),
    ],
)
def test_what_cannot_spill_is_refused(monkeypatch, standing_bytes, command, advice):
    monkeypatch.setattr(Resources, "standing_bytes", standing_bytes)
    rows = np.arange(4000)
    lines = pa.table({"basket": rows // 10, "item": rows % 20})
    baskets = dbmine.open(lines, memory="1GB", **LONG)
    with baskets, pytest.raises(dbmine.RunError, match=advice):
        baskets.run(command)


def test_many_labels_are_measured_before_they_are_fetched(monkeypatch, caplog):
    monkeypatch.setattr("dbmine.counting.coding.coder._FEW_LABELS", 5)
    lines = pa.table({"basket": np.arange(20) // 2, "item": np.arange(20)})
    with dbmine.open(lines, show_sql=True, **LONG) as baskets:
        assert len(baskets.items()) == 20
        caplog.clear()
        monkeypatch.setattr(Resources, "standing_bytes", 1000)
        with pytest.raises(dbmine.RunError, match="20 different labels"):
            baskets.items()
    assert caplog.text.count("-- read labels took") == 1


def test_a_transaction_keeps_none_of_the_rows_that_it_was_sent():
    with closing(DuckDBEngine.start(Resources.settle())) as engine:
        before = pa.total_allocated_bytes()
        with engine.transaction("publish", commit=True):
            table = engine.upload("rows", pa.table({"n": pa.repeat(1, 200_000)}))
            assert pa.total_allocated_bytes() - before < 200_000
        assert engine.execute("sum", f"SELECT sum(n) FROM {table}") == [(200_000,)]


def test_rows_with_long_labels_come_in_batches_of_bounded_size(monkeypatch):
    monkeypatch.setattr(Resources, "batch_bytes", 100_000)
    monkeypatch.setattr(Resources, "store_bytes", 500_000)
    rows, numbers = Rows(TABLES["items"], Resources.settle()), np.arange(2000)
    labels = pa.array(letter * 1000 for letter in "abcd")
    columns = {"item": pa.DictionaryArray.from_arrays(numbers % 4, labels), "count": numbers}
    rows.add(dict.fromkeys(rows.spec.schema.names) | columns)
    batches = list(rows.reader())
    assert max(x.nbytes for x in batches) <= 110_000 and len(batches) < 60
    found = pa.Table.from_batches(batches)
    assert found["count"].to_pylist() == numbers[::-1].tolist()
    assert found["item"].to_pylist() == labels.take(numbers[::-1] % 4).to_pylist()


@pytest.mark.parametrize("counts", ["falling", "tied", "missing"])
def test_a_merge_reads_little_ahead_however_the_runs_lie(monkeypatch, counts):
    monkeypatch.setattr(Resources, "store_bytes", 40_000)
    random, numbers = np.random.default_rng(0), np.arange(4000)
    count = {"falling": 4000 - numbers, "tied": numbers % 2, "missing": numbers % 5}[counts]
    strength = pa.array(count, mask=(count == 0) & (counts == "missing"))
    labels = random.permutation(numbers).astype(str)
    rows = Rows(TABLES["items"], Resources.settle())
    for part in np.split(numbers, 8):
        columns = {"item": pa.array(labels[part]), "count": strength.take(part)}
        rows.add(dict.fromkeys(rows.spec.schema.names) | columns)
    sorted_at_once, order = [], rows._order
    monkeypatch.setattr(rows, "_order", lambda x: sorted_at_once.append(len(x)) or order(x))
    assert rows.table()["item"].to_pylist() == labels[np.lexsort((labels, -count))].tolist()
    assert len(sorted_at_once) > 5 and max(sorted_at_once) <= 700
