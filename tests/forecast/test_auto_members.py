import numpy as np
import pytest
from statsmodels.tsa.holtwinters import SimpleExpSmoothing

import cohortcast as cc
from cohortcast.forecast import BoostedTrees, DirectLinear, SoftCohortAR, Theta
from tests.samples import daily_frame, long_frame


def two_kinds(count=20, length=150):
    values = np.random.default_rng(0).normal(size=(count, length))
    for t in range(1, length):
        values[:, t] += np.where(np.arange(count) % 2, 0.8, -0.8) * values[:, t - 1]
    return values


def ahead(model, data, h):
    return model.fit(data, h).predict()[model.name].to_numpy().reshape(-1, h)


def errors(models, data, h, n_windows):
    return cc.score(cc.backtest(models, data, h, n_windows), ["mae"])["mae"].to_numpy()


@pytest.mark.parametrize("seed", range(3))
def test_theta_is_smoothing_with_half_the_slope(seed):
    rng, t = np.random.default_rng(seed), np.arange(80)
    values = 50 + 0.5 * t + rng.normal(size=80).cumsum() + rng.normal(size=80)
    drift = np.polyfit(t, values, 1)[0] / 2
    smoothed = SimpleExpSmoothing(values - drift * t, initialization_method="estimated").fit()
    expected = smoothed.forecast(5) + drift * np.arange(80, 85)
    [forecast] = ahead(Theta(season=1), values[None], 5)
    np.testing.assert_allclose(np.diff(forecast), drift)
    np.testing.assert_allclose(forecast, expected, atol=0.15)


def test_a_damped_trend_follows_a_line_and_then_bends():
    [forecast] = ahead(Theta(trend="damped"), 10.0 + 2 * np.arange(40)[None], 30)
    assert forecast[0] == pytest.approx(90, abs=0.3)
    assert 0 < np.diff(forecast)[-1] < np.diff(forecast)[0] < 2


def test_theta_carries_the_season_on():
    week = np.array([10.0, 12, 14, 16, 18, 30, 5])
    forecast = ahead(Theta(), long_frame({"a": np.tile(week, 6)[:40]}), 7)
    np.testing.assert_allclose(forecast[0], np.roll(week, -5), rtol=1e-6)


def test_soft_cohorts_recover_two_processes():
    model = SoftCohortAR(n_clusters=2, lags=1).fit(two_kinds(), h=1)
    assert cc.evaluate.score_cohorts(np.arange(20) % 2, model.labels_)["ari"] == 1
    np.testing.assert_allclose(np.sort(model.coef_[:, :, 0]), [[-0.8, 0.8]] * 3, atol=0.06)


def test_learned_cohorts_beat_one_cohort_and_random_ones():
    settings = [{"n_clusters": 2}, {"n_clusters": 1}, {"n_clusters": 2, "cohorts": "random"}]
    learned, *controls = errors([SoftCohortAR(lags=1, **s) for s in settings], two_kinds(), 1, 20)
    assert learned < 0.75 * min(controls)


def test_a_series_shorter_than_the_lags_falls_back_with_a_warning():
    model = SoftCohortAR(lags=5).fit(two_kinds(), h=2)
    with pytest.warns(cc.FallbackWarning, match="1 series"):
        assert list(model.predict(history=np.array([[1.0, 4.0]]))[model.name]) == [4, 4]


@pytest.mark.parametrize("model", [DirectLinear(), SoftCohortAR(adjust=True), Theta()], ids=repr)
def test_forecasts_follow_the_units_of_the_data(model):
    frame = daily_frame()
    larger = ahead(model, frame.assign(y=frame["y"] * 1024), 7)
    np.testing.assert_allclose(larger, 1024 * ahead(model, frame, 7), rtol=1e-6)


def test_trees_learn_a_payday_that_the_linear_model_misses():
    rng = np.random.default_rng(0)
    frame = long_frame({f"s{index}": rng.normal(20, 1, 240) for index in range(8)})
    frame["y"] += 15 * (frame["ds"].dt.day <= 3)
    trees, linear = errors([BoostedTrees(n_trees=40), DirectLinear()], frame, 30, 1)
    assert trees < 0.7 * linear


def test_trees_read_a_shared_movement_from_the_cohort():
    rng = np.random.default_rng(0)
    shared = rng.normal(size=400)
    for t in range(1, 400):
        shared[t] -= 0.95 * shared[t - 1]
    values = shared + 3 * rng.normal(size=(30, 400))
    model = BoostedTrees(n_clusters=1, n_trees=40, max_rows=8000).fit(values[:, :-40], h=1)
    together = model._forecast(cc.as_panel(values), np.arange(40, 0, -1), 1)[:5, :, 0]
    alone = [model._forecast(cc.as_panel(v[None]), np.arange(40, 0, -1), 1) for v in values[:5]]
    miss = np.abs(np.concatenate(alone)[:, :, 0] - shared[-40:]).mean()
    assert np.abs(together - shared[-40:]).mean() < 0.8 * miss
