"""JSON arrays, long delimiters, escaped quotes, units, parentheses and formulas."""

import gzip
import io
import json
import random
import re
import zipfile
from collections import Counter
from pathlib import Path

import duckdb
import openpyxl
import pyarrow as pa
import pytest

import dbmine
from dbmine.errors import InputError
from dbmine.sources.files import limits
from dbmine.sources.files.parsing import json_values
from tests.sources.running import LONG, RYE_OIL, counts, letters, rows

BASKETS = [["rye", "öl"], ["rye"], ["öl", "rye"]]
OBJECTS = [{"nr": k, "waren": each} for k, each in enumerate(BASKETS)]


def recounted(name, a, b, **options):
    with dbmine.open(name, **options) as baskets:
        return duckdb.sql(baskets.explain(a, b).sql).fetchall()[0]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("in.json", json.dumps(OBJECTS).encode()),
        ("in.json", json.dumps(OBJECTS, indent=2, ensure_ascii=False).encode("utf-16")),
        ("in.json.gz", gzip.compress(json.dumps(BASKETS, indent=1).encode())),
        ("in.txt", json.dumps(OBJECTS).encode("utf-8-sig")),
    ],
    ids=["one line", "indented UTF-16", "arrays, gzipped", "under another name"],
)
def test_a_json_array(run, name, content):
    assert counts(run(content, name=name)) == RYE_OIL


@pytest.mark.parametrize("content", [OBJECTS, BASKETS])
def test_the_check_query_reads_a_json_array(tmp_path, content):
    (tmp_path / "in.json").write_text(json.dumps(content))
    assert recounted(tmp_path / "in.json", "rye", "öl") == (3, 3, 2, 2)


@pytest.mark.parametrize("window", [1, 3, 50])
def test_an_array_is_parsed_alike_wherever_a_read_ends(monkeypatch, window):
    monkeypatch.setattr(json_values, "_READ_CHARACTERS", window)
    rng, atoms = (
        random.Random(window),
        ['a"]},', "🥐", "\\", True, None, -1.5e-7, 12345678901234, []],
    )
    given = [{f"k{i}": rng.sample(atoms, 3) for i in range(rng.randrange(4))} for _ in range(60)]
    text = json.dumps(given, indent=rng.choice([None, 1]))
    found = [value for *_, value in json_values.array_elements(Path(), io.StringIO(text))]
    assert found == json.loads(text, parse_int=str, parse_float=str)


def test_an_array_streams(run, monkeypatch):
    stream = io.StringIO(json.dumps(OBJECTS * 50_000))
    next(json_values.array_elements(Path(), stream))
    assert stream.tell() < len(stream.getvalue()) / 10
    monkeypatch.setattr(limits, "LINE_CHARACTERS", 100)
    assert counts(run(json.dumps(OBJECTS * 10), name="in.json")) == {"rye": 30, "öl": 20}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[{"a": 1},\n{"a": 2}', "line 2, is not valid JSON"),
        ('[{"a": 1},\n\n{"a": "tex', "line 3, is not valid JSON"),
        ('[{"a": 1}\n{"a": 2}]', "line 2, is not valid JSON"),
        ('[{"a": 1}]\n[{"a": 2}]', "more follows the array"),
        ('[{"a": 1},\n7]', "line 2, is neither an object"),
        ('[{"a": ' + "[" * 100 + "]" * 100 + "}]", "limit of 100 levels"),
        ('{"a": ' + "[" * 100 + "]" * 100 + "}", "limit of 100 levels"),
        ('{\n"sales": [{"a": 1}]\n}', "starts an object that spans lines"),
        ("[]\n", "has no rows"),
        ('{"n": 1, "sales": [{"a": 1}]}', "jq .sales in.json"),
        ('{"a": {"0": 1}, "b": {"0": 2}}', "orient='records'"),
    ],
    ids=range(11),
)
def test_faulty_json_is_refused_with_its_line(run, text, said):
    done = run(text, name="in.json")
    assert (done.status, said in done.err) == (3, True), done.err


@pytest.mark.parametrize(
    ("start", "rest", "said"),
    [
        ('[{"a": "', "x", "limit of 100,000 char"),
        ("[", "[", "100 levels"),
        ("[{oops", " ", "not valid"),
    ],
)
def test_a_refusal_does_not_read_on(monkeypatch, start, rest, said):
    monkeypatch.setattr(limits, "LINE_CHARACTERS", 100_000)
    stream = io.StringIO(start + rest * 10**6)
    with pytest.raises(InputError, match=said):
        next(json_values.array_elements(Path(), stream))
    assert stream.tell() < 101_000


@pytest.mark.parametrize(
    ("delimiter", "flags"),
    [
        *((x, "") for x in ("::", "~|~", "^", "\x01")),
        ("\x01", r"--delimiter '\x01'"),
        *((x, f"--delimiter '{x}'") for x in ("||", " -> ")),
    ],
)
def test_an_unusual_delimiter(run, both_readers, delimiter, flags):
    content = "Beleg;Ware\n1;a:b|c\n1;öl, kalt\n2;a:b|c\n".replace(";", delimiter)
    assert counts(run(content, f"{LONG} {flags}")) == {"a:b|c": 2, "öl, kalt": 1}
    quoted = f'3{delimiter}"x{delimiter}y"\n'
    assert f"x{delimiter}y" in counts(run(content + quoted, f"{LONG} --delimiter '{delimiter}'"))


