"""Subtotals, and tables that go on in another sheet."""

import pyarrow as pa
import pytest

import dbmine
from tests.sources.running import LONG, counts
from tests.sources.shapes import as_xlsx
from tests.sources.test_dialects import recounted
from tests.sources.test_files import workbook
from tests.sources.test_keys import cured, table, warning

ORDERS = {11: ["rye", "öl"], 12: ["rye"], 13: ["öl", "ei", "rye"]}
EXPECTED = {"rye": 3, "öl": 2, "ei": 1}


def report(label, grand):
    lines = []
    for key, items in ORDERS.items():
        lines += [*([key, item, 2] for item in items), [label.format(key), "", 2 * len(items)]]
    return [*lines, [grand, "", 12]]


@pytest.mark.parametrize(
    ("label", "grand"),
    [("{} Total", "Grand Total"), ("{} Ergebnis", "Gesamtergebnis"), ("Yhteensä {}", "Yhteensä")],
)
@pytest.mark.usefixtures("both_readers")
def test_subtotals_are_left_out(run, label, grand):
    lines = report(label, grand)
    book = run(as_xlsx([["Beleg", "Ware", "Preis"], *lines]), LONG, "in.xlsx")
    for done in (book, run(table("Beleg;Ware;Preis", lines), LONG, encoding="utf-8")):
        assert counts(done) == EXPECTED
        assert ("3 baskets" in done.err, "4 rows: a subtotal" in done.err) == (True, True), done.err
    if grand == "Grand Total":
        assert recounted("in.csv", "rye", "öl", basket="Beleg", item="Ware") == (3, 3, 2, 2)


def test_subtotals_within_subtotals(run):
    lines = []
    for shop in "AB":
        lines += [[shop * bool(line[1]), *line] for line in report("{} Total", "")[:-1]]
        lines.append([f"{shop} Total", "", "", 12])
    lines.append(["Grand Total", "", "", 24])
    assert "12 baskets" in run(table("Laden;Beleg;Ware;Preis", lines), "--wide").err


@pytest.mark.parametrize(
    "lines", ["Crest;1\nCrest Total;1\nöl;2\nrye;2", "a;1\na post;2\nb;1\nb post;2"]
)
def test_rows_that_only_look_like_subtotals_stay(run, lines):
    assert len(counts(run(f"Ware;Beleg\n{lines}\n", LONG))) == 4


@pytest.mark.parametrize("layout", [{"basket": "nr", "item": "ware"}, {"wide": True}])
def test_subtotals_in_a_frame_get_a_warning(layout):
    lines = [{"nr": str(nr), "ware": ware} for nr, ware, _ in report("{} Total", "Grand Total")]
    with dbmine.open(pa.Table.from_pylist(lines), **layout) as baskets:
        assert "subtotals, such as '11 Total'" in str(baskets.run("items").summary["warnings"])


def test_a_sheet_that_goes_on_without_a_header(run):
    lines = [[key, item] for key, items in ORDERS.items() for item in items]
    book = workbook(One=[["Beleg", "Ware"], *lines[:4]], Two=lines[4:], Notes=[["by", "Ann"]])

    def on_book(content, flags):
        return run(content, flags, "in.xlsx")

    assert "go on in 'Two'." in warning(on_book(book, LONG))
    assert counts(cured(on_book, book, LONG)) == EXPECTED
