"""Cluster-and-Conquer beside its authors' LinearSVR recipe and `cpagm`, and at Electricity's size.

The recipe takes many minutes on all of PEMS07. Its cost is the same for every cohort, so `make
bench` times two cohorts and scales that. `python -m benchmarks.conquer` times them all.
It can use only one core, so the comparisons are in CPU seconds on one thread.
"""

import os
from collections.abc import Iterator
from time import perf_counter, process_time
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

import cohortcast as cc
from benchmarks.measure import Finding, timed
from cohortcast import datasets
from cohortcast.cluster import ARGraph
from cohortcast.cluster.conquer.graph import nearest_neighbours
from cohortcast.datasets import Protocol
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma_groups
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.evaluate.scoring import score_backtest
from cohortcast.panel.panel import Panel

_PROCESSES = ((0.9, 0.0), (-0.6, 0.0), (1.2, -0.7), (0.0, 0.7), (0.3, -0.6))
_RECIPE = {"solver": "svr", "penalty": 10.0}  # C = 0.1. Series are standardised by default.
_RECIPE_SERIES = 20


def run(recipe_series: int | None = _RECIPE_SERIES) -> Iterator[Finding]:
    yield from _against_the_recipe(recipe_series)
    yield from _against_cpagm(20_000)
    work, large = "cluster-and-conquer, 370 × 26,000, 72 lags", timed(_at_electricity_size)
    yield Finding(work, "seconds", large.result, goal="under 60", met=large.result < 60)
    yield Finding(work, "peak MB", large.peak_mb, goal="under 1,000", met=large.peak_mb < 1000)
    work = "approximate neighbours, 100,000 series, 12 lags"
    yield Finding(work, "share of the exact 11", timed(_recall, 100_000).result)


def _against_the_recipe(recipe_series: int | None) -> Iterator[Finding]:
    name, panel = _road_speeds()
    count = min(recipe_series or len(panel), len(panel))
    sample = panel.take(np.sort(np.random.default_rng(0).choice(len(panel), count, replace=False)))
    seconds, mae = timed(_backtest, panel, {}).result
    recipe_seconds, recipe_mae = timed(_backtest, sample, _RECIPE).result
    work = f"cluster-and-conquer against LinearSVR, {name}"
    speedup, scaled = recipe_seconds * len(panel) / count / seconds, ""
    if count < len(panel):
        scaled = f" (LinearSVR scaled from {count} series)"
        measure = f"CPU seconds: ours on {len(panel)} series, LinearSVR on {count}"
        yield Finding(work, measure, seconds, recipe_seconds)
        yield Finding(work, f"MAE on {len(panel)} series", mae)
        mae = timed(_backtest, sample, {}).result[1]
    else:
        yield Finding(work, "CPU seconds", seconds, recipe_seconds)
    yield Finding(work, f"times faster{scaled}", speedup, goal="at least 50", met=speedup >= 50)
    yield Finding(work, f"MAE on {count} series", mae, recipe_mae)


def _backtest(panel: Panel, settings: dict[str, Any]) -> tuple[float, float]:
    """CPU seconds and MAE under the paper's protocol, once the kernels are loaded."""
    _use_cores(1)
    model, protocol = cc.make_forecaster("cluster-and-conquer", **settings), Protocol(3, 480)
    run_backtest(model, panel.take(np.arange(4)), protocol)
    backtest = run_backtest(model, panel, protocol)
    seconds = backtest.fit_cpu_seconds + backtest.predict_cpu_seconds
    return seconds, score_backtest(backtest, ["mae"])["mae"]


def _against_cpagm(n_series: int) -> Iterator[Finding]:
    ours, peer = timed(_many_cohorts, n_series).result
    work = f"cluster-and-conquer against cpagm, {n_series:,} × 200, 12 lags"
    yield Finding(work, "CPU seconds", ours, peer)
    yield Finding(work, "times as long", ours / peer, goal="at most 15", met=ours <= 15 * peer)


def _many_cohorts(n_series: int) -> list[float]:
    """CPU seconds of each to fit and forecast 12 steps, on series from five AR(2) processes."""
    _use_cores(1)
    groups = [ARMAGroup(count=n_series // len(_PROCESSES), length=200, ar=ar) for ar in _PROCESSES]
    values, seconds = 20 + simulate_arma_groups(groups)[0], []
    for name in ("cluster-and-conquer", "cpagm"):
        model = cc.make_forecaster(name, lags=12)
        model.fit(values[:: n_series // 200], 12).predict()
        began = process_time()
        model.fit(values, 12).predict()
        seconds.append(process_time() - began)
    return seconds


def _at_electricity_size() -> float:
    _use_cores(2)
    panel, model = _cyclic_panel(370, 26_000, "h", 24), cc.make_forecaster("cluster-and-conquer")
    model.fit(panel.take(np.arange(20)).keep_last(200))
    began = perf_counter()
    run_backtest(model, panel, Protocol(24, 7))
    return perf_counter() - began


def _recall(n_series: int) -> float:
    """On the AR coefficients of white noise, which fill the sphere and so have no easy clumps."""
    rng = np.random.default_rng(0)
    points = ARGraph(n_clusters=1, lags=12).fit(rng.normal(size=(n_series, 200))).features_
    found = nearest_neighbours(points, 11, rng)[:1000]
    exact = KDTree(points).query(points[:1000], 12)[1][:, 1:]
    return float((found[:, :, None] == exact[:, None, :]).any(axis=2).mean())


def _road_speeds() -> tuple[str, Panel]:
    if datasets.prepared_path("pems07").is_file():
        panel = datasets.load("pems07").panel
        return f"PEMS07 ({len(panel)} × {panel.lengths.max():,})", panel
    return "simulated, as PEMS07 is not in the store", _cyclic_panel(228, 9_792, "5min", 288)


def _cyclic_panel(n_series: int, length: int, frequency: str, day: int) -> Panel:
    """Daily and weekly cycles, with heavy-tailed shocks that reach other series a step later."""
    rng, angle = np.random.default_rng(0), 2 * np.pi * np.arange(length) / day
    values = lfilter([1], [1, -0.8], rng.standard_t(4, (n_series, length)))
    values[1:, 1:] += 0.5 * values[:-1, :-1]
    for series in values:
        phase, daily, weekly = rng.uniform(0, 6, 3)
        series += 50 + daily * np.sin(angle + phase) + weekly * np.sin(angle / 7)
    times = pd.date_range("2012-01-01", periods=length, freq=frequency)
    return cc.as_panel(pd.DataFrame(values.T, times, copy=False))


def _use_cores(count: int) -> None:
    os.environ["COHORTCAST_THREADS"] = str(count)
    threadpool_limits(count)


if __name__ == "__main__":
    for finding in _against_the_recipe(None):
        print(finding)