def test_a_run_of_signs_inside_values_is_no_delimiter(run):
    done = run(
        "1,Tea::Green\n1,Jam::Plum\n2,Tea::Green\n", "--no-header --basket column0 --item column1"
    )
    assert counts(done) == {"Tea::Green": 2, "Jam::Plum": 1}


def test_a_first_row_of_numbers_is_data(run):
    content = rows(
        "1::700::4::978300000", lambda k: f"{k // 3 + 1}::{100 + k % 7}::5::{978300001 + k}"
    )
    assert counts(run(content, "--basket column0 --item column1"))["700"] == 1


@pytest.mark.parametrize("late", [0, 1200])
def test_quotes_escaped_by_a_backslash(run, both_readers, late):
    lines = ['1,"Rohr 3\\"",x', '1,"a \\"b\\", c",x', '2,"Rohr 3\\"",x', '2,"C:\\\\",x', "2,öl,\\N"]
    content = "\n".join(["Beleg,Ware,Rest", *["1,öl,x"] * late, *lines]) + "\n"
    expected = {'Rohr 3"': 2, 'a "b", c': 1, "C:\\": 1, "öl": 1 + bool(late)}
    assert counts(run(content, LONG, encoding="utf-8")) == expected
    assert recounted("in.csv", 'Rohr 3"', "C:\\", basket="Beleg", item="Ware") == (2, 2, 1, 1)


def test_a_backslash_in_standard_csv_stays(run, both_readers):
    content = 'Beleg,Ware\n1,"C:\\a\\"\n1,"x\\"" y"\n2,"\\\\host"\n'
    assert counts(run(content, LONG)) == {"C:\\a\\": 1, 'x\\" y': 1, "\\\\host": 1}


@pytest.mark.parametrize(
    ("second", "baskets"),
    [
        (";kg;m²;", 60),
        ("[-];[kg];[1/s];[text]", 60),
        (";;EUR;", 60),
        (";-;-;", 60),
        ("Name;kg;cm;Text", 60),
        ("Ann;NA;NA;west", 61),
        ("Ann;unknown;unknown;north", 61),
        (";NA;7;", 61),
    ],
)
def test_a_row_of_units(run, second, baskets):
    content = rows(
        f"wer;last;maß;ort\n{second}",
        lambda k: f"p{k};{k % 17};{k % 13}.5;{['ost', 'west'][k % 2]}",
    )
    assert f"{baskets} baskets" in run(content, "--wide").err


@pytest.mark.parametrize("separator", [",", " and "])
def test_a_separator_inside_parentheses_stays(database, separator):
    choices = ["Ads (TV, radio (AM, FM) and print)", "Shop", "Web （a, b and c）", "Odd (one"]
    answers = [[x for i, x in enumerate(choices) if k >> i & 1] for k in range(1, 16)]
    name = database.load(pa.table({"heard": [separator.join(each) for each in answers]}))
    with dbmine.open(database.handle, table=name, items="heard", split=separator) as baskets:
        found = baskets.items()
    expected = Counter(choice for each in answers for choice in each)
    assert dict(zip(found["item"].to_pylist(), found["count"].to_pylist(), strict=True)) == expected


@pytest.mark.parametrize(
    ("saved", "warned"),
    [
        ("><f>A2</f><v/>", True),
        ("><f>A2</f><v>0</v>", True),
        ("><f>A2</f><v>4</v>", False),
        (' t="str"><f>A2</f><v></v>', False),
    ],
    ids=["nothing", "a placeholder", "a number", "an empty text"],
)
def test_formulas_with_no_saved_result(run, saved, warned):
    book, plain, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in [["Beleg", "Ware"], [1, "rye"], [1, "=A2"]]:
        book.active.append(row)
    book.save(plain)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(edited, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub("><f>A2</f>.*?(?=</c>)", saved, old.read(name).decode()))
    done = run(edited.getvalue(), LONG, name="in.xlsx")
    assert (done.status, "recalculate, and save" in done.err) == (0, warned)


LISTS = [[f"red {x}" for x in letters(k, 1 + k % 3)] for k in range(60)]
HELD = Counter(item for each in LISTS for item in each)


@pytest.mark.parametrize("flags", ["", "--lines"])
@pytest.mark.parametrize("sign", ["::", "^"])
def test_lines_with_an_unusual_separator(run, sign, flags):
    assert counts(run("\n".join(map(sign.join, LISTS)), flags)) == HELD


def test_a_run_of_signs_inside_the_items_of_lines_stays(run):
    lines = (",".join(each).replace(" ", "::") for each in LISTS)
    assert len(counts(run("\n".join(lines), "--lines"))) == len(HELD)


@pytest.mark.parametrize(
    ("header", "flags"),
    [([], ""), ([], "--no-header --basket column0 --item column1"), ([["Beleg", "Ware"]], LONG)],
)
def test_arrays_that_are_a_tables_rows(run, header, flags):
    lines = [[100 + k, item] for k, each in enumerate(LISTS) for item in each]
    assert counts(run(json.dumps(header + lines), flags, "in.json")) == HELD


def test_arrays_of_flags_are_a_table_but_baskets_of_one_size_are_not(run):
    flags = json.dumps([[k % 2, 1, int(k % 3 == 0)] for k in range(30)])
    assert counts(run(flags, name="in.json")) == {"column0": 15, "column1": 30, "column2": 10}
    assert counts(run(flags, "--lines", "in.json")) == {"1": 30, "0": 25}
    baskets = [letters(k, 3) for k in range(60)]
    expected = Counter(item for each in baskets for item in each)
    assert counts(run(json.dumps(baskets), name="in.json")) == expected
