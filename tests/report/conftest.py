import os
import shutil

import pytest

import cohortcast as cc
from cohortcast.datasets.simulate.sales import shop_sales
from cohortcast.forecast import LocalAR
from cohortcast.report.forecast.html import write_page


@pytest.fixture(scope="session")
def sales():
    """The arguments of a full report."""
    panel, labels = shop_sales(n_shops=3, n_days=365)
    model = LocalAR(lags=7)
    return {
        "panel": panel,
        "labels": labels,
        "forecasts": model.fit(panel, 14).predict(level=[80, 95]),
        "backtest": cc.backtest(["seasonal-naive", model], panel, 14, 2, level=[80]),
    }


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        required = os.environ.get("COHORTCAST_REQUIRE_BROWSER") == "1"
        (pytest.fail if required else pytest.skip)("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        running = playwright.chromium.launch(executable_path=chromium)
        yield running
        running.close()


@pytest.fixture
def open_report(browser, tmp_path):
    """Write a report and open it offline. Any error, dialog or request fails the test."""
    problems = []
    context = browser.new_context(offline=True)

    def open_page(width=1280, title="Sales", **content):
        path = tmp_path / "report.html"
        write_page(path, title=title, **content)
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("pageerror", problems.append)
        page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda message: problems.append(message.text))
        page.on("request", lambda r: r.url == path.as_uri() or problems.append(r.url))
        page.goto(path.as_uri())
        page.wait_for_selector("#series-chart svg")
        return page

    yield open_page
    context.close()
    assert problems == []
