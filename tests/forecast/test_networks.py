import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast.datasets.simulate.low_rank import low_rank_panel
from cohortcast.forecast import Total
from cohortcast.forecast.guards import within_bounds
from tests.samples import daily_frame, long_frame, small_forecaster

QUICK = {"width": 8, "max_epochs": 8, "learning_rate": 0.01}
LONGER = QUICK | {"max_epochs": 25, "learning_rate": 0.02}


def test_the_leveled_network_trains_on_raw_series_of_very_different_size_and_the_lstm_does_not():
    values, _ = low_rank_panel(30, 200, decades=6, noise=0.05)
    leveled = {"name": "dln", "depth": 1, "kernel_size": 8, **QUICK}
    recurrent = {"name": "lstm", "depth": 1, "context": 15, "scale": None, **QUICK}
    # MAPE counts the smallest series as much as the largest.
    scores = cc.score(cc.backtest([leveled, recurrent], values, 7, 2), ["wape", "mape"])
    assert (scores.loc["dln"] < 0.1).all()
    assert (scores.loc["lstm"] > 0.5).all()


@pytest.mark.parametrize(
    "model",
    [{"name": "deepar", "context": 8}, {"name": "tcn", "loss": "gaussian", "depth": 1}],
    ids=str,
)
def test_sampled_quantiles_match_those_of_the_true_process(model):
    values = 100 + 5 * np.random.default_rng(0).normal(size=(20, 200))
    fitted = cc.make_forecaster(model, scale="standard", **QUICK).fit(values, h=3)
    bounds = fitted.predict(level=[80]).iloc[:, 2:].mean()
    np.testing.assert_allclose(np.sort(bounds), 100 + 5 * np.array([-1.28, 0, 1.28]), atol=1)


def test_covariates_carry_a_cycle_that_the_context_is_too_short_for():
    week = np.array([5.0, 5, 5, 5, 5, 5, 20])
    model = cc.make_forecaster("deepar", context=1, depth=1, scale="mean", **LONGER)
    noisy = np.tile(week, 100) + 0.3 * np.random.default_rng(0).normal(size=700)
    forecast = model.fit(long_frame({"total": noisy}), h=7).predict()["deepar"]
    np.testing.assert_allclose(forecast, week, atol=2)


@pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")
def test_filled_in_values_are_no_targets():
    values = np.full((10, 120), 1.0)
    values[:, 1:-1][np.random.default_rng(0).random((10, 118)) < 0.7] = np.nan
    model = cc.make_forecaster("lstm", context=4, depth=1, scale=None, **QUICK)
    forecast = model.fit(cc.as_panel(values, missing="zero"), h=1).predict()["lstm"]
    # Most values were filled in as zero, so as targets they would pull the median to zero.
    np.testing.assert_allclose(forecast, 1, rtol=0.1)


def test_cohorts_fitted_in_threads_repeat(monkeypatch):
    def forecast(threads):
        monkeypatch.setenv("COHORTCAST_THREADS", threads)
        return small_forecaster("random+dln", n_clusters=3).fit(daily_frame(), h=3).predict()

    pd.testing.assert_frame_equal(forecast("3"), forecast("1"), check_exact=True)


def test_bounds_come_from_before_each_window():
    panel = cc.as_panel(np.array([[1.0, 2.0, -50.0], [0.0, 0.0, 0.0]]))
    forecasts = np.tile([-7.0, 1e9], (2, 2, 1))
    with pytest.warns(cc.FallbackWarning, match="1 series had a runaway"):
        bounded = within_bounds(forecasts, panel, np.array([1, 0]))
    assert bounded.tolist() == [[[0, 200], [-7, 5000]], [[0, 0], [0, 0]]]


@pytest.mark.parametrize("growth", ["linear", "logistic"])
def test_prophet_continues_a_trend_with_a_weekly_cycle(growth):
    steps = np.arange(91)
    truth = 50 + 0.1 * steps + 5 * np.sin(2 * np.pi * steps / 7)
    noisy = truth[:84] + 0.1 * np.random.default_rng(0).normal(size=84)
    model = cc.make_forecaster("prophet", growth=growth).fit(long_frame({"a": noisy}))
    np.testing.assert_allclose(model.predict(7)["prophet"], truth[84:], atol=0.5)


@pytest.mark.parametrize("length", [40, 400])
def test_n_steps_takes_that_many_full_batches_whatever_the_size(length, monkeypatch):
    from cohortcast.neural import autoregressive

    sizes, loss_on = [], autoregressive._loss_on

    def counted(network, cut):
        sizes.append(len(cut.values))
        return loss_on(network, cut)

    monkeypatch.setattr(autoregressive, "_loss_on", counted)
    monkeypatch.setattr(autoregressive, "_STEPS_AT_ONCE", 3)
    model = small_forecaster("tcn", n_steps=7, batch_size=40).fit(daily_frame(1, length), h=3)
    assert sizes == [40] * 7
    assert model.loss_curves_["steps"] == [3, 3, 1]


def test_n_steps_learns_from_the_last_points_which_early_stopping_keeps_back():
    values = 5 + np.random.default_rng(0).random((1, 60))
    changed = np.hstack([values[:, :-2], [[9.0, 9.0]]])

    def losses(data, **params):
        model = small_forecaster("tcn", scale=None, max_batches=2, **params).fit(data, h=3)
        return model.loss_curves_["training"]

    assert losses(values) == losses(changed)
    assert losses(values, n_steps=4) != losses(changed, n_steps=4)


@pytest.mark.parametrize("n_steps", [0, 1.5])
def test_n_steps_must_be_a_count(n_steps):
    with pytest.raises(cc.InputError, match="n_steps"):
        small_forecaster("tcn", n_steps=n_steps).fit(daily_frame())


@pytest.mark.parametrize("name", ["dln", "svd-dln"])
@pytest.mark.parametrize(("h", "given", "window"), [(3, None, 3), (14, None, 7), (3, 24, 24)])
def test_the_default_level_window_is_a_season_but_at_most_the_horizon(name, h, given, window):
    model = small_forecaster(name, level_window=given, max_batches=1).fit(daily_frame(), h=h)
    assert model.level_window_ == window


@pytest.mark.parametrize("total", [False, True], ids=["each series", "total"])
def test_a_planned_promotion_shows_in_the_forecast_and_its_bounds(total):
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=123)
    promo = (rng.random(120) < 0.3) * 1.0
    frame = long_frame({name: (100 + rng.normal(size=120)) * (1 + promo) for name in "abc"})
    panel = cc.as_panel(frame.assign(promo=np.tile(promo, 3)), known=["promo"])
    model = cc.make_forecaster("deepar", width=4, depth=1, context=3, scale="standard", n_steps=30)
    model = (Total(None, model) if total else model).fit(panel, h=3)
    plan = pd.DataFrame({"ds": days[-3:], "promo": [0.0, 1.0, 0.0]})
    forecast = model.predict(level=[80], future=plan).iloc[:3, 2:] / (3 if total else 1)
    np.testing.assert_allclose(forecast, np.tile([[100], [200], [100]], 3), rtol=0.1)
    if total:
        sums = model.predict_cohorts(future=plan)["deepar"]
        np.testing.assert_allclose(sums, 3 * forecast["deepar"])
