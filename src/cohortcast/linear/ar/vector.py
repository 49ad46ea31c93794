"""Fits a vector autoregression: every series of a (series, steps) matrix on the lags of all."""

from collections.abc import Callable

import numpy as np

from cohortcast.linear.ar.gram import joint_gram
from cohortcast.linear.jit import frozen, kernel
from cohortcast.linear.solve import Ridge, factorise, least_absolute, least_squares

_CHUNK = 256  # Steps per piece of the lag matrix, which then stays in the second-level cache.


def embed_local(local: np.ndarray) -> np.ndarray:
    """Write (series, p + 1) local coefficients as the (series, p * series + 1) of a VAR."""
    m, p = local.shape[0], local.shape[1] - 1
    joint = np.zeros((m, p * m + 1))
    joint[np.arange(m)[:, None], np.arange(p) * m + np.arange(m)[:, None]] = local[:, :p]
    joint[:, -1] = local[:, -1]
    return joint


def vector_gram(matrix: np.ndarray, observed: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """(1, q + series, q + series), without the steps at which every series has a gap."""
    skipped = lags[-1] + np.flatnonzero(~observed[:, lags[-1] :].any(axis=0))
    return joint_gram(matrix, lags, skipped)[None]


def fit_vector(
    matrix: np.ndarray,
    observed: np.ndarray,
    lags: np.ndarray,
    gram: np.ndarray,
    prior: np.ndarray,
    loss: str,
    penalty: float,
    intercept: bool,
    max_iter: int = 40,
    tolerance: float = 1e-2,
) -> np.ndarray:
    """(series, p * series + 1) coefficients, shrunk toward `prior`, from one factorisation."""
    m, target = len(matrix), prior.T[None]
    if loss == "squared" and (observed == observed[0]).all():
        return least_squares(gram, penalty, intercept, m, target)[0].T
    # Single precision halves the time, but its noise needs a penalty to damp it.
    precision = np.float32 if penalty >= 1e-6 else np.float64
    data = frozen(matrix, precision), frozen(observed, bool), frozen(lags, np.int64)
    duals: np.ndarray = np.zeros(matrix.shape, dtype=precision)

    def sweep(
        coefficients: np.ndarray, widths: np.ndarray, _: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        pull, sizes = np.zeros(prior.shape), np.zeros(m)
        models = frozen(coefficients[0].T, precision)
        _sweep(*data, models, widths[0].astype(precision), duals, pull, sizes)
        return pull.T[None], sizes[None]

    ridge = factorise(gram, penalty, intercept, m)
    if loss == "squared":

        def gradient(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            duals[:] = 0
            return sweep(coefficients, np.full((1, m), np.inf), np.ones(1, dtype=bool))

        return _squares_around_gaps(ridge, gradient, target, max_iter)[0].T
    start = target if prior.any() else ridge.solve()
    return least_absolute(ridge, sweep, start, target, max_iter, tolerance)[0].T


def _squares_around_gaps(
    ridge: Ridge,
    gradient: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    prior: np.ndarray,
    max_iter: int,
) -> np.ndarray:
    """Least squares in which each target has its own gaps, by EM on the shared factorisation.

    `gradient` gives X'r and the sum of |r| over each target's observed residuals r.
    """
    coefficients = ridge.solve(prior)
    for _ in range(max_iter):
        pull, sizes = gradient(coefficients)
        force = pull - ridge.weights * (coefficients - prior)
        step = ridge.inverse @ force
        coefficients += step
        if (step * force).sum() * ridge.counts[0] <= 1e-8 * (sizes**2).sum():
            break
    return coefficients


@kernel
def _sweep(
    matrix: np.ndarray,
    observed: np.ndarray,
    lags: np.ndarray,
    models: np.ndarray,
    widths: np.ndarray,
    duals: np.ndarray,
    pull: np.ndarray,
    sizes: np.ndarray,
) -> None:
    """One ADMM pass for all targets, through a small piece of the lag matrix at a time."""
    m, width = matrix.shape
    piece = np.ones((models.shape[1], _CHUNK), dtype=matrix.dtype)
    work = np.empty((m, _CHUNK), dtype=matrix.dtype)
    products = np.empty(models.shape, dtype=matrix.dtype)
    for first in range(lags[-1], width, _CHUNK):
        count = min(_CHUNK, width - first)
        for a in range(len(lags)):
            for j in range(m):
                source, feature = matrix[j, first - lags[a] :], piece[a * m + j]
                for t in range(count):
                    feature[t] = source[t]
        np.dot(models, piece, work)
        for i in range(m):
            target, seen, dual = matrix[i, first:], observed[i, first:], duals[i, first:]
            fitted, limit, size = work[i], widths[i], 0.0
            for t in range(count):
                residual = (target[t] - fitted[t]) * seen[t]
                dual[t] = fitted[t] = min(max(dual[t] + residual, -limit), limit)
                size += abs(residual)
            for t in range(count, _CHUNK):
                fitted[t] = 0.0
            sizes[i] += size
        np.dot(work, piece.T, products)
        for i in range(m):
            for f in range(models.shape[1]):
                pull[i, f] += products[i, f]
