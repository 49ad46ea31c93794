"""`auto` on the mishaps that forecasters meet: each kind on drawn panels, then its edges."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast.forecast import Auto
from cohortcast.forecast.auto.checks import CHECKS
from tests.forecast.mishaps import SHAPES, draw

each_frequency = pytest.mark.parametrize("frequency", SHAPES)
each_seed = pytest.mark.parametrize("seed", range(3))


def noisy(course, count, noise=0.04):
    return np.asarray(course) * np.random.default_rng(0).normal(1, noise, (count, len(course)))


def forecast_of(values, dates, h, **settings):
    model = Auto(**settings).fit(pd.DataFrame(np.transpose(values), index=dates), h)
    return model.predict().pivot(index="ds", columns="unique_id", values="auto")


def rules_used(model):
    return set(model.adjustments()["rule"])


@each_frequency
@each_seed
def test_a_clean_panel_is_left_alone(seed, frequency):
    drawn = draw(seed, frequency)
    model = Auto().fit(drawn.frame(), drawn.future.shape[1])
    assert rules_used(model) == set()


@each_frequency
@pytest.mark.parametrize(("seed", "factor"), [*enumerate([100, 10, 0.01, -1])])
def test_a_mistyped_value_moves_no_series(seed, factor, frequency):
    drawn = draw(seed, frequency)
    clean = drawn.misses()
    drawn.values[0, -[1, drawn.season, 2, 4][seed]] *= factor
    assert (drawn.misses() < clean + 0.03).all()


@each_frequency
@pytest.mark.parametrize(("seed", "factor"), [*enumerate([3, 40, 1 / 3])])
def test_a_level_that_has_held_is_believed(seed, factor, frequency):
    drawn = draw(seed, frequency)
    held = {"h": 48, "D": 7}.get(frequency, 4) * (1 + seed % 2)
    drawn.values[0, -held:] *= factor
    drawn.future[0] *= factor
    assert drawn.misses().max() < 0.12


@each_frequency
@each_seed
def test_an_item_that_has_stopped_stays_zero(seed, frequency):
    drawn = draw(seed, frequency)
    drawn.values[0, -{"h": 340, "D": 20, "QS": 4}.get(frequency, 8) :] = 0
    assert (drawn.forecast()[0] == 0).all()


@pytest.mark.parametrize(("frequency", "length"), [("W", 200), ("MS", 60), ("QS", 24)])
@pytest.mark.parametrize(("seed", "factor"), [*enumerate([0.1, 0.4, 3])])
def test_a_spell_that_ended_does_not_come_back(seed, factor, frequency, length):
    drawn = draw(seed, frequency, length)
    first = length - drawn.season + drawn.season // 12
    drawn.values[:, first : first + max(drawn.season // 4, 1)] *= factor
    assert drawn.misses().max() < 0.1


@pytest.mark.parametrize(
    ("frequency", "year", "length"), [("W", 52, 60), ("W", 52, 90), ("MS", 12, 18), ("D", 365, 500)]
)
def test_under_two_years_of_a_wave_are_followed(frequency, year, length):
    course = 100 + 50 * np.sin(2 * np.pi * np.arange(length + year) / year + 1)
    dates = pd.date_range("2022-01-02", periods=length, freq=frequency)
    forecast = forecast_of(noisy(course[:length], 4), dates, year)
    assert np.abs(forecast.to_numpy().T - course[length:]).mean() < 7


@pytest.mark.parametrize(("frequency", "length"), [("D", 300), ("MS", 48), ("h", 600), ("YS", 30)])
@pytest.mark.parametrize("slope", [1, -1])
def test_a_line_stays_straight_for_half_its_length(frequency, length, slope):
    course = slope * (length / 5 + np.arange(length * 3 // 2))
    dates = pd.date_range("1990-01-01", periods=length, freq=frequency)
    forecast = forecast_of(noisy(course[:length], 3, 0.01), dates, length // 2)
    np.testing.assert_allclose(forecast.iloc[-1], course[-1], rtol=0.1)


@pytest.mark.parametrize("frequency", ["D", "B", "6h"])
@pytest.mark.parametrize("day", ["first", "15th", "last"])
def test_a_day_of_the_month_keeps_its_spike(day, frequency):
    dates = pd.date_range("2023-01-01", "2024-07-31 23:00", freq=frequency)
    days = dates.normalize().to_series()
    special = {"first": "min", "last": "max"}.get(day)
    by_month = days.groupby(dates.to_period("M"))
    course = 100.0 + 200 * (days == by_month.transform(special) if special else dates.day == 15)
    h = (dates >= "2024-06-05").sum()
    with warnings.catch_warnings(action="error"):
        forecast = forecast_of(noisy(course[:-h], 2), dates[:-h], h)
    np.testing.assert_allclose(forecast[0], course[-h:], rtol=0.12)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_yearly_closing_keeps_its_date(sign):
    dates = pd.date_range("2021-11-01", "2024-12-31")
    course = sign * (100.0 + 30 * (dates.dayofweek >= 5)) * (dates.strftime("%m%d") != "1225")
    forecast = forecast_of(noisy(course[:-20], 1), dates[:-20], 20)
    np.testing.assert_allclose(forecast[0], course[-20:], atol=22)


@pytest.mark.parametrize("weekday", ["W-SUN", "W-MON"])
def test_a_peak_keeps_its_week_after_a_year_of_53(weekday):
    dates = pd.date_range(end="2021-06-28", periods=230, freq=weekday)
    course = 100.0 + 200 * (dates.isocalendar().week == 50).to_numpy(bool)
    assert forecast_of(noisy(course, 3), dates, 30)[0].idxmax().week == 50


@pytest.mark.parametrize("end", ["2024-10-25", "2024-10-29", "2024-03-09", "2024-03-12"])
@pytest.mark.parametrize("frequency", ["h", "30min"])
def test_opening_hours_follow_the_local_clock(end, frequency):
    zone = "Europe/Berlin" if "-10-" in end else "America/Chicago"
    dates = pd.date_range(end=end, periods=1500, freq=frequency, tz=zone)
    forecast = forecast_of(noisy(100.0 * dates.hour.isin(range(8, 18)), 1), dates, 150)[0]
    np.testing.assert_allclose(forecast, 100 * forecast.index.hour.isin(range(8, 18)), rtol=0.1)


def test_a_seasonal_item_returns():
    dates = pd.date_range("2019-01-01", periods=52, freq="MS")
    forecast = forecast_of(noisy(100.0 * dates.month.isin([6, 7, 8]), 3), dates, 12)[0]
    np.testing.assert_allclose(forecast, 100 * forecast.index.month.isin([6, 7, 8]), atol=15)


def test_a_short_series_does_not_run_away_after_a_fresh_jump():
    values = np.tile([4.0, 6, 7, 5], 7)
    values[-2:] = 190, 210
    forecast = forecast_of([values], pd.date_range("2024-01-01", periods=28), 14)
    assert forecast[0].between(0, 280).all()


def with_typo():
    dates = pd.date_range("2024-01-01", periods=120)
    sales = pd.DataFrame(noisy(np.full(120, 100.0), 8).T, dates, columns=list("abcdefgh"))
    sales.loc["2024-04-28", "c"] = 10_000
    return sales


def test_a_wild_value_is_named_and_can_be_kept():
    with pytest.warns(cc.FallbackWarning, match="outliers=keep.*c: 10,000 at 2024-04-28") as caught:
        model = Auto().fit(with_typo(), 7)
        model.predict()
    assert len(caught) == 1
    [found] = model.adjustments().to_dict("records")
    assert found == {
        "unique_id": "c",
        "ds": pd.Timestamp("2024-04-28"),
        "rule": "wild value",
        "value": 10_000,
        "used": pytest.approx(100, rel=0.1),
    }
    assert "1 series had a lone wild value, which was set aside: c at 2024-04-28" in model.explain()
    assert "wild value" not in rules_used(Auto(outliers="keep").fit(with_typo(), 7))


def test_a_wild_value_in_newer_history_is_named_too():
    model = Auto().fit(with_typo()[:100], 7)
    with pytest.warns(cc.FallbackWarning, match="c: 10,000"):
        assert model.predict(history=with_typo())["auto"].between(90, 110).all()


@pytest.mark.parametrize(
    ("dates", "series"),
    [(["2024-04-28"], ["a", "b"]), (["2024-01-20", "2024-03-05"], ["c"])],
    ids=["shared", "recurring"],
)
def test_spikes_that_recur_or_are_shared_are_signal(dates, series):
    sales = with_typo()
    sales.loc[dates, series] = 9_000
    assert "wild value" not in rules_used(Auto().fit(sales, 7))


def test_sparse_demand_has_no_wild_values():
    counts = np.random.default_rng(0).negative_binomial(0.5, 0.6, (40, 150)).astype(float)
    assert "wild value" not in rules_used(Auto().fit(counts, 7))


@pytest.mark.parametrize("frequency", ["D", "W", "MS"])
def test_no_rule_lets_a_window_see_its_future(frequency):
    drawn = draw(1, frequency)
    drawn.values[0, -7] *= 100

    def first_windows():
        return cc.backtest(["auto"], drawn.frame(), 3, 3, level=[80]).groupby("unique_id").head(6)

    before = first_windows()
    drawn.values[:, -6:] *= 100  # Now the typo was the start of a new level.
    columns = ["auto", "auto-lo-80", "auto-hi-80"]
    pd.testing.assert_frame_equal(first_windows()[columns], before[columns], rtol=1e-9)


def test_promotions_launches_and_lumpy_orders_are_the_data_and_a_typo_is_not():
    rng = np.random.default_rng(0)
    promoted = np.where(rng.random((40, 60)) < 0.05, rng.lognormal(1.5, 0.6, (40, 60)), 1)
    values = noisy(np.full(60, 100.0), 40) * promoted
    values[3, 40] = 1e5
    found = Auto(members=["theta"]).fit(values, 4).adjustments().query("rule == 'wild value'")
    assert found[["unique_id", "ds"]].astype(int).to_numpy().tolist() == [[3, 40]]


def test_a_last_value_of_zero_is_kept():
    sales = with_typo().drop(columns="c")
    sales.iloc[-1, 0] = 0
    assert "wild value" not in rules_used(Auto(members=["theta"]).fit(sales, 7))


def test_a_closure_is_no_new_level():
    dates = pd.date_range("2014-01-01", periods=96, freq="MS")
    values = noisy(100 * np.maximum(np.sin((dates.month - 3) * np.pi / 8), 0).round(2), 4)
    values[:, 72:79] = 0
    values[:, 79:] *= 0.6
    model = Auto(members=["theta"]).fit(pd.DataFrame(values.T, dates), 12)
    assert "new level" not in rules_used(model)


def test_what_filled_a_gap_is_not_forecast_again():
    dates = pd.date_range("2024-01-01", periods=90)
    course = 100 * np.array([1.5, 1.1, 1, 0.9, 1, 0.7, 0.3])[dates.dayofweek]
    values = noisy(course, 3)
    values[0, -25:-8] = np.nan
    forecast = forecast_of(values[:, :-7], dates[:-7], 7)
    np.testing.assert_allclose(forecast[0], course[-7:], rtol=0.15)


def test_smooth_growth_is_not_overruled_by_a_line():
    course = 100 * np.exp(np.linspace(0, 1.5, 132) ** 2)
    dates = pd.date_range("2000-01-01", periods=120, freq="MS")
    forecast = forecast_of(noisy(course[:120], 6, 0.001), dates, 12)
    np.testing.assert_allclose(forecast.iloc[-1], course[-1], rtol=0.06)


def test_a_plain_course_that_wins_the_test_takes_over():
    """Each day is the one before with a little noise, so nothing beats yesterday."""
    days = np.random.default_rng(0).normal(size=(6, 40, 24)).cumsum(axis=1)
    hours = pd.date_range("2024-01-01", periods=960, freq="h")
    frame = pd.DataFrame(days.reshape(6, -1).T, hours)
    model = Auto(members=["theta", "damped-trend", "last-season", "line"]).fit(frame, 24)
    assert model.weights_["last-season"] > 0.9
    assert "line" not in model.weights_


def test_a_saved_model_keeps_the_thresholds_that_it_was_fitted_with(tmp_path, monkeypatch):
    Auto(members=["theta"]).fit(with_typo(), 7).save(tmp_path / "model")
    check = CHECKS["wild value"]
    lenient = check.thresholds._replace(far=1e9)
    monkeypatch.setitem(CHECKS, check.name, replace(check, original=lenient, thresholds=lenient))
    assert "wild value" not in rules_used(Auto(members=["theta"]).fit(with_typo(), 7))
    assert "wild value" in rules_used(cc.load(tmp_path / "model"))


def test_two_years_of_noise_have_no_season():
    values = np.random.default_rng(0).gamma(0.7, 100 / 0.7, (200, 24))
    frame = pd.DataFrame(values.T, pd.date_range("2022-01-01", periods=24, freq="MS"))
    assert cc.make_forecaster("theta").fit(frame, 12).predict()["theta"].mean() < 120
