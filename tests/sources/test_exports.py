"""The exports of shops and survey tools: their right counts, or a message with the way to them."""

import io
import re
import shlex
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dbmine
from tests.sources.shapes import as_xlsx
from tests.sources.test_files import items_of, workbook

LONG = "--basket Beleg --item Ware"


@pytest.fixture
def run(cli):
    """Runs `items` on a file with this content."""

    def call(content, flags="", name="in.csv", encoding="utf-16"):
        Path(name).write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return cli("items", name, *shlex.split(flags))

    return call


def counts(done):
    return {row["item"]: int(row["count"]) for row in done.rows}


def pasted(cli, refusal, *start):
    assert refusal.status in (2, 3), refusal.out
    return cli(*start, *shlex.split(refusal.err.partition("as in: ")[2].removeprefix("dbmine ")))


RYE_OIL = {"rye": 3, "öl": 2}
READ = {
    "joined, no header": ("7\trye|öl\n8\töl|rye\n9\trye\n", "--no-header", RYE_OIL),
    "one quoted column": ('Waren\n"rye,öl"\nrye\n"öl, rye"\n', "", RYE_OIL),
    "one bare column": ("Waren\nrye;öl\nrye\nöl;rye\n", "--items waren --split ';'", RYE_OIL),
    "only the separator is named": ("Waren\nrye/öl\nrye\nöl/rye\n", "--split /", RYE_OIL),
    "a heading above lines": ("Products\nrye;öl\nrye\nöl;rye\n", "", RYE_OIL),
    "pandas' heading": ("0,1,2\nrye,öl,\nrye,,\nöl,rye,rye\n", "--lines", RYE_OIL),
    "an id before the items": ("TID;Items\n7;rye;öl\n8;rye\n9;öl;rye\n", "", RYE_OIL),
    "a date before the items": ("Tag;Items\nMo;rye;öl\nMo;rye\nDi;öl;rye\n", "", RYE_OIL),
    "pandas' index": (",0,1,2\n7,rye,öl,\n8,rye,,\n9,öl,rye,rye\n", "--lines", RYE_OIL),
    "a title above item columns": (
        "Sales;;\nNr;SKU1;SKU2\n1;rye;öl\n2;rye;\n3;öl;rye\n",
        "",
        RYE_OIL,
    ),
    "items named like headings": (
        "sku1\nsku2,sku3,sku4\nsku5,sku6,sku7\nsku5,sku6\n",
        "",
        {f"sku{k}": 1 + (k in (5, 6)) for k in range(1, 8)},
    ),
    "numbers in order": ("1,2,3\n4,5\n", "--lines", dict.fromkeys("12345", 1)),
    "names as marks": ("a;b\na;\n;b\na;\n", "--wide", {"a=a": 2, "b=b": 1}),
    "lists among blanks": (
        "n;x\n1;['rye', None]\n2;NA\n3;[]\n4;\n5;[np.str_('rye'), nan]\n",
        "--items x",
        {"rye": 2},
    ),
    "R's lists": ('n;x\n1;c("rye", "öl")\n2;c("rye")\n', "--items x", {"rye": 2, "öl": 1}),
    "bare lists": ("n;x\n1;{rye bread,öl}\n2;{öl}\n", "--items x", {"rye bread": 1, "öl": 2}),
    "escapes": ('n;x\n1;["\\ud83e\\udd5b", "a\\/b"]\n', "--items x", {"🥛": 1, "a/b": 1}),
    "rows end with their items": (
        "Nr;1st product;2nd product;3rd product\n1;rye;öl;ei\n2;rye\n3;öl;rye\n",
        "",
        RYE_OIL | {"ei": 1},
    ),
    "a count before the items": (
        "Item(s),Item 1,Item 2\n2,rye,öl\n1,rye,\n2,öl,rye\n",
        "",
        RYE_OIL,
    ),
    "lettered columns": ("ProductA|ProductB\nrye|öl\nrye|\nöl|rye\n", "", RYE_OIL),
    "two keys to fill": (
        "Tag;Beleg;Ware\nMo;1;rye\n;;öl\n;2;rye\nDi;2;rye\n;-;öl\n",
        f"--basket Tag {LONG} --fill-down --na -",
        RYE_OIL,
    ),
    "a weight on the first line": (
        "Beleg;Mal;Ware\n1;2;rye\n1;;öl\n2;1;rye\n",
        f"{LONG} --weight Mal",
        RYE_OIL,
    ),
    "quantities with commas": (
        "Beleg;Ware;Menge\n1;rye;1,000\n1;öl;-1,000\n2;öl;0\n",
        f"{LONG} --quantity Menge",
        {"rye": 1},
    ),
    "an excluded value of a column": (
        "size;bag\nS;1\nM;0\nL;1\n",
        "--wide --exclude-item size=M --exclude-item BAG",
        {"size=S": 1, "size=L": 1},
    ),
    "an item excluded from every group": (
        "Beleg;Ware;Art\n1;red;wine\n1;red;fruit\n1;dry;wine\n1;dry;fruit\n",
        f"{LONG} --group Art --exclude-item red --exclude-item 'fruit / dry'",
        {"wine / dry": 1},
    ),
    "questions above words": (
        "A;B\nWie oft?;Warum?\noft;Preis\nnie;Preis\noft;Lage\n",
        "",
        {"A=oft": 2, "A=nie": 1, "B=Preis": 2, "B=Lage": 1},
    ),
    "choices below questions": (
        "Respondent ID;Pets;;Cycles\n;Dog;Cat;Response\n1;Dog;;Yes\n2;Dog;Cat;No\n3;;;Yes\n",
        "--exclude 'Respondent ID'",
        {"Pets - Dog=Dog": 2, "Pets - Cat=Cat": 1, "Cycles": 2},
    ),
    "Orange's types and roles": ("a\tb\nd\td\n\tclass\n1\t0\n1\t1\n", "", {"a": 2, "b": 1}),
    "Orange's counts under another name": (
        "rye=2, öl\nrye, öl=0\n",
        "--lines",
        {"rye": 2, "öl": 1},
    ),
    "labels with = stay whole": ("a=1,b=2\na=2\n", "--lines", {"a=1": 1, "a=2": 1, "b=2": 1}),
    "SPMF utilities": ("@ITEM=7=rye\n7 8:-1:2 -3\n% x\n7:4:4\n", "", {"7": 2, "8": 1}),
    "mixed ARFF": (
        "@relation x\n@attribute \"a b\"\t{'x, y',z}\n@attribute c REAL % n\n@data\n"
        "{1 1}\nz, ? % note\n'x, y',0,{1}\n{}\n",
        "",
        {"a b=x, y": 3, "a b=z": 1, "c": 1},
    ),
}


