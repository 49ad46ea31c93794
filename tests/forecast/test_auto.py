from functools import cache

import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast.forecast import Auto, auto
from cohortcast.forecast.auto.validation import Holdout, fewest_that_suffice, weigh
from cohortcast.linear.direct.features import Track
from tests.forecast.test_auto_members import ahead, two_kinds
from tests.samples import daily_frame, long_frame


@cache
def shops():
    """Enough points for the trees. Every shop is closed on Sundays."""
    rng, week = np.random.default_rng(0), np.resize([1.2, 1, 1, 1, 1.3, 0.8, 0], 280)
    frame = long_frame({f"s{i}": 10 * (i + 1) * week * rng.gamma(50, 0.02, 280) for i in range(75)})
    return frame, Auto().fit(frame, h=7)


def test_chooses_cohorts_only_where_series_differ():
    mixed = Auto().fit(two_kinds(40, 200), h=1)
    assert mixed.n_clusters_ > 1
    assert not set(mixed.labels_[::2]) & set(mixed.labels_[1::2])
    assert Auto().fit(two_kinds(80, 200)[::2], h=1).n_clusters_ == 1


def test_weights_sum_to_one_and_shun_a_member_that_fails():
    model = Auto().fit(two_kinds(40, 200), h=1)
    assert sum(model.weights_.values()) == pytest.approx(1)
    assert model.weights_["theta"] == 0
    assert model.weights_["cohort-ar"] > 0.5


def test_weights_sharpen_with_the_evidence():
    assert weigh({"a": 1.0, "b": 2.0}, 1) == pytest.approx({"a": 2 / 3, "b": 1 / 3})
    assert weigh({"a": 1.0, "b": 2.0}, 30) == {"a": 1, "b": 0}
    assert weigh({"a": 0.0, "b": 0.0}, 30) == {"a": 0.5, "b": 0.5}
    assert fewest_that_suffice({1: 1.0, 2: 0.903, 5: 0.9}) == 2


def test_closed_days_are_exactly_zero_in_forecasts_bounds_and_paths():
    _, model = shops()
    forecast = model.predict(level=[80])
    values, sunday = forecast.iloc[:, 2:], forecast["ds"].dt.dayofweek == 6
    assert (values[sunday] == 0).all(axis=None)
    assert (values[~sunday] > 0).all(axis=None)
    assert (model.sample(n_paths=5)[:, :, 6] == 0).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_products_that_stopped_selling_get_zeros_and_no_numerical_warning():
    sales = np.random.default_rng(0).poisson(5, (40, 240)).astype(float)
    for product in range(20):
        sales[product, 50 + 3 * product :] = 0
    frame = pd.DataFrame(sales.T, pd.date_range("2024-01-01", periods=240))
    values = Auto().fit(frame, h=7).predict(level=[80]).iloc[:, 2:].to_numpy().reshape(40, -1)
    np.testing.assert_allclose(values[:20], 0, atol=1e-3)
    assert (values[20:] > 0).all()


def test_a_model_with_trees_saves_and_explains_itself(tmp_path):
    _, model = shops()
    assert model.members_["boosted"].trees_
    model.save(tmp_path / "model")
    loaded = cc.load(tmp_path / "model")
    pd.testing.assert_frame_equal(loaded.predict(level=[80]), model.predict(level=[80]))
    text = loaded.explain()
    assert "75 series of 280 points (daily)" in text
    assert "closed times, found in 75 series" in text
    assert all(f"{weight:.0%}  {name}" in text for name, weight in model.weights_.items())


def test_a_new_short_series_gets_a_forecast_near_its_level():
    forecast = shops()[1].predict(history=long_frame({"new": [50.0, 52, 48, 51]}), level=[80])
    assert forecast["auto"].between(40, 60).all()


