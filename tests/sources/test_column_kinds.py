"""What a wide table's columns are taken for: numbers, codes, dates and several answers."""

from collections import Counter
from datetime import date, datetime, time, timedelta

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import dbmine
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.sources.wide import values
from dbmine.sources.wide.readings import staged_rows
from dbmine.sources.wide.table import read_columns

EPOCH = datetime(1970, 1, 1)
N = 3000


def read(columns, **options):
    with dbmine.open(pa.table(columns), wide=True, min_count=1, **options) as baskets:
        return {x["item"]: x["count"] for x in baskets.items().to_pylist()}, baskets.summary


def staged(handle, table=None, **options):
    """The readings, and each row's number and staged codes in the order of the column `k`."""
    with dbmine.open(handle, table=table) as baskets, baskets.source.engine.run():
        source = baskets.source.steady(baskets.source.columns)
        readings = read_columns(source, Options(exclude=["k"], **options), Journal(), None)
        others = {f"x{i}": x.number for i, x in enumerate(readings) if x.number} | {"k": "k"}
        rows = staged_rows(source, readings, others, fine=True)
        found = source.engine.fetch("test", f"SELECT * FROM {rows} AS staged")
    return readings, found.sort_by("k").to_pydict()


def draw(kind):
    rng = np.random.default_rng(0)
    return {
        "1 to 40": rng.integers(1, 41, N),
        "1 to 12": rng.integers(1, 13, N),
        "0 to 6": rng.integers(0, 7, N),
        "counts": rng.geometric(0.2, N) - 1,
        "postcodes": rng.choice(rng.integers(10_000, 99_999, 60), N),
        "pay grades": rng.choice(np.arange(20_000, 90_000, 2500), N),
        "years": rng.integers(1950, 2020, N),
        "fractions": rng.integers(1, 41, N) / 8,
        "all different": rng.random(N),
        "thousands": rng.integers(1, 2000, N),
    }[kind]


@pytest.mark.parametrize(
    ("name", "kind", "taken_for"),
    [
        *((x, "1 to 40", "category") for x in ("store", "StoreID", "store_nbr", "Room No", "Dept")),
        *((x, "1 to 40", "binned") for x in ("age", "month", "stores", "visits_per_store", "x")),
        *((x, "1 to 12", "category") for x in ("month", "order_month", "MonthOfYear")),
        ("tenure_month", "1 to 12", "binned"),
        ("day_of_week", "0 to 6", "category"),
        ("children", "0 to 6", "number"),
        *((x, "counts", "binned") for x in ("children_no", "no_of_store", "calls_team")),
        ("product_id", "counts", "category"),
        ("x", "postcodes", "category"),
        ("median_income", "postcodes", "binned"),
        ("x", "pay grades", "binned"),
        ("x", "years", "binned"),
        ("store", "fractions", "binned"),
        ("price_index", "all different", "binned"),
        ("customer_id", "thousands", "skipped: a code with over 1000 values (see --number)"),
    ],
)
def test_codes_are_known_by_name_and_values(name, kind, taken_for):
    assert read({name: draw(kind), "f": [True] * N})[1]["columns"][name] == taken_for


def test_the_user_overrules_the_guess():
    columns = {"store": draw("1 to 40"), "age": draw("1 to 40"), "t": ["01", "02", "07"] * 1000}
    _, summary = read(columns, number=["STORE", "t"], category="age")
    assert summary["columns"] == {"store": "binned", "age": "category", "t": "binned"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"number": "size"}, "--number size does not hold only numbers, as 'L' shows"),
        ({"category": "x"}, "--category x has over 1,000 values"),
        ({"category": "x", "number": "x"}, "cannot be both"),
        ({"number": "sise"}, "has no column 'sise'"),
    ],
)
def test_what_cannot_be_overruled(options, message):
    with pytest.raises(dbmine.DbmineError, match=message):
        read({"x": draw("thousands"), "size": list("SML") * 1000}, **options)


