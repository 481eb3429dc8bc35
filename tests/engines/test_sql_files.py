"""The files of sql/ and the calls in them."""

import re
from pathlib import Path

import duckdb

from dbmine.counting.steps import with_steps
from dbmine.engines.templates import template

COMMON = Path(__file__).parents[2] / "sql" / "common"


def test_only_one_file_spells_the_operators_on_bits():
    operator = re.compile(r"<<|>>|[&~]|(?<!\|)\|(?!\|)|(?<!@)\bbit_\w+\(")
    spelling = [
        path.name
        for path in COMMON.rglob("*.sql")
        if operator.search(re.sub(r"--.*", "", path.read_text(encoding="utf-8")))
    ]
    assert spelling == ["bits.sql"]


def test_nested_calls_are_expanded_in_the_engines_own_spelling():
    assert "UBIGINT" not in template("postgres", "coding/pack_lines")
    lines = "(VALUES ('@bit(1)', 0), ('@bit(1)', 63), ('@bit(1)', 65)) "
    sql = template("duckdb", "coding/pack_lines").format(
        lines=f"(SELECT * FROM {lines} AS x (item, basket))", basket="basket", grain="item"
    )
    assert sorted(duckdb.sql(sql).fetchall()) == [("@bit(1)", 0, 2**63 + 1), ("@bit(1)", 1, 2)]


def test_steps_make_one_flat_query():
    sql = with_steps(
        "WITH doubled AS (\n    SELECT 2 * n AS n FROM next\n)\nSELECT n FROM doubled",
        one="SELECT 1 AS n",
        next="WITH same AS (\n    SELECT n FROM one\n)\nSELECT n + 1 AS n FROM same",
    )
    assert sql.count("WITH") == 1
    assert duckdb.sql(sql).fetchall() == [(4,)]