@pytest.mark.parametrize("kind", READ)
def test_read_with_no_warning(run, kind):
    content, flags, expected = READ[kind]
    done = run(content, flags)
    assert counts(done) == expected
    assert "warning" not in done.err


def rows(header, row, count=60):
    return "\n".join([header, *map(row, range(count))]) + "\n"


def letters(k, count):
    return [chr(97 + (k * 3 + i * (k % 4 + 1)) % 13) for i in range(count)]


SUGGESTED = {
    "a key on the first line": ("Beleg;Ware\n1;rye\n;öl\n2;rye\n3;öl\n;rye\n", RYE_OIL),
    "fields on the first line": (
        "Ref;Kanal;Product\nA;web;rye\nA;;öl\nB;pos;rye\nC;web;öl\nC;;rye\n",
        RYE_OIL,
    ),
    "a row of its own for the key": (
        "Order;SKU\n1;\n;rye\n;öl\n2;\n;rye\n3;\n;öl\n;rye\n",
        RYE_OIL,
    ),
    "lines with tags": (
        "Name;Tags;Lineitem name\n#1;a,b;rye\n#1;;öl\n#2;b,a;rye\n#3;a;öl\n#3;;rye\n",
        RYE_OIL,
    ),
    "joined under any name": ("Kunde;Tag;Einkauf\n1;Mo;rye|öl\n1;Di;rye\n2;Di;öl|rye\n", RYE_OIL),
    "sorted and joined": ("Nr;Waren\n1;rye, öl\n2;rye\n3;rye, öl\n", RYE_OIL),
    "joined by spaces": ("Nr,Waren\n1,rye öl\n2,rye\n3,öl rye\n", RYE_OIL),
    "padded with NA": ("Item1,Item2\nrye,öl\nrye,NA\nöl,rye\n", RYE_OIL),
    "too few rows to repeat": ("Invoice,SKU,Till\n1,rye,A\n2,rye,B\n", {"rye": 2}),
    "columns with no telling name": (
        rows(
            "Haupt;Beilage",
            lambda k: ";".join(letters(k, 2) if k % 5 else [*letters(k, 1), ""]),
            200,
        ),
        dict(
            pd.Series([x for k in range(200) for x in letters(k, 2 if k % 5 else 1)]).value_counts()
        ),
    ),
}


