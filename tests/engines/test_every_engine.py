"""One suite for all the engines: each must give the rows of a run on Arrow."""

import random

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import dbmine
from dbmine.api.counters import read_source, stage_wide_table
from dbmine.counting.effort import Effort
from dbmine.counting.items.census import Census
from scripts.benchmarks.truth import planted_shop
from tests.miners.test_changing_catalogues import SALES
from tests.reference import Reference, as_long, random_baskets, rows_of
from tests.servers import AWKWARD, new_name

LABELS = {
    "i0": "it's",
    "i1": 'say "hi"',
    "i2": "two\nlines",
    "i3": "🥛 ${x}",
    "i4": "back\\slash %s",
}
BASKETS = [[LABELS.get(x, x) for x in basket] for basket in random_baskets(0, count=3000)]
LOOSE = {"tests": "paper", "alpha_independent": 0.2, "theta": 0.03, "min_count": 1}


def sales():
    rng = random.Random(0)
    lines = as_long(
        BASKETS,
        store=[rng.choice(["north", "o'hare"]) for _ in BASKETS],
        times=[rng.choice([0, 1, 1, 2]) for _ in BASKETS],
    )
    return lines.rename_columns(["Order ID", "select", AWKWARD, "times"])


def survey():
    rng = random.Random(1)
    rows = [
        {
            "Order ID": "i5" in basket,
            "select": rng.choice(["it's", "a\\b", None, "🥛"]) if "i6" in basket else "plain",
            AWKWARD: rng.gauss(3 * ("i5" in basket), 1),
            "flag": "Yes" if "mirror" in basket else "no",
            "price": f"{rng.randint(1, 40) + 20 * ('i6' in basket)},5",
            "few": rng.randint(1, 3),
        }
        for basket in BASKETS
    ]
    return pa.Table.from_pylist(rows)


def assert_as_on_arrow(database, rows, command="mine", **options):
    with dbmine.open(rows, **options) as local:
        expected = local.run(command)
    with dbmine.open(database.handle, table=database.load(rows), **options) as remote:
        found = remote.run(command)
    assert database.work_tables() == []
    for name in expected.rows:
        assert found[name].equals(expected[name]), name
    return found


@pytest.mark.parametrize("shape", ["sparse", "words"])
def test_long_layout(database, shape):
    options = {"basket": "order id", "item": "select", "shape": shape, **LOOSE}
    found = assert_as_on_arrow(database, sales(), **options)
    assert found.summary["engine"] == database.name
    assert all(found.summary["rows"].values())
    assert rows_of(found.pairs, "a", "b") == set(Reference(BASKETS).edges(0.05, 0.2))


@pytest.mark.parametrize("shape", ["sparse", "words"])
def test_size_context_and_weights(database, shape):
    options = {"basket": ["Order ID", "times"], "item": "select", "weight": "times", "shape": shape}
    found = assert_as_on_arrow(
        database, sales(), "ccc", adjust_size="on", adjust_for=AWKWARD, **options
    )
    assert found.summary["adjusted_for"] == ["basket size", AWKWARD]
    assert len(found.ccc)


def test_periods_and_strangers(database):
    random = np.random.default_rng(0)
    weeks = random.integers(20, size=len(BASKETS)).tolist()
    baskets = [
        [x for x in held if (x != "i5" or week > 6) and (x != "i4" or not 9 < week < 14)]
        for held, week in zip(BASKETS, weeks, strict=True)
    ]
    customers = [None if k % 7 == 0 else k % 200 if k % 3 else -1 for k in range(len(BASKETS))]
    options = {"basket": "basket", "item": "item", "adjust_for": "who", "time": "week"}
    # Spark takes minutes over the many sums that links need.
    table, known = ("pairs", {}) if database.name == "spark" else ("links", {"leaf": "i5"})
    lines = as_long(baskets, who=customers, week=weeks)
    found = assert_as_on_arrow(database, lines, table, **options, **known)
    assert "what was on sale" in found.summary["adjusted_for"] and len(found[table])


def test_a_trial_of_adjusting_for_size(database):
    shop = planted_shop(1, 10_000, items=14, effects=0, highest_rate=0.3)
    found = assert_as_on_arrow(database, shop.table, "pairs", **shop.options)
    assert any("among 14 items it accounts for" in note for note in found.summary["notes"])


@pytest.mark.parametrize(("size", "table"), [("on", "ccc"), ("off", "pairs")])
def test_strata_summed_in_the_engine(database, monkeypatch, size, table):
    monkeypatch.setattr(Census, "MOST_CLASSES", 3)
    # One customer has a third of the baskets, so that groups of one chunk and of several occur.
    customers = [k % 200 if k % 3 else -1 for k in range(len(BASKETS))]
    options = {"basket": "basket", "item": "item", "adjust_for": "who", "adjust_size": size}
    found = assert_as_on_arrow(database, as_long(BASKETS, who=customers), table, **options)
    assert len(found[table])


# Spark takes several times as long as the others together.
@pytest.mark.parametrize("database", ["duckdb", "postgres", "clickhouse"], indirect=True)
def test_labels_of_codes_and_the_time_of_sale(database):
    rows = SALES.append_column("name", pc.utf8_upper(SALES["item"]))
    options = {"basket": "basket", "item": "item", "label": "name", "time": "date"}
    found = assert_as_on_arrow(database, rows, "links", adjust_size="off", **options)
    assert rows_of(found.links, "a", "b") == {("GIN", "ICE")}


