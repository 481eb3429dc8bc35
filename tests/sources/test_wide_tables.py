from collections import Counter

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import dbmine
from dbmine.sources.wide import values


def read(columns, **options):
    with dbmine.open(pa.table(columns), wide=True, min_count=1, **options) as baskets:
        return {x["item"]: x["count"] for x in baskets.items().to_pylist()}, baskets.summary


@pytest.mark.parametrize(
    "cells",
    [
        [True, False, True, None],
        [1, 0, 1, None],
        [1.0, 0.0, 1.0, float("nan")],
        ["TRUE", "false", "True ", ""],
        ["yes", "No", "YES", "NA"],
        ["1.0", "0.0", "1", "?"],
        ["1,0", "0,0", "1,0", None],
    ],
    ids=str,
)
def test_flags(cells):
    assert read({"milk": cells})[0] == {"milk": 2}


def test_letters_and_codes_are_categories():
    counts, _ = read({"x": ["t", "f", "t"], "y": ["y", "n", None], "z": [1.0, 2.0, 2.5]})
    assert counts == {"x=t": 2, "x=f": 1, "y=y": 1, "y=n": 1, "z=1": 1, "z=2": 1, "z=2.5": 1}
    assert len(read({"zip": [f"{k % 30:03}" for k in range(90)]})[0]) == 30


@pytest.mark.parametrize("spell", [float, str, lambda x: str(x).replace(".", ",")])
def test_numbers_are_cut_at_quantiles(spell):
    cells = [spell(k + 0.5) for k in range(40)]
    assert read({"age": cells}, bins=2)[0] == {"age=0..20": 20, "age=20..40": 20}


def test_a_common_value_gets_a_bin_of_its_own():
    assert read({"gain": [0] * 80 + [*range(1, 21)]})[0] == {"gain=0": 80, "gain=1..20": 20}


def test_quantiles_follow_the_weights():
    cells, weights = [k * 1.5 for k in range(30)], [k % 4 for k in range(30)]
    repeated = [x for x, times in zip(cells, weights, strict=True) for _ in range(times)]
    assert read({"x": cells, "w": weights}, weight="w")[0] == read({"x": repeated})[0]


def test_faults_among_numbers():
    prices = [f"{k}.5" for k in range(40)]
    assert sum(read({"price": [*prices, "#DIV/0!", "n/a"]})[0].values()) == 40
    for cells in ([*prices, "about 3"], [f"${price}" for price in prices]):
        _, summary = read({"price": cells, "other": [True] * len(cells)})
        assert "'price' is not read as numbers" in summary["warnings"][0]


def test_presence():
    assert read({"a": [0, 3, -1, None], "b": ["2,5", "0", "", "1"]}, presence=True)[0] == {
        "a": 1,
        "b": 2,
    }


def test_the_run_says_how_it_read_each_column():
    rows = range(40)
    _, summary = read(
        {
            "row": list(rows),
            "remark": [f"text {k}" for k in rows],
            "site": ["here"] * 40,
            "nothing": pa.nulls(40, pa.string()),
            "flag": [k % 2 for k in rows],
            "size": ["SML"[k % 3] for k in rows],
            "price": [k * 0.7 for k in rows],
        }
    )
    assert summary["columns"] == {
        "row": "skipped: an id",
        "remark": "skipped: an id or free text",
        "site": "skipped: a constant",
        "nothing": "skipped: empty",
        "flag": "flag",
        "size": "category",
        "price": "binned",
    }
    assert all(any(repr(name) in note for note in summary["notes"]) for name in summary["columns"])


@pytest.mark.parametrize("weight", [-1, 0.5, None, "many"])
def test_a_weight_must_be_a_whole_number(weight):
    with pytest.raises(dbmine.InputError, match="--weight w must be a whole number"):
        read({"a": [True], "w": [weight]}, weight="w")


