"""Signs, from before each window, of how large each forecast's error will be."""

import numpy as np

from cohortcast.linear.jit import frozen, kernel

_SIGNS = 14


def unrest(
    values: np.ndarray, offsets: np.ndarray, hidden: np.ndarray, points: np.ndarray, season: int
) -> np.ndarray:
    """(series, windows, h, signs) sizes in the series' own units, for these forecasts.

    They are the mean and a robust mean of the changes over a step, a season and the horizon; the
    last changes; the noise at that place in the season; the level; and the forecast's size and its
    distance from the last value and from a season ago.
    """
    out = np.empty((*points.shape, _SIGNS), dtype=np.float32)
    arrays = frozen(values, np.float64), frozen(offsets, np.int64), frozen(hidden, np.int64)
    _describe(*arrays, frozen(points, np.float64), season, np.empty(10), out)
    return out


@kernel
def _changes(x: np.ndarray, lag: int, count: int) -> tuple[float, float]:
    """Of the last `count` changes over `lag` steps: their mean, and their mean root, squared."""
    count = min(count, len(x) - lag)
    total = roots = 0.0
    for t in range(len(x) - count, len(x)):
        total += abs(x[t] - x[t - lag])
        roots += np.sqrt(abs(x[t] - x[t - lag]))
    return (total / count, (roots / count) ** 2) if count > 0 else (np.nan, np.nan)


@kernel
def _describe(
    values: np.ndarray,
    offsets: np.ndarray,
    hidden: np.ndarray,
    points: np.ndarray,
    season: int,
    own: np.ndarray,
    out: np.ndarray,
) -> None:
    h, memory = points.shape[2], min(max(24, 4 * season), 100)
    for i in range(len(offsets) - 1):
        for w in range(len(hidden)):
            x = values[offsets[i] : offsets[i + 1] - hidden[w]]
            lags = 1, season, max(1, min(h, len(x) // 2)), 1, 1, season
            counts = memory, memory, memory, 1, 5, 3
            for at in range(6):
                own[at], own[min(6 + at, 9)] = _changes(x, lags[at], counts[at])
            own[9] = 0.0
            for value in x[max(len(x) - memory, 0) :]:
                own[9] += abs(value) / min(len(x), memory)
            for step in range(h):
                signs, point = out[i, w, step], points[i, w, step]
                for at in range(len(own)):
                    signs[at] = own[at]
                then, total, count = len(x) + step % season - season, 0.0, 0
                while count < 4 and then - (count + 1) * season >= 0:
                    total += abs(x[then - count * season] - x[then - (count + 1) * season])
                    count += 1
                signs[10] = total / count if count else np.nan
                signs[11], signs[12] = abs(point), abs(point - x[-1])
                signs[13] = abs(point - x[then]) if then >= 0 else np.nan
