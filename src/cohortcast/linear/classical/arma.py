"""Conditional least squares for ARMA models that many series share.

A model is (p + 1 + q,) coefficients: the lags of `rows`, the intercept, the past errors. Errors are
zero before a series' first row and in its gaps.
"""

import numpy as np

from cohortcast.linear.jit import frozen, kernel
from cohortcast.linear.rows import LagRows

_HALVINGS = 8
_NEGLIGIBLE_WEIGHT = 1e-12


def squared_errors(rows: LagRows, model: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each series' sum of squared one-step errors, and its number of rows."""
    sums = np.zeros((len(rows), 2))
    unused = frozen(np.zeros(0), np.float64), np.zeros((0, 0))

    def add(block: slice) -> None:
        _filter(*rows.take(block).arrays, frozen(model, np.float64), *unused, sums[block])

    rows.map_blocks(add)
    return sums[:, 0], sums[:, 1]


def improve(rows: LagRows, weights: np.ndarray, model: np.ndarray) -> tuple[np.ndarray, float]:
    """One Gauss-Newton step on the weighted squared error, and that error after it.

    The step is halved until the error falls and the moving average stays invertible.
    """
    counted = weights >= _NEGLIGIBLE_WEIGHT * weights.max()
    rows, weights = rows.take(counted), weights[counted]

    def gram_of(block: slice) -> np.ndarray:
        part, gram = rows.take(block), np.zeros((len(model) + 1, len(model) + 1))
        given = frozen(model, np.float64), frozen(weights[block], np.float64)
        _filter(*part.arrays, *given, gram, np.zeros((len(part), 2)))
        return gram

    gram = np.sum(rows.map_blocks(gram_of), axis=0)
    step, before = regress(gram), float(gram[-1, -1])
    for halving in range(_HALVINGS):
        moved = model + step / 2**halving
        if (np.abs(np.roots([1, *moved[len(rows.lags) + 1 :]])) < 1).all():
            after = float(weights @ squared_errors(rows, moved)[0])
            if after <= before:
                return moved, after
    return model, before


def regress(gram: np.ndarray) -> np.ndarray:
    """The least-squares coefficients of a Gram matrix's last column on its others."""
    return np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=1e-12)[0]


@kernel
def _filter(
    values: np.ndarray,
    observed: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    lags: np.ndarray,
    model: np.ndarray,
    weights: np.ndarray,
    gram: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Fill `sums`. With weights, also add up the Gram matrix of (forecast's gradient, error)."""
    p, size = len(lags), len(model)
    q = size - p - 1
    recent = np.zeros((q + 1, size + 1))  # A ring of the last rows.
    for i in range(len(starts)):
        recent[:] = 0.0
        for t in range(starts[i] + lags[-1], stops[i]):
            row = recent[t % (q + 1)]
            if not observed[t]:
                row[:] = 0.0
                continue
            for a in range(p):
                row[a] = values[t - lags[a]]
            row[p] = 1.0
            for j in range(q):
                row[p + 1 + j] = recent[(t + q - j) % (q + 1), size]
            error = values[t]
            for a in range(size):
                error -= model[a] * row[a]
            row[size] = error
            sums[i, 0] += error * error
            sums[i, 1] += 1.0
            if len(weights):
                for j in range(q):
                    earlier = recent[(t + q - j) % (q + 1)]
                    for a in range(size):
                        row[a] -= model[p + 1 + j] * earlier[a]
                for a in range(size + 1):
                    for b in range(size + 1):
                        gram[a, b] += weights[i] * row[a] * row[b]
