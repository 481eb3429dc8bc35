"""One set of baskets, written in every shape that dbmine reads."""

import csv
import io
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa

LONG = {"basket": "Order No", "item": "Product"}


@dataclass
class Written:
    """Rows of a table, the text or bytes of a file, or a Python object."""

    content: Any
    options: dict = field(default_factory=dict)
    suffix: str = ".csv"


def as_csv(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def as_xlsx(rows, merged=()):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(content)
    return content.getvalue()


def labels_of(baskets):
    return sorted({x for basket in baskets for x in basket})


def padded(baskets, filler=None):
    width = max(map(len, baskets))
    return [[*basket, *[filler] * (width - len(basket))] for basket in baskets]


def arff_quoted(text):
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


def postgres_array(basket):
    def element(x):
        escaped = x.replace("\\", "\\\\").replace('"', '\\"')
        return f'"{escaped}"' if set(x) & set(' ,"\\{}') else x

    return "{" + ",".join(map(element, basket)) + "}"


def cells(write, **options):
    def shape(baskets, rng):
        rows = [["Order No", "Products"], *([k, write(b)] for k, b in enumerate(baskets))]
        return Written(rows, {"items": "Products", **options})

    return shape


def long(baskets, rng):
    return Written([[*LONG.values()], *([k, x] for k, b in enumerate(baskets) for x in b)], LONG)


def joined_lines_of_orders(baskets, rng):
    rows = [[k, " | ".join(part)] for k, b in enumerate(baskets) for part in (b[:2], b[2:])]
    return Written([[*LONG.values()], *rows], {**LONG, "split": "|"})


def item_columns(baskets, rng):
    spelling = rng.choice(["Item{}", "item_{}", "Product #{}", "ARTIKEL {}", "sku.{}"])
    rows = padded(baskets)
    names = [spelling.format(i + 1) for i in range(len(rows[0]))]
    rows = [["Order No", *names], *([k, *row] for k, row in enumerate(rows))]
    return Written(rows, {"item": names} | rng.choice([{}, {"basket": "Order No"}]))


def key_on_first_line(baskets, rng):
    rows = [[None if i else k, x] for k, b in enumerate(baskets) for i, x in enumerate(b)]
    return Written([[*LONG.values()], *rows], {**LONG, "fill_down": True})


def fields_on_first_line(baskets, rng):
    rows = [
        [f"#{k}", None if i else "web", x] for k, b in enumerate(baskets) for i, x in enumerate(b)
    ]
    header = ["Name", "Source", "Lineitem name"]
    return Written([header, *rows], {"basket": "Name", "item": "Lineitem name"})


def merged_keys(baskets, rng):
    rows = [["Sales"], *key_on_first_line(baskets, rng).content]
    ends = np.cumsum([2, *map(len, baskets)])
    merged = [
        f"A{end - len(b) + 1}:A{end}" for end, b in zip(ends[1:], baskets, strict=True) if b[1:]
    ]
    return Written(as_xlsx(rows, ["A1:B1", *merged]), LONG, ".xlsx")


def returns_and_postage(baskets, rng):
    labels, rows = labels_of(baskets), []
    for k, basket in enumerate(baskets):
        rows += [[k, x, rng.choice(["1", "2", "0.5"])] for x in (*basket, "POSTAGE")]
        rows += [[key, rng.choice(labels), rng.choice(["-1", "0", None])] for key in (k, f"C{k}")]
    options = {**LONG, "quantity": "Qty", "exclude_item": "POSTAGE"}
    return Written([[*LONG.values(), "Qty"], *rows], options)


def wide(baskets, rng):
    labels = labels_of(baskets)
    return Written([labels, *([int(x in b) for x in labels] for b in baskets)], {"wide": True})


def survey(baskets, rng):
    labels, *rows = wide(baskets, rng).content
    wording = [f"Did you buy\n{x}?" for x in labels]
    ids = [json.dumps({"ImportId": f"QID{i}"}) for i in range(len(labels))]
    return Written([labels, *rng.choice([[wording], [wording, ids]]), *rows], {"wide": True})


def arff(kind, row):
    def shape(baskets, rng):
        labels = labels_of(baskets)
        top = [
            "% sales",
            "@RELATION shop",
            *(f"@attribute {arff_quoted(x)} {kind}" for x in labels),
        ]
        rows = (row([x in b for x in labels]) for b in baskets)
        return Written("\n".join([*top, "", "@data", *rows]), {"wide": True}, ".arff")

    return shape


def lines(write, suffix=".txt"):
    return lambda baskets, rng: Written("\n".join(map(write, baskets)), {"lines": True}, suffix)


def in_python(make):
    return lambda baskets, rng: Written(make(baskets), suffix="")


SHAPES = {
    "long": long,
    "lines": lambda baskets, rng: Written(baskets, {"lines": True}),
    "wide": wide,
    "joined": cells("; ".join, split=";"),
    "joined by a word": cells(" and ".join, split=" and "),
    "joined by line ends": cells("\n".join, split="newline"),
    "joined lines of orders": joined_lines_of_orders,
    "JSON text": cells(json.dumps),
    "Python text": cells(repr),
    "tuple text": cells(lambda basket: repr(tuple(basket))),
    "frozenset text": cells(lambda basket: repr(frozenset(basket))),
    "NumPy text": cells(lambda basket: str(np.array(basket))),
    "PostgreSQL text": cells(postgres_array),
    "item columns": item_columns,
    "key on the first line": key_on_first_line,
    "fields on the first line": fields_on_first_line,
    "merged keys": merged_keys,
    "returns and postage": returns_and_postage,
    "survey": survey,
    "dense ARFF": arff("numeric", lambda held: ",".join(str(int(x)) for x in held)),
    "Weka's baskets": arff("{ t}", lambda held: ", ".join("t" if x else "?" for x in held)),
    "sparse ARFF": arff(
        "{no, yes}", lambda held: "{" + ", ".join(f"{i} yes" for i, x in enumerate(held) if x) + "}"
    ),
    "a list on each line": lines(repr),
    "JSON Lines": lines(json.dumps, ".jsonl"),
}
PYTHON_SHAPES = {
    "list of lists": in_python(list),
    "generator of sets": in_python(lambda baskets: (set(each) for each in baskets)),
    "padded array": in_python(lambda baskets: pd.DataFrame(baskets).to_numpy()),
    "pandas Series": in_python(pd.Series),
    "Series of frozensets": in_python(lambda baskets: pd.Series(map(frozenset, baskets), name="x")),
    "Polars Series": in_python(pl.Series),
    "Arrow array": in_python(pa.array),
}
# These formats have no way to quote a label.
NUMBERED_SHAPES = {
    "FIMI": lines(" ".join, ".dat"),
    "Orange": lines(
        lambda b: ", ".join(f"{x}={i}" if i else x for i, x in enumerate(b)), ".basket"
    ),
    "SPMF utilities": lines(lambda b: f"{' '.join(b)}:{2 * len(b)}:{' '.join('2' * len(b))}"),
    "SPMF sequences": lines(lambda basket: " -1 ".join(basket) + " -1 -2"),
    "NumPy numbers": cells(lambda basket: str(np.array(basket, int))),
}
