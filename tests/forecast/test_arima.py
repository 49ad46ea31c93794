import numpy as np
import pytest
from statsmodels.tsa.statespace.sarimax import SARIMAX

import cohortcast as cc
from cohortcast.datasets.simulate.arma import simulate_arma
from cohortcast.forecast import ARIMA, ARMA
from cohortcast.linear.classical.arima import draw_errors, forecast_arima
from tests.samples import long_frame

NOISE = simulate_arma(1, 400, ar=[0.7], ma=[0.4])


@pytest.mark.parametrize("d", [0, 1, 2])
def test_every_window_and_its_errors_agree_with_statsmodels(d):
    ar, ma, values = np.array([0.5, -0.3]), np.array([0.4, 0.0, -0.5]), NOISE[0].cumsum()
    delta = -np.atleast_1d(np.poly(np.ones(d)))[1:]
    model = {"ar": ar, "ma": ma, "delta": delta, "mean": 0.0, "sigma": 2.0}
    known = np.array([8, 30, 400])
    for count, found in zip(known, forecast_arima(model, values, known, 6), strict=True):
        oracle = SARIMAX(values[:count], order=(2, d, 3), use_exact_diffuse=True)
        expected = oracle.filter([*ar, *ma, 4.0]).get_forecast(6)
        np.testing.assert_allclose(found, expected.predicted_mean, atol=1e-6)
    errors = draw_errors(model, (20_000, 6), np.random.default_rng(0))
    np.testing.assert_allclose(errors.std(axis=0), expected.se_mean, rtol=0.02)


@pytest.mark.filterwarnings("ignore:Stepwise search was stopped early")
def test_a_searched_seasonal_model_with_drift_forecasts_as_statsforecast_does():
    from statsforecast.models import AutoARIMA

    steps = np.arange(48)
    values = 100 + steps + 20 * np.sin(np.pi * steps / 2) + NOISE[0, :48]
    values /= np.abs(np.diff(values)).mean()
    oracle = AutoARIMA(season_length=4, nmodels=6).fit(values)
    model = ARIMA(max_models=6).fit(long_frame({"s": 1e6 * values}, freq="QS"))
    assert "drift" in oracle.model_["coef"]
    assert model.models_[0]["delta"].tolist() == [0, 0, 0, 1]
    np.testing.assert_allclose(
        model.predict(9)["arima"], 1e6 * oracle.predict(9)["mean"], rtol=1e-4
    )


def test_arma_recovers_its_process_and_covers_at_the_stated_level():
    values = 50 + simulate_arma(1, 2_000, ar=[0.7], ma=[0.4], variance=9.0)
    [found] = ARMA(order=(1, 1)).fit(values).models_
    np.testing.assert_allclose([*found["ar"], *found["ma"]], [0.7, 0.4], atol=0.05)
    np.testing.assert_allclose([found["mean"], found["sigma"]], [50, 3], rtol=0.05)
    cv = cc.backtest(ARMA(order=(1, 1)), values, h=2, n_windows=500, level=[80])
    assert cc.score(cv, ["coverage_80"]).iloc[0, 0] == pytest.approx(0.8, abs=0.04)


def test_arma_never_differences():
    walk = NOISE[:, :60].cumsum(axis=1) + np.arange(60)
    assert len(ARIMA(max_models=5).fit(walk).models_[0]["delta"]) > 0
    assert len(ARMA(max_models=5).fit(walk).models_[0]["delta"]) == 0


def test_a_series_without_a_model_is_counted():
    model = ARIMA().fit(long_frame({"flat": [2.0] * 9, "short": [1.0, 5.0]}))
    with pytest.warns(cc.FallbackWarning, match="1 series are too short or too odd.*'short'"):
        assert model.predict(2)["arima"].tolist() == [2, 2, 5, 5]


@pytest.mark.parametrize(
    "model, message",
    [
        (ARMA(order=(1, 0, 1)), r"order must be \(p, q\)"),
        (ARIMA(order=(1, -1, 1)), "Each term of order"),
        (ARIMA(max_models=2), "max_models must be a whole number of at least 5"),
    ],
)
def test_bad_settings_are_explained(model, message):
    with pytest.raises(cc.InputError, match=message):
        model.fit(NOISE)