NUMBERS = {
    "normal": lambda rng: rng.normal(size=N),
    "heavy": lambda rng: rng.standard_cauchy(N),
    "far": lambda rng: 1e9 + rng.normal(size=N),
    "tiny": lambda rng: 1e-9 * rng.lognormal(size=N),
    "zeros": lambda rng: rng.lognormal(size=N) * (rng.random(N) < 0.4),
    "capped": lambda rng: np.minimum(rng.normal(100, 30, N), 120),
    "whole": lambda rng: rng.integers(-500, 90_000, N),
    "rating": lambda rng: rng.integers(1, 6, N),
}


def test_every_engine_bins_numbers_as_numpy_does(database, monkeypatch):
    monkeypatch.setattr(values, "_PROBED_ROWS", 2000)
    columns = {name: make(np.random.default_rng(1)) for name, make in NUMBERS.items()}
    if database.name == "spark":
        columns = {name: columns[name] for name in ("normal", "far", "rating")}
    table = pa.table(columns | {"text": list(map(repr, columns["normal"].tolist())), "k": range(N)})
    readings, rows = staged(database.handle, database.load(table))
    assert [x.fine for x in readings] == [x.fine for x in staged(table)[0]]
    for i, (reading, x) in enumerate(
        zip(readings, [*columns.values(), columns["normal"]], strict=True)
    ):
        assert rows[f"x{i}"] == x.tolist()
        fine = np.array(rows[f"fine{i}"])
        assert len(reading.fine) <= 64
        for place, each in enumerate(reading.fine):
            own = x[fine == place]
            assert (each.low, each.high, each.weight) == (own.min(), own.max(), len(own))
            assert each.mean == pytest.approx(own.mean(), rel=2e-3)
            assert each.low == each.high or each.weight < 0.06 * N
        for place, label in enumerate(reading.labels):
            own = x[np.array(rows[f"cell{i}"]) == place]
            ends = [float(end) for end in label.partition("=")[2].split("..")]
            assert ends[0] <= own.min() and own.max() <= ends[-1]
            assert len(own) > 0.05 * N


def test_ranges_have_round_ends_and_do_not_move_the_fine_bins():
    table = pa.table({"price": np.random.default_rng(0).lognormal(7, 1, N), "k": range(N)})
    (four,), (two,) = (staged(table, bins=bins)[0] for bins in (4, 2))
    assert (four.cuts, two.cuts) == ([500, 1000, 2000], [1000])
    assert four.fine == two.fine


def test_a_stand_in_value_does_not_stretch_the_range_below():
    assert read({"age": [*range(20, 80), *[9999] * 60]}, bins=2)[0] == {
        "age=20..99": 60,
        "age=9999": 60,
    }


def test_infinity_and_nan_are_blanks(database):
    table = database.load(pa.table({"x": [*np.arange(40) / 2, np.inf, -np.inf, np.nan, None]}))
    with dbmine.open(database.handle, table=table, wide=True, bins=2) as baskets:
        assert baskets.items()["count"].to_pylist() == [20, 20]
        assert any("Infinite values in 'x'" in note for note in baskets.summary["notes"])


def moments(count=N):
    seconds = np.random.default_rng(0).integers(-200 * 86_400, 20_000 * 86_400, count)
    return [EPOCH + timedelta(seconds=int(each)) for each in seconds]


def days(moment):
    return (moment - EPOCH).total_seconds() / 86_400


FORMATS = [
    "%Y-%m-%d",
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.250+01:00",
    "%Y/%m/%d %H:%M",
    "%Y%m%d",
    "%d.%m.%Y",
    "%d/%m/%y %H:%M",
    "%-m/%-d/%Y %-I:%M:%S %p",
    "%d-%b-%y",
    "%d%b%Y",
    "%B %-d, %Y",
    "%a, %d %b %Y %H:%M:%S GMT",
    "%Y-%m",
    "%b %Y",
]


def assert_read_as(reading, rows, i, expected):
    assert rows[f"x{i}"] == [days(x) for x in expected], reading.column
    parts = {"season": lambda x: x.month - 1, "weekday": datetime.weekday, "hour": lambda x: x.hour}
    for part in reading.calendar:
        assert rows[f"{part}{i}"] == [parts[part](x) for x in expected], (reading.column, part)


