"""Keys and items that join what should stay apart: numbers that restart, marks and rounded ids."""

import json
import random
import shlex
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dbmine
from tests.sources.running import LONG, counts, letters, pasted, rows
from tests.sources.test_dialects import recounted

RECEIPTS = [
    (f"K{shop}", f"0{day}.04.2031", number, item)
    for shop in range(3)
    for day in (1, 2)
    for number in range(1, 11)
    for item in letters(7 * shop + 3 * day + number, 3)
]


def table(header, lines):
    return "\n".join([header, *(";".join(map(str, line)) for line in lines)]) + "\n"


def warning(done):
    (line,) = (each for each in done.err.splitlines() if each.startswith("warning"))
    return line


def cured(run, content, flags):
    """Runs again with what the one warning says to add."""
    added = warning(run(content, flags)).rpartition(" add ")[2].removesuffix(".")
    done = run(content, f"{flags} {added}")
    assert "warning" not in done.err
    return done


@pytest.mark.parametrize("header", ["shop;day;receipt;sku", "Sklep;Dzień;Paragon;Towar", "p;q;r;s"])
def test_a_guessed_key_that_restarts_is_completed(run, header):
    done = run(table(header, RECEIPTS))
    assert ("60 baskets" in done.err, "warning" in done.err) == (True, False), done.err


@pytest.mark.parametrize("order", ["as sold", "by number", "shuffled"])
def test_a_named_key_that_restarts_gets_its_cure(run, order):
    lines = sorted(RECEIPTS, key=lambda line: line[2] * (order == "by number"))
    if order == "shuffled":
        random.Random(0).shuffle(lines)
    first = "Sklep" if order == "as sold" else "Filiale"
    assert "60 baskets" in cured(run, table(f"{first};Kiedy;Beleg;Ware", lines), LONG).err


