"""Features, from before each window, of how large each forecast's error will be."""

import numpy as np

from cohortcast.linear.jit import frozen, kernel, subroutine

_OF_THE_WINDOW, _OF_THE_STEP = 14, 12
_CYCLES_READ = 8
# The features for how far earlier values lay above the forecast, and below it.
ABOVE, BELOW = slice(20, 26, 2), slice(21, 26, 2)


def volatility_features(
    values: np.ndarray,
    offsets: np.ndarray,
    hidden: np.ndarray,
    points: np.ndarray,
    seasons: tuple[int, ...],
) -> np.ndarray:
    """(series, windows, h, features) sizes in the series' own units, for these forecasts.

    A feature is NaN where the history is too short for it.
    """
    out = np.empty((*points.shape, _OF_THE_WINDOW + _OF_THE_STEP), dtype=np.float32)
    arrays = frozen(values, np.float64), frozen(offsets, np.int64), frozen(hidden, np.int64)
    work = np.empty(_OF_THE_WINDOW)
    _describe(*arrays, frozen(points, np.float64), seasons[0], seasons[-1], work, out)
    return out


@subroutine
def _change(x: np.ndarray, lag: int, count: int) -> float:
    """The mean size of the last `count` changes over `lag` steps."""
    count, total = min(count, len(x) - lag), 0.0
    for t in range(len(x) - count, len(x)):
        total += abs(x[t] - x[t - lag])
    return total / count if count > 0 else np.nan


@subroutine
def _usual_change(x: np.ndarray, lag: int, count: int) -> float:
    """Their mean root, squared, which a few jumps hardly move."""
    count, total = min(count, len(x) - lag), 0.0
    for t in range(len(x) - count, len(x)):
        total += np.sqrt(abs(x[t] - x[t - lag]))
    return (total / count) ** 2 if count > 0 else np.nan


@subroutine
def _noise(x: np.ndarray, season: int, count: int) -> float:
    """The mean change that neither a trend nor the season accounts for."""
    count, total = min(count, len(x) - season - 1), 0.0
    for t in range(len(x) - count, len(x)):
        total += abs(x[t] - x[t - 1] - x[t - season] + x[t - season - 1])
    return total / count if count > 0 else np.nan


@subroutine
def _departures(
    x: np.ndarray, point: float, latest: int, stride: int, count: int
) -> tuple[float, float]:
    """How far, on average, `x[latest]` and the values strides before it lay above and below."""
    count, above, below = min(count, latest // stride + 1), 0.0, 0.0
    for back in range(count):
        above += max(x[latest - back * stride] - point, 0.0)
        below += max(point - x[latest - back * stride], 0.0)
    return (above / count, below / count) if count > 0 else (np.nan, np.nan)


@subroutine
def _describe_window(x: np.ndarray, h: int, season: int, memory: int, own: np.ndarray) -> float:
    """Changes over a step, a season and the horizon, both lately and for long, and the level.

    It returns the long-run seasonal change as a share of the long-run level.
    """
    lags = 1, season, max(1, min(h, len(x) // 2)), 1, 1, season, 1, season
    counts = memory, memory, memory, 1, 5, 3, 5 * memory, 5 * memory
    for at in range(8):
        own[at] = _change(x, lags[at], counts[at])
    for at in range(3):
        own[8 + at] = _usual_change(x, lags[at], memory)
    own[11], own[12] = _noise(x, season, memory), _noise(x, season, max(4, season // 2))
    above, below = _departures(x, 0.0, len(x) - 1, 1, memory)
    own[13] = above + below
    above, below = _departures(x, 0.0, len(x) - 1, 1, 5 * memory)
    return own[7] / (above + below)


@kernel
def _describe(
    values: np.ndarray,
    offsets: np.ndarray,
    hidden: np.ndarray,
    points: np.ndarray,
    season: int,
    longest: int,
    own: np.ndarray,
    out: np.ndarray,
) -> None:
    """A step adds its forecast's size, and its distance from recent and seasonal values."""
    h, memory = points.shape[2], min(max(24, 4 * season), 100)
    for i in range(len(offsets) - 1):
        for w in range(len(hidden)):
            x = values[offsets[i] : offsets[i + 1] - hidden[w]]
            share = _describe_window(x, h, season, memory, own)
            for step in range(h):
                for at in range(_OF_THE_WINDOW):
                    out[i, w, step, at] = own[at]
                features, point = out[i, w, step, _OF_THE_WINDOW:], points[i, w, step]
                then, total, count = len(x) + step % season - season, 0.0, 0
                while count < 4 and then - (count + 1) * season >= 0:
                    total += abs(x[then - count * season] - x[then - (count + 1) * season])
                    count += 1
                features[0] = total / count if count else np.nan
                features[1] = _change(x, max(1, min(step + 1, len(x) // 2)), memory)
                features[2], features[3], features[4] = (
                    abs(point),
                    share * abs(point),
                    abs(point - x[-1]),
                )
                features[5] = abs(point - x[then]) if then >= 0 else np.nan
                features[6], features[7] = _departures(x, point, len(x) - 1, 1, memory)
                features[8], features[9] = _departures(x, point, then, season, _CYCLES_READ)
                then = len(x) + step % longest - longest
                features[10], features[11] = _departures(x, point, then, longest, _CYCLES_READ)
