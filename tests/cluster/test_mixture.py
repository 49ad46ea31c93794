from dataclasses import dataclass

import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from scipy.stats import norm

from cohortcast import InputError
from cohortcast.cluster.em import certain, expect, most_likely, random_start, run_em


@dataclass
class UnitNormals:
    points: np.ndarray

    def maximise(self, memberships, previous):
        return self.points @ memberships / memberships.sum(axis=0)

    def log_densities(self, means):
        return norm.logpdf(self.points[:, None], means)


TRUTH = np.repeat([0, 1, 2], [100, 200, 300])
FAMILY = UnitNormals(np.random.default_rng(0).normal(10.0 * TRUTH))


def test_the_e_step_is_bayes_rule_however_small_the_densities():
    densities = np.random.default_rng(0).normal(size=(5, 3)) - 1e6
    weights = np.array([0.2, 0.3, 0.5])
    memberships, likelihoods = expect(densities, weights)
    np.testing.assert_allclose(memberships, softmax(densities + np.log(weights), axis=1))
    np.testing.assert_allclose(likelihoods, logsumexp(densities, b=weights, axis=1), rtol=1e-14)


def test_the_most_likely_start_wins():
    trapped = certain(np.where(TRUTH < 2, 0, 1 + np.arange(600) % 2), 3)
    best = most_likely(FAMILY, [trapped, certain(TRUTH, 3), trapped], 50, 1e-6)
    assert best.converged
    np.testing.assert_allclose(best.parameters, [0, 10, 20], atol=0.2)
    np.testing.assert_allclose(best.weights, [1 / 6, 2 / 6, 3 / 6], atol=1e-3)


def test_an_unfinished_run_says_so_and_its_memberships_follow_its_parameters():
    run = run_em(FAMILY, random_start(600, 3, np.random.default_rng(0)), 2, 0.0)
    assert not run.converged
    expected, _ = expect(FAMILY.log_densities(run.parameters), run.weights)
    np.testing.assert_array_equal(run.memberships, expected)


def test_an_empty_cohort_stays_finite():
    run = run_em(FAMILY, certain(TRUTH, 4), 20, 0.0)
    assert np.isfinite(run.parameters).all()
    np.testing.assert_array_equal(run.memberships.argmax(axis=1), TRUTH)


def test_a_bad_tolerance_is_explained():
    with pytest.raises(InputError, match="tol must be"):
        run_em(FAMILY, certain(TRUTH, 3), 20, "small")
