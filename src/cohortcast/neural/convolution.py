"""Temporal convolutions and the leveled network: section 4 of DeepGLO (Sen et al., 2019)."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from cohortcast.neural.causal import CausalNetwork, State
from cohortcast.neural.losses import wape
from cohortcast.neural.sizes import look_back


class CausalConvolution(nn.Conv1d):
    """An unpadded convolution on (batch, time, channels), whose output is `reach` steps shorter."""

    @property
    def reach(self) -> int:
        return (self.kernel_size[0] - 1) * self.dilation[0]

    def forward(self, inputs: Tensor) -> Tensor:
        # As an image one pixel high with the channels last, no copy is made and CPUs are faster.
        image, kernel = inputs[:, None].permute(0, 3, 1, 2), self.weight[:, :, None]
        outputs = functional.conv2d(image, kernel, self.bias, dilation=(1, self.dilation[0]))
        return outputs.permute(0, 2, 3, 1)[:, 0]

    def step(self, inputs: Tensor, ring: Tensor, index: int) -> Tensor:
        """One output from one input and the `reach` before it, the oldest at `index % reach`."""
        earlier = [
            ring[:, (index + at) % self.reach] for at in range(0, self.reach, *self.dilation)
        ]
        taps = torch.cat([*earlier, inputs], dim=1)
        ring[:, index % self.reach] = inputs
        return functional.linear(taps, self.weight.transpose(1, 2).flatten(1), self.bias)


class TemporalConvolution(CausalNetwork):
    """A convolution that widens the input, then `depth` layers of dilation 1, 2, 4, ...

    All but the last of those are residual and rectified. `context` is the paper's look-back.
    """

    def __init__(
        self, inputs: int, outputs: int, width: int, depth: int, kernel_size: int, bias: bool = True
    ) -> None:
        super().__init__()
        self.context, self.footprint = look_back(depth, kernel_size), 4 * width
        sizes = [inputs, *[width] * depth, outputs]
        dilations = [1, *(2**layer for layer in range(depth))]
        self.layers = nn.ModuleList(
            CausalConvolution(sizes[at], sizes[at + 1], kernel_size, dilation=dilation, bias=bias)
            for at, dilation in enumerate(dilations)
        )

    def forward(self, inputs: Tensor, rings: State | None = None) -> Tensor:
        """If given `rings`, appends each layer's last inputs, from which `step` goes on."""
        for at, layer in enumerate(self.layers):
            outputs = layer(inputs)
            lost = inputs.shape[1] - outputs.shape[1]
            if rings is not None:
                rings.append(inputs[:, -lost:].clone())
            inputs = self._join(at, inputs[:, lost:], outputs)
        return inputs

    def start(self, inputs: Tensor) -> tuple[Tensor, State]:
        rings: State = []
        return self(inputs, rings)[:, -1], rings

    def step(self, inputs: Tensor, state: State, index: int) -> Tensor:
        for at, (layer, ring) in enumerate(zip(self.layers, state, strict=True)):
            inputs = self._join(at, inputs, CausalConvolution.step(layer, inputs, ring, index))  # type: ignore[arg-type]
        return inputs

    def _join(self, at: int, inputs: Tensor, outputs: Tensor) -> Tensor:
        return inputs + outputs.relu() if 0 < at < len(self.layers) - 1 else outputs


class Leveled(CausalNetwork):
    """Equations 2 to 4: `level` predicts the mean of the next `window` values, `residual` the rest.

    Neither has biases, so multiplying a series by any positive number multiplies its forecast.
    """

    def __init__(self, width: int, depth: int, kernel_size: int, window: int) -> None:
        super().__init__()
        self.level = TemporalConvolution(1, 1, width, depth, kernel_size, bias=False)
        self.residual = TemporalConvolution(1, 1, width, depth, kernel_size, bias=False)
        self.context, self.footprint, self.window = self.level.context, 6 * width, window

    def forward(self, inputs: Tensor) -> Tensor:
        return self.level(inputs) + self.residual(inputs)

    def start(self, inputs: Tensor) -> tuple[Tensor, State]:
        (level, first), (residual, second) = self.level.start(inputs), self.residual.start(inputs)
        return level + residual, first + second

    def step(self, inputs: Tensor, state: State, index: int) -> Tensor:
        half = len(state) // 2
        level = self.level.step(inputs, state[:half], index)
        return level + self.residual.step(inputs, state[half:], index)

    def loss(self, inputs: Tensor, targets: Tensor, observed: Tensor) -> Tensor:
        """Algorithm 1. The second term holds the level fixed, so each network has its own loss."""
        level, residual = self.level(inputs)[..., 0], self.residual(inputs)[..., 0]
        means, complete = rolling_mean(targets, observed, self.window)
        return wape(level, means, complete) + wape(level.detach() + residual, targets, observed)


def rolling_mean(values: Tensor, observed: Tensor, window: int) -> tuple[Tensor, Tensor]:
    """The mean of the observed among each (batch, span) value and the `window - 1` after it.

    Also returns where it is a target: the window lies within the span and holds an observation.
    """
    span = values.shape[1]
    window = min(window, span)
    both = torch.stack([values * observed, observed.to(values.dtype)])
    totals, counts = functional.pad(both.unfold(2, window, 1).sum(3), (0, window - 1))
    return totals / counts.clamp(min=1), counts > 0
