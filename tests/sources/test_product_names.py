"""`--label`: items are known by their codes, and shown by their names."""

import random

import pyarrow as pa
import pytest

import dbmine
from dbmine.sources.spelling.product_names import distinct_labels
from tests.reference import rows_of
from tests.servers import AWKWARD

LONG = {"basket": "order", "item": "sku", "label": AWKWARD, "quantity": "units", "min_count": 1}
LINES = [
    (1, 10, "SMALL HOLDER", 1),
    (2, 10, "HOLDER", 1),
    (3, 10, " HOLDER ", 1),
    (4, 10, None, 1),
    (1, 20, "MUG", 1),
    (2, 21, "MUG", 1),
    (3, 21, "damaged", -1),
    (4, 21, "damaged", -1),
    (1, 30, "", 1),
    (1, 40, "b", 1),
    (2, 40, "C", 1),
    (2, None, "NO CODE", 1),
]
TABLE = pa.table(list(zip(*LINES, strict=True)), names=["order", "sku", AWKWARD, "units"])


def test_a_code_shows_its_commonest_name_and_two_codes_never_merge(database):
    with dbmine.open(database.handle, table=database.load(TABLE), **LONG) as baskets:
        items, why = baskets.items(), baskets.explain("holder", "21")
    assert rows_of(items, "item", "code", "count") == {
        ("HOLDER", "10", 4),
        ("MUG (20)", "20", 1),
        ("MUG (21)", "21", 1),
        ("30", "30", 1),
        ("C", "40", 2),
    }
    assert (why.a, why.b) == ("HOLDER", "MUG (21)")
    assert database.query(why.sql) == [(4, 4, 1, 1)]


def test_options_take_a_name_or_a_code_also_in_a_group():
    lines = TABLE.append_column("aisle", pa.repeat("HOME", len(TABLE)))
    with dbmine.open(lines, **LONG, group="aisle", exclude_item=["mug", "40"]) as baskets:
        assert rows_of(baskets.items(), "item") == {("HOME / HOLDER",), ("HOME / 30",)}
        assert baskets.items(target="10")["item"].to_pylist() == ["HOME / HOLDER"]


def test_no_two_codes_get_one_label_however_they_are_named():
    draw = random.Random(0)
    texts = ["1", "2", "a", "A", "a (1)", "a (2)", "a (1) (2)", "1 (2)", "2 (1)"]
    for _ in range(500):
        codes = draw.sample(texts, 6)
        labels = distinct_labels(codes, {code: draw.choice(texts) for code in codes[1:]})
        assert len(set(labels.values())) == len(codes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wide": True, "label": "sku"}, "--label is for the long layout"),
        (LONG | {"split": ","}, "needs one --item"),
        (LONG | {"label": "unit"}, "no column 'unit'"),
    ],
)
def test_what_cannot_be_labelled(options, message):
    with pytest.raises(dbmine.DbmineError, match=message), dbmine.open(TABLE, **options) as baskets:
        baskets.items()
