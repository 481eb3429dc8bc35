"""With no layout, or a wrong one: a command to paste, or a warning with its cure."""

import pandas as pd
import pytest

from tests.sources.running import LONG, RYE_OIL, counts, letters, pasted, rows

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


def test_lists_with_a_stray_cell_are_not_offered_for_splitting(cli, run):
    content = "Nr;Items\n1;['rye', 'öl']\n2;void\n3;['öl', 'rye']\n"
    assert "holds 'void'" in pasted(cli, run(content)).err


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
    assert "is read with --wide" in done.err
    assert "warning" not in done.err


SMELLS = {
    "keys": ("Beleg;Ware\n1;rye\n;öl\n2;rye\n", LONG, "--fill-down"),
    "joined": ("Beleg;Ware\n1;rye|öl\n1;öl|ei\n2;ei\n", LONG, "--split '|'"),
    "another separator": ("Ware\nrye;öl\nöl;rye\n", "--items Ware --split ,", "--split ';'"),
    "lists": ("Beleg;Ware\n1;{rye,öl}\n2;{rye}\n", LONG, "--split ,"),
    "broken lists": ("n;x\n1;[rye, öl\n2;[rye]\n", "--items x --split ,", "hold brackets"),
    "several answers": ("a;b\n1;x, y\n0;y\n1;y, x\n", "--wide", "Use --split ,"),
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
