"""A shop whose links are known, and a stored graph of columns, for the tests of what users read."""

import json

import numpy as np
import pyarrow as pa

import dbmine
from dbmine.output.link_curves import Curve, curves_json
from dbmine.output.results import Results
from dbmine.output.rows import Rows
from dbmine.output.schemas import TABLES
from dbmine.resources import Resources

LONG = {"basket": "basket", "item": "item", "adjust_size": "off"}


def grocer(syrup="syrup", count=6000):
    """Mix and waffles lead to syrup, cake goes with icing, and large eggs replace small."""
    draw = np.random.default_rng(3).random((9, count))
    mix, waffles, cake, large = draw[0] < 0.2, draw[1] < 0.2, draw[2] < 0.15, draw[3] < 0.3
    held = {
        ("baking", "mix"): mix,
        ("frozen", "waffles"): waffles,
        ("sweet", syrup): (mix & (draw[4] < 0.5)) | (waffles & (draw[5] < 0.4)) | (draw[6] < 0.03),
        ("baking", "cake"): cake,
        ("baking", "icing"): draw[7] < np.where(cake, 0.8, 0.04),
        ("eggs", "large"): large,
        ("eggs", "small"): draw[8] < np.where(large, 0.02, 0.25),
        ("bags", "bag"): np.ones(count, bool),
    }
    lines = [(int(k), *label) for label, mask in held.items() for k in np.flatnonzero(mask)]
    return pa.table(list(zip(*lines, strict=True)), ["basket", "group", "item"])


def mined(rows, command="mine", **options):
    with dbmine.open(rows, **options) as baskets:
        return baskets.run(command)


def altered(results, **tables):
    """The results, with these lists of rows in place of their tables."""
    resources, rows = Resources.settle(), dict(results.rows)
    for name, listed in tables.items():
        spec = TABLES[name]
        rows[name] = Rows.of(spec, pa.Table.from_pylist(listed, spec.schema), resources)
    summary = results.summary | {"rows": {name: len(table) for name, table in rows.items()}}
    return Results(rows, summary, resources, [])


def with_stability(results, stability):
    """The results, had every direction this stability."""
    return altered(
        results,
        arrows=[row | {"stability": stability} for row in results.arrows.to_pylist()],
        links=[x | {"stability": x["direction"] and stability} for x in results.links.to_pylist()],
    )


CELLS = {"a": ["high", "low", "mid"], "b": ["no", "yes"], "n": [[10, 90], [160, 40], [50, 50]]}


def with_curve(x, y, counts, **row):
    """A survey's results whose one link has the curve of this table."""
    curve = curves_json([Curve.of_table(x, y, np.array(counts))])
    return survey([{"a": x.column, "b": y.column, "strength": 0.5, "curve": curve} | row])


def survey(links=None):
    """A wide table's results, with a graph of columns of every kind of link."""
    known = [
        {"a": "degree", "b": "votes", "direction": "a->b", "stability": 0.95, "strength": 0.58}
        | {"n": 400, "cells": json.dumps(CELLS)},
        {"a": "degree", "b": "pay", "direction": "b->a", "stability": 0.4, "strength": 0.3},
        {"a": "pay", "b": "town", "direction": "two-way", "stability": 0.9, "strength": 0.2},
        {"a": "town", "b": "votes", "strength": 0.1},
    ]
    table = pa.table({"x": list("ab" * 250), "y": list("ccdd" * 125)})
    return altered(mined(table, wide=True), links=links or known)
