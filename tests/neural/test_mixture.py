from functools import partial

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp, softmax
from scipy.stats import entropy

from cohortcast.neural.backend import build
from cohortcast.neural.mixture import Components, Mixture, Posterior, lower_bound, objective
from cohortcast.neural.mixture_training import MixturePlan, pooled_features
from cohortcast.neural.schedule import Schedule
from cohortcast.neural.windows import Windows

seeds_and_counts = given(st.integers(0, 10_000), st.integers(2, 5))


def made(kind, count, rng, channels=3):
    module = build(partial(kind, count, channels, 8, 0.1), rng)
    return module.double().eval().requires_grad_(False)


def outputs(seed, count):
    """log p(x | z) and log q(z | x) of untrained networks."""
    rng = np.random.default_rng(seed)
    values, covariates = torch.tensor(rng.normal(size=(6, 9))), torch.tensor(rng.random((6, 9, 2)))
    window = values, torch.ones(6, 9, dtype=torch.bool), covariates
    return made(Components, count, rng)(*window), made(Posterior, count, rng).train()(*window)


@seeds_and_counts
def test_the_bound_never_exceeds_the_log_likelihood(seed, count):
    log_densities, log_q = outputs(seed, count)
    exact = logsumexp(log_densities.numpy(), b=1 / count, axis=1)
    gap = exact - lower_bound(log_densities, log_q).numpy()
    assert (gap >= 0).all()
    true_posterior = softmax(log_densities.numpy(), axis=1)
    np.testing.assert_allclose(gap, entropy(log_q.exp(), true_posterior, axis=1), atol=1e-9)


@seeds_and_counts
def test_the_bound_meets_the_log_likelihood_at_the_true_posterior(seed, count):
    log_densities, _ = outputs(seed, count)
    exact = logsumexp(log_densities.numpy(), b=1 / count, axis=1)
    np.testing.assert_allclose(lower_bound(log_densities, log_densities.log_softmax(1)), exact)


@seeds_and_counts
def test_the_objective_is_the_bound_plus_the_mutual_information(seed, count):
    log_densities, log_q = outputs(seed, count)
    q = log_q.exp().numpy()
    information = entropy(q.mean(axis=0)) - entropy(q, axis=1).mean()
    plain = lower_bound(log_densities, log_q).mean().item() + information
    assert objective(log_densities, log_q, 1).item() == pytest.approx(plain)
    imbalance = entropy(q.mean(axis=0), np.ones(count))
    assert objective(log_densities, log_q, 6).item() == pytest.approx(plain - 5 * imbalance)


def test_a_component_is_a_density_over_the_observed_points():
    components = made(Components, 2, np.random.default_rng(0), channels=1)
    grid = torch.linspace(-9, 9, 61, dtype=torch.double)
    pairs = torch.cartesian_prod(grid, grid)
    values = torch.nn.functional.pad(pairs, (1, 1), value=0.5)
    observed = torch.tensor([True, True, True, False]).expand(len(values), 4)
    mass = components(values, observed, values.new_zeros(len(values), 4, 0)).exp().sum(0) * 0.3**2
    np.testing.assert_allclose(mass, 1, atol=0.01)


def test_a_long_series_is_the_mean_of_its_windows():
    rng = np.random.default_rng(0)
    posterior, values = made(Mixture, 2, rng, channels=1).posterior, rng.normal(size=(3, 40))
    whole = pooled_features(posterior, Windows.of_matrix(values), 10)
    parts = pooled_features(posterior, Windows.of_matrix(values.reshape(12, 10)), 10)
    torch.testing.assert_close(whole, parts.view(3, 4, -1).mean(1))


def test_alpha_follows_the_papers_schedule():
    plan = MixturePlan(Schedule(100), 100, 256, None, 20, 5, 1e-5)
    expected = np.maximum(5, 20 * np.exp(-0.03 * np.arange(100)))
    np.testing.assert_allclose([plan.alpha_at(epoch) for epoch in range(100)], expected)
