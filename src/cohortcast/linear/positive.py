"""Solves and inverts batches of positive definite matrices.

LAPACK spends most of a small system's time on the call, so many small systems are eliminated side
by side, one to each lane of the vector unit. Large ones go through Cholesky's factor.
"""

import numpy as np
from scipy.linalg import lapack

from cohortcast.linear.jit import frozen, kernel

_SMALL = 32
_LANES = 32


def solve_positive(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """(B, q, r) solutions for (B, q, q) and (B, q, r) sides."""
    if left.shape[-1] > _SMALL and len(left):
        return np.array([_solve_large(*sides) for sides in zip(left, right, strict=True)])
    if len(left) < _LANES // 2:
        return np.linalg.solve(left, right)
    solutions = np.empty(right.shape)
    _eliminate(frozen(left, np.float64), frozen(right, np.float64), solutions)
    return solutions


def invert_positive(matrices: np.ndarray) -> np.ndarray:
    """(B, q, q) inverses."""
    if matrices.shape[-1] > _SMALL and len(matrices):
        return np.array([_invert_large(matrix) for matrix in matrices])
    if len(matrices) < _LANES // 2:
        return np.linalg.inv(matrices)
    return solve_positive(matrices, np.broadcast_to(np.eye(matrices.shape[-1]), matrices.shape))


def _solve_large(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    # Rounding can leave collinear lags just short of definite.
    _, solution, failed = lapack.dposv(left.T, right, lower=True)
    return np.linalg.solve(left, right) if failed else np.ascontiguousarray(solution)


def _invert_large(matrix: np.ndarray) -> np.ndarray:
    factor, failed = lapack.dpotrf(matrix.T, lower=True)
    if failed:
        return np.linalg.inv(matrix)
    half, _ = lapack.dpotri(factor, lower=True, overwrite_c=True)
    inverse = np.add(half, half.T, order="C")
    np.fill_diagonal(inverse, half.diagonal())
    return inverse


@kernel
def _eliminate(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """Gaussian elimination without pivoting, which is stable for definite matrices."""
    count, q, r = right.shape
    work = np.empty((q, q + r, _LANES))
    factor = np.empty(_LANES)
    for first in range(0, count, _LANES):
        lanes = min(_LANES, count - first)
        for lane in range(lanes):
            for i in range(q):
                for j in range(q):
                    work[i, j, lane] = left[first + lane, i, j]
                for j in range(r):
                    work[i, q + j, lane] = right[first + lane, i, j]
        for k in range(q):
            for lane in range(lanes):
                factor[lane] = 1.0 / work[k, k, lane]
            for j in range(k + 1, q + r):
                for lane in range(lanes):
                    work[k, j, lane] *= factor[lane]
            for i in range(k + 1, q):
                for j in range(k + 1, q + r):
                    for lane in range(lanes):
                        work[i, j, lane] -= work[i, k, lane] * work[k, j, lane]
        for k in range(q - 1, 0, -1):
            for i in range(k):
                for j in range(q, q + r):
                    for lane in range(lanes):
                        work[i, j, lane] -= work[i, k, lane] * work[k, j, lane]
        for lane in range(lanes):
            for i in range(q):
                for j in range(r):
                    out[first + lane, i, j] = work[i, q + j, lane]