@pytest.mark.parametrize("kind", SUGGESTED)
def test_refused_with_a_command_that_is_right(cli, run, kind):
    content, expected = SUGGESTED[kind]
    assert counts(pasted(cli, run(content))) == expected


@pytest.mark.parametrize(
    "content",
    [
        rows("item1;item2;item3", lambda k: f"{k % 5 + 1};{k // 5 % 5 + 1};{k // 2 % 5 + 1}"),
        rows(
            "item1;item2",
            lambda k: f"{['often', 'rarely', 'never'][k % 3]};{['often', 'never'][k % 2]}",
        ),
        rows("home;away", lambda k: ";".join(letters(k, 2))),
        rows("kind;age", lambda k: f"cheese, {'abc'[k % 3]};[{k % 4}, {k % 4 + 1}]"),
        rows("item1;item2", lambda k: f"{k % 2};{1 - k % 2}"),
        rows("item1;item2", lambda k: f"{k % 17 if k % 2 else ''};{k % 19 if k % 3 == 0 else ''}"),
        rows("item1;item2;item3", lambda k: f"{k % 3 + 1};{(k + 1) % 3 + 1};{(k + 2) % 3 + 1}"),
    ],
    ids=["scores", "a scale", "two roles", "commas and ranges", "dummies", "quantities", "ranks"],
)
def test_wide_tables_that_only_look_like_baskets(run, content):
    done = run(content)
    assert "taking the wide one" in done.err
    assert "warning" not in done.err


SMELLS = {
    "keys": ("Beleg;Ware\n1;rye\n;öl\n2;rye\n", LONG, "--fill-down"),
    "joined": ("Beleg;Ware\n1;rye|öl\n1;öl|ei\n2;ei\n", LONG, "--split '|'"),
    "another separator": ("Ware\nrye;öl\nöl;rye\n", "--items Ware --split ,", "--split ';'"),
    "lists": ("Beleg;Ware\n1;{rye,öl}\n2;{rye}\n", LONG, "--split ,"),
    "broken lists": ("n;x\n1;[rye, öl\n2;[rye]\n", "--items x --split ,", "hold brackets"),
    "several answers": ("a;b\n1;x, y\n0;y\n1;y, x\n", "--wide", "--items b --split ,"),
    "item columns": ("Item1;Item2\nrye;öl\nöl;rye\n", "--wide", "--item Item1 --item Item2"),
    "quantities": ("1 x rye,2 x öl\n3 x rye\n", "--lines", "hold quantities"),
    "floats": ("a;b\n7;8.0\n8;\n", "--item a --item b", "'8' and '8.0'"),
    "line ids": (
        rows("Beleg;Ware", lambda k: f"{k};{k % 5}"),
        LONG,
        "only one item. Check that --basket",
    ),
    "unique items": (
        rows("Beleg;Ware", lambda k: f"{k // 3};{k}"),
        LONG,
        "60 of 60 items occur only once",
    ),
    "no items": (
        rows("Beleg;Ware", lambda k: f"{k // 4};{'abc'[k % 3] * (k % 2)}"),
        LONG,
        "--item",
    ),
    "leading ids": (
        rows("x,a", lambda k: ",".join([str(k), *letters(k, k % 3 + 1)])),
        "",
        "--item column1",
    ),
    "leading dates": (
        rows("1.5.2031,a", lambda k: f"{k % 3 + 1}.5.2031{',a' * (k % 3)},b"),
        "",
        "is a date",
    ),
    "blank lines between baskets": (
        rows("a", lambda k: "b\nc\n"),
        "--lines",
        "If a blank line ends",
    ),
    "a typing slip": ("Beleg;Ware\n1;bag\n", f"{LONG} --exclude-item bga", "Did you mean 'bag'"),
}


