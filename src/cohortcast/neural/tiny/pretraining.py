"""Trains the network on an endless supply of series, in rounds that each end in a checkpoint.

Matrices follow Muon (Jordan et al., 2024), which steps along the orthogonalised momentum. The
output layers and the biases follow Adam. Each round draws from its own seed, so a resumed run ends
with the same weights as an unbroken one.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch

from cohortcast._runtime.progress import progress
from cohortcast.neural.backend import fair_threads, find_device
from cohortcast.neural.tiny import network
from cohortcast.neural.tiny.features import Features, describe
from cohortcast.neural.tiny.history import History, Origins
from cohortcast.neural.tiny.storage import read_weights, write_weights

# random -> a series, its short and long cycle, and a usual horizon
Source = Callable[[np.random.Generator], tuple[np.ndarray, int, int, int]]

_WARM_UP = 100
_DECAYING = 0.7  # The last share of the steps, over which the rate falls to zero.
_ORIGINS_AT_ONCE = 512  # Their features stay in the cache.


@dataclass(frozen=True)
class Recipe:
    """A round draws `series` series, and takes `steps` steps of `batch` origins from them."""

    rounds: int
    steps: int = 100
    series: int = 3_000
    batch: int = 1_024
    targets: int = 6
    origin_width: int = 256
    step_width: int = 128
    learning_rate: float = 0.004
    weight_decay: float = 0.03
    seed: int = 0


def pretrain(
    source: Source, recipe: Recipe, checkpoint: Path | None = None, device: str = "auto"
) -> tuple[dict[str, np.ndarray], list[float]]:
    """The weights, and each round's typical error. It goes on from a checkpoint of this recipe."""
    place, (state, curve) = find_device(device), _start(source, recipe, checkpoint)
    tensors = {name: torch.tensor(array, device=place) for name, array in sorted(state.items())}
    weights = {name: own.requires_grad_() for name, own in tensors.items() if ":" not in name}
    with fair_threads():
        for number in progress(range(len(curve), recipe.rounds), "pretrain"):
            pool, total = _Pool(source, recipe, number), 0.0
            for step in range(number * recipe.steps, (number + 1) * recipe.steps):
                total += _backward(weights, pool, recipe.batch, place)
                _update(weights, tensors, step, recipe)
            curve.append(total / recipe.steps)
            state = {name: own.detach().cpu().numpy() for name, own in tensors.items()}
            if checkpoint:
                write_weights(checkpoint, state, {"recipe": asdict(recipe), "curve": curve})
    return {name: state[name] for name in weights}, curve


def _start(
    source: Source, recipe: Recipe, checkpoint: Path | None
) -> tuple[dict[str, np.ndarray], list[float]]:
    """The weights with the optimiser's moments, as `NAME:mean` and `NAME:square`, and the curve."""
    if checkpoint and checkpoint.exists():
        state, record = read_weights(checkpoint)
        if record.get("recipe") == asdict(recipe):
            return state, record["curve"]
    rng = np.random.default_rng(recipe.seed)
    example = _Pool(source, Recipe(1, series=1), 0).examples(1)[0]
    weights = network.initial_weights(example, recipe.origin_width, recipe.step_width, rng)
    moments = {f"{k}:{m}": np.zeros_like(v) for k, v in weights.items() for m in ("mean", "square")}
    return weights | moments, []


class _Pool:
    """One round's series."""

    def __init__(self, source: Source, recipe: Recipe, number: int) -> None:
        self.rng, self.targets = np.random.default_rng([recipe.seed, number, 1]), recipe.targets
        series, *facts = zip(*(source(self.rng) for _ in range(recipe.series)), strict=True)
        self.short, self.long, self.horizons = map(np.array, facts)
        self.offsets = np.cumsum([0, *map(len, series)])
        self.history = History.of(np.concatenate(series), self.offsets)

    def examples(self, count: int) -> tuple[Features, np.ndarray]:
        """Some origins lie just after a series' start, and some see only part of its past."""
        rng = self.rng
        series = rng.integers(len(self.short), size=count)
        starts, lengths = self.offsets[series], np.diff(self.offsets)[series]
        kind, share = rng.random((2, count))
        known = np.where(kind < 0.07, (lengths - 1) ** share, 1 + (lengths - 1) * share**0.7)
        known = known.astype(np.int64)
        kept = np.where(kind > 0.85, np.ceil(known ** rng.random(count) ** 0.5), known)
        reach = self.horizons[series] * rng.choice([0.15, 0.4, 0.7, 1, 1, 1, 2, 2, 3, 8], count)
        reach = np.minimum(np.ceil(reach), lengths - known)
        steps = (rng.random((count, self.targets)) * reach[:, None]).astype(np.int64)
        first = starts + known - kept.astype(np.int64)
        origins = Origins(first, starts + known, self.short[series], self.long[series], steps)
        features = describe(self.history, origins)
        return features, features.scaled(self.history.values[origins.targets])


def _backward(
    weights: dict[str, torch.Tensor], pool: _Pool, batch: int, device: torch.device
) -> float:
    """Leaves the gradients of one batch, and returns the geometric mean of its errors."""
    total, parts = 0.0, max(1, batch // _ORIGINS_AT_ONCE)
    for _ in range(parts):
        features, truth = pool.examples(batch // parts)
        *arrays, targets = _tensors([*vars(features).values(), truth], device)
        quantiles = network.forward(weights, Features(*arrays), torch).quantiles
        importance = network.importance(quantiles.detach(), torch.ones_like(targets))
        (network.loss(quantiles, targets, importance, torch) / parts).backward()
        misses = (quantiles.detach()[..., network.MEDIAN] - targets).abs()
        total += float(misses.mean(1).add(0.1).log().mean().exp()) / parts
    return total


def _tensors(arrays: Sequence[np.ndarray], device: torch.device) -> list[Any]:
    return [torch.as_tensor(array, device=device) for array in arrays]


@torch.no_grad()
def _update(
    weights: dict[str, torch.Tensor], state: dict[str, torch.Tensor], step: int, recipe: Recipe
) -> None:
    left = 1 - step / (recipe.rounds * recipe.steps)
    rate = recipe.learning_rate * min(1, (step + 1) / _WARM_UP, left / _DECAYING)
    # Normalised, so that a batch with an extreme candidate counts no more than any other.
    size = torch.nn.utils.clip_grad_norm_(list(weights.values()), torch.inf) + 1e-12
    for name, weight in weights.items():
        assert weight.grad is not None
        gradient, weight.grad = weight.grad / size, None
        mean = state[f"{name}:mean"].lerp_(gradient, 0.07)
        if weight.ndim == 2 and not name.endswith("out"):
            direction = _orthogonalised(mean.lerp(gradient, 0.07)) * 0.2 * max(weight.shape) ** 0.5
        else:
            square = state[f"{name}:square"].lerp_(gradient**2, 0.01)
            direction = mean / ((square / (1 - 0.99 ** (step + 1))).sqrt() + 1e-8)
        weight.mul_(1 - rate * recipe.weight_decay * (weight.ndim == 2)).sub_(direction, alpha=rate)


def _orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    """Its singular values brought near 1, by Newton-Schulz iteration."""
    tall = matrix.shape[0] > matrix.shape[1]
    x = (matrix.T if tall else matrix) / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return x.T if tall else x
