"""Cohorts of smooth series, drawn from Gaussian processes."""

from collections.abc import Sequence

import numpy as np

from cohortcast._runtime.errors import InputError, check_count
from cohortcast._runtime.parallel import as_step


@as_step("simulate")
def simulate_gaussian_processes(
    count: int,
    length: int,
    *,
    length_scales: Sequence[float],
    level: float = 0.0,
    noise: float = 0.1,
    seed: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """(series, length) values, `count` for each length scale, and the true labels.

    Points `d` steps apart have the covariance `exp(-(d / scale) ** 2 / 2)`. `level` is the mean,
    and `noise` the standard deviation of white noise on top.
    """
    if not len(length_scales) or min(length_scales) <= 0 or noise <= 0:
        raise InputError(
            "Give at least one length scale. The scales and the noise must be above 0."
        )
    rng, steps = np.random.default_rng(seed), np.arange(check_count("length", length))
    cohorts = []
    for scale in length_scales:
        covariance = np.exp(-(((steps[:, None] - steps) / scale) ** 2) / 2)
        root = np.linalg.cholesky(covariance + noise**2 * np.eye(length))
        cohorts.append(rng.standard_normal((check_count("count", count), length)) @ root.T)
    return level + np.concatenate(cohorts), np.repeat(np.arange(len(cohorts)), count)