@pytest.mark.parametrize("kind", SMELLS)
def test_a_doubtful_outcome_gets_a_warning_with_its_cure(run, kind):
    content, flags, said = SMELLS[kind]
    done = run(content, flags)
    (warning,) = (line for line in done.err.splitlines() if line.startswith("warning"))
    assert (done.status, said in warning) == (0, True), warning


ARFF = "@relation x\n@attribute a numeric\n@attribute b numeric\n"
REFUSED = [
    ("Beleg;Ware\n1;rye\n2;Tüte\n3;rye\n", "--exclude Tüte", 3, "--exclude-item 'Tüte'"),
    ("Name;Ware\nann;rye\nbo;Tüte\ncy;öl\n", "--column Tüte", 3, "no column 'Tüte'"),
    ("1;Tüte\n1;rye\n2;Tüte\n", "--exclude Tüte", 3, "no column 'Tüte'"),
    ("Beleg;Ware\n1;rye\n2;öl\n", "--basket 1 --item rye", 3, "no column '1'"),
    ("Beleg;Ware\n1;rye\n", f"{LONG} --exclude rye", 2, "--exclude-item"),
    ("Beleg;Ware\n1;rye, öl\n", "--items Ware", 3, "--split"),
    ("Beleg;Ware\n1;[1, 2]\n2;[1, 2\n", "--items Ware", 3, "'[1, 2'. Mend"),
    ("Beleg;Ware;n\n1;rye;two\n", f"{LONG} --quantity n", 3, "has 'two'"),
    ("Beleg;Ware;n\n1;rye;\n2;rye;1\n", f"{LONG} --weight n", 3, "missing for the basket 1"),
    ("Beleg;Ware\n1;rye\n", "--wide --fill-down", 2, "needs --basket"),
    ("Beleg;Ware\n1;rye\n", "--lines --split ,", 2, "--delimiter"),
    ("Beleg;Ware\n1;rye\n", "--weight a --weight b", 2, "given 'a' and 'b'"),
    ("Beleg;Ware\n1;rye\n", "-o a.csv --output b.csv", 2, "--output takes one value"),
    ("7 8:3:1 2\n" * 1200 + "7 8:3\n", "", 3, "line 1,201, is not written like"),
    ("[['rye', 'öl'], ['rye']]", "", 3, "nested lists"),
    ('n;x\n1;{"rye": 2}\n', "--items x", 3, "json_keys"),
    (ARFF, "", 3, "no @data line"),
    (ARFF + "@data\n1,0\n1\n", "", 3, "line 6, has 1 values for 2"),
    (ARFF + "@data\n{2 1}\n", "", 3, "places below 2"),
    (ARFF + "@data\n1,0,{3}\n", "", 3, "--weight"),
]


@pytest.mark.parametrize(
    ("content", "flags", "status", "said"), REFUSED, ids=[x[3] for x in REFUSED]
)
def test_refusals(run, content, flags, status, said):
    done = run(content, flags)
    assert (done.status, said in done.err) == (status, True), done.err


def test_returns_get_a_note(run):
    content = "Beleg;Ware;Qty Sold\n1;rye;2\nG1;rye;-2\n2;öl;0,5\n2;rye;0\n"
    assert (
        "in 2 rows. Such returns count as purchases; --quantity 'Qty Sold'"
        in run(content, LONG).err
    )
    assert "--quantity" not in run(content.replace("-2", "2").replace(";0\n", ";10\n"), LONG).err