@pytest.mark.parametrize("name", ["in.csv", "in.parquet"])
def test_a_restart_beyond_the_first_rows(cli, run, name):
    lines = [(f"K{k // 21_000}", k % 21_000 // 3, "abcdefg"[k % 7]) for k in range(42_000)]
    run(table("store;Beleg;Ware", lines), LONG)
    columns = dict(zip(["store", "Beleg", "Ware"], zip(*lines, strict=True), strict=True))
    pq.write_table(pa.table(columns), "in.parquet")
    assert "add --basket store." in warning(cli("items", name, *shlex.split(LONG)))


def test_odd_keys_on_every_engine(database):
    shop, day, number, item = map(list, zip(*RECEIPTS, strict=True))
    number = ["\\N" if x == 4 else str(x) for x in number]
    name = database.load(pa.table({"store": shop, "tag": day, "nr": number, "ware": item}))
    with dbmine.open(database.handle, table=name, basket="nr", item="ware") as baskets:
        restarts, marks = baskets.run("items").summary["warnings"]
    assert restarts.endswith("add --basket tag --basket store.")
    assert marks.endswith(r"add --na '\N'.")


def receipts(count):
    """Yield each line of some receipts, as its receipt's place and its item."""
    chance = random.Random(0)
    for k in range(count):
        yield from ((k, x) for x in chance.sample("abcdefghijklmnopqrst", chance.randint(1, 5)))


@pytest.mark.parametrize("tills", [2, 6, 18])
def test_tills_that_keep_in_step(run, tills):
    lines = [(k % tills, k // tills, item) for k, item in receipts(180)]
    assert "180 baskets" in cured(run, table("Kassa;Beleg;Ware", lines), LONG).err


def test_tills_in_step_on_every_engine(database):
    lines = [{"kassa": k % 3, "nr": k // 3, "ware": item} for k, item in receipts(180)]
    # A source that is copied is sampled only on the hint of a name.
    name = database.load(pa.Table.from_pylist([x | {"store": 1} for x in lines]))
    with dbmine.open(database.handle, table=name, basket="nr", item="ware") as baskets:
        assert baskets.run("items").summary["warnings"][0].endswith("add --basket kassa.")


def test_a_key_that_restarts_in_each_file(cli):
    for day in range(3):
        Path(f"days/day={day}").mkdir(parents=True)
        lines = [(k % 60, item) for k, item in receipts(180) if k // 60 == day]
        for name in (f"{day}.csv", f"days/day={day}/a.csv"):
            Path(name).write_text(table("Beleg;Ware", lines))
    assert "comes back further down" in warning(cli("items", "*.csv", *shlex.split(LONG)))
    done = cli("items", "days", *shlex.split(LONG), "--basket", "day")
    assert ("180 baskets" in done.err, "warning" in done.err) == (True, False)


def test_one_key_that_comes_back_is_no_restart(run):
    lines = [(k if k % 5 else "NULL", item) for k, item in receipts(180)]
    assert "144 baskets" in cured(run, table("Beleg;Ware", lines), LONG).err


@pytest.mark.parametrize("by_order", [True, False])
def test_orders_that_are_parted_by_department_get_no_warning(run, by_order):
    lines = sorted({(item < "k", k // 3, item) for k, item in receipts(600)})
    lines.sort(key=lambda line: line[1] * by_order)
    done = run(table("Osasto;Beleg;Ware", lines), LONG)
    assert ("200 baskets" in done.err, "warning" in done.err) == (True, False), done.err


SOUND = {
    "a time for each line": lambda k: f"{k // 3};{'abcdefg'[k % 7]};2031-04-01 10:{k:02}",
    "a day of shipping for each line": lambda k: (
        f"{k // 3};{'abcdefg'[k % 7]};2031-04-{k % 9 + 10}"
    ),
    "sorted by category": lambda k: (
        f"{k % 20 // 2};{'abcdef'[k // 20 * 2 + k % 2]};{'xyz'[k // 20]}"
    ),
    "codes with an e": lambda k: f"{k // 3}E{k // 3 + 11};{'abcdefg'[k % 7]};x",
    "a round number from R": lambda k: f"{k // 3 + 99_990 if k // 3 != 10 else '1e+05'};{k % 7};x",
}


@pytest.mark.parametrize("kind", SOUND)
def test_a_sound_key_gets_no_warning(run, kind):
    done = run(rows("Beleg;Ware;Extra", SOUND[kind]), LONG)
    assert (done.status, "warning" in done.err) == (0, False), done.err


def test_a_customer_may_be_the_basket(run):
    done = run(table("Sklep;Kiedy;customer;Ware", RECEIPTS), "--basket customer --item Ware")
    assert ("10 baskets" in done.err, "warning" in done.err) == (True, False)


@pytest.mark.parametrize("mark", ["NULL", "\\N", "n/a", "#N/A", "<NA>", "(null)"])
def test_a_mark_for_missing_as_key_or_item(run, mark):
    keys = f"Beleg;Ware\n1;rye\n1;öl\n{mark};rye\n2;rye\n3;öl\n3;rye\n"
    assert counts(cured(run, keys + "4;ei\n4;öl\n" * 20, LONG)) == {"rye": 3, "öl": 3, "ei": 1}
    items = f"Beleg;Ware\n1;rye\n1;{mark}\n2;rye\n2;öl\n"
    assert counts(cured(run, items, LONG)) == {"rye": 2, "öl": 1}


@pytest.mark.parametrize(
    "spell",
    [
        "{:.5E}".format,
        lambda x: f"{x:.2E}".replace(".", ","),
        lambda x: x // 1000 * 1000,
        lambda x: x // 10**12 * 10**6,
    ],
)
def test_ids_that_a_spreadsheet_rounded(run, spell):
    ids = [spell(812_345_678_901_234_567 + k * 3 * 10**15) for k in range(4)]
    as_keys = table("Beleg;Ware", [(x, item) for x in ids for item in "ab"])
    assert "keys in 'Beleg' have lost their last digits" in warning(run(as_keys, LONG))
    as_items = table("Beleg;Ware", [(key, x) for key in "ab" for x in ids])
    assert "item numbers have lost their last digits" in warning(run(as_items, LONG))


def test_rounded_ids_in_a_workbook(cli):
    book = openpyxl.Workbook()
    for row in [["Beleg", "Ware"], [8.1234567890123e17, "rye"], [8.1234567890123e17, "öl"]]:
        book.active.append(row)
    book.save("in.xlsx")
    assert "lost their last digits" in warning(cli("items", "in.xlsx", *shlex.split(LONG)))


@pytest.mark.parametrize("cell", ["id:{1}|name:{0}|total:{1}.50", "titel={0}; anzahl={1}"])
def test_labels_with_several_fields(run, cell):
    lines = [(k // 2, cell.format(["rye", "öl", "ei"][k % 3], k % 4)) for k in range(12)]
    content = "Beleg\tWare\n" + "".join(f"{key}\t{label}\n" for key, label in lines)
    assert counts(cured(run, content, LONG)) == {"rye": 4, "öl": 4, "ei": 4}


@pytest.mark.parametrize("mark", [0, -1, 99999, "unbekannt"])
def test_a_key_that_stands_in_for_missing_ones(run, mark):
    lines = [(k + 1 if k % 5 else mark, item) for k, item in receipts(180)]
    assert "144 baskets" in cured(run, table("Beleg;Ware", lines), LONG).err


def test_stand_ins_among_integers_on_every_engine(database):
    lines = [{"tag": k % 2, "nr": k if k % 5 else -1 - k % 3, "ware": x} for k, x in receipts(360)]
    source = {"table": database.load(pa.Table.from_pylist(lines)), "item": "ware", "na": "-3"}
    with dbmine.open(database.handle, **source, basket=["tag", "nr"]) as baskets:
        summary = baskets.run("items").summary
    (said,) = summary["warnings"]
    assert {*shlex.split(said.partition(" add ")[2][:-1])} == {"--na", "-1", "-2"}
    assert summary["baskets"] == 288 + 4


def test_keys_with_and_without_a_closing_zero(run):
    lines = [(float(k) if i % 2 else k, item) for i, (k, item) in enumerate(receipts(30))]
    assert "30 baskets" in cured(run, table("Beleg;Ware", lines), LONG).err
    done = run(json.dumps([{"Beleg": k, "Ware": x} for k, x in lines]), LONG, "in.json", "utf-8")
    assert ("30 baskets" in done.err, "warning" in done.err) == (True, False), done.err
    assert recounted("in.json", "a", "b", basket="Beleg", item="Ware")[0] == 30


@pytest.mark.parametrize("order", [1, 2], ids=["by number", "by item"])
@pytest.mark.parametrize("within", ["2031-04-0{}", "K{}"])
def test_a_key_that_restarts_in_a_sorted_export(cli, run, within, order):
    lines = [(within.format(1 + k // 30), 1 + k % 30, item) for k, item in receipts(180)]
    refusal = run(table("Aika;Kuitti;Tuote", sorted(lines, key=lambda line: line[order])))
    assert "180 baskets" in pasted(cli, refusal).err
