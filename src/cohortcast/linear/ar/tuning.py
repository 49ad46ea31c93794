"""Chooses a penalty by the multi-step error on the end of the training data.

Candidates are fitted with squared loss, which costs one Gram matrix for all of them.
"""

from numbers import Real

import numpy as np

from cohortcast._runtime.errors import InputError
from cohortcast.linear.ar.gram import group_grams, series_grams
from cohortcast.linear.ar.recursion import recurse
from cohortcast.linear.rows import LagRows, sample_series
from cohortcast.linear.solve import least_squares

PENALTIES = (1e-6, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
UNVALIDATED_PENALTY = 1e-3
_SAMPLE_POINTS = 200_000

# (points hidden by each window, steps scored in each)
Windows = tuple[np.ndarray, int]


def check_penalty(penalty: object) -> float | None:
    """The penalty as a number, or None for "auto"."""
    if penalty == "auto":
        return None
    if not isinstance(penalty, Real) or not 0 <= float(penalty) < np.inf:
        raise InputError(f'penalty must be "auto" or a number from 0 up, not {penalty!r}.')
    return float(penalty)


def window_errors(rows: LagRows, forecasts: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """Each series' mean absolute error of (series, windows, h) forecasts, leaving out gaps."""
    at = rows.stops[:, None, None] - hidden[:, None] + np.arange(forecasts.shape[2])
    seen = rows.observed[at]
    totals = (np.abs(rows.values[at] - forecasts) * seen).sum(axis=(1, 2))
    return totals / np.maximum(seen.sum(axis=(1, 2)), 1)


def choose_penalty(
    rows: LagRows, windows: Windows, intercept: bool, pooled: bool, rng: np.random.Generator
) -> float:
    """The best penalty for one shared autoregression, or for one per series."""
    sample, total = penalty_sample(rows.lengths, rows.lags, windows, pooled, rng)
    return best_penalty(rows.take(sample), total, windows, intercept, pooled)


def penalty_sample(
    lengths: np.ndarray, lags: np.ndarray, windows: Windows, pooled: bool, rng: np.random.Generator
) -> tuple[np.ndarray, int]:
    """The series to choose a penalty on, and how many they stand for."""
    fewest_rows = 1 if pooled else len(lags) // 2 + 2
    usable = np.flatnonzero(lengths - windows[0].max() - lags[-1] >= fewest_rows)
    return usable[sample_series(lengths[usable], rng, _SAMPLE_POINTS, at_least=20)], len(usable)


def best_penalty(
    rows: LagRows, total: int, windows: Windows, intercept: bool, pooled: bool
) -> float:
    """The penalty for `total` series, from the `rows` of their sample."""
    if not len(rows):
        return UNVALIDATED_PENALTY
    hidden, steps = windows
    head = rows.drop_last(hidden.max())
    labels = np.zeros(len(rows), dtype=np.int64) if pooled else np.arange(len(rows))
    grams = group_grams(head, labels, 1) if pooled else series_grams(head)

    def error_at(penalty: float) -> float:
        coefficients = least_squares(grams, penalty, intercept)[:, :, 0]
        forecasts, _ = recurse(rows, coefficients, labels, hidden, steps)
        return float(window_errors(rows, forecasts, hidden).mean())

    # A pool that is larger than the sample needs less shrinkage than the sample does.
    return min(PENALTIES, key=error_at) * (len(rows) / total if pooled else 1.0)