def test_sparse_demand_has_a_zero_median_and_a_mean_that_adds_up():
    rates = np.linspace(0.05, 0.3, 30)
    rng = np.random.default_rng(0)
    frame = long_frame({f"s{i}": rng.poisson(rate, 200) * 1.0 for i, rate in enumerate(rates)})
    assert (ahead(Auto(), frame, 14) == 0).all()
    means = ahead(Auto(target="mean"), frame, 14)
    assert means.min() >= 0
    assert means.sum() == pytest.approx(14 * rates.sum(), rel=0.15)


def test_a_falling_series_stops_at_zero_only_if_it_was_never_negative():
    falling = np.linspace(100, 2, 40)
    assert ahead(Auto(), falling[None], 20).min() == 0
    assert ahead(Auto(), falling[None] - 5, 20).min() < -20


def test_a_late_start_is_forecast_at_its_new_level():
    rng = np.random.default_rng(0)
    series = {f"s{i}": rng.normal(50, 2, 200) * (np.arange(200) >= 30 * i) for i in range(6)}
    np.testing.assert_allclose(ahead(Auto(), long_frame(series), 7), 50, rtol=0.08)


def test_finds_a_season_that_no_calendar_names():
    shape = np.array([3.0, 9, 4, 12, 7])
    values = np.tile(shape, 20) + np.random.default_rng(0).normal(0, 0.2, 100)
    model = Auto().fit(values[None], h=5)
    np.testing.assert_allclose(model.predict()["auto"], shape, atol=0.4)
    assert "Going by the values, patterns may repeat every 5 steps" in model.explain()


def test_intervals_cover_what_they_promise():
    walks = 100 + np.random.default_rng(0).normal(size=(150, 64)).cumsum(axis=1)
    cv = cc.backtest([Auto()], walks * np.logspace(0, 4, 150)[:, None], 2, 4, level=[50, 90])
    coverage = cc.score(cv, ["coverage_50", "coverage_90"]).loc["auto"]
    np.testing.assert_allclose(coverage, [0.5, 0.9], atol=0.05)


def test_intervals_need_no_second_fit(monkeypatch):
    model = Auto().fit(daily_frame(), h=5)
    monkeypatch.setattr(Auto, "_fit", lambda *_: pytest.fail("fitted again"))
    assert len(model.predict(3, level=[80])) == 18


def test_a_large_panel_is_forecast_in_parts(monkeypatch):
    model = Auto().fit(daily_frame(), h=5)
    whole = model.predict()
    monkeypatch.setattr(auto.model, "_POINTS_AT_ONCE", 100)
    pd.testing.assert_frame_equal(model.predict(), whole)


@pytest.mark.parametrize("values", [[4.0], [0.0] * 30, [1.0, 2.0, 4.0]])
def test_explains_itself_on_next_to_no_data(values):
    assert "Boosted trees were not tried" in Auto().fit(np.array([values]), h=2).explain()


@pytest.mark.parametrize("bad", [{"target": "mode"}, {"n_clusters": 0}, {"cohorts": "none"}])
def test_bad_settings_are_refused(bad):
    with pytest.raises(cc.InputError, match=next(iter(bad))):
        Auto(**bad).fit(daily_frame())


def test_quantiles_have_their_columns_and_their_share_of_the_values():
    values = np.random.default_rng(0).gamma(4, 10, (60, 80))
    cv = cc.backtest(["auto"], values, 4, 3, quantiles=[0.9, 0.1, 0.5], level=[80])
    assert list(cv.columns[-3:]) == ["auto-q-10", "auto-q-50", "auto-q-90"]
    below = cv.iloc[:, -3:].gt(cv["y"], axis=0).mean()
    np.testing.assert_allclose(below, [0.1, 0.5, 0.9], atol=0.05)
    assert cv["auto-q-90"].equals(cv["auto-hi-80"])
    assert cv["auto-q-50"].equals(cv["auto"])
    with pytest.raises(cc.InputError, match="between 0 and 1"):
        cc.backtest(["auto"], values, 4, quantiles=[90])


def test_a_constant_series_is_certain():
    frame = pd.concat([daily_frame(), long_frame({"flat": np.full(70, 7.0)})])
    forecast = Auto().fit(frame, 5).predict(level=[95]).set_index("unique_id")
    np.testing.assert_allclose(forecast.loc["flat"].iloc[:, 1:], 7)


