"""Exponential smoothing for all series and all windows in one call.

Each series' parameters are the best of a grid, by the squared one-step error before the first
window. Later windows only move the state on.
"""

from itertools import product

import numpy as np

from cohortcast._runtime.parallel import in_threads
from cohortcast.linear.jit import frozen, kernel, subroutine
from cohortcast.linear.loops import mean_of
from cohortcast.linear.rows import blocks

# Rows of (level gain, trend gain as a share of it, damping).
_THETA_GRID = [(gain, 0.0, 1.0) for gain in (0.02, 0.05, *np.arange(1, 11) / 10)]
_DAMPED_GRID = list(product((0.05, 0.15, 0.3, 0.5, 0.75, 1.0), (0.01, 0.1, 0.3), (0.85, 0.98)))
_MEMORY = 400  # Points read before the first window.


def smooth_ahead(
    values: np.ndarray, offsets: np.ndarray, hidden: np.ndarray, h: int, damped: bool
) -> np.ndarray:
    """(series, windows, h) forecasts by a damped trend, or else by the Theta method.

    Theta is simple smoothing with a drift of half the fitted line's slope (Hyndman and Billah,
    2003).
    """
    values, hidden = frozen(values, np.float64), frozen(hidden, np.int64)
    stops = frozen(offsets[1:], np.int64)
    starts = frozen(np.maximum(offsets[:-1], stops - hidden.max() - _MEMORY), np.int64)
    grid = frozen(np.array(_DAMPED_GRID if damped else _THETA_GRID).T, np.float64)
    forecasts = np.empty((len(starts), len(hidden), h))
    earliest_first, work = np.argsort(-hidden), np.empty((7, grid.shape[1]))

    def run(block: slice) -> None:
        series = values, starts[block], stops[block]
        _smooth(*series, hidden, earliest_first, grid, damped, work.copy(), forecasts[block])

    in_threads(run, blocks(stops - starts))
    return forecasts


@subroutine
def _line(x: np.ndarray) -> tuple[float, float]:
    """The least-squares line's value at the first point, and its slope."""
    middle, mean, moment = (len(x) - 1) / 2, mean_of(x, 0, len(x)), 0.0
    for t in range(len(x)):
        moment += (t - middle) * (x[t] - mean)
    slope = 12 * moment / (len(x) * (len(x) ** 2 - 1.0)) if len(x) > 2 else 0.0
    return mean - slope * middle, slope


@subroutine
def _best_start(
    x: np.ndarray, trend: float, grid: np.ndarray, work: np.ndarray
) -> tuple[int, float]:
    """The best column of the grid and its initial level, in which the errors are linear."""
    gain, share, damping = grid[0], grid[1], grid[2]
    count = len(gain)
    levels, trends, squares, cross, energy = work[0], work[1], work[2], work[3], work[4]
    echo, echo_trend = work[5], work[6]  # The response to the initial level.
    for g in range(count):
        levels[g], trends[g], echo[g] = x[0], trend, 1.0
        echo_trend[g] = squares[g] = cross[g] = energy[g] = 0.0
    for t in range(len(x)):
        for g in range(count):
            error = x[t] - levels[g] - damping[g] * trends[g]
            levels[g] = x[t] - (1 - gain[g]) * error
            trends[g] = damping[g] * trends[g] + gain[g] * share[g] * error
            response = echo[g] + damping[g] * echo_trend[g]
            echo[g] = (1 - gain[g]) * response
            echo_trend[g] = damping[g] * echo_trend[g] - gain[g] * share[g] * response
            squares[g] += error**2
            cross[g] += error * response
            energy[g] += response**2
    best, least = 0, np.inf
    for g in range(count):
        loss = squares[g] - cross[g] ** 2 / energy[g]
        if loss < least:
            best, least = g, loss
    return best, x[0] + cross[best] / energy[best]


@kernel
def _smooth(
    values: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    hidden: np.ndarray,
    earliest_first: np.ndarray,
    grid: np.ndarray,
    damped: bool,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    for i in range(len(starts)):
        x = values[starts[i] : stops[i]]
        fitted = x[: len(x) - hidden[earliest_first[0]]]
        trend = _line(fitted)[1] * (1.0 if damped else 0.5)
        best, level = _best_start(fitted, trend, grid, work)
        gain, share, damping = grid[0, best], grid[1, best], grid[2, best]
        done = 0
        for w in earliest_first:
            for t in range(done, len(x) - hidden[w]):
                error = x[t] - level - damping * trend
                level = x[t] - (1 - gain) * error
                trend = damping * trend + gain * share * error
            done, ahead, rise = len(x) - hidden[w], level, trend
            for step in range(out.shape[2]):
                rise *= damping
                ahead += rise
                out[i, w, step] = ahead
