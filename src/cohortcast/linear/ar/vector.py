"""Fits vector autoregressions: every series of a (series, steps) matrix on the lags of all.

A first axis more stacks several systems of one shape, which are then fitted side by side.
"""

from collections.abc import Callable

import numpy as np

from cohortcast.linear.ar.gram import joint_gram
from cohortcast.linear.jit import frozen, kernel
from cohortcast.linear.solve import Penalty, Ridge, factorise, least_absolute, least_squares

_CHUNK = 256  # Steps per piece of the lag matrix, which then stays in the second-level cache.


def embed_local(local: np.ndarray) -> np.ndarray:
    """Write (series, p + 1) local coefficients as the (series, p * series + 1) of a VAR."""
    *stack, m, p = *local.shape[:-1], local.shape[-1] - 1
    joint, own = np.zeros((*stack, m, p * m + 1)), np.arange(m)[:, None]
    joint[..., own, np.arange(p) * m + own] = local[..., :p]
    joint[..., -1] = local[..., -1]
    return joint


def vector_gram(matrix: np.ndarray, observed: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """(systems, q + series, q + series), without the steps at which every series has a gap."""
    seen = observed[..., lags[-1] :].reshape(-1, matrix.shape[-1] - lags[-1]).any(axis=0)
    return joint_gram(
        matrix.reshape(-1, *matrix.shape[-2:]), lags, lags[-1] + np.flatnonzero(~seen)
    )


def fit_vector(
    matrix: np.ndarray,
    observed: np.ndarray,
    lags: np.ndarray,
    gram: np.ndarray,
    prior: np.ndarray,
    loss: str,
    penalty: Penalty,
    intercept: bool,
    max_iter: int = 40,
    tolerance: float = 1e-2,
) -> np.ndarray:
    """(series, p * series + 1) coefficients, shrunk toward `prior`, from one factorisation."""
    shape = len(gram), *matrix.shape[-2:]
    (count, m, _), observed = shape, observed.reshape(shape)
    target = np.ascontiguousarray(prior.reshape(count, m, -1).transpose(0, 2, 1))
    # Single precision halves the time, but its noise needs a penalty to damp it.
    precision = np.float32 if np.min(penalty) >= 1e-6 else np.float64
    data = frozen(matrix.reshape(shape), precision), frozen(observed, bool), frozen(lags, np.int64)
    duals: np.ndarray = np.zeros(shape, dtype=precision)

    def sweep(
        coefficients: np.ndarray, widths: np.ndarray, active: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        cross, sizes = np.zeros(target.shape), np.zeros((count, m))
        state = frozen(coefficients, np.float64), widths.astype(precision), frozen(active, bool)
        _sweep(*data, *state, duals, cross, sizes)
        return cross, sizes

    def gradient(coefficients: np.ndarray, active: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        duals[:] = 0
        return sweep(coefficients, np.full((count, m), np.inf), active)

    if loss == "squared" and (observed == observed[:, :1]).all():
        fitted = least_squares(gram, penalty, intercept, m, target)
    elif loss == "squared":
        ridge = factorise(gram, penalty, intercept, m)
        fitted = _squares_around_gaps(ridge, gradient, target, max_iter)
    else:
        ridge, start = factorise(gram, penalty, intercept, m), target.copy()
        if (blank := ~target.any(axis=(1, 2))).any():
            start[blank] = ridge.solve()[blank]
        fitted = least_absolute(ridge, sweep, start, target, max_iter, tolerance)
    return fitted.transpose(0, 2, 1).reshape(prior.shape)


def _squares_around_gaps(
    ridge: Ridge,
    gradient: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]],
    prior: np.ndarray,
    max_iter: int,
) -> np.ndarray:
    """Least squares in which each target has its own gaps, by EM on the shared factorisation.

    `gradient` gives X'r and the sum of |r| over each target's observed residuals r.
    """
    coefficients, active = ridge.solve(prior), np.ones(len(prior), dtype=bool)
    for _ in range(max_iter):
        cross, sizes = gradient(coefficients, active)
        direction = cross - ridge.weights * (coefficients - prior)
        step = (ridge.inverse @ direction) * active[:, None, None]
        coefficients += step
        active = (step * direction).sum(axis=(1, 2)) * ridge.counts > 1e-8 * (sizes**2).sum(axis=1)
        if not active.any():
            break
    return coefficients


@kernel
def _sweep(
    matrices: np.ndarray,
    observed: np.ndarray,
    lags: np.ndarray,
    coefficients: np.ndarray,
    widths: np.ndarray,
    active: np.ndarray,
    duals: np.ndarray,
    cross: np.ndarray,
    sizes: np.ndarray,
) -> None:
    """One ADMM pass for all targets, through a small piece of the lag matrix at a time."""
    (_, m, width), q = matrices.shape, coefficients.shape[1]
    chunk = min(_CHUNK, (width - lags[-1] + 15) // 16 * 16)
    piece, work = np.ones((q, chunk), matrices.dtype), np.empty((m, chunk), matrices.dtype)
    models, products = np.empty((m, q), matrices.dtype), np.empty((q, m), matrices.dtype)
    for s in np.flatnonzero(active):
        for i in range(m):
            for f in range(q):
                models[i, f] = coefficients[s, f, i]
        for first in range(lags[-1], width, chunk):
            count = min(chunk, width - first)
            for a in range(len(lags)):
                for j in range(m):
                    source, feature = matrices[s, j, first - lags[a] :], piece[a * m + j]
                    for t in range(count):
                        feature[t] = source[t]
            np.dot(models, piece, work)
            for i in range(m):
                target, seen = matrices[s, i, first:], observed[s, i, first:]
                dual, fitted, limit, size = duals[s, i, first:], work[i], widths[s, i], 0.0
                for t in range(count):
                    residual = (target[t] - fitted[t]) * seen[t]
                    dual[t] = fitted[t] = min(max(dual[t] + residual, -limit), limit)
                    size += abs(residual)
                for t in range(count, chunk):
                    fitted[t] = 0.0
                sizes[s, i] += size
            if widths[s].max() > 0:  # The first pass only measures the residuals.
                np.dot(piece, work.T, products)
                for f in range(q):
                    for i in range(m):
                        cross[s, f, i] += products[f, i]
