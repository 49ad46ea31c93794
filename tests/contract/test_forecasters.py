"""What holds for every forecaster in the table of names, and for every pair with a clusterer."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import cohortcast as cc
from cohortcast.registry import CLUSTERERS, FORECASTERS, PRESETS, describe
from tests.samples import daily_frame, long_frame, odd_frame, small_forecaster

each_model = pytest.mark.parametrize("name", [*FORECASTERS, *PRESETS])

FRAME = daily_frame(ragged=True)


@cache
def fitted(name):
    return small_forecaster(name).fit(FRAME, h=3)


def with_other_ending(frame, points):
    changed = frame.copy()
    late = changed.groupby("unique_id").cumcount(ascending=False) < points
    changed.loc[late, "y"] = 1000 - 7 * changed.loc[late, "y"]
    return changed


@each_model
def test_is_public_and_described(name):
    model = small_forecaster(name)
    assert model.name == name
    assert type(model).__name__ in cc.forecast.__all__
    assert describe(cc.make_forecaster(describe(model))) == describe(model)
    assert model.get_params().get("random_state", 0) == 0
    assert vars(model).keys() == model.get_params(deep=False).keys()
    with pytest.raises(NotFittedError):
        model.predict(3)


@each_model
def test_forecasts_continue_each_series_beyond_the_fitted_horizon(name):
    forecast = fitted(name).predict(5)
    assert list(forecast.columns) == ["unique_id", "ds", name]
    assert np.isfinite(forecast[name]).all()
    for series, last in FRAME.groupby("unique_id")["ds"].max().items():
        expected = pd.date_range(last, periods=6)[1:]
        assert list(forecast.loc[forecast["unique_id"] == series, "ds"]) == list(expected)
    assert len(fitted(name).predict()) == 6 * 3


@each_model
def test_fit_repeats_and_leaves_input_and_parameters_alone(name):
    shuffled = FRAME.sample(frac=1, random_state=0)
    before, model = shuffled.copy(), clone(fitted(name))
    assert model.fit(shuffled, h=3) is model
    pd.testing.assert_frame_equal(model.predict(4), fitted(name).predict(4), check_exact=True)
    pd.testing.assert_frame_equal(shuffled, before)
    assert describe(model) == describe(small_forecaster(name))


@each_model
def test_intervals_nest_and_paths_are_finite(name):
    forecast = fitted(name).predict(3, level=[95, 50])
    order = [f"{name}-lo-95", f"{name}-lo-50", name, f"{name}-hi-50", f"{name}-hi-95"]
    assert (np.diff(forecast[order].to_numpy(), axis=1) >= 0).all()
    assert (forecast[order[-1]] > forecast[order[0]]).all()
    paths = fitted(name).sample(3, n_paths=20)
    assert paths.shape == (6, 20, 3)
    assert np.isfinite(paths).all()
    assert (paths.std(axis=1) > 0).all()


@each_model
def test_a_loaded_model_forecasts_the_same(name, tmp_path):
    expected = fitted(name).predict(3, level=[80])
    fitted(name).save(tmp_path / "model")
    loaded = cc.load(tmp_path / "model")
    pd.testing.assert_frame_equal(loaded.predict(3, level=[80]), expected, check_exact=True)


@each_model
def test_history_may_be_newer_fewer_or_new_series(name):
    model, before = fitted(name), fitted(name).predict(2)
    newer = daily_frame(length=80)
    assert (model.predict(2, history=newer)["ds"].min()) == pd.Timestamp("2024-03-21")
    mixed = pd.concat([newer[newer["unique_id"] == "s3"], daily_frame(count=1, prefix="new")])
    forecast = model.predict(2, history=mixed)
    assert list(forecast["unique_id"]) == ["new0", "new0", "s3", "s3"]
    assert np.isfinite(forecast[name]).all()
    pd.testing.assert_frame_equal(model.predict(2), before, check_exact=True)


@each_model
@pytest.mark.parametrize("ragged", [False, True])
def test_no_window_sees_its_future(name, ragged):
    frame = daily_frame(ragged=ragged)

    def windows(data):
        cv = cc.backtest([small_forecaster(name)], data, h=3, n_windows=2)
        return cv[name].to_numpy().reshape(6, 2, 3)

    original = windows(frame)
    np.testing.assert_array_equal(windows(with_other_ending(frame, 6))[:, 0], original[:, 0])
    np.testing.assert_array_equal(windows(with_other_ending(frame, 3)), original)


@each_model
@pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")
def test_odd_series_get_a_finite_forecast(name):
    forecast = small_forecaster(name).fit(odd_frame(), h=3).predict(40)
    assert len(forecast) == 13 * 40
    assert np.isfinite(forecast[name]).all()


@each_model
@pytest.mark.parametrize("values", [[4.0], [1.0, 2.0, 4.0], [0.0] * 30])
def test_one_tiny_series_gets_a_finite_forecast(name, values):
    model = small_forecaster(name)
    counts = [key for key in model.get_params() if key.endswith("n_clusters")]
    model.set_params(**dict.fromkeys(counts))
    forecast = model.fit(long_frame({"only": values}), h=2).predict(level=[80])
    assert len(forecast) == 2
    assert np.isfinite(forecast.iloc[:, 2:].to_numpy()).all()


@pytest.mark.parametrize("clusterer", CLUSTERERS)
@pytest.mark.parametrize("forecaster", FORECASTERS)
def test_any_clusterer_joins_any_forecaster(clusterer, forecaster):
    name, frame = f"{clusterer}+{forecaster}", daily_frame(count=4, length=36, ragged=True)
    model = small_forecaster(name).fit(frame, h=2)
    forecast = model.predict().set_index("unique_id")[name]
    assert np.isfinite(forecast).all()
    for cohort, part in model.forecasters_.items():
        members = model.ids_[model.clusterer_.labels_ == cohort]
        own = part.predict(2, history=frame[frame["unique_id"].isin(members)])
        np.testing.assert_allclose(forecast.loc[members], own[forecaster], rtol=1e-5)