def test_an_order_keeps_the_fields_of_a_line_that_does_not_count():
    lines = {"k": [1, 1, 2], "x": ["a", "b", "b"], "q": [0, 1, 1], "shop": ["web", None, "pos"]}
    with dbmine.open(pa.table(lines), basket="k", item="x", quantity="q") as baskets:
        baskets.pairs(adjust_for="shop")
    assert not any("no value" in note for note in baskets.summary["notes"])
    assert baskets.summary["rows_dropped"] == {"no quantity above zero": 1}


def test_fill_down_is_for_files(tmp_path):
    keys = pa.array([k // 3 if k % 3 == 0 else None for k in range(150_000)])
    lines = pa.table({"k": keys, "x": pa.array(np.arange(150_000) % 3)})
    options = {"basket": "k", "item": "x", "fill_down": True}
    pq.write_table(lines, tmp_path / "in.parquet", row_group_size=1000)
    assert items_of(tmp_path / "in.parquet", **options)[0] == dict.fromkeys("012", 50_000)
    with pytest.raises(dbmine.UsageError, match="is not a file"):
        items_of(lines, **options)


@pytest.mark.parametrize("name", ["in.jsonl", "in.csv", "in.parquet"])
def test_objects_are_refused_with_the_query_that_takes_a_field(cli, name):
    lines = [[{"qty": 1, "name": "rye"}], [{"qty": 2, "name": "rye"}, {"qty": 1, "name": "öl"}]]
    frame = pd.DataFrame({"n": [1, 2], "the lines": lines})
    frame.to_json("in.jsonl", orient="records", lines=True)
    frame.to_parquet("in.parquet")
    frame.assign(**{"the lines": [str(x).replace("'", '"') for x in lines]}).to_csv("in.csv")
    refusal = cli("items", name, "--items", "the lines")
    assert counts(pasted(cli, refusal, "items", name)) == {"rye": 2, "öl": 1}


@pytest.mark.parametrize("key", ["BillNo", "ticket", "Beleg"])
def test_a_key_is_no_item_under_presence(run, key):
    content = rows(f"{key};rye;öl", lambda k: f"{500 + 7 * k};{k % 3};1", 30)
    assert counts(run(content, "--presence")) == {"rye": 20, "öl": 30}


def test_merged_cells_and_several_sheets(run):
    sheet = [
        ["Beleg", "Ware", "Preis"],
        [1, "rye", 2],
        [None, "öl", 3],
        [2, None, 3],
        ["Total", None, 8],
    ]
    merged = as_xlsx(sheet, ["A2:A3", "B3:B4", "A5:B5"])
    assert counts(run(merged, LONG, "in.xlsx")) == {"rye": 1, "öl": 2}
    book = workbook(May=sheet[:2], June=[sheet[0], [2, "öl"]], July=[sheet[0], [3, "ei"]])
    assert counts(run(book, f"{LONG} --sheet May --sheet June", "in.xlsx")) == {"rye": 1, "öl": 1}


def rewritten(book, changes):
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            for before, after in changes.items():
                part = part.replace(before, after)
            new.writestr(name, part)
    return content.getvalue()


@pytest.mark.parametrize(
    "changes",
    [
        {b"</fills>": b"<fill/></fills>"},
        {
            b"schemas.openxmlformats.org/%s/2006/%s" % ends: b"purl.oclc.org/ooxml/%s/%s" % ends
            for ends in ((b"spreadsheetml", b"main"), (b"officeDocument", b"relationships"))
        },
    ],
    ids=["an empty fill", "strict"],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_workbooks_that_openpyxl_alone_does_not_read(run, changes):
    book = rewritten(as_xlsx([["Beleg", "Ware"], [1, "rye"], [1, "öl"]]), changes)
    with pytest.raises((TypeError, IndexError)):
        openpyxl.load_workbook(io.BytesIO(book)).worksheets[0]
    assert counts(run(book, LONG, "in.xlsx")) == {"rye": 1, "öl": 1}


def stata(version):
    content = io.BytesIO()
    pd.DataFrame({"a": [1]}).to_stata(content, version=version)
    return content.getvalue()


def zipped(member):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(member, "x")
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (stata(114), "a Stata file. Export it as CSV, or run in Python: pandas.read_stata"),
        (stata(118), "a Stata file"),
        (b"$FL2@(#) IBM SPSS STATISTICS\0", "an SPSS file"),
        (bytes(12) + b"\xc2\xea\x81\x60\xb3\x14", "a SAS data set"),
        (b"HEADER RECORD*******LIBRARY HEADER RECORD!!!!!!!", "a SAS transport file"),
        (zipped("xl/workbook.bin"), "(xlsb). Save it as xlsx"),
        (zipped("content.xml"), "an OpenDocument file"),
        (zipped("sales.csv"), "a zip archive"),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name(run, content, said):
    done = run(content, name="export")
    assert (done.status, said in done.err) == (3, True), done.err


def test_pandas_types():
    months = pd.PeriodIndex(["2031-05", "2031-05", None], freq="M")
    frame = pd.DataFrame(
        {
            "cut": pd.cut([1, 7, np.nan], [0, 5, 10]),
            "span": pd.arrays.IntervalArray.from_breaks([0, 1, 2, 3], closed="both"),
            "month": months,
            "kind of month": pd.Categorical(months),
            "flag": pd.Categorical([True, False, True]),
            "none": pd.Categorical([None] * 3),
        }
    )
    found, summary = items_of(frame, wide=True)
    spans = {"span=[0, 1]": 1, "span=[1, 2]": 1, "span=[2, 3]": 1}
    periods = {"month=2031-05": 2, "kind of month=2031-05": 2}
    assert found == {"cut=(0, 5]": 1, "cut=(5, 10]": 1, "flag": 2} | spans | periods
    assert summary["warnings"] == []


def test_lists_from_python():
    assert items_of([["a", 7], (7.0, None, np.nan), [], None])[0] == {"a": 1, "7": 2}
    sales = pd.DataFrame({"order": [1, 1, 2], "sku": ["a", "b", "a"]})
    assert items_of(sales.groupby("order")["sku"].apply(list))[0] == {"a": 2, "b": 1}
    assert items_of(pd.Series(["a,b", "b,a", "a"]))[0] == {"a": 3, "b": 2}
    numbers = pd.DataFrame({"x": [7, 8], "y": [8, None]})
    assert items_of(numbers, item=["x", "y"])[0] == {"7": 1, "8": 2}
    for wrong, said in ((["a", "b"], "a list of str"), (np.eye(2), "no names"), (5, "a int")):
        with pytest.raises(dbmine.UsageError, match=said):
            dbmine.open(wrong)


def test_minus_zero_is_zero(database):
    table = database.load(pa.table({"d": np.round([0.4, -0.4, -0.1, 3.3] * 5)}))
    assert items_of(database.handle, table=table, wide=True)[0] == {"d=0": 15, "d=3": 5}


def test_one_item_column_stays_text_in_the_summary():
    summary = items_of(pa.table({"k": [1], "x": ["a"]}), basket="k", item="x")[1]
    assert summary["options"]["item"] == "x"


def test_public_exports(data):
    assert items_of(data / "shops/supermarket.arff.gz")[1]["baskets"] == 4627
    options = {"basket": "InvoiceNo", "item": "StockCode", "quantity": "Quantity"}
    assert items_of(data / "online-retail-year.parquet", **options)[1]["baskets"] == 20728


def manual():
    page = (Path(__file__).parents[2] / "docs/input.md").read_text()
    return re.findall(r"(?m)^\| `(.*)` \| `dbmine mine FILE (.*)` \|$", page)


@pytest.mark.parametrize(("looks", "flags"), manual())
def test_each_file_in_the_manual_is_read_by_its_command(run, looks, flags):
    done = run(looks.replace("`<br>`", "\n") + "\n", re.sub(" --adjust-for .*", "", flags))
    assert {"tea", "1", "WINE / RED", "admitted"} & counts(done).keys()
    assert "warning" not in done.err
