"""Each engine gives the effects of a run on Arrow, and a query of its own that checks them."""

import numpy as np
import pyarrow as pa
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
