"""Whatever the shape of the baskets, they give the same items and pairs."""

import gzip
import random
import shlex
from collections import Counter
from itertools import combinations
from pathlib import Path

import duckdb
import pyarrow as pa
import pytest

import dbmine
from tests.sources.shapes import NUMBERED_SHAPES, PYTHON_SHAPES, SHAPES, as_csv

LABELS = ["crème brûlée", "'nduja", '12" pizza', "salt, coarse", "a\\b", "tea [big]", "007", "ham"]
NUMBERS = ["1", "2", "30", "44", "500", "61", "7", "8"]
FILES = SHAPES | NUMBERED_SHAPES
EVERY = FILES | PYTHON_SHAPES
# DuckDB alone cannot read these.
WITHOUT_QUERY = ("ARFF", "Weka", "merged")


def random_baskets(rng, labels):
    return [rng.sample(labels, rng.choice([1, 2, 2, 3, 5])) for _ in range(80)]


def write(name, seed):
    """Random baskets, and the source and options under which they stand in this shape."""
    rng = random.Random(seed)
    baskets = random_baskets(rng, NUMBERS if name in NUMBERED_SHAPES else LABELS)
    rng = random.Random(f"{name}{seed}")
    written = EVERY[name](baskets, rng)
    if not written.suffix:
        return baskets, written.content, written.options
    content, path = written.content, Path(f"in{written.suffix}")
    if isinstance(content, list):
        content = as_csv(content, rng.choice(",;\t|"))
    if isinstance(content, str):
        content = content.encode(rng.choice(["utf-8-sig", "utf-16"]) if seed else "utf-8")
        content = gzip.compress(content) if seed and rng.random() < 0.3 else content
    path.write_bytes(content)
    return baskets, path, written.options


def item_counts(baskets):
    return Counter(x for basket in baskets for x in basket)


def pair_counts(baskets):
    return Counter(pair for basket in baskets for pair in combinations(sorted(basket), 2))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", EVERY)
def test_every_shape_gives_the_same_items_and_pairs(cli, name, seed):
    baskets, source, options = write(name, seed)
    with dbmine.open(source, min_count=1, **options) as opened:
        items, pairs = opened.items().to_pylist(), opened.pairs(theta=1e-9).to_pylist()
        summary = opened.summary
    singles, both = item_counts(baskets), pair_counts(baskets)
    dependent = {
        (a, b): both[a, b]
        for a, b in combinations(sorted(singles), 2)
        if both[a, b] * len(baskets) != singles[a] * singles[b]
    }
    assert {x["item"]: x["count"] for x in items} == singles
    assert {(x["a"], x["b"]): x["n_ab"] for x in pairs} == dependent
    assert (summary["baskets"], summary["warnings"]) == (len(baskets), [])


@pytest.mark.parametrize("name", FILES)
def test_with_no_layout_the_reading_or_the_suggested_command_is_right(cli, name):
    baskets, source, options = write(name, 2)
    flags = ["--quantity", "Qty", "--exclude-item", "POSTAGE"] if "quantity" in options else []
    done = cli("items", source, *flags)
    if done.status == 2:
        done = cli(*shlex.split(done.err.partition("as in: dbmine ")[2]))
    assert {x["item"]: int(x["count"]) for x in done.rows} == item_counts(baskets)
    assert "warning" not in done.err


@pytest.mark.parametrize("name", [x for x in FILES if not any(y in x for y in WITHOUT_QUERY)])
def test_explain_gives_a_query_on_the_file_itself(cli, name):
    baskets, source, options = write(name, 0)
    a, b = sorted(item_counts(baskets))[:2]
    with dbmine.open(source, **options) as opened:
        sql = opened.explain(a, b).sql
    singles = item_counts(baskets)
    expected = (len(baskets), singles[a], singles[b], pair_counts(baskets)[a, b])
    assert duckdb.sql(sql).fetchall() == [expected]


TABLES = ["joined by a word", "joined lines of orders", "Python text", "PostgreSQL text"]
TABLES += ["item columns", "returns and postage"]


@pytest.mark.parametrize("name", TABLES)
def test_on_every_engine(database, name):
    rng = random.Random(3)
    baskets = random_baskets(rng, LABELS)
    written = SHAPES[name](baskets, rng)
    header, *rows = written.content
    columns = [[x if x is None else str(x) for x in column] for column in zip(*rows, strict=True)]
    table = database.load(pa.table(columns, names=header))
    a, b = sorted(LABELS)[:2]
    with dbmine.open(database.handle, table=table, **written.options) as opened:
        items, sql = opened.items().to_pylist(), opened.explain(a, b).sql
    singles = item_counts(baskets)
    assert {x["item"]: x["count"] for x in items} == singles
    assert database.query(sql) == [
        (len(baskets), singles[a], singles[b], pair_counts(baskets)[a, b])
    ]
