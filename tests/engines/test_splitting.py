"""Tiny limits take small data through the paths of a large source."""

import random
from collections import defaultdict
from itertools import combinations_with_replacement

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import dbmine
from dbmine.counting.items import staging
from dbmine.counting.items.census import Census
from dbmine.engines.duckdb import splitting
from dbmine.output.rows import Rows
from dbmine.resources import Resources
from scripts.benchmarks.mixed_tables import mixed_table
from scripts.benchmarks.truth import planted_shop
from tests.reference import Reference, random_baskets, rows_of

BASKETS = [basket for basket in random_baskets(0, count=500) if basket]
LINES = [(number, item) for number, basket in enumerate(BASKETS) for item in basket * 2]
random.Random(0).shuffle(LINES)
LOOSE = {"tests": "paper", "alpha_independent": 0.2, "min_count": 1}
KEYS = {
    "integer": ["CAST(hash(n) >> 1 AS BIGINT) - 4611686018427387904"],
    "text": ["md5(n::TEXT) || repeat(' ', (random() < 0.5)::INT)"],
    "uuid": ["md5(n::TEXT)::UUID"],
    "two columns": ["n // 7", "DATE '2020-01-01' + (n % 7)::INT"],
    "too long for a float": ["(1::HUGEINT << 100) + n"],
    "microseconds": ["to_microseconds(n)"],
    "decimal": ["(n / 100)::DECIMAL(9, 2)"],
}


@pytest.fixture
def tiny(monkeypatch):
    """Three files to a split, and no room for a store or a result."""
    monkeypatch.setattr(splitting, "_MOST_FILES", 3)
    monkeypatch.setattr(Resources, "store_bytes", 300)


def mined(source, parts, query, **options):
    with dbmine.open(source, query=query, **options) as baskets:
        baskets.source.engine.shard_lines = len(LINES) // parts + 1
        results = baskets.mine(**LOOSE)
        scratch = baskets.source.engine.scratch
        assert not scratch or not list(scratch.glob("*parts"))
    return results


def assert_brute_force(results):
    reference = Reference(BASKETS)
    assert results.summary["baskets"] == len(BASKETS)
    assert all(n == reference.count(x) for x, n in rows_of(results.items, "item", "count"))
    pairs = rows_of(results.pairs, "a", "b", "n_ab")
    assert pairs == {(a, b, reference.count(a, b)) for a, b in reference.edges(0.05, 0.2)}
    rules = results.rules.to_pylist()
    assert rules and all(x["count"] == reference.count(*x["body"], x["head"]) for x in rules)


def test_a_wide_table_beyond_the_memory_gives_the_same_links_from_a_file():
    rows, found = mixed_table("mixed", 1, 1500).table.select(range(8)), []
    for most_cells in (10**9, 10):
        with dbmine.open(rows, wide=True) as table:
            engine = table.source.engine
            engine.most_cells = most_cells
            found.append((table.links().to_pylist(), bool(engine._in_files)))
            assert not list(engine.scratch.rglob("*.duckdb"))
    (in_memory, _), (from_file, had_file) = found
    assert had_file and in_memory and from_file == in_memory


def test_the_probe_by_size_counts_what_brute_force_does(monkeypatch):
    seen, probe = [], Census.count_among_by_size

    def watched(census, codes, sizes):
        labels = census.coded.vocabulary.labels.take(codes).to_pylist()
        seen.append((labels, sizes, probe(census, codes, sizes)))
        return seen[-1][-1]

    monkeypatch.setattr(Census, "count_among_by_size", watched)
    shop = planted_shop(1, 10_000, items=14, effects=0, highest_rate=0.3)
    baskets = defaultdict(set)
    for basket, item in rows_of(shop.table, "basket", "item"):
        baskets[basket] |= {item} - {None}
    with dbmine.open(shop.table, **shop.options) as opened:
        opened.source.engine.shard_lines = len(shop.table) // 3
        opened.pairs()
    ((labels, sizes, both),) = seen
    expected = np.zeros_like(both)
    for held in baskets.values():
        for pair in combinations_with_replacement(sorted(map(labels.index, held)), 2):
            expected[*pair, sizes.searchsorted(len(held))] += 1
    assert both.any() and (both == expected).all()


def table():
    return pa.table(list(map(list, zip(*LINES, strict=True))), names=["n", "item"])


def keyed(kind):
    names = [f"k{i}" for i in range(len(KEYS[kind]))]
    keys = ", ".join(f"{sql} AS {name}" for sql, name in zip(KEYS[kind], names, strict=True))
    return {"query": f"SELECT {keys}, item FROM source", "basket": names, "item": "item"}


@pytest.mark.parametrize("kind", KEYS)
@pytest.mark.slow
def test_every_kind_of_key_equals_brute_force(tiny, kind):
    results = mined(table(), 5, shape="sparse", **keyed(kind))
    assert_brute_force(results)
    assert isinstance(rules := results.rows["rules"], Rows) and rules._runs


@pytest.mark.parametrize("weights", ["", ", 1 AS times"])
def test_words_are_packed_a_shard_at_a_time(tiny, monkeypatch, weights):
    # Without weights the source is packed whole, and its words are then split.
    monkeypatch.setattr(staging, "_WORDS_FOR_LINE", 1)
    query = f"SELECT n * 3 AS n, item{weights} FROM source"
    options = {"basket": "n", "item": "item", "weight": "times" if weights else None}
    assert_brute_force(mined(table(), 3 if weights else 40, query, shape="words", **options))


@pytest.mark.parametrize("kind", ["integer", "text"])
def test_a_borrowed_connection_splits_within_itself(kind):
    with duckdb.connect() as connection:
        connection.from_arrow(table()).create("source")
        assert_brute_force(mined(connection, 3, shape="sparse", **keyed(kind)))


@pytest.mark.parametrize(
    ("order", "in_ranges"),
    [("n", True), ("n DESC", True), ("n // 250 = 0, n", True), ("hash(n)", False)],
)
def test_sorted_integer_keys_are_read_in_ranges(monkeypatch, tmp_path, order, in_ranges):
    file, hashed, part = str(tmp_path / "sales.parquet"), [], splitting._part
    monkeypatch.setattr(splitting, "_part", lambda *x: hashed.append(x) or part(*x))
    # The keys run from the least BIGINT to the greatest, with a wide gap.
    ends = f"CASE WHEN n < 9 THEN n - {2**63} ELSE n + {2**63 - len(BASKETS)} END"
    rows = duckdb.from_arrow(table()).order(order)
    rows.select(f"CAST({ends} AS BIGINT) AS n, item").write_parquet(file)
    assert_brute_force(mined(file, 4, None, basket="n", item="item"))
    assert bool(hashed) != in_ranges


def test_keys_with_one_hash_stay_apart_and_other_parts_are_empty(tiny, monkeypatch):
    monkeypatch.setattr(splitting, "_part", lambda keys, count: "1")
    assert_brute_force(mined(table(), 4, **keyed("text")))


@pytest.mark.parametrize("options", [{"items": "item"}, {"basket": "key", "item": "item"}])
def test_rows_with_more_lines_than_fit(options):
    query = "SELECT md5(n::TEXT) AS key, string_agg(item, '|') AS item FROM source GROUP BY n"
    assert_brute_force(mined(table(), 3, query, split="|", shape="sparse", **options))
