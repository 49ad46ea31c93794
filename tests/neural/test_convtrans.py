from functools import partial

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch.nn import functional

import cohortcast as cc
from cohortcast.forecast import ConvTrans
from cohortcast.neural.backend import build
from cohortcast.neural.convtrans import ConvTransEncoder, ConvTransNetwork


def made(kind, *sizes):
    return build(partial(kind, *sizes), np.random.default_rng(0)).double().eval()


def noise(*shape):
    return torch.tensor(np.random.default_rng(1).normal(size=shape))


def forecaster(context):
    network = made(ConvTransNetwork, 2, 2, 6, context, 0.1).requires_grad_(False)
    network.lag_scores.copy_(noise(2, context) / 8)
    return network


@given(st.integers(0, 11))
def test_attention_is_causal(step):
    encoder, inputs = made(ConvTransEncoder, 3, 2, 8, 0.1), noise(4, 12, 2)
    changed = inputs.clone()
    changed[:, step] += 1
    moved = (encoder(changed) - encoder(inputs)).abs().amax(dim=(0, 1, 3))
    assert (moved[:step] == 0).all()
    assert (moved[step:] > 0).all()


def test_each_copy_equals_torchs_own_layers():
    encoder, inputs = made(ConvTransEncoder, 3, 2, 8, 0.0).requires_grad_(False), noise(4, 9, 2)
    attention = torch.nn.MultiheadAttention(8, 2, bias=False, batch_first=True, dtype=torch.double)
    future = torch.ones(9, 9, dtype=torch.bool).triu(1)
    for copy, batched in enumerate(encoder(inputs)):
        kernel = encoder.convolution.weight[copy].T.reshape(8, 2, 3)
        hidden = functional.conv1d(functional.pad(inputs.mT, (2, 0)), kernel).mT
        attention.in_proj_weight.data = encoder.attention.weight[copy].T
        attention.out_proj.weight.data = encoder.merge.weight[copy].T
        hidden = hidden + attention(hidden, hidden, hidden, attn_mask=future)[0]
        hidden += (hidden @ encoder.expand.weight[copy]).relu() @ encoder.contract.weight[copy]
        torch.testing.assert_close(batched, hidden)


@given(st.integers(1, 6), st.integers(0, 19))
def test_the_forecaster_reads_its_context_and_no_more(context, step):
    network, inputs = forecaster(context), noise(8, 20, 2)
    changed = inputs.clone()
    changed[:, step] += 1
    moved = (network(changed) - network(inputs)).abs().amax(dim=(0, 2)) > 0
    last_read = np.arange(network.context - 1, 20)
    assert moved.tolist() == ((step <= last_read) & (last_read < step + network.context)).tolist()


@given(st.integers(1, 6))
def test_stepping_equals_rerunning_the_window(context):
    network, inputs = forecaster(context), noise(3, 20, 2)
    first, state = network.start(inputs[:, : network.context])
    later = [network.step(x, state, at) for at, x in enumerate(inputs.unbind(1)[network.context :])]
    torch.testing.assert_close(torch.stack([first, *later], dim=1), network(inputs))


def test_dropout_acts_in_training_alone_and_follows_the_seed():
    inputs = noise(2, 9, 1)
    first, second = (made(ConvTransEncoder, 2, 1, 8, 0.5) for _ in range(2))
    settled = first(inputs)
    assert torch.equal(first(inputs), settled)
    dropped = first.train()(inputs)
    assert torch.equal(second.train()(inputs), dropped)
    assert not torch.equal(dropped, settled)


def test_learns_a_cycle_and_its_noise():
    cycle = np.array([3.0, 0.0, 1.0, -2.0, 0.0])
    values = np.tile(cycle, 60) + np.random.default_rng(0).normal(0, 0.3, (4, 300))
    model = ConvTrans(context=10, batch_size=8, max_epochs=12).fit(values, h=5)
    assert np.abs(model.predict()["convtrans"] - np.tile(cycle, 4)).mean() < 0.25
    assert model.sample(1, n_paths=200).std(axis=1).mean() == pytest.approx(0.3, rel=0.4)


@pytest.mark.parametrize("dropout", [1.0, -0.1, "much"])
def test_refuses_a_dropout_that_is_no_share(dropout):
    with pytest.raises(cc.InputError, match="dropout"):
        ConvTrans(dropout=dropout).fit(np.ones((1, 20)))
