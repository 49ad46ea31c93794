"""The neural forecasters: reused activations, and memory at Wiki's size."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import cohortcast as cc
from benchmarks.measure import Finding, timed
from cohortcast.datasets.simulate.low_rank import low_rank_panel

WIKI_SHAPE = 115_084, 803


def multi_step(series: int = 64, h: int = 24) -> tuple[float, float, float]:
    """CPU seconds with reused activations and with rerun windows, and their largest difference."""
    import torch

    from cohortcast.neural.backend import build, tensor_for
    from cohortcast.neural.causal import roll_out
    from cohortcast.neural.convolution import Leveled

    torch.set_num_threads(1)
    network = build(partial(Leveled, 32, 7, 7, 24), np.random.default_rng(0)).requires_grad_(False)
    past = tensor_for(network, low_rank_panel(series, network.context, season=24)[0])

    def reuse() -> Any:
        return roll_out(network, past, torch.empty(series, network.context + h, 0))[:, 0]

    def rerun() -> Any:
        window = past
        for _ in range(h):
            window = torch.cat([window[:, 1:], network(window[..., None])[:, -1]], dim=1)
        return window[:, -h:]

    (fast, ours), (slow, theirs) = _best_of(reuse, 3), _best_of(rerun, 3)
    difference = (ours - theirs).abs().amax(dim=1) / theirs.abs().amax(dim=1)
    return fast, slow, float(difference.max())


def one_epoch_at_wiki_size() -> int:
    """Each stage goes through all of its data once. Returns the number of finite forecasts."""
    narrow = {"width": 4, "attention_width": 4, "depth": 2, "rank": 8, "batch_size": 512}
    model = cc.make_forecaster("deepglo", max_epochs=1, max_batches=None, n_cycles=1, **narrow)
    model.fit(low_rank_panel(*WIKI_SHAPE)[0], h=14)
    return int(np.isfinite(model.predict()["deepglo"]).sum())


def run() -> Iterator[Finding]:
    work = "Leveled network of the paper's size, 64 series, 24 steps"
    fast, slow, difference = timed(multi_step).result
    yield Finding(work, "CPU seconds, against rerunning the window", fast, slow)
    yield Finding(work, "speed-up", slow / fast, goal="at least 10", met=slow >= 10 * fast)
    yield Finding(work, "relative difference", difference, goal="below 1e-4", met=difference < 1e-4)

    work = "DeepGLO, one epoch and a forecast on 115,084 × 803"
    timing = timed(one_epoch_at_wiki_size)
    met = timing.peak_mb < 4_000 and timing.result == WIKI_SHAPE[0] * 14
    yield Finding(work, "peak MB", timing.peak_mb, goal="below 4,000", met=met)
    yield Finding(work, "seconds", timing.seconds)


def _best_of(work: Callable[[], Any], runs: int) -> tuple[float, Any]:
    seconds = []
    for _ in range(runs):
        began = time.process_time()
        result = work()
        seconds.append(time.process_time() - began)
    return min(seconds), result
