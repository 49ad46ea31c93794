import re

import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast.forecast import SeasonalNaive, Total
from cohortcast.report.forecast import packing
from cohortcast.report.forecast.accuracy import accuracy_of
from cohortcast.report.forecast.html import write_page
from cohortcast.report.forecast.wording import amount, percent
from tests.samples import daily_frame, long_frame, odd_frame

pytestmark = pytest.mark.filterwarnings(
    "ignore::cohortcast.DataWarning", "error::RuntimeWarning:cohortcast.report"
)


@pytest.fixture
def page(tmp_path):
    def visible_markup(**content):
        write_page(tmp_path / "report.html", title="Sales", **content)
        text = (tmp_path / "report.html").read_text("utf-8")
        return text[text.index("<body>") : text.index("<script")]

    return visible_markup


@pytest.mark.parametrize(
    ("given", "sections"),
    [
        (["labels"], "cohorts series"),
        (["forecasts"], "summary series"),
        (["backtest"], "summary series backtest worst"),
        (["labels", "forecasts", "backtest"], "summary series cohorts backtest worst"),
    ],
)
def test_sections_follow_what_is_given(given, sections, page, sales):
    markup = page(**{key: sales[key] for key in ["panel", *given]})
    assert re.findall(r'<section id="(\w+)"', markup) == sections.split()


def test_the_summary_agrees_with_the_frames(page, sales):
    cv, markup = sales["backtest"], page(**sales)
    ours, naive = ((cv[m] - cv["y"]).abs().sum() for m in ("local-ar", "seasonal-naive"))
    coming = sales["forecasts"]["local-ar"].sum()
    change = coming / sales["panel"].to_matrix()[:, -14:].sum() - 1
    inside = cv["y"].between(cv["local-ar-lo-80"], cv["local-ar-hi-80"]).mean()
    assert f">{ours / cv['y'].sum():.1%}</b> WAPE" in markup
    assert f">{1 - ours / naive:.0%} less</b>" in markup
    assert f">{amount(coming)}</b> in total, {percent(change, True, 1)} on the last" in markup
    assert f"80% intervals held <b>{inside:.0%}</b>" in markup
    assert "2 windows of 14 days" in markup


def test_a_model_that_loses_is_said_to_lose(page, sales):
    cv = sales["backtest"].assign(poor=lambda cv: 3 * cv["seasonal-naive"] - 2 * cv["y"])
    assert '"bad">200% more' in page(panel=sales["panel"], backtest=cv, model_name="poor")


def test_a_total_from_a_biased_model_comes_with_a_caution(page, sales):
    cv = sales["backtest"].assign(**{"local-ar": 0.7 * sales["backtest"]["y"]})
    assert "The backtest ran 30% too low" in page(**sales | {"backtest": cv})
    assert "The backtest ran" not in page(**sales)


def test_the_worst_series_are_not_just_the_largest_or_the_smallest():
    sizes = {"large": (1000, 0.1), "bad": (100, 0.6), "tiny": (1, 3.0)}
    panel = cc.as_panel(long_frame({name: np.full(20, size) for name, (size, _) in sizes.items()}))
    cv = cc.backtest("seasonal-naive", panel, 4)
    cv["m"] = cv["y"] * (1 + cv["unique_id"].map(lambda name: sizes[name][1]))
    accuracy = accuracy_of(panel, cv)
    assert panel.ids[accuracy.worst(5)].tolist() == ["bad", "tiny"]
    np.testing.assert_allclose(accuracy.by_step.marks[1].y, np.full(4, 163 / 1101))


def test_a_forecast_of_the_total_is_shown_with_the_cohorts_of_its_parts(page, sales):
    model, panel = Total(None, SeasonalNaive()), sales["panel"]
    markup = page(
        panel=panel,
        labels=sales["labels"],
        forecasts=model.fit(panel, 7).predict(level=[80]),
        backtest=cc.backtest(model, panel, 7),
    )
    assert "Forecasts of the total" in markup
    assert f">{amount(panel.to_matrix()[:, -7:].sum())}</b> in total, 0.0% on" in markup
    assert markup.count('class="card cohort"') == 3


