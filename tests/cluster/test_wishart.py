import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_toeplitz
from scipy.special import softmax
from sklearn.metrics import adjusted_rand_score
from statsmodels.tsa.stattools import acovf

import cohortcast as cc
from cohortcast.cluster import WishartMixture
from cohortcast.cluster.em import random_start, run_em
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma, simulate_arma_groups
from cohortcast.linear.moments.wishart import Scatters

PROCESSES = [(0.7,), (-0.4,), (0.2, 0.5)]


def three_groups(count=20, length=300, seed=0):
    groups = [
        ARMAGroup(count=count, length=length + 50 * at, ar=ar) for at, ar in enumerate(PROCESSES)
    ]
    return simulate_arma_groups(groups, seed=seed)


VALUES, TRUTH = three_groups()


@pytest.mark.parametrize("algorithm", ["em1", "em2"])
@pytest.mark.parametrize("init", ["k-means++", "random", "hsm"])
def test_recovers_the_groups_and_places_new_series(algorithm, init):
    model = WishartMixture(n_clusters=3, lags=2, algorithm=algorithm, init=init).fit(VALUES)
    new, truth = three_groups(count=4, length=500, seed=1)
    assert adjusted_rand_score([*TRUTH, *truth], [*model.labels_, *model.predict(new)]) == 1
    np.testing.assert_allclose(model.predict_proba(new).sum(axis=1), 1)
    assert model.converged_
    assert (model.factors_ == 1).all() == (algorithm == "em1")


@given(seed=st.integers(0, 1000), max_factor=st.sampled_from([None, 2.0]))
def test_the_likelihood_never_falls(seed, max_factor):
    values, _ = three_groups(count=5, length=15, seed=seed)
    scatters = Scatters.of(
        *WishartMixture(lags=3).autocovariances(values), np.arange(1, 4), max_factor
    )
    run = run_em(scatters, random_start(15, 4, np.random.default_rng(seed)), 25, 0.0)
    assert np.diff(run.log_likelihoods).min() > -1e-9
    assert run.log_likelihoods[-1] > run.log_likelihoods[0]


def overlapping_groups():
    processes = [(0.7,), (0.3,), (0.2, 0.4), (0.7, -0.4), (0.3, 0, 0, 0, 0, 0, 0.3)]
    return simulate_arma_groups([ARMAGroup(count=200, length=200, ar=ar) for ar in processes])


@pytest.mark.parametrize("seed", range(3))
def test_reassignment_mends_what_the_wishart_density_misplaces(seed):
    values, truth = overlapping_groups()
    ours, papers = (
        WishartMixture(n_clusters=5, lags=7, random_state=seed, **more).fit(values)
        for more in ({}, {"reassign": 0})
    )
    assert adjusted_rand_score(truth, papers.labels_) < 0.9
    assert adjusted_rand_score(truth, ours.labels_) > 0.96
    np.testing.assert_array_equal(ours.predict(values), ours.labels_)


@pytest.mark.parametrize("normalize", [False, True])
def test_reassigned_memberships_are_those_of_the_filtered_series(normalize):
    values, _ = three_groups(count=5, length=20)
    model = WishartMixture(n_clusters=2, lags=2, normalize=normalize).fit(values)
    joint = np.empty((len(values), 2))
    for g, group in enumerate(model.autocovariances_):
        ar = solve_toeplitz(group[:2], group[1:])
        for i, x in enumerate(row[np.isfinite(row)] for row in values):
            squares = (np.convolve(x - x.mean(), [1, *-ar]) ** 2).sum()
            variance = squares / len(x) if normalize else group[0] - ar @ group[1:]
            joint[i, g] = -(len(x) * np.log(variance) + squares / variance) / 2
    expected = softmax(joint + np.log(model.weights_), axis=1)
    np.testing.assert_allclose(model.predict_proba(values), expected, atol=1e-6)


def test_a_model_saved_before_reassignment_existed_keeps_the_wishart_density():
    values, _ = three_groups(count=5, length=20)
    model = WishartMixture(n_clusters=2, lags=2, reassign=0).fit(values)
    expected = model.predict_proba(values)
    del model.reassign, model.reassigned_
    np.testing.assert_array_equal(model.predict_proba(values), expected)


@pytest.mark.parametrize("settings", [{}, {"reassign": 0}, {"init": "random"}])
def test_only_cohorts_in_use_are_counted(settings):
    twins = VALUES[[0, 0, 20, 20], :300]
    model = WishartMixture(n_clusters=3, **settings).fit(twins)
    assert model.n_clusters_ == len(model.autocovariances_) == 2
    assert sorted(model.labels_) == [0, 0, 1, 1]
    np.testing.assert_allclose(model.weights_.sum(), 1)


def test_only_raw_matrices_see_the_scale():
    large = np.arange(60) % 2 == 1
    scaled = VALUES * np.where(large, 100, 1)[:, None]
    assert adjusted_rand_score(TRUTH, WishartMixture(n_clusters=3).fit(scaled).labels_) == 1
    raw = WishartMixture(n_clusters=2, normalize=False).fit(scaled)
    assert adjusted_rand_score(large, raw.labels_) == 1


