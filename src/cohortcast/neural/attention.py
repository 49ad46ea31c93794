"""The network that weighs global against local forecasts: Algorithm 4 of DeepGLO."""

import numpy as np
import torch
from torch import Tensor, nn

from cohortcast.neural.autoregressive import Plan, chunks
from cohortcast.neural.backend import array_of, fair_threads, tensor_for
from cohortcast.neural.convolution import TemporalConvolution
from cohortcast.neural.losses import wape
from cohortcast.neural.training import Curves, train

_SHARES = np.linspace(0, 1, 21)
# The convolution corrects a constant blend, by small steps.
_GAIN = 0.1


class Attention(nn.Module):
    """Maps (batch, context + h - 1) values to the (batch, h, 2) global and local weights."""

    blend: Tensor

    def __init__(self, width: int, depth: int, kernel_size: int) -> None:
        super().__init__()
        self.convolution = TemporalConvolution(1, 2, width, depth, kernel_size)
        self.context = self.convolution.context
        self.register_buffer("blend", torch.tensor([0.5, 0.5]))
        for parameter in self.convolution.layers[-1].parameters():
            nn.init.zeros_(parameter)

    def forward(self, values: Tensor) -> Tensor:
        # The weights follow the shape of a series, whatever its size or its spikes.
        size = values[:, : self.context].abs().mean(dim=1, keepdim=True)
        shape = torch.asinh(values / torch.where(size > 0, size, 1.0))
        return self.blend + _GAIN * self.convolution(shape[..., None])


def fit_attention(
    network: Attention,
    values: np.ndarray,
    parts: np.ndarray,
    actual: np.ndarray,
    late: np.ndarray,
    plan: Plan,
    rng: np.random.Generator,
) -> Curves:
    """Learn to mix the (examples, h, 2) forecasts `parts` into `actual`, which is NaN in gaps.

    Training starts from the best constant blend, and the examples marked `late` stop it early.
    """
    observed, actual = ~np.isnan(actual), np.nan_to_num(actual)
    errors = [np.abs(parts @ [share, 1 - share] - actual).sum(where=observed) for share in _SHARES]
    share = float(_SHARES[np.argmin(errors)])
    network.blend.copy_(torch.tensor([share, 1 - share]))
    early = np.flatnonzero(~late)
    if not len(early) or not observed[late].any():
        return {}
    tensors = [tensor_for(network, array) for array in (values, parts, actual, observed)]

    def loss(examples: np.ndarray, epoch: int = 0) -> Tensor:
        inputs, forecasts, targets, mask = (tensor[examples] for tensor in tensors)
        return wape((network(inputs) * forecasts).sum(dim=2), targets, mask)

    def batches() -> list[np.ndarray]:
        count = -(-len(early) // (4 * plan.batch_size))
        return np.array_split(rng.permutation(early), count)[: plan.max_batches]

    held_out = np.flatnonzero(late)
    return train(network, batches, loss, plan.schedule, lambda: loss(held_out).item(), "attention")


def attend(network: Attention, values: np.ndarray) -> np.ndarray:
    """The (rows, h, 2) weights, in bounded memory."""
    runs = chunks(len(values), values.shape[1] * network.convolution.footprint)
    with fair_threads():
        return np.concatenate([array_of(network(tensor_for(network, values[at]))) for at in runs])