@pytest.mark.parametrize("freq", ["5min", "h", "B", "W", "ME", "QS", "YS", 0, 1950])
def test_odd_series_on_any_calendar_give_no_nan(freq, page):
    frame = odd_frame()
    steps = (frame["ds"] - frame["ds"].min()).dt.days.to_numpy()
    dated = isinstance(freq, str)
    frame["ds"] = pd.date_range("1990", periods=70, freq=freq)[steps] if dated else freq + steps
    panel = cc.as_panel(frame)
    markup = page(
        panel=panel,
        labels=np.arange(len(panel)) % 12,
        forecasts=SeasonalNaive().fit(panel, 3).predict(level=[80]),
        backtest=cc.backtest("seasonal-naive", panel, 3),
    )
    assert markup.count('class="card cohort"') == 12
    assert not re.search(r"(?i)nan\b|inf\b", markup)


@pytest.mark.parametrize("values", [[[5.0]], np.zeros((3, 30))], ids=["one point", "zeros"])
def test_the_least_data_gives_a_page(values, page):
    panel = cc.as_panel(np.array(values))
    forecasts = SeasonalNaive().fit(panel, 2).predict()
    markup = page(panel=panel, labels=np.zeros(len(panel), int), forecasts=forecasts)
    assert f">{2 * panel.values[0]:g}</b> in total" in markup
    assert not re.search(r"(?i)nan\b|inf\b", markup)


def test_over_budget_the_page_keeps_the_largest_series_and_says_so(page, sales, monkeypatch):
    monkeypatch.setattr(packing, "BUDGET", 4_000)
    kept = re.search(r"holds the (\d+) largest of the 36 series", page(**sales))
    assert 1 < int(kept[1]) < 36


def test_bad_input_is_refused_and_leaves_the_earlier_report(page, sales, tmp_path):
    page(panel=sales["panel"])
    earlier = (tmp_path / "report.html").read_bytes()
    with pytest.raises(cc.InputError, match="2 labels for 36 series"):
        page(panel=sales["panel"], labels=[0, 1])
    with pytest.raises(cc.InputError, match="lacks the series"):
        page(panel=sales["panel"].take(np.arange(3)), forecasts=sales["forecasts"])
    assert (tmp_path / "report.html").read_bytes() == earlier


def test_a_fitted_model_writes_its_report_from_python(tmp_path):
    sales = daily_frame()
    cc.write_report(tmp_path / "a.html", cc.make_forecaster("auto").fit(sales, 7), title="Shops")
    page = (tmp_path / "a.html").read_text()
    for shown in ("<h1>Shops</h1>", "80%", "seasonal-naive", "Weights, which grow"):
        assert shown in page
    clusterer = cc.make_clusterer("cpagm", n_clusters=2).fit(sales)
    with pytest.raises(cc.InputError, match="Pass the data"):
        cc.write_report(tmp_path / "b.html", clusterer)
    cc.write_report(tmp_path / "b.html", clusterer, sales)
    assert "Cohort 1" in (tmp_path / "b.html").read_text()


def test_a_value_that_was_set_aside_is_marked(tmp_path):
    sales = daily_frame()
    sales.loc[68, "y"] = 9_000
    model = cc.make_forecaster("auto").fit(sales, 7)
    cc.write_report(tmp_path / "a.html", model, forecasts=model.predict(quantiles=[0.9]))
    checks = (
        (tmp_path / "a.html").read_text().partition('id="checks"')[2].partition("</section>")[0]
    )
    assert re.search(
        r">s0</a></th><td>[^<]*2024[^<]*</td><td>wild value</td><td>9,000</td>", checks
    )
