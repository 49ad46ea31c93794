import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast._runtime.parallel import use_executor
from cohortcast.cluster import ARGraph, RandomPartition
from cohortcast.cluster.known import KnownCohorts
from cohortcast.datasets.simulate.cohort_var import simulate_cohort_var
from cohortcast.forecast import VAR, LocalAR, PerCohort, PooledAR
from tests.samples import daily_frame, long_frame

FRAME = daily_frame(count=9, ragged=True)


def points(model, history=None):
    return model.predict(4, history=history).set_index(["unique_id", "ds"])[model.name]


@pytest.mark.parametrize("forecaster", [VAR(lags=3), PooledAR(lags=3)], ids=repr)
@pytest.mark.parametrize("count", [1, 3, 9])
def test_it_equals_a_model_fitted_by_hand_on_each_cohort(forecaster, count):
    model = PerCohort(RandomPartition(n_clusters=count), forecaster).fit(FRAME, h=4)
    assert not hasattr(forecaster, "ids_")
    labels = FRAME["unique_id"].map(dict(zip(model.ids_, model.clusterer_.labels_, strict=True)))
    by_hand = [
        points(cc.make_forecaster(forecaster).fit(rows, 4)) for _, rows in FRAME.groupby(labels)
    ]
    np.testing.assert_allclose(points(model), pd.concat(by_hand).sort_index())


@pytest.mark.parametrize(
    "settings", [{}, {"loss": "squared"}, {"penalty": 0.1, "intercept": False}], ids=str
)
@pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")
def test_cohorts_in_one_batch_get_the_vars_that_they_would_alone(settings):
    values, truth = simulate_cohort_var(90, 150, n_clusters=26, lags=2, noise=0.1, seed=0)
    values[truth % 3 == 0] = np.random.default_rng(0).normal(size=((truth % 3 == 0).sum(), 150))
    values[truth == 1, 40], values[np.argmax(truth == 2), 60] = np.nan, np.nan
    values[np.argmax(truth == 4), :30] = np.nan
    panel, template = cc.as_panel(values), VAR(lags=3, **settings)
    model = PerCohort(KnownCohorts(ids=panel.ids, labels=truth), template).fit(panel, h=2)
    for cohort, together in model.forecasters_.items():
        alone = cc.make_forecaster(template).fit(panel.take(truth == cohort), 2)
        assert together.penalty_ == alone.penalty_
        assert together.blocks_[0]["penalty"] == alone.blocks_[0]["penalty"]
        np.testing.assert_allclose(together.blocks_[0]["coef"], alone.blocks_[0]["coef"], atol=1e-5)
    pulls = {one.blocks_[0]["penalty"] for one in model.forecasters_.values()}
    assert len(pulls) > 2 or "penalty" in settings


def test_a_new_series_gets_the_model_of_the_cohort_it_resembles():
    model = PerCohort(ARGraph(n_clusters=2, lags=7), PooledAR(lags=7)).fit(FRAME)
    for name, cohort in zip(model.ids_, model.clusterer_.labels_, strict=True):
        twin = FRAME[FRAME["unique_id"] == name].assign(unique_id="twin")
        np.testing.assert_allclose(points(model, twin), points(model.forecasters_[cohort], twin))


def test_an_executor_gets_every_step_and_changes_nothing():
    model, steps = cc.make_forecaster("cluster-and-conquer", n_clusters=3, lags=3), []
    expected = points(model.fit(FRAME))

    def far_away(step, work, items):
        steps.append((step, len(items)))
        work, items = pickle.loads(pickle.dumps((work, items)))
        return pickle.loads(pickle.dumps([work(item) for item in items[::-1]][::-1]))

    with use_executor(far_away):
        model.fit(FRAME)
    assert steps == [("cluster", 1), ("describe series", 1), ("fit cohorts", 3)]
    pd.testing.assert_series_equal(points(model), expected, check_exact=True)


def test_fallbacks_in_many_cohorts_make_one_warning():
    frame = long_frame({f"s{index}": [1.0, 2.0, 4.0] for index in range(6)})
    model = PerCohort(RandomPartition(n_clusters=3), LocalAR(lags=5)).fit(frame)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.predict(2)
    [warning] = caught
    assert str(warning.message).startswith("6 series are too short")


@pytest.mark.parametrize("parts", [(VAR(), ARGraph()), ("ar-graph", "var")])
def test_wrong_parts_are_explained(parts):
    with pytest.raises(cc.InputError, match="a clusterer and then a forecaster"):
        PerCohort(*parts).fit(FRAME)


@pytest.mark.parametrize("name", ["local-ar", "pooled-ar", "var", "cpagm", "cluster-and-conquer"])
def test_a_planned_promotion_lifts_the_forecast_by_its_effect(name):
    rng = np.random.default_rng(0)
    promo = (rng.random((20, 200)) < 0.15).astype(float)
    promo[:, -4:] = [0, 1, 0, 1]
    values = 100 * (1 + 0.5 * promo) * np.exp(rng.normal(0, 0.02, promo.shape))
    frame = long_frame({f"s{i}": row for i, row in enumerate(values)}).assign(promo=promo.ravel())
    cv = cc.backtest(name, cc.as_panel(frame, known="promo"), h=4)
    np.testing.assert_allclose(cv[name].to_numpy().reshape(20, 4), [[100, 150] * 2] * 20, rtol=0.04)
