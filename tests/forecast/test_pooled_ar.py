import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

import cohortcast as cc
from cohortcast import datasets
from cohortcast.datasets.simulate.arma import simulate_arma
from cohortcast.forecast import PooledAR
from tests.samples import daily_frame


def m1_smape(model, frequency, h):
    cv = cc.backtest(model, datasets.load(f"m1-{frequency}").panel, h=h)
    return 100 * cc.score(cv, ["smape_series"]).iloc[0, 0]


@pytest.mark.parametrize(
    "frequency, lags, h, published",
    [("yearly", 2, 6, 18.79), ("quarterly", 5, 8, 16.67), ("monthly", 15, 18, 15.20)],
)
def test_gives_the_monash_archives_pooled_regression_on_m1(frequency, lags, h, published):
    model = PooledAR(lags=lags, loss="squared", scale="mean", intercept=False, penalty=0)
    assert m1_smape(model, frequency, h) == pytest.approx(published, abs=0.02)


@pytest.mark.parametrize(
    "frequency, most", [("yearly", 15.5), ("quarterly", 14.5), ("monthly", 11.5)]
)
def test_cpagm_with_its_defaults_is_accurate_on_m1(frequency, most):
    assert m1_smape("cpagm", frequency, 5) <= most


@pytest.mark.parametrize("scale", [None, "mean", "standard"])
def test_a_linear_regressor_forecasts_as_the_gram_path_does(scale):
    shared = {"lags": [1, 2, 7], "scale": scale, "loss": "squared", "intercept": True, "penalty": 0}
    models = [PooledAR(**shared), PooledAR(regressor=LinearRegression(), **shared)]
    cv = cc.backtest(models, daily_frame(ragged=True), h=4, n_windows=3)
    np.testing.assert_allclose(cv["pooled-ar"], cv["pooled-ar-2"], rtol=1e-6)


def test_forecasts_follow_each_series_own_unit():
    values, units = 5 + simulate_arma(4, 60, ar=[0.6]), np.array([[1e-9], [1], [3], [1e12]])
    plain, scaled = (PooledAR().fit(x).predict(3)["pooled-ar"] for x in (values, values * units))
    np.testing.assert_allclose(scaled, plain * np.repeat(units, 3), rtol=1e-6)


@pytest.mark.parametrize("name", ["pooled-ar", "cpagm", "local-ar", "var", "armm"])
@pytest.mark.parametrize("lift", [1e3, 1e9, -1e9, [0, 0, 1e9, 0, 0, 0]], ids=str)
def test_a_high_level_does_not_hide_the_pattern(name, lift):
    truth = 50.0 + 20 * (np.arange(127) % 7 == np.arange(6)[:, None])
    values = truth[:, :120] + np.random.default_rng(0).normal(0, 2, (6, 120))

    def error(level):
        forecasts = cc.make_forecaster(name, lags=14).fit(values + level, 7).predict()[name]
        return np.abs(forecasts.to_numpy().reshape(6, 7) - level - truth[:, 120:]).mean()

    assert error(np.reshape(lift, (-1, 1))) == pytest.approx(error(0), rel=0.05)


def test_cpagm_finds_the_same_cohorts_at_a_high_level():
    values = simulate_arma(12, 200, ar=np.repeat([[0.8], [-0.5]], 6, axis=0))
    labels = cc.make_clusterer("cpagm", n_clusters=2, lags=3).fit(values + 1e9).labels_
    assert set(labels[:6]) == {labels[0]} != set(labels[6:]) == {labels[6]}


def test_steady_sellers_keep_their_level_in_a_pool_of_mostly_zeros():
    rates = np.repeat([0.1, 100.0], [45, 5])
    values = np.random.default_rng(0).poisson(rates[:, None], (50, 150))
    model = PooledAR(lags=7).fit(values[:-1])
    assert model.scale_ == "median"
    last = model.predict(28, history=values)["pooled-ar"][27::28]
    np.testing.assert_allclose(last, rates.round(), rtol=0.05, atol=0.01)
    assert PooledAR(lags=7, scale="mean").fit(values).predict(28)["pooled-ar"].iloc[-1] < 1
    assert PooledAR().fit(values[45:]).scale_ == "mean"


def test_a_growing_pool_does_not_blow_up():
    values = 1.5 ** np.arange(30) * np.array([[1.0], [2.0]])
    with pytest.warns(cc.FallbackWarning, match="2 series had a runaway forecast"):
        forecast = PooledAR().fit(values).predict(2_000)
    assert forecast["pooled-ar"].abs().max() < 200 * values.max()


def test_a_bad_penalty_is_explained():
    with pytest.raises(cc.InputError, match='penalty must be "auto" or a number'):
        PooledAR(penalty=-1).fit(daily_frame())
