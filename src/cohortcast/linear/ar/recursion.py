"""Multi-step forecasts for all series and all windows in one call.

Window `w` hides the last `hidden[w]` points of each series. So that no recursion blows up, every
forecast is clipped within `reach * (2 + 2 * step / known points)` of the known values' range, where
`reach` is that range or the largest magnitude, whichever is larger. Sane forecasts never touch it.
"""

from collections.abc import Callable

import numpy as np

from cohortcast._runtime.parallel import in_threads
from cohortcast.linear.jit import frozen, kernel, subroutine
from cohortcast.linear.rows import LagRows, blocks


def recurse(
    rows: LagRows, coefficients: np.ndarray, labels: np.ndarray, hidden: np.ndarray, h: int
) -> tuple[np.ndarray, np.ndarray]:
    """(series, windows, h) forecasts of series `i` by model `labels[i]`, and which were clipped.

    A lag before a series' start reads its first value.
    """
    values, _, starts, stops, lags = rows.arrays
    forecasts = np.empty((len(rows), len(hidden), h))
    clipped = np.zeros(len(rows), dtype=bool)
    models, labels = frozen(coefficients, np.float64), frozen(labels, np.int64)
    hidden = frozen(hidden, np.int64)

    def run(block: slice) -> None:
        series = values, starts[block], stops[block]
        ranges = known_ranges(*series, hidden)
        _recurse(
            *series, lags, models, labels[block], hidden, ranges, forecasts[block], clipped[block]
        )

    in_threads(run, blocks(rows.lengths + len(hidden) * h * len(lags)))
    return forecasts, clipped


def recurse_jointly(
    rows: LagRows, last_steps: np.ndarray, coefficients: np.ndarray, hidden: np.ndarray, h: int
) -> tuple[np.ndarray, np.ndarray]:
    """The same for one vector autoregression, with (series, p * series + 1) coefficients.

    `last_steps` aligns the series. Each series is forecast from what was known at its own cutoff:
    a neighbour that runs on is cut there, and one that ended sooner is forecast up to there.
    """
    values, _, starts, stops, lags = rows.arrays
    forecasts = np.empty((len(rows), len(hidden), h))
    clipped = np.zeros(len(rows), dtype=bool)
    models = frozen(coefficients, np.float64)
    for cutoff in np.unique(last_steps):
        cut = frozen(stops - np.maximum(last_steps - cutoff, 0), np.int64)
        behind = frozen(np.maximum(cutoff - last_steps, 0), np.int64)
        ranges = known_ranges(values, starts, cut, frozen(hidden, np.int64))
        paths, touched = np.empty_like(forecasts), np.zeros_like(clipped)
        series = values, starts, cut, behind
        _recurse_jointly(*series, lags, models, frozen(hidden, np.int64), ranges, paths, touched)
        own = last_steps == cutoff
        forecasts[own], clipped[own] = paths[own], touched[own]
    return forecasts, clipped


def recurse_with(
    predict: Callable[[np.ndarray], np.ndarray], rows: LagRows, hidden: np.ndarray, h: int
) -> tuple[np.ndarray, np.ndarray]:
    """The same for any function from (rows, lags) features to the next values."""
    values, _, starts, stops, lags = rows.arrays
    depth = int(lags[-1])
    behind = stops[:, None, None] - hidden[:, None] + np.arange(-depth, 0)
    past = values[np.maximum(behind, starts[:, None, None])].reshape(-1, depth)
    paths = np.concatenate([past, np.empty((len(past), h))], axis=1)
    ranges = known_ranges(values, starts, stops, frozen(hidden, np.int64)).reshape(-1, 3)
    clipped = np.zeros(len(past), dtype=bool)
    for step in range(h):
        ahead = np.array(predict(paths[:, depth + step - lags]), dtype=np.float64).ravel()
        _clip_each(ahead, ranges, step, clipped)
        paths[:, depth + step] = ahead
    in_any_window = np.asarray(clipped.reshape(len(rows), -1).any(axis=1))
    return paths[:, depth:].reshape(len(rows), -1, h), in_any_window


