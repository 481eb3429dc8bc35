import csv
import json
import shutil
import subprocess
from dataclasses import replace

import duckdb
import networkx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dbmine
from dbmine.miners.shared.batching import Store
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.resources import Resources
from tests.reference import as_long, random_baskets
from tests.servers import require

NAMES = [
    "=1+1",
    "@sum",
    "-5",
    'a "b", c\\',
    "two\nlines",
    "<b>&amp;",
    "🥛\x1b[2J",
    "node",
    "+x",
    "x -> y",
]
BASKETS = [[NAMES[int(x[1])] for x in b] for b in random_baskets(0, count=4000, awkward=False)]


@pytest.fixture(scope="module")
def baskets():
    with dbmine.open(as_long(BASKETS), tests="paper", alpha_independent=0.05) as opened:
        yield opened


@pytest.fixture(scope="module")
def results(baskets):
    return baskets.mine()


@pytest.mark.parametrize("destination", ["folder", "results.duckdb"])
def test_all_tables_come_back(results, tmp_path, destination):
    for _ in range(2):
        results.write(tmp_path / destination)
    stored = dbmine.read_results(tmp_path / destination)
    assert stored.summary == results.summary
    assert all(stored[name].equals(results[name]) for name in results.rows)
    assert [path.name for path in tmp_path.iterdir()] == [destination]


@pytest.mark.parametrize("other", ["notes.txt", "archive/old.txt"])
def test_other_files_in_a_folder_stay(results, tmp_path, other):
    path = tmp_path / "out" / other
    path.parent.mkdir(parents=True)
    path.write_text("mine")
    before = path.stat().st_ino
    results.write(tmp_path / "out")
    assert (path.read_text(), path.stat().st_ino) == ("mine", before)
    assert pq.read_table(tmp_path / "out/arrows.parquet").equals(results.arrows)


def test_other_tables_and_views_stay(baskets, results, tmp_path):
    path = tmp_path / "results.duckdb"
    results.write(path)
    with duckdb.connect(path) as database:
        database.execute("CREATE TABLE mine AS SELECT 1; CREATE VIEW seen AS FROM dbmine_arrows")
    baskets.mine(min_count=10**6).write(path)
    with duckdb.connect(path) as database:
        assert [database.sql(f"FROM {x}").fetchall() for x in ("mine", "seen")] == [[(1,)], []]


def test_one_table_holds_its_labels_exactly(baskets, tmp_path):
    results = baskets.run("rules")
    for suffix in ("parquet", "json", "jsonl", "csv"):
        results.write(tmp_path / f"rules.{suffix}", escape_formulas=False)
    rows = results.rules.to_pylist()
    assert pq.read_table(tmp_path / "rules.parquet").to_pylist() == rows
    assert json.loads((tmp_path / "rules.json").read_text()) == rows
    assert list(map(json.loads, (tmp_path / "rules.jsonl").read_text().splitlines())) == rows
    with (tmp_path / "rules.csv").open(newline="") as file:
        read = [(json.loads(x["body"]), x["head"], float(x["phi"])) for x in csv.DictReader(file)]
    assert read == [(row["body"], row["head"], row["phi"]) for row in rows]


def test_csv_escapes_formulas_but_not_numbers(baskets, tmp_path):
    baskets.run("items").write(tmp_path / "items.csv")
    with (tmp_path / "items.csv").open(newline="") as file:
        labels = {row["item"] for row in csv.DictReader(file)}
    assert labels == {f"'{x}" if x[0] in "=@+" else x for x in NAMES}


def test_graphs_open_in_networkx_and_graphviz(results, tmp_path):
    arrows = {(row["cause"], row["effect"]) for row in results.arrows.to_pylist()}
    assert len(arrows) > 3
    results.write(tmp_path / "graph.graphml")
    shown = {tuple(label.replace("\x1b", "\\u001b") for label in arrow) for arrow in arrows}
    assert set(networkx.read_graphml(tmp_path / "graph.graphml").edges) == shown
    results.write(tmp_path / "graph.dot")
    dot = require(shutil.which("dot"), "Graphviz")
    drawn = json.loads(subprocess.check_output([dot, "-Tjson", tmp_path / "graph.dot"]))
    texts = {step["text"] for x in drawn["objects"] for step in x["_ldraw_"] if "text" in step}
    assert texts == {label.replace("\n", "\\n") for arrow in shown for label in arrow}


def test_a_notebook_shows_a_digest(results):
    assert "&lt;b&gt;&amp;amp;" in results._repr_html_()
    assert "Arrows" in repr(results)
    assert "\x1b" not in repr(results)


def test_results_from_a_later_format_are_refused(results, tmp_path):
    results.write(tmp_path / "results.duckdb")
    with duckdb.connect(tmp_path / "results.duckdb") as database:
        database.execute("UPDATE dbmine_run SET format_version = 99")
    with pytest.raises(dbmine.InputError, match="Upgrade"):
        dbmine.read_results(tmp_path / "results.duckdb")


@pytest.fixture
def cramped(tmp_path):
    roomy = Resources.settle(temp_dir=tmp_path)
    return replace(roomy, memory=roomy.memory - roomy.working_bytes + 400_000)


@pytest.mark.parametrize("top", [None, 10, 5000])
def test_spilled_rows_come_back_in_order(cramped, top):
    rng = np.random.default_rng(0)
    labels, counts = rng.permutation(20_000).astype(str), rng.integers(50, size=20_000)
    rows = Rows(TABLES["items"], cramped, top)
    for part in np.split(np.arange(20_000), 50):
        columns = {"item": pa.array(labels[part]), "count": counts[part]}
        rows.add(dict.fromkeys(rows.spec.schema.names) | columns)
    assert any(cramped.temp_dir.iterdir()) == (top != 10)
    expected = sorted(zip(-counts, labels, strict=True))[:top]
    assert [(-x["count"], x["item"]) for x in rows.table().to_pylist()] == expected


def test_a_store_gives_back_what_it_spilled(cramped):
    blocks = np.split(np.arange(50_000), 25)
    store = Store(cramped, blocks)
    assert np.array_equal(np.concatenate(list(store)), np.concatenate(blocks))
