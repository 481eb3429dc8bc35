"""Spellings of one time are said once, and leave the graph of the other columns as it is."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pytest

import dbmine
from dbmine.counting.tables.exact_numbers import ExactNumbers
from dbmine.counting.times.spans import Span
from dbmine.journal import Journal
from dbmine.options import Options
from dbmine.output.findings import Findings
from dbmine.sources.wide.table import read_columns
from tests.columns.test_numbers import by_pair, pairs, run

ROWS = 2000


def moments(draw, days=730, rows=ROWS):
    """Sorted, as a table's rows often are, so that the first ones share their month."""
    minutes = np.sort(draw.integers(0, days, rows) * 1440 + draw.integers(360, 1380, rows))
    return [datetime(2022, 1, 1) + timedelta(minutes=x) for x in minutes.tolist()]


def later(times, lengths, unit):
    return [x + timedelta(**{unit: float(y)}) for x, y in zip(times, lengths, strict=True)]


def in_utc(times, zone):
    return [x.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC).replace(tzinfo=None) for x in times]


def spelled(times, form, kind=str):
    return [kind(x.strftime(form)) for x in times]


def said(results):
    found = (x["identity"] for x in results.links.to_pylist() if x["identity"])
    return {x.replace("“", "").replace("”", "") for x in found}


def arrows(results):
    links = [x for x in results.links.to_pylist() if x["kind"] == "link"]
    ends = {"a->b": ("a", "b"), "b->a": ("b", "a")}
    return {" -> ".join(map(x.get, ends[x["direction"]])) for x in links if x["direction"] in ends}


def orders():
    """The carrier and December slow a delivery, which lowers the rating."""
    draw = np.random.default_rng(0)
    ordered, slow = moments(draw), draw.random(ROWS) < 0.5
    month = np.array(spelled(ordered, "%m", int))
    days = 1 + draw.poisson(1 + 2 * slow + 3 * (month == 12))
    return {
        "ordered_at": ordered,
        "order_year": spelled(ordered, "%Y", int),
        "order_month": month,
        "order_week": spelled(ordered, "%V", int),
        "carrier": np.where(slow, "post", "courier"),
        "days": days,
        "delivered_at": later(ordered, days, "days"),
        "rating": (draw.normal(size=ROWS) - days / 2).round(2),
    }


def trips():
    """Delays grow through the day. The timestamp is in UTC, and all else in local time."""
    draw = np.random.default_rng(0)
    planned = moments(draw, 365)
    hour = np.array([x.hour for x in planned])
    delay = (2 * hour + draw.gamma(2, 10, ROWS) - 40).astype(int)
    return {
        "slot": in_utc([x.replace(minute=0) for x in planned], "America/Chicago"),
        "d": [x.day for x in planned],
        "h": hour,
        "m": [x.minute for x in planned],
        "planned": spelled(planned, "%H%M", int),
        "left": spelled(later(planned, delay, "minutes"), "%H%M", int),
        "due": spelled(later(planned, draw.integers(60, 180, ROWS), "minutes"), "%H%M", int),
        "delay": delay,
        "late": (delay + draw.normal(0, 15, ROWS)).round(),
    }


def test_orders_keep_only_their_real_links():
    found = run(orders())
    assert said(found) == {
        "delivered_at = ordered_at + days, in days",
        "order_year, order_month and order_week are the year, month and week of ordered_at",
    }
    assert pairs(found) == {"carrier days", "days ordered_at", "days rating"}
    assert arrows(found) == {"carrier -> days", "ordered_at -> days", "days -> rating"}


def test_a_delivery_without_its_duration_is_not_taken_for_the_calendar():
    rows = orders()
    found = run({x: rows[x] for x in ("ordered_at", "delivered_at", "carrier")})
    assert said(found) == {"delivered_at is mostly 1 to 7 days after ordered_at"}
    assert not any(x.startswith("delivered_at") for x in arrows(found))