def test_list_layout(database):
    lists = [[LABELS.get(x, x) for x in basket] for basket in random_baskets(1, count=3000)]
    found = assert_as_on_arrow(database, pa.table({AWKWARD: lists}), "arrows", items=AWKWARD)
    assert len(found.arrows)


def test_wide_layout(database):
    found = assert_as_on_arrow(database, survey(), "pairs", wide=True)
    assert list(found.summary["columns"].values()) == [
        *("flag", "category", "binned", "flag", "binned", "number")
    ]


def test_text_layout(database):
    texts = ["Café, the CAFÉ and 2 crêpes!", "cafe\u0301_au-lait 東京", None, "Привет МИР; don't"]
    found = assert_as_on_arrow(database, pa.table({"select": texts}), "items", text="select")
    assert rows_of(found.items, "item", "count") == {("café", 2)} | {
        (word, 1) for word in ("2", "crêpes", "au", "lait", "東京", "привет", "мир")
    }


def test_tests_of_columns(database):
    rows, exclude, columns = survey(), AWKWARD, {"given": "few", "all_pairs": True}
    with dbmine.open(rows, exclude=exclude) as local:
        expected = local.test(**columns)
    with dbmine.open(database.handle, table=database.load(rows), exclude=exclude) as remote:
        assert remote.test(**columns).equals(expected)
    assert len(expected) == 6


def test_a_test_of_items_within_a_column(database):
    rows, options = sales(), {"basket": "Order ID", "item": "select", "adjust_for": AWKWARD}
    with dbmine.open(rows, **options) as local:
        pair = local.items()["item"].to_pylist()[:2]
        expected = local.test(*pair)
    with dbmine.open(database.handle, table=database.load(rows), **options) as remote:
        assert remote.test(*pair).equals(expected)
    assert expected["given"].to_pylist() == [[AWKWARD]]


@pytest.mark.parametrize(("count", "width", "packed"), [(70, 2, True), (14, 30, False)])
def test_tables_of_packed_and_of_plain_columns(database, count, width, packed):
    codes = np.random.default_rng(0).integers(width, size=(count, 900))
    labels = np.array([f"v{i:02}" for i in range(width)])
    rows = pa.table({f"c{i}": labels[x] for i, x in enumerate(codes)})
    wanted = [(0, count - 1), (count - 2, 3, 1), (5,)]
    with (
        dbmine.open(database.handle, table=database.load(rows), wide=True) as baskets,
        baskets.job("links", {}) as job,
    ):
        counter = stage_wide_table(job, *read_source(job), Effort(), dummies=False).counter
        found = dict(counter.tables(wanted))
    assert bool(counter._rows.fields) == packed
    for each in wanted:
        expected = np.zeros((width,) * len(each))
        np.add.at(expected, tuple(codes[list(each)]), 1)
        assert np.array_equal(found[each][0], expected), each


def test_the_query_of_an_explanation_runs_where_the_table_lies(database):
    options = {"table": database.load(sales()), "basket": "Order ID", "item": "select"}
    with dbmine.open(database.handle, **options) as baskets:
        found = baskets.explain(LABELS["i3"], LABELS["i4"], adjust_size="off")
    reference = Reference(BASKETS)
    counts = [reference.count(*items) for items in ([], [found.a], [found.b], [found.a, found.b])]
    assert [found.n, found.n_a, found.n_b, found.n_ab] == counts
    assert database.query(found.sql) == [tuple(counts)]


def test_streaming_to_a_local_duckdb(database):
    rows = pa.table({AWKWARD: BASKETS, "unused": range(len(BASKETS))})
    found = assert_as_on_arrow(database, rows, items=AWKWARD, engine="duckdb", **LOOSE)
    assert found.summary["engine"] == "duckdb"


def test_publishing_replaces_rows_and_keeps_views(database):
    schema, table = new_name(), database.load(sales())
    options = {"table": table, "basket": "Order ID", "item": "select", "max_body": 1}
    with dbmine.open(database.handle, **options) as baskets:
        results = baskets.run("rules")
        baskets.publish(results, schema)
        stored = dbmine.read_results(database.handle, schema=schema)
        assert stored.rules.equals(results.rules)
        assert stored.summary == results.summary
        database.query(f"CREATE VIEW {schema}.heads AS SELECT head FROM {schema}.dbmine_rules")
        assert len(database.query(f"SELECT * FROM {schema}.heads")) == len(results.rules) > 0
        baskets.publish(baskets.run("rules", min_count=10**6), schema)
    assert database.query(f"SELECT * FROM {schema}.heads") == []
    assert database.query(f"SELECT command FROM {schema}.dbmine_run") == [("rules",)]


def test_errors_name_the_cause_and_leave_nothing_behind(database):
    table = database.load(sales())
    with pytest.raises(dbmine.InputError, match=f"no table '{table}x'.*Did you mean '{table}'"):
        dbmine.open(database.handle, table=table + "x")
    with pytest.raises(dbmine.InputError, match="could not read the source"):
        dbmine.open(database.handle, query=f"SELECT nothing FROM {table}")
    options = {"query": f"SELECT * FROM {table}; ", "basket": "times", "item": "select"}
    with (
        dbmine.open(database.handle, **options) as baskets,
        pytest.raises(dbmine.InputError, match="varies within the basket 0"),
    ):
        baskets.pairs(adjust_for=AWKWARD)
    assert database.work_tables() == []
