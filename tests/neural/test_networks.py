from functools import partial

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from cohortcast import InputError
from cohortcast.neural.attention import Attention
from cohortcast.neural.backend import build
from cohortcast.neural.causal import roll_out
from cohortcast.neural.convolution import Leveled, TemporalConvolution, rolling_mean
from cohortcast.neural.losses import gaussian_loss, mean_and_deviation, wape
from cohortcast.neural.recurrent import Recurrent
from cohortcast.neural.sizes import resolve_depth

NETWORKS = {
    "tcn": partial(TemporalConvolution, 1, 1, 6, 3, 3),
    "gaussian tcn": partial(TemporalConvolution, 1, 2, 6, 2, 4),
    "leveled": partial(Leveled, 6, 3, 3, 4),
    "lstm": partial(Recurrent, 1, 2, 6, 2, 10),
}


def made(make):
    return build(make, np.random.default_rng(0)).double()


def noise(*shape, seed=0):
    return torch.from_numpy(np.random.default_rng(seed).normal(size=shape))


@pytest.mark.parametrize("name", NETWORKS)
def test_no_network_sees_the_future(name):
    network, inputs = made(NETWORKS[name]), noise(3, 40, 1)
    changed = inputs.clone()
    changed[:, -5:] += 10
    before, after = network(inputs), network(changed)
    assert torch.equal(before[:, :-5], after[:, :-5])
    assert (before[:, -5] != after[:, -5]).all()


def test_attention_sees_no_future():
    network = made(partial(Attention, 4, 2, 3))
    network.convolution.layers[-1].weight.data = noise(2, 4, 3)
    values = noise(3, network.context + 6)
    changed = values.clone()
    changed[:, -3:] += 10
    assert torch.equal(network(values)[:, :-3], network(changed)[:, :-3])
    assert (network(values)[:, -3] != network(changed)[:, -3]).all()


@pytest.mark.parametrize(("depth", "kernel"), [(1, 2), (4, 3), (6, 7)])
def test_the_receptive_field_is_the_papers(depth, kernel):
    stated = 1 + 2 * (kernel - 1) * 2 ** (depth - 1)
    network = made(partial(Leveled, 8, depth, kernel, 4))
    inputs = noise(4, stated + 9, 1).requires_grad_()
    network(inputs)[:, -1].sum().backward()
    assert network.context == stated
    assert (inputs.grad.abs().sum(dim=(0, 2)) > 0).tolist() == [False] * 9 + [True] * stated


def test_the_usual_depth_is_the_least_that_sees_the_context():
    assert [resolve_depth(None, 7, context) for context in (1, 13, 14, 193)] == [1, 1, 2, 5]
    with pytest.raises(InputError, match="Lower depth"):
        resolve_depth(30, 7, 1)


@given(st.integers(1, 4), st.integers(2, 4), st.integers(1, 40), st.booleans())
def test_reused_activations_equal_rerunning_the_window(depth, kernel, h, leveled):
    plain = partial(TemporalConvolution, 3, 1, 5, depth, kernel)
    network = made(partial(Leveled, 5, depth, kernel, 2) if leveled else plain)
    context = network.context
    path, covariates = noise(2, context), noise(2, context + h, 0 if leveled else 2, seed=1)
    fast = roll_out(network, path, covariates)[:, 0]
    for step in range(h):
        window = [path[:, -context:, None], covariates[:, step + 1 : step + 1 + context]]
        path = torch.cat([path, network(torch.cat(window, dim=2))[:, -1]], dim=1)
    torch.testing.assert_close(fast, path[:, context:], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("name", ["gaussian tcn", "lstm"])
def test_each_sampled_path_feeds_on_its_own_draws(name):
    network = made(NETWORKS[name])
    past, shocks = noise(2, network.context), noise(2, 3, 4, seed=1)
    paths = roll_out(network, past, noise(2, network.context + 4, 0), shocks)
    for index in range(3):
        path = past
        for step in range(4):
            mean, deviation = mean_and_deviation(network(path[..., None])[:, -1])
            path = torch.cat([path, (mean + deviation * shocks[:, index, step])[:, None]], dim=1)
        torch.testing.assert_close(paths[:, index], path[:, -4:])


def test_the_leveled_network_is_the_same_in_any_unit():
    network, inputs = made(NETWORKS["leveled"]), noise(3, 30, 1)
    torch.testing.assert_close(network(inputs * 1e6), network(inputs) * 1e6)


def test_the_level_learns_only_from_the_rolling_mean():
    network = made(NETWORKS["leveled"])
    inputs, targets = noise(2, network.context + 9, 1), noise(2, 10, seed=1)
    observed, weights = torch.ones(2, 10, dtype=torch.bool), list(network.level.parameters())
    whole = torch.autograd.grad(network.loss(inputs, targets, observed), weights)
    means = torch.stack([targets[:, at : at + 4].mean(dim=1) for at in range(7)], dim=1)
    own = (network.level(inputs)[:, :7, 0] - means).abs().sum() / means.abs().sum()
    torch.testing.assert_close(whole, torch.autograd.grad(own, weights))


def test_the_rolling_mean_skips_gaps():
    values = torch.tensor([[1.0, 99.0, 99.0, 5.0, 7.0]])
    means, usable = rolling_mean(values, values < 99, 2)
    assert usable.tolist() == [[True, False, True, True, False]]
    assert means[usable].tolist() == [1, 5, 6]


def test_losses_match_their_definitions_on_the_observed_targets():
    outputs, actual, observed = noise(4, 6, 2), noise(4, 6, seed=1), noise(4, 6, seed=2) > 0
    errors = (outputs[..., 0] - actual)[observed].abs().sum() / actual[observed].abs().sum()
    torch.testing.assert_close(wape(outputs[..., 0], actual, observed), errors)
    density = torch.distributions.Normal(*mean_and_deviation(outputs)).log_prob(actual)
    torch.testing.assert_close(gaussian_loss(outputs, actual, observed), -density[observed].mean())
    assert wape(actual, actual * 0, observed & False) == 0
