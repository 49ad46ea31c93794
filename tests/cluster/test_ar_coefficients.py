import pickle

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg

import cohortcast as cc
from cohortcast._runtime.parallel import use_executor
from cohortcast.cluster import ARGraph, ARSpectral
from cohortcast.datasets.simulate.cohort_var import simulate_cohort_var
from cohortcast.evaluate import score_cohorts

DYNAMICS = [(0.8, -0.5), (-0.8, -0.5), (0.0, 0.7)]


def three_dynamics(each=12, length=300):
    """Series of very different level and size, and the autoregression that each follows."""
    rng = np.random.default_rng(0)
    truth = rng.permutation(3 * each) % 3
    values = [lfilter([1], [1, *-np.array(DYNAMICS[k])], rng.normal(size=length)) for k in truth]
    return (np.array(values) + 30) * 10.0 ** rng.integers(-3, 4, (3 * each, 1)), truth


def ari(truth, model):
    return score_cohorts(truth, model.labels_)["ari"]


def test_features_are_the_coefficients_of_statsmodels():
    values, _ = three_dynamics(each=2)
    expected = np.array([AutoReg(series, 2).fit().params[1:] for series in values])
    spectral = ARSpectral(lags=2, penalty=0).fit(values)
    np.testing.assert_allclose(spectral.features_, expected, atol=1e-6)
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    np.testing.assert_allclose(
        ARGraph(lags=2, penalty=0).fit(values).features_, expected, atol=1e-6
    )


@pytest.mark.parametrize(
    "model",
    [ARGraph(), ARGraph(loss="absolute"), ARGraph(solver="svr", penalty=10), ARSpectral()],
    ids=repr,
)
def test_dynamics_decide_the_cohort_and_size_does_not(model):
    values, truth = three_dynamics()
    model.set_params(lags=2).fit(values)
    assert model.n_clusters_ == 3
    assert ari(truth, model) == 1


def test_residuals_find_leaders_and_followers_that_coefficients_cannot():
    rng = np.random.default_rng(0)
    truth = rng.permutation(24) % 6
    shocks, delays = rng.normal(size=(6, 600)), np.argsort(np.argsort(truth, kind="stable")) % 4
    values = np.array([np.roll(shocks[k], delay) for k, delay in zip(truth, delays, strict=True)])
    values += rng.normal(0, 0.5, values.shape)
    values[::5, :40] = np.nan  # Later starts: the residuals must be aligned by the calendar.
    values[1, 300:310] = np.nan
    settings = {"n_clusters": 6, "lags": 2, "n_neighbors": 3}
    with pytest.warns(cc.DataWarning):
        panel = cc.as_panel(values)
    assert ari(truth, ARGraph(affinity="residuals", **settings).fit(panel)) == 1
    assert ari(truth, ARGraph(**settings).fit(panel)) < 0.3


def test_auto_takes_the_count_with_the_lowest_validation_error():
    values, _ = simulate_cohort_var(40, 500, n_clusters=4, lags=4, noise=0.1, seed=0)
    model = ARGraph(n_clusters="auto", lags=4).fit(values)
    errors = model.validation_errors_
    assert list(errors) == [1, 2, 4, 8]
    assert errors[model.n_clusters_] == min(errors.values())
    assert errors[4] < errors[8]  # Eight cohorts part series that drive each other.


def test_statistics_travel_in_blocks_and_give_the_same_cohorts():
    values, _ = three_dynamics(each=4, length=40_000)
    sizes = {}

    def far_away(step, work, items):
        if step == "cluster":  # The whole fit, which only marks a task.
            return [work(item) for item in items]
        sizes[step] = [len(item) for item in items]
        return [
            pickle.loads(pickle.dumps(work))(item) for item in pickle.loads(pickle.dumps(items))
        ]

    with use_executor(far_away):
        spread = ARGraph(n_clusters=3, lags=2).fit(values)
    assert sizes == {"describe series": [6, 6]}
    np.testing.assert_array_equal(spread.features_, ARGraph(lags=2).fit(values).features_)


def test_a_short_series_is_named_in_a_warning():
    values, _ = three_dynamics(each=2)
    values[4, 3:] = np.nan
    with pytest.warns(cc.FallbackWarning, match="1 series are too short.*'4'"):
        ARGraph(lags=4).fit(values)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"affinity": "residual"}, "Did you mean 'residuals'"),
        ({"n_neighbors": 0}, "n_neighbors"),
        ({"n_clusters": "many"}, "n_clusters"),
        ({"solver": "svr", "epsilon": -1}, "epsilon"),
    ],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(cc.InputError, match=message):
        ARGraph(**settings).fit(three_dynamics(each=2)[0])


@pytest.mark.parametrize(("cohorts", "neighbours"), [(2, 11), (6, 9), (10, 5), (30, 2)])
def test_the_default_neighbours_follow_the_size_of_a_cohort(cohorts, neighbours):
    values = np.random.default_rng(0).normal(size=(60, 80))
    default, given, other = (
        ARGraph(n_clusters=cohorts, lags=4, n_neighbors=count).fit(values).labels_
        for count in (None, neighbours, 1)
    )
    assert list(default) == list(given) != list(other)