@kernel
def known_ranges(
    values: np.ndarray, starts: np.ndarray, stops: np.ndarray, hidden: np.ndarray
) -> np.ndarray:
    """(series, windows, 3): the lowest and highest known value, and how many are known."""
    ranges = np.empty((len(starts), len(hidden), 3))
    for i in range(len(starts)):
        done = starts[i] + 1
        low = high = values[starts[i]]
        for w in range(len(hidden)):
            stop = max(stops[i] - hidden[w], starts[i] + 1)
            if stop < done:  # Windows in time order share one pass; others start again.
                done = starts[i] + 1
                low = high = values[starts[i]]
            fresh = values[done:stop]
            for t in range(len(fresh)):
                low, high = min(low, fresh[t]), max(high, fresh[t])
            done = stop
            ranges[i, w, 0], ranges[i, w, 1], ranges[i, w, 2] = low, high, stop - starts[i]
    return ranges


@subroutine
def clip_forecast(value: float, low: float, high: float, known: float, step: int) -> float:
    """Keep a forecast within bounds. A constant series stays constant."""
    reach = max(high - low, abs(low), abs(high)) if high > low else 0.0
    margin = reach * (2.0 + 2.0 * step / known)
    return min(max(value, low - margin), high + margin)


@kernel
def _clip_each(values: np.ndarray, ranges: np.ndarray, step: int, clipped: np.ndarray) -> None:
    for i in range(len(values)):
        bounded = clip_forecast(values[i], ranges[i, 0], ranges[i, 1], ranges[i, 2], step)
        clipped[i] |= bounded != values[i] and ranges[i, 1] > ranges[i, 0]
        values[i] = bounded


@kernel
def _recurse(
    values: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    lags: np.ndarray,
    coefficients: np.ndarray,
    labels: np.ndarray,
    hidden: np.ndarray,
    ranges: np.ndarray,
    out: np.ndarray,
    clipped: np.ndarray,
) -> None:
    p = len(lags)
    for i in range(len(starts)):
        model = coefficients[labels[i]]
        for w in range(len(hidden)):
            origin, path = stops[i] - hidden[w], out[i, w]
            low, high, known = ranges[i, w, 0], ranges[i, w, 1], ranges[i, w, 2]
            for step in range(len(path)):
                value = model[p]
                for a in range(p):
                    at = step - lags[a]
                    value += model[a] * (
                        path[at] if at >= 0 else values[max(origin + at, starts[i])]
                    )
                path[step] = clip_forecast(value, low, high, known, step)
                clipped[i] |= path[step] != value and high > low


@kernel
def _recurse_jointly(
    values: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    behind: np.ndarray,
    lags: np.ndarray,
    coefficients: np.ndarray,
    hidden: np.ndarray,
    ranges: np.ndarray,
    out: np.ndarray,
    clipped: np.ndarray,
) -> None:
    m, h, lead = len(starts), out.shape[2], 0
    for j in range(m):
        lead = max(lead, behind[j])
    paths, features = np.empty((m, lead + h)), np.ones(len(lags) * m + 1)
    for w in range(len(hidden)):
        for step in range(-lead, h):
            for j in range(m):
                origin = stops[j] - hidden[w]
                for a in range(len(lags)):
                    at = step + behind[j] - lags[a]
                    past = paths[j, at] if at >= 0 else values[max(origin + at, starts[j])]
                    features[a * m + j] = past
            for i in range(m):
                ahead = step + behind[i]
                if ahead < 0:
                    continue
                model, value = coefficients[i], 0.0
                for f in range(len(features)):
                    value += model[f] * features[f]
                low, high = ranges[i, w, 0], ranges[i, w, 1]
                paths[i, ahead] = clip_forecast(value, low, high, ranges[i, w, 2], ahead)
                clipped[i] |= paths[i, ahead] != value and high > low
                if step >= 0:
                    out[i, w, step] = paths[i, ahead]
