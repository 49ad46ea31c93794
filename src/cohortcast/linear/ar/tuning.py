"""Chooses a penalty by the multi-step error on the end of the training data.

Candidates are fitted with squared loss, which costs one Gram matrix for all of them.
"""

from numbers import Real

import numpy as np

from cohortcast._runtime.errors import InputError
from cohortcast.linear.ar.gram import group_grams, series_grams
from cohortcast.linear.ar.validation import candidate_errors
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
    best = PENALTIES[_penalty_errors(rows, windows, intercept, pooled).mean(axis=1).argmin()]
    # A pool that is larger than the sample needs less shrinkage than the sample does.
    return best * (len(rows) / total if pooled else 1.0)


def cohort_penalties(
    rows: LagRows, cohorts: list[slice], windows: Windows, intercept: bool, seed: int
) -> np.ndarray:
    """What `choose_penalty` gives each cohort for its local autoregressions, in one pass."""
    lengths, samples = rows.lengths, []
    for at in cohorts:
        rng = np.random.default_rng(seed)
        samples.append(at.start + penalty_sample(lengths[at], rows.lags, windows, False, rng)[0])
    sizes = np.array([len(sample) for sample in samples])
    penalties = np.full(len(cohorts), UNVALIDATED_PENALTY)
    if sizes.any():
        errors = _penalty_errors(rows.take(np.concatenate(samples)), windows, intercept, False)
        totals = np.add.reduceat(errors, (np.cumsum(sizes) - sizes)[sizes > 0], axis=1)
        penalties[sizes > 0] = np.take(PENALTIES, totals.argmin(axis=0))
    return penalties


def _penalty_errors(rows: LagRows, windows: Windows, intercept: bool, pooled: bool) -> np.ndarray:
    """(penalties, series) errors on the windows."""
    head, together = rows.drop_last(windows[0].max()), np.zeros(len(rows), dtype=np.int64)
    grams = group_grams(head, together, 1) if pooled else series_grams(head)
    fits = np.stack([least_squares(grams, penalty, intercept)[:, :, 0] for penalty in PENALTIES], 1)
    models = np.broadcast_to(fits, (len(rows), *fits.shape[1:]))
    return candidate_errors(rows, models[:, :, None], *windows)[:, :, 0].T
