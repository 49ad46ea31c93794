"""Autoregressions from autocovariances, which are (rows, depth + 1) and begin at lag 0."""

import numpy as np

from cohortcast.linear.moments.autocovariance import lag_distances, quadratic_weights

_ENTRIES_AT_ONCE = 500_000


def yule_walker(covariances: np.ndarray, lags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(rows, p) coefficients, and the share of each row's variance that they leave unexplained."""
    distances = lag_distances(lags)[1:, 1:]
    coefficients = np.empty((len(covariances), len(lags)))
    step = max(1, _ENTRIES_AT_ONCE // distances.size)
    for first in range(0, len(covariances), step):
        rows = covariances[first : first + step]
        solved = np.linalg.solve(rows[:, distances], rows[:, lags, None])
        coefficients[first : first + step] = solved[:, :, 0]
    explained = np.einsum("ip,ip->i", coefficients, covariances[:, lags]) / covariances[:, 0]
    return coefficients, 1 - explained


def unexplained_by_order(covariances: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """(rows, p + 1): the unexplained share with only the first 0, 1, ..., p lags."""
    order = np.roll(np.arange(len(lags) + 1), -1)  # The value itself goes last.
    factors = np.linalg.cholesky(covariances[:, lag_distances(lags)[np.ix_(order, order)]])
    left = np.cumsum(factors[:, -1, ::-1] ** 2, axis=1)[:, ::-1]
    return left / covariances[:, :1]


def partial_autocorrelations(covariances: np.ndarray) -> np.ndarray:
    """(rows, depth), from lag 1, by the Durbin-Levinson recursion."""
    partial = np.empty((len(covariances), covariances.shape[1] - 1))
    coefficients, variance = np.zeros_like(partial), covariances[:, 0].copy()
    for k in range(partial.shape[1]):
        earlier = coefficients[:, :k]
        foreseen = np.einsum("ip,ip->i", earlier, covariances[:, k:0:-1])
        partial[:, k] = coefficients[:, k] = (covariances[:, k + 1] - foreseen) / variance
        earlier -= partial[:, k, None] * earlier[:, ::-1]
        variance *= 1 - partial[:, k] ** 2
    return partial


def residual_variances(
    covariances: np.ndarray, coefficients: np.ndarray, lags: np.ndarray
) -> np.ndarray:
    """(rows, models): the variance of each row's one-step errors under (models, p) coefficients."""
    filters = np.insert(-coefficients, 0, 1.0, axis=1)
    weights = quadratic_weights(filters[:, :, None] * filters[:, None], lags)
    return covariances[:, : weights.shape[1]] @ weights.T


def sandwich_errors(
    covariances: np.ndarray,
    lengths: np.ndarray,
    memberships: np.ndarray,
    unexplained: float,
    lags: np.ndarray,
) -> np.ndarray:
    """(p,) standard errors of coefficients pooled with (rows,) `memberships` as weights.

    Ren and Barnett, Theorem 3.3: `X'X` is a series' length times its autocovariance matrix, and
    its innovation variance is its own variance times the group's `unexplained` share.
    """
    distances, weights = lag_distances(lags)[1:, 1:], memberships * lengths
    total = weights.sum()
    weights = weights / total
    bread = np.linalg.inv((weights @ covariances)[distances])
    meat = ((weights * memberships * covariances[:, 0] * unexplained) @ covariances)[distances]
    return np.sqrt(np.diag(bread @ meat @ bread) / total)
