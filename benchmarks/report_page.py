"""A report's size and opening time: `python -m benchmarks.report_page RESULT [--screenshot PNG]`.

It needs Playwright, and Chromium: ICEHARVEST_CHROMIUM, one on the PATH, or Playwright's own.
"""

from __future__ import annotations

import argparse
import os
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, Page, Playwright, sync_playwright

import iceharvest as ih

PICK_A_DAY = """async () => {
  const button = document.querySelector(".picker button:enabled"), began = performance.now();
  button?.click();
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - began;
}"""


def launch(playwright: Playwright) -> Browser:
    """Headless Chromium."""
    names = ("chromium", "chromium-browser", "google-chrome")
    found = next(filter(None, map(shutil.which, names)), None)
    path = os.environ.get("ICEHARVEST_CHROMIUM") or found
    return playwright.chromium.launch(executable_path=path)


def open_page(browser: Browser, file: Path, height_px: int = 768) -> Page:
    """A page in a laptop's window, once every figure is drawn."""
    page = browser.new_page(viewport={"width": 1366, "height": height_px})
    page.goto(file.resolve().as_uri())
    page.wait_for_selector("body[data-drawn-ms]")
    return page


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--screenshot", type=Path, help="save the top of the page as a PNG")
    arguments = parser.parse_args()
    results = ih.open_results(arguments.result)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        file, began = Path(folder) / "report.html", time.perf_counter()
        results.report(file)
        print(f"{len(results.days)} days, {len(results.case.building)} buildings")
        print(f"{file.stat().st_size / 1e6:.1f} MB, written in {time.perf_counter() - began:.1f} s")
        browser, rows_ms = launch(playwright), []
        for _ in range(arguments.repeats):
            page = open_page(browser, file)
            marks = page.evaluate("({...document.body.dataset})")
            rows_ms.append((marks["openedMs"], marks["drawnMs"], page.evaluate(PICK_A_DAY)))
            page.close()
        names = ("first screen", "every figure", "another day")
        for name, times_ms in zip(names, zip(*rows_ms, strict=True), strict=False):
            times_s = [float(time_ms) / 1000 for time_ms in times_ms]
            print(f"{name}: median {statistics.median(times_s):.2f} s, most {max(times_s):.2f} s")
        if arguments.screenshot:
            page = open_page(browser, file)
            top, last = (page.locator(name).bounding_box() for name in ("main", "#site"))
            assert top and last
            top.update(x=top["x"] - 20, width=top["width"] + 40)
            top["height"] = last["y"] + last["height"] + 16
            page.screenshot(path=arguments.screenshot, clip=top, full_page=True)


if __name__ == "__main__":
    main()
