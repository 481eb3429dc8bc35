"""The report in headless Chromium."""

import itertools
import os
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from playwright.sync_api import expect, sync_playwright

import dbmine
from dbmine.output.link_curves import Axis
from dbmine.output.report import network
from tests.effects.tables import orders, run
from tests.output.shops import LONG, grocer, mined, survey, with_curve, with_stability
from tests.servers import require

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.slow]
HOSTILE = "</script><img src=x onerror=alert(1)><!--"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    found = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=require(found, "Chromium"), args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    page, faults, path = browser.new_page(), [], tmp_path / "report.html"
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))

    def opened(results, width=1280):
        page.set_viewport_size({"width": width, "height": 800})
        results.report(path)
        page.goto(path.as_uri())
        return page

    yield opened
    page.close()
    assert faults == []


@pytest.fixture(scope="module")
def results():
    return mined(grocer(HOSTILE), **LONG)


def node(page, label):
    return page.locator("#graph").get_by_role("button", name=label, exact=True)


def click_link(page, *words):
    """With the mouse, on the line itself."""
    edge = page.locator("#graph .edge")
    for word in words:
        edge = edge.filter(has_text=word)
    page.locator("#graph").scroll_into_view_if_needed()
    middle = """line => {
        const { x, y } = line.getPointAtLength(line.getTotalLength() / 2)
            .matrixTransform(line.getScreenCTM());
        return { x, y };
    }"""
    point = edge.locator(".grip").evaluate(middle)
    page.mouse.click(point["x"], point["y"])


def test_it_leads_with_complements_and_substitutes(show, results):
    page = show(results)
    expect(page.locator("#finding-list h2")).to_contain_text(
        ["Complements", "Substitutes", "Arrows"]
    )
    expect(page.locator(".complements li").first).to_contain_text("cake goes with icing")
    page.click(".substitutes li button")
    expect(page.locator("#evidence h3")).to_have_text("small avoids large")
    expect(page.locator("#evidence")).to_contain_text("fewer baskets")


