"""Trains MixSeq's mixture on windows of series, and reads whole series with its posterior."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from cohortcast.neural.autoregressive import chunks
from cohortcast.neural.backend import array_of, fair_threads, tensor_for
from cohortcast.neural.mixture import Mixture, Posterior, lower_bound, objective
from cohortcast.neural.schedule import Schedule
from cohortcast.neural.training import Curves, train
from cohortcast.neural.windows import Cut, Windows

Batch = tuple[np.ndarray, Cut]

# The paper lowers alpha by exp(-0.03 n) over 100 epochs.
_ANNEALING = 3.0
_TAUGHT_SHARE = 0.25
# Even a small panel needs some hundreds of steps.
_POINTS_FOR_A_BATCH = 200
_SCORED_BATCHES = 8
_FLOATS_PER_STEP = 256


@dataclass(frozen=True)
class MixturePlan:
    """An epoch has at most `max_batches` batches of `batch_size` windows of `window` points."""

    schedule: Schedule
    window: int
    batch_size: int
    max_batches: int | None
    alpha_start: float
    alpha_end: float
    penalty: float

    def alpha_at(self, epoch: int) -> float:
        annealed = self.alpha_start * math.exp(-_ANNEALING * epoch / self.schedule.max_epochs)
        return max(self.alpha_end, annealed)

    def batches_for(self, points: int) -> int:
        one_pass = -(-points // (self.window * self.batch_size))
        count = max(one_pass, min(25, points // _POINTS_FOR_A_BATCH))
        return min(count, self.max_batches or count)


def fit_mixture(
    mixture: Mixture,
    windows: Windows,
    plan: MixturePlan,
    first_labels: np.ndarray | None,
    rng: np.random.Generator,
) -> Curves:
    """Maximise equation 10. For the first epochs, `first_labels` stand in for the posterior."""

    def loss(batch: Batch, epoch: int) -> Tensor:
        series, cut = batch
        log_densities, log_posterior = mixture(*_tensors(mixture, cut))
        if first_labels is not None and epoch < _TAUGHT_SHARE * plan.schedule.max_epochs:
            labels = tensor_for(mixture, first_labels[series, None])
            gain = (log_densities + plan.alpha_start * log_posterior).gather(1, labels).mean()
        else:
            gain = objective(log_densities, log_posterior, plan.alpha_at(epoch))
        return (plan.penalty * mixture.squared_norm() - gain) / plan.window

    count = plan.batches_for(int(windows.lengths.sum()))
    return train(
        mixture, lambda: _batches(windows, plan, count, rng), loss, plan.schedule, None, "mixseq"
    )


@torch.no_grad()
def mean_bound(mixture: Mixture, windows: Windows, plan: MixturePlan) -> float:
    """The lower bound per point, on windows that are the same for every start."""
    bound, points = 0.0, 0
    count = min(_SCORED_BATCHES, plan.batches_for(int(windows.lengths.sum())))
    with fair_threads():
        for _, cut in _batches(windows, plan, count, np.random.default_rng(0)):
            bound += lower_bound(*mixture(*_tensors(mixture, cut))).sum().item()
            points += int(cut.observed[:, 1:].sum())
    return bound / max(points, 1)


@torch.no_grad()
def pooled_features(posterior: Posterior, windows: Windows, window: int) -> Tensor:
    """(series, width) means over every observed point, read in windows that end with the series."""
    counts = -(-windows.lengths // window)
    series = np.repeat(np.arange(len(counts)), counts)
    later = np.repeat(np.cumsum(counts), counts) - np.arange(len(series))
    origins = np.maximum(windows.lengths[series] - later * window, 0)
    sums, points = np.zeros((len(counts), len(posterior.centre))), np.zeros(len(counts))
    with fair_threads():
        for rows in chunks(len(series), window * _FLOATS_PER_STEP):
            cut = windows.cut(series[rows], origins[rows], 0, window)
            np.add.at(sums, series[rows], array_of(posterior.summed(*_tensors(posterior, cut))))
            np.add.at(points, series[rows], cut.observed.sum(axis=1))
    return tensor_for(posterior, sums / np.maximum(points, 1)[:, None])


def _batches(
    windows: Windows, plan: MixturePlan, count: int, rng: np.random.Generator
) -> Iterator[Batch]:
    """The windows of a batch lie equally far into their series. Otherwise the cohorts could tell
    December from June, and not one series from another."""
    starts = np.maximum(windows.lengths - plan.window, 0) + 1
    for _ in range(count):
        series = rng.choice(len(starts), min(plan.batch_size, len(starts)), replace=False)
        origins = (rng.random() * starts[series]).astype(np.int64)
        useful = windows.cut(series, origins, 0, plan.window).observed.any(axis=1)
        if useful.any():
            yield series[useful], windows.cut(series[useful], origins[useful], 0, plan.window)


def _tensors(module: nn.Module, cut: Cut) -> list[Tensor]:
    return [tensor_for(module, array) for array in (cut.values, cut.observed, cut.covariates)]
