import importlib.util
import os
import shutil

import pytest

import fuzzyopt as fo
from fuzzyopt.report.findings import Findings
from fuzzyopt.report.page import page
from tests.report import samples

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]


def sapco():
    model = fo.load("sapco")
    result = fo.sweep(model, alphas=3)
    return Findings(sweep=result, decision=fo.decide(model), comparison=fo.compare(model, result))


REPORTS = {
    "sapco": (sapco, "0.578498"),
    "thousand": (lambda: samples.split([f"Supplier {i}" for i in range(1000)]), "share[Supplier 1]"),
    "awkward": (samples.awkward, "<b>bold</b>"),
}


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None or importlib.util.find_spec("playwright") is None:
        stop = pytest.fail if os.environ.get("FUZZYOPT_NEEDS_BROWSER") else pytest.skip
        stop("this test needs chromium on PATH, and the playwright package")
    with importlib.import_module("playwright.sync_api").sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield chromium
        chromium.close()


@pytest.mark.parametrize("name", REPORTS)
def test_the_report_renders_offline_with_no_error(browser, tmp_path, name):
    findings, expected = REPORTS[name]
    (path := tmp_path / "report.html").write_text(page(findings()), encoding="utf-8")
    tab = browser.new_page(offline=True, viewport={"width": 1100, "height": 800})
    messages, requests = [], []
    tab.on("console", lambda message: messages.append(message.text))
    tab.on("pageerror", lambda error: messages.append(error.message))
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(path.as_uri())

    assert tab.locator("h2").first.inner_text() == "Recommended decision"
    assert tab.get_by_text(expected, exact=True).first.bounding_box()["y"] < 800
    plots = [plot.bounding_box() for plot in tab.locator("svg").all()]
    assert len(plots) >= 3 and all(box["width"] > 300 and box["height"] > 150 for box in plots)
    for width in (1100, 400):
        tab.set_viewport_size({"width": width, "height": 800})
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
    assert (messages, requests) == ([], [path.as_uri()])
    tab.close()
