from functools import cache

import numpy as np
import pytest

import cohortcast as cc
from cohortcast.cluster import MixSeq
from cohortcast.cluster.known import KnownCohorts
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma_groups
from cohortcast.evaluate import score_cohorts
from tests.samples import daily_frame

GROUPS = [ARMAGroup(count=60, length=100, ar=ar) for ar in ([-0.25, 0.52], [0.34, 0.27])]
VALUES, TRUTH = simulate_arma_groups(GROUPS)
SMALL = {"n_clusters": 2, "window": 32, "batch_size": 32}
TINY = SMALL | {"width": 4, "max_epochs": 2, "max_batches": 3}


@cache
def fitted():
    return MixSeq(**SMALL, max_epochs=5).fit(VALUES)


def test_finds_arma_cohorts_from_a_random_start():
    assert score_cohorts(TRUTH, fitted().labels_)["rand"] > 0.95
    assert (fitted().collapsed_, fitted().n_restarts_) == (False, 0)


def test_places_new_series_of_any_size_and_length_one_by_one():
    new = 1e6 * simulate_arma_groups(GROUPS, seed=1)[0][:, :90] - 7
    probabilities = fitted().predict_proba(new)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    np.testing.assert_array_equal(probabilities.argmax(axis=1), fitted().predict(new))
    np.testing.assert_allclose(fitted().predict_proba(new[:1]), probabilities[:1], atol=1e-4)
    assert score_cohorts(TRUTH, probabilities.argmax(axis=1))["rand"] > 0.93


@pytest.mark.parametrize("init", ["mixarma", "cpagm", "wishart"])
def test_a_linear_start_hands_on_its_cohorts(init):
    linear = cc.make_clusterer(init, n_clusters=2).fit(VALUES)
    model = MixSeq(**SMALL, init=init, max_epochs=1).fit(VALUES)
    assert score_cohorts(linear.labels_, model.labels_)["rand"] > 0.85


def test_a_collapse_is_restarted_and_then_reported():
    with pytest.warns(cc.FallbackWarning, match="4 series stayed in one cohort"):
        model = MixSeq(**TINY, max_restarts=2).fit(np.tile(VALUES[0], (4, 1)))
    assert (model.collapsed_, model.n_restarts_) == (True, 2)
    assert not MixSeq(**TINY | {"n_clusters": 1}).fit(VALUES).collapsed_


def test_more_starts_keep_the_highest_bound():
    bounds = [MixSeq(**TINY, n_init=n, max_restarts=0).fit(VALUES).lower_bound_ for n in (1, 4)]
    assert bounds[1] > bounds[0]


def test_the_penalty_shrinks_the_components():
    def size(penalty):
        weights = MixSeq(**TINY, penalty=penalty, max_restarts=0).fit(VALUES).weights_
        return sum((value**2).sum() for key, value in weights.items() if "components" in key)

    assert size(100.0) < 0.9 * size(0.0)


@pytest.mark.parametrize("covariates", [True, False])
def test_dates_matter_only_with_covariates(covariates):
    frame = daily_frame()
    model = MixSeq(**TINY, covariates=covariates).fit(frame)
    later = frame.assign(ds=frame["ds"] + np.timedelta64(3, "D"))
    assert np.array_equal(model.predict_proba(later), model.predict_proba(frame)) != covariates


@pytest.mark.parametrize(
    "setting",
    [{"init": "kmeans"}, {"window": 1}, {"penalty": -1}, {"batch_size": 1}, {"n_init": 0}],
)
def test_bad_settings_are_named(setting):
    with pytest.raises(cc.InputError, match=next(iter(setting))):
        MixSeq(**setting).fit(VALUES)


def test_any_clusterer_can_be_the_start():
    backwards = KnownCohorts(ids=cc.as_panel(VALUES).ids, labels=1 - TRUTH)
    model = MixSeq(**SMALL, init=backwards, max_epochs=1).fit(VALUES)
    assert (model.labels_ == 1 - TRUTH).mean() > 0.9


def test_a_start_with_too_many_cohorts_is_refused():
    with pytest.raises(cc.InputError, match="init formed 4 cohorts"):
        MixSeq(**TINY, init=cc.make_clusterer("random", n_clusters=4)).fit(VALUES)