def test_intervals_follow_the_noise_of_each_weekday():
    rng, noise = np.random.default_rng(0), np.resize([1.0, 1, 1, 1, 1, 8, 8], 280)
    frame = long_frame({f"s{i}": 100 + rng.normal(0, noise) for i in range(40)})
    forecast = Auto().fit(frame, 7).predict(level=[80])
    widths = (forecast["auto-hi-80"] - forecast["auto-lo-80"]).to_numpy().reshape(-1, 7).mean(0)
    np.testing.assert_allclose(widths, 2 * 1.28 * noise[:7], rtol=0.45)


def test_one_odd_held_back_period_does_not_set_the_widths():
    rng = np.random.default_rng(0)
    values = 100 + rng.normal(size=(4, 400))
    values[:, 335:352] += rng.normal(0, 25, (4, 17))
    forecast = Auto().fit(values, 5).predict(level=[90])
    assert (forecast["auto-hi-90"] - forecast["auto-lo-90"]).mean() < 2 * (2 * 1.64)


def test_members_can_be_chosen_and_added(tmp_path):
    alone = Auto(members=["theta"]).fit(daily_frame(), 5)
    assert alone.weights_ == {"theta": 1}
    cycle = np.random.default_rng(0).uniform(1, 9, 11)
    members = ["theta", cc.make_forecaster("seasonal-naive", season=11)]
    Auto(members=members).fit(long_frame({"a": np.tile(cycle, 9)}), 11).save(tmp_path / "model")
    model = cc.load(tmp_path / "model")
    np.testing.assert_allclose(model.predict()["auto"], cycle)
    assert "100%  seasonal-naive: a model that was added" in model.explain()
    with pytest.raises(cc.InputError, match=r"thta.*theta"):
        Auto(members=["thta"]).fit(daily_frame())


def test_a_pretrained_member_is_weighted_by_its_test(tmp_path):
    pytest.importorskip("chronos")
    from tests.pretrained import tiny_chronos

    model = Auto(pretrained=str(tiny_chronos())).fit(daily_frame(), 3)
    assert sum(model.weights_.values()) == pytest.approx(1)
    # Its weights are random, so it forecasts worse than the blend.
    assert model.weights_["chronos"] < 0.5
    expected = model.predict(level=[80])
    assert (expected["auto-lo-80"] < expected["auto-hi-80"]).all()
    model.save(tmp_path / "model")
    pd.testing.assert_frame_equal(cc.load(tmp_path / "model").predict(level=[80]), expected)


def test_examples_in_phase_keep_their_targets_and_start_at_the_time_of_the_end():
    values = np.random.default_rng(0).normal(size=700)
    track = Track.of(values, np.array([0, 305, 700]), np.array([24]))
    rows = track.sample(np.ones(700, bool), 48, 2000, np.random.default_rng(1))
    rows = rows.take(rows.targets - track.starts[rows.series] > 60)
    moved = np.arange(len(rows)) % 2 == 0
    new = track.in_phase(rows, moved, 24)
    np.testing.assert_array_equal(new.targets, rows.targets)
    np.testing.assert_array_equal(new.steps[~moved], rows.steps[~moved])
    assert not ((track.stops[new.series] - new.origins)[moved] % 24).any()
    assert set(new.steps[moved]) == set(range(48))


@pytest.mark.parametrize(("h", "in_phase"), [(24, True), (10, False)])
def test_a_horizon_of_whole_days_is_tested_from_the_time_of_the_end(h, in_phase):
    hours = pd.date_range("2024-01-01", periods=2005, freq="h")
    panel = cc.as_panel(pd.DataFrame({"ds": hours, "y": np.arange(2005.0)}))
    hidden = Holdout.of(panel, h, np.random.default_rng(0)).hidden
    assert len(hidden) >= 10
    assert (hidden % 24 == 0).all() == in_phase
