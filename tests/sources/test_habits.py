"""The suggestion to adjust for a customer or a store."""

import shlex

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dbmine
from dbmine.sources.guessing.habits import suggest_context

ROWS = range(400)
LONG = {"basket": "receipt", "item": "sku"}


def lines(**columns):
    return pa.table({"receipt": [i // 2 for i in ROWS], "sku": [i % 7 for i in ROWS], **columns})


def suggestions(source, names=(), **options):
    with dbmine.open(source, **options) as baskets, baskets.job("pairs", {}) as job:
        suggest_context(
            baskets.source, job.options, job.journal, "explain" if names else "pairs", names
        )
    return [note for note in job.journal.notes if "looks like a" in note]


@pytest.mark.parametrize("names", [(), ("1", "2")])
def test_the_command_works_when_pasted(cli, names):
    rows = lines(**{"Shop": [i // 200 for i in ROWS], "Member No.": [i // 20 for i in ROWS]})
    pq.write_table(rows, "it's sales.parquet")
    (note,) = suggestions("it's sales.parquet", names, min_count=3, **LONG)
    arguments = shlex.split(note.partition("run: dbmine ")[2])
    assert arguments[-4:] == ["--min-count", "3", "--adjust-for", "Member No."]
    assert cli(*arguments).status == 0


@pytest.mark.parametrize("engine", ["auto", "duckdb"])
def test_in_a_database(database, engine):
    table = database.load(lines(store_id=[i // 100 for i in ROWS]))
    (note,) = suggestions(database.handle, table=table, engine=engine, **LONG)
    assert note.endswith("--adjust-for store_id")


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"customer": [i % 5 for i in ROWS]}, {}),
        ({"customer": [i // 2 for i in ROWS]}, {}),
        ({"store": [1 for _ in ROWS]}, {}),
        ({"week": [i // 20 for i in ROWS]}, {}),
        (
            {"week": [i // 20 for i in ROWS], "store": [i // 20 for i in ROWS]},
            {"adjust_for": "week"},
        ),
    ],
    ids=["varies in a basket", "never repeats", "constant", "other name", "already adjusted"],
)
def test_nothing_is_suggested(columns, options):
    assert suggestions(lines(**columns), **LONG, **options) == []
