"""Fit and forecast on 10,000 to 1,000,000 series of 200 points, and `cpagm` beside mlforecast.

The million series need about 8 GB of memory.
"""

from collections.abc import Iterator
from itertools import pairwise
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

import cohortcast as cc
from benchmarks.measure import Finding, timed
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma_groups

LENGTH, LAGS, HORIZON = 200, 12, 12
SETTINGS: dict[str, dict[str, Any]] = {
    "cpagm": {"n_clusters": 5},
    "armm": {"n_clusters": 5},
    "cluster-and-conquer": {},
}
SIZES = {
    "cpagm": (10_000, 100_000, 1_000_000),
    "armm": (10_000, 100_000, 1_000_000),
    "cluster-and-conquer": (10_000, 100_000),
}
_PROCESSES = ((0.9, 0.0), (-0.6, 0.0), (1.2, -0.7), (0.0, 0.7), (0.3, -0.6))
_WARM_UP_SERIES = 200


def run() -> Iterator[Finding]:
    yield from against_mlforecast(100_000)
    for name, sizes in SIZES.items():
        yield from growth(name, sizes)


def against_mlforecast(series: int) -> Iterator[Finding]:
    """Both start from the same long frame, which counts toward their peak memory."""
    timed(_warm_up, "cpagm")
    ours, peer = (timed(_on_frame, name, series) for name in ("cpagm", "mlforecast"))
    work = f"cpagm against mlforecast's LinearRegression, {series:,} × {LENGTH}"
    for measure, own, other in [
        ("seconds", ours.result["seconds"], peer.result["seconds"]),
        ("peak MB", ours.peak_mb, peer.peak_mb),
    ]:
        yield Finding(work, measure, own, other, "a fifth of the peer's", 5 * own <= other)
    yield Finding(work, f"MAE of {HORIZON} steps", ours.result["mae"], peer.result["mae"])
    # The peer has an intercept, and these series return to their mean, which takes one.
    mae = timed(_on_frame, "cpagm", series, intercept=True).result["mae"]
    yield Finding(work, "the same, with an intercept", mae, peer.result["mae"])


def growth(name: str, sizes: tuple[int, ...]) -> Iterator[Finding]:
    """Memory is counted above that of a process that has only warmed up."""
    timed(_warm_up, name)  # Compiling would raise the peak that is subtracted.
    idle, costs = timed(_warm_up, name).peak_mb, {}
    for series in sizes:
        timing = timed(_on_array, name, series)
        costs[series] = {"seconds": timing.result, "MB": timing.peak_mb - idle}
        for measure, cost in costs[series].items():
            yield Finding(f"{name}, {series:,} × {LENGTH}", measure, cost)
    for few, many in pairwise(sizes):
        for measure, most in (("seconds", 13), ("MB", 11)):
            ratio, work = costs[many][measure] / costs[few][measure], f"{name}, {few:,} to {many:,}"
            yield Finding(
                work, f"growth in {measure}", ratio, None, f"at most {most}", ratio <= most
            )


def _simulate(series: int, length: int) -> np.ndarray:
    count = series // len(_PROCESSES)
    groups = [ARMAGroup(count=count, length=length, ar=ar) for ar in _PROCESSES]
    values, _ = simulate_arma_groups(groups)
    values += 20
    return values


def _forecast(name: str, data: Any, **settings: Any) -> np.ndarray:
    if name != "mlforecast":
        model = cc.make_forecaster(name, lags=LAGS, **SETTINGS[name], **settings)
        return model.fit(data, HORIZON).predict()[name].to_numpy()
    from mlforecast import MLForecast
    from sklearn.linear_model import LinearRegression

    peer = MLForecast({name: LinearRegression()}, freq=1, lags=range(1, LAGS + 1))
    return peer.fit(data).predict(HORIZON)[name].to_numpy()


def _warm_up(name: str) -> None:
    """Load the modules and compiled kernels, which costs the same at any size."""
    _forecast(name, _long_frame(_simulate(_WARM_UP_SERIES, LENGTH)))


def _long_frame(values: np.ndarray) -> pd.DataFrame:
    ids, steps = np.repeat(np.arange(len(values)), LENGTH), np.tile(np.arange(LENGTH), len(values))
    return pd.DataFrame({"unique_id": ids, "ds": steps, "y": values.ravel()}, copy=False)


def _on_frame(name: str, series: int, **settings: Any) -> dict[str, float]:
    _warm_up(name)
    values = _simulate(series, LENGTH + HORIZON)
    frame, future = _long_frame(values[:, :LENGTH]), values[:, LENGTH:].ravel()
    del values
    began = perf_counter()
    forecasts = _forecast(name, frame, **settings)
    return {"seconds": perf_counter() - began, "mae": float(np.abs(forecasts - future).mean())}


def _on_array(name: str, series: int) -> float:
    _warm_up(name)
    values = _simulate(series, LENGTH)
    began = perf_counter()
    _forecast(name, values)
    return perf_counter() - began
