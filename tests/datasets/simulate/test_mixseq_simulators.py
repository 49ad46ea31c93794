import numpy as np
import pytest
import torch
from scipy.stats import norm

from cohortcast.datasets.simulate.gaussian_process import simulate_gaussian_processes
from cohortcast.datasets.simulate.perturbed_networks import (
    log_likelihoods,
    perturbed_copies,
    simulate_perturbed_networks,
)
from cohortcast.neural.backend import build, weights_of
from cohortcast.neural.recurrent import Recurrent


def test_gaussian_processes_have_their_covariance():
    values, labels = simulate_gaussian_processes(4000, 6, length_scales=[1, 5], level=3, noise=0.5)
    assert values.mean() == pytest.approx(3, abs=0.05)
    for label, scale in enumerate([1, 5]):
        expected = np.exp(-((np.arange(6) / scale) ** 2) / 2) + 0.25 * np.eye(6)[0]
        np.testing.assert_allclose(np.cov(values[labels == label].T)[0], expected, atol=0.08)


@pytest.mark.parametrize("variance", [0.0, 0.3])
def test_cohorts_differ_only_if_the_network_is_perturbed(variance):
    network = build(lambda: Recurrent(1, 2, 4, 1, 5), np.random.default_rng(0))
    before = weights_of(network)
    values, labels = simulate_perturbed_networks(network, 300, 30, n_cohorts=3, variance=variance)
    assert values.shape == (900, 30)
    assert (np.ptp([values[labels == label].mean() for label in range(3)]) > 0.05) == (variance > 0)
    np.testing.assert_equal(weights_of(network), before)


def test_the_oracle_is_the_gaussian_likelihood_of_the_networks_that_made_the_series():
    network = build(lambda: Recurrent(1, 2, 4, 1, 5), np.random.default_rng(0))
    values, labels = simulate_perturbed_networks(network, 50, 60, n_cohorts=2, variance=1, seed=3)
    copies = perturbed_copies(network, 2, 1, seed=3)
    found = log_likelihoods(copies, values)
    assert (found.argmax(axis=1) == labels).mean() > 0.95

    expected = 0
    for step in range(5, 60):
        past = torch.tensor([0.0] * 5 + list(values[0, :step]), dtype=torch.float32)
        mean, raw = copies[1](past[None, :, None])[0, -1].tolist()
        expected += norm.logpdf(values[0, step], mean, np.log1p(np.exp(raw)) + 1e-3)
    assert found[0, 1] == pytest.approx(expected, rel=1e-4)
