"""Each series' response to some inputs, shrunk toward the response that all series share.

A series and its inputs first lose their local mean and their season, so that a trend or a weekday
explains nothing. The responses then follow a random-effects regression, whose shared response and
spread are estimated by MacKay's (1992) updates. An input that the data does not clearly support
gets no shared response at all.
"""

from typing import NamedTuple

import numpy as np

_HUBER = 3.0  # In mean absolute residuals.
_ROUNDS = 12
_SIGNIFICANT = 2.5  # Standard errors.
_FIRST_VARIANCE, _NO_VARIANCE = 0.1**2, 1e-10


class Evidence(NamedTuple):
    """(series, q, q) and (series, q) normal equations, over each series' noise variance."""

    grams: np.ndarray
    cross: np.ndarray


class Prior(NamedTuple):
    """The (q,) shared responses, and their variances between series."""

    mean: np.ndarray
    variance: np.ndarray


def filtered(table: np.ndarray, usable: np.ndarray, width: int, season: int) -> np.ndarray:
    """(series, steps, columns) less a centred mean of `width` steps and each seasonal mean.

    Only the (series, steps) `usable` rows count, and the others become 0.
    """
    series, steps, columns = table.shape
    weights = usable[:, :, None].astype(table.dtype)
    table = table * weights
    table -= weights * _centred_sums(table, width) / np.maximum(_centred_sums(weights, width), 1)
    if season > 1 and steps >= 2 * season:
        padding = [(0, 0), (0, -steps % season), (0, 0)]
        totals = np.pad(table, padding).reshape(series, -1, season, columns).sum(axis=1)
        counts = np.pad(weights, padding).reshape(series, -1, season, 1).sum(axis=1)
        table -= weights * (totals / np.maximum(counts, 1))[:, np.arange(steps) % season]
    return table


def _centred_sums(table: np.ndarray, width: int) -> np.ndarray:
    half = width // 2
    sums = np.cumsum(np.pad(table, [(0, 0), (half + 1, half), (0, 0)]), axis=1)
    return sums[:, 2 * half + 1 :] - sums[:, : -2 * half - 1]


def gather(table: np.ndarray, usable: np.ndarray, season: int) -> Evidence:
    """From a `filtered` table whose last column is the series. Outliers get Huber weights."""
    q, rows = table.shape[2] - 1, usable.sum(axis=1)
    weighted = table
    for again in (True, False):
        grams = (weighted.transpose(0, 2, 1) @ weighted).astype(np.float64)
        own = np.linalg.solve(grams[:, :q, :q] + 0.01 * np.eye(q), grams[:, :q, q:])
        residuals = table[:, :, q] - (table[:, :, :q] @ own.astype(table.dtype))[:, :, 0]
        usual = _HUBER * np.abs(residuals).sum(axis=1, keepdims=True) / np.maximum(rows, 1)[:, None]
        if again:
            shares = (usual / np.maximum(np.abs(residuals), usual + 1e-12)).astype(table.dtype)
            weighted = table * shares[:, :, None]
    residuals = np.clip(residuals, -usual, usual)
    squares = (residuals.astype(np.float64) ** 2).sum(axis=1)
    inputs = (np.einsum("sqq->sq", grams)[:, :q] > 1e-6).sum(axis=1)
    freedom = rows - inputs - np.where(rows >= 2 * season, season, 1)
    # Autocorrelated residuals hold less information than their number suggests.
    rho = np.clip((residuals[:, 1:] * residuals[:, :-1]).sum(axis=1) / (squares + 1e-300), 0, 0.8)
    noise = np.maximum(squares / np.maximum(freedom, 1), 1e-6) * (1 + rho) / (1 - rho)
    precision = (freedom > 0) / noise
    return Evidence(
        grams[:, :q, :q] * precision[:, None, None], grams[:, :q, q] * precision[:, None]
    )


def responses(evidence: Evidence, prior: Prior) -> np.ndarray:
    """(series, q) posterior means."""
    left = evidence.grams + np.diag(1 / prior.variance)
    return np.linalg.solve(left, (evidence.cross + prior.mean / prior.variance)[..., None])[..., 0]


def fit_prior(evidence: Evidence) -> Prior:
    series, q = evidence.cross.shape
    variance = np.full(q, _FIRST_VARIANCE if series > 1 else _NO_VARIANCE)
    alpha, mean = np.ones(q), np.zeros(q)  # `alpha` is the precision of the mean's prior.
    for round_ in range(_ROUNDS):
        covariances = np.linalg.inv(evidence.grams + np.diag(1 / variance))
        gains = covariances / variance[:, None]
        precision = (gains @ evidence.grams).sum(axis=0) + np.diag(alpha)
        posterior = np.linalg.inv(precision)
        mean = posterior @ (gains @ evidence.cross[..., None]).sum(axis=0)[:, 0]
        determined = np.clip(1 - alpha * np.diag(posterior), 1e-9, 1)
        alpha = np.clip(determined / (mean**2 + 1e-12), 1e-2, 1e12)
        if round_ >= _ROUNDS // 2:
            # Given the others, so that two inputs which always come together are not both lost.
            alpha[mean**2 * np.diag(precision) < _SIGNIFICANT**2 - 1] = 1e12
        if series > 1:
            departures = ((responses(evidence, Prior(mean, variance)) - mean) ** 2).sum(axis=0)
            informed = (1 - np.einsum("sqq->sq", gains)).sum(axis=0)
            variance = np.clip(departures / np.maximum(informed, 1e-9), _NO_VARIANCE, 10)
    return Prior(np.where(alpha < 1e12, mean, 0.0), variance)
