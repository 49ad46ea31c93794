"""The recipe of Cluster-and-Conquer's authors: one LinearSVR per target, tuned on a grid.

It builds each lag matrix in full and is far slower than the Gram path. It is kept as the reference
for speed and accuracy. A `penalty` here is `1 / C`.
"""

import threading
import warnings
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from cohortcast._runtime.parallel import in_threads
from cohortcast._runtime.progress import progress
from cohortcast.linear.rows import LagRows

GRID_C = np.logspace(-4, 0, 10)
GRID_EPSILON = (0.0, 1e-1, 1e-2, 1e-3)

# liblinear has one random generator per process. Fits that overlapped would not repeat.
_one_fit = threading.Lock()


@dataclass(frozen=True)
class SVRSettings:
    penalty: float
    epsilon: float
    intercept: bool
    seed: int


def fit_local_svr(rows: LagRows, settings: SVRSettings) -> tuple[np.ndarray, np.ndarray]:
    """(series, p + 1) coefficients, and each series' number of rows."""

    def fit(index: int) -> tuple[np.ndarray, int]:
        features, target, _ = rows.take(slice(index, index + 1)).design()
        return _fit_one(features, target, settings), len(target)

    coefficients, counts = zip(*in_threads(fit, range(len(rows)), "LinearSVR"), strict=True)
    return np.array(coefficients), np.array(counts)


def fit_svr(features: np.ndarray, targets: np.ndarray, settings: SVRSettings) -> np.ndarray:
    """(targets, features + 1) coefficients for (rows, targets) values, which are NaN in gaps."""
    return np.array(in_threads(partial(_fit_one, features, settings=settings), list(targets.T)))


def tune_svr(
    features: np.ndarray, targets: np.ndarray, intercept: bool, seed: int, largest_c: float = 1.0
) -> SVRSettings:
    """The grid's best settings by the one-step error on the last fifth of the rows."""
    split = len(features) * 4 // 5
    pairs = product(GRID_C[largest_c >= GRID_C], GRID_EPSILON)
    grid = [SVRSettings(1 / c, e, intercept, seed) for c, e in pairs]

    def error(settings: SVRSettings) -> float:
        fitted = fit_svr(features[:split], targets[:split], settings)
        forecasts = features[split:] @ fitted[:, :-1].T + fitted[:, -1]
        return float(np.nansum(np.abs(targets[split:] - forecasts)))

    return min(progress(grid, "tune LinearSVR"), key=error)


def _fit_one(features: np.ndarray, target: np.ndarray, settings: SVRSettings) -> np.ndarray:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.svm import LinearSVR

    seen = ~np.isnan(target)
    if not seen.any():
        return np.zeros(features.shape[1] + 1)
    model = LinearSVR(
        C=1 / max(settings.penalty, 1e-9),
        epsilon=settings.epsilon,
        fit_intercept=settings.intercept,
        max_iter=1000,
        random_state=settings.seed,
    )
    with _one_fit, warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # The recipe stops at 1,000 iterations.
        model.fit(features if seen.all() else features[seen], target[seen])
    return np.append(model.coef_, model.intercept_)
