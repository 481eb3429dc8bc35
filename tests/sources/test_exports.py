"""The exports of shops and survey tools: their right counts, or a refusal with the way to them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dbmine
from tests.sources.running import LONG, RYE_OIL, counts, pasted, rows
from tests.sources.test_files import items_of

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
    "returns as accountants write them": (
        "Beleg;Ware;Menge\n1;rye;2\n1;öl;2-\n2;öl;(1)\n3;öl;−1,5\n",
        f"{LONG} --quantity Menge",
        {"rye": 1},
    ),
    "a rule below the header": ("a;b\n--;--\n1;0\n1;1\n", "--wide", {"a": 2, "b": 1}),
    "a Markdown fence": ("```csv\nBeleg;Ware\n1;rye\n2;rye\n```\n", LONG, {"rye": 2}),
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
    assert "in 2 rows" in run(content.replace("-2", "2-"), LONG).err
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
