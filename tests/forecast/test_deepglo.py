from functools import cache, partial

import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast.forecast import DeepGLO
from cohortcast.neural.attention import Attention, attend, fit_attention
from cohortcast.neural.autoregressive import Plan
from cohortcast.neural.backend import build
from cohortcast.neural.schedule import Schedule
from tests.samples import daily_frame, small_forecaster

FRAME = daily_frame(length=60)


@cache
def fitted(**params):
    return small_forecaster("deepglo", **params).fit(FRAME, h=3)


@pytest.mark.parametrize("attention_on", ["forecasts", "fit"])
def test_the_forecast_is_the_weighted_sum_of_the_parts_own(attention_on):
    model = fitted(attention_on=attention_on)
    parts = model.components(5)
    mixed = parts["global"] * parts["global_weight"] + parts["local"] * parts["local_weight"]
    np.testing.assert_allclose(parts["deepglo"], mixed.clip(lower=0))
    pd.testing.assert_frame_equal(parts[["unique_id", "ds", "deepglo"]], model.predict(5))
    np.testing.assert_array_equal(parts["global"], model.global_.predict(5, FRAME)["dln-mf"])
    np.testing.assert_array_equal(
        parts["local"], small_forecaster("dln").fit(FRAME, 3).predict(5)["dln"]
    )
    assert model.global_.basis_.shape == (2, 60)


def test_the_printed_attention_shares_the_parts_and_leaves_the_model_as_it_was():
    model = fitted(attention_on="forecasts")
    before, printed = model.components(), model._as_printed().components()
    pd.testing.assert_frame_equal(model.components(), before)
    pd.testing.assert_frame_equal(printed[["global", "local"]], before[["global", "local"]])
    # The factors' fit has seen the values, so it looks better than their forecasts do.
    assert printed["global_weight"].mean() > before["global_weight"].mean()


def test_the_seed_decides_the_forecast():
    first, again, other = (
        small_forecaster("deepglo", random_state=seed).fit(FRAME, h=3).predict()["deepglo"]
        for seed in (5, 5, 6)
    )
    assert first.equals(again)
    assert not first.equals(other)


def test_every_stage_has_loss_curves():
    curves = fitted(attention_on="forecasts").loss_curves_
    assert {name.split("_")[0] for name in curves} == {"global", "local", "attention"}
    assert all(np.isfinite(curve).all() and len(curve) for curve in curves.values())


def test_a_series_that_begins_in_the_validation_tail_gets_loadings_from_all_its_points():
    late = FRAME[FRAME["unique_id"] == "s2"].tail(9).assign(unique_id="young")
    late.iloc[0, late.columns.get_loc("y")] = 1.0
    model = small_forecaster("deepglo").fit(pd.concat([FRAME, late]), h=3).global_
    fit = model.loadings_[-1] @ model.basis_[:, -8:]
    assert fit.mean() == pytest.approx(late["y"][1:].mean(), rel=0.3)


def test_attention_learns_which_part_suits_which_series():
    rng = np.random.default_rng(0)
    network = build(partial(Attention, 4, 1, 3), rng)
    jagged = np.arange(400) % 2 == 0
    values = 1 + 0.8 * jagged[:, None] * (-1.0) ** np.arange(network.context)
    actual, wrong = np.ones((400, 1)), rng.uniform(0, 2, (400, 1))
    parts = np.where(jagged[:, None, None], np.dstack([actual, wrong]), np.dstack([wrong, actual]))
    plan = Plan(Schedule(10, 0.05), 8, None, 0, 1)
    fit_attention(network, values, parts, actual, np.arange(400) >= 300, plan, rng)
    weights = attend(network.requires_grad_(False), values[:2])[:, 0]
    np.testing.assert_allclose(weights, [[1, 0], [0, 1]], atol=0.1)


@pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")
def test_gaps_are_filled_by_the_global_model():
    model = small_forecaster("deepglo").fit(FRAME.drop(index=[10, 70]), h=3)
    filled = model.impute().query("imputed")
    assert list(filled.index) == [10, 70]
    np.testing.assert_allclose(
        filled["y"], (model.global_.loadings_ @ model.global_.basis_)[:2, 10]
    )


@pytest.mark.parametrize(
    "params",
    [
        {"rank": 0},
        {"width": 2.5},
        {"kernel_size": 1},
        {"n_cycles": 0},
        {"temporal_penalty": -1},
        {"attention_on": "both"},
        {"attention_width": 0},
        {"level_window": 0},
        {"scale": "window"},
        {"max_epochs": 0},
        {"max_batches": 0},
        {"max_seconds": "long"},
        {"learning_rate": float("nan")},
        {"device": "abacus"},
    ],
    ids=str,
)
def test_a_bad_parameter_is_named(params):
    with pytest.raises(cc.InputError, match=next(iter(params))):
        DeepGLO(**params).fit(FRAME)
