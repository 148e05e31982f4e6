"""The pages in real headless Chromium."""

import re

import numpy as np
import pytest

import iceharvest as ih
from tests.report.conftest import HOSTILE
from tests.sites import plain_case, small_case

api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")

TRACES = """() => Object.fromEntries([...document.querySelectorAll("#day .plot")].map(
  (plot) => [plot.dataset.name, plot.data.map(({ x, y }) => ({ x, y }))]))"""


@pytest.fixture(scope="module")
def browser():
    from benchmarks.report_page import launch

    with api.sync_playwright() as playwright:
        try:
            chromium = launch(playwright)
        except api.Error as error:
            if "doesn't exist" not in error.message:
                raise
            pytest.skip("no Chromium: install one, or name it in ICEHARVEST_CHROMIUM")
        yield chromium
        chromium.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report, and fails the test on an error, a dialog or an outside request."""
    file, faults = tmp_path / "report.html", []
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    own = (file.as_uri(), "data:", "blob:")
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))

    def open_report(source):
        source.report(file)
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-drawn-ms]", timeout=120_000)
        assert page.locator(".plot:has(.main-svg)").count() == page.locator(".plot").count() > 0
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        return page

    yield open_report
    page.close()
    assert faults == []


def pick(page, results, date):
    """Choose a day, and check that the page then shows what the library gives."""
    page.fill("#date", date)
    shown, figures = page.evaluate(TRACES), results.figures(date)
    assert list(shown) == list(figures)
    for name, figure in figures.items():
        largest = max(np.abs(trace.y).max() for trace in figure.data)
        for ours, trace in zip(shown[name], figure.data, strict=True):
            assert ours["x"] == pytest.approx(trace.x)
            assert ours["y"] == pytest.approx(trace.y, abs=1e-4 * largest)
    return shown


def test_picking_a_day_changes_the_plots_and_all_of_them_print(show, small):
    page = show(small)
    assert f"{small.summary()['cost']:,.0f} CAD" in page.inner_text(".cards")
    assert "Verified" in page.inner_text(".notices")
    harvest = page.locator("#figure-harvest").bounding_box()
    assert harvest["y"] + harvest["height"] < 720
    first, drawing = pick(page, small, "2023-01-24"), page.inner_html("#figure-storage")
    page.click("#next-day")
    assert page.input_value("#date") == "2023-01-25"
    assert page.is_disabled("#next-day")
    assert page.inner_html("#figure-storage") != drawing
    assert pick(page, small, "2023-01-25") != first
    page.fill("#date", "2024-06-01")
    assert "2023-01-25" in page.inner_text("#day-note")
    assert 3 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 6
    page.emulate_media(media="print")
    assert page.evaluate("document.querySelector('main').getBoundingClientRect().width") <= 701


def test_names_stay_text_and_troubles_are_told(show, troubled):
    page = show(troubled)
    assert page.inner_text("h1") == page.title() == HOSTILE
    assert page.locator("script").count() == 3
    legend = page.locator("#figure-temperatures .legendtext").all_text_contents()
    assert legend[:2] == ["<script>", HOSTILE]
    assert "<script>" in page.locator("#figure-diagram .annotation-text").all_text_contents()
    assert page.text_content("#figure-monthly_cost .ytitle") == "Cost (<i>€)"
    for words in ("went unserved", "2 day(s) needed a fallback", "only 2 of 5 days are done"):
        assert words in page.inner_text(".notices")
    shown = pick(page, troubled, "2023-11-05")
    price = shown["electricity"][-1]
    assert (price["x"][-1], min(price["y"]) < 0) == (25, True)
    assert re.search(f"25 hours.*fell back: .*{re.escape(HOSTILE)}", page.inner_text("#day-note"))


def test_a_front_gets_a_page(show):
    case = small_case({"design.points": 2, "name": HOSTILE}, days=1, step_min=480)
    with pytest.warns(ih.ScheduleWarning, match="repeat all year"):
        front = ih.design(case, workers=0)
    page = show(front)
    assert page.inner_text("h1") == HOSTILE
    drawn = page.evaluate("document.getElementById('figure-front').data[0].y")
    assert drawn == pytest.approx(front.table["annual_cost"].tolist())


def test_a_comparison_gets_a_page(show):
    scenarios = {"<b>dear": {"tariff.import_per_kwh": 0.2}}
    page = show(ih.compare(plain_case(), scenarios, workers=0))
    assert page.locator("td:nth-child(2)").all_inner_texts() == ["240", "480", "240"]
    assert page.locator("#figure-cost .ytick").all_text_contents()[1] == "<b>dear"


def test_a_trial_gets_a_page(show):
    case = plain_case(name=HOSTILE, battery={"energy_kwh": 50, "power_kw": 20})
    page = show(ih.simulate(case, every_min=720, workers=0))
    assert page.inner_text("h1") == HOSTILE
    assert "240" in page.inner_text(".cards")
    assert page.evaluate("document.getElementById('figure-battery').data.length") == 3
