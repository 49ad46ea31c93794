from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast.base import Forecaster
from cohortcast.cluster import CPAGM, RandomPartition
from cohortcast.cluster.known import KnownCohorts
from cohortcast.forecast import LocalAR, PooledAR, SeasonalNaive, Total
from cohortcast.forecast.compose.total import STRATEGIES, couple
from cohortcast.registry import CLUSTERERS, FORECASTERS
from tests.samples import daily_frame, long_frame, odd_frame, small_clusterer, small_forecaster

FRAME = daily_frame()
RAGGED = daily_frame(ragged=True)


class StandardNormal(Forecaster):
    name = "normal"

    def _fit(self, panel, h):
        pass

    def _forecast(self, panel, hidden, h):
        return np.zeros((len(panel), len(hidden), h))

    def _draw(self, panel, hidden, h, count, rng):
        return rng.standard_normal((len(panel), len(hidden), count, h))


class Zero(StandardNormal):
    _draw = Forecaster._draw


def summed(frame):
    return frame.groupby("ds", as_index=False)["y"].sum().assign(unique_id="total")


@pytest.mark.parametrize("forecaster", [LocalAR(lags=7), StandardNormal()])
def test_one_cohort_equals_macro_equals_the_forecaster_on_the_sum(forecaster):
    alone = forecaster.fit(summed(RAGGED), h=4).predict(level=[80])
    for clusterer in (None, CPAGM(n_clusters=1)):
        model = Total(clusterer, forecaster, alias=forecaster.name).fit(RAGGED, h=4)
        pd.testing.assert_frame_equal(model.predict(level=[80]), alone, rtol=1e-6)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_cohort_forecasts_add_up_to_the_total(strategy):
    model = Total(RandomPartition(n_clusters=3), PooledAR(lags=7), strategy=strategy).fit(FRAME)
    cohorts, total = model.predict_cohorts(5), model.predict(5)
    assert list(cohorts.columns) == ["cohort", "ds", "random+pooled-ar"]
    assert list(cohorts["cohort"].unique()) == [0, 1, 2]
    added = cohorts.groupby("ds")[model.name].sum()
    assert list(added.index) == list(total["ds"])
    np.testing.assert_allclose(added, total[model.name])


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_each_strategy_is_what_one_would_do_with_frames(strategy):
    forecaster = PooledAR(lags=7, loss="squared", penalty=0.0)
    model = Total(RandomPartition(n_clusters=2), forecaster, strategy=strategy).fit(FRAME, h=3)
    cohort = FRAME["unique_id"].map(dict(zip(model.ids_, model.labels_, strict=True)))
    members = [FRAME[cohort == label] for label in (0, 1)]
    sums = [summed(part).assign(unique_id=label) for label, part in enumerate(members)]
    inputs = {"separate": sums, "joint": [pd.concat(sums)], "bottom-up": members}[strategy]
    parts = pd.concat([forecaster.fit(part, h=3).predict() for part in inputs])
    expected = parts.groupby("ds")["pooled-ar"].sum()
    np.testing.assert_allclose(model.predict()[model.name], expected, rtol=1e-6)


@pytest.mark.parametrize("forecaster", [StandardNormal(), Zero()])
@pytest.mark.parametrize("correlation", [-0.8, 0.0, 0.9])
def test_intervals_follow_the_correlation_of_the_cohorts_errors(forecaster, correlation):
    covariance = [[1, correlation], [correlation, 1]]
    values = np.random.default_rng(0).multivariate_normal([0, 0], covariance, 3000).T
    apart = KnownCohorts(ids=np.arange(2), labels=np.arange(2))
    model = Total(apart, forecaster, alias="m")
    cv = cc.backtest(model, values, h=10, n_windows=50, level=[80])
    exact = 2 * NormalDist().inv_cdf(0.9) * np.sqrt(2 + 2 * correlation)
    assert (cv["m-hi-80"] - cv["m-lo-80"]).mean() == pytest.approx(exact, rel=0.2)
    assert cv["y"].between(cv["m-lo-80"], cv["m-hi-80"]).mean() == pytest.approx(0.8, abs=0.07)


