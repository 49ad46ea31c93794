"""Algorithm 1 against the paper's theorems."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from cohortcast.cluster.conquer.mixed_regression import (
    bound_probability,
    cluster_and_conquer,
    error_bound,
    joint_estimates,
    local_estimates,
    sufficient_separation,
    worst_cluster_error,
)
from cohortcast.datasets.simulate.mixed_regression import simulate_mixed_regression
from cohortcast.evaluate import score_cohorts

K, M, D = 10, 4, 2
NU, TAU, SIGMA, DELTA = 0.05, 0.3, 0.7, 0.05


def problem(samples, seed, separation=None, sigma=SIGMA):
    separation = separation or sufficient_separation(K, M, D, samples, NU, TAU, sigma)
    return simulate_mixed_regression(
        K, M, samples, dimension=D, separation=separation, nu=NU, tau=TAU, sigma=sigma, seed=seed
    )


def solve(data, seed=0):
    return cluster_and_conquer(data.covariates, data.targets, K, np.random.default_rng(seed))


@cache
def worst_error(samples, seed):
    data, truth = problem(samples, seed)
    return worst_cluster_error(solve(data, seed)[1], data.coefficients, truth)


def test_without_noise_every_coefficient_is_recovered():
    data, truth = problem(16, seed=0, sigma=0.0)
    labels, coefficients = solve(data)
    assert score_cohorts(truth, labels)["ari"] == 1
    np.testing.assert_allclose(coefficients, data.coefficients, atol=1e-8)
    own = data.coefficients[np.arange(K * M), np.arange(K * M)]
    np.testing.assert_allclose(local_estimates(data.covariates, data.targets), own, atol=1e-8)


def test_close_centres_are_not_recovered():
    data, truth = problem(16, seed=0, separation=0.02)
    assert score_cohorts(truth, solve(data)[0])["ari"] < 0.5


def test_the_error_falls_as_one_over_root_t():
    samples = [16, 64, 256, 1024]
    errors = [np.mean([worst_error(count, seed) for seed in range(12)]) for count in samples]
    assert np.polyfit(np.log(samples), np.log(errors), 1)[0] == pytest.approx(-0.5, abs=0.03)


def test_the_bound_holds_at_its_stated_probability_and_is_not_empty():
    errors = np.array([worst_error(16, seed) for seed in range(100)])
    bound = error_bound(K, M, D, 16, SIGMA, DELTA)
    assert np.mean(errors <= bound) >= bound_probability(K * M, DELTA) > 0.9
    assert errors.mean() > bound / 2


def test_squared_errors_follow_the_chi_squared_law_of_lemma_2():
    scaled = []
    for seed in range(30):
        data, truth = problem(20, seed)
        misses = joint_estimates(data.covariates, data.targets, truth) - data.coefficients
        scaled += list(np.bincount(truth, (misses**2).sum(axis=(1, 2))) * 20 / SIGMA**2)
    assert stats.kstest(scaled, stats.chi2(M * M * D).cdf).pvalue > 0.01


def test_the_formulas_on_round_numbers():
    assert error_bound(1, 2, 2, 100, 5.0, np.exp(-3)) == pytest.approx(5 * (4 + 3) / 10)
    assert sufficient_separation(2, 2, 12, 6, 0.0, 1.0, 2.0) == pytest.approx(32 * 1 * 2 * 2 * 2)
