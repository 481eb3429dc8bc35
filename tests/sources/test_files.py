"""Files as people save them give the right items, or a message that names the cause."""

import csv
import gzip
import io
import json
import random
import unicodedata
import zipfile
from collections import Counter

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dbmine
from dbmine.sources.files import limits
from dbmine.sources.files.readers import arrow_csv

LONG = {"basket": "order", "item": "item"}
CLEAN = "order,item\n1,café\n1,milk\n2,milk\n"
EXPECTED = {"café": 1, "milk": 2}
NEVER_RETYPED = ["007", "7", "1.10", "1.1", "1E5", "yes", "#5 nails", "NA", "null", "2024-01-02"]


@pytest.fixture(params=["careful", "fast"])
def read(request, tmp_path, monkeypatch):
    """The item counts of a file's content, through each of the two parsers."""
    if request.param == "fast":
        monkeypatch.setattr(arrow_csv, "_LEAST_FILE_BYTES", 0)

    def call(content, name="in.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        counts, call.summary = items_of(path, **options)
        return counts

    return call


def items_of(source, **options):
    with dbmine.open(source, min_count=1, **options) as baskets:
        return {x["item"]: x["count"] for x in baskets.items().to_pylist()}, baskets.summary


SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "gzip": gzip.compress(CLEAN.encode()),
    "mixed line ends": "order,item\r\n1,café\r1,milk\n2,milk",
    "excel's sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "semicolons and decimal commas": "order;price;item\n1;1,5;café\n1;2,5;milk\n2;2,5;milk\n",
    "aligned with spaces": "order  item\n    1  café\n    1  milk\n    2  milk\n",
    "title rows": 'Sales, March\n"Printed by, whoever"\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "padding": ' Order , ITEM \n1 , "café" \n 1,milk\xa0\n2,\tmilk\n',
    "trailing fields": CLEAN.replace("\n", ",,\n"),
    "trailing fields below the header": "order,item\n1,café,\n1,milk,\n2,milk,\n",
    "joined files": "\ufefforder,item\n1,café\n1,milk\n\ufefforder,item\n2,milk\n\x1a",
    "a total": "order,item,price\n1,café,1\n1,milk,2\n2,milk,2\nTotal,,5\n",
}


@pytest.mark.parametrize("options", [LONG, {}], ids=["named", "guessed"])
@pytest.mark.parametrize("kind", SAME)
def test_ways_to_save_one_table(read, kind, options):
    assert read(SAME[kind], **options) == EXPECTED
    assert read.summary["baskets"] == 2


@pytest.mark.parametrize("query", [None, "SELECT * FROM source"])
def test_keys_and_labels_are_never_retyped(read, query):
    text = "order,item\n" + "".join(f"{label},{label}\n" for label in NEVER_RETYPED)
    assert read(text, query=query, **LONG) == dict.fromkeys(NEVER_RETYPED, 1)
    assert read.summary["baskets"] == len(NEVER_RETYPED)
    assert read("\n".join(NEVER_RETYPED[6:]) + ",x\n", lines=True)["#5 nails"] == 1


def test_a_query_can_compare_whole_numbers(read):
    text = "order,item,quantity,price\n1,a,10,1.10\n2,b,-9,2.5\n"
    assert read(text, query="SELECT * FROM source WHERE quantity > 9", **LONG) == {"a": 1}
    with pytest.raises(dbmine.InputError, match=r"CAST\(price AS DOUBLE\)"):
        read(text, query="SELECT * FROM source WHERE price > 2", **LONG)


def test_what_first_appears_late_in_the_file(read):
    start = "order,item\n" + "".join(f"{k},milk\n" for k in range(3000))
    assert read(start + '1,"two\r\nlines, quoted"\n', **LONG) == {
        "milk": 3000,
        "two\nlines, quoted": 1,
    }
    assert read((start + "1,crème\n").encode("cp1252"), **LONG) == {"milk": 3000, "crème": 1}
    assert "Windows-1252" in read.summary["warnings"][0]


@pytest.mark.parametrize(
    ("label", "encoding"),
    [("молоко", "cp1251"), ("牛乳", "shift_jis"), ("masło", "cp1250"), ("café", "cp850")],
)
def test_another_code_page_must_be_named(read, label, encoding):
    content = f"order,item\n1,{label}\n".encode(encoding)
    with pytest.raises(dbmine.InputError, match=r"line 2, is not UTF-8.*--encoding"):
        read(content, **LONG)
    assert read(content, encoding=encoding, **LONG) == {label: 1}


def test_letter_case(read):
    text = "order,item\n1,Milk\n2,milk\n"
    assert read(text, **LONG) == {"Milk": 1, "milk": 1}
    assert "--fold-case" in read.summary["warnings"][0]
    assert read(text, fold_case=True, **LONG) == {"milk": 2}


