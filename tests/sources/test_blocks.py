"""A large text file takes short cuts, and still reads as a small one does."""

import csv
import io
from collections import Counter
from pathlib import Path

import duckdb
import pytest

import dbmine
from dbmine.sources.files.readers import arrow_csv
from dbmine.sources.files.spooling import table_rows
from tests.sources.test_files import items_of

HEADER = "till,order,remark,item,region\n"
LONG = {"basket": "order", "item": "item"}


@pytest.fixture
def small_chunks(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(arrow_csv, "_LEAST_FILE_BYTES", 0)
    monkeypatch.setattr(arrow_csv, "_CHUNK_BYTES", 200)
    monkeypatch.setattr(arrow_csv, "_COLUMN_BYTES", 0)


def sales(start, end):
    return "".join(
        f"t,{k // 3},r,{'abcde'[k * k % 5]},{'NS'[k // 3 % 2]}\n" for k in range(start, end)
    )


def outcome():
    try:
        counts, summary = items_of("in.csv", **LONG)
    except dbmine.InputError as error:
        return str(error)
    return counts, summary["baskets"], summary["rows_dropped"], summary["warnings"]


LATE = {
    "nothing": "",
    "a blank line": "\n",
    "a blank row": ",,,,\n",
    "a row with only unread columns": "t,,r,,N\n",
    "a header": HEADER,
    "an item named as its column": "t,5,r,item,S\n",
    "a header with a mark": "\ufeff" + HEADER,
    "a comment": "# a, b, c, d, e\n",
    "a total": "Total,,,,9\n",
    "a total and blank lines": "Total,,,,9\n" + "\n" * 300,
    "a total in an unread column": "t,5,Total,7,\n",
    "a key with zeros": "t,007,r,z,N\n",
    "a key with a sign": "t,+7,r,z,N\nt,-0,r,z,N\n",
    "a key in hexadecimal": "t,0x7,r,z,N\n",
    "a key too long for an integer": f"t,{10**19},r,z,N\n",
    "padding": "t,\xa07\t,r, z,S\n",
    "a padded quote": 't,7,r, "z",S\n',
    "an inch sign": 't,7,r,12" z,S\n',
    "two lines in an unread cell": 't,7,"r\nr",z,S\n',
    "an open quote in an unread cell": 't,7,r,z,"S\n',
    "two stray quotes": 't,7,"r,z,S\nt,7,r" r,y,S\n',
    "too many fields": "t,7,r,z,S,S\n",
    "too few fields": "t,7,r,z\n",
    "a carriage return": "t,7,r,z,S\rt,8,r,z,N\r\n",
    "an end mark": "\x1a",
}


@pytest.mark.parametrize("below", [0, 40], ids=["last", "inside"])
@pytest.mark.parametrize("kind", LATE)
@pytest.mark.slow
def test_what_turns_up_in_a_late_chunk(small_chunks, monkeypatch, kind, below):
    Path("in.csv").write_bytes((HEADER + sales(0, 1100) + LATE[kind] + sales(0, below)).encode())
    monkeypatch.setattr(arrow_csv, "_CHUNK_BYTES", 3000)
    quick = outcome()
    monkeypatch.setattr(arrow_csv, "_LEAST_FILE_BYTES", 10**9)
    assert quick == outcome()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_clean_file_needs_no_careful_reading(small_chunks, monkeypatch, encoding, end):
    text = HEADER + sales(0, 90).replace(",b,", ',"é, b",')
    Path("in.csv").write_bytes(text.replace("\n", end).encode(encoding))
    monkeypatch.delattr(table_rows.TableRows, "add_records")
    lines = {(x["order"], x["item"]) for x in csv.DictReader(io.StringIO(text))}
    assert items_of("in.csv", **LONG)[0] == Counter(item for _, item in lines)


def test_a_column_that_only_a_later_run_names_is_read_then(small_chunks):
    Path("in.csv").write_text(HEADER + sales(0, 900))
    with dbmine.open("in.csv", adjust_for="region", **LONG) as baskets:
        expected = baskets.pairs()
    with dbmine.open("in.csv", **LONG) as baskets:
        assert baskets.pairs(adjust_for="region") == expected != baskets.pairs()
    with dbmine.open("in.csv", **LONG) as baskets:
        Path("in.csv").unlink()
        assert len(baskets.items()) == 3
        with pytest.raises(dbmine.InputError, match="has changed since it was opened"):
            baskets.pairs(adjust_for="region")


def test_keys_are_filled_across_blocks_and_after_a_false_start(small_chunks):
    lines = "".join(f"t,{'' if k % 3 else k},r,{'abc'[k % 3]},N\n" for k in range(90))
    Path("in.csv").write_text(HEADER + "t,,r,early,N\n" + lines + 't,,"r\nr",late,N\n')
    counts, summary = items_of("in.csv", fill_down=True, **LONG)
    assert counts == {"a": 30, "b": 30, "c": 30, "late": 1}
    assert "Rows that take their basket key from above: 61." in summary["notes"]


def test_explain_knows_that_a_numbered_key_is_text_in_the_file(small_chunks):
    Path("in.csv").write_text("order,item\n1,a\n 1,b\n2,a\n ,b\n")
    with dbmine.open("in.csv", **LONG) as baskets:
        assert duckdb.sql(baskets.explain("a", "b").sql).fetchall() == [(2, 2, 1, 1)]
