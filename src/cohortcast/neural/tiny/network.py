"""Two small residual networks: one reads an origin, and one each step from it.

`forward` and `loss` run on NumPy arrays and on torch tensors, so pretraining and forecasting share
them. `gradients` is their derivative by hand, for adapting without torch.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cohortcast.neural.tiny.features import Features

PROBABILITIES = (0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
MEDIAN = PROBABILITIES.index(0.5)
_LEVELS = np.array(PROBABILITIES, np.float32)
_GAPS = len(PROBABILITIES) - 1
_BLOCKS = ("1", "2")
_MOST_TREND = 1.5
_LOG_GAPS = (-9.0, 9.0)
# (gaps, quantiles): a quantile is the median, plus or minus the gaps on the way to it.
_gap, _quantile = np.ogrid[:_GAPS, : len(PROBABILITIES)]
_LADDER = np.float32((_gap < _quantile) * 1.0 - (_gap < MEDIAN))

Weights = Mapping[str, Any]


class Pass(NamedTuple):
    """The (n, k, quantiles) result of `forward`, and what `gradients` needs of the way there."""

    quantiles: Any
    origin_layers: list[Any]
    step_layers: list[Any]
    mix: Any
    mixed: Any
    shares: Any
    gaps: Any


def initial_weights(
    example: Features, origin_width: int, step_width: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """A network that mixes all candidates equally, with hardly any trend."""
    candidates, trends = example.candidates.shape[2], example.trends.shape[2]
    outputs = candidates + trends + _GAPS + 1
    shapes = {
        "origin.in": (example.of_origin.shape[1], origin_width),
        **{f"origin.{block}": (origin_width, origin_width) for block in _BLOCKS},
        "origin.to_step": (origin_width, step_width),
        "origin.out": (origin_width, outputs),
        "step.in": (example.of_step.shape[2], step_width),
        **{f"step.{block}": (step_width, step_width) for block in _BLOCKS},
        "step.out": (step_width, outputs),
    }
    weights = {}
    for name, (rows, columns) in shapes.items():
        size = 0.0 if name.endswith("out") else 0.7 / np.sqrt(rows)
        weights[name] = rng.normal(0, size, (rows, columns)).astype(np.float32)
        if name.startswith("origin") or name[-1] in _BLOCKS:
            weights[f"{name}.bias"] = np.zeros(columns, np.float32)
    weights["origin.out.bias"][candidates : candidates + trends] = -3
    weights["origin.out.bias"][candidates + trends : -1] = -0.5
    return weights


def forward(weights: Weights, features: Features, xp: Any = np) -> Pass:
    """`xp` is NumPy or torch, to suit the arrays."""
    n, k, candidates = features.candidates.shape
    trends = features.trends.shape[2]

    def dense(inputs: Any, name: str) -> Any:
        return inputs @ weights[name] + weights[f"{name}.bias"]

    def relu(inputs: Any) -> Any:
        return np.maximum(inputs, 0, out=inputs) if xp is np else inputs.relu_()

    def tower(first: Any, name: str) -> list[Any]:
        layers = [relu(first)]
        for block in _BLOCKS:
            layers.append(layers[-1] + relu(dense(layers[-1], f"{name}.{block}")))
        return layers

    origin = tower(dense(features.of_origin, "origin.in"), "origin")
    own = (features.of_step.reshape(n * k, -1) @ weights["step.in"]).reshape(n, k, -1)
    step = tower((own + dense(origin[-1], "origin.to_step")[:, None]).reshape(n * k, -1), "step")
    outputs = (step[-1] @ weights["step.out"]).reshape(n, k, -1)
    outputs = outputs + dense(origin[-1], "origin.out")[:, None]

    sizes = [candidates, trends, _GAPS, 1]
    parts = np.split(outputs, np.cumsum(sizes)[:-1], 2) if xp is np else outputs.split(sizes, 2)
    logits, trend_logits, log_gaps, log_width = parts
    if xp is np:
        mix = np.exp(logits - logits.max(axis=2, keepdims=True))
        mix /= mix.sum(axis=2, keepdims=True)
    else:
        mix = xp.softmax(logits, 2)
    mixed = (mix * features.candidates).sum(2)[..., None]
    shares = _MOST_TREND / 2 * (1 + xp.tanh(trend_logits / 2))
    median = mixed + (shares * features.trends).sum(2)[..., None]
    gaps = xp.exp(xp.clip(log_gaps + log_width, *_LOG_GAPS))
    ladder = _LADDER if xp is np else gaps.new_tensor(_LADDER)
    return Pass(median + gaps @ ladder, origin, step, mix, mixed, shares, gaps)


def importance(quantiles: Any, observed: Any) -> Any:
    """(n, k, 1) weights that make easy and hard origins count alike. They read no target."""
    width = (quantiles[..., -3] - quantiles[..., 2]).mean(1)[:, None]
    return (observed / (width / 2.5 + 0.1) ** 0.9)[..., None]


def loss(quantiles: Any, targets: Any, weights: Any, xp: Any = np) -> Any:
    """The weighted pinball loss of (n, k) targets."""
    levels = _LEVELS if xp is np else quantiles.new_tensor(_LEVELS)
    excess = targets[..., None] - quantiles
    return (weights * xp.maximum(levels * excess, (levels - 1) * excess)).mean()


def gradients(
    weights: Weights, features: Features, targets: np.ndarray, observed: np.ndarray
) -> dict[str, np.ndarray]:
    """Of `loss`, with the `importance` held fixed."""
    run, (n, k) = forward(weights, features), targets.shape
    slopes = (targets[..., None] < run.quantiles) - _LEVELS
    slopes *= importance(run.quantiles, observed) / slopes.size
    of_median = slopes.sum(axis=2, keepdims=True)
    unclipped = (run.gaps > np.exp(_LOG_GAPS[0]) * 1.001) & (
        run.gaps < np.exp(_LOG_GAPS[1]) * 0.999
    )
    of_gaps = slopes @ _LADDER.T * run.gaps * unclipped
    of_outputs = [
        of_median * run.mix * (features.candidates - run.mixed),
        of_median * features.trends * run.shares * (1 - run.shares / _MOST_TREND),
        of_gaps,
        of_gaps.sum(axis=2, keepdims=True),
    ]
    outputs, found = np.concatenate(of_outputs, axis=2), {}

    def through(name: str, inputs: np.ndarray, slope: np.ndarray) -> np.ndarray:
        found[name] = inputs.T @ slope
        if f"{name}.bias" in weights:
            found[f"{name}.bias"] = slope.sum(axis=0)
        return slope if name.endswith(".in") else slope @ weights[name].T

    def down(name: str, layers: list[np.ndarray], slope: np.ndarray) -> np.ndarray:
        for at, block in reversed(list(enumerate(_BLOCKS))):
            active = layers[at + 1] > layers[at]
            slope = slope + through(f"{name}.{block}", layers[at], slope * active)
        return slope * (layers[0] > 0)

    step = through("step.out", run.step_layers[-1], outputs.reshape(n * k, -1))
    step = down("step", run.step_layers, step)
    through("step.in", features.of_step.reshape(n * k, -1), step)
    origin = through("origin.out", run.origin_layers[-1], outputs.sum(axis=1))
    origin += through("origin.to_step", run.origin_layers[-1], step.reshape(n, k, -1).sum(axis=1))
    through("origin.in", features.of_origin, down("origin", run.origin_layers, origin))
    return found
