"""`--group` and `--adjust-for`, on every engine."""

import pyarrow as pa
import pytest

import dbmine
from dbmine.counting.coding.coder import code_source
from tests.servers import AWKWARD

LONG = {"basket": "order", "item": "kind", "group": AWKWARD, "min_count": 1}
LINES = [
    (1, "WINE", "RED", "ann"),
    (1, "APPLES", "RED", None),
    (2, " WINE ", "RED", ""),
    (2, "APPLES", "RED", "bo"),
    (2, None, "BAG", "bo"),
    (3, "", "BAG", None),
    (3, "WINE", None, " "),
    (4, "WINE", "RED", None),
]


def table(lines):
    return pa.table(list(zip(*lines, strict=True)), names=["order", AWKWARD, "kind", "who"])


def test_an_item_is_known_by_its_group_too(database):
    with dbmine.open(database.handle, table=database.load(table(LINES)), **LONG) as baskets:
        items = baskets.items().to_pylist()
        why = baskets.explain("WINE / RED", "BAG", adjust_for="who")
    assert {x["item"]: x["count"] for x in items} == {"WINE / RED": 3, "APPLES / RED": 2, "BAG": 2}
    assert database.query(why.sql) == [(4, 3, 2, 1)]


def test_each_code_has_its_group_and_each_basket_its_one_context():
    with (
        dbmine.open(table(LINES), **LONG) as baskets,
        baskets.job("mine", {"adjust_for": "who"}) as job,
    ):
        coded = code_source(job.steady_source(), job.options, job.journal, job.resources)
        contexts = coded.engine.fetch(
            "test", f"SELECT context FROM {coded.baskets} ORDER BY basket"
        )
    groups = zip(
        coded.vocabulary.labels.to_pylist(), coded.vocabulary.groups.to_pylist(), strict=True
    )
    assert dict(groups) == {"WINE / RED": "WINE", "APPLES / RED": "APPLES", "BAG": None}
    assert contexts[0].to_pylist() == ["ann", "bo", "", ""]
    assert "Baskets with no value of 'who' are one stratum: 2 of 4 (50%)." in job.journal.notes


@pytest.mark.parametrize("other", [("A", "B / C"), (None, "A / B / C")])
def test_two_items_never_share_a_label(other):
    with (
        dbmine.open(table([(1, "A / B", "C", ""), (2, *other, "")]), **LONG) as baskets,
        pytest.raises(dbmine.InputError, match="both be labelled 'A / B / C'"),
    ):
        baskets.items()


@pytest.mark.parametrize("options", [{"between_groups": True}, {"wide": True, "group": "kind"}])
def test_options_that_need_another(options):
    with pytest.raises(dbmine.UsageError, match="needs --"):
        dbmine.open(table(LINES), **options)
