"""The multi-step errors of many candidate models, without keeping their forecasts.

It is the recursion of `recursion.py` with the windows side by side, one in each vector lane.
"""

import numpy as np

from cohortcast._runtime.parallel import in_threads
from cohortcast.linear.ar.recursion import clip_forecast, known_ranges
from cohortcast.linear.jit import frozen, kernel, subroutine
from cohortcast.linear.rows import LagRows, blocks


def candidate_errors(rows: LagRows, models: np.ndarray, hidden: np.ndarray, h: int) -> np.ndarray:
    """(systems, candidates, m) mean absolute errors on the windows, leaving out gaps.

    `models` is (systems, candidates, m, p * m + 1). Each system has the next m series of `rows`,
    which end at one step. An autoregression is a system of one.
    """
    values, observed, starts, stops, lags = rows.arrays
    errors, m, hidden = np.zeros(models.shape[:3]), models.shape[2], frozen(hidden, np.int64)

    def run(block: slice) -> None:
        own = slice(block.start * m, block.stop * m)
        ranges = known_ranges(values, starts[own], stops[own], hidden)
        series, candidates = (values, observed, starts[own], stops[own]), models[block]
        _errors(*series, lags, frozen(candidates, np.float64), hidden, h, ranges, errors[block])

    in_threads(run, blocks(np.full(len(models), models[0].size * len(hidden) * h // 64)))
    return errors


@kernel
def _errors(
    values: np.ndarray,
    observed: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    lags: np.ndarray,
    models: np.ndarray,
    hidden: np.ndarray,
    h: int,
    ranges: np.ndarray,
    out: np.ndarray,
) -> None:
    m, depth, lanes = models.shape[2], lags[-1], len(hidden)
    paths = np.zeros(((depth + h) * m, (lanes + 15) // 16 * 16))  # Step by step, each series.
    ahead, behind = np.empty(paths.shape[1]), np.empty(len(lags) * m, np.int64)
    for f in range(len(behind)):
        behind[f] = lags[f // m] * m - f % m
    for s in range(len(models)):
        for j in range(m):
            first, stop = starts[s * m + j], stops[s * m + j]
            for t in range(depth):
                for w in range(lanes):
                    paths[t * m + j, w] = values[max(stop - hidden[w] - depth + t, first)]
        for k in range(models.shape[1]):
            for step in range(h):
                now = (depth + step) * m
                for i in range(m):
                    _step(models[s, k, i], paths, now, behind, ahead)
                    series, total = s * m + i, 0.0
                    for w in range(lanes):
                        low, high = ranges[series, w, 0], ranges[series, w, 1]
                        value = clip_forecast(ahead[w], low, high, ranges[series, w, 2], step)
                        paths[now + i, w], at = value, stops[series] - hidden[w] + step
                        total += abs(values[at] - value) * observed[at]
                    out[s, k, i] += total
        for i in range(m):
            seen = 0
            for w in range(lanes):
                for step in range(h):
                    seen += observed[stops[s * m + i] - hidden[w] + step]
            for k in range(models.shape[1]):
                out[s, k, i] /= max(seen, 1)


@subroutine
def _step(
    model: np.ndarray, paths: np.ndarray, now: int, behind: np.ndarray, out: np.ndarray
) -> None:
    """One step of one series in every window. Four features share each pass."""
    q = len(behind)
    for w in range(len(out)):
        out[w] = model[q]
    for f in range(0, q - 3, 4):
        r0, r1, r2, r3 = (
            now - behind[f],
            now - behind[f + 1],
            now - behind[f + 2],
            now - behind[f + 3],
        )
        c0, c1, c2, c3 = model[f], model[f + 1], model[f + 2], model[f + 3]
        for w in range(len(out)):
            out[w] += c0 * paths[r0, w] + c1 * paths[r1, w] + c2 * paths[r2, w] + c3 * paths[r3, w]
    for f in range(q - q % 4, q):
        r0, c0 = now - behind[f], model[f]
        for w in range(len(out)):
            out[w] += c0 * paths[r0, w]
