"""Trains a causal network on windows of series, and forecasts with it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from cohortcast._runtime.progress import progress
from cohortcast.neural.backend import array_of, fair_threads, tensor_for
from cohortcast.neural.causal import CausalNetwork, roll_out
from cohortcast.neural.schedule import Schedule
from cohortcast.neural.training import Curves, train
from cohortcast.neural.windows import Cut, Windows

_VALIDATION_WINDOWS = 512
_FLOATS_AT_ONCE = 8_000_000
_SPANS = (48, 256)
_STEPS_AT_ONCE = 100


@dataclass(frozen=True)
class Plan:
    """An epoch has at most `max_batches` batches of `batch_size` windows.

    The last `tail` points of each series are kept for validation, which scores forecasts of `h`
    steps by their WAPE. A likelihood would not do: one holiday in the tail can decide it.

    With `n_steps`, training takes just so many full batches from all points, and validates nothing.
    """

    schedule: Schedule
    batch_size: int
    max_batches: int | None
    tail: int
    h: int
    n_steps: int | None = None


def fit_network(
    network: CausalNetwork, windows: Windows, plan: Plan, rng: np.random.Generator, name: str
) -> Curves:
    """Mini-batch training over series and time, stopped early on the validation tail."""
    tails = np.minimum(0 if plan.n_steps else plan.tail, windows.lengths // 3)
    head = replace(windows, lengths=windows.lengths - tails)
    span = int(min(np.clip(network.context, *_SPANS), max(head.lengths.max() - 1, 1)))

    def loss(batch: tuple[np.ndarray, np.ndarray], epoch: int) -> Tensor:
        return _loss_on(network, head.cut(*batch, network.context, span))

    if plan.n_steps:
        counts = np.diff([*range(0, plan.n_steps, _STEPS_AT_ONCE), plan.n_steps])
        epochs = (head.batches(span, count, plan.batch_size, rng) for count in counts)
        schedule = replace(plan.schedule, max_epochs=len(counts))
        return train(network, lambda: next(epochs), loss, schedule, None, name)
    return train(
        network,
        lambda: head.epoch(span, plan.batch_size, plan.max_batches, rng),
        loss,
        plan.schedule,
        _validator(network, windows, tails, plan, rng),
        name,
    )


def forecast(
    network: CausalNetwork,
    windows: Windows,
    series: np.ndarray,
    origins: np.ndarray,
    h: int,
    paths: int = 1,
    rng: np.random.Generator | None = None,
) -> np.ndarray:
    """(origins, paths, h) forecasts in the series' own units. With `rng` they are sampled."""
    futures, context = np.empty((len(series), paths, h)), network.context
    row_size = paths * (context * network.footprint + h * (1 + 2 * len(windows.periods)))
    with fair_threads():
        for rows in chunks(len(series), row_size):
            cut = windows.cut(series[rows], origins[rows], context, h)
            past, covariates = (
                tensor_for(network, x) for x in (cut.values[:, :context], cut.covariates)
            )
            noise = tensor_for(network, rng.standard_normal(futures[rows].shape)) if rng else None
            scaled = array_of(roll_out(network, past, covariates, noise))
            futures[rows] = scaled * cut.spread[:, None] + cut.centre[:, None]
    return futures


def chunks(count: int, floats_per_row: int) -> Iterator[slice]:
    """Runs of rows that fit in a bounded amount of memory."""
    size = max(1, _FLOATS_AT_ONCE // floats_per_row)
    for first in progress(range(0, count, size), "forecast"):
        yield slice(first, first + size)


def _loss_on(network: CausalNetwork, cut: Cut) -> Tensor:
    values, covariates = tensor_for(network, cut.values), tensor_for(network, cut.covariates)
    inputs = torch.cat([values[:, :-1, None], covariates[:, 1:]], dim=2)
    observed = tensor_for(network, cut.observed[:, network.context :])
    return network.loss(inputs, values[:, network.context :], observed)


def _validator(
    network: CausalNetwork,
    windows: Windows,
    tails: np.ndarray,
    plan: Plan,
    rng: np.random.Generator,
) -> Callable[[], float] | None:
    """The score on a fixed sample of the tail's windows, or None if nothing was observed there."""
    h = max(1, min(plan.h, int(tails.max())))
    counts = -(-tails // h)
    ends = np.cumsum(counts)
    picks = np.sort(rng.choice(ends[-1], min(ends[-1], _VALIDATION_WINDOWS), replace=False))
    series = np.searchsorted(ends, picks, side="right")
    origins = (windows.lengths - tails)[series] + (picks - (ends - counts)[series]) * h
    cut = windows.cut(series, origins, network.context, h)
    observed = cut.observed[:, network.context :]
    if not observed.any():
        return None
    actual = cut.values[:, network.context :] * cut.spread + cut.centre
    size = np.abs(actual[observed]).sum() or 1.0

    def wape() -> float:
        errors = forecast(network, windows, series, origins, h)[:, 0] - actual
        return float(np.abs(errors[observed]).sum() / size)

    return wape
