import numpy as np
import pytest
from statsmodels.tsa.ar_model import AutoReg

import cohortcast as cc
from cohortcast.datasets.simulate.arma import simulate_arma
from cohortcast.forecast import LocalAR, SeasonalNaive
from tests.samples import long_frame


@pytest.mark.parametrize("scale", [None, "mean", "standard", "change"])
def test_least_squares_forecasts_agree_with_statsmodels(scale):
    values = 20 + simulate_arma(3, 80, ar=[0.5, 0.2])
    model = LocalAR(lags=[1, 2, 7], loss="squared", scale=scale, penalty=0).fit(values)
    expected = [AutoReg(series, [1, 2, 7]).fit().forecast(10) for series in values]
    np.testing.assert_allclose(model.predict(10)["local-ar"], np.ravel(expected), rtol=1e-7)


def test_the_penalty_is_strong_for_noise_and_weak_for_a_signal():
    noise = simulate_arma(30, 80)
    signal = np.sin(np.arange(80) / 2) + noise / 1000
    assert LocalAR().fit(noise).penalty_ >= 0.1
    assert LocalAR().fit(signal).penalty_ <= 1e-3


def test_absolute_loss_forecasts_the_median():
    values = np.random.default_rng(0).exponential(size=(1, 3_000))
    for loss, centre in [("absolute", np.log(2)), ("squared", 1.0)]:
        forecast = LocalAR(lags=1, loss=loss).fit(values).predict(5)["local-ar"]
        assert forecast.iloc[-1] == pytest.approx(centre, abs=0.06)


def test_seasonal_naive_repeats_the_last_season_or_value():
    model = SeasonalNaive().fit(long_frame({"long": np.arange(10.0), "short": [4.0, 6.0]}))
    with pytest.warns(cc.FallbackWarning, match="1 series are shorter than a season"):
        forecast = model.predict(8)["seasonal-naive"]
    assert forecast.tolist() == [3, 4, 5, 6, 7, 8, 9, 3] + [6] * 8
