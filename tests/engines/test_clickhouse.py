"""What is ClickHouse's own: its types, its merging tables, and its users' settings."""

import duckdb
import pyarrow as pa
import pytest

import dbmine
from dbmine.engines import clickhouse as module
from dbmine.engines.clickhouse import ClickHouseEngine
from tests.engines.test_every_engine import BASKETS, LOOSE, assert_as_on_arrow, sales, survey
from tests.lake.tables import LONG, counts, lines
from tests.reference import as_long
from tests.servers import AWKWARD, ClickHouse, new_name

ENGINES = [{}, {"engine": "duckdb"}]
UUIDS = [f"0000000{i}-5cb3-11e7-907b-a6006ad3dba0" for i in (1, 2)]
TIMES = ["2020-03-01 23:30:00", "2020-03-02 01:00:00"]
# ClickHouse's type, DuckDB's, and some values as text.
TYPES = [
    ("LowCardinality(Nullable(String))", "TEXT", ["thé", " tea", "tea", None]),
    ("Enum8('tea' = 1, 'it''s' = -2)", "ENUM('tea', 'it''s')", ["tea", "it's"]),
    ("Nullable(FixedString(5))", "TEXT", ["tea", "thé", "fives", None]),
    ("Decimal(9, 2)", "DECIMAL(9, 2)", ["2.5", "10", "-0.01"]),
    ("Nullable(UUID)", "UUID", [*UUIDS, None]),
    ("UInt8", "UTINYINT", ["0", "255", "7"]),
    ("UInt64", "UBIGINT", ["1", str(2**64 - 1), str(2**64 - 2)]),
    ("Int128", "HUGEINT", ["-1", str(2**100), str(2**100 + 1)]),
    ("Nullable(Bool)", "BOOLEAN", ["true", "false", None]),
    ("Date", "DATE", ["1970-01-01", "2100-02-03"]),
    ("Nullable(Date32)", "DATE", ["1900-01-01", "2200-02-03", None]),
    ("DateTime('Asia/Tokyo')", "TIMESTAMP", TIMES),
    ("DateTime64(3, 'America/Lima')", "TIMESTAMP", TIMES),
    ("IPv4", "TEXT", ["192.0.2.10", "192.0.2.9"]),
]


