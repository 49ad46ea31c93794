from functools import cache

import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast.datasets.simulate.low_rank import low_rank_panel
from cohortcast.panel.io.archive import _encode
from tests.samples import daily_frame, long_frame, small_forecaster

pytestmark = pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")

NETWORK = {"width": 8, "depth": 1, "kernel_size": 8, "max_epochs": 12, "learning_rate": 0.01}
SETTINGS = {
    "trmf": {},
    "svd-dln": NETWORK | {"max_epochs": 40},
    "dln-mf": NETWORK | {"n_cycles": 1},
}
each_model = pytest.mark.parametrize("name", SETTINGS)

SHAPE = {"n_series": 40, "length": 200, "rank": 2}
CLEAN, NOISY = (low_rank_panel(**SHAPE, noise=noise, decades=1)[0] for noise in (0, 0.05))
FITTED = 172
GAPS = (np.random.default_rng(0).random(NOISY.shape) < 0.15) & (np.arange(200) % (FITTED - 1) > 0)


def frame_of(matrix, prefix="s"):
    return long_frame({f"{prefix}{index:02}": row for index, row in enumerate(matrix)})


def wape(values, truth):
    return np.abs(np.reshape(values, truth.shape) - truth).sum() / truth.sum()


@cache
def fitted(name):
    gapped = np.where(GAPS, np.nan, NOISY)[:, :FITTED]
    return cc.make_forecaster(name, rank=2, scale=None, **SETTINGS[name]).fit(frame_of(gapped), h=7)


def state_of(model):
    arrays = {}
    return _encode(model, arrays), {key: array.tobytes() for key, array in arrays.items()}


@each_model
def test_a_planted_panel_is_recovered_through_noise_and_gaps(name):
    model, truth = fitted(name), CLEAN[:, :FITTED]
    assert wape(model.loadings_ @ model.basis_, truth) < 0.5 * wape(NOISY, CLEAN)


@each_model
def test_imputing_beats_the_last_value_and_keeps_what_was_observed(name):
    filled, gaps = fitted(name).impute(), GAPS[:, :FITTED].ravel()
    truth = CLEAN[:, :FITTED].ravel()[gaps]
    np.testing.assert_array_equal(filled["imputed"], gaps)
    np.testing.assert_array_equal(filled["y"][~gaps], NOISY[:, :FITTED].ravel()[~gaps])
    assert wape(filled["y"][gaps], truth) < 0.2 * wape(fitted(name).history_.values[gaps], truth)


@each_model
@pytest.mark.parametrize("known", [slice(0, 172), slice(0, 180), slice(0, 193), slice(20, 150)])
def test_forecasts_from_any_history_beat_seasonal_naive(name, known):
    history = frame_of(NOISY).groupby("unique_id").nth(known)
    truth = CLEAN[:, known.stop : known.stop + 7]
    naive = wape(NOISY[:, known.stop - 7 : known.stop], truth)
    assert wape(fitted(name).predict(7, history=history)[name], truth) < 0.8 * naive


@pytest.mark.parametrize("name", ["svd-dln", "dln-mf"])
def test_a_new_series_gets_loadings_and_a_short_one_falls_back(name):
    history = [frame_of(NOISY[:, :180]), frame_of(3 * NOISY[:1, :180], "new")]
    history.append(frame_of(NOISY[:1, :180], "short")[-2:])
    with pytest.warns(cc.FallbackWarning, match="1 series have no usable factors.*short00"):
        forecast = fitted(name).predict(7, history=pd.concat(history)).set_index("unique_id")[name]
    np.testing.assert_allclose(forecast["new00"], 3 * forecast["s00"], rtol=0.08)
    np.testing.assert_allclose(forecast["short00"], NOISY[0, 179])


@pytest.mark.parametrize("name", ["svd-dln", "dln-mf"])
def test_other_values_on_the_fitted_dates_are_not_mistaken_for_the_fitted_ones(name):
    doubled = fitted(name).predict(7, history=frame_of(2 * NOISY[:, :FITTED]))[name]
    np.testing.assert_allclose(doubled, 2 * fitted(name).predict(7)[name], rtol=0.1)


@pytest.mark.parametrize("name", [*SETTINGS, "deepglo"])
def test_rolling_prediction_changes_no_weight_but_reads_the_new_values(name):
    newer = daily_frame(length=60)
    model = small_forecaster(name, scale="standard").fit(newer.groupby("unique_id").head(50), h=3)
    before = state_of(model)
    higher = newer.assign(y=newer["y"] * np.where(newer["ds"] > "2024-02-20", 2, 1))
    first, second = (model.predict(3, history=history)[name] for history in (newer, higher))
    assert state_of(model) == before
    assert not np.allclose(first, second, rtol=1e-3)


@pytest.mark.parametrize("name", ["svd-dln", "dln-mf"])
def test_a_series_that_ends_early_reads_nothing_later_from_the_others(name):
    frame = frame_of(NOISY[:, :185])
    frame = frame[(frame["unique_id"] != "s00") | (frame["ds"] <= "2024-06-26")]
    changed = frame.assign(y=np.where(frame["ds"] > "2024-06-26", 5, 1) * frame["y"])
    first, second = (fitted(name).predict(3, history=data)[name] for data in (frame, changed))
    np.testing.assert_array_equal(first[:3], second[:3])
    assert not np.allclose(first[3:], second[3:])


def test_trmf_is_refitted_for_each_window():
    model, frame = cc.make_forecaster("trmf", rank=2), frame_of(NOISY[:8, :80])
    rolled, refitted = (cc.backtest(model, frame, 5, 3, refit=refit) for refit in (False, True))
    pd.testing.assert_frame_equal(rolled, refitted, check_exact=True)


def test_the_regulariser_makes_the_basis_more_predictable():
    from cohortcast.neural.backend import tensor_for
    from cohortcast.neural.factorisation import Objective, solve_basis

    model = fitted("dln-mf")
    network, values = model._restored(), NOISY[:3, FITTED:]
    before, loadings = model.basis_[:, -network.context :], model.loadings_[:3]
    guess = np.linalg.lstsq(loadings, values)[0]

    def surprise(penalty):
        given = values, np.ones(values.shape, dtype=bool), loadings, before
        basis = solve_basis(Objective(network, penalty), *given, guess, 40)
        inputs = tensor_for(network, np.hstack([before, basis])[:, :-1, None])
        return np.abs(network(inputs)[..., 0].numpy() - basis).mean()

    assert surprise(2.0) < 0.7 * surprise(0.0)
