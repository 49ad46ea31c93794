"""Cohorts whose series drive one another: appendix C of Cluster-and-Conquer (Pathak et al., 2021).

Each cohort is a vector autoregression, clipped to [-1, 1]. A series' weights on its own past lie
near its cohort's; those on its neighbours are random. The paper gives no length and no noise level.
Its weights are explosive, so most values lie on the bounds. `radius` gives a stable variant.
"""

import numpy as np

from cohortcast._runtime.errors import InputError, check_count
from cohortcast._runtime.parallel import as_step
from cohortcast.linear.jit import kernel

_NORM = 2.5
_OWN_SPREAD = 0.01
_BURN_IN = 200


@as_step("simulate")
def simulate_cohort_var(
    n_series: int,
    length: int,
    *,
    n_clusters: int,
    lags: int,
    noise: float,
    seed: int,
    radius: float | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """(series, length) values by equation 10, and each series' cohort, in random order.

    With a `radius`, each cohort's weights are damped until that is their spectral radius.
    """
    if radius is not None and not 0 < radius < 1:
        raise InputError(f"A stable radius lies between 0 and 1, unlike {radius!r}. Try 0.99.")
    if check_count("n_clusters", n_clusters) > check_count("n_series", n_series):
        raise InputError(f"{n_series} series cannot fill {n_clusters} cohorts. Ask for fewer.")
    # A stream of its own, or a random partition with the same seed would draw the true labels.
    [rng] = np.random.default_rng(seed).spawn(1)
    labels = rng.permutation(n_series) % n_clusters
    values = np.empty((n_series, check_count("length", length)))
    for cohort in range(n_clusters):
        members = np.flatnonzero(labels == cohort)
        weights = cohort_weights(len(members), check_count("lags", lags), rng)
        weights = weights if radius is None else damped(weights, radius)
        shocks = rng.normal(0, noise, (_BURN_IN + lags + length, len(members)))
        values[members] = clipped_var(weights, shocks)[-length:].T
    return values, labels


def cohort_weights(size: int, lags: int, rng: np.random.Generator) -> np.ndarray:
    """(target, lag, source) weights, oldest lag first, of unit 2.5-norm before the own spread."""
    weights, own = rng.normal(size=(size, lags, size)), np.arange(size)
    weights[own, :, own] = rng.normal(size=lags)
    weights /= np.linalg.norm(weights.reshape(size, -1), _NORM, axis=1)[:, None, None]
    weights[own, :, own] += rng.normal(0, _OWN_SPREAD, (size, lags))
    return weights


def damped(weights: np.ndarray, radius: float) -> np.ndarray:
    """Multiplying the weights of lag `l` by `c ** l` multiplies every root by `c`."""
    size, lags, _ = weights.shape
    companion = np.eye(size * lags, k=size)
    companion[-size:] = weights.reshape(size, -1)
    factor = radius / np.abs(np.linalg.eigvals(companion)).max()
    return weights * factor ** np.arange(lags, 0, -1)[:, None]


@kernel
def clipped_var(weights: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    """(steps, series) values. The first `lags` shocks are the starting values."""
    size, lags, _ = weights.shape
    flat, path = weights.reshape(size, -1), shocks.copy()
    for step in range(lags, len(path)):
        drive = flat @ path[step - lags : step].ravel()
        for i in range(size):
            path[step, i] = min(max(path[step, i] + drive[i], -1.0), 1.0)
    return path
