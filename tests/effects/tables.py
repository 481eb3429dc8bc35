"""Small tables with known effects, and a way to ask for them."""

import numpy as np
import pyarrow as pa
from pytest import approx

import dbmine


def run(rows, **options):
    with dbmine.open(rows, threads=1, **options) as baskets:
        return baskets.run("effects")


def effects(rows, **options):
    return run(rows, **options).effects.to_pylist()


def holds(row, truth, name="effect"):
    return row[f"{name}_low"] <= truth <= row[f"{name}_high"]


def roughly(rows, rel=1e-6):
    """Rows to compare others with, less the text that spells out figures."""
    return [
        {k: approx(v, rel=rel) if isinstance(v, float) else v for k, v in row.items()}
        for row in figures(rows)
    ]


def figures(rows):
    spelt = ("sql", "gap_by_column", "alternatives")
    return [{k: v for k, v in row.items() if k not in spelt} for row in rows]


def orders(n=4000, seed=0):
    """The offer adds 5 to `spend`, and went mostly to the gold tier and the old, who spend more."""
    draw = np.random.default_rng(seed)
    tier, age = draw.integers(3, size=n), draw.uniform(20, 70, n).round()
    offer = draw.random(n) < 0.1 + 0.25 * tier + 0.005 * (age - 20)
    spend = 20 + 5 * offer + 10 * tier + 0.4 * age + draw.normal(size=n) * (3 + 3 * offer)
    return pa.table(
        {
            "tier": np.array(["basic", "silver", "gold"])[tier],
            "age": age,
            "offer": offer,
            "colour": draw.choice(["red", "green", "blue"], n),
            "spend": spend.round(2),
        }
    )
