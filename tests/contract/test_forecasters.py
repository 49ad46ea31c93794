"""What holds for every forecaster in the table of names, and for every pair with a clusterer."""

from functools import cache

import numpy as np
import pytest

import cohortcast as cc
from cohortcast.panel.io.archive import check_savable
from cohortcast.registry import CLUSTERERS, FORECASTERS, PRESETS, describe
from cohortcast.testing import estimator_checks
from tests.samples import daily_frame, small_forecaster

each_model = pytest.mark.parametrize("name", [*FORECASTERS, *PRESETS])


@cache
def checks_of(name):
    return estimator_checks(small_forecaster(name))


@each_model
def test_is_public_and_described(name):
    model = small_forecaster(name)
    assert model.name == name
    assert type(model).__name__ in cc.forecast.__all__
    assert describe(cc.make_forecaster(describe(model))) == describe(model)
    assert model.get_params().get("random_state", 0) == 0
    check_savable(model)


@pytest.mark.parametrize("check", estimator_checks("seasonal-naive"))
@each_model
def test_keeps_the_contract(name, check):
    checks_of(name)[check]()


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
