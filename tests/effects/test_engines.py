"""Each engine gives the effects of a run on Arrow, and a query of its own that checks them."""

import numpy as np
import pyarrow as pa
import pytest
from pytest import approx

import dbmine
from tests.effects.tables import effects, figures, orders, roughly
from tests.servers import AWKWARD


def test_every_engine_agrees(database):
    rows = orders(1500).drop_columns("colour").append_column("store", pa.array(np.arange(1500) % 3))
    rows = rows.rename_columns({"tier": AWKWARD, "spend": "select"})
    asked = {"outcome": "select", "cause": "age", "given": [AWKWARD], "bins": 2}
    # Spark takes a second for each statement, so it gets only the run with the most kinds of them.
    cases = [asked | {"adjust_for": "store"}]
    if database.name != "spark":
        cases += [
            {"outcome": "select", "budget_words": 2000},
            {"outcome": "offer", "cause": AWKWARD},
        ]
    table = database.load(rows)
    for options in cases:
        with dbmine.open(database.handle, table=table, **options) as baskets:
            found = baskets.effects().to_pylist()
        assert found and database.work_tables() == []
        assert figures(found) == roughly(effects(rows, **options), rel=1e-4)
        assert database.query(found[0]["sql"])[0][2] == approx(found[0]["effect"])


def test_every_engine_leaves_out_blanks_and_holds_a_product(database):
    if database.name == "spark":
        pytest.skip("Spark takes a second for each statement.")
    a, b, chance, noise = np.random.default_rng(0).normal(size=(4, 1000))
    x = a * b + chance > 0
    rows = pa.table({"a": pa.array(a, mask=noise > 1), "b": b, "x": x, "y": a * b + noise})
    asked = {"outcome": "y", "cause": "x", "given": ["a", "b"]}
    with dbmine.open(database.handle, table=database.load(rows), **asked) as baskets:
        found = baskets.effects().to_pylist()
    assert figures(found) == roughly(effects(rows, **asked), rel=1e-4)
    assert "blank" in found[0]["caveat"] and abs(found[0]["effect"]) < 0.2
    assert database.query(found[0]["sql"])[0][2] == approx(found[0]["effect"], abs=1e-6)


def test_every_engine_finds_the_pair_that_computes_the_outcome(database):
    first, gain = np.random.default_rng(0).integers(1, 200, size=(2, 200))
    rows = pa.table({"first": first, "last": first + gain, "gain": gain})
    with dbmine.open(database.handle, table=database.load(rows), wide=True) as baskets:
        found = baskets.run("effects", outcome="gain")
    assert "which is 'last' − 'first'" in found.summary["warnings"][0]