@pytest.mark.parametrize("width", [1280, 375])
def test_the_graph_and_its_search(show, results, width):
    page = show(results, width)
    expect(page.locator("#graph .edge")).to_have_count(len(results.links))
    expect(page.locator("#graph .head")).to_have_count(len(results.arrows))
    page.fill("#graph-search", "</SCRIPT")
    expect(page.locator("#graph-scope")).to_contain_text(f"Around “{HOSTILE}”")
    arrow = results.arrows.to_pylist()[0]
    click_link(page, arrow["cause"])
    expect(page.locator("#evidence")).to_contain_text(f"{arrow['n_both']:,} have both")
    expect(page.locator("#evidence")).to_contain_text("as two causes of one effect do")
    node(page, HOSTILE).click()
    expect(page.locator("#evidence h3")).to_have_text(HOSTILE)
    expect(page.locator("#evidence li")).to_contain_text(["mix (likely cause)", "waffles"])
    page.fill("#graph-search", "large")
    expect(page.locator("#evidence h4.apart + div")).to_contain_text("small")
    page.fill("#graph-search", "no such item")
    expect(page.locator("#graph-matches")).to_contain_text("No item")
    assert page.locator("main img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.parametrize(("stability", "shaky"), [(0.8, 0), (0.79, 2)])
def test_a_shaky_direction_is_stated_and_drawn_so(show, results, stability, shaky):
    page = show(with_stability(results, stability))
    expect(page.locator("#graph .edge.shaky")).to_have_count(shaky)
    expect(page.locator(".arrows .tag.shaky")).to_have_count(shaky)


def test_groups_open_on_the_links_across_them(show):
    page = show(mined(grocer(), group="group", **LONG))
    expect(page.locator("#graph .edge")).to_have_count(2)
    page.click("#graph-views >> text=All links")
    expect(node(page, "baking / icing").locator("text")).to_have_text(["baking", "icing"])


def test_a_graph_of_columns_has_its_tables_of_counts(show):
    page = show(survey())
    expect(page.locator("#graph .edge")).to_have_count(4)
    expect(page.locator(".heat td")).to_have_text(["10", "90", "160", "40", "50", "50"])
    shades = page.locator(".heat td").evaluate_all("cells => cells.map(x => x.style.background)")
    assert ["42, 111, 176" in shade for shade in shades] == [False, True, True, False, False, False]
    expect(page.locator("#evidence")).to_contain_text("400 of 500 rows")
    node(page, "pay").click()
    expect(page.locator("#evidence h4")).to_contain_text(
        ["What it appears to affect", "hidden cause"]
    )
    click_link(page, "town", "votes")
    expect(page.locator("#evidence")).to_contain_text("The data do not say")


@pytest.mark.parametrize("width", [1280, 640, 375])
def test_labels_never_overlap_and_the_picture_is_always_the_same(show, width):
    names = [f"question {k} " + "w" * (k % 7 * 6) for k in range(30)]
    pairs = {
        tuple(sorted((names[k], names[k * step % 29]))) for k in range(1, 30) for step in (2, 5)
    }
    page = show(survey([{"a": a, "b": b, "strength": 0.2} for a, b in sorted(pairs)]), width)
    picture = page.inner_html("#graph")
    measure = "shapes => shapes.map(x => x.getBoundingClientRect().toJSON())"
    boxes = page.locator("#graph .node").evaluate_all(measure)
    (frame,) = page.locator("#graph").evaluate_all(measure)
    assert len(boxes) > 10
    for x, y in itertools.combinations(boxes, 2):
        gaps = (x["left"] - y["right"], y["left"] - x["right"], x["top"] - y["bottom"])
        assert max(*gaps, y["top"] - x["bottom"]) > 0
    assert all(frame["left"] <= x["left"] and x["right"] <= frame["right"] for x in boxes)
    page.reload()
    assert page.inner_html("#graph") == picture


def test_a_finding_keeps_its_link_when_weaker_ones_are_left_out(show, results, monkeypatch):
    monkeypatch.setattr(network, "_MOST_LINKS", 1)
    page = show(results)
    page.click(".arrows li >> nth=1")
    expect(page.locator("#evidence")).to_contain_text("× the odds")


def test_results_of_format_version_1(show):
    page = show(dbmine.read_results(Path(__file__).parent.parent / "stored/version1/results"))
    expect(page.locator("#graph .edge")).to_have_count(4)
    expect(page.locator("#graph-scope")).to_contain_text("only the links that have a direction")
    expect(page.locator(".reversal-card")).to_have_count(1)
    expect(page.locator(".tag.shaky, .tag.stable")).to_have_count(0)


@pytest.mark.parametrize(("table", "drawn"), [("links", 4), ("arrows", 2), ("items", 0)])
def test_a_run_for_one_table(show, table, drawn):
    page = show(mined(grocer(), table, **LONG))
    expect(page.locator("#graph .edge")).to_have_count(drawn)
    expect(page.locator(".arrows li")).to_have_count(min(drawn, 2))
    expect(page.locator("#table-scope")).to_contain_text("Showing")


def test_tables_sort_and_filter(show, results):
    page = show(results)
    page.click("#table-tabs button:has-text('items')")
    page.click("#table th:has-text('count') button")
    rarest = min(results.items["count"].to_pylist())
    expect(page.locator("#table tbody td").nth(1)).to_have_text(f"{rarest:,}")
    page.fill("#table-filter", "onerror")
    expect(page.locator("#table tbody td:first-child")).to_have_text([HOSTILE])


def test_a_paradox_is_drawn_and_fits_a_phone(show):
    cells = {"TOS": 30, "TS": 50, "TO": 170, "T": 30, "OS": 100, "S": 100, "O": 75, "": 5}
    rows = pa.table({"items": list(map(list, cells)), "times": list(cells.values())})
    page = show(mined(rows, weight="times", theta=0.05))
    expect(page.locator(".reversal-card")).to_contain_text("Simpson's paradox")
    page.click("text=Swap the two")
    rates = [
        "71.4% of 280",
        "62.5% of 280",
        "37.5% of 80",
        "50.0% of 200",
        "85.0% of 200",
        "93.8% of 80",
    ]
    expect(page.locator(".reversal-card .bar")).to_have_text(rates)
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_an_empty_result_says_why(show):
    page = show(mined(grocer(), min_count=10**6, **LONG))
    expect(page.locator("#graph-area")).to_contain_text("--min-support")
    expect(page.locator("#findings")).to_contain_text("no link")


@pytest.mark.parametrize(
    ("x", "ticks"),
    [
        (Axis(HOSTILE, "number", [0.2, 1.1, 5]), ["1", "2", "3", "4", "5"]),
        (Axis("day", "weekday", [0, 1, 2]), ["Mon", "Tue", "Wed"]),
        (
            Axis("day", "date", [19_720, 19_900, 20_080]),
            ["2024-01", "2024-04", "2024-07", "2024-10"],
        ),
        (Axis("time", "clock", [0.25, 0.3, 0.375]), ["06:00", "07:00", "08:00", "09:00"]),
    ],
    ids=lambda each: getattr(each, "scale", ""),
)
def test_a_link_with_a_number_is_a_curve_within_its_band(show, x, ticks):
    page = show(with_curve(x, Axis("late", "share", ["late"]), [[10, 90], [80, 20], [40, 60]]), 390)
    labels = page.locator(".curve text[text-anchor=middle]:not(.title)")
    assert labels.all_text_contents() == ticks
    expect(page.locator(".curve .title")).to_contain_text(x.column)
    mean, band = (
        [
            float(point.split(",")[1])
            for point in page.locator(shape).get_attribute("points").split()
        ]
        for shape in (".curve .mean", ".curve .band")
    )
    assert (mean[0] - mean[2]) / (mean[0] - mean[1]) == pytest.approx(30 / 70, abs=0.01)
    assert all(a < b < c for a, b, c in zip(band[:3], mean, band[:2:-1], strict=True))
    expect(page.locator("#evidence")).to_contain_text("no other column is held fixed")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_real_run_draws_its_curve(show):
    x, noise = np.random.default_rng(0).normal(size=(2, 2000))
    page = show(mined(pa.table({"x": x, "y": x + noise}), wide=True))
    expect(page.locator(".curve .title")).to_have_text("x")
    expect(page.locator(".curve .mean")).to_have_count(1)


def test_an_identity_is_set_apart(show):
    identity = {"a": "fee", "b": "total", "kind": "identity", "direction": "a->b", "strength": 1.0}
    identity["identity"] = "“total” is a function of “fee”"
    page = show(survey([identity, {"a": "churn", "b": "fee", "strength": 0.2}]))
    expect(page.locator("#finding-list .columns")).not_to_contain_text("total")
    page.locator("#finding-list .identities").get_by_text("is a function of “fee”.").click()
    expect(page.locator("#evidence")).to_contain_text("is no finding")


@pytest.mark.parametrize("width", [1280, 375])
def test_each_driver_is_drawn_plain_against_adjusted(show, width):
    results = run(orders().rename_columns({"offer": HOSTILE}), outcome="spend")
    page = show(results, width)
    expect(page.locator(".effect-card h3")).to_have_text(["tier", "age", HOSTILE])
    row, drawn = results.effects.to_pylist()[-1], page.locator(".effect-row").last
    expect(drawn).to_contain_text(f"plain {row['plain_effect']:+.2f}")

    def ends(mark):
        box = drawn.locator(mark).bounding_box()
        return np.array([box["x"], box["x"] + box["width"]])

    zero = ends(".zero").mean()
    scale = (ends(".plain").mean() - zero) / row["plain_effect"]
    pixels = np.array([ends(".adjusted").mean(), *ends(".interval")]) - zero
    figures = np.array([row["effect"], row["effect_low"], row["effect_high"]])
    assert scale > 5 and pixels == pytest.approx(scale * figures, abs=1.5)
    page.locator(".effect-card summary").last.click()
    expect(page.locator(".effect-card pre").last).to_have_text(row["sql"])
    expect(page.locator("#links")).to_be_hidden()
    assert page.locator("main img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width
