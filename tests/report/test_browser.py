import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import cohortcast as cc
from cohortcast.forecast import SeasonalNaive
from cohortcast.report.forecast import packing
from tests.samples import long_frame, odd_frame

pytestmark = pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")


def find(page, query, name=None):
    page.fill("#search", query)
    expect(page.locator("#series-name")).to_have_text(name or query)


def shown_numbers(page):
    """The dates, and the forecast and bounds on each."""
    rows = page.locator("#series-table tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.children].map(cell => cell.textContent))"
    )
    numbers = [" to ".join(row[1:]).replace(",", "").split(" to ") for row in rows]
    return [pd.Timestamp(row[0]) for row in rows], np.array(numbers, dtype=float)


def test_search_shows_a_series_with_its_own_numbers(open_report, sales, monkeypatch):
    monkeypatch.setattr(packing, "BLOCK", 5)
    page = open_report(**sales)
    find(page, "2 UMBR", "Umbrellas · shop 2")
    rows = sales["forecasts"].query("unique_id == 'Umbrellas · shop 2'")
    columns = [f"local-ar{end}" for end in ("", "-lo-95", "-hi-95", "-lo-80", "-hi-80")]
    dates, numbers = shown_numbers(page)
    assert dates == rows["ds"].tolist()
    np.testing.assert_allclose(numbers, rows[columns], atol=1e-3)
    assert page.locator("#series-chart .band").count() == 2

    tested = sales["backtest"].query("unique_id == 'Umbrellas · shop 2'")
    wape = (tested["y"] - tested["local-ar"]).abs().sum() / tested["y"].sum()
    expect(page.locator("#series-facts")).to_contain_text(f"Backtest error {wape:.1%}")
    plot = page.locator("#series-chart .plot")
    plot.hover(position={"x": plot.bounding_box()["width"] * 59 / 73, "y": 50})
    day, actual, backtest = page.text_content(".tip").splitlines()
    assert (day, actual) == ("29 Jun 2025", f"Actual: {tested['y'].iloc[-1]:g}")
    assert float(backtest.split()[1]) == pytest.approx(tested["local-ar"].iloc[-1], abs=1e-3)

    page.fill("#search", "no such thing")
    expect(page.locator("#match-count")).to_have_text("No series matches")


def test_cohorts_and_worst_series_lead_to_their_forecasts(open_report, sales):
    page = open_report(**sales)
    page.locator("[data-cohort]").last.click()
    listed = page.locator("#matches button").all_text_contents()
    assert set(listed) == set(sales["panel"].ids[sales["labels"] == 2])
    worst = page.locator("#worst h3 a").last
    worst.click()
    expect(page.locator("#series-name")).to_have_text(worst.text_content())


def test_text_stays_text_and_fits_a_phone(open_report, sales):
    names = ["</script><script>alert(1)</script>", '"><img src=x onerror=alert(2)>', "=1+1"]
    names += ["{{ 7 * 7 }}", "東京 &amp; " + "W" * 200]
    rng = np.random.default_rng(0)
    panel = cc.as_panel(long_frame({name: rng.lognormal(9, 1, 60) for name in names}))
    renamed = {"seasonal-naive": names[0]}
    page = open_report(
        width=320,
        title=names[1],
        panel=panel,
        labels=panel.ids,
        forecasts=SeasonalNaive().fit(panel).predict().rename(columns=renamed),
        backtest=cc.backtest("seasonal-naive", panel).rename(columns=renamed),
        explanation=names[0] + names[-1],
    )
    for name in names:
        find(page, name)
    assert (page.title(), page.text_content("pre")) == (names[1], names[0] + names[-1])
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 3)
    assert page.evaluate("document.documentElement.scrollWidth") == 320


def test_a_full_report_fits_a_phone_without_overlapping_labels(open_report, sales):
    page = open_report(width=360, **sales)
    page.click("summary")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    charts = page.locator(".plot").evaluate_all(
        """plots => plots.map(plot => [...plot.querySelectorAll(".x")]
            .map(label => label.getBoundingClientRect()).filter(box => box.width)
            .flatMap(box => [box.left, box.right]))"""
    )
    assert len(charts) > 12
    assert all(edges and edges == sorted(edges) for edges in charts)


def test_every_odd_series_is_drawn_on_its_own_dates(open_report):
    panel = cc.as_panel(odd_frame())
    forecasts = SeasonalNaive().fit(panel, 5).predict()
    backtest = cc.backtest("seasonal-naive", panel, 5)
    page = open_report(panel=panel, labels=panel.ids, forecasts=forecasts, backtest=backtest)
    for name, rows in forecasts.groupby("unique_id"):
        find(page, name)
        dates, numbers = shown_numbers(page)
        assert dates == rows["ds"].tolist()
        wanted = rows["seasonal-naive"]
        np.testing.assert_allclose(numbers[:, 0], wanted, atol=1e-5 * wanted.abs().max())
        assert "NaN" not in page.inner_html("#viewer")


def test_weeks_that_end_on_different_days_keep_their_dates(open_report):
    frames = [long_frame({day: np.arange(20.0)}, freq=f"W-{day}") for day in ("MON", "FRI")]
    panel = cc.as_panel(pd.concat(frames))
    forecasts = SeasonalNaive().fit(panel, 3).predict()
    page = open_report(panel=panel, forecasts=forecasts)
    for name, rows in forecasts.groupby("unique_id"):
        find(page, name)
        assert shown_numbers(page)[0] == rows["ds"].tolist()


def test_30000_series_stay_under_10_mb_and_all_can_be_found(open_report, tmp_path):
    # Independent real numbers are the hardest case for compression.
    rng = np.random.default_rng(0)
    count, h = 30_000, 28
    days = pd.date_range("2024-01-01", periods=120 + h)
    ids = np.array([f"item {number}" for number in range(count)], dtype=object)
    panel = cc.as_panel(pd.DataFrame(rng.uniform(20, 90, (120, count)), days[:120], ids))
    middle = rng.uniform(40, 60, count * h)
    forecasts = pd.DataFrame({"unique_id": ids.repeat(h), "ds": np.tile(days[120:], count)})
    forecasts[["m", "m-lo-80", "m-hi-80"]] = middle[:, None] * [1, 0.7, 1.3]
    page = open_report(panel=panel, labels=np.arange(count) // 10, forecasts=forecasts)
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    expect(page.locator("#match-count")).to_contain_text("30,000 series")
    find(page, "item 29999")
    np.testing.assert_allclose(shown_numbers(page)[1][:, 0], middle[-h:], atol=0.05)
    assert page.locator("*").count() < 5_000
