"""Neighbours by what helps a VAR: one series' surprise foretelling another's."""

import numpy as np

from cohortcast._runtime.errors import InputError
from cohortcast.linear.ar.autoregression import fit_local
from cohortcast.linear.ar.tuning import UNVALIDATED_PENALTY
from cohortcast.linear.scaling import scaled_rows
from cohortcast.panel.panel import Panel

_LEADS = (1, 2, 3)
_MOST_SERIES = 20_000
_CLIP = 3.0  # A few shared outliers must not make two series neighbours.


def residual_neighbours(panel: Panel, lags: np.ndarray, count: int) -> np.ndarray:
    """(series, count): the others whose lagged residuals correlate most with a series' own."""
    if len(panel) > _MOST_SERIES:
        raise InputError(
            f'affinity="residuals" compares all pairs and takes at most {_MOST_SERIES:,} series. '
            'Use affinity="coefficients".'
        )
    residuals = _aligned_residuals(panel, lags)
    neighbours = np.empty((len(panel), count), dtype=np.int64)
    for first in range(0, len(panel), 1024):
        own = np.arange(first, min(first + 1024, len(panel)))
        strength = np.zeros((len(own), len(panel)), dtype=np.float32)
        for lead in _LEADS:
            strength += (residuals[own, lead:] @ residuals[:, :-lead].T) ** 2
        strength[np.arange(len(own)), own] = -1
        neighbours[own] = np.argpartition(-strength, count - 1, axis=1)[:, :count]
    return neighbours


def _aligned_residuals(panel: Panel, lags: np.ndarray) -> np.ndarray:
    """(series, steps) of unit norm on the shared calendar, zero where there is none."""
    rows, *_ = scaled_rows(panel, lags, "standard")
    coefficients, _ = fit_local(rows, "squared", UNVALIDATED_PENALTY, True)
    series = np.repeat(np.arange(len(panel)), panel.lengths)
    errors = rows.values - coefficients[series, -1]
    for column, lag in enumerate(lags[lags < len(errors)]):
        errors[lag:] -= coefficients[series[lag:], column] * rows.values[:-lag]
    errors[np.arange(len(errors)) - panel.offsets[series] < lags[-1]] = 0.0
    matrix = np.nan_to_num(panel.with_values(errors).to_matrix(gaps=True)).astype(np.float32)
    counts = np.maximum((matrix != 0).sum(axis=1, keepdims=True), 1)
    limit = _CLIP * np.sqrt((matrix**2).sum(axis=1, keepdims=True) / counts)
    matrix = np.clip(matrix, -limit, limit)
    return matrix / np.maximum(np.linalg.norm(matrix, axis=1, keepdims=True), 1e-6)
