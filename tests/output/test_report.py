"""The report in headless Chromium."""

import os
import shutil

import pyarrow as pa
import pytest
from playwright.sync_api import expect, sync_playwright

import dbmine
from tests.reference import as_long, random_baskets
from tests.servers import require

pytestmark = pytest.mark.xdist_group("browser")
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

    def opened(rows, **options):
        with dbmine.open(rows, **options) as baskets:
            results = baskets.mine()
        results.report(path)
        page.goto(path.as_uri())
        return page, results

    yield opened
    page.close()
    assert faults == []


def shop():
    baskets = random_baskets(0, count=4000)
    return as_long([[HOSTILE if x == "i5" else x for x in basket] for basket in baskets])


def click_graph(page, *labels):
    """Click an item, or halfway between two."""
    x, y = page.evaluate(
        """labels => {
            const { network, numbers } = causalGraph;
            const place = label => network.canvasToDOM(network.getPosition(numbers.get(label)));
            const [one, other] = [labels[0], labels.at(-1)].map(place);
            return [(one.x + other.x) / 2, (one.y + other.y) / 2];
        }""",
        labels,
    )
    page.click("#graph canvas", position={"x": x, "y": y})


def test_the_graph(show):
    page, results = show(shop())
    arrow = next(x for x in results.arrows.to_pylist() if HOSTILE in (x["cause"], x["effect"]))
    page.fill("#graph-search", "</SCRIPT")
    expect(page.locator("#graph-scope")).to_contain_text(f"Around “{HOSTILE}”")
    click_graph(page, arrow["cause"], arrow["effect"])
    expect(page.locator("#evidence")).to_contain_text(f"{arrow['n_both']:,} both")
    click_graph(page, HOSTILE)
    expect(page.locator("#evidence h3")).to_have_text(HOSTILE)
    page.fill("#graph-search", "no such item")
    expect(page.locator("#graph-matches")).to_contain_text("No item")
    page.click("#finding-list button >> nth=0")
    expect(page.locator("#evidence")).to_contain_text("Why towards")
    assert page.locator("main img").count() == 0


def test_tables_sort_and_filter(show):
    page, results = show(shop())
    page.click("#table-tabs button:has-text('items')")
    page.click("#table th:has-text('count') button")
    rarest = min(results.items["count"].to_pylist())
    expect(page.locator("#table tbody td").nth(1)).to_have_text(f"{rarest:,}")
    page.fill("#table-filter", "onerror")
    expect(page.locator("#table tbody td:first-child")).to_have_text([HOSTILE])


def test_a_paradox_is_drawn_and_fits_a_phone(show):
    cells = {"TOS": 30, "TS": 50, "TO": 170, "T": 30, "OS": 100, "S": 100, "O": 75, "": 5}
    rows = pa.table({"items": list(map(list, cells)), "times": list(cells.values())})
    page, _ = show(rows, weight="times", theta=0.05)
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
    expect(page.locator(".bar")).to_have_text(rates)
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_an_empty_result_says_why(show):
    page, _ = show(shop(), min_count=10**6)
    expect(page.locator("#graph-scope")).to_contain_text("Lower --min-support")
    expect(page.locator("#findings")).to_contain_text("No likely cause")
