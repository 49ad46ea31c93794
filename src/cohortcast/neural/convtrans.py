"""ConvTrans (Li et al., 2019) as MixSeq states it: a causal convolution, then causal attention.

Every module holds `copies` independent networks and runs them as one batched computation, on
tensors of shape (copies, batch, steps, features). A lone network is one copy.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from cohortcast._runtime.errors import InputError
from cohortcast.neural.causal import CausalNetwork, State
from cohortcast.neural.schedule import check_amount

KERNEL = 3
HEADS = 2
# Scores must reach several units to single out a lag, and Adam moves all weights at one pace.
_LAG_GAIN = 8.0


class StackedLinear(nn.Module):
    """One affine map per copy. Inputs with a single copy are shared by all."""

    def __init__(self, copies: int, inputs: int, outputs: int) -> None:
        super().__init__()
        bound = inputs**-0.5
        self.weight = nn.Parameter(torch.empty(copies, inputs, outputs).uniform_(-bound, bound))
        self.bias = nn.Parameter(torch.zeros(copies, 1, outputs))

    def forward(self, inputs: Tensor) -> Tensor:
        rows = inputs.flatten(1, -2).expand(len(self.weight), -1, -1)
        return torch.baddbmm(self.bias, rows, self.weight).unflatten(1, inputs.shape[1:-1])


class ConvTransEncoder(nn.Module):
    """Equation 2 with one layer and residual connections. Step `t` reads only steps up to `t`."""

    def __init__(self, copies: int, channels: int, width: int, dropout: float) -> None:
        super().__init__()
        if check_amount("dropout", dropout, zero=True) >= 1:
            raise InputError(f"dropout must be a share below 1, such as 0.1, not {dropout!r}.")
        inner = HEADS * max(1, width // HEADS)
        self.convolution = StackedLinear(copies, KERNEL * channels, width)
        self.attention = StackedLinear(copies, width, 3 * inner)
        self.merge = StackedLinear(copies, inner, width)
        self.expand = StackedLinear(copies, width, width)
        self.contract = StackedLinear(copies, width, width)
        self.dropout = dropout
        self.generator = torch.Generator().manual_seed(int(torch.randint(2**62, ())))

    def forward(self, inputs: Tensor) -> Tensor:
        """(batch, steps, channels) to (copies, batch, steps, width)."""
        embedded = self.embed(inputs)
        queries, keys, values = self.project(embedded)
        attended = functional.scaled_dot_product_attention(queries, keys, values, is_causal=True)
        return self.refine(embedded, attended)

    def embed(self, inputs: Tensor) -> Tensor:
        """The causal convolution."""
        recent = functional.pad(inputs, (0, 0, KERNEL - 1, 0)).unfold(1, KERNEL, 1)
        return self.convolution(recent.flatten(2)[None])

    def project(self, embedded: Tensor) -> tuple[Tensor, ...]:
        """Queries, keys and values, each (copies * batch, heads, steps, size)."""
        joined = self.attention(embedded).flatten(0, 1).unflatten(-1, (3 * HEADS, -1))
        return joined.transpose(1, 2).split(HEADS, dim=1)

    def refine(self, embedded: Tensor, attended: Tensor) -> Tensor:
        """Merge the heads and apply the perceptron."""
        attended = attended.transpose(1, 2).reshape(*embedded.shape[:3], -1)
        hidden = embedded + self._drop(self.merge(attended))
        return hidden + self.contract(self.expand(hidden).relu())

    def _drop(self, features: Tensor) -> Tensor:
        """One mask for the whole batch: it is far cheaper, and it treats all series alike."""
        if not self.training or not self.dropout:
            return features
        draws = torch.rand(features[:, :1].shape, generator=self.generator, device="cpu")
        return features * ((draws >= self.dropout).to(features) / (1 - self.dropout))


class ConvTransNetwork(CausalNetwork):
    """One ConvTrans that forecasts. It attends to the last `context` steps.

    Each head adds a learned score for each lag. That stands in for an embedding of positions, and
    lets a forecast move on without recomputing the past.
    """

    def __init__(self, inputs: int, outputs: int, width: int, context: int, dropout: float) -> None:
        super().__init__()
        self.reach, self.context, self.footprint = context, context + KERNEL - 1, 4 * width
        self.encoder = ConvTransEncoder(1, inputs, width, dropout)
        self.lag_scores = nn.Parameter(torch.zeros(HEADS, context))  # The longest lag is first.
        self.head = nn.Sequential(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, outputs))

    def forward(self, inputs: Tensor) -> Tensor:
        embedded = self.encoder.embed(inputs)[:, :, KERNEL - 1 :]
        queries, keys, values = self.encoder.project(embedded)
        first = self.reach - 1
        scores = queries[:, :, first:] * queries.shape[3] ** -0.5 @ keys.mT
        attended = (scores + self._band(scores.shape[2])).softmax(3) @ values
        return self.head(self.encoder.refine(embedded[:, :, first:], attended)[0])

    def start(self, inputs: Tensor) -> tuple[Tensor, State]:
        _, keys, values = self.encoder.project(self.encoder.embed(inputs)[:, :, KERNEL - 1 :])
        rings = [part.mT.contiguous() for part in (keys, values)]
        return self(inputs)[:, -1], [inputs[:, 1 - KERNEL :], *rings]

    def step(self, inputs: Tensor, state: State, index: int) -> Tensor:
        recent = torch.cat([state[0], inputs[:, None]], dim=1)
        state[0], keys, values = recent[:, 1:], state[1], state[2]
        embedded = self.encoder.convolution(recent.mT.flatten(1)[None, :, None])
        query, key, value = self.encoder.project(embedded)
        oldest = index % self.reach
        keys[..., oldest], values[..., oldest] = key[:, :, 0], value[:, :, 0]
        scores = query * query.shape[3] ** -0.5 @ keys
        scores += _LAG_GAIN * self.lag_scores.roll(oldest + 1, dims=1)[:, None]
        attended = scores.softmax(3) @ values.mT
        return self.head(self.encoder.refine(embedded, attended)[0, :, 0])

    def _band(self, count: int) -> Tensor:
        """(heads, queries, keys) scores of the lags, and minus infinity outside the context."""
        padded = functional.pad(_LAG_GAIN * self.lag_scores, (count - 1,) * 2, value=-torch.inf)
        return padded.unfold(1, count + self.reach - 1, 1).flip(1)
