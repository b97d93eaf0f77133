"""The reports and the built manual in Chromium, on a laptop and on a phone."""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import bayescr as cr
from tests.cases import QUICK

SITE = Path(__file__).parents[2] / "site"
FAULTS = """() => {
    const wide = document.documentElement.clientWidth, faults = [];
    if (document.documentElement.scrollWidth > wide + 1) faults.push("the page is wider than the window");
    for (const image of document.images)
        if (!image.naturalWidth) faults.push("broken image: " + image.src.slice(-60));
    for (const table of document.querySelectorAll(".md-typeset table:not([class])"))
        if (table.getBoundingClientRect().left + table.scrollWidth > wide + 1)
            faults.push("table cut off: " + table.innerText.slice(0, 60));
    return faults;
}"""


def require(is_there, reason):
    if not is_there:
        pytest.fail(reason) if os.environ.get("BAYESCR_REQUIRE_BROWSER") else pytest.skip(reason)


@pytest.fixture(scope="module")
def page():
    require(shutil.which("chromium"), "Chromium is not installed")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        yield browser.new_context(offline=True).new_page()
        browser.close()


def faults_of(page, path):
    found = []
    for width in (1250, 375):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())  # afresh, as the menu slides when the window changes
        found += [f"{path.name} at {width} px: {fault}" for fault in page.evaluate(FAULTS)]
    return found


def test_overflow_and_a_broken_image_are_found(page, write):
    assert len(faults_of(page, write("<img src='none.png'><div style='width:2000px'>x</div>", "bad.html"))) == 4


def test_a_report_fits_the_window(page, tmp_path):
    data = cr.simulate("multistate", seed=1, N=100, recruits=20, occasions=4).data
    cr.Multistate().fit(data, **QUICK).report(tmp_path / "report.html", progress=False)
    assert faults_of(page, tmp_path / "report.html") == []


def test_the_manual_fits_the_window_and_can_be_searched(page):
    require(SITE.exists(), "the manual is not built: run make docs")
    assert [
        fault for path in sorted(SITE.rglob("*.html")) if path.name != "404.html" for fault in faults_of(page, path)
    ] == []
    page.set_viewport_size({"width": 1250, "height": 800})
    page.goto((SITE / "tutorial.html").as_uri())
    assert page.locator(".highlight .kn").count() and page.locator(".output").count()
    page.locator(".md-search__input").press_sequentially("emigration")
    page.locator(".md-search-result__link[href*='robust']").first.wait_for()
