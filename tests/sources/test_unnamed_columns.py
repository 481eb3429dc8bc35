"""Guesses and advice rest on values: the same exports with foreign names, and with none."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import dbmine
from tests.sources.running import pasted

GOODS = [a + b for a in "bdfgklmnps" for b in ("ara", "elo", "imu", "ovi")]


def sales():
    rng, lines = np.random.default_rng(5), []
    for order in range(150):
        buyer, day = 41_000 + 7 * rng.integers(40), f"2031-05-{order // 10 + 10}"
        for line, good in enumerate(rng.choice(40, rng.integers(1, 7), replace=False), 1):
            count = rng.choice([1, 1, 1, 1, 2, 3, -1])
            lines.append(
                (
                    f"B-{7000 + order}",
                    buyer,
                    day,
                    line,
                    900 + 3 * good,
                    GOODS[good],
                    count,
                    good / 8 + 0.3,
                )
            )
    names = ["order", "buyer", "day", "line", "code", "good", "count", "price"]
    return pd.DataFrame(lines, columns=names)


SALES = sales()
EXPORTS = {
    "a till": ["order", "good", "count"],
    "a web shop": ["day", "buyer", "order", "line", "good", "count", "price"],
    "codes beside line numbers": ["order", "line", "code", "price"],
    "the item first": ["good", "price", "order"],
}
FINNISH = {
    **{"order": "Tilaus", "buyer": "Asiakas", "day": "Päivä", "line": "Rivi", "code": "Koodi"},
    **{"good": "Tuote", "count": "Määrä", "price": "Hinta"},
}


@pytest.mark.parametrize("names", ["Finnish", "none"])
@pytest.mark.parametrize("kind", EXPORTS)
def test_a_long_table_is_known_by_its_values(cli, run, kind, names):
    columns = EXPORTS[kind]
    done = run(SALES[columns].rename(columns=FINNISH).to_csv(index=False, header=names != "none"))
    done = pasted(cli, done) if done.status else done
    expected = SALES["good" if "good" in columns else "code"].astype(str).value_counts()
    assert {row["item"]: int(row["count"]) for row in done.rows} == dict(expected)
    assert "150 baskets" in done.err


def test_rows_in_no_order(cli, run):
    content = (
        SALES[["order", "good", "price"]].rename(columns=FINNISH).sample(frac=1, random_state=0)
    )
    assert "150 baskets" in pasted(cli, run(content.to_csv(index=False))).err


@pytest.mark.parametrize("mark", ".,")
def test_a_key_with_grouped_digits(run, mark):
    content = SALES[["order", "good", "count", "price"]].rename(columns=FINNISH)
    content["Tilaus"] = content["Tilaus"].str.replace("B-7", f"7{mark}")
    assert "--basket Tilaus --item Tuote" in run(content.to_csv(index=False, sep=";")).err


def test_ratings_are_lines_of_a_viewer(run):
    rated = SALES[["order", "code"]].assign(stars=np.arange(len(SALES)) % 9 / 2)
    rated = rated.assign(order=rated["order"].str[2:], at=1_900_000_000 + 17 * rated.index)
    done = run(rated.set_axis(["viewerId", "filmId", "stars", "at"], axis=1).to_csv(index=False))
    assert ("--basket viewerId --item filmId" in done.err, "150 baskets" in done.err) == (
        True,
        True,
    )


def test_a_few_rows_of_unnamed_codes_are_not_binned(cli, run):
    lines = [f"{k // 2 + 1},{[407, 2210, 815, 3302][k * 3 // 2 % 4]},{k % 5}.5" for k in range(20)]
    assert "10 baskets" in pasted(cli, run("\n".join(lines) + "\n")).err


def test_several_questions_of_many_answers_stay_apart(cli, run):
    answers = ["ski;run", "run", "swim;ski;run", "swim", "run;ski", "ski"]
    rows = [(k, answers[k % 6], answers[k // 2 % 4]) for k in range(48)]
    done = run(pd.DataFrame(rows, columns=["nr", "Tekee", "Haluaa"]).to_csv(index=False))
    found = {row["item"]: int(row["count"]) for row in pasted(cli, done).rows}
    assert found == {
        **{"Tekee=ski": 32, "Tekee=run": 32, "Tekee=swim": 16},
        **{"Haluaa=ski": 24, "Haluaa=run": 36, "Haluaa=swim": 24},
    }


def test_a_line_number_is_no_item_whatever_its_name(run):
    content = SALES[["order", "line", "code"]].set_axis(["order_id", "item_no", "sku"], axis=1)
    assert "--basket order_id --item sku" in run(content.to_csv(index=False)).err


def test_a_long_table_on_every_engine(database):
    rows = SALES[EXPORTS["a web shop"]].set_axis(list("abcdefg"), axis=1)
    name = database.load(pa.table(rows.to_dict("list")))
    with dbmine.open(database.handle, table=name) as baskets:
        options = baskets.run("items").summary["options"]
    assert (options["basket"], options["item"]) == (["c"], "e")


@pytest.mark.parametrize("header", [True, False])
def test_advice_on_a_customer_and_on_returns(cli, tmp_path, header):
    columns = EXPORTS["a web shop"]
    SALES[columns].rename(columns=FINNISH).to_csv(tmp_path / "in.csv", index=False, header=header)
    name = FINNISH if header else {x: f"column{i}" for i, x in enumerate(columns)}
    said = cli("pairs", "in.csv", "--basket", name["order"], "--item", name["good"]).err
    assert re.findall(r"--adjust-for (\S+)", said) == [name["buyer"]]
    assert re.findall(r"--quantity '?([^\s']+)", said) == [name["count"]]


def test_a_table_of_counts_is_known_by_its_values(cli, run):
    cells = [(a, b) for a in ("ja", "nein") for b in ("Nord", "Süd", "West")]
    content = "Kauf;Ort;Fälle\n" + "".join(f"{a};{b};{10 + i}\n" for i, (a, b) in enumerate(cells))
    assert "75 baskets" in pasted(cli, run(content)).err


def wide_tables():
    rng, n = np.random.default_rng(2), 600
    survey = {x: rng.choice(GOODS[:size], n) for x, size in zip("bcd", (30, 4, 3), strict=True)}
    return {
        "sorted by a number": {"a": np.sort(rng.integers(1000, 1200, n)), **survey},
        "families": {
            "a": np.arange(n) // 4,
            "b": rng.normal(170, 9, n),
            "c": rng.choice(["m", "f"], n),
        },
        "an experiment": {
            "a": np.arange(n) // 5,
            "b": GOODS[:5] * (n // 5),
            "c": rng.normal(size=n),
        },
        "two amounts": {"a": rng.normal(size=n).round(2), "b": rng.normal(size=n).round(2)},
    }


@pytest.mark.parametrize("kind", wide_tables())
def test_a_wide_table_in_sorted_order_stays_wide(run, kind):
    assert "is read with --wide" in run(pd.DataFrame(wide_tables()[kind]).to_csv(index=False)).err