def test_a_term_in_months_keeps_its_link():
    draw = np.random.default_rng(1)
    issued = np.datetime64("2020-01") + draw.integers(48, size=ROWS)
    term, day = draw.choice([12, 24, 36, 60], ROWS), draw.integers(28, size=ROWS)
    dates = {"issued": issued, "maturity": issued + term}
    loans = {name: x.astype("datetime64[D]") + day for name, x in dates.items()}
    found = run(loans | {"term": term, "rate": term / 20 + draw.normal(size=ROWS)})
    assert said(found) == {"maturity = issued + term, in months"}
    assert "rate term" in pairs(found) and not arrows(found)


def test_a_distant_end_is_not_the_calendar_and_its_start_causes_no_plan():
    draw = np.random.default_rng(1)
    start, plan = np.datetime64("2022-01-01") + draw.integers(730, size=3000), draw.choice(3, 3000)
    columns = {"start": start, "end": start + np.array([30, 90, 365])[plan]}
    columns |= {"plan": np.array(["a", "b", "c"])[plan], "usage": plan + draw.normal(size=3000)}
    # Earlier than every start, but unrelated to it.
    found = run(columns | {"born": np.datetime64("1960-01-01") + draw.integers(9000, size=3000)})
    assert said(found) == {"end is mostly 30 to 365 days after start"}
    assert pairs(found) == {"end plan", "plan usage"}
    assert arrows(found) <= {"plan -> usage"}


def test_trips_in_local_time_beside_a_timestamp_in_utc():
    found = run(trips())
    assert said(found) == {
        "d and planned are the day of the month and time of day of slot in another time zone",
        "h and m are the hour and minute of planned",
        "left = planned + delay, in minutes",
        "due is mostly 1.1 to 2.9 hours after planned",
    }
    assert pairs(found) == {"delay planned", "delay late"}


def test_a_time_that_another_stands_for_makes_no_reversal():
    with dbmine.open(pa.table(trips()), wide=True) as opened:
        found = opened.mine()
    every = {x["confounder"].partition("=")[0] for x in found.confounders.to_pylist()}
    families = Findings(found.rows, found.summary).reversals(100)
    shown = {x.partition("=")[0] for y, *_ in families for x in (y.a, y.b, y.confounder)}
    assert every & {"left", "due"} and not shown & {"left", "due"}


def test_a_date_that_is_told_to_be_a_number_leaves_its_month_in_the_search():
    rows = orders()
    own = pa.table({x: rows[x] for x in ("ordered_at", "order_month", "days")})
    with dbmine.open(own, wide=True, number=["ordered_at"]) as opened:
        found = opened.run("links")
    assert said(found) == {"order_month is the month of ordered_at"}
    assert pairs(found) == {"days order_month"}


def test_shifts_pass_midnight_and_their_end_may_matter():
    draw = np.random.default_rng(0)
    began = later(moments(draw, 1), draw.integers(0, 600, ROWS), "minutes")
    hours = draw.integers(8, 48, ROWS) / 4
    ended = later(began, hours, "hours")
    errors = draw.normal(size=ROWS) + 2 * np.array([x.hour < 6 for x in ended])
    times = {"clock_in": spelled(began, "%H:%M"), "clock_out": spelled(ended, "%H:%M")}
    found = run(times | {"worked": hours, "errors": errors})
    assert said(found) == {"clock_out = clock_in + worked, in hours"}
    assert pairs(found) == {"clock_out errors"}


def test_the_season_of_a_distant_end_keeps_its_link():
    draw = np.random.default_rng(0)
    booked, lead = [x.date() for x in moments(draw)], draw.integers(0, 300, ROWS)
    arrival = later(booked, lead, "days")
    price = draw.normal(size=ROWS) + 2 * np.array([x.month in (7, 8) for x in arrival])
    found = run({"booked": booked, "lead": lead, "arrival": arrival, "price": price})
    assert pairs(found) == {"arrival price"}
    assert by_pair(found)[frozenset(("arrival", "price"))]["part"] == "season"


@pytest.mark.parametrize(
    ("form", "kind", "zone", "part"),
    [
        ("%H", int, "Asia/Kolkata", "hour"),
        ("%A", str, "America/Los_Angeles", "weekday"),
        ("%w", int, "Asia/Tokyo", "weekday"),
        ("%j", int, "America/New_York", "day of the year"),
        ("%Y-%m-%d", str, "America/New_York", "date"),
    ],
)
def test_a_part_in_local_time(form, kind, zone, part):
    local = moments(np.random.default_rng(0), rows=600)
    found = run({"t": in_utc(local, zone), "x": spelled(local, form, kind)})
    assert said(found) == {f"x is the {part} of t in another time zone"}


