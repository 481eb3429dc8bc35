"""The digest's sentences, against counts and SciPy."""

import json
import os
import pty
import re
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.stats.contingency import odds_ratio

from dbmine.output.digest import Digest
from dbmine.output.excerpts import Excerpt
from tests.output.shops import LONG, altered, grocer, mined, survey, with_stability


@pytest.fixture(scope="module")
def results():
    return mined(grocer(), **LONG)


def sections(results):
    """Each heading, up to its colon or bracket, with its text on one line."""
    blocks = (block.partition("\n") for block in repr(results).split("\n\n")[1:-1])
    return {re.split(r":| \(", head)[0]: " ".join(body.split()) for head, _, body in blocks}


def test_it_leads_with_complements_and_substitutes(results):
    found = sections(results)
    assert list(found) == ["Complements", "Substitutes", "Arrows", "Reversals"]
    assert found["Complements"].startswith("“cake” goes with “icing”")
    assert "“mix” appears to make “syrup” more likely (stable" in found["Arrows"]
    rows = grocer().to_pylist()
    large, small = ({x["basket"] for x in rows if x["item"] == y} for y in ("large", "small"))
    table = [
        [len(large & small), len(large - small)],
        [len(small - large), 6000 - len(large | small)],
    ]
    odds = odds_ratio(table, kind="sample")
    low, high = odds.confidence_interval()
    fewer = len(large) * len(small) / 6000 - len(large & small)
    assert found["Substitutes"] == (
        f"“small” avoids “large”: {odds.statistic:.3f}× the odds ({low:.3f}–{high:.3f}), "
        f"{fewer:.0f} fewer baskets."
    )


def test_links_across_groups_come_first():
    found = sections(mined(grocer(), group="group", **LONG))
    assert next(iter(found)) == "Complements across groups"
    assert "“sweet / syrup”" in found["Complements across groups"]
    assert "icing" not in found["Complements across groups"]
    assert "“baking / icing”" in found["Complements within a group"]


@pytest.mark.parametrize(("stability", "said"), [(0.8, "stable, 0.80"), (0.799, "shaky, 0.79")])
def test_a_shaky_direction_is_called_so(results, stability, said):
    changed = with_stability(results, stability)
    assert sections(changed)["Arrows"].count(f"({said})") == 2
    assert said in changed._repr_html_()
    for table in ("links", "arrows"):
        assert ("shaky" in Excerpt.of(changed.rows[table], 9).as_text()) == (stability < 0.8)


def test_stable_directions_come_before_stronger_shaky_ones(results):
    strong, weak = results.arrows.to_pylist()
    text = sections(altered(results, arrows=[strong | {"stability": 0.3}, weak]))["Arrows"]
    assert text.startswith(f"“{weak['cause']}”")
    assert "shaky, 0.30" in text


@pytest.mark.parametrize(
    ("odds", "said"),
    [((None, 31.4, None), "at least 31× the odds,"), ((0, 0, 0.021), "at most 0.021× the odds,")],
)
def test_an_empty_cell_leaves_one_bound(results, odds, said):
    bounds = dict(zip(("odds_ratio", "odds_ratio_low", "odds_ratio_high"), odds, strict=True))
    assert said in repr(altered(results, links=[results.links.to_pylist()[0] | bounds]))


def test_significant_reversals_are_preferred():
    cells = {"TOS": 30, "TS": 50, "TO": 170, "T": 30, "OS": 100, "S": 100, "O": 75, "": 5}
    rows = pa.table({"items": list(map(list, cells)), "times": list(cells.values())})
    results = mined(rows, weight="times", theta=0.05)
    row = results.confounders.to_pylist()[0]
    chance = row | {"a": "fluke", "partial_phi": -0.9, "significant": False}
    both = sections(altered(results, confounders=[chance, row | {"significant": True}]))
    assert "53.3% against 43.2% overall, but 23.1% against 33.3%" in both["Reversals"]
    assert "fluke" not in both["Reversals"]
    assert "may be chance" in sections(altered(results, confounders=[chance]))["Reversals"]


def test_a_wide_table_has_the_links_between_its_columns():
    found = sections(survey())
    assert list(found) == ["Links between columns", "Reversals"]
    assert found["Links between columns"] == (
        "“degree” appears to affect “votes” (stable, 0.95): unadjusted, 90.0% of rows with "
        "“degree=high” have “votes=yes”, against 30.0% of the others; judged on 400 rows. "
        "“pay” appears to affect “degree” (shaky, 0.40): unadjusted, Cramér's V is 0.30. "
        "“pay” and “town” appear to share a hidden cause (stable, 0.90): Cramér's V is 0.20. "
        "“town” is linked with “votes”: Cramér's V is 0.10."
    )


def test_the_odds_of_two_valued_columns_name_their_values():
    cells = {"a": ["f", "m"], "b": ["no", "yes"], "n": [[90, 10], [200, 200]]}
    row = {
        "a": "sex",
        "b": "smokes",
        "relation": "apart",
        "strength": 0.3,
        "cells": json.dumps(cells),
    }
    row |= {"n": 500, "n_a": 100, "n_b": 210, "n_ab": 10, "extra_baskets": -32.0}
    row |= {"odds_ratio": 1 / 9, "odds_ratio_low": 0.056, "odds_ratio_high": 0.22}
    assert sections(survey([row]))["Links between columns"].endswith(
        "10.0% of rows with “sex=f” have “smokes=yes”, against 50.0% of the others; "
        "0.11× the odds (0.056–0.22), 32 fewer rows."
    )


def test_lines_fit_and_keep_a_label_whole():
    label = "syrup of the maple, grade A, in a tall glass bottle"
    results = mined(grocer(label), **LONG)
    digest = Digest.of(results.rows, results.summary)
    lines = ["".join(text for text, _ in line) for line in digest.lines(60)]
    assert max(map(len, lines)) <= 60
    assert sum(label in line for line in lines) == sum("syrup" in line for line in lines) >= 4


def test_a_terminal_gets_labels_as_they_are(tmp_path):
    label = "[bold]:tea: " + "long " * 9 + "\x1b[2J"
    pq.write_table(grocer(label), tmp_path / "shop.parquet")
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "dbmine", "links", tmp_path / "shop.parquet", "--quiet"]
    command += ["--basket", "basket", "--item", "item", "--adjust-size", "off"]
    subprocess.run(command, stdout=theirs, env=os.environ | {"COLUMNS": "80"}, check=True)
    shown = re.sub(r"\x1b\[[\d;]*m", "", os.read(ours, 2**16).decode())
    os.close(ours), os.close(theirs)
    assert label.replace("\x1b", "\\u001b") in shown
    assert "odds_ratio" in shown
    assert max(map(len, shown.splitlines())) <= 80


def test_a_grocer_would_know_the_links(cli, data):
    done = cli("mine", data / "shops/groceries.csv")
    assert "“flour” goes with “sugar”" in done.out
    assert "“UHT-milk” avoids “whole milk”" in done.out
    assert len(done.out.splitlines()) < 40