def test_every_engine_reads_dates_as_python_does(database, monkeypatch):
    monkeypatch.setattr("dbmine.sources.wide.table.MOST_CATEGORIES", 110)
    when = moments(120)
    # Each query takes Spark a second, so it gets the few formats that use all the SQL.
    formats = [FORMATS[i] for i in (0, 7, 8)] if database.name == "spark" else FORMATS
    columns = {f"c{i}": [x.strftime(form) for x in when] for i, form in enumerate(formats)}
    expected = [
        [datetime.strptime(x, form.replace("%-", "%")) for x in texts]
        for form, texts in zip(formats, columns.values(), strict=True)
    ]
    columns |= {"stamp": when, "day": [x.date() for x in when]}
    expected += [when, expected[0]]
    readings, rows = staged(database.handle, database.load(pa.table(columns | {"k": range(120)})))
    assert [x.kind for x in readings] == ["date"] * len(columns)
    for i, reading in enumerate(readings):
        assert_read_as(reading, rows, i, expected[i])
    for form, reading in zip(formats, readings, strict=False):
        had = {"season": True, "weekday": "d" in form, "hour": "%M" in form}
        assert list(reading.calendar) == [part for part in had if had[part]], form


def test_times_of_day_and_numbers_that_are_dates():
    when = [x for x in moments() if x.year > 2001]
    seconds = [int((x - EPOCH).total_seconds()) for x in when]
    columns = {
        "opened": [x.time() for x in when],
        "created_at": [1000 * x for x in seconds],
        "date_key": [int(x.strftime("%Y%m%d")) for x in when],
        "bytes": seconds,
        "lap": [x.strftime("%H:%M:%S") for x in when],
    }
    readings, rows = staged(pa.table(columns | {"k": range(len(when))}))
    assert [x.kind for x in readings] == ["date", "date", "date", "binned", "binned"]
    assert list(readings[0].calendar) == ["hour"]
    assert readings[0].labels[1] == "opened=06:00..12:00"
    assert_read_as(readings[0], rows, 0, [datetime.combine(EPOCH, x.time()) for x in when])
    assert_read_as(readings[1], rows, 1, when)
    assert_read_as(readings[2], rows, 2, [datetime.combine(x, time()) for x in when])


def test_ranges_of_dates_end_on_round_days():
    year = [date(2023, 1, 1) + timedelta(k) for k in range(365)]
    assert read({"d": [*year, None]}, bins=2)[0] == {
        "d=2023-01-01..2023-06-30": 181,
        "d=2023-07-01..2023-12-31": 184,
    }
    assert read({"wave": year[:2] * 5})[0] == {"wave=2023-01-01": 5, "wave=2023-01-02": 5}
    assert read({"d": year}, number="d")[1]["columns"] == {"d": "binned"}


def test_a_day_and_month_that_could_be_either_are_asked_about():
    columns = {"d": ["01/02/2023", "01/03/2023", "NA"] * 10}
    _, summary = read(columns)
    assert summary["columns"] == {"d": "category"}
    assert "--date-order dmy or --date-order mdy" in summary["warnings"][0]
    assert set(read(columns, date_order="dmy")[0]) == {"d=2023-02-01", "d=2023-03-01"}
    assert set(read(columns, date_order="mdy")[0]) == {"d=2023-01-02", "d=2023-01-03"}
    assert read({"d": ["01/01/2022", "01/01/2023"]})[1]["warnings"] == []


@pytest.mark.parametrize(("last", "said"), [("31/12/2023 09:00", None), ("soon", "'soon'")])
def test_the_last_of_many_dates_counts_too(last, said, monkeypatch):
    monkeypatch.setattr(values, "_PROBED_ROWS", 1100)
    texts = [f"01/02/2023 {k // 60}:{k % 60:02}" for k in range(1400)]
    _, summary = read({"d": [*texts, last], "f": [True] * 1401})
    assert (summary["columns"]["d"] == "date") == (said is None)
    assert [said in each for each in summary["warnings"]] == [True] * bool(said)