@pytest.mark.parametrize("other", ["it's\xa0hot", "it’s hot", "it's hot.", "it's ｈｏｔ"])
def test_labels_that_look_alike_get_a_warning(read, other):
    assert len(read(f"order,item\n1,it's hot\n2,{other}\n", **LONG)) == 2
    assert "differ only by spacing" in read.summary["warnings"][0]


def test_a_title_above_baskets(read):
    assert read("Till export\n\n" + "a,b\na\n" * 10) == {"a": 20, "b": 10}
    assert read.summary["rows_dropped"] == {"comment or heading": 1, "blank": 1}


def test_dropped_rows_are_counted_by_reason(read):
    assert read("Title\norder,item\n1,a\n\n,b\n2,\n3,?\n", na="?", **LONG) == {"a": 1}
    assert read.summary["baskets"] == 3
    assert read.summary["rows_dropped"] == {
        "above the header": 1,
        "blank": 1,
        "no basket key": 1,
        "no item (the basket still counts)": 2,
    }


@pytest.mark.parametrize(
    "text",
    [
        "a b,c\n\nc\na b,d,c, c\n",
        "a b,c,,\nc,,,\n,,,\na b,d,c,c\n",
        "Item 1;Item 2;Item 3\na b;c\nc\na b;d;c\n",
        '# exported today\n"a b"\tc\nc\na b\td\tc',
    ],
)
@pytest.mark.parametrize("options", [{"lines": True}, {}], ids=["named", "guessed"])
def test_a_basket_on_each_line(read, text, options):
    assert read(text, **options) == {"a b": 2, "c": 3, "d": 1}
    assert read.summary["baskets"] == 3


def test_spmf(read):
    text = "@CONVERTED_FROM_TEXT\n@ITEM=1=a, b\n# note\n1 2 \n% note\n2  3\n"
    assert read(text, "in.txt") == {"1": 1, "2": 2, "3": 1}


def test_json_lines(read):
    text = '{"order": 1, "item": 1.10}\n\n{"item": 1.1, "order": "1", "late": {}}\n{"order": 2}\n'
    assert read(text, "in.jsonl", **LONG) == {"1.10": 1, "1.1": 1}
    assert read('{"tags": ["a", 7]}\n{"tags": null}\n', "in.jsonl") == {"a": 1, "7": 1}
    assert read(gzip.compress(b'["a", "b"]\n[]\n'), "in.jsonl.gz") == {"a": 1, "b": 1}
    assert read.summary["baskets"] == 2


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        if sheet["B3"].value == 7:
            sheet["B3"].number_format = "000"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def test_workbooks(read):
    rows = [["Sales"], ["order", "item"], [1, 7], [1.0, "1.10"], [], [2, 12.0]]
    assert read(workbook(Notes=[["read me"]], Sales=rows), "in.xlsx", **LONG) == {
        "007": 1,
        "1.10": 1,
        "12": 1,
    }
    assert read.summary["baskets"] == 2
    two = workbook(May=rows, June=rows[:3])
    with pytest.raises(dbmine.UsageError, match=r"'May', 'June'.*--sheet"):
        read(two, "in.xlsx", **LONG)
    assert read(two, "in.xlsx", sheet="june", **LONG) == {"007": 1}