def test_what_only_resembles_a_part_or_a_duration_is_none():
    draw = np.random.default_rng(0)
    ordered = moments(draw, 25)
    served = later(ordered, draw.integers(20, 40, ROWS), "minutes")
    rows = {
        "ordered": ordered,
        "served_hour": [x.hour for x in served],
        # Nearly always 1, as the month is, and nearly always within a day of the time taken.
        "parcels": 1 + (draw.random(ROWS) < 0.01) * draw.integers(1, 3, ROWS),
        "complaints": draw.poisson(0.1, ROWS),
        "paid": later(ordered, draw.integers(200, 600, ROWS), "minutes"),
    }
    assert all("is mostly" in x for x in said(run(rows)))


def test_a_declared_root_is_the_start():
    rows = orders()
    own = {x: rows[x] for x in ("ordered_at", "delivered_at", "days")}
    found = run(own, root=["delivered_at"])
    assert said(found) == {"ordered_at = delivered_at − days, in days"}
    assert pairs(found) == {"days delivered_at"}


@pytest.mark.parametrize(
    ("name", "values", "first"),
    [
        ("x", [h * 100 + m for h in range(5, 24) for m in range(60)], "05:00..09:00"),
        ("x", [f"{h:02}{m:02}" for h in range(24) for m in range(0, 60, 5)], "00:00..06:00"),
        ("shift_start", [600.0, 1430.0, 2200.0], "06:00"),
        ("salary_start", [600, 1450, 2200], "600"),
        ("rent", [600, 1400, 2200], "600"),
        ("start", list(range(2000, 2024)), "2000..2004"),
        ("x", [h * 100 + m for h in range(1, 15) for m in range(1, 30)], "100..499"),
        ("wait_time", list(range(0, 2000, 7)), "0..499"),
    ],
)
def test_numbers_are_times_of_day_only_if_they_fit_a_clock(name, values, first):
    with dbmine.open(pa.table({name: values * 2}), wide=True) as opened:
        assert opened.run("items").summary["ranges"][name][0] == f"{name}={first}"


def test_a_table_without_times_is_not_searched_for_them(monkeypatch):
    monkeypatch.delattr("dbmine.counting.times.parts.tally")
    monkeypatch.delattr("dbmine.counting.times.spans._likely_spans")
    rows = orders()
    assert pairs(run({x: rows[x] for x in ("days", "rating")})) == {"days rating"}


def test_every_engine_finds_the_parts_spans_and_gaps(database):
    draw = np.random.default_rng(0)
    local, wait = moments(draw, rows=201), draw.integers(0, 200, 201)
    forms = {"week": "%V", "weekday": "%u", "month": "%m", "time of day": "%H%M"}
    rows = {"t": in_utc(local, "America/Chicago"), "wait": wait}
    rows |= {"end_time": spelled(later(local, wait, "minutes"), "%H%M", int)}
    rows |= {name: spelled(local, form, int) for name, form in forms.items()}
    # A warehouse's "never", whose next day an engine may lack.
    rows["t"][0] = datetime(9999, 12, 31, 23, 59)
    table = database.load(pa.table(rows))
    with dbmine.open(database.handle, table=table, wide=True) as opened, opened.source.engine.run():
        readings = read_columns(opened.source, Options(), Journal(is_quiet=True), None)
        exact = ExactNumbers(opened.source, readings)
        parts, spans, (gap,) = exact.date_parts(lambda _: 1), exact.spans([1]), exact.gaps([2, 6])
    assert {(x.column, x.whole, x.name) for x in parts} == {
        (place, 0, name) for place, name in enumerate(forms, 3)
    }
    assert spans == [Span(2, 6, 1, "minutes", wraps=True)]
    expected = np.quantile(wait, [0.05, 0.95], method="inverted_cdf") / 1440
    assert (gap.end, gap.start) == (2, 6)
    assert [gap.low, gap.high] == pytest.approx(expected, rel=0.01)
