import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.stattools import acf

from cohortcast import as_panel
from cohortcast.report.forecast.charts import Chart, Mark
from cohortcast.report.forecast.cohorts import portraits
from cohortcast.report.forecast.traits import measure
from tests.samples import long_frame


def sentences(portrait):
    return {fact.topic: fact.sentence for fact in portrait.facts}


def test_the_words_find_what_was_simulated(sales):
    weekend, weekday, drifting = portraits(sales["panel"], sales["labels"])
    assert weekend.headline == "Peaks on Saturdays, growing"
    assert weekday.headline == "Peaks on Mondays, declining"
    assert "long memory" in drifting.headline.lower()
    assert sentences(drifting)["Season"] == "No clear pattern within the week."
    assert [portrait.members.sum() for portrait in (weekend, weekday, drifting)] == [15, 12, 9]


def test_series_that_peak_on_different_days_are_given_no_common_peak(sales):
    [everything] = portraits(sales["panel"], np.zeros(36))
    assert sentences(everything)["Season"].startswith("Mixed")
    assert "zero" not in everything.headline


def test_random_cohorts_of_like_series_get_no_story():
    values = np.random.default_rng(0).normal(100, 10, (300, 200))
    frame = pd.DataFrame(values.T, pd.date_range("2024-01-01", periods=200))
    drawn = portraits(as_panel(frame), np.arange(300) % 3)
    assert {portrait.headline for portrait in drawn} == {"Much like the rest"}


@pytest.mark.parametrize(
    ("freq", "is_peak", "words"),
    [
        ("h", lambda times: times.hour == 17, "at 17:00"),
        ("B", lambda times: times.dayofweek == 3, "on Thursdays"),
        ("ME", lambda times: times.month == 11, "in November"),
        ("QS", lambda times: times.quarter == 2, "in Q2"),
    ],
)
def test_the_peak_is_named_by_the_calendar_wherever_a_series_ends(freq, is_peak, words):
    times = pd.date_range("1990-01-01", periods=130, freq=freq)
    values = 10 + 5.0 * is_peak(times)
    frame = long_frame({f"s{k}": values[: 130 - k] for k in range(7)}, freq=freq, first=times[0])
    [portrait] = portraits(as_panel(frame), np.zeros(7))
    assert f"highest {words}" in sentences(portrait)["Season"]


def test_traits_agree_with_least_squares_and_statsmodels(sales):
    traits, y = measure(sales["panel"], 70), sales["panel"].series(0)[-140:]
    design = np.c_[np.arange(140), np.eye(7)[np.arange(140) % 7]]
    remainder = y - design @ np.linalg.lstsq(design, y)[0]
    np.testing.assert_allclose(traits.memory[0], acf(remainder, nlags=14)[1:], atol=1e-9)
    assert traits.noise[0] == pytest.approx(np.diff(remainder).std() / np.sqrt(2) / y.mean())
    assert traits.growth[0] == pytest.approx(y[70:].sum() / y[:70].sum() - 1)


@given(
    centre=st.floats(-1e3, 1e3),
    spread=st.floats(0.01, 1e3),
    power=st.integers(-6, 12),
    intervals=st.integers(2, 4),
)
def test_an_axis_covers_its_values_with_distinct_labels(centre, spread, power, intervals):
    y = np.array([centre, centre + spread]) * 10.0**power
    low, high, ticks = Chart("", ["a", "b"], [Mark("line", "", "", y)]).y_axis(intervals)
    assert low <= y[0] < y[1] < high
    assert len(set(ticks.values())) == len(ticks) >= 2