@pytest.fixture(scope="module")
def typed(clickhouse):
    """One table in ClickHouse and in DuckDB, with a column c0, c1, ... of each of TYPES."""
    rows = range(120)
    texts = {f"c{i}": [x[k % 7 % len(x)] for k in rows] for i, (*_, x) in enumerate(TYPES)}
    texts = pa.table(texts | {"k": [k // 2 for k in rows], "n": [k % 5 for k in rows]})
    name, local = new_name(), duckdb.connect()
    ours, theirs = (
        ", ".join(f"CAST(c{i} AS {x[side]}) AS c{i}" for i, x in enumerate(TYPES))
        for side in (0, 1)
    )
    source = clickhouse.load(texts)
    clickhouse.query(f"CREATE TABLE {name} ORDER BY k AS SELECT k, n, {ours} FROM {source}")
    local.from_arrow(texts).select(f"k, n, {theirs}").create(name)
    return name, local


@pytest.mark.parametrize("place", range(len(TYPES)), ids=[x[0] for x in TYPES])
def test_each_type_as_item_key_and_element(clickhouse, typed, place):
    (table, local), x = typed, f"c{place}"
    for layout in (
        {"table": table, "basket": "k", "item": x},
        {"table": table, "basket": x, "item": "n"},
        {"query": f"SELECT [{x}, {x}] AS xs FROM {table}", "items": "xs"},
    ):
        expected = counts(local, **layout)
        assert len(expected) > 1
        for engine in ENGINES:
            assert counts(clickhouse.handle, **layout, **engine) == expected, (layout, engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_all_types_in_a_wide_table(clickhouse, typed, engine):
    table, local = typed
    found = []
    for source, own in ((local, {}), (clickhouse.handle, engine)):
        with dbmine.open(source, table=table, wide=True, exclude="k", **own) as baskets:
            found.append(baskets.run("items"))
    assert found[0].items.equals(found[1].items)
    assert found[0].summary["columns"] == found[1].summary["columns"]
    assert len(found[0].summary["columns"]) == len(TYPES) + 1


def test_a_time_in_a_key_is_named_as_a_time(clickhouse, typed):
    with (
        dbmine.open(clickhouse.handle, table=typed[0], basket="c11", item="n") as baskets,
        pytest.raises(dbmine.InputError, match=f"basket {TIMES[0]}: it is 0 and 255"),
    ):
        baskets.pairs(adjust_for="c5")


@pytest.mark.parametrize("engine", ENGINES)
def test_text_that_is_not_utf8_keeps_its_bytes_apart(clickhouse, engine):
    table = new_name()
    values = r"['caf\xE9', 'caf\xE8', 'café', 'caf\xE9', 'a\'\\\xFF', NULL]"
    clickhouse.query(
        f"CREATE TABLE {table} ORDER BY tuple() AS SELECT item, [item] AS items, "
        f"rowNumberInAllBlocks() AS basket FROM (SELECT arrayJoin({values}) AS item)"
    )
    ((odd,),) = duckdb.sql(r"SELECT 'a\x27\x5C\xFF'::BLOB::TEXT").fetchall()
    expected = {r"caf\xE9": 2, r"caf\xE8": 1, "café": 1, odd: 1}
    source = {"source": clickhouse.handle, "table": table, **engine}
    assert counts(**source) == counts(**source, items="items") == expected
    assert counts(**source, wide=True, column="item") == {
        f"item={x}": n for x, n in expected.items()
    }
    with dbmine.open(clickhouse.handle, table=table, **LONG) as baskets:
        assert clickhouse.query(baskets.explain(r"caf\xE9", odd, min_count=1).sql) == [(6, 2, 1, 0)]


def test_missing_marks_in_another_alphabet(clickhouse):
    rows = pa.table({"items": ['["tea"]', "ПУСТО", '["tea", "jam"]']})
    found = counts(clickhouse.handle, table=clickhouse.load(rows), items="items", na="ПУСТО")
    assert found == {"tea": 2, "jam": 1}


def test_several_columns_that_are_split_and_may_be_null(clickhouse):
    rows = pa.table({"k": [1, 2, 3], "a": ["x;y", None, None], "b": [None, "y;z (p;q)", None]})
    found = assert_as_on_arrow(clickhouse, rows, "items", basket="k", item=["a", "b"], split=";")
    assert len(found.items) == 3


@pytest.fixture(scope="module", params=["ReplacingMergeTree", "CollapsingMergeTree(sign)"])
def unmerged(request, clickhouse):
    """A table, and a view of it, in which basket 1 had `stale` and now has `jam`."""
    table, feed = new_name(), clickhouse.load(lines("unused", sign=[1]))
    columns = "basket Int32, item String, sign Int8"
    clickhouse.query(f"CREATE TABLE {table} ({columns}) ENGINE = {request.param} ORDER BY basket")
    clickhouse.query(f"SYSTEM STOP MERGES {table}")
    for rows in ("(1, 'stale', 1), (2, 'tea', 1)", "(1, 'stale', -1)", "(1, 'jam', 1)"):
        clickhouse.query(f"INSERT INTO {table} VALUES {rows}")
    clickhouse.query(f"CREATE VIEW {table}_view AS SELECT * FROM {table}")
    clickhouse.query(f"CREATE TABLE {table}_all AS {table} ENGINE = Merge(default, '^{table}$')")
    view = f"CREATE MATERIALIZED VIEW {table}_fed TO {table} AS SELECT * FROM {feed}"
    clickhouse.query(view)
    assert clickhouse.query(f"SELECT count(*) FROM {table}") == [(4,)]
    return table


@pytest.mark.parametrize("engine", ENGINES)
def test_rows_that_await_a_merge_are_not_mined(clickhouse, unmerged, engine):
    sources = [{"table": unmerged + x} for x in ("", "_view", "_all", "_fed")]
    for source in (*sources, {"query": f"SELECT * FROM {unmerged}"}):
        with dbmine.open(clickhouse.handle, **source, **LONG, **engine) as baskets:
            assert baskets.items()["item"].to_pylist() == ["jam", "tea"]
    with dbmine.open(clickhouse.handle, table=unmerged, wide=True, column="item") as baskets:
        sql = baskets.explain("item=jam", "item=tea", min_count=1).sql
    assert clickhouse.query(sql) == [(2, 1, 1, 0)]


def test_a_user_who_may_change_no_setting(clickhouse, unmerged, caplog):
    table = clickhouse.load(as_long(BASKETS))
    with ClickHouse.started() as user:
        user.query("SET readonly = 1")
        with pytest.raises(dbmine.RunError, match=r"readonly = 1\. Add --engine duckdb"):
            counts(user.handle, table=table)
        with dbmine.open(user.handle, table=table, engine="duckdb") as baskets:
            results = baskets.run("items")
            with pytest.raises(dbmine.RunError, match=r"(?i)read-?only"):
                baskets.publish(results, new_name())
        assert results.summary["baskets"] == sum(map(bool, BASKETS))


def test_a_user_who_may_not_set_final_mines_no_stale_row(clickhouse, unmerged, caplog):
    plain = new_name()
    columns = "(basket Int32, item String) ORDER BY basket"
    clickhouse.query(f"CREATE TABLE {plain} {columns} AS SELECT basket, item FROM {unmerged} FINAL")
    clickhouse.query(f"CREATE VIEW {plain}_view AS SELECT * FROM {unmerged} FINAL")
    feed = clickhouse.load(lines("unused"))
    clickhouse.query(f"CREATE MATERIALIZED VIEW {plain}_fed TO {plain} AS SELECT * FROM {feed}")
    tables = [unmerged, f"{unmerged}_all", f"{unmerged}_fed", f"{plain}_view", f"{plain}_fed"]
    with ClickHouse.started() as user:
        user.query("SET readonly = 1")
        for source in (*({"table": x} for x in tables), {"query": f"SELECT * FROM {plain}"}):
            assert counts(user.handle, **source, engine="duckdb") == {"tea": 1, "jam": 1}
        for query in (f"{unmerged}_view FINAL", f"{unmerged}_all", f"{unmerged} -- FINAL"):
            with pytest.raises(dbmine.RunError, match=rf"default\.{unmerged}'.*--engine duckdb"):
                counts(user.handle, query=f"SELECT * FROM {query}", engine="duckdb")
        with pytest.raises(dbmine.RunError, match="yet to replace"):
            counts(user.handle, table=f"{unmerged}_view", engine="duckdb")
        assert "FINAL" not in caplog.text
        query = f"SELECT * FROM {plain} WHERE basket IN (SELECT basket FROM {unmerged})"
        counts(user.handle, query=query, engine="duckdb")
        assert "its stale rows count" in caplog.text


@pytest.mark.parametrize(
    ("end", "said"),
    [
        ("FORMAT CSV", "near 'CSV'"),
        ("INTO OUTFILE 'x'", "Syntax error"),
        ("WHERE", "near ')'"),
        ("WHERE 'a", "is not closed"),
    ],
)
def test_a_syntax_error_shows_nothing_of_dbmines_own_sql(clickhouse, end, said):
    with pytest.raises(dbmine.InputError, match="without FORMAT or INTO OUTFILE") as caught:
        counts(clickhouse.handle, query=f"SELECT * FROM numbers(1) {end}")
    assert said in str(caught.value)
    assert len(str(caught.value)) < 150


def test_a_read_only_user_who_may_have_temporary_tables(clickhouse):
    table = clickhouse.load(lines("tea", "tea"))
    with ClickHouse.started() as user:
        user.query("SET readonly = 2")
        assert counts(user.handle, table=table) == {"tea": 2}


def test_a_sessions_own_settings_change_no_count_and_stay(clickhouse):
    table = clickhouse.load(as_long(BASKETS))
    odd = {"max_rows_to_group_by": 10**6, "group_by_overflow_mode": "any", "limit": 3}
    odd |= {"join_default_strictness": "ANY", "transform_null_in": 1, "join_use_nulls": 0}
    changed = "SELECT groupArray((name, value)) FROM system.settings WHERE changed"
    with dbmine.open(clickhouse.handle, table=table, **LONG) as baskets:
        expected = baskets.pairs()
    with ClickHouse.started(**odd) as user:
        before = user.query(changed)
        with dbmine.open(user.handle, table=table, **LONG) as baskets:
            assert baskets.pairs().equals(expected)
        assert user.query(changed) == before


def test_a_limit_that_would_cut_rows_is_an_error(clickhouse):
    table = clickhouse.load(as_long(BASKETS))
    with ClickHouse.started(max_rows_to_read=5000, read_overflow_mode="break") as user:
        with pytest.raises(dbmine.RunError, match="Limit for rows"):
            counts(user.handle, table=table)
        user.query("SET readonly = 1")
        with pytest.raises(dbmine.RunError, match="cannot change 'read_overflow_mode'"):
            counts(user.handle, table=table, engine="duckdb")


def test_a_read_only_users_limit_on_every_result_is_lifted(clickhouse):
    table = clickhouse.load(lines(*["tea"] * 9))
    with ClickHouse.started(limit=3) as user:
        user.query("SET readonly = 1")
        assert counts(user.handle, table=table, engine="duckdb") == {"tea": 9}


def test_a_query_means_what_it_does_in_the_users_session(clickhouse):
    # Here an unmatched row has 0 in place of NULL, and WHERE sees the alias.
    query = (
        "SELECT basket + 1 AS basket, item FROM (SELECT 1 AS basket) AS a "
        "LEFT JOIN (SELECT 5 AS other, 7 AS item) AS b ON a.basket = b.other WHERE basket = 2"
    )
    assert clickhouse.query(query) == [(2, 0)]
    assert counts(clickhouse.handle, query=query) == {"0": 1}


def test_a_run_sees_one_state_while_others_insert(clickhouse, monkeypatch):
    table, fetch = clickhouse.load(lines("tea")), ClickHouseEngine._fetch

    def inserting(engine, sql):
        clickhouse.query(f"INSERT INTO {table} SELECT max(basket) + 1, 'tea' FROM {table}")
        return fetch(engine, sql)

    monkeypatch.setattr(ClickHouseEngine, "_fetch", inserting)
    with dbmine.open(clickhouse.handle, table=table, **LONG) as baskets:
        assert baskets.items()["support"].to_pylist() == [1.0]
        assert baskets.summary["baskets"] < clickhouse.query(f"SELECT count(*) FROM {table}")[0][0]


@pytest.mark.parametrize("key", ["Order ID", ["Order ID", AWKWARD]])
def test_shards_on_disk_under_a_memory_cap(clickhouse, monkeypatch, caplog, key):
    monkeypatch.setattr(module, "_MOST_VALUES_IN_MEMORY", 0)
    monkeypatch.setattr(module, "_BYTES_PER_LINE", 10**9 // 8000)
    with ClickHouse.started(max_memory_usage=10**9) as user:
        options = {"basket": key, "item": "select", "adjust_size": "on", "show_sql": True}
        assert len(assert_as_on_arrow(user, sales(), "ccc", **options, **LOOSE).ccc)
    assert "WHERE dbmine_part = 1" in caplog.text


def test_a_users_own_temporary_table(clickhouse):
    with ClickHouse.started() as user:
        user.query("CREATE TEMPORARY TABLE mine AS SELECT 1 AS basket, 'tea' AS item")
        assert counts(user.handle, table="mine") == {"tea": 1}
        assert user.work_tables() == [("mine",)]


def test_a_published_table_keeps_the_users_columns(clickhouse):
    schema, table = "it's \\ " + new_name(), clickhouse.load(lines("tea", "jam"))
    stored = '"' + schema.replace("\\", "\\\\") + '".dbmine_items'
    with dbmine.open(clickhouse.handle, table=table, **LONG) as baskets:
        results = baskets.run("items")
        baskets.publish(results, schema)
        clickhouse.query(f"ALTER TABLE {stored} ADD COLUMN note String DEFAULT 'mine'")
        baskets.publish(results, schema)
    assert clickhouse.query(f"SELECT note FROM {stored}") == [("mine",)] * 2
    assert dbmine.read_results(clickhouse.handle, schema=schema).items.equals(results.items)


def test_every_table_of_results_comes_back_and_a_printed_query_runs(clickhouse):
    schema, rows = new_name(), survey()
    with dbmine.open(clickhouse.handle, table=clickhouse.load(rows), wide=True) as baskets:
        results = baskets.mine(outcome="flag")
        baskets.publish(results, schema)
        found = clickhouse.query(baskets.explain("Order ID", "few").sql)
    assert sum(n for *_, n in found) == len(rows)
    stored = dbmine.read_results(clickhouse.handle, schema=schema)
    assert len(results.links)
    assert all(stored[name].equals(results[name]) for name in results.rows)


def test_columns_that_the_table_computes(clickhouse):
    table = new_name()
    columns = "name String, item String MATERIALIZED lower(name), basket UInt64 ALIAS length(name)"
    clickhouse.query(f"CREATE TABLE {table} ({columns}) ORDER BY tuple()")
    for engine in ENGINES:
        with pytest.raises(dbmine.InputError, match=r"has no (baskets|rows)"):
            counts(clickhouse.handle, table=table, **engine)
    clickhouse.query(f"INSERT INTO {table} VALUES ('Tea'), ('TEA'), ('Milk')")
    assert counts(clickhouse.handle, table=table) == {"tea": 1, "milk": 1}


def test_a_query_that_is_longer_than_the_default_limit(clickhouse):
    query = f"SELECT 1 AS basket, length('{'x' * 300_000}') AS item"
    assert counts(clickhouse.handle, query=query) == {"300000": 1}