@pytest.mark.parametrize(
    ("written", "thousand", "one"), [("1,000", "point", "comma"), ("1.000", "comma", "point")]
)
def test_an_ambiguous_number_needs_an_option(written, thousand, one):
    columns = {"a": [True, False], "w": [written, "5"]}
    with pytest.raises(dbmine.InputError, match="--decimal"):
        read(columns, weight="w")
    assert read(columns, weight="w", decimal=thousand)[0] == {"a": 1000}
    assert read(columns, weight="w", decimal=one)[0] == {"a": 1}


def test_values_of_one_column_are_never_related():
    columns = {"x": list("aabbcc" * 50), "y": list("uuuvvv" * 50)}
    with dbmine.open(pa.table(columns), wide=True, tests="paper") as baskets:
        pairs = baskets.pairs().to_pylist()
    assert {(row["a"][0], row["b"][0]) for row in pairs} == {("x", "y")}
    assert len(pairs) == 6


@pytest.mark.parametrize("spell", [int, str])
@pytest.mark.parametrize("most", [14, 25, 200])
def test_whole_numbers_are_cut_as_the_engine_cuts_them(spell, most):
    cells = [*map(spell, np.random.default_rng(most).geometric(4 / most, 501) % most), None]
    # Weights leave the cutting to the engine.
    weighted = read({"x": cells, "w": [1] * len(cells)}, weight="w", bins=3)[0]
    assert read({"x": cells}, bins=3)[0] == weighted
    assert len(weighted) == 3


def test_many_columns_of_quantities(tmp_path):
    cells = np.random.default_rng(0).integers(9, size=(60, 150))
    names = [f"p{k}" for k in range(150)]
    np.savetxt(tmp_path / "in.csv", cells, "%d", ",", header=",".join(names), comments="")
    by_value = Counter(f"{name}={x}" for row in cells for name, x in zip(names, row, strict=True))
    bought = dict(zip(names, np.count_nonzero(cells, axis=0), strict=True))
    for presence, expected in ((False, by_value), (True, bought)):
        with dbmine.open(tmp_path / "in.csv", wide=True, presence=presence) as baskets:
            assert {x["item"]: x["count"] for x in baskets.items().to_pylist()} == expected


def test_every_engine_codes_many_columns(database, monkeypatch):
    monkeypatch.setattr(values, "_MOST_SEPARATE_COLUMNS", 1)
    columns = {"size": ["S", "M", "it's", " S", "", None], "tea": ["3", "0", None, "12", "?", "1"]}
    table = database.load(pa.table(columns | {"jam": [0.0, -0.0, 1.0, None, 1.0, 0.0]}))
    with dbmine.open(database.handle, table=table, presence=True) as baskets:
        counts = {x["item"]: x["count"] for x in baskets.items().to_pylist()}
    assert counts == {"size=S": 2, "size=M": 1, "size=it's": 1, "tea": 3, "jam": 2}


GAPPED = {"tea": [2, 0, None, 1] * 50, "bag": ["paper", "cloth", None, "paper"] * 50}


@pytest.mark.parametrize(("presence", "judged"), [(False, 150), (True, 200)])
def test_a_blank_is_no_answer_or_under_presence_not_bought(presence, judged):
    with dbmine.open(pa.table(GAPPED), wide=True, presence=presence) as baskets:
        assert set(baskets.pairs()["n"].to_pylist()) == {judged}
        assert baskets.summary["warnings"] == []
        assert any("is no answer" in note for note in baskets.summary["notes"]) != presence


def test_explain_finds_the_blanks_of_a_padded_file(tmp_path):
    rows = ["1, paper, yes", "2, cloth, no", "3, ?, yes", "4, paper, ?", "5, cloth, yes"] * 20
    (tmp_path / "in.csv").write_text("\n".join(["n, bag, tea", *rows]).replace(", ", ",  "))
    with dbmine.open(tmp_path / "in.csv", wide=True, na="?") as baskets:
        sql = baskets.explain("bag=paper", "tea").sql
    assert duckdb.sql(sql).fetchall() == [(60, 20, 40, 20)]
