"""Ridge regression and least absolute deviations, for a batch of Gram matrices.

Shapes: B systems, each with q features (the last is the intercept) and r targets that share them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cohortcast.linear.positive import invert_positive, solve_positive

LOSSES = ("absolute", "squared")
# One for all systems, or one for each.
Penalty = float | np.ndarray

# Keeps collinear lags solvable; far too small to move a well-posed fit.
_JITTER = 1e-11


@dataclass(frozen=True)
class Ridge:
    """The factorised normal equations: `inverse` is (B, q, q) and `weights` is (B, q, 1)."""

    inverse: np.ndarray
    weights: np.ndarray
    cross: np.ndarray
    counts: np.ndarray

    def solve(self, prior: np.ndarray | float = 0.0) -> np.ndarray:
        """(B, q, r) coefficients, shrunk toward `prior`."""
        return self.inverse @ (self.cross + self.weights * prior)


def normal_equations(
    grams: np.ndarray, targets: int, penalty: Penalty, intercept: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The penalised left side, the right side and the penalty's weights.

    `penalty` is relative to the mean square of the lag features, so it needs no rescaling with
    the data. The intercept is free, or held at zero.
    """
    q = grams.shape[-1] - targets
    left, cross = grams[:, :q, :q].copy(), grams[:, :q, q:].copy()
    energy = np.einsum("bii->b", left[:, :-1, :-1]) / (q - 1)
    energy = np.where(energy > 0, energy, 1.0)
    weights = np.repeat(energy[:, None] * (np.reshape(penalty, (-1, 1)) + _JITTER), q, axis=1)
    weights[:, -1] = _JITTER * np.maximum(left[:, -1, -1], 1.0)
    if not intercept:
        left[:, -1], left[:, :, -1], cross[:, -1], weights[:, -1] = 0.0, 0.0, 0.0, 1.0
    np.einsum("bii->bi", left)[:] += weights
    return left, cross, weights[:, :, None]


def least_squares(
    grams: np.ndarray,
    penalty: Penalty,
    intercept: bool,
    targets: int = 1,
    prior: np.ndarray | float = 0.0,
) -> np.ndarray:
    """(B, q, r) ridge coefficients."""
    left, cross, weights = normal_equations(grams, targets, penalty, intercept)
    return solve_positive(left, cross + weights * prior)


def factorise(grams: np.ndarray, penalty: Penalty, intercept: bool, targets: int = 1) -> Ridge:
    left, cross, weights = normal_equations(grams, targets, penalty, intercept)
    inverse = invert_positive(left)
    if not intercept:
        inverse[:, -1, -1] = 0.0
    q = left.shape[-1]
    return Ridge(inverse, weights, cross, grams[:, q - 1, q - 1])


# (coefficients, widths, which systems to visit) -> (X'u, sum of |residual|)
Sweep = Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def least_absolute(
    ridge: Ridge,
    sweep: Sweep,
    start: np.ndarray,
    prior: np.ndarray | float = 0.0,
    max_iter: int = 100,
    tolerance: float = 1e-3,
) -> np.ndarray:
    """Minimise `width * sum|y - Xb| + |b - prior|² * weights / 2` by ADMM.

    `width` is the mean absolute residual at `start`, which makes a penalty about as strong as
    under squared loss. ADMM's only state besides `b` is one number per row, `u`. A `sweep` over
    the data sets `u = clip(u + y - Xb, ±width)` and returns `X'u`; the rest needs only the one
    factorisation. A system stops when a step moves its fitted values by less than `tolerance`
    widths twice running.
    """
    coefficients = start.copy()
    active = ridge.counts > 0
    counts = np.maximum(ridge.counts, 1)[:, None]
    previous, total = sweep(coefficients, np.zeros(start[:, 0].shape), active)
    widths = total / counts
    had_converged = np.zeros(len(start), dtype=bool)
    for _ in range(max_iter):
        cross, _ = sweep(coefficients, widths, active)
        direction = 2 * cross - previous - ridge.weights * (coefficients - prior)
        step = (ridge.inverse @ direction) * active[:, None, None]
        coefficients += step
        previous = cross
        moved = (step * direction).sum(axis=1) / counts
        converged = moved.sum(axis=1) <= tolerance**2 * (widths**2).sum(axis=1)
        active = active & ~(converged & had_converged)
        had_converged = converged
        if not active.any():
            break
    return coefficients