ANSWERS = ["tea; jam", "jam", "tea;it's ; tea", None, "", "iced tea"] * 10


def test_every_engine_splits_several_answers(database):
    table = database.load(pa.table({"likes": ANSWERS, "size": list("SML") * 20}))
    with dbmine.open(database.handle, table=table, wide=True, split=";") as baskets:
        counts = Counter({x["item"]: x["count"] for x in baskets.items().to_pylist()})
        assert baskets.summary["columns"] == {"likes": "answers", "size": "category"}
    likes = {"likes=tea": 20, "likes=jam": 20, "likes=it's": 10, "likes=iced tea": 10}
    assert counts == likes | {f"size={x}": 20 for x in "SML"}


def ticked(skipped):
    """Four unrelated answers, of which a seventh of the rows tick none."""
    draw = np.random.default_rng(0).random((N, 5))
    cells = [";".join(x for x, own in zip("abcd", row, strict=False) if own < 0.4) for row in draw]
    return [None if row[4] < skipped else x for x, row in zip(cells, draw, strict=True)], draw


def test_a_blank_that_ticks_nothing_makes_no_links():
    cells, draw = ticked(0)
    table = pa.table({"q": cells, "fan": np.where(draw[:, 0] < 0.3, "yes", "rarely")})
    with dbmine.open(table, wide=True, split=";") as baskets:
        results = baskets.mine(root="q")
    assert [(x["a"], x["b"], x["direction"], x["n"]) for x in results.links.to_pylist()] == [
        ("fan", "q=a", "b->a", N)
    ]
    assert "with “q=a”, against" in " ".join(repr(results).split())
    assert results.summary["warnings"] == []


def test_a_skipped_question_is_judged_on_the_rows_that_answered(tmp_path):
    cells, _ = ticked(0.5)
    (tmp_path / "in.csv").write_text("q,n\n" + "".join(f"{x or ''},1\n" for x in cells))
    with dbmine.open(tmp_path / "in.csv", wide=True, split=";") as baskets:
        found = baskets.explain("q=a", "q=b")
        assert "seem to avoid each other" in baskets.mine().summary["warnings"][0]
    given = [set(x) for x in cells if x]
    counts = tuple(sum(set(wanted) <= x for x in given) for wanted in ("", "a", "b", "ab"))
    assert [(found.n, found.n_a, found.n_b, found.n_ab)] == [counts]
    assert duckdb.sql(found.sql).fetchall() == [counts]


def test_a_separator_that_no_column_holds_is_warned_of():
    assert "found no column" in read({"x": list("aab")}, split=";")[1]["warnings"][0]


@pytest.mark.parametrize("values", [5, 40, 1500])
def test_infinity_in_text_is_missing(run, values):
    cells = [str(k % values / 4) for k in range(3000)]
    found = [
        run("\n".join(["x", *cells, *marks]), "--wide --min-count 1")
        for marks in (["inf", "-Inf", "Infinity"], ["NA"] * 3)
    ]
    assert found[0].rows == found[1].rows
    assert "'Infinity', 'inf' in 'x' were read as missing" in found[0].err or values > 1000
    assert "warning" not in found[0].err


def test_one_answer_is_tested_under_the_name_that_explain_gives_it():
    draw, n = np.random.default_rng(0), 400
    web, app = draw.random((2, n)) < 0.5
    young = draw.random(n) < 0.2 + 0.5 * app
    uses = [";".join(["web"] * int(x) + ["app"] * int(y)) for x, y in zip(web, app, strict=True)]
    with dbmine.open(pa.table({"uses": uses, "young": young}), wide=True, split=";") as table:
        (row,) = table.test("uses=app", "young").to_pylist()
        pairs = table.test(all_pairs=True).to_pylist()
    assert row["statistic"] == pytest.approx(n * np.corrcoef(app, young)[0, 1] ** 2)
    assert {x[side] for x in pairs for side in "xy"} == {"uses=app", "uses=web", "young"}
