"""The recipe of Cluster-and-Conquer's authors: one LinearSVR per target, tuned on a grid.

It builds each lag matrix in full and is far slower than the Gram path. It is kept as the reference
for speed and accuracy. A `penalty` here is `1 / C`.
"""

import threading
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import numpy as np
from joblib import Parallel, delayed

from cohortcast._runtime.parallel import core_count
from cohortcast._runtime.progress import progress
from cohortcast.linear.rows import LagRows

GRID_C = np.logspace(-4, 0, 10)
GRID_EPSILON = (0.0, 1e-1, 1e-2, 1e-3)

# liblinear has one random generator per process, so fits share the cores as processes.
_one_caller = threading.Lock()
_WORTH_PROCESSES = 2_000_000


@dataclass(frozen=True)
class SVRSettings:
    penalty: float
    epsilon: float
    intercept: bool
    seed: int


Problem = tuple[np.ndarray, np.ndarray, SVRSettings]


def fit_local_svr(rows: LagRows, settings: SVRSettings) -> tuple[np.ndarray, np.ndarray]:
    """(series, p + 1) coefficients, and each series' number of rows."""
    counts: list[int] = []

    def problems() -> Iterable[Problem]:
        for index in range(len(rows)):
            features, targets, _ = rows.take(slice(index, index + 1)).design()
            counts.append(len(targets))
            yield features, targets, settings

    coefficients = _fit_all(problems(), len(rows), int(rows.lengths.sum()) * len(rows.lags))
    return coefficients, np.array(counts)


def fit_svr(features: np.ndarray, targets: np.ndarray, settings: SVRSettings) -> np.ndarray:
    """(targets, features + 1) coefficients for (rows, targets) values, which are NaN in gaps."""
    problems = ((features, target, settings) for target in targets.T)
    return _fit_all(problems, targets.shape[1], features.size * targets.shape[1])


def tune_svr(features: np.ndarray, targets: np.ndarray, intercept: bool, seed: int) -> SVRSettings:
    """The grid's best settings by the one-step error on the last fifth of the rows."""
    split = len(features) * 4 // 5
    grid = [SVRSettings(1 / c, e, intercept, seed) for c, e in product(GRID_C, GRID_EPSILON)]

    def error(settings: SVRSettings) -> float:
        fitted = fit_svr(features[:split], targets[:split], settings)
        forecasts = features[split:] @ fitted[:, :-1].T + fitted[:, -1]
        return float(np.nansum(np.abs(targets[split:] - forecasts)))

    return min(progress(grid, "tune LinearSVR"), key=error)


def _fit_all(problems: Iterable[Problem], count: int, cells: int) -> np.ndarray:
    jobs = core_count() if cells > _WORTH_PROCESSES and count > 1 else 1
    with _one_caller:
        return np.array(Parallel(jobs)(delayed(_fit_one)(*problem) for problem in problems))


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
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # The recipe stops at 1,000 iterations.
        model.fit(features if seen.all() else features[seen], target[seen])
    return np.append(model.coef_, model.intercept_)
