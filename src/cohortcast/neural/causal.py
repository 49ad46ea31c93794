"""What every one-step-ahead network offers, and the recursion that forecasts with it."""

import torch
from torch import Tensor, nn

from cohortcast.neural.losses import gaussian_loss, mean_and_deviation, wape

# Tensors with the batch first.
State = list[Tensor]


class CausalNetwork(nn.Module):
    """Predicts each next value from the `context` values before it.

    Input channel 0 is the series, and the others are the covariates of the step to be predicted.
    `forward` maps (batch, time, channels) to (batch, at least time - context + 1, outputs), aligned
    at the end. One output is the value; two are a Gaussian, as in `mean_and_deviation`.

    A subclass needs only `forward`. One that can reuse its activations overrides `start` and
    `step`, which here rerun the window.
    """

    context: int
    # About how many floats one row of a forecast holds for each step of context.
    footprint = 64

    def start(self, inputs: Tensor) -> tuple[Tensor, State]:
        """The (batch, outputs) after (batch, context, channels) inputs, and the state to go on."""
        return self(inputs)[:, -1], [inputs]

    def step(self, inputs: Tensor, state: State, index: int) -> Tensor:
        """The outputs after the `index`th further (batch, channels) input. Updates `state`."""
        state[0] = torch.cat([state[0][:, 1:], inputs[:, None]], dim=1)
        return self(state[0])[:, -1]

    def loss(self, inputs: Tensor, targets: Tensor, observed: Tensor) -> Tensor:
        """The training loss on the (batch, span) values that follow the last `span` inputs."""
        outputs = self(inputs)[:, -targets.shape[1] :]
        if outputs.shape[2] == 2:
            return gaussian_loss(outputs, targets, observed)
        return wape(outputs[..., 0], targets, observed)


@torch.no_grad()
def roll_out(
    network: CausalNetwork, past: Tensor, covariates: Tensor, noise: Tensor | None = None
) -> Tensor:
    """(batch, paths, h) futures of the (batch, context) `past`, each value fed back as an input.

    `covariates` is (batch, context + h, features), dated like the past and the future. Standard
    normal `noise` of (batch, paths, h) draws from a Gaussian network; without it there is one path,
    that of the mean.
    """
    batch, context = past.shape
    h, paths = covariates.shape[1] - context, 1 if noise is None else noise.shape[1]
    outputs, state = network.start(torch.cat([past[..., None], covariates[:, 1 : context + 1]], 2))
    ahead = covariates[:, context:]
    if paths > 1:
        outputs, ahead, *state = (x.repeat_interleave(paths, 0) for x in (outputs, ahead, *state))
    future = past.new_empty(batch * paths, h)
    for index in range(h):
        future[:, index] = outputs[:, 0]
        if noise is not None:
            future[:, index] += mean_and_deviation(outputs)[1] * noise[:, :, index].reshape(-1)
        if index + 1 < h:
            inputs = torch.cat([future[:, index, None], ahead[:, index + 1]], dim=1)
            outputs = network.step(inputs, state, index)
    return future.view(batch, paths, h)
