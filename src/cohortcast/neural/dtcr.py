"""DTCR's autoencoder and its three losses (Ma et al., 2019)."""

from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from cohortcast.neural.autoregressive import chunks
from cohortcast.neural.backend import array_of, fair_threads, tensor_for

_DILATIONS = (1, 4, 16)
_SHUFFLED_SHARE = 0.2
_CLASSIFIER_WIDTH = 128


class DilatedEncoder(nn.Module):
    """Three GRU layers. One of dilation `d` links each step to that `d` steps earlier."""

    def __init__(self, width: int) -> None:
        super().__init__()
        sizes = (1, 2 * width, width, width)
        self.layers = nn.ModuleList(nn.GRU(*pair, batch_first=True) for pair in pairwise(sizes))

    def forward(self, values: Tensor) -> Tensor:
        """(batch, 4 * width): every layer's last state on (batch, steps) values."""
        hidden, last = values[..., None], []
        for layer, dilation in zip(self.layers, _DILATIONS, strict=True):
            hidden = dilated(layer, hidden, dilation)
            last.append(hidden[:, -1])
        return torch.cat(last, dim=1)


def dilated(layer: nn.Module, inputs: Tensor, dilation: int) -> Tensor:
    """Run a recurrent layer over each of the `dilation` interleaved subsequences at once."""
    batch, steps, _ = inputs.shape
    padded = functional.pad(inputs, (0, 0, 0, -steps % dilation))
    apart = padded.unflatten(1, (-1, dilation)).transpose(1, 2).flatten(0, 1)
    return layer(apart)[0].unflatten(0, (batch, dilation)).transpose(1, 2).flatten(1, 2)[:, :steps]


class Autoencoder(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.forwards, self.backwards = DilatedEncoder(width), DilatedEncoder(width)
        self.decoder, self.output = nn.GRU(1, 8 * width, batch_first=True), nn.Linear(8 * width, 1)
        self.classifier = nn.Sequential(
            nn.Linear(8 * width, _CLASSIFIER_WIDTH), nn.ReLU(), nn.Linear(_CLASSIFIER_WIDTH, 1)
        )

    def forward(self, values: Tensor) -> Tensor:
        """(batch, 8 * width) representations."""
        return torch.cat([self.forwards(values), self.backwards(values.flip(1))], dim=1)

    def loss(
        self, real: Tensor, fake: Tensor, observed: Tensor, count: int, weight: float
    ) -> Tensor:
        """Reconstruction, telling real from fake, and k-means with `count` centres."""
        codes = self(torch.cat([real, fake]))
        real_codes = codes[: len(real)]
        decoded = self.output(self.decoder(torch.zeros_like(real)[..., None], real_codes[None])[0])
        misses = (decoded[..., 0] - real) ** 2
        reconstruction = (misses * observed).sum() / observed.sum().clamp(min=1)
        is_real = (torch.arange(len(codes)) < len(real)).to(codes)
        telling = functional.binary_cross_entropy_with_logits(self.classifier(codes)[:, 0], is_real)
        return reconstruction + telling + weight / 2 * relaxed_kmeans(real_codes, count)


def relaxed_kmeans(codes: Tensor, count: int) -> Tensor:
    """The spectral relaxation of the k-means loss: what the top singular vectors leave over."""
    indicators = torch.linalg.svd(codes.detach(), full_matrices=False).U[:, :count]
    return codes.square().sum() - (indicators.T @ codes).square().sum()


def fakes_of(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(batch, steps) copies with a fifth of each one's steps shuffled."""
    count = int(_SHUFFLED_SHARE * values.shape[1])
    chosen = rng.random(values.shape).argsort(axis=1)[:, :count]
    fakes, moved = values.copy(), np.take_along_axis(values, np.roll(chosen, 1, axis=1), axis=1)
    np.put_along_axis(fakes, chosen, moved, axis=1)
    return fakes


@torch.no_grad()
def encode(network: Autoencoder, values: np.ndarray) -> np.ndarray:
    parts = chunks(len(values), values.shape[1] * network.decoder.hidden_size)
    with fair_threads():
        return np.concatenate([array_of(network(tensor_for(network, values[at]))) for at in parts])