def test_globs_and_folders(tmp_path):
    folder = tmp_path / 'it\'s [ü] "here"'
    for name, text in (("day=01", "order,item\n1,a\n"), ("day=1", "ITEM;Order\na;1\nb;1\n")):
        (folder / name).mkdir(parents=True)
        (folder / name / "part.csv").write_text(text)
        (folder / name / "_SUCCESS").touch()
    options = {"basket": ["order", "day"], "item": "item"}
    assert items_of(folder, **options)[0] == {"a": 2, "b": 1}
    assert items_of(tmp_path / "*" / "*" / "*.csv", **options)[0] == {"a": 2, "b": 1}
    pq.write_table(pa.table({"order": [1], "item": ["c"]}), folder / "day=01" / "p[0].parquet")
    pq.write_table(pa.table({"item": ["c"], "order": [1]}), folder / "day=1" / "p*.parquet")
    assert items_of(folder, **options)[0] == {"c": 2}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("in.csv", b"", "is empty"),
        ("in.csv", b"\xef\xbb\xbf \n\n", "is empty"),
        ("in.csv", b"order,item\n", "no rows of data"),
        ("in.csv", b"order,item\n1,a\n\0\0\0", "line 3, has a NUL byte"),
        ("in.csv", random.Random(0).randbytes(5000), "binary or corrupt"),
        ("in.csv", b'order,item\n1,"a\n2,b\n', "line 2, opens a quote"),
        ("in.csv", b'order,item\n1,"12 inch\n2,b\n3,"c"x"\n', "line 2, opens a quote"),
        ("in.csv", b"order,item\n1,a\n2,b,c\n3,d\n", "line 3, has 3 fields"),
        ("in.csv", b"order,item\n1,a\n2", "middle of line 3"),
        ("in.csv", "order,item\n1,é".encode()[:-1], "truncated"),
        ("in.csv", b"<!DOCTYPE html><title>Log in</title>", "web page"),
        ("in.csv.gz", gzip.compress(CLEAN.encode())[:-9], "truncated or corrupt"),
        ("in.jsonl", b'{"order": 1}\n{"order": ', "line 2, is not valid JSON"),
        ("in.parquet", b"PAR1\x15 and no more", "truncated"),
        ("in.parquet", b"PAR1\x15" + b"\x07" * 40 + b"\x10\0\0\0PAR1", "corrupt"),
        ("in.xlsx", workbook(Sales=[["a"]])[:-50], "truncated, corrupt"),
        ("in.duckdb", b"order,item\n", "is not the DuckDB file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files(read, name, content, message):
    with pytest.raises(dbmine.InputError, match=f"{name}.*{message}"):
        read(content, name, **LONG)


def test_limits(read, monkeypatch):
    with pytest.raises(dbmine.InputError, match="line 2, is longer than the limit"):
        read(gzip.compress(b"a\n" + b"x" * (limits.LINE_CHARACTERS + 1), 1), lines=True)
    with pytest.raises(dbmine.InputError, match="columns, past the limit"):
        read(",".join(f"c{k}" for k in range(limits.COLUMNS + 1)) + "\n1\n", wide=True, column="c1")
    monkeypatch.setattr(limits, "ITEMS_IN_LINE", 2)
    with pytest.raises(dbmine.InputError, match="line 1, has 3 items"):
        read("a,b,c\n", lines=True)
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 10**6)
    packed = io.BytesIO(workbook(Sales=[["a"]]))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", " " * 10**6)
    with pytest.raises(dbmine.InputError, match="unpacks to"):
        read(packed.getvalue(), "in.xlsx")


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.slow
def test_random_baskets_in_random_dialects(read, seed):
    rng = random.Random(seed)
    labels = [
        *NEVER_RETYPED,
        "crème brûlée",
        "a,b",
        "a;b",
        "a|b",
        '12" pizza',
        "it's",
        "two\nlines",
    ]
    baskets = [rng.sample(labels, rng.randint(1, 5)) for _ in range(60)]
    layout = rng.choice(["long", "lines", "wide", "json"])
    rows, options = {
        "long": ([["order", "item"], *([k, x] for k, b in enumerate(baskets) for x in b)], LONG),
        "lines": (baskets, {"lines": True}),
        "wide": ([labels, *([int(x in b) for x in labels] for b in baskets)], {"wide": True}),
        "json": ([], {"items": "items"}),
    }[layout]
    text, end = io.StringIO(), rng.choice(["\n", "\r\n"])
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=rng.choice(",;\t|"), quoting=quoting, lineterminator=end)
    padding = [""] * rng.randint(0, 2)
    writer.writerows([*row, *padding] for row in rows)
    if layout == "json":
        text.writelines(json.dumps({"items": b}, ensure_ascii=False) + end for b in baskets)
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    content = rng.choice([bytes, gzip.compress])(content)
    counts = read(content, "in.jsonl" if layout == "json" else "in.csv", **options)
    assert counts == Counter(label for basket in baskets for label in basket)
    assert read.summary["baskets"] == len(baskets)


@pytest.mark.parametrize(
    ("path", "options", "baskets", "items"),
    [
        ("fimi/BMS1.txt", {}, 59602, 497),
        ("fimi/BMS2.txt", {}, 77512, 3340),
        ("fimi/T10I4D100K.dat", {}, 100000, 870),
        ("fimi/retail.dat", {}, 88162, 16470),
        ("fimi/mushroom.dat", {}, 8124, 119),
        ("shops/groceries.csv", {}, 9835, 169),
        (
            "shops/Groceries_dataset.csv",
            {"basket": ["Member_number", "Date"], "item": "itemDescription"},
            14963,
            167,
        ),
        ("shops/BreadBasket_DMS.csv", {}, 9531, 95),
        ("shops/Market_Basket_Optimisation.csv", {}, 7502, 121),
        ("online-retail/*.csv", {"basket": "InvoiceNo", "item": "StockCode"}, 2025, 2822),
        ("census/adult.data", {"no_header": True, "na": "?"}, 32561, 121),
        ("census/adult-discrete.csv", {}, 30162, 23),
        ("census/mushrooms.csv", {}, 8124, 118),
        ("simpson/UCBAdmissions.csv", {"weight": "Freq"}, 4526, 10),
        ("simpson/Titanic.csv", {"weight": "Freq"}, 2201, 9),
    ],
)
def test_public_files(data, path, options, baskets, items):
    counts, summary = items_of(data / path, **options)
    assert (summary["baskets"], len(counts)) == (baskets, items)