def test_coupling_keeps_each_cohorts_distribution():
    rng = np.random.default_rng(0)
    paths = rng.exponential(size=(2, 3, 50, 6))
    coupled = couple(paths, np.repeat(rng.normal(size=(1, 20, 4)), 2, axis=0), rng)
    np.testing.assert_array_equal(np.sort(coupled, axis=2), np.sort(paths, axis=2))
    np.testing.assert_array_equal(coupled[0].argsort(axis=1), coupled[1].argsort(axis=1))


def test_backtest_counts_series_that_start_late_or_end_early():
    series = {"all": np.full(20, 1.0), "ended": np.full(17, 10.0), "late": np.full(2, 100.0)}
    frame = long_frame(series, {"late": 18})
    model = Total(RandomPartition(n_clusters=2), SeasonalNaive(season=1), alias="m")
    with pytest.warns(cc.FallbackWarning, match="end early.*'ended'"):
        cv = cc.backtest(model, frame, h=1, n_windows=4)
    assert list(cv["unique_id"].unique()) == ["total"]
    assert list(cv["y"]) == [11, 1, 101, 101]
    assert list(cv["m"]) == [11, 11, 1, 101]


def test_history_may_hold_fewer_or_new_series():
    model = Total(CPAGM(n_clusters=2), SeasonalNaive(), alias="m").fit(FRAME)
    history = pd.concat([FRAME[FRAME["unique_id"] == "s1"], daily_frame(count=2, prefix="new")])
    np.testing.assert_allclose(model.predict(7, history)["m"], summed(history)["y"][-7:])


@pytest.mark.parametrize("clusterer", [None, CPAGM(n_clusters=2)])
def test_a_loaded_model_forecasts_the_same(clusterer, tmp_path):
    model = Total(clusterer, LocalAR()).fit(RAGGED, h=3)
    model.save(tmp_path / "model")
    loaded = cc.load(tmp_path / "model")
    pd.testing.assert_frame_equal(loaded.predict(level=[80]), model.predict(level=[80]))
    pd.testing.assert_frame_equal(loaded.predict_cohorts(), model.predict_cohorts())


@pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")
@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("frame", [odd_frame(), long_frame({"a": [4.0], "b": [1.0]})])
def test_odd_and_tiny_data_get_finite_intervals(frame, strategy):
    for forecaster in (LocalAR(), StandardNormal()):
        model = Total(RandomPartition(n_clusters=2), forecaster, strategy=strategy).fit(frame, h=3)
        assert np.isfinite(model.predict(40, level=[80]).iloc[:, 2:].to_numpy()).all()


@pytest.mark.parametrize(
    ("clusterer", "forecaster"),
    [(name, "seasonal-naive") for name in CLUSTERERS] + [("random", name) for name in FORECASTERS],
)
def test_works_with_every_clusterer_and_forecaster(clusterer, forecaster):
    frame = daily_frame(count=4, length=36, ragged=True)
    # ARMM clusters too, and here it is given one sum at a time.
    inner = small_forecaster(forecaster, **({"n_clusters": None} if forecaster == "armm" else {}))
    model = Total(small_clusterer(clusterer), inner).fit(frame, h=2)
    forecast = model.predict(level=[80]).iloc[:, 2:].to_numpy()
    assert np.isfinite(forecast).all()
    added = model.predict_cohorts().groupby("ds")[model.name].sum()
    np.testing.assert_allclose(added, forecast[:, 0], rtol=1e-6)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Total("cpagm", LocalAR()), "make_forecaster"),
        (Total(None, Total(None, LocalAR())), "Total already"),
        (Total(None, LocalAR(), strategy="bottomup"), "Did you mean 'bottom-up'"),
    ],
)
def test_misuse_is_explained(model, message):
    with pytest.raises(cc.InputError, match=message):
        model.fit(FRAME)
