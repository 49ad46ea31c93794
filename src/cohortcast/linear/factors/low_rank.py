"""Low-rank factors `F X` of series with gaps: (series, rank) loadings and a (rank, steps) basis."""

from collections.abc import Iterator

import numpy as np

from cohortcast._runtime.progress import progress
from cohortcast.neural.windows import Windows

_POINTS_AT_ONCE = 1_000_000
_EXTRA_DIRECTIONS = 8
_PASSES, _PASSES_WITH_GAPS = 4, 30
_REWEIGHTINGS = 6


def row_blocks(windows: Windows) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """(rows, values, observed) of all series, a bounded number of points at a time."""
    first, last = windows.steps
    count, size = len(windows.lengths), max(1, _POINTS_AT_ONCE // (last - first))
    for start in range(0, count, size):
        rows = np.arange(start, min(start + size, count))
        yield rows, *windows.block(rows, first, last)


def truncated_svd(
    windows: Windows,
    rank: int,
    rng: np.random.Generator,
    weights: np.ndarray | None = None,
    clip: float = np.inf,
) -> tuple[np.ndarray, np.ndarray]:
    """The least-squares factors of the observed values, by subspace iteration.

    Each pass fills the gaps from the one before. Values are clipped to ±`clip`, and each row is
    multiplied by its weight. The basis rows are sized like the singular values, the first with a
    mean square of 1.
    """
    count, (first, last) = len(windows.lengths), windows.steps
    weights = np.ones(count) if weights is None else weights
    size = min(rank + _EXTRA_DIRECTIONS, count, last - first)
    directions = np.linalg.qr(rng.standard_normal((last - first, size)))[0]
    complete = windows.observed.sum() == count * (last - first)
    loadings = basis = np.empty(0)
    for _ in progress(range(_PASSES if complete else _PASSES_WITH_GAPS), "singular values"):
        scores, back = np.empty((count, size)), np.zeros_like(directions)
        for rows, values, observed in row_blocks(windows):
            values = np.clip(values, -clip, clip) * weights[rows, None]
            if basis.size and not complete:
                values = np.where(observed, values, loadings[rows] @ basis)
            scores[rows] = values @ directions
            back += values.T @ scores[rows]
        left, singular, right = np.linalg.svd(scores, full_matrices=False)
        loadings, basis = left[:, :rank], (singular[:, None] * right)[:rank] @ directions.T
        directions = np.linalg.qr(back)[0]
    unit = float(np.sqrt(np.mean(basis[0] ** 2))) or 1.0
    unit = -unit if basis[0].sum() < 0 else unit
    return loadings * unit / weights[:, None], basis / unit


def weighted_ridge(
    design: np.ndarray, targets: np.ndarray, weights: np.ndarray, penalty: np.ndarray | float
) -> np.ndarray:
    """(problems, k) coefficients of each (problems, m) target on one (m, k) design.

    `weights` is shaped like the targets. Problems weighted like the first share a Gram matrix.
    """
    size = design.shape[1]
    moments, coefficients = (targets * weights) @ design, np.empty((len(targets), size))

    def solve(grams: np.ndarray, right: np.ndarray) -> np.ndarray:
        # The relative term keeps collinear designs solvable at any magnitude.
        ridge = penalty + 1e-12 * np.diagonal(grams, axis1=-2, axis2=-1) + 1e-300
        return np.linalg.solve(grams + ridge[..., None] * np.eye(size), right)

    alike = (weights == weights[0]).all(axis=1)
    coefficients[alike] = solve((design.T * weights[0]) @ design, moments[alike].T).T
    others, step = np.flatnonzero(~alike), max(1, _POINTS_AT_ONCE // design.size)
    for start in range(0, len(others), step):
        rows = others[start : start + step]
        grams = (design.T * weights[rows, None]) @ design
        coefficients[rows] = solve(grams, moments[rows, :, None])[..., 0]
    return coefficients


def project(
    loadings: np.ndarray,
    values: np.ndarray,
    observed: np.ndarray,
    prior: tuple[np.ndarray, np.ndarray],
    noise: float,
    absolute: bool,
) -> np.ndarray:
    """The (rank, steps) basis that explains (series, steps) values, by squared or absolute error.

    `prior` is its (rank, steps) mean and (rank,) variance, and `noise` the typical error of a fit.
    They decide where few series are observed.
    """
    mean, variance = prior
    residuals, weights = (values - loadings @ mean).T / noise, observed.T.astype(np.float64)
    design, penalty = loadings / noise, 1 / np.maximum(variance, 1e-12)
    change = weighted_ridge(design, residuals, weights, penalty)
    for _ in range(_REWEIGHTINGS if absolute else 0):
        errors = np.maximum(np.abs(residuals - change @ design.T), 1e-3)
        change = weighted_ridge(design, residuals, weights / errors, penalty)
    return mean + change.T


def typical_error(windows: Windows, loadings: np.ndarray, basis: np.ndarray) -> float:
    """The mean absolute error of the factors on the observed values, kept above rounding error."""
    error = size = count = 0.0
    for rows, values, observed in row_blocks(windows):
        error += np.abs(values - loadings[rows] @ basis).sum(where=observed)
        size, count = size + np.abs(values).sum(where=observed), count + observed.sum()
    return float(max(error, 1e-6 * size) / count) or 1.0