@pytest.mark.parametrize("normalize", [False, True])
def test_fitting_from_autocovariances_equals_fitting_from_series(normalize, tmp_path):
    series = [row[np.isfinite(row)] for row in VALUES]
    model = WishartMixture(n_clusters=4, normalize=normalize)
    model.fit_autocovariances([acovf(row, nlag=3) for row in series], list(map(len, series)))
    model.save(tmp_path / "model")
    direct = WishartMixture(n_clusters=4, lags=3, normalize=normalize).fit(VALUES)
    np.testing.assert_array_equal(model.labels_, direct.labels_)
    np.testing.assert_allclose(model.autocovariances_, direct.autocovariances_)
    loaded = cc.load(tmp_path / "model")
    np.testing.assert_allclose(loaded.predict_proba(VALUES), direct.predict_proba(VALUES))


def test_auto_finds_the_count_and_reports_equation_10():
    model = WishartMixture(n_clusters="auto", lags=1, normalize=False, max_clusters=5).fit(VALUES)
    assert (model.n_clusters_, list(model.criteria_)) == (3, [1, 2, 3, 4, 5])
    covariances, lengths = model.autocovariances(VALUES)
    variance, first = model.autocovariances_[model.labels_].T
    misfit = lengths @ np.log(covariances[:, 0] * (1 - (first / variance) ** 2))
    assert model.criteria_[3]["aic"] == pytest.approx(misfit + 2 * 5)
    assert model.criteria_[3]["bic"] == pytest.approx(misfit + np.log(lengths.sum()) * 5)


def test_the_default_criterion_does_not_split_one_large_group():
    values = simulate_arma(300, 100, ar=[0.7])
    assert WishartMixture(n_clusters="auto", lags=2, n_init=1).fit(values).n_clusters_ == 1
    by_paper = WishartMixture(n_clusters="auto", lags=2, n_init=1, criterion="bic")
    assert by_paper.fit(values).n_clusters_ > 1


def test_a_large_panel_ends_on_all_its_series():
    values, truth = three_groups(count=2500, length=150)
    model = WishartMixture(n_clusters=3, lags=2, n_init=2).fit(values)
    assert adjusted_rand_score(truth, model.labels_) > 0.95
    np.testing.assert_allclose(model.weights_, model.predict_proba(values).mean(axis=0), atol=2e-4)


@pytest.mark.parametrize("algorithm", ["em1", "em2"])
@pytest.mark.parametrize("normalize", [False, True])
def test_very_long_and_constant_series_give_no_nan(algorithm, normalize):
    long = simulate_arma(5, 100_000, ar=[[0.9], [0.9], [0.9], [-0.5], [-0.5]])
    values = np.vstack([long, np.full(100_000, 0.1), np.zeros(100_000)])
    model = WishartMixture(n_clusters=2, lags=7, algorithm=algorithm, normalize=normalize)
    with pytest.warns(cc.FallbackWarning, match="2 series are constant"):
        model.fit(values)
    assert list(model.labels_) == [0, 0, 0, 1, 1, 0, 0]
    assert np.isfinite(model.log_likelihood_)
    expected = [[1, 0]] * 3 + [[0, 1]] * 2 + [[0.6, 0.4]] * 2
    np.testing.assert_allclose(model.predict_proba(values), expected, atol=1e-9)


def test_nearly_singular_series_give_no_nan():
    steps = np.arange(100_000.0)
    values = np.vstack([steps, np.sin(steps / 5000), (-1) ** steps, np.sin(steps * np.pi / 1e5)])
    assert np.isfinite(WishartMixture(n_clusters=2).fit(values).predict_proba(values)).all()
    smooth = np.exp(-(((steps - 50_000) / 3000) ** 2)) * np.sin(steps / 100)
    assert np.isfinite(WishartMixture().fit(smooth[None]).log_likelihood_)
    for name in ("pacf", "piccolo"):
        assert np.isfinite(cc.make_clusterer(name).fit(smooth[None]).features_).all()


@pytest.mark.parametrize(
    ("autocovariances", "lengths", "message"),
    [
        ([1, 0.5, 0.2], [10], "one row of autocovariances"),
        ([[1, 0.5, 0.2]], [10, 10], "one length per series"),
        ([[1, np.nan, 0.2]], [10], "missing number"),
        ([[1, 0.5]], [10], "Give lags 0 to 2"),
        ([[1, 0.9, -0.9]], [10], "not positive definite"),
        ([["a", "b", "c"]], [10], "as arrays"),
    ],
)
def test_bad_autocovariances_are_explained(autocovariances, lengths, message):
    with pytest.raises(cc.InputError, match=message):
        WishartMixture(lags=2).fit_autocovariances(autocovariances, lengths)


@pytest.mark.parametrize(
    "name", ["algorithm", "init", "criterion", "max_factor", "normalize", "reassign"]
)
def test_bad_parameters_are_explained(name):
    with pytest.raises(cc.InputError, match=name):
        WishartMixture(**{name: "wrong"}).fit(VALUES)
